"""What an object of unknown type passes on to whatever is got from it.

A summary labels each parameter, and a label grows by a hop with each step away from it. So one
pass over a function tells what becomes of any argument, and of any part of one.
"""

from __future__ import annotations

from collections.abc import Iterable

from ogpy.model.immutable import replace
from ogpy.model.scopes import By, Hop, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Class,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Type,
    Variable,
    arms,
    bare,
    is_inert,
    union,
)

#: How many hops a path may have, and how many paths from one parameter are told apart in one place.
_LONGEST, _MOST = 6, 8
_GUARDS = (By.IS, By.IS_NOT)
_CONTAGIOUS = (Mark.CARRIED, Mark.HELD, Mark.REFLECTED)


def class_hop(by: By, cls: Class, position: int = 0) -> Hop:
    return Hop(by, f"{cls.module}:{cls.path}", position)


def extended(label: Scope, hop: Hop) -> Scope:
    kind, name, path, supposed = label
    last = path[-1].by if path else None
    if hop.by is By.WITHIN and last is not By.WITHIN:
        return Scope(kind, name, (*path, hop))  # What holds an object need not share its qualifier.
    if last in (By.BEYOND, By.WITHIN, By.DATA):
        return label
    if hop.by in _GUARDS and (hop in path or len(path) >= _LONGEST - 2):
        return label
    if last is By.CLASS and hop.by is By.CALL:  # Another instance of the same class.
        return extended(Scope(kind, name, path[:-1], supposed), Hop(By.COPY))
    if last is hop.by is By.COPY:
        return label
    if len(path) >= _LONGEST or (hop.by is By.ATTRIBUTE and hop in path):
        hop = Hop(By.BEYOND)
    return Scope(kind, name, (*path, hop), supposed)


def beyond(label: Scope, depth: int) -> Scope:
    """A label for whatever the first hops of another lead to."""
    if not label.path or label.path[-1].by is not By.WITHIN:
        path = tuple(each for each in label.path[:depth] if each.by is not By.DATA)
        return extended(label._replace(path=path), Hop(By.BEYOND))
    own = label._replace(path=label.path[:-1])
    return extended(beyond(own, depth), Hop(By.WITHIN)) if own.path[depth:] else label


def fewer(labels: Iterable[Scope]) -> list[Scope]:
    """Where one parameter has many labels, they are folded after the first hop, or else at once."""
    groups: dict[tuple[object, ...], dict[Scope, None]] = {}
    for each in labels:
        groups.setdefault(each[:2], {})[each] = None
    found: list[Scope] = []
    for group in groups.values():
        for depth in (1, 0):
            is_folded = any(each.path[depth : depth + 1] == (Hop(By.BEYOND),) for each in group)
            if len(group) > _MOST or (is_folded and not depth):
                group = {beyond(e, depth) if e.path[depth:] else e: None for e in group}
        found += group
    return found


def layers(type_: Type) -> list[Owned]:
    """The owners that were put on a type from outside, innermost first."""
    found = []
    while isinstance(type_, Owned):
        found.append(type_)
        type_ = type_.inner
    return found[::-1]


def label_of(layer: Owned) -> Scope | None:
    is_label = layer.mark is Mark.TRACED and isinstance(layer.owner, OwnerType)
    return layer.owner.scope if is_label and isinstance(layer.owner, OwnerType) else None


def labels_of(type_: Type) -> list[Scope]:
    """The labels of the object itself."""
    return list(filter(None, map(label_of, layers(type_)))) if isinstance(type_, Owned) else []


def labelled(type_: Type, label: Scope) -> Type:
    """A type with a label on the object, and a longer one on each part that the type shows."""
    return union(_labelled(arm, label) for arm in arms(type_))


