"""What an expression may evaluate to."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import field
from typing import NamedTuple

from ogpy.model.confinement import not_kept, scopes_of
from ogpy.model.facts import UNKNOWN, Root, Source
from ogpy.model.generics import parts, walk
from ogpy.model.immutable import immutable
from ogpy.model.matching import is_kind_of, narrow, reowned
from ogpy.model.places import Origin, Span
from ogpy.model.types import (
    ANY,
    NOTHING,
    ClassObject,
    Definition,
    Function,
    Instance,
    ModuleObject,
    Passing,
    Type,
    Union,
    Variable,
    arms,
    bare,
    union,
)

#: Past this many possibilities, where each came from is forgotten. No type is.
_MOST = 16
#: The parts that the type of a local may have.
_LARGEST = 300


class Part(NamedTuple):
    """An element of a display, so that a finding can point at it."""

    value: Value
    span: Span
    #: Which of the container's type arguments it belongs to.
    position: int = 0


@immutable
class Object:
    """One possibility. Its type is no union."""

    type: Type
    root: Root = UNKNOWN
    parts: tuple[Part, ...] | None = field(default=None, compare=False)
    #: The function that returned it, whose body can tell more if that is worth the time.
    maker: Definition | None = None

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


def value_of(type_: Type, root: Root = UNKNOWN) -> Value:
    if isinstance(type_, Union):
        return tuple([Object(arm, root) for arm in type_.arms])
    return () if type_ is NOTHING else (Object(type_, root),)


ANYTHING = value_of(ANY)


def fresh(span: Span, is_copy: bool = False) -> Root:
    return Root(Source.FRESH, "{}:{}:{}:{}".format(*span), is_copy=is_copy)


def type_of(value: Value) -> Type:
    return value[0].type if len(value) == 1 else union(each.type for each in value)


def join(values: Iterable[Value]) -> Value:
    items = [each for value in values for each in value]
    if len(items) < 2:  # Hashing a type takes long.
        return tuple(items)
    found: dict[Object, Object] = {}
    for each in items:
        same = found.setdefault(each, each)
        if same.parts != each.parts:
            found[each] = Object(each.type, each.root, None, each.maker)
    if len(found) > _MOST:
        return value_of(union(each.type for each in found))
    return tuple(found.values())


def bounded(item: Object) -> Object:
    """Flatten a type that has grown huge, as `tree = (tree, tree)` in a loop makes it.

    Its shape is lost, but no class of the project and no owner in it is.
    """
    inner = bare(item.type)
    if not isinstance(inner, Instance) or not inner.args or inner.cls.origin is not Origin.STANDARD:
        return item
    if next(itertools.islice(walk(inner), _LARGEST, None), None) is None:
        return item
    kept: dict[Type, None] = {ANY: None}
    pending = list(inner.args)
    while pending:
        part = pending.pop()
        if isinstance(part, Union) or (
            isinstance(part, Instance) and part.cls.origin is Origin.STANDARD
        ):
            pending += part.arms if isinstance(part, Union) else part.args
        else:
            kept[part] = None
    flat = Instance(inner.cls, (union(kept),) * len(inner.args))
    return Object(reowned(item.type, flat), item.root, None, item.maker)


def retyped(item: Object, types: Iterable[Type]) -> Iterator[Object]:
    for type_ in types:
        for arm in arms(type_):
            if arm is not NOTHING:
                yield Object(arm, item.root, item.parts, item.maker)


def narrowed(value: Value, to: Type) -> Value:
    return tuple(each for item in value for each in retyped(item, narrow(item.type, to)))


def refined(value: Value, hint: Type) -> Value:
    """Combine what was derived with what mypy inferred.

    mypy narrows and infers better, but it joins `[1, bucket]` to `list[object]` and knows no
    `Annotated` owner. So its type wins unless that would drop a scope.
    """
    if ANY in arms(hint) or (len(value) == 1 and value[0].type == hint and _is_plain(hint)):
        return value
    found: list[Object] = []
    for item in value:
        if len(value) > 1 and not scopes_of(hint) and _is_narrowing(item, value):
            continue
        if is_known_by_name(item.type):
            found.append(item)
        elif item.is_fresh and isinstance(item.type, Instance) and not item.type.args:
            # Its class is known exactly, whatever mypy takes the variable for.
            found += (
                [item]
                if any(is_kind_of(item.type, a) or is_kind_of(a, item.type) for a in arms(hint))
                else []
            )
        elif scopes_of(item.type):
            # `isinstance(item, kind)` makes mypy take it for the type variable in `kind`.
            is_renamed = isinstance(hint, Variable) and not any(
                isinstance(bare(each.type), Variable) for each in value
            )
            found += [item] if is_renamed else narrowed((item,), hint)
        elif exact := [arm for arm in arms(hint) if is_kind_of(arm, item.type)]:
            found += retyped(item, exact)
        elif is_kind_of(item.type, hint):
            found.append(item)
    if found and all(item.is_fresh and not any(parts(item.type)) for item in value):
        return tuple(found)
    known = [scope for item in found for scope in scopes_of(item.type)]
    missed = [arm for arm in arms(hint) if not found or not_kept(scopes_of(arm), known)]
    return join([tuple(found), value_of(union(missed))])


def _is_narrowing(item: Object, value: Value) -> bool:
    """Whether it is only what a test made of a parameter, in a branch that has ended."""
    if item.root.source is not Source.PARAMETER or not scopes_of(item.type):
        return False
    wider = (each.type for each in value if each.root == item.root and not scopes_of(each.type))
    return any(is_kind_of(item.type, each) for each in wider)


def _is_plain(type_: Type) -> bool:
    """Equal types can differ in the bounds of their variables."""
    return isinstance(type_, Instance) and all(map(_is_plain, parts(type_)))


def is_known_by_name(type_: Type) -> bool:
    if isinstance(type_, Function):
        return bool(type_.definition or type_.closure or type_.captured)
    return isinstance(type_, ClassObject | ModuleObject)
