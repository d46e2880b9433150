"""Expressions and declarations, shared by the three calculi. Equality ignores positions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ._fold import fold, walk
from ._results import Calculus, Position
from ._types import NOWHERE, ClassType, Type, TypeVariable


@dataclass(frozen=True)
class Var:
    name: str
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Get:
    receiver: Expr
    name: str
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Call:
    receiver: Expr
    name: str
    type_args: tuple[Type, ...]
    args: tuple[Expr, ...]
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class New:
    type: ClassType
    args: tuple[Expr, ...]
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Cast:
    type: ClassType
    operand: Expr
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, eq=False)
class Value:
    """A finished object. It is a leaf: a frame that holds it does not hold its fields."""

    type: ClassType
    fields: tuple[Value, ...] = field(repr=False)
    serial: int
    at: Position = NOWHERE


Expr = Var | Get | Call | New | Cast | Value
SELF = Var("this")


@dataclass(frozen=True)
class Binding:
    """A field or a parameter."""

    type: Type
    name: str
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class TypeParameter:
    name: str
    bound: ClassType
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Method:
    name: str
    type_params: tuple[TypeParameter, ...]
    params: tuple[Binding, ...]
    result: Type
    body: Expr
    anonymous: bool = False
    at: Position = field(default=NOWHERE, compare=False)

    @property
    def signature_types(self) -> tuple[Type, ...]:
        bounds = (param.bound for param in self.type_params)
        return (*bounds, *(param.type for param in self.params), self.result)


@dataclass(frozen=True)
class Constructor:
    params: tuple[Binding, ...]
    super_args: tuple[str, ...]
    assignments: tuple[tuple[str, str], ...]
    at: Position = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Class:
    name: str
    type_params: tuple[TypeParameter, ...]
    base: ClassType
    fields: tuple[Binding, ...] = ()
    methods: tuple[Method, ...] = ()
    confined: bool = False
    constructor: Constructor | None = None
    at: Position = field(default=NOWHERE, compare=False)

    @property
    def self_type(self) -> ClassType:
        return ClassType(self.name, tuple(TypeVariable(p.name) for p in self.type_params))


@dataclass(frozen=True)
class Tree:
    """A whole program."""

    calculus: Calculus
    classes: tuple[Class, ...]
    main: Expr | None = None


def parts(expr: Expr) -> tuple[Expr, ...]:
    """The immediate subexpressions, in the order of evaluation."""
    match expr:
        case Get():
            return (expr.receiver,)
        case Call():
            return (expr.receiver, *expr.args)
        case New():
            return expr.args
        case Cast():
            return (expr.operand,)
    return ()


def with_parts(expr: Expr, new: tuple[Expr, ...]) -> Expr:
    match expr:
        case Get():
            return Get(new[0], expr.name, expr.at)
        case Call():
            return Call(new[0], expr.name, expr.type_args, new[1:], expr.at)
        case New():
            return New(expr.type, new, expr.at)
        case Cast():
            return Cast(expr.type, new[0], expr.at)
    return expr


def map_types(root: Expr, change: Callable[[Type], Type]) -> Expr:
    """Change every type written in an expression. A class type must stay a class type."""

    def rebuild(expr: Expr, new: tuple[Expr, ...]) -> Expr:
        if isinstance(expr, Call):
            return Call(new[0], expr.name, tuple(map(change, expr.type_args)), new[1:], expr.at)
        if isinstance(expr, New | Cast):
            type_ = change(expr.type)
            assert isinstance(type_, ClassType)
            if isinstance(expr, New):
                return New(type_, new, expr.at)
            return Cast(type_, new[0], expr.at)
        return with_parts(expr, new)

    return fold(root, parts, rebuild)


def types_written_at(expr: Expr) -> tuple[Type, ...]:
    if isinstance(expr, New | Cast):
        return (expr.type,)
    return expr.type_args if isinstance(expr, Call) else ()


def types_in_expression(root: Expr) -> Iterator[Type]:
    for expr in walk(root, parts):
        yield from types_written_at(expr)


def types_in_class(cls: Class) -> Iterator[Type]:
    yield from (param.bound for param in cls.type_params)
    yield cls.base
    yield from (binding.type for binding in cls.fields)
    if cls.constructor:
        yield from (param.type for param in cls.constructor.params)
    for method in cls.methods:
        yield from method.signature_types
        yield from types_in_expression(method.body)
