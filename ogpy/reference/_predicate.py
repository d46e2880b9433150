"""The run-time confinement predicate, for one frame.

Each function returns what is wrong, or None. With `objects_only`, a frame is blamed only for an
object that it holds now, and not for an expression that would give it one.
"""

from collections.abc import Iterator

from ._confined import conf_pack, packages_seen_by
from ._fold import fold, walk
from ._machine import Activation, Frame
from ._printer import show
from ._results import Calculus
from ._syntax import Call, Cast, Expr, Get, New, Value, parts, types_written_at
from ._table import Table
from ._types import THIS, WORLD, ClassType, Type, package_of, substitute


def breach(table: Table, frame: Frame, objects_only: bool = False) -> str | None:
    if frame.activation is None or table.calculus is Calculus.FGJ:
        return None
    find = _hidden_by_conf if table.calculus is Calculus.CONFINED_FGJ else _hidden_by_owner
    # An object in hand explains a breach better than a type does.
    hidden = sorted(
        find(table, frame.activation, frame.expr), key=lambda item: not isinstance(item[0], Value)
    )
    for expr, type_, scopes in hidden:
        name, where = frame.activation.name, ", ".join(f"`{scope}`" for scope in sorted(scopes))
        if isinstance(expr, Value):
            return f"`{name}` holds a `{show(type_)}`, which is confined to {where}"
        if not objects_only:
            return f"`{name}` is to evaluate `{show(expr)}`, with a type confined to {where}"
    return None


_Hidden = tuple[Expr, Type, frozenset[str]]


def _hidden_by_conf(table: Table, activation: Activation, root: Expr) -> list[_Hidden]:
    """Figure 18.

    An object counts as confined wherever one of its supertypes is. C4 makes that the same as the
    figure's `confPack`; without C4 it is what shows an instance of a confined class getting out.
    """
    seen = packages_seen_by(table, activation.callee.definer)
    hidden: list[_Hidden] = []

    def note(expr: Expr, type_: ClassType | None) -> None:
        if type_ is not None:
            scopes = frozenset[str]().union(*(conf_pack(table, t) for t in table.supertypes(type_)))
            if scopes - seen:
                hidden.append((expr, type_, scopes - seen))

    def visit(expr: Expr, types: tuple[ClassType | None, ...]) -> ClassType | None:
        for index, (part, type_) in enumerate(zip(parts(expr), types, strict=True)):
            is_receiver = index == 0 and isinstance(expr, Get | Call)
            if not (is_receiver and isinstance(part, Value) and type_ == activation.receiver.type):
                note(part, type_)
        return _type_of(table, expr, types)

    note(root, fold(root, parts, visit))
    return hidden


def _type_of(table: Table, expr: Expr, below: tuple[ClassType | None, ...]) -> ClassType | None:
    """The type of a closed expression, whether or not its premises hold."""
    if isinstance(expr, Value | New | Cast):
        return expr.type
    type_ = None
    if isinstance(expr, Get) and below[0]:
        type_ = table.field_type(below[0], expr.name)
    elif isinstance(expr, Call) and below[0] and (callee := table.method(below[0], expr.name)):
        type_ = substitute(callee.method.result, callee.class_arguments)
    return type_ if isinstance(type_, ClassType) else None


def _hidden_by_owner(table: Table, activation: Activation, root: Expr) -> list[_Hidden]:
    """The invariant of FGJ+c's section 4.3.

    A frame also sees the owners in its type arguments. That is safe only if no frame can hand
    on an owner that it does not see itself, so the types that a frame writes are tested too.
    """
    definer = activation.callee.definer
    seen = {WORLD.name, package_of(definer.name), activation.this_owner.label}
    seen.update(*(arg.mentions for arg in (*definer.args, *activation.type_args)))

    def unseen(names: Iterator[str]) -> frozenset[str]:
        return frozenset(name for name in names if name not in seen and _is_owner(table, name))

    hidden: list[_Hidden] = []
    for expr in walk(root, parts):
        if isinstance(expr, Value):
            owners = (sup.args[-1] for sup in table.supertypes(expr.type) if sup.args)
            if scopes := unseen(owner.label for owner in owners if isinstance(owner, ClassType)):
                hidden.append((expr, expr.type, scopes))
        for type_ in types_written_at(expr):
            if scopes := unseen(iter(type_.mentions)):
                hidden.append((expr, type_, scopes))
    return hidden


def _is_owner(table: Table, label: str) -> bool:
    return label.startswith(f"{THIS.name}#") or table.is_owner_class(label)
