"""FGJ's typing, on which both calculi rest.

Typing an expression gives a derivation that records each use of subtyping. The confinement
rules are then further premises on that derivation.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ._fold import fold, walk
from ._printer import show, show_constructor
from ._results import Calculus, Position, Violation
from ._syntax import (
    SELF,
    Binding,
    Call,
    Cast,
    Class,
    Constructor,
    Expr,
    Get,
    Method,
    New,
    TypeParameter,
    Value,
    Var,
    parts,
)
from ._table import Bounds, Found, Table, bound, bounds_of
from ._types import ClassType, Substitution, Type, TypeVariable, arguments, substitute


@dataclass(frozen=True)
class Context:
    """The table with Δ and Γ. `cls` is None for the last expression, which is in no class."""

    table: Table
    cls: Class | None = None
    bounds: Bounds = field(default_factory=dict)
    variables: Mapping[str, Type] = field(default_factory=dict)

    @classmethod
    def inside(cls, table: Table, declared: Class, method: Method | None = None) -> Context:
        bounds = bounds_of(declared.type_params)
        variables: dict[str, Type] = {SELF.name: declared.self_type}
        if method:
            bounds |= bounds_of(method.type_params)
            variables |= {param.name: param.type for param in method.params}
        return cls(table, declared, bounds, variables)

    def is_subtype(self, sub: Type, sup: Type) -> bool:
        return self.table.is_subtype(sub, sup, self.bounds)


@dataclass(frozen=True)
class Typed:
    """A derivation of `expr : type`. `flows` pairs a part with the type that it must have."""

    expr: Expr
    type: Type
    rule: str
    parts: tuple[Typed, ...] = ()
    flows: tuple[tuple[Typed, Type], ...] = ()
    callee: Found | None = None

    def walk(self) -> Iterator[Typed]:
        return walk(self, lambda typed: typed.parts)


class IllTyped(Exception):
    """FGJ has no derivation, so there is nothing for a confinement rule to look at."""

    def __init__(self, rule: str, premise: str, message: str, at: Position) -> None:
        super().__init__(message)
        self.violation = Violation(rule, "FGJ", premise, message, at)


def require_well_formed(context: Context, root: Type) -> None:
    for type_ in walk(root, arguments):
        if isinstance(type_, ClassType) and type_.args:
            params = context.table.classes[type_.name].type_params
            _require_bounds(context, "WF-Class", params, context.table.arguments_of(type_))


def _require_bounds(
    context: Context, rule: str, params: Sequence[TypeParameter], substitution: Substitution
) -> None:
    for param in params:
        arg, limit = substitution[param.name], substitute(param.bound, substitution)
        if not context.is_subtype(arg, limit):
            message = f"`{show(arg)}` is outside the bound of `{param.name}`"
            raise IllTyped(rule, f"{show(arg)} <: {show(limit)}", message, arg.at)


def type_expression(context: Context, root: Expr) -> Typed:
    def derive(expr: Expr, below: tuple[Typed, ...]) -> Typed:
        match expr:
            case Var():
                return _variable(context, expr)
            case Get():
                return _field(context, expr, below[0])
            case Call():
                return _invocation(context, expr, below)
            case New():
                return _creation(context, expr, below)
            case Cast():
                return _cast(context, expr, below[0])
            case Value():
                return Typed(expr, expr.type, "GT-New")

    return fold(root, parts, derive)


def _variable(context: Context, expr: Var) -> Typed:
    if expr.name not in context.variables:
        raise IllTyped("GT-Var", f"{expr.name} in scope", f"`{expr.name}` is undefined", expr.at)
    return Typed(expr, context.variables[expr.name], "GT-Var")


def _field(context: Context, expr: Get, receiver: Typed) -> Typed:
    holder = bound(receiver.type, context.bounds)
    type_ = context.table.field_type(holder, expr.name)
    if type_ is None:
        message = f"`{show(holder)}` has no field `{expr.name}`"
        raise IllTyped("GT-Field", f"{expr.name} in fields({show(holder)})", message, expr.at)
    return Typed(expr, type_, "GT-Field", (receiver,))


def _invocation(context: Context, expr: Call, below: tuple[Typed, ...]) -> Typed:
    holder = bound(below[0].type, context.bounds)
    callee = context.table.method(holder, expr.name)
    if callee is None:
        message = f"`{show(holder)}` has no method `{expr.name}`"
        raise IllTyped("GT-Invk", f"mtype({expr.name}, {show(holder)})", message, expr.at)
    method = callee.method
    _require_count("GT-Invk", "type argument", len(method.type_params), len(expr.type_args), expr)
    for type_arg in expr.type_args:
        require_well_formed(context, type_arg)
    substitution = callee.substitution(expr.type_args)
    _require_bounds(context, "GT-Invk", method.type_params, substitution)
    slots = [substitute(param.type, substitution) for param in method.params]
    flows = _arguments(context, "GT-Invk", expr, below[1:], slots)
    return Typed(expr, substitute(method.result, substitution), "GT-Invk", below, flows, callee)


def _creation(context: Context, expr: New, below: tuple[Typed, ...]) -> Typed:
    require_well_formed(context, expr.type)
    slots = [binding.type for binding in context.table.fields(expr.type)]
    flows = _arguments(context, "GT-New", expr, below, slots)
    return Typed(expr, expr.type, "GT-New", below, flows)


def _require_count(rule: str, noun: str, wanted: int, given: int, expr: Call | New) -> None:
    if wanted != given:
        name = expr.name if isinstance(expr, Call) else f"new {expr.type.name}"
        message = f"`{name}` takes {wanted} {noun}(s), not {given}"
        raise IllTyped(rule, f"one {noun} for each parameter", message, expr.at)


def _arguments(
    context: Context, rule: str, expr: Call | New, args: Sequence[Typed], slots: Sequence[Type]
) -> tuple[tuple[Typed, Type], ...]:
    _require_count(rule, "argument", len(slots), len(args), expr)
    flows = tuple(zip(args, slots, strict=True))
    for arg, slot in flows:
        _require_subtype(context, rule, arg, slot)
    return flows


def _require_subtype(context: Context, rule: str, typed: Typed, slot: Type) -> None:
    if not context.is_subtype(typed.type, slot):
        given, wanted = show(typed.type), show(slot)
        message = f"`{given}` is not a subtype of `{wanted}`"
        raise IllTyped(rule, f"{given} <: {wanted}", message, typed.expr.at)


def _cast(context: Context, expr: Cast, operand: Typed) -> Typed:
    table, target = context.table, expr.type
    require_well_formed(context, target)
    if table.calculus is Calculus.CONFINED_FGJ or context.is_subtype(operand.type, target):
        _require_subtype(context, "GT-UCast", operand, target)
        return Typed(expr, target, "GT-UCast", (operand,), ((operand, target),))
    source = bound(operand.type, context.bounds)
    if context.is_subtype(target, source):
        if not _determines(table, source.name, target.name):
            message = f"`{show(source)}` does not determine the arguments of `{show(target)}`"
            raise IllTyped("GT-DCast", f"dcast({target.name}, {source.name})", message, expr.at)
        return Typed(expr, target, "GT-DCast", (operand,))
    if table.is_subclass(source.name, target.name) or table.is_subclass(target.name, source.name):
        message = f"`{show(source)}` and `{show(target)}` disagree on their type arguments"
        raise IllTyped("GT-SCast", "the classes are unrelated", message, expr.at)
    return Typed(expr, target, "GT-SCast", (operand,))


def _determines(table: Table, source: str, target: str) -> bool:
    """`dcast`: from the target up to the source, each class hands its base all its variables."""
    while target != source:
        cls = table.classes[target]
        if cls.base.variables != cls.self_type.variables:
            return False
        target = cls.base.name
    return True


def cast_warnings(root: Typed) -> Iterator[Violation]:
    for typed in root.walk():
        if typed.rule == "GT-SCast":
            message = f"no `{show(typed.parts[0].type)}` is a `{show(typed.type)}`"
            yield Violation("GT-SCast", "FGJ", "the classes are related", message, typed.expr.at)


def type_method(context: Context, cls: Class, method: Method) -> Typed:
    """GT-Method. Returns the derivation of the body."""
    for type_ in method.signature_types:
        require_well_formed(context, type_)
    if overridden := context.table.method(cls.base, method.name):
        _require_override(context, method, overridden)
    body = type_expression(context, method.body)
    _require_subtype(context, "GT-Method", body, method.result)
    return body


def _require_override(context: Context, method: Method, overridden: Found) -> None:
    def fail(what: str) -> IllTyped:
        premise = f"override({method.name}, {show(overridden.definer)})"
        message = f"`{method.name}` changes the {what} that it has in `{overridden.definer.name}`"
        return IllTyped("GT-Method", premise, message, method.at)

    old = overridden.method
    if len(old.type_params) != len(method.type_params):
        raise fail("type parameters")
    renaming = overridden.substitution([TypeVariable(p.name) for p in method.type_params])
    *inputs, result = (substitute(type_, renaming) for type_ in old.signature_types)
    if tuple(inputs) != method.signature_types[:-1]:
        raise fail("bounds or parameter types")
    may_narrow = context.table.calculus is not Calculus.CONFINED_FGJ
    if method.result != result and not (may_narrow and context.is_subtype(method.result, result)):
        raise fail("result type")


def require_class(context: Context, cls: Class) -> None:
    """GT-Class, but for the methods."""
    for type_ in (*context.bounds.values(), cls.base, *(binding.type for binding in cls.fields)):
        require_well_formed(context, type_)
    canonical = _canonical_constructor(context.table.fields(cls.base), cls.fields)
    if cls.constructor and cls.constructor != canonical:
        premise = f"K = {show_constructor(cls.name, canonical)}"
        message = "the constructor must take every field in order, the inherited ones first"
        raise IllTyped("GT-Class", premise, message, cls.constructor.at)


def _canonical_constructor(inherited: Sequence[Binding], own: Sequence[Binding]) -> Constructor:
    return Constructor(
        (*inherited, *own),
        tuple(binding.name for binding in inherited),
        tuple((binding.name, binding.name) for binding in own),
    )
