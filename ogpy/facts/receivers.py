"""Which of a library's classes an object is of, as far as its spelling tells.

A module is checked before those that import it have types, so this goes by names alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ogpy.flow.context import Context
from ogpy.graph import nodes
from ogpy.graph.nodes import Graph, Node, Part
from ogpy.model import code
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import short
from ogpy.surface.names import Name
from ogpy.surface.signatures import arms_in
from ogpy.surface.view import View

#: Stands for a class that cannot be told.
ANY_CLASS = Name("")
#: No class of a library passes for one of these, to speak of.
_PLAIN = {"None", "bool", "bytes", "dict", "float", "frozenset", "int", "list", "set", "str"}
_PLAIN |= {"tuple", "Dict", "List", "Set", "Tuple", "defaultdict", "deque", "Path"}
#: Nor for a class of these standard modules, whose methods have names that libraries use too.
_CONCRETE = {"asyncio", "multiprocessing", "queue", "socket", "sqlite3", "subprocess", "threading"}
_DEEPEST = 6


class Code(NamedTuple):
    source: Index
    graph: Graph
    #: That of the function, in its module.
    path: str = ""

    @property
    def cls(self) -> Name | None:
        path = self.path.rpartition(".")[0]
        return Name(self.source.module.name, path) if path else None


class Receivers:
    def __init__(self, context: Context, view: View) -> None:
        self._context, self._view = context, view
        self._known: dict[tuple[Node, int], frozenset[Name]] = {}

    def meanings(self, module: str, dotted: str | None) -> list[Name]:
        surface = self._view.library_of(module) if dotted else None
        return [Name(*e) for e in surface.meanings(Name(module, dotted or ""))] if surface else []

    def family(self, cls: Name) -> list[Name]:
        """A class, and its bases in its library."""
        surface = self._view.library_of(cls.module)
        return [Name(*each) for each in surface.family(cls)] if surface else [cls]

    def code_of(self, function: Name) -> Code | None:
        index = self._context.source_of(function.module)
        written = index.function(function.path) if index else None
        if index is None or written is None:
            return None
        return Code(index, self._context.graph(written), function.path)

    def is_related(self, cls: Name, other: Name) -> bool | None:
        """Whether one inherits from the other. That cannot be told of a protocol."""
        index = self._index(cls)
        written = index.classes.get(cls.path) if index else None
        if written is None:
            return None
        if cls in self.family(other) or other in self.family(cls):
            return True
        bases = (short(code.dotted(code.head_of(each)) or "") for each in written.bases)
        return None if "Protocol" in bases else False

    def may_run(self, cls: Name, method: Name) -> bool | None:
        """Whether a call on an instance of a class, or of a subclass, can get to a method."""
        is_related = self.is_related(cls, method.holder)
        if is_related and cls not in self.family(method.holder):
            return self._member(cls, method.word.partition(":")[0]) in (None, _plain(method))
        return is_related

    def callees(self, at: Code, callee: Node, depth: int = _DEEPEST) -> Iterator[Name]:
        """The functions and classes that a node may be."""
        for each in nodes.sources(callee):
            found = self.meanings(at.source.module.name, dotted(each))
            if isinstance(each, nodes.Import):
                found = self.meanings(each.written.module, each.written.member)
            elif isinstance(each, nodes.Read) and not any(map(self._is_defined, found)):
                classes = self.classes(at, each.inputs[0], depth - 1)
                found = [self._member(cls, each.name) or ANY_CLASS for cls in classes]
            yield from found or [ANY_CLASS]

    def classes(self, at: Code, node: Node, depth: int = _DEEPEST) -> set[Name]:
        """A builtin container or the like adds nothing."""
        if depth <= 0:
            return {ANY_CLASS}
        if (node, depth) not in self._known:
            found = (cls for each in nodes.sources(node) for cls in self._classes(at, each, depth))
            self._known[node, depth] = frozenset(found)
        return set(self._known[node, depth])

    def _classes(self, at: Code, node: Node, depth: int) -> Iterable[Name]:
        module = at.source.module.name
        if isinstance(node, nodes.Constant | nodes.Make):
            return ()
        if isinstance(node, nodes.Parameter):
            own = at.cls if is_receiver(node) else None
            return [own] if own else self._annotated(module, node.formal.annotation)
        if isinstance(node, nodes.Take) and node.part is Part.AWAITED:
            return self.classes(at, node.inputs[0], depth)
        if isinstance(node, nodes.Call):
            if short(dotted(node.inputs[0]) or "") in _PLAIN:
                return ()
            callees = self.callees(at, node.inputs[0], depth)
            return (cls for each in callees for cls in self._given_by(each, depth - 1))
        named = self.meanings(module, dotted(node))
        if named and all(map(self._is_class, named)):
            return named  # Its methods are taken from the class itself.
        if named and not any(each.path for each in named):
            return ()  # A module, or something of another library's.
        if isinstance(node, nodes.Read):
            holders = self.classes(at, node.inputs[0], depth - 1) or {ANY_CLASS}
            return (cls for each in holders for cls in self._held(each, node.name, depth - 1))
        return [ANY_CLASS]

    def _given_by(self, callee: Name, depth: int) -> Iterable[Name]:
        if self._is_class(callee):
            return [callee]
        at = self.code_of(callee) if callee.path else None
        written = at.graph.bodies[0].written if at else None
        if at is None or not isinstance(written, code.Def) or written.is_generator:
            return [ANY_CLASS]
        if written.returns:
            return self._annotated(callee.module, written.returns)
        exits = (each.inputs[0] for each in at.graph.bodies[0].exits)
        return {cls for each in exits for cls in self.classes(at, each, depth)}

    def _held(self, cls: Name, name: str, depth: int) -> Iterable[Name]:
        for base in self.family(cls) if cls.path else ():
            index = self._context.source_of(base.module)
            if index and (getter := index.function(f"{base.path}.{name}")):
                is_field = has_decorator(getter, "property", "cached_property")
                own = Name(base.module, f"{base.path}.{name}")
                return self._given_by(own, depth) if is_field else [ANY_CLASS]
            stores = index.stores(base.path, name) if index else []
            if stores and stores[0].annotation:
                return self._annotated(base.module, stores[0].annotation)
            if stores:
                found = [e for at, v in self.stored(base, name) for e in self.classes(at, v, depth)]
                return found if found and all(each.method for each in stores) else [ANY_CLASS]
        return [ANY_CLASS]

    def stored(self, cls: Name, name: str) -> Iterator[tuple[Code, Node]]:
        """What the methods of one class assign to a field."""
        index = self._context.source_of(cls.module)
        for method in index.methods_with(cls.path, name) if index else ():
            if index and name in method.usage.stored:
                at = Code(index, self._context.graph(method), f"{cls.path}.{method.name}")
                stores = (e for e in at.graph.named(name) if isinstance(e, nodes.StoreAttribute))
                yield from ((at, each.inputs[1]) for each in stores)

    def _annotated(self, module: str, annotation: code.Expression | None) -> Iterator[Name]:
        for name in list(arms_in(annotation)) or [""]:
            found = [each for each in self.meanings(module, name) if self._is_class(each)]
            is_plain = not found and (short(name) in _PLAIN or self._is_concrete(module, name))
            yield from found or ([] if is_plain else [ANY_CLASS])

    def _is_concrete(self, module: str, name: str) -> bool:
        """Whether a name is imported from one of `_CONCRETE`."""
        index, head = self._context.source_of(module), name.partition(".")[0]
        found = [each.module for each in index.imports.get(head, ())] if index else []
        return bool(found) and _CONCRETE.issuperset(found)

    def _member(self, cls: Name, name: str) -> Name | None:
        members = (Name(e.module, f"{e.path}.{name}") for e in self.family(cls) if e.path)
        return next(filter(self._is_defined, members), None)

    def _is_defined(self, name: Name) -> bool:
        index = self._index(name)
        return index is not None and (name.path in index.functions or name.path in index.classes)

    def _is_class(self, name: Name) -> bool:
        index = self._index(name)
        return index is not None and name.path in index.classes

    def _index(self, name: Name) -> Index | None:
        is_ours = name.path and self._view.library_of(name.module) is self._view.own
        return self._context.source_of(name.module) if is_ours else None


def dotted(node: Node) -> str | None:
    """`a.b.c`, where `a` is a name of the module."""
    if isinstance(node, nodes.Read):
        outer = dotted(node.inputs[0])
        return outer and f"{outer}.{node.name}"
    return node.name if isinstance(node, nodes.Name) and not node.inputs else None


def is_receiver(node: Node) -> bool:
    is_first = isinstance(node, nodes.Parameter) and node.position == 0 and not node.body.outer
    return is_first and isinstance(node, nodes.Parameter) and node.formal.name in ("self", "cls")


def _plain(method: Name) -> Name:
    """A setter goes by its property's name."""
    return Name(method.module, method.path.partition(":")[0])
