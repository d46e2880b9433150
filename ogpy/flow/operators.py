"""Operators, as the calls of special methods that they are."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.flow import implicit, qualifying
from ogpy.flow.binding import bind
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, join, value_of
from ogpy.model.generics import member_type, signatures_of
from ogpy.model.immutable import replace
from ogpy.model.labels import labels_of
from ogpy.model.matching import fits
from ogpy.model.places import Origin, Span
from ogpy.model.qualifiers import is_readonly
from ogpy.model.types import ANY, NONE, ClassObject, Function, bare, instances

BINARY = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "@": "matmul",
    "/": "truediv",
    "//": "floordiv",
    "%": "mod",
    "**": "pow",
    "<<": "lshift",
    ">>": "rshift",
    "&": "and",
    "|": "or",
    "^": "xor",
}
UNARY = {"-": "neg", "+": "pos", "~": "invert"}
_COMPARING = {
    "==": ("__eq__", "__eq__"),
    "!=": ("__ne__", "__ne__"),
    "<": ("__lt__", "__gt__"),
    "<=": ("__le__", "__ge__"),
    ">": ("__gt__", "__lt__"),
    ">=": ("__ge__", "__le__"),
}


def evaluate(
    frame: Frame, operator: str, given: Sequence[Actual], span: Span, is_in_place: bool = False
) -> Value:
    if len(given) == 1 and operator in UNARY:
        return frame.call_method(given[0].value, f"__{UNARY[operator]}__", [], span)
    if operator == "|" and _are_classes(given):
        return join(each.value for each in given)
    if operator in BINARY:
        return join(
            _binary(frame, operator, each, given[0].span, given[-1], span, is_in_place)
            for each in given[0].value
        )
    if operator == "not":
        implicit.test(frame, given[0].value, span)
    elif frame.is_marked and operator in ("in", "not in"):
        _compare(frame, given[1], "__contains__", given[0], span)
    elif frame.is_marked and operator in _COMPARING:
        forward, backward = _COMPARING[operator]
        _compare(frame, given[0], forward, given[1], span)
        _compare(frame, given[1], backward, given[0], span)
    return value_of(frame.program.builtin("bool"))


def _are_classes(operands: Sequence[Actual]) -> bool:
    """`A | B`, as `isinstance` takes it, holds just those classes."""
    types = [item.type for each in operands for item in each.value if item.type is not NONE]
    return bool(types) and all(isinstance(each, ClassObject) for each in types)


def _compare(frame: Frame, left: Actual, name: str, right: Actual, span: Span) -> None:
    """A comparison borrows both sides, unless code that can be read says otherwise."""
    for item in left.value:
        if labels_of(item.type):
            implicit.run(frame, (item,), span, name)
        for instance in instances(item.type):
            member = instance.cls.member(name) or instance.cls.member("__eq__")
            if member and member.cls.origin is not Origin.STANDARD and not member.is_generated:
                frame.call_method((item,), member.name, [right], span)


def _binary(
    frame: Frame, operator: str, item: Object, at: Span, right: Actual, span: Span, in_place: bool
) -> Value:
    stem, left = BINARY[operator], Actual((item,), at)
    names = [f"__i{stem}__"] * in_place + [f"__{stem}__"]
    name = next((each for each in names if _takes(item, each, right)), None)
    if item.type is NONE:
        return ()
    if name is None and bare(item.type) is ANY:
        return _unknown(frame, item, names, right, span)
    mirrored = () if name else tuple(o for o in right.value if _takes(o, f"__r{stem}__", left))
    if mirrored:
        return frame.call_method(mirrored, f"__r{stem}__", [left], span)
    name = name or next((each for each in names if _has(item, each)), names[-1])
    result = frame.call_method((item,), name, [right], span)
    if in_place and name == names[0]:
        frame.mutate(item, span)
        return tuple(Object(each.type, item.root) for each in result)
    return result


def _unknown(frame: Frame, item: Object, names: Sequence[str], right: Actual, span: Span) -> Value:
    """On a string, which is the likeliest left side of an unknown `%`, that only borrows."""
    plain, gained = qualifying.apart((*right.value, item)) if frame.is_qualified else ((), [])
    given = (
        [] if names[-1] == "__mod__" else [replace(right, value=plain[:-1]) if gained else right]
    )
    found = [frame.call_method((item,), name, given, span) for name in names]
    if len(names) > 1 and is_readonly(item.type):
        frame.mutate(item, span)
    return qualifying.gaining(join([*found, (item,) if len(names) > 1 else ()]), gained)


def _has(item: Object, name: str) -> bool:
    return any(each.cls.member(name) for each in instances(item.type))


def _takes(item: Object, name: str, other: Actual) -> bool:
    for instance in instances(item.type):
        member = instance.cls.member(name)
        method = member_type(item.type, instance, member) if member else None
        if not isinstance(method, Function):
            return method is not None
        for signature in signatures_of(method):
            pairs, _ = bind(signature.parameters, [other])
            if not other.value or any(fits(o.type, p.type) for _, p in pairs for o in other.value):
                return True
    return False
