"""What a node may evaluate to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import field
from typing import NamedTuple

from ogpy.graph.nodes import Node, sources
from ogpy.model.bounds import LARGEST, WIDEST, bounded, crowded, joined, merged
from ogpy.model.facts import UNKNOWN, Root, Source
from ogpy.model.folding import opened
from ogpy.model.generics import rebuild
from ogpy.model.immutable import immutable
from ogpy.model.interning import FOLDED
from ogpy.model.matching import narrow
from ogpy.model.places import Span
from ogpy.model.types import (
    ANY,
    NOTHING,
    Class,
    Definition,
    Instance,
    Passing,
    Type,
    Union,
    arms,
    union,
)

#: Past this many possibilities, where each came from is forgotten. No type is.
_MOST = 16


class Part(NamedTuple):
    """An element of a display, so that a finding can point at it."""

    value: Value
    span: Span
    #: Which of the container's type arguments it belongs to.
    position: int = 0
    key: str | None = None


class Maker(NamedTuple):
    """The function that returned an object, whose body can tell more if that is worth the time."""

    definition: Definition
    #: No code that is out of sight can override it.
    is_known: bool
    #: The number of the call's node.
    node: int
    #: The object is this item of the tuple that was returned.
    item: int | None = None


@immutable
class Object:
    """One possibility. Its type is no union."""

    type: Type
    root: Root = UNKNOWN
    parts: tuple[Part, ...] | None = field(default=None, compare=False)
    maker: Maker | None = None

    @property
    def is_fresh(self) -> bool:
        return self.root.source is Source.FRESH


Value = tuple[Object, ...]


@immutable
class Actual:
    """An argument. With a star, its value is that of the elements."""

    value: Value
    span: Span
    passing: Passing = Passing.POSITIONAL
    name: str = ""
    #: The string or the number, if that is what is written.
    constant: str | int | None = None
    #: The node that it is written as.
    source: Node | None = None

    @property
    def texts(self) -> list[str]:
        """The strings that it may be, if it can be nothing else."""
        found = (
            [getattr(each, "value", None) for each in sources(self.source)] if self.source else []
        )
        return [e for e in found if isinstance(e, str)] if set(map(type, found)) == {str} else []


def value_of(type_: Type, root: Root = UNKNOWN) -> Value:
    if type_.has & FOLDED:
        type_ = opened(type_)
    if isinstance(type_, Union):
        return tuple([Object(arm, root) for arm in type_.arms])
    return () if type_ is NOTHING else (Object(type_, root),)


ANYTHING = value_of(ANY)


def type_of(value: Value) -> Type:
    return value[0].type if len(value) == 1 else union(each.type for each in value)


def join(values: Iterable[Value]) -> Value:
    items: list[Object] = []
    for value in values:
        items += value
    if len(items) < 2:
        return tuple(items)
    found: dict[Object, Object] = {}
    for each in items:
        same = found.setdefault(each, each)
        if same.parts != each.parts:
            found[each] = Object(each.type, each.root._replace(is_copy=True), None, each.maker)
    if len(found) > _MOST:
        # A fresh object is followed by its root, and `self` is known by it.
        kept = (Source.FRESH, Source.SELF, Source.OWN_FIELD)
        plain = (e if e.root.source in kept else Object(e.type) for e in found.values())
        return tuple(dict.fromkeys(plain))
    return tuple(found.values())


def retyped(item: Object, types: Iterable[Type]) -> Iterator[Object]:
    for type_ in types:
        for arm in arms(opened(type_)):
            if arm is not NOTHING:
                yield Object(arm, item.root, item.parts, item.maker)


def narrowed(value: Value, to: Type) -> Value:
    return tuple(each for item in value for each in retyped(item, narrow(item.type, to)))


def element_root(item: Object) -> Root:
    root = item.root
    if root.source in (Source.FRESH, Source.NESTED):
        return UNKNOWN if root.is_copy else Root(Source.NESTED, root.name, is_element=True)
    is_known = root.source not in (Source.UNKNOWN, Source.SELF)
    return root._replace(is_element=True) if is_known else UNKNOWN


def unsolved_as(type_: Type, filler: Type) -> Type:
    return filler if type_ is NOTHING else rebuild(type_, lambda part: unsolved_as(part, filler))


def limited(value: Value, largest: int = LARGEST) -> Value:
    """The same objects, with types of bounded size."""
    for item in value:
        if item.type.size > largest:
            return join(_limited(each, largest) for each in value)
    return value


def _limited(item: Object, largest: int) -> Value:
    type_ = bounded(item.type, largest)
    plain = item if type_ is item.type else Object(type_, item.root, None, item.maker)
    return tuple(retyped(plain, [type_]))


def met(values: Iterable[Value], widest: int = 0) -> Value:
    """Join values. No more objects are told apart than there is room for, and the first stay."""
    found = join(values)
    rest = crowded([each.type for each in found], max(widest, WIDEST))
    if not rest:
        return found
    kept = tuple(each for n, each in enumerate(found) if n not in rest)
    return join([kept, value_of(merged([found[n].type for n in rest]))])


def absorbed(types: Iterable[Type]) -> Type:
    """Join types, leaving out a container that says less than another of its class."""
    whole = joined(types)
    if not whole.size:
        return whole
    kinds: dict[Class, list[Instance]] = {}
    for each in arms(whole):
        if isinstance(each, Instance):
            kinds.setdefault(each.cls, []).append(each)
    vague = (e for same in kinds.values() for e in same if NOTHING in e.args)
    covered = {e for e in vague if any(_covers(other, e) for other in kinds[e.cls])}
    return union(each for each in arms(whole) if each not in covered)


def _covers(one: Instance, other: Instance) -> bool:
    pairs = zip(one.args, other.args, strict=False)
    is_alike = one is not other and one.items == other.items
    return is_alike and all(b is NOTHING or a == b for a, b in pairs)
