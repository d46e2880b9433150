"""Whoever calls a base's member gets the override's result, and gives it the arguments."""

from __future__ import annotations

from ogpy.declarations.annotations import BORROWED
from ogpy.flow import members
from ogpy.flow.frame import Frame
from ogpy.flow.moves import adapted
from ogpy.flow.values import Object, value_of
from ogpy.model import code
from ogpy.model.confinement import is_borrowed, losses, own_scopes, reachable_scopes
from ogpy.model.facts import UNKNOWN, Flow, Root, Source
from ogpy.model.generics import member_type, signatures_of, substitute
from ogpy.model.immutable import replace
from ogpy.model.index import has_decorator
from ogpy.model.matching import matches, result_of
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import Kind, is_inside
from ogpy.model.types import ANY, Class, Function, Member, Role, Type, Variable, owned
from ogpy.model.ways import Way


def check_member(frame: Frame, member: Member, span: Span) -> None:
    cls = frame.setting.cls
    if cls is None or member.name in ("__init__", "__new__"):
        return
    bases = (base.own_member(member.name) for base in cls.mro[1:])
    for hidden in (e for e in bases if e and e.cls is not member.cls and e.role is not Role.CLASS):
        # A base that no caller can see this object as is no way out.
        as_base = losses(cls.instance, member_type(cls.instance, cls.instance, _self_of(hidden)))
        is_seen = all(each.scope.kind is Kind.CANDIDATE for each in as_base)
        if is_seen and _check_override(frame, cls, member, hidden, span):
            return


def _check_override(frame: Frame, cls: Class, member: Member, hidden: Member, span: Span) -> bool:
    own, theirs = (member_type(cls.instance, cls.instance, each) for each in (member, hidden))
    if isinstance(own, Function) and isinstance(theirs, Function):
        _check_parameters(frame, own, theirs, span)
    given = substitute(_result(own, member), _renaming(own, theirs))
    name, symbol = f"{hidden.cls.name}.{member.name}", f"{cls.name}.{member.name}"
    return _check_result(frame, given, _result(theirs, hidden), name, symbol, span)


def _check_result(
    frame: Frame, given: Type, slot: Type, name: str, symbol: str, span: Span
) -> bool:
    if lost := losses(given, slot):
        place = frame.place(span)._replace(symbol=symbol)
        frame.emit(Flow(given, slot, Way.OVERRIDE, place, UNKNOWN, tuple(lost), callee=name))
    return bool(lost)


def _check_parameters(frame: Frame, own: Function, theirs: Function, span: Span) -> None:
    """An override gets what the base's callers pass, whatever it declares."""
    mine, base = signatures_of(own)[0], signatures_of(theirs)[0]
    given = [each.type for each in base.parameters]
    if own.definition is None or not any(map(reachable_scopes, given)):
        return
    frame.use(given, span, "receives", [each.type for each in mine.parameters])
    if all(is_inside(frame.place(span), c.scope) for each in given for c in reachable_scopes(each)):
        adapted(frame, Object(members.exact(own), Root(Source.SELF)), base, span)


def _renaming(own: Type, theirs: Type) -> dict[Variable, Type]:
    """What an override's type variables stand for, when it is called as the base's method."""
    if not isinstance(own, Function) or not isinstance(theirs, Function):
        return {}
    mine, base = signatures_of(own)[0], signatures_of(theirs)[0]
    pairs = [(a.type, b.type) for a, b in zip(mine.parameters, base.parameters, strict=False)]
    found = (each for pair in [*pairs, (mine.result, base.result)] for each in matches(*pair))
    renamed = [m for m in found if m.variable in mine.variables and m.type in base.variables]
    return {each.variable: each.type for each in reversed(renamed)}


def _self_of(member: Member) -> Member:
    return replace(member, role=Role.FIELD, type=member.cls.instance)


def _result(type_: Type, member: Member) -> Type:
    is_method = member.role not in (Role.FIELD, Role.PROPERTY)
    return (result_of(type_) or ANY) if is_method else type_


def check_registered(frame: Frame, written: code.Def, function: Function) -> None:
    """An implementation of a `singledispatch` function overrides that."""
    setting = frame.setting
    for decorator in map(code.head_of, written.decorators):
        is_registering = isinstance(decorator, code.Attribute) and decorator.name == "register"
        path = code.dotted(decorator.value) if isinstance(decorator, code.Attribute) else None
        member = setting.cls.member(path) if setting.cls and path else None
        symbol = frame.program.resolve(frame.module, path) if path and not member else None
        base = member.type if member else symbol.type if symbol else None
        if not is_registering or not isinstance(base, Function) or not base.definition:
            continue
        node = frame.context.code_of(base.definition)
        if node and has_decorator(node, "singledispatch", "singledispatchmethod"):
            given, slot = (each.signatures[0].result for each in (function, base))
            symbol_name = f"{setting.symbol}.{written.name}"
            _check_result(frame, given, slot, base.definition.name, symbol_name, written.span)


def check_class(frame: Frame, written: code.ClassDef, cls: Class) -> None:
    """Fields can override too, and so can a member that comes from another base."""
    index = frame.context.source_of(cls.module)
    for name in cls.own_names() if index and len(cls.mro) > 2 else ():
        member = cls.own_member(name)
        is_field = member and member.role is Role.FIELD
        for store in index.stores(cls.path, name)[:1] if index and is_field else ():
            if member and (store.annotation or not member.is_inferred):
                check_member(frame, member, store.span)
    bases = [base for base in cls.mro[1:] if base.origin is not Origin.STANDARD]
    for base in bases if len(cls.bases) > 1 else ():
        for name in base.own_names():
            chosen, hidden = cls.member(name), base.own_member(name)
            if chosen and hidden and chosen.cls is not cls and base not in chosen.cls.mro:
                _check_mixed_in(frame, cls, chosen, hidden, written.span)


def _check_mixed_in(frame: Frame, cls: Class, chosen: Member, hidden: Member, span: Span) -> None:
    """A call that was approved for `hidden` will run `chosen`, on an object of this class."""
    if chosen.role is hidden.role is Role.FIELD:
        _check_override(frame, cls, chosen, hidden, span)
        _check_override(frame, cls, hidden, chosen, span)
    if chosen.role is not Role.METHOD or not isinstance(hidden.type, Function):
        return
    first = hidden.type.signatures[0].parameters[:1]
    is_promised = any(is_borrowed(each.type) for each in first)
    if chosen.name != "__init__" and (is_promised or own_scopes(hidden.cls.instance)):
        receiver = owned(cls.instance, BORROWED, subject="self") if is_promised else cls.instance
        method = member_type(receiver, cls.instance, chosen)
        if isinstance(method, Function) and method.definition:
            frame.call(value_of(members.exact(method)), [], span)
