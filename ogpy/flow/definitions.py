"""`def`, `class` and the statements that define types."""

from __future__ import annotations

from dataclasses import replace

from ogpy.declarations.annotations import ANY_PARAMETERS, BORROWED
from ogpy.flow import calls, constructors, expressions, functions, members, moves, statements
from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.values import ANYTHING, Actual, Object, Value, value_of
from ogpy.model import code
from ogpy.model.confinement import is_borrowed, losses, own_scopes, reachable_scopes
from ogpy.model.facts import UNKNOWN, ClassFact, Flow, Root, Source, Way, Written
from ogpy.model.generics import member_type, signatures_of, substitute
from ogpy.model.index import is_overload, key_of
from ogpy.model.matching import matches, result_of
from ogpy.model.places import Origin, Span
from ogpy.model.program import Sort, Symbol
from ogpy.model.scopes import Kind, is_inside
from ogpy.model.types import (
    ANY,
    Class,
    ClassObject,
    Definition,
    Function,
    Instance,
    Member,
    OwnerType,
    Role,
    Signature,
    Type,
    Variable,
    owned,
)


def _path(frame: Frame, name: str) -> str:
    return f"{frame.cls.path}.{name}" if frame.cls else name


def function(frame: Frame, node: code.Def) -> None:
    analysis = frame.analysis
    if frame.function:
        made = functions.close_over(frame, node, is_lambda=False)
        functions.declare(frame, node, made.signatures[0])
        frame.bind(node.name, _decorated(frame, node, value_of(made)))
        return
    definition = Definition(frame.module, _path(frame, key_of(node)), frame.cls)
    if analysis.is_marked:
        signature = analysis.signature(frame.names, definition, node)
        functions.declare(frame, node, signature)
        _register(frame, node, Function((signature,), definition))
    is_relevant = not analysis.relevance or analysis.relevance.of_function(definition, node)
    if is_relevant and not is_overload(node):
        analysis.run(definition, node, frame.purpose, around=frame)
    if frame.cls and analysis.is_marked and (member := frame.cls.own_member(node.name)):
        check_override(frame, member, node.span)


def _register(frame: Frame, node: code.Def, function: Function) -> None:
    """The nearest decorator gets the function itself, and may keep one that gives too much."""
    decorators = [d for d in node.decorators if not frame.analysis.is_transparent(frame.names, d)]
    if not decorators or not reachable_scopes(function):
        return
    origin = frame.analysis.program.origin
    # One that cannot be found has been reported as such, and the standard ones only wrap.
    symbol = frame.names.symbol(code.head_of(decorators[-1]))
    if not symbol or origin(symbol.module) is not Origin.STANDARD:
        callee = expressions.evaluate(frame, decorators[-1])
        for each in callee:
            if each.type is not ANY and not _only_wraps(frame, each, function, node.span):
                calls.call(frame, (each,), [Actual(value_of(function), node.span)], node.span)
        frame.is_live = True


def _only_wraps(frame: Frame, decorator: Object, function: Function, span: Span) -> bool:
    """Whether the function goes only into a wrapper, whose callers see the same signature."""
    if not isinstance(decorator.type, Function):
        return False
    call = calls.resolve(frame, decorator.type, decorator, [Actual(value_of(function), span)], span)
    result = call.signature.result
    if result is not ANY and not isinstance(result, Variable):
        return False
    opaque = moves.as_lent(Function((Signature(ANY_PARAMETERS, ANY),)))
    call.bindings.update(dict.fromkeys(call.signature.variables, opaque))
    return frame.analysis.probes.argument(call, 0, opaque, may_return=True) is None


def _decorated(frame: Frame, node: code.Def, value: Value) -> Value:
    for decorator in reversed(node.decorators):
        if not frame.analysis.is_transparent(frame.names, decorator):
            callee = expressions.evaluate(frame, decorator)
            value = calls.call(frame, callee, [Actual(value, node.span)], decorator.span)
    return value


def check_override(frame: Frame, member: Member, span: Span) -> None:
    """Whoever calls the base's method gets the override's result."""
    cls = frame.cls
    if cls is None or frame.facts is None or member.name in ("__init__", "__new__"):
        return
    own = member_type(cls.instance, cls.instance, member)
    for base in cls.mro[1:]:
        hidden = base.own_member(member.name)
        if hidden is None or hidden.cls is member.cls or hidden.role is Role.CLASS:
            continue
        # A base that no caller can see this object as is no way out.
        as_base = losses(cls.instance, member_type(cls.instance, cls.instance, _self_of(hidden)))
        if any(each.scope.kind is not Kind.CANDIDATE for each in as_base):
            continue
        theirs = member_type(cls.instance, cls.instance, hidden)
        if isinstance(own, Function) and isinstance(theirs, Function):
            _check_parameters(frame, own, theirs, span)
        given = substitute(_result(own, member), _renaming(own, theirs))
        slot = _result(theirs, hidden)
        if lost := losses(given, slot):
            name = f"{base.name}.{member.name}"
            place = frame.place(span)._replace(symbol=f"{cls.name}.{member.name}")
            frame.record(Flow(given, slot, Way.OVERRIDE, place, UNKNOWN, tuple(lost), callee=name))
            return


