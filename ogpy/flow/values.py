"""What a node may evaluate to."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import field
from typing import NamedTuple

from ogpy.model.confinement import scopes_of
from ogpy.model.facts import UNKNOWN, Root, Source
from ogpy.model.generics import rebuild, walk
from ogpy.model.immutable import immutable
from ogpy.model.labels import extended, is_owner
from ogpy.model.matching import narrow, reowned
from ogpy.model.places import Origin, Span
from ogpy.model.qualifiers import anywhere, qualified, restrictions
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NOTHING,
    ClassObject,
    Definition,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Passing,
    Type,
    Union,
    arms,
    bare,
    union,
)

#: Past this many possibilities, where each came from is forgotten. No type is.
_MOST = 16
#: So many arms of a union that is still growing keep their shape.
_WIDEST = 32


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


def value_of(type_: Type, root: Root = UNKNOWN) -> Value:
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
    if len(items) < 2:  # Hashing a type takes long.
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
        for arm in arms(type_):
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


def bounded(type_: Type, largest: int) -> Type:
    """Flatten a type that has grown past so many parts, as `tree = (tree, tree)` in a loop does.

    Its shape is lost, but no scope in it is, and no class of the project.
    """
    inner = bare(type_)
    if isinstance(inner, Union):
        # Arms can multiply as fast as parts do. The first are the oldest, and keep their shape.
        limits = itertools.chain([largest] * _WIDEST, itertools.repeat(0))
        return union(map(bounded, inner.arms, limits))
    if isinstance(inner, ClassObject):
        item = bounded(inner.item, largest)
        return type_ if item is inner.item else reowned(type_, ClassObject(item))
    is_compound = isinstance(inner, Function) or (isinstance(inner, Instance) and inner.args)
    if not is_compound or next(itertools.islice(walk(inner), largest, None), None) is None:
        return type_
    if not isinstance(inner, Instance):
        return flattened(type_)
    args = (each if is_owner(each) else flattened(each) for each in inner.args)
    return reowned(type_, Instance(inner.cls, tuple(args)))


def widened(known: Type, found: Type, largest: int) -> Type:
    """The next answer in a circle. Were the last one flattened, it would only grow again."""
    return found if bounded(found, largest) == found else union([known, bounded(found, 0)])


def flattened(type_: Type) -> Type:
    found: dict[Type, None] = {ANY: None}
    for part in walk(type_):
        if isinstance(part, Instance) and not part.args and part.cls.origin is not Origin.STANDARD:
            found[part.cls.plain] = None
    for each in scopes_of(type_):
        if each.mark is Mark.TRACED:
            label = each.scope
            if not each.is_held:
                label = extended(label._replace(path=label.path[:1]), Hop(By.BEYOND))
            found[Owned(ANY, OwnerType(label), Mark.TRACED)] = None
        elif each.mark is not Mark.WIDENED:
            mark = Mark.HELD if each.mark is Mark.HELD else Mark.CARRIED
            found[Owned(ANY, OwnerType(each.scope), mark, each.subject, each.widening)] = None
    return qualified(union(found), restrictions(anywhere(type_)))


def absorbed(types: Iterable[Type]) -> Type:
    """Join types, leaving out a container that says less than another of its class."""
    found = arms(union(types))
    return union(each for each in found if not any(_covers(other, each) for other in found))


def _covers(one: Type, other: Type) -> bool:
    if one is other or not isinstance(one, Instance) or not isinstance(other, Instance):
        return False
    if one.cls is not other.cls or NOTHING not in other.args or one.items != other.items:
        return False
    return all(b is NOTHING or a == b for a, b in zip(one.args, other.args, strict=False))
