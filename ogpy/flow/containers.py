"""Displays, indexing, iteration and unpacking."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.flow import implicit
from ogpy.flow.events import Run
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, key_slot, move
from ogpy.flow.values import (
    ANYTHING,
    Actual,
    Object,
    Part,
    Value,
    element_root,
    join,
    type_of,
    value_of,
)
from ogpy.graph import nodes
from ogpy.model.bounds import joined
from ogpy.model.facts import UNKNOWN, Root, Source, parameter_name
from ogpy.model.generics import as_base
from ogpy.model.immutable import replace
from ogpy.model.labels import class_hop, labels_of, stepped
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NONE,
    ClassObject,
    Instance,
    Passing,
    Type,
    bare,
    instances,
    is_vague,
    union,
)
from ogpy.model.ways import Way

_CLASSES = {"generator": "typing.Generator", "async generator": "typing.AsyncGenerator"}


def make(frame: Frame, node: nodes.Make) -> Value:
    given = map(frame.value, node.inputs)
    parts = [Part(value, *slot) for value, slot in zip(given, node.slots, strict=True)]
    if node.kind == "slice":
        return value_of(frame.program.builtin("slice"))
    for part in parts if node.kind in ("set", "dict") else ():
        implicit.run(frame, part.value if part.position == 0 else (), part.span, "__hash__")
    return (made(frame, _CLASSES.get(node.kind, node.kind), parts, node.is_fixed),)


def made(frame: Frame, name: str, parts: Sequence[Part], is_fixed: bool = False) -> Object:
    positions = range(2 if name == "dict" else 1)
    args = (joined(type_of(p.value) for p in parts if p.position == n) for n in positions)
    type_ = frame.program.builtin(name, *args)
    if is_fixed and isinstance(type_, Instance):
        type_ = replace(type_, items=tuple(type_of(part.value) for part in parts))
    return Object(type_, frame.fresh(is_exact=True), tuple(parts))


def root_within(frame: Frame, item: Object) -> Root:
    """Where the elements of a container came from."""
    maker = frame.maker_of(item.root) if item.is_fresh else None
    if isinstance(maker, nodes.Parameter):  # `*args` and `**kwargs`.
        via = parameter_name(frame.setting_of(maker.body).symbol, maker.formal.name)
        return Root(Source.PARAMETER, maker.formal.name, is_element=True, via=via)
    return element_root(item)


def _as(frame: Frame, type_: Type, name: str) -> Instance | None:
    """A standard container as one of its abstract bases, which saves following two calls."""
    inner, base = bare(type_), frame.program.builtin(name)
    if isinstance(inner, Instance) and isinstance(base, Instance):
        return as_base(inner, base.cls)
    return None


def _unknown_part(frame: Frame, item: Object, base: str, position: int, *runs: str) -> Value:
    """A type argument of an object of unknown type, as if that were of an abstract class."""
    implicit.run(frame, (item,), frame.node.span, *runs)
    known = frame.program.builtin(base)
    hop = class_hop(By.ARGUMENT, known.cls, position) if isinstance(known, Instance) else None
    return value_of(stepped(item.type, hop or Hop(By.PARTS)), root_within(frame, item))


def elements(frame: Frame, value: Value, span: Span, is_async: bool = False) -> Value:
    """What iterating gives."""
    found: list[Value] = []
    for each in value:
        inner = bare(each.type)
        is_standard = isinstance(inner, Instance) and inner.cls.origin is Origin.STANDARD
        is_plain = is_standard or (isinstance(inner, Instance) and inner.cls.keys)
        if each.parts:
            found += [part.value for part in each.parts if part.position == 0]
        elif is_plain and (base := _as(frame, inner, "typing.Iterable")):
            if labels_of(each.type):
                frame.emit(Run(each, inner, "__iter__", None, frame.place(span)))
            found.append(value_of(base.args[0], root_within(frame, each)))
        elif isinstance(inner, ClassObject):  # The members of an enum.
            found.append(value_of(stepped(each.type, Hop(By.CALL), inner.item)))
        elif is_vague(inner):
            kind = "typing.AsyncIterable" if is_async else "typing.Iterable"
            found.append(_unknown_part(frame, each, kind, 0, "__iter__", "__next__"))
        elif inner is not NONE:
            found.append(_iterate(frame, each, span, is_async))
    return join(found)


def _iterate(frame: Frame, item: Object, span: Span, is_async: bool) -> Value:
    if is_async:
        iterator = frame.call_method((item,), "__aiter__", [], span)
        return awaited(frame, frame.call_method(iterator, "__anext__", [], span), span)
    known = list(instances(item.type))
    if known and not any(each.cls.member("__iter__") for each in known):
        return frame.call_method((item,), "__getitem__", [Actual(ANYTHING, span)], span)
    return frame.call_method(frame.call_method((item,), "__iter__", [], span), "__next__", [], span)


def awaited(frame: Frame, value: Value, span: Span) -> Value:
    found: list[Value] = []
    for each in value:
        if is_vague(each.type):
            got = _unknown_part(frame, each, "typing.Awaitable", 0, "__await__")
        else:
            got = finished(frame.call_method((each,), "__await__", [], span))
        found.append(tuple(Object(result.type, UNKNOWN, None, each.maker) for result in got))
    return join(found)


def finished(generators: Value) -> Value:
    """What a generator returns at its end."""
    found: list[Type] = []
    for each in generators:
        inner = bare(each.type)
        if isinstance(inner, Instance) and len(inner.args) == 3:
            found.append(inner.args[2])
        else:
            found.append(stepped(each.type, Hop(By.PARTS)))
    return value_of(union(found))


def entered(frame: Frame, manager: Value, span: Span, is_async: bool) -> Value:
    prefix = "__a" if is_async else "__"
    found = frame.call_method(manager, f"{prefix}enter__", [], span)
    if frame.is_marked:
        frame.call_method(manager, f"{prefix}exit__", [Actual((), span)] * 3, span)
    return awaited(frame, found, span) if is_async else found


def keys(frame: Frame, value: Value, span: Span) -> Value:
    """The keys that `**` takes out."""
    found: list[Value] = []
    for each in value:
        if is_vague(each.type) or _as(frame, each.type, "typing.Mapping"):
            base = _as(frame, each.type, "typing.Mapping")
            found.append(value_of(base.args[0]) if base else elements(frame, (each,), span))
        elif each.type is not NONE:
            found.append(elements(frame, frame.call_method((each,), "keys", [], span), span))
    return join(found)


def values(frame: Frame, value: Value, span: Span) -> Value:
    found: list[Value] = []
    for each in value:
        if base := _as(frame, each.type, "typing.Mapping"):
            found.append(value_of(base.args[1], root_within(frame, each)))
        elif is_vague(each.type):
            found.append(_unknown_part(frame, each, "typing.Mapping", 1, "__getitem__"))
        elif each.type is not NONE:
            found.append(frame.call_method((each,), "__getitem__", [Actual(ANYTHING, span)], span))
    return join(found)


def fixed_items(frame: Frame, value: Value) -> list[Value] | None:
    """The items of a tuple whose length is known."""
    inner = bare(value[0].type) if len(value) == 1 else None
    if not isinstance(inner, Instance) or inner.items is None or inner.cls.keys:
        return None
    parts, maker = value[0].parts, value[0].maker
    if parts is not None and len(parts) == len(inner.items):
        return [part.value for part in parts]
    root = root_within(frame, value[0])
    is_made = maker is not None and maker.item is None
    return [
        tuple(
            replace(each, maker=maker._replace(item=n)) if maker and is_made else each
            for each in value_of(type_, root)
        )
        for n, type_ in enumerate(inner.items)
    ]


def keywords(frame: Frame, value: Value) -> dict[str, Value] | None:
    """The entries of a typed dict, or of a display whose keys are all written out."""
    inner = bare(value[0].type) if len(value) == 1 else None
    if not isinstance(inner, Instance):
        return None
    held = [part for part in value[0].parts or () if part.position]
    if held and all(part.key for part in held):
        return {part.key or "": part.value for part in held}
    if not inner.cls.keys or inner.items is None:
        return None
    root = root_within(frame, value[0])
    return {
        key: value_of(each, root) for key, each in zip(inner.cls.keys, inner.items, strict=False)
    }


def unpacked(frame: Frame, value: Value, index: int, stars: Sequence[bool], span: Span) -> Value:
    """What one target of an unpacking receives."""
    found: list[Value] = []
    start = stars.index(True) if any(stars) else len(stars)
    for item in value:
        fixed = fixed_items(frame, (item,))
        if fixed is None or len(fixed) < len(stars) - any(stars):
            fixed = [elements(frame, (item,), span)] * len(stars)
        if index == start:
            rest = join(fixed[start : len(fixed) - (len(stars) - start - 1)])
            found.append(value_of(frame.program.builtin("list", type_of(rest)), frame.fresh(True)))
        else:
            found.append(fixed[index if index < start else index - len(stars)])
    return join(found)


def item(frame: Frame, holder: Value, key: Actual, span: Span) -> Value:
    found: list[Value] = []
    for each in holder:
        fixed, named = fixed_items(frame, (each,)), keywords(frame, (each,))
        if fixed and isinstance(key.constant, int) and -len(fixed) <= key.constant < len(fixed):
            found.append(fixed[key.constant])
        elif named is not None:
            found.append(named.get(str(key.constant)) or join(named.values()))
        elif isinstance(inner := bare(each.type), ClassObject):
            found.append(value_of(stepped(each.type, Hop(By.CALL), inner.item)))
        elif each.type is not NONE:
            got = frame.call_method((each,), "__getitem__", [key], span)
            is_unknown = is_vague(each.type)
            found.append(value_of(type_of(got), root_within(frame, each)) if is_unknown else got)
    return join(found)


def store_item(frame: Frame, holder: Value, key: Actual, given: Actual, span: Span) -> None:
    for each in holder:
        frame.mutate(each, span)
        inner = bare(each.type)
        if isinstance(inner, Instance) and inner.cls.keys:
            move(frame, given.value, key_slot(inner, key.constant), How(Way.STORE, given.span))
        elif inner is ANY:
            implicit.run(frame, (each,), span, "__setitem__")
            kept = root_within(frame, each)
            is_state = kept.source in (Source.OWN_FIELD, Source.GLOBAL)
            for argument in (given, key):
                how = How(Way.STORE, argument.span, kept if is_state else None)
                move(frame, argument.value, frame.program.unknown_slot, how)
        elif inner is not NONE:
            frame.call_method((each,), "__setitem__", [key, given], span)


def spread(frame: Frame, argument: Actual) -> list[Actual]:
    """The arguments that a starred one stands for."""
    value, span = argument.value, argument.span
    if argument.passing is Passing.STAR:
        fixed = fixed_items(frame, value)
        if fixed is not None:
            return [Actual(each, span) for each in fixed]
        return [Actual(elements(frame, value, span), span, Passing.STAR)]
    named = keywords(frame, value)
    if named is not None:
        return [Actual(each, span, name=key) for key, each in named.items()]
    return [Actual(values(frame, value, span), span, Passing.DOUBLE_STAR)]
