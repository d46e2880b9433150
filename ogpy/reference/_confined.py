"""What ConfinedFGJ adds to FGJ: Zhao, Palsberg and Vitek, figures 9 and 15 to 17."""

from collections.abc import Iterable, Iterator

from ._fgj import Context, Typed
from ._printer import show
from ._results import Position, Violation
from ._syntax import SELF, Class, Get, Method
from ._table import Table
from ._types import ClassType, Type, package_of


def conf_pack(table: Table, type_: Type) -> frozenset[str]:
    """The packages to which a type is confined, by its class or by any argument."""
    return frozenset(package_of(name) for name in type_.mentions if table.classes[name].confined)


def packages_seen_by(table: Table, viewer: ClassType) -> frozenset[str]:
    """`visible(T, viewer)` holds if `conf_pack(T)` lies within these."""
    return frozenset({package_of(viewer.name)}).union(*(conf_pack(table, a) for a in viewer.args))


def check_class(context: Context, cls: Class) -> Iterator[Violation]:
    yield from _visible(context, "GT-Class", cls.base, cls.base.at)
    if package_of(cls.name) in conf_pack(context.table, cls.base) and not cls.confined:
        message = f"`{cls.name}` extends the confined `{show(cls.base)}` but is not `conf`"
        yield Violation("GT-Class", "C4", f"conf({cls.name})", message, cls.at)


def check_method(context: Context, cls: Class, method: Method, body: Typed) -> Iterator[Violation]:
    yield from check_expression(context, body)
    yield from safe_subtyping(context.table, "GT-Method", body.type, method.result, body.expr.at)
    for typed in body.walk():
        yield from _visible(context, "GT-Method", typed.type, typed.expr.at)
    overridden = context.table.method(cls.base, method.name)
    if overridden and overridden.method.anonymous and not method.anonymous:
        message = f"`{method.name}` is `anon` in `{overridden.definer.name}` but not here"
        yield Violation("GT-Method", "C6", f"anon({method.name}, {cls.name})", message, method.at)
    if method.anonymous:
        for use in _revealing_uses_of_this(body):
            message = (
                f"the anonymous `{method.name}` may use `this` only to select a field "
                "or to call an anonymous method"
            )
            yield Violation("GT-Method", "A1", f"anon(e, {cls.name})", message, use.expr.at)


def check_expression(context: Context, root: Typed) -> Iterator[Violation]:
    """The premises of GT-Invk, GT-New and GT-UCast that FGJ lacks."""
    table = context.table
    for typed in root.walk():
        for source, slot in typed.flows:
            yield from safe_subtyping(table, typed.rule, source.type, slot, source.expr.at)
        if typed.callee and not typed.callee.method.anonymous:
            name, definer = typed.callee.method.name, typed.callee.definer
            receiver = typed.parts[0].type
            premise = f"{show(receiver)} <= {show(definer)} or anon({name}, {show(definer)})"
            for constraint, loss in _losses(table, receiver, definer, "C3", "C8"):
                message = f"`{name}` is not anonymous, and {loss}"
                yield Violation("GT-Invk", constraint, premise, message, typed.expr.at)


def safe_subtyping(
    table: Table, rule: str, source: Type, slot: Type, at: Position
) -> Iterator[Violation]:
    """The premises of `source <= slot` besides `source <: slot`."""
    for constraint, loss in _losses(table, source, slot, "C5", "C7"):
        yield Violation(rule, constraint, f"{show(source)} <= {show(slot)}", loss, at)


def _losses(
    table: Table, source: Type, slot: Type, for_packages: str, for_variables: str
) -> Iterator[tuple[str, str]]:
    def widening() -> str:
        return f"widening `{show(source)}` to `{show(slot)}`"

    if lost := conf_pack(table, source) - conf_pack(table, slot):
        yield for_packages, f"{widening()} forgets that it is confined to {_names(lost)}"
    if changed := source.variables ^ slot.variables:
        yield for_variables, f"{widening()} changes its type variables ({_names(changed)})"


def _visible(context: Context, rule: str, type_: Type, at: Position) -> Iterator[Violation]:
    assert context.cls
    viewer = context.cls.self_type
    if hidden := conf_pack(context.table, type_) - packages_seen_by(context.table, viewer):
        message = f"`{show(type_)}` is confined to {_names(hidden)} but used in `{viewer.name}`"
        yield Violation(rule, "visibility", f"visible({show(type_)}, {show(viewer)})", message, at)


def _revealing_uses_of_this(body: Typed) -> Iterator[Typed]:
    if body.expr == SELF:
        yield body
    for typed in body.walk():
        discreet = isinstance(typed.expr, Get) or (typed.callee and typed.callee.method.anonymous)
        exposed = typed.parts[1:] if discreet else typed.parts
        yield from (part for part in exposed if part.expr == SELF)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in sorted(names))
