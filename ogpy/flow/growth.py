"""A container that is wholly in sight takes its element type from what is put in it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ogpy.flow.values import Object, absorbed
from ogpy.graph.nodes import Graph
from ogpy.model.bounds import bounded
from ogpy.model.confinement import Confinement
from ogpy.model.facts import Source
from ogpy.model.generics import as_base, rebuild
from ogpy.model.matching import matches, reowned
from ogpy.model.places import Origin
from ogpy.model.types import NOTHING, Instance, Type, Variable, bare, union

_LARGEST = 20


@dataclass
class Additions:
    """What one container has been given."""

    own: dict[Instance, None] = field(default_factory=dict)
    #: What the containers inside it have been given.
    nested: dict[Instance, None] = field(default_factory=dict)
    #: Something that others may hold is among it.
    is_shared: bool = False

    def applied(self, type_: Type) -> Type:
        inner = bare(type_)
        if not isinstance(inner, Instance) or inner.items is not None:
            return type_
        found: Type = _merged(inner, self.own)
        return reowned(type_, rebuild(found, self._within) if self.nested else found)

    def _within(self, type_: Type) -> Type:
        found = rebuild(type_, self._within)
        return _merged(found, self.nested) if isinstance(found, Instance) else found


def _merged(container: Instance, additions: Iterable[Instance]) -> Instance:
    same = [each.args for each in additions if each.cls is container.cls]
    if not same or container.items is not None:
        return container
    return Instance(container.cls, tuple(map(absorbed, zip(container.args, *same, strict=False))))


class Growth:
    def __init__(self, graph: Graph, state: str) -> None:
        """`state` is the field or variable whose type is being derived, if any."""
        self._graph = graph
        self._state = state
        self._changed: list[str] = []
        self.additions: dict[str, Additions] = {}
        #: The fresh containers whose element type an annotation has settled.
        self.declared: set[str] = set()
        #: What each new object is given in fields whose types do not show it.
        self.held: dict[str, dict[Confinement, None]] = {}

    def take_changed(self) -> list[str]:
        """The containers that have grown since this was last asked."""
        changed, self._changed = self._changed, []
        return changed

    def hold(self, item: Object, held: Iterable[Confinement]) -> None:
        known = self.held.setdefault(item.root.name, {})
        if new := [each for each in held if each not in known]:
            known.update(dict.fromkeys(new))
            self._changed.append(item.root.name)

    def can_grow(self, item: Object) -> bool:
        root, inner = item.root, bare(item.type)
        if not isinstance(inner, Instance) or not inner.args or inner.items is not None:
            return False
        if inner.cls.origin is not Origin.STANDARD:
            return False
        if root.source in (Source.FRESH, Source.NESTED):
            return self._graph.nodes[int(root.name)].is_named
        return bool(root.name) and root.name == self._state

    def grow(self, item: Object, to: Instance, is_shared: bool = False) -> None:
        """`to` is the container, or one of its bases, with the type arguments to add."""
        made = bare(item.type)
        assert isinstance(made, Instance)
        base = as_base(made.cls.instance, to.cls)
        solved: dict[Variable, list[Type]] = {}
        for variable, type_, _ in matches(base, to) if base else ():
            solved.setdefault(variable, []).append(type_)
        known = self.additions.setdefault(item.root.name, Additions())
        added = known.nested if item.root.is_element else known.own
        largest = _LARGEST if len(added) < 8 else 1
        args = tuple(bounded(union(solved.get(v, ())), largest) for v in made.cls.parameters)
        addition = Instance(made.cls, args)
        is_new = any(each is not NOTHING for each in args) and addition not in added
        if is_new:
            added[addition] = None
        if is_new or is_shared > known.is_shared:
            known.is_shared |= is_shared
            self._changed.append(item.root.name)
