"""Keeps derived types finite. A type that is widened loses its shape, and no scope or restriction.

Nothing that is written in an annotation can grow, so only what is derived comes here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeGuard

from ogpy.model.confinement import scopes_of
from ogpy.model.generics import classes_within, parts, rebuild
from ogpy.model.interning import MERGED, remembered
from ogpy.model.labels import beyond, fewer, is_owner
from ogpy.model.matching import reowned
from ogpy.model.qualifiers import anywhere, qualified, restrictions
from ogpy.model.types import (
    ANY,
    NOTHING,
    ClassObject,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Type,
    Union,
    arms,
    bare,
    union,
)

#: How many containers, tuples and functions a type may be made of.
LARGEST = 100
#: How many possibilities are told apart where values meet. Past that, only the first few are.
WIDEST, _FEW = 32, 4


def bounded(type_: Type, largest: int = LARGEST) -> Type:
    """Flatten what is inside a type that is too large, as `tree = (tree, tree)` in a loop is."""
    if type_.size <= largest:
        return type_
    if isinstance(type_, Union):
        return joined([bounded(each, largest) for each in type_.arms], len(type_.arms))
    inner = bare(type_)
    if inner.size <= largest:  # It has more owners than it has parts.
        return flattened(type_) if type_.size - inner.size > LARGEST else type_
    if isinstance(inner, Instance):
        args = (each if is_owner(each) else flattened(each) for each in inner.args)
        return reowned(type_, Instance(inner.cls, tuple(args)))
    if isinstance(inner, ClassObject) or (isinstance(inner, Function) and inner.definition):
        return reowned(type_, rebuild(inner, lambda part: _within(part, largest)))
    return flattened(type_)


def _within(part: Type, largest: int) -> Type:
    if part.size <= largest:
        return part
    return bounded(part, largest) if isinstance(bare(part), Instance) else flattened(part)


def joined(types: Iterable[Type], widest: int = WIDEST) -> Type:
    """A union, of no more arms than are told apart or than one of its parts has already."""
    given = list(types)
    every = arms(found := union(given))
    rest = crowded(every, max(widest, *map(width, given))) if every[_FEW:] else {}
    if not rest:
        return found
    kept = [each for n, each in enumerate(every) if n not in rest]
    return union([*kept, merged([every[n] for n in rest])])


def width(type_: Type) -> int:
    return len(arms(type_))


def crowded(types: Sequence[Type], widest: int) -> dict[int, None]:
    """The places of those that there is no room for. The oldest come first, and stay.

    Each parameter that is being followed has room of its own, so that none crowds out another.
    """
    if len(types) <= _FEW:
        return {}
    room = _FEW if any(each.has & MERGED for each in types) else widest
    followed = list(map(_followed, types)) if len(types) > room else []
    if max(Counter(followed).values(), default=0) <= room:
        return {}
    counts: Counter[str] = Counter()
    found: dict[int, None] = {}
    for n, each in enumerate(followed):
        counts[each] += 1
        if counts[each] > _FEW or _is_among(types[n]):
            found[n] = None
    return found


@remembered
def _followed(type_: Type) -> str:
    return next((each.scope.name for each in scopes_of(type_) if each.mark is Mark.TRACED), "")


def widened(known: Type, found: Type, largest: int) -> Type:
    """The next answer in a cycle. Were the last one flattened, it would only grow again."""
    small = joined(arms(found), max(WIDEST, width(known)))
    return small if bounded(small, largest) is small else joined([known, bounded(small, 0)])


@remembered
def flattened(type_: Type) -> Type:
    """Anything at all, or an instance of one of the project's classes that are in the type."""
    classes = _classes(type_)
    is_few = len(classes) <= WIDEST and not type_.has & MERGED
    return _unknown(type_, [ANY, *classes] if is_few else [_among(classes)])


def merged(types: Sequence[Type]) -> Type:
    """One possibility in place of many. It names their classes, for the convention rules."""
    return _unknown(union(types), [_among(list(chain.from_iterable(map(_classes, types))))])


def _among(classes: Sequence[Type]) -> Type:
    unique = tuple(dict.fromkeys(classes))
    return Owned(ANY, Union(unique) if unique[1:] else union(unique), Mark.AMONG)


def _is_among(type_: Type) -> TypeGuard[Owned]:
    return isinstance(type_, Owned) and type_.mark is Mark.AMONG and type_.inner is ANY


def possibilities(type_: Type) -> list[Type]:
    """The arms of a type, with the classes that have been merged told apart again."""
    return [each for arm in arms(type_) for each in (_classes(arm) if _is_among(arm) else [arm])]


@remembered
def _classes(type_: Type) -> Sequence[Type]:
    if _is_among(type_):
        return () if type_.owner is NOTHING else arms(type_.owner)
    if type_.has & MERGED:  # Those are many, and are not walked one by one.
        inner = chain.from_iterable(map(_classes, parts(type_)))
        return list(dict.fromkeys(inner))
    return [each.plain for each in classes_within(type_) if not each.parameters]


def _unknown(type_: Type, classes: Sequence[Type]) -> Type:
    scopes = scopes_of(type_)
    restricted = restrictions(anywhere(type_))
    labels = [e.scope if e.is_held else beyond(e.scope, 1) for e in scopes if e.mark is Mark.TRACED]
    labels += (beyond(each.label, 1) for each in restricted if each.label)
    found = [*classes, *(Owned(ANY, OwnerType(e), Mark.TRACED) for e in fewer(labels))]
    carried: dict[object, Type] = {}
    for each in scopes:
        if each.mark not in (Mark.TRACED, Mark.WIDENED):
            mark = Mark.HELD if each.mark is Mark.HELD else Mark.CARRIED
            # Past the first few, one subject speaks for all that have the same scope.
            key = (each.scope, mark) if len(scopes) > WIDEST else each
            if key not in carried:
                carried[key] = Owned(ANY, OwnerType(each.scope), mark, each.subject, each.widening)
    return qualified(union([*found, *carried.values()]), (e for e in restricted if not e.label))
