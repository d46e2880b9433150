"""Makes a summary: it types a function's graph, with a label on one thing that is given."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ogpy.flow import returning
from ogpy.flow.context import Site
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import (
    Copy,
    Decoration,
    Emitted,
    Event,
    Instantiation,
    Invocation,
    Loan,
    Move,
    Mutation,
    Run,
    Specialisation,
)
from ogpy.flow.typed import STEPS, STEPS_PER_NODE, Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node, root_of
from ogpy.model import code
from ogpy.model.budget import Exhausted, Stop
from ogpy.model.confinement import Confinement, not_kept, own_scopes, scopes_of
from ogpy.model.facts import Source
from ogpy.model.generics import as_base, bindings_of, variables_in
from ogpy.model.immutable import replace
from ogpy.model.index import is_overload, key_of
from ogpy.model.labels import beyond, labels_of
from ogpy.model.places import Origin
from ogpy.model.scopes import LOANS, By, Hop, Kind, Scope
from ogpy.model.types import (
    ANY,
    SELF,
    Class,
    Definition,
    Mark,
    Owned,
    OwnerType,
    Type,
    Variable,
    Widening,
)
from ogpy.model.ways import Way
from ogpy.summary import paths
from ogpy.summary.effects import OWN, Act, Effect, Effects, Outcomes, Steps, Summary
from ogpy.summary.judge import Judge
from ogpy.summary.marks import Scopes
from ogpy.summary.outcomes import (
    DEFERRED,
    NOBODY,
    first,
    given_back,
    kept,
    shortened,
    step_of,
    unknown,
)
from ogpy.summary.overrides import Overrides
from ogpy.summary.wrappers import wrapping

_DEEP = (Hop(By.WITHIN),)
#: Past so many effects, whatever lies two hops from the argument counts as kept. Past twice as
#: many, so does whatever lies one hop from it and is handed on.
_MOST = 64


class _Growing(dict[str, dict[Effect, Steps]]):
    """A summary in the making, which notes the events that have read each part of it."""

    def __init__(self, effects: dict[str, dict[Effect, Steps]]) -> None:
        super().__init__(effects)
        self.reader = 0
        self.readers: dict[str, dict[int, None]] = {}

    def get(self, root: str, default: Any = None) -> Any:
        self.readers.setdefault(root, {})[self.reader] = None
        return super().get(root, default)


class Summaries(Judge):
    def __init__(self, context: Derivation, overrides: Overrides, marks: Scopes) -> None:
        super().__init__(context, overrides, marks)
        #: The events of the summaries that are not yet settled.
        self._open: dict[Hashable, list[tuple[Node, Event]]] = {}

    def summary(self, definition: Definition, written: code.Def, is_deep: bool = False) -> Summary:
        key = written, is_deep, self

        def work(known: Summary) -> Summary:
            events = self._open.get(key)
            if events is None:
                events, is_firm = self.solver.firmly(
                    lambda: self._typed(definition, written, is_deep)
                )
                if is_firm:
                    self._open[key] = events
            plain = partial(self.summary, definition, written) if is_deep else None
            return self._gathered(Site.of(definition), events, known, plain)

        worst = partial(unknown, definition, written)
        found = self.solver.ask(key, work, Summary(), Site.of(definition).about, worst)
        if self.solver.is_settled(key):
            self._open.pop(key, None)
        return found

    def _gathered(
        self,
        site: Site,
        events: Sequence[tuple[Node, Event]],
        known: Summary,
        plain: Callable[[], Summary] | None,
    ) -> Summary:
        """Add what the events do. A call of a nested function is judged again as that grows."""
        assert site.definition is not None
        prefix = site.definition.name.rpartition(".")[0]
        every = _Growing({root: dict(effects) for root, effects in known.effects.items()})
        waiting, steps_left = deque(range(len(events))), STEPS + STEPS_PER_NODE * len(events)
        while waiting:
            node, event = events[n := waiting.popleft()]
            every.reader = n
            found = self._crowded(event, every)
            found = found or list(self._on_labels(node, event, plain or (lambda: Summary(every))))
            if (steps_left := steps_left - 1 - len(found)) < 0:
                raise Exhausted(Stop(*site.about))
            for effect, steps in found:
                effects = every.setdefault(root := effect.what.scope.name, {})
                if effect.to.startswith(f"{prefix}."):
                    effect = effect._replace(to=effect.to[len(prefix) + 1 :])
                if len(effects) >= _MOST and effect.what.scope.path[1:]:
                    effect = _kept_beyond(effect.what.scope)
                if effect not in effects and not _is_covered(effect, effects):
                    effects[effect] = shortened((*step_of(event), *steps))
                    waiting += every.readers.pop(root, ())
        return Summary(dict(every))

    def _typed(
        self, definition: Definition, written: code.Def, is_deep: bool
    ) -> list[tuple[Node, Event]]:
        graph = self.context.graph(written)
        label = Scope(Kind.LENT, "", _DEEP if is_deep else (), self.marks.supposed)
        typed = Typed(self.context, graph, Site.of(definition), labels=label)
        bindings = (e for body in graph.bodies for e in typed.setting_of(body).bindings.items())
        if any(variable != SELF and labels_of(given) for variable, given in bindings):
            return list(typed.run().events())  # A type variable's objects may come from anywhere.
        return list(typed.follow(e for body in graph.bodies for e in body.parameters).events())

    def _labels(self, type_: Type) -> list[Scope]:
        marks = (*scopes_of(type_), *(self.marks.held(type_) if self.marks.supposed else ()))
        return [each.scope for each in marks if each.scope.kind in DEFERRED]

    def _crowded(self, event: Event, known: Mapping[str, Effects]) -> list[tuple[Effect, Steps]]:
        """The worst that a callee can do with a part of an argument, if no more is told apart."""
        labels = self._labels(event.item.type) if isinstance(event, Move) and event.loan else []
        if all(e.path and e.name in known and len(known[e.name]) >= 2 * _MOST for e in labels):
            return [(_kept_beyond(each), ()) for each in labels]
        return []

    def _on_labels(self, node: Node, event: Event, own: Callable[[], Summary]) -> Outcomes:
        item = getattr(event, "item", None)
        if item and not self._labels(item.type):
            return
        for effect, steps in self.outcomes(node, event, own):
            if effect.what.scope.kind in DEFERRED and effect.act is not Act.GIVEN_BACK:
                what = Confinement(effect.what.scope, "", Mark.TRACED)
                to = OWN if _stores_own(node, event) else effect.to
                to = "" if to == OWN and node.body.outer else to
                yield effect._replace(what=what, body=node.body.path, to=to), steps

    def given_back(self, event: Move | Instantiation | Specialisation) -> list[Confinement]:
        def hidden(found: Outcomes, here: Widening) -> list[Confinement]:
            back = {each.what: steps for each, steps in found if each.act is Act.GIVEN_BACK}
            return returning.hidden(back, here._replace(steps=next(iter(back.values()), ())))

        place = event.place
        if isinstance(event, Move):
            here = Widening(place, event.way, event.slot, event.callee)
            loan = event.loan and replace(event.loan, is_for_result=True)
            return hidden(self.move(replace(event, loan=loan), Summary), here)
        if isinstance(event, Instantiation):
            name = event.callee.definition.name if event.callee.definition else ""
            here = Widening(place, Way.INSTANTIATE, event.variable, name)
            return hidden(self._instantiate(event, Summary), here)
        return [
            each
            for cls, variable, found in self.specialise(event)
            for each in hidden(found, Widening(place, Way.INSTANTIATE, variable, cls.name))
        ]

    def of_call(self, event: Move | Run | Instantiation) -> Outcomes:
        """While a graph is being typed. A nested function's summary is then that of its `home`."""
        callee = event.loan.callee if isinstance(event, Move) and event.loan else None
        home = event.callee.home if isinstance(event, Instantiation) else callee and callee.home
        own = partial(self.summary_of, home) if home else Summary
        if isinstance(event, Move):
            return self.move(event, own)
        return self.receive(event) if isinstance(event, Run) else self._instantiate(event, own)

    def _generic(self, effects: Effects, given: Type, module: str, is_followed: bool) -> Outcomes:
        """What becomes of a type variable's objects."""
        argument, held = paths.Argument(self.context, given), self.marks.held(given)
        for effect, steps in effects.items():
            found = self._apply(effect, steps, argument, held, module)
            is_result = effect.way in (Way.RETURN, Way.YIELD) and "." not in effect.body
            yield from given_back(found) if is_followed and is_result else found

    def outcomes(self, node: Node, event: Event, own: Callable[[], Summary]) -> Outcomes:
        """What an event does to confined objects and to labels."""
        if isinstance(event, Move):
            found = self.move(event, own)
            if self.marks.supposed:
                return _uninferred(event, found)
            return _unrevealed(node, event, found) if event.is_revealed else found
        if isinstance(event, Run):
            return self.receive(event)
        if isinstance(event, Invocation):
            return self.called(event.function, event.place.module)
        if isinstance(event, Mutation | Emitted):
            act = Act.MUTATED if isinstance(event, Mutation) else Act.EMITTED
            return self.touched(event.item.type, act)
        if isinstance(event, Copy) and not self.marks.supposed:
            return self.copy(event)
        if isinstance(event, Instantiation):
            return self._instantiate(event, own)
        if isinstance(event, Specialisation):
            return (outcome for _, _, found in self.specialise(event) for outcome in found)
        return iter(())

    def _instantiate(self, event: Instantiation, own: Callable[[], Summary]) -> Outcomes:
        definition, module = event.callee.definition, event.place.module
        held = self.marks.held(event.given)
        if not held and not self.marks.hidden(event.given, ANY):
            return
        if definition is None and event.callee.closure is None:  # It may be any function.
            yield from kept(held, ())
            return
        index = self.context.source_of(definition.module) if definition else None
        written = index.functions.get(definition.path, ()) if definition and index else ()
        is_overloaded = any(map(is_overload, written))
        # An implementation or an override need not name the variable, so follow the arguments.
        for position, type_ in event.arguments:
            loan = Loan(event.callee, position, is_promised=True, may_return=True)
            if is_overloaded:
                yield from self.lend(loan, type_, held, module, own)
            else:
                yield from self.overriding(loan, type_, held, module)
        if is_overloaded:
            return
        summary = self.summary_of(definition) if definition else own()
        effects = summary.of(event.variable.name)
        is_followed = event.is_followed or (self.marks.supposed and not event.callee.is_constructor)
        is_followed = bool(is_followed) and not (definition and self.wrappings(definition))
        yield from self._generic(effects, event.given, module, is_followed)

    def specialise(self, event: Specialisation) -> Iterator[tuple[Class, Variable, Outcomes]]:
        """No method of a generic class may widen a type argument that is confined."""
        for cls in event.classes:
            base = as_base(event.instance, cls) if cls.origin is not Origin.STANDARD else None
            for variable, given in bindings_of(base).items() if base else ():
                if not variable.is_owner and self.marks.held(given):
                    effects, module = self._of_class(cls, variable), event.place.module
                    is_followed = event.is_followed and not self.marks.supposed
                    yield cls, variable, self._generic(effects, given, module, is_followed)

    def _of_class(self, cls: Class, variable: Variable) -> Effects:
        def work(known: Effects) -> Effects:
            index = self.context.source_of(cls.module)
            found, label = dict(known), Scope(Kind.GENERIC, variable.name)
            for written in index.methods(cls.path) if index else ():
                definition = Definition(cls.module, f"{cls.path}.{key_of(written)}", cls)
                summary = Summary() if is_overload(written) else self.summary(definition, written)
                for effect, steps in summary.of(variable.name).items():
                    is_result = effect.way in (Way.RETURN, Way.YIELD) and "." not in effect.body
                    is_own = is_result and not self._takes(definition, variable)
                    way = Way.RETURN if is_own else Way.ARGUMENT
                    found.setdefault(effect._replace(body="", to="", way=way), steps)
                if Effect(NOBODY._replace(scope=label), Act.KEPT) in found:
                    break  # Nothing worse can become of it.
            return found

        return self.solver.ask((self, cls, variable.name), work, {}, (cls.module, cls.path))

    def _takes(self, method: Definition, variable: Variable) -> bool:
        """Whether a method can get a variable's objects from elsewhere than its receiver."""
        function = self.context.program.written(method.module, method.path)
        given = (
            e for each in (function.signatures if function else ()) for e in each.parameters[1:]
        )
        return function is None or any(variable in variables_in(each.type) for each in given)

    def is_anonymous(self, cls: Class, written: code.Def) -> bool:
        """Whether an object of this class could run the method, were it confined."""
        definition = Definition(cls.module, f"{cls.path}.{key_of(written)}", cls)
        label = Scope(Kind.MADE, "self")
        receiver = Owned(cls.instance, OwnerType(label), Mark.TRACED)
        root = root_of(self.context.graph(written).bodies[0], written.formals[0].name)
        effects = self.summary(definition, written).of(root)
        found = self.apply(effects, receiver, own_scopes(receiver)[:1], cls.module)
        return not any(
            each.act is Act.KEPT and each.what.scope[:2] == label[:2] for each, _ in found
        )

    def decorate(self, event: Decoration, site: Site) -> dict[Effect, Steps] | None:
        """What a decorator does with a function and its results. None if it cannot be followed.

        The name of each effect says whether it is the function itself that is kept.
        """
        made = wrapping(self.context, site, event.decorator)
        if made.definition is None:
            return None
        summary, held = self.summary_of(made.definition), self.marks.held(event.function)
        is_shown = not not_kept(held, (*scopes_of(event.shown), *self.marks.held(event.shown)))
        found: list[tuple[Effect, Steps]] = []
        for effect, steps in (each for root in made.roots for each in summary.of(root).items()):
            is_leaving = effect.act in (Act.KEPT, Act.EMITTED, Act.MUTATED)
            if is_leaving and not (is_shown and effect.way in (Way.RETURN, Way.YIELD)):
                name = "result" if effect.what.scope.path else "function"
                outcomes = self.apply({effect: steps}, event.function, held, site.module)
                found += ((each._replace(name=name), way) for each, way in outcomes)
        return first(found)


