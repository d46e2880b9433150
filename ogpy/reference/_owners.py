"""What FGJ+c adds to FGJ: Potanin, Noble, Clarke and Biddle, figure 2 and section 6.1."""

from collections.abc import Iterable, Iterator

from ._fgj import Context, Typed
from ._printer import show
from ._results import Position, Violation
from ._syntax import SELF, Call, Cast, Class, Get, Method, New, TypeParameter, Var, types_written_at
from ._table import bound
from ._types import COBJECT, THIS, WORLD, ClassType, Type, TypeVariable, package_of

_TERM_RULES = {Var: "V-Var", Get: "V-Field", Call: "V-Invk", New: "V-New", Cast: "V-Cast"}


def check_class(context: Context, cls: Class) -> Iterator[Violation]:
    rule = "FGJ+c-Class"
    last = cls.type_params[-1] if cls.type_params else None
    if last is None or not context.table.is_owner_class(last.bound.name):
        message = f"the last type parameter of `{cls.name}` must be bounded by an owner class"
        yield Violation(rule, "owner-parameter", "Owner <: Domain", message, cls.at)
    elif not _has_owner(context, cls.base):
        yield _ownerless(rule, cls.base, cls.base.at)
    elif cls.base.args[-1:] != (TypeVariable(last.name),):
        message = f"`{cls.name}` must pass `{last.name}` on as the owner of `{show(cls.base)}`"
        yield Violation(rule, "subclassing", f"N = C'<..., {last.name}>", message, cls.base.at)
    yield from _visible_bounds(context, rule, cls.type_params)
    yield from _nameable(context, rule, cls.base)
    for type_ in (*context.bounds.values(), cls.base):
        # A supertype is seen by every holder of the object, who would read `This` as its own.
        if THIS.name in type_.mentions:
            message = "`This` may stand only in the members of a class"
            yield Violation(rule, "This", "This not in the class header", message, type_.at)
    for field in cls.fields:
        yield from _visible_as_written(context, rule, field.type)


def check_method(context: Context, cls: Class, method: Method, body: Typed) -> Iterator[Violation]:
    rule = "FGJ+c-Method"
    yield from _visible_bounds(context, rule, method.type_params)
    for type_ in (*(param.type for param in method.params), method.result):
        yield from _visible_as_written(context, rule, type_)
    yield from check_expression(context, body)


def check_expression(context: Context, root: Typed) -> Iterator[Violation]:
    for typed in root.walk():
        expr, rule = typed.expr, _TERM_RULES[type(typed.expr)]
        if isinstance(expr, New | Cast):
            yield from _visible_as_written(context, rule, expr.type)
        else:
            yield from _visible(context, rule, typed.type, expr.at)
            for type_arg in types_written_at(expr):
                yield from _nameable(context, rule, type_arg)
        yield from _ownership(context, typed)


def _has_owner(context: Context, type_: Type) -> bool:
    """FGJ+c-Type. That the owner lies below `World` follows from `CObject`'s bound."""
    return context.table.is_subclass(bound(type_, context.bounds).name, COBJECT)


def _ownerless(rule: str, type_: Type, at: Position) -> Violation:
    message = f"`{show(type_)}` has no owner: it must be a `CObject` that takes one"
    return Violation(rule, "owner-parameter", f"{show(type_)} OK+c", message, at)


def _sees_owner(context: Context, owner: str) -> bool:
    """V-Owner. The last expression belongs to no package, and may start any of them."""
    if context.cls is None:
        return owner != THIS.name
    return owner in (WORLD.name, THIS.name, package_of(context.cls.name))


def _viewer(context: Context) -> str:
    return context.cls.name if context.cls else "the last expression"


def _visible(context: Context, rule: str, type_: Type, at: Position) -> Iterator[Violation]:
    """V-Type."""
    args = bound(type_, context.bounds).args
    if not args or not _has_owner(context, type_):
        yield _ownerless(rule, type_, at)
    elif not _sees_owner(context, owner := bound(args[-1], context.bounds).name):
        premise = f"visible({show(type_)}, {_viewer(context)})"
        message = f"`{show(type_)}` is owned by `{owner}` but used in `{_viewer(context)}`"
        yield Violation(rule, "visibility", premise, message, at)


def _nameable(context: Context, rule: str, type_: Type) -> Iterator[Violation]:
    """Section 3.2: an owner class is written only in its own package.

    Figure 2 tests the last argument alone, which lets any package instantiate its own generic
    code with another package's owner.
    """
    for name in sorted(type_.mentions):
        if context.table.is_owner_class(name) and not _sees_owner(context, name):
            premise = f"visibleowner({name}, {_viewer(context)})"
            message = f"`{_viewer(context)}` may not name the owner `{name}`"
            yield Violation(rule, "owner-naming", premise, message, type_.at)


def _visible_as_written(context: Context, rule: str, type_: Type) -> Iterator[Violation]:
    # One cause gives one violation: a hidden last argument is figure 2's own business.
    yield from list(_visible(context, rule, type_, type_.at)) or _nameable(context, rule, type_)


def _visible_bounds(
    context: Context, rule: str, params: Iterable[TypeParameter]
) -> Iterator[Violation]:
    for param in params:
        name = param.bound.name
        if not context.table.is_owner_class(name):
            yield from _visible_as_written(context, rule, param.bound)
        elif not _sees_owner(context, name):
            premise = f"visibleowner({name}, {_viewer(context)})"
            message = f"`{_viewer(context)}` may not use the owner `{name}` as a bound"
            yield Violation(rule, "visibility", premise, message, param.bound.at)


def _ownership(context: Context, typed: Typed) -> Iterator[Violation]:
    """Section 6.1, printed for calls only. Fields and constructors need it just as much."""
    expr, table = typed.expr, context.table
    types: list[Type | None]
    if isinstance(expr, New):
        member = f"new {expr.type.name}"
        types = [field.type for field in table.fields(_generic(context, expr.type))]
    elif not isinstance(expr, Get | Call) or expr.receiver == SELF:
        return
    elif callee := typed.callee:
        member, types = expr.name, list(callee.method.signature_types)
        used = frozenset[str]().union(*(type_.variables for type_ in callee.method.signature_types))
        types += [arg for name, arg in callee.class_arguments.items() if name in used]
    else:
        member = expr.name
        types = [table.field_type(_generic(context, typed.parts[0].type), expr.name)]
    if any(type_ and THIS.name in type_.mentions for type_ in types):
        message = f"the type of `{member}` mentions `This`, so only `this` can reach it"
        yield Violation("Ownership", "This", "the receiver is this", message, expr.at)


def _generic(context: Context, type_: Type) -> ClassType:
    return context.table.classes[bound(type_, context.bounds).name].self_type