def _check_parameters(frame: Frame, own: Function, theirs: Function, span: Span) -> None:
    """An override gets what the base's callers pass, whatever it declares."""
    mine, base = signatures_of(own)[0], signatures_of(theirs)[0]
    given = [each.type for each in base.parameters]
    if own.definition is None or not any(map(reachable_scopes, given)):
        return
    frame.use(given, span, "receives", [each.type for each in mine.parameters])
    if all(is_inside(frame.place(span), c.scope) for each in given for c in reachable_scopes(each)):
        moves.adapted(frame, Object(members.exact(own), Root(Source.SELF)), base, span)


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


def cls(frame: Frame, node: code.ClassDef) -> None:
    program = frame.analysis.program
    is_local = frame.function is not None
    found = program.cls(
        frame.module, f"{node.name}@{node.span.line}" if is_local else _path(frame, node.name)
    )
    if is_local:
        frame.bind(node.name, value_of(ClassObject(Instance(found))) if found else ANYTHING)
        if found:
            symbol = Symbol(found.module, found.path, Sort.CLASS, ClassObject(Instance(found)))
            frame.names = frame.names.with_symbol(node.name, symbol)
    if frame.purpose is Purpose.DERIVE:
        return
    names = replace(frame.names, cls=found.path if found else "").with_parameters(
        node.type_parameters
    )
    outer = frame if is_local else frame.outer
    symbol_name = f"{frame.symbol}.{node.name}"
    inner = Frame(frame.analysis, frame.purpose, names, symbol_name, found, None, outer)
    if found is None:
        # With no class to look members up in, its methods are just nested functions.
        for method in (s for s in code.statements(node.body) if isinstance(s, code.Def)):
            functions.close_over(frame, method, is_lambda=False)
        return
    if frame.facts:
        written = map(frame.names.type, node.bases) if found.keys else found.bases
        bases = [each for each in written if isinstance(each, Instance)]
        frame.facts.classes.append(ClassFact(found, inner.place(node.span), bases))
        _check_header(replace(inner, cls=frame.cls), node, found)
    statements.run(inner, node.body)
    functions.finish(inner)
    if frame.analysis.is_marked:
        _check_inherited(inner, node, found)


def _check_header(frame: Frame, node: code.ClassDef, found: Class) -> None:
    if not frame.analysis.is_marked:
        return
    for base in node.bases:
        if frame.names.special(base) not in ("Generic", "Protocol"):
            frame.annotation(base)
    for each in (*node.keywords, *node.decorators):
        if frame.analysis.program.marker(frame.names.symbol(code.head_of(each))) != "confined":
            callee = expressions.evaluate(frame, each)
            # A decorator gets the class itself. One that cannot be found has been reported as such.
            known = tuple(o for o in callee if isinstance(o.type, Function) and o.type.definition)
            if each in node.decorators and found.confined:
                calls.call(
                    frame,
                    known,
                    [Actual(value_of(ClassObject(Instance(found))), each.span)],
                    each.span,
                )
        elif isinstance(each, code.Call) and each.arguments and frame.facts:
            frame.facts.confinings.append(
                Written(frame.names.type(each.arguments[0].value), frame.place(each.span), True)
            )
    constructors.check_generic(frame, found.instance, found.mro[1:], node.span)


def _check_inherited(frame: Frame, node: code.ClassDef, found: Class) -> None:
    """Fields can override too, and so can a method that comes from another base."""
    for statement in code.statements(node.body):
        for target in statement.targets if isinstance(statement, code.Assign) else ():
            member = found.own_member(target.name) if isinstance(target, code.Name) else None
            if member and not member.is_inferred:
                check_override(frame, member, target.span)
    bases = [base for base in found.mro[1:] if base.origin is not Origin.STANDARD]
    for base in bases if len(found.bases) > 1 else ():
        for name in base.own_names():
            chosen, hidden = found.member(name), base.own_member(name)
            if chosen and hidden and chosen.cls is not found and base not in chosen.cls.mro:
                _check_mixed_in(frame, found, chosen, hidden, node.span)


def _check_mixed_in(frame: Frame, found: Class, chosen: Member, hidden: Member, span: Span) -> None:
    """A call that was approved for `hidden` will run `chosen`, on an object of this class."""
    if chosen.role is not Role.METHOD or not isinstance(hidden.type, Function):
        return
    first = hidden.type.signatures[0].parameters[:1]
    is_promised = any(is_borrowed(each.type) for each in first)
    if chosen.name != "__init__" and (is_promised or own_scopes(hidden.cls.instance)):
        receiver = (
            owned(found.instance, BORROWED, subject="self") if is_promised else found.instance
        )
        method = member_type(receiver, found.instance, chosen)
        if isinstance(method, Function) and method.definition:
            calls.call(frame, value_of(members.exact(method)), [], span)
            frame.is_live = True


def alias(frame: Frame, node: code.Alias) -> None:
    names = frame.names.with_parameters(node.type_parameters)
    replace(frame, names=names).annotation(node.value, is_alias=True)


def is_type_definition(frame: Frame, node: code.Assign) -> bool:
    """Whether an assignment makes an alias, a type variable or a class, and so moves nothing."""
    target = node.targets[0]
    if frame.function or not isinstance(target, code.Name):
        return False
    symbol = frame.analysis.program.lookup(frame.module, _path(frame, target.name))
    if symbol and symbol.sort is Sort.ALIAS and not _is_owner_alias(frame, node.value):
        frame.annotation(node.value, is_alias=True)
    return symbol is not None and symbol.sort in (Sort.ALIAS, Sort.TYPE_VARIABLE, Sort.CLASS)


def _is_owner_alias(frame: Frame, value: code.Expression | None) -> bool:
    return isinstance(frame.names.type(value), OwnerType)
