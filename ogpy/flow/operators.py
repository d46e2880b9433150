"""Operators, as the calls of special methods that they are."""

from __future__ import annotations

from ogpy.flow import calls, expressions, implicit, members
from ogpy.flow.binding import bind
from ogpy.flow.frame import Frame, merge
from ogpy.flow.narrowing import assume
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.model import code
from ogpy.model.generics import member_type, signatures_of
from ogpy.model.matching import fits
from ogpy.model.places import Origin, Span
from ogpy.model.types import ANY, NONE, ClassObject, Function, bare, instances

_BINARY = {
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
_UNARY = {"-": "__neg__", "+": "__pos__", "~": "__invert__"}
_COMPARING = {
    "==": ("__eq__", "__eq__"),
    "!=": ("__ne__", "__ne__"),
    "<": ("__lt__", "__gt__"),
    "<=": ("__le__", "__ge__"),
    ">": ("__gt__", "__lt__"),
    ">=": ("__ge__", "__le__"),
}


def evaluate(frame: Frame, node: code.Operation) -> Value:
    operator = node.operator
    if operator in ("and", "or"):
        return _logical(frame, node)
    given = [Actual(expressions.evaluate(frame, each), each.span) for each in node.operands]
    if len(given) == 1 and operator in _UNARY:
        return calls.call_method(frame, given[0].value, _UNARY[operator], [], node.span)
    if operator == "|" and _are_classes(given):
        return join(each.value for each in given)
    if operator in _BINARY:
        return binary(frame, operator, given[0], given[-1], node.span)
    if operator == "not":
        implicit.test(frame, given[0].value, node.span)
    elif frame.analysis.is_marked:
        if operator in ("in", "not in"):
            _compare(frame, given[1], "__contains__", given[0], node.span)
        elif operator in _COMPARING:
            forward, backward = _COMPARING[operator]
            _compare(frame, given[0], forward, given[1], node.span)
            _compare(frame, given[1], backward, given[0], node.span)
    return value_of(frame.analysis.program.builtin("bool"))


def _are_classes(operands: list[Actual]) -> bool:
    """`A | B`, as `isinstance` takes it, holds just those classes."""
    types = [item.type for each in operands for item in each.value if item.type is not NONE]
    return bool(types) and all(isinstance(each, ClassObject) for each in types)


def _compare(frame: Frame, left: Actual, name: str, right: Actual, span: Span) -> None:
    """A comparison borrows both sides, unless code that can be read says otherwise."""
    for item in left.value:
        for instance in instances(item.type):
            member = instance.cls.member(name) or instance.cls.member("__eq__")
            if member and member.cls.origin is not Origin.STANDARD and not member.is_generated:
                calls.call_method(frame, (item,), member.name, [right], span)


def _logical(frame: Frame, node: code.Operation) -> Value:
    values, states = [], []
    was_live = frame.is_live
    for each in node.operands:
        value = expressions.evaluate(frame, each)
        states.append(dict(frame.locals))
        if each is not node.operands[-1]:
            implicit.test(frame, value, each.span)
            assume(frame, each, node.operator == "and")
            value = tuple(item for item in value if _can_end(item, node.operator))
        values.append(value)
    frame.locals, frame.is_live = merge(states), was_live
    return join(values)


def _can_end(item: Object, operator: str) -> bool:
    """`None or x` is never `None`, and `node and node.size` is never a plain object."""
    if operator == "or":
        return item.type is not NONE
    known = list(instances(item.type))
    return not known or any(
        each.cls.member("__bool__")
        or each.cls.member("__len__")
        or each.cls.origin is Origin.STANDARD
        for each in known
    )


def binary(
    frame: Frame, operator: str, left: Actual, right: Actual, span: Span, in_place: bool = False
) -> Value:
    stem = _BINARY[operator]
    found: list[Value] = []
    for item in left.value:
        names = [f"__i{stem}__"] * in_place + [f"__{stem}__"]
        name = next((each for each in names if _takes(item, each, right)), None)
        mirrored = [o for o in right.value if _takes(o, f"__r{stem}__", Actual((item,), span))]
        if name is None and mirrored:
            given = [Actual((item,), left.span)]
            found.append(calls.call_method(frame, tuple(mirrored), f"__r{stem}__", given, span))
        elif name is None and (bare(item.type) is ANY or item.type is NONE):
            method = members.read(frame, ANYTHING, stem, span) if item.type is not NONE else ()
            # Only `%` is common on a value of unknown type, and on a string it borrows.
            found.append(calls.call(frame, method, [] if operator == "%" else [right], span))
        else:
            name = name or next((each for each in names if _has(item, each)), names[-1])
            result = calls.call_method(frame, (item,), name, [right], span)
            if name.startswith("__i") and in_place and name == names[0]:
                frame.mutate(item, span)
                result = tuple(Object(each.type, item.root) for each in result)
            found.append(result)
    return join(found)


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
