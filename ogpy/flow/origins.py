"""What an object is and where it is from, if the function that returned it does not say."""

from __future__ import annotations

from collections.abc import Callable

from ogpy.flow.context import Context
from ogpy.flow.values import Object, Value, join, met
from ogpy.model.confinement import scopes_of
from ogpy.model.fixpoint import Solver
from ogpy.model.immutable import replace
from ogpy.model.types import ANY, NONE, Definition, instances, is_mutable, is_vague


class Origins:
    def __init__(
        self,
        context: Context,
        solver: Solver,
        is_public: Callable[[Definition], bool] | None = None,
        with_state: bool = False,
    ) -> None:
        """A function that `is_public` answers for its own result, and is not looked into.

        `with_state`, a container is followed too, though its type is known.
        """
        self._context, self._solver = context, solver
        self._is_public, self._with_state = is_public, with_state

    def of(self, item: Object, is_typed: bool = False) -> Value:
        maker = item.maker if item.maker and item.maker.item is None else None
        if maker is None:
            return (item,)
        is_loose = not is_typed and is_vague(item.type) and not scopes_of(item.type)
        is_state = self._with_state and any(is_mutable(e.cls) for e in instances(item.type))
        if not (is_loose or is_state or is_typed):
            return (item,)
        if self._is_public and self._is_public(maker.definition):
            return (item,)
        if not self._given(maker.definition):
            return (item,)
        found = self._behind(maker.definition, not is_loose)
        kept = (e if is_loose and e.type is not ANY else replace(e, type=item.type) for e in found)
        return join([tuple(kept)])

    def _given(self, definition: Definition) -> list[Object]:
        found = self._context.result(definition)
        return [each for each in found if each.type is not NONE or not self._is_public]

    def _behind(self, definition: Definition, is_typed: bool) -> Value:
        def work(known: Value) -> Value:
            # What is confined has been revealed, or reported where it was widened.
            given = self._given(definition)
            plain = (replace(e, type=ANY) if is_typed or scopes_of(e.type) else e for e in given)
            found = [self.of(each, is_typed) for each in plain]
            return met([known, *found], max(len(given), *map(len, found), 0))

        key = "origins", definition, is_typed, self._is_public is None, self._with_state
        return self._solver.ask(key, work, (), (definition.module, definition.path))
