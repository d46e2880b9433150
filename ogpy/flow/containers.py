"""Displays, comprehensions, indexing and iteration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ogpy.flow import calls, constructors, expressions, implicit, moves, targets
from ogpy.flow.frame import Frame
from ogpy.flow.narrowing import assume
from ogpy.flow.values import ANYTHING, Actual, Object, Part, Value, fresh, join, type_of, value_of
from ogpy.model import code
from ogpy.model.facts import UNKNOWN, Root, Source, Way
from ogpy.model.generics import as_base
from ogpy.model.places import Origin, Span
from ogpy.model.types import ANY, NONE, ClassObject, Instance, Trait, Type, bare, instances, union


def _made(frame: Frame, name: str, parts: Sequence[Part], span: Span, width: int = 1) -> Object:
    for part in parts if name in ("set", "dict") else ():
        implicit.run(frame, part.value if part.position == 0 else (), part.span, "__hash__")
    args = (union(type_of(p.value) for p in parts if p.position == n) for n in range(width))
    return Object(frame.analysis.program.builtin(name, *args), fresh(span), tuple(parts))


def display(frame: Frame, node: code.Display) -> Value:
    parts = [Part(expressions.evaluate(frame, each), each.span) for each in node.items]
    if node.kind == "slice":
        return value_of(frame.analysis.program.builtin("slice"))
    made = _made(frame, node.kind, parts, node.span)
    is_fixed = node.kind == "tuple" and not any(isinstance(each, code.Star) for each in node.items)
    if is_fixed and isinstance(made.type, Instance):
        made = replace(made, type=replace(made.type, items=tuple(type_of(p.value) for p in parts)))
    return (made,)


def dictionary(frame: Frame, node: code.DictDisplay, expected: Type) -> Value:
    hint = frame.analysis.hint(frame, node) or expected
    typed = next((each for each in instances(hint) if Trait.TYPED_DICT in each.cls.traits), None)
    parts: list[Part] = []
    for entry in node.entries:
        value = expressions.evaluate(frame, entry.value)
        if typed:
            key = entry.key.value if isinstance(entry.key, code.Constant) else None
            slot = constructors.key_slot(typed, key)
            moves.move(frame, value, slot, moves.Move(Way.STORE, entry.span))
        elif entry.key:
            key_value = expressions.evaluate(frame, entry.key)
            parts += [Part(key_value, entry.key.span), Part(value, entry.span, 1)]
        else:
            keys, values = entries(frame, value, entry.span)
            parts += [Part(keys, entry.span), Part(values, entry.span, 1)]
    if typed:
        return value_of(typed, fresh(node.span))
    return (_made(frame, "dict", parts, node.span, width=2),)


def comprehension(frame: Frame, node: code.Comprehension) -> Value:
    written = (t for clause in node.clauses for t in code.targets_of(clause.target))
    own = {each.name for each in written if isinstance(each, code.Name)}
    before, declared = dict(frame.locals), dict(frame.declared)
    frame.comprehending += 1
    for name in own:
        frame.declared.pop(name, None)
    for clause in node.clauses:
        source = expressions.evaluate(frame, clause.source)
        value = elements(frame, source, clause.source.span, clause.is_async)
        targets.assign(frame, clause.target, value, clause.source.span)
        for condition in clause.conditions:
            expressions.test(frame, condition)
            assume(frame, condition, True)
    parts = [Part(expressions.evaluate(frame, e), e.span, n) for n, e in enumerate(node.elements)]
    frame.comprehending -= 1
    # Only what a walrus binds outlives the comprehension.
    bound = {n.target.name for n in code.descendants([node]) if isinstance(n, code.Walrus)}
    frame.locals = {**before, **{k: v for k, v in frame.locals.items() if k in bound}}
    frame.declared, frame.is_live = declared, True
    if node.kind != "generator":
        return (_made(frame, node.kind, parts, node.span, width=len(parts)),)
    is_async = any(clause.is_async for clause in node.clauses)
    name = "typing.AsyncGenerator" if is_async else "typing.Generator"
    return (_made(frame, name, parts, node.span),)


def _element_root(item: Object) -> Root:
    is_state = item.root.source in (Source.OWN_FIELD, Source.GLOBAL)
    return item.root._replace(is_element=True) if is_state else UNKNOWN


def _as(frame: Frame, type_: Type, name: str) -> Instance | None:
    """A standard container as one of its abstract bases, which saves following two calls."""
    inner, base = bare(type_), frame.analysis.program.builtin(name)
    if isinstance(inner, Instance) and isinstance(base, Instance):
        return as_base(inner, base.cls)
    return None


def elements(frame: Frame, value: Value, span: Span, is_async: bool = False) -> Value:
    """What iterating gives."""
    found: list[Value] = []
    for each in value:
        inner = bare(each.type)
        is_standard = isinstance(inner, Instance) and inner.cls.origin is Origin.STANDARD
        if each.parts:
            found += [part.value for part in each.parts if part.position == 0]
        elif is_standard and (base := _as(frame, inner, "typing.Iterable")):
            found.append(value_of(base.args[0], _element_root(each)))
        elif isinstance(inner, ClassObject):  # The members of an enum.
            found.append(value_of(inner.item))
        elif inner is not NONE:
            found.append(_iterate(frame, each, span, is_async))
    return join(found)


def _iterate(frame: Frame, item: Object, span: Span, is_async: bool) -> Value:
    if is_async:
        iterator = calls.call_method(frame, (item,), "__aiter__", [], span)
        step = calls.call_method(frame, iterator, "__anext__", [], span)
        return expressions.awaited(frame, step, code.Unknown(span))
    known = list(instances(item.type))
    if known and not any(each.cls.member("__iter__") for each in known):
        return calls.call_method(frame, (item,), "__getitem__", [Actual(ANYTHING, span)], span)
    iterator = calls.call_method(frame, (item,), "__iter__", [], span)
    return calls.call_method(frame, iterator, "__next__", [], span)


def entries(frame: Frame, value: Value, span: Span) -> tuple[Value, Value]:
    """The keys and the values that `**` takes out."""
    keys: list[Value] = []
    values: list[Value] = []
    for each in value:
        inner = bare(each.type)
        if base := _as(frame, inner, "typing.Mapping"):
            is_typed = isinstance(inner, Instance) and inner.items is not None
            held = (
                union(inner.items or ())
                if isinstance(inner, Instance) and is_typed
                else base.args[1]
            )
            keys.append(value_of(base.args[0]))
            values.append(value_of(held, _element_root(each)))
        else:
            keys.append(elements(frame, calls.call_method(frame, (each,), "keys", [], span), span))
            given = [Actual(keys[-1], span)]
            values.append(calls.call_method(frame, (each,), "__getitem__", given, span))
    return join(keys), join(values)


def unpack_fixed(value: Value) -> list[Value] | None:
    """The items of a tuple whose length is known."""
    inner = bare(value[0].type) if len(value) == 1 else None
    if not isinstance(inner, Instance) or inner.items is None or inner.cls.keys:
        return None
    parts = value[0].parts
    if parts is not None and len(parts) == len(inner.items):
        return [part.value for part in parts]
    return [value_of(each, _element_root(value[0])) for each in inner.items]


def keywords(value: Value) -> dict[str, Value] | None:
    """The entries of a typed dict."""
    inner = bare(value[0].type) if len(value) == 1 else None
    if not isinstance(inner, Instance) or not inner.cls.keys or inner.items is None:
        return None
    return dict(zip(inner.cls.keys, map(value_of, inner.items), strict=False))


def item(frame: Frame, holder: Value, index: code.Expression, span: Span) -> Value:
    key = [Actual(expressions.evaluate(frame, index), index.span)]
    constant = _constant(index)
    found: list[Value] = []
    for each in holder:
        fixed, named = unpack_fixed((each,)), keywords((each,))
        if fixed and isinstance(constant, int) and -len(fixed) <= constant < len(fixed):
            found.append(fixed[constant])
        elif named is not None:
            found.append(named.get(str(constant)) or join(named.values()))
        elif isinstance(each.type, ClassObject):
            found.append(value_of(each.type.item))
        elif each.type is not NONE:
            found.append(calls.call_method(frame, (each,), "__getitem__", key, span))
    return join(found)


def _constant(node: code.Expression) -> object:
    if isinstance(node, code.Operation) and node.operator == "-" and len(node.operands) == 1:
        inner = _constant(node.operands[0])
        return -inner if isinstance(inner, int) else None
    return node.value if isinstance(node, code.Constant) else None


def store_item(frame: Frame, target: code.Index, value: Value, at: Span) -> None:
    holder = expressions.evaluate(frame, target.value)
    key = Actual(expressions.evaluate(frame, target.index), target.index.span)
    for each in holder:
        frame.mutate(each, target.span)
        inner = bare(each.type)
        if isinstance(inner, Instance) and inner.cls.keys:
            slot = constructors.key_slot(inner, _constant(target.index) or "?")
            moves.move(frame, value, slot, moves.Move(Way.STORE, at))
        elif inner is ANY:
            kept = _element_root(each)
            how = moves.Move(Way.STORE, at, None if kept is UNKNOWN else kept)
            moves.move(frame, value, frame.analysis.program.unknown_slot, how)
            moves.move(
                frame, key.value, frame.analysis.program.unknown_slot, replace(how, span=key.span)
            )
        elif inner is not NONE:
            calls.call_method(frame, (each,), "__setitem__", [key, Actual(value, at)], target.span)
