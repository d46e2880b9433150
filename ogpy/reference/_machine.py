"""The small-step, call-by-value machine with a stack of frames (ConfinedFGJ figure 14).

It assumes nothing about typing, so that it can run a program that the rules reject.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ._fold import fold
from ._printer import show
from ._results import Position, Status
from ._syntax import SELF, Call, Cast, Expr, Get, New, Value, Var, map_types, parts, with_parts
from ._table import Found, Table
from ._types import THIS, ClassType, Type, substitute


@dataclass(frozen=True)
class Activation:
    """The `v m` of a frame, with what the call gave for the method's type parameters."""

    receiver: Value
    callee: Found
    type_args: tuple[Type, ...]

    @property
    def name(self) -> str:
        return f"{self.callee.definer.name}.{self.callee.method.name}"

    @property
    def this_owner(self) -> ClassType:
        return ClassType(THIS.name, instance=self.receiver.serial)


@dataclass(frozen=True, eq=False)
class Frame:
    """The top of a stack. The last expression is the bottom frame, which has no activation."""

    expr: Expr
    activation: Activation | None = None
    caller: Frame | None = field(default=None, repr=False)
    depth: int = 0

    @property
    def is_final(self) -> bool:
        return self.caller is None and isinstance(self.expr, Value)


@dataclass(frozen=True)
class Reduction:
    rule: str
    frame: Frame
    at: Position


class Halt(Exception):
    """No rule applies, although the program has not finished."""

    def __init__(self, message: str, at: Position, status: Status = Status.STUCK) -> None:
        super().__init__(message)
        self.at = at
        self.status = status


Hole = list[tuple[Expr, int]]


def focus(expr: Expr) -> tuple[Hole, Expr]:
    """Split an expression into its evaluation context and its redex."""
    hole: Hole = []
    while True:
        below = parts(expr)
        index = next((i for i, part in enumerate(below) if not isinstance(part, Value)), None)
        if index is None:
            return hole, expr
        hole.append((expr, index))
        expr = below[index]


def _plug(hole: Hole, expr: Expr) -> Expr:
    for parent, index in reversed(hole):
        below = parts(parent)
        expr = with_parts(parent, (*below[:index], expr, *below[index + 1 :]))
    return expr


def step(table: Table, frame: Frame, serial: int) -> Reduction:
    """Reduce a stack that is not final. An object made in this step gets the number `serial`."""
    if isinstance(frame.expr, Value):
        assert frame.caller
        hole, call = focus(frame.caller.expr)
        return Reduction("GR-Ret", replace(frame.caller, expr=_plug(hole, frame.expr)), call.at)
    hole, redex = focus(frame.expr)
    values = tuple(part for part in parts(redex) if isinstance(part, Value))
    match redex:
        case Call():
            return _invoke(table, frame, redex, values[0], values[1:])
        case Get():
            rule, result = "GR-Field", _select(table, redex, values[0])
        case Cast():
            rule, result = "GR-Cast", _cast(table, redex, values[0])
        case New():
            rule, result = "GR-New", _construct(table, redex, values, serial)
        case _:
            raise Halt(f"`{show(redex)}` is undefined", redex.at)
    return Reduction(rule, replace(frame, expr=_plug(hole, result)), redex.at)


def _select(table: Table, redex: Get, receiver: Value) -> Value:
    for field_, value in zip(table.fields(receiver.type), receiver.fields, strict=True):
        if field_.name == redex.name:
            return value
    raise Halt(f"`{show(receiver.type)}` has no field `{redex.name}`", redex.at)


def _cast(table: Table, redex: Cast, value: Value) -> Value:
    if not table.is_subtype(value.type, redex.type, {}):
        message = f"a `{show(value.type)}` is not a `{show(redex.type)}`"
        raise Halt(message, redex.at, Status.CAST_FAILED)
    return value


def _construct(table: Table, redex: New, values: tuple[Value, ...], serial: int) -> Value:
    """The paper has no such step, but its section 5.1 needs objects told apart from `new`."""
    wanted = len(table.fields(redex.type))
    if wanted != len(values):
        message = f"`new {redex.type.name}` takes {wanted} argument(s), not {len(values)}"
        raise Halt(message, redex.at)
    return Value(redex.type, values, serial, redex.at)


def _invoke(
    table: Table, frame: Frame, redex: Call, receiver: Value, args: tuple[Value, ...]
) -> Reduction:
    callee = table.method(receiver.type, redex.name)
    if callee is None:
        raise Halt(f"`{show(receiver.type)}` has no method `{redex.name}`", redex.at)
    method = callee.method
    if (len(method.type_params), len(method.params)) != (len(redex.type_args), len(args)):
        raise Halt(f"`{redex.name}` is called with the wrong number of arguments", redex.at)
    activation = Activation(receiver, callee, redex.type_args)
    types = callee.substitution(redex.type_args) | {THIS.name: activation.this_owner}
    values = {param.name: arg for param, arg in zip(method.params, args, strict=True)}
    values[SELF.name] = receiver

    def fill(expr: Expr, below: tuple[Expr, ...]) -> Expr:
        return values.get(expr.name, expr) if isinstance(expr, Var) else with_parts(expr, below)

    body = fold(map_types(method.body, lambda type_: substitute(type_, types)), parts, fill)
    return Reduction("GR-Invk", Frame(body, activation, frame, frame.depth + 1), method.at)