def _stores_own(node: Node, event: Event) -> bool:
    if not isinstance(event, Move) or not isinstance(node, nodes.StoreAttribute):
        return False
    is_own = event.target is not None and event.target.source is Source.OWN_FIELD
    return is_own and event.way is Way.STORE


def _unrevealed(node: Node, event: Move, outcomes: Outcomes) -> Outcomes:
    """A slot that reveals its value hides only what a caller of this function has lent."""
    for effect, steps in outcomes if event.way is not Way.ASSIGN else ():
        kind = effect.what.scope.kind
        if kind in LOANS or (effect.what.mark is Mark.TRACED and node.body.outer is None):
            yield effect, steps


def _uninferred(event: Move, outcomes: Outcomes) -> Outcomes:
    """A local keeps its value's restrictions, and so does a result that has no annotation."""
    is_local = event.way is Way.ASSIGN and event.is_revealed
    for effect, steps in () if is_local else outcomes:
        if not event.is_inferred or effect.what.mark is Mark.TRACED:
            yield effect, steps


def _kept_beyond(label: Scope) -> Effect:
    return Effect(Confinement(beyond(label, 1), "", Mark.TRACED), Act.KEPT)


def _is_covered(effect: Effect, known: Effects) -> bool:
    """Whether the object is a part of one that is kept in the same way."""
    label = effect.what.scope
    if effect.act is not Act.KEPT or not label.path:
        return False
    wholes = (
        effect.what._replace(scope=label._replace(path=label.path[:n]))
        for n in range(len(label.path))
    )
    return paths.is_shown(label.path) and any(
        effect._replace(what=each) in known for each in wholes
    )