def _labelled(type_: Type, label: Scope) -> Type:
    if type_ is NONE or type_ is NOTHING or isinstance(type_, OwnerType):
        return type_
    inner = found = bare(type_)
    if isinstance(inner, Instance) and inner.items:
        hops = (extended(label, Hop(By.ITEM, "", n)) for n in range(len(inner.items)))
        items = tuple(map(labelled, inner.items, hops))
        is_plain = inner.cls.name == "builtins.tuple"
        found = Instance(inner.cls, (union(items),) if is_plain else inner.args, items)
    elif isinstance(inner, Instance) and inner.args:
        args = (
            given if parameter.is_owner else labelled(given, extended(label, hop))
            for n, (parameter, given) in enumerate(
                zip(inner.cls.parameters, inner.args, strict=False)
            )
            for hop in [class_hop(By.ARGUMENT, inner.cls, n)]
        )
        found = Instance(inner.cls, tuple(args))
    elif isinstance(inner, Function) and inner.receiver is None:
        called = extended(label, Hop(By.CALL))
        signatures = (replace(e, result=labelled(e.result, called)) for e in inner.signatures)
        found = replace(inner, signatures=tuple(signatures))
    for layer in layers(type_):
        found = layer.around(found)
    return Owned(found, OwnerType(label), Mark.TRACED)


def stepped(holder: Type, hop: Hop, found: Type = ANY) -> Type:
    """What is got from an object by a step that its type says nothing of."""
    carried = set()
    for layer in layers(holder):
        if label := label_of(layer):
            found = labelled(found, extended(label, hop))
        elif layer.mark in _CONTAGIOUS or (layer.mark is Mark.WIDENED and layer.owner in carried):
            carried.add(layer.owner)
            found = carrying(found, layer)
    return found


def carrying(type_: Type, layer: Owned) -> Type:
    """A type that may be, or hold, an object with this owner."""
    found = []
    for arm in arms(type_):
        if isinstance(arm, Instance) and arm.args:
            held = (ANY if a is NOTHING and is_holding(layer) else a for a in arm.args)
            args = (a if is_owner(a) else carrying(a, layer) for a in held)
            items = arm.items and tuple(carrying(each, layer) for each in arm.items)
            arm = Instance(arm.cls, tuple(args), items)
        is_known = any(
            each.owner == layer.owner and each.mark is layer.mark for each in layers(arm)
        )
        is_cut = is_inert(arm) or (is_known and layer.mark is not Mark.REFLECTED)
        found.append(arm if is_cut else layer.around(arm))
    return union(found)


def is_owner(argument: Type) -> bool:
    """Whether a type argument is an owner, and so stands for no object."""
    return isinstance(argument, OwnerType) or (isinstance(argument, Variable) and argument.is_owner)


def is_holding(layer: Owned) -> bool:
    label = label_of(layer)
    return layer.mark is Mark.HELD or bool(label and label.path and label.path[-1].by is By.WITHIN)


def from_holder(holder: Type, found: Type) -> Type:
    """What is got from an object that may hold something confined anywhere in it."""
    for layer in filter(is_holding, layers(holder)):
        found = carrying(found, layer)
    return found


def without_holding(type_: Type) -> Type:
    if not isinstance(type_, Owned):
        return type_
    inner = without_holding(type_.inner)
    return inner if is_holding(type_) else type_ if inner is type_.inner else type_.around(inner)


def inherit(source: Type, found: Type) -> Type:
    """The same object under another type: after a test, a cast or an annotation."""
    for layer in layers(source):
        if label := label_of(layer):
            found = labelled(found, label)
        elif layer.mark in _CONTAGIOUS:
            found = carrying(found, layer)
        else:
            found = layer.around(found)
    return found


def relabelled(type_: Type, hop: Hop) -> Type:
    """The type with a hop added to the labels of the object itself."""
    if not isinstance(type_, Owned):
        return type_
    inner, label = relabelled(type_.inner, hop), label_of(type_)
    if label is None:
        return type_.around(inner)
    return Owned(inner, OwnerType(extended(label, hop)), Mark.TRACED)
