"""`def` and `class` statements: their headers, their decorators, and what they override."""

from __future__ import annotations

from ogpy.flow import closures, overriding, settings
from ogpy.flow.events import Confining, Decoration, Specialisation
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.values import ANYTHING, Actual, Object, Value, value_of
from ogpy.graph import nodes
from ogpy.graph.nodes import Level
from ogpy.model import code
from ogpy.model.facts import ClassFact, Written
from ogpy.model.generics import substitute
from ogpy.model.immutable import replace
from ogpy.model.places import Origin
from ogpy.model.types import ANY, Class, ClassObject, Function, Instance, Signature, Type
from ogpy.model.ways import Way


def function(frame: Frame, node: nodes.Define) -> Value:
    written, inner, around = node.written, node.inner, frame.setting
    if inner and inner.level is Level.LAMBDA:
        return closures.of_lambda(frame, node, inner)
    if inner and not frame.setting_of(inner).definition:
        _declare(frame, node, frame.setting_of(inner).signature)
        return _decorated(frame, node, closures.of_function(frame, node, inner))
    if frame.is_marked:
        definition = settings.definition_of(written, around)
        signature = settings.signature_of(frame.context, around.names, definition, written)
        _declare(frame, node, signature)
        _register(frame, node, Function((signature,), definition))
        member = around.cls.own_member(written.name) if around.cls else None
        if member and frame.is_checking:
            overriding.check_member(frame, member, node.span)
    return ()


def _declare(frame: Frame, node: nodes.Define, signature: Signature) -> None:
    """What a `def` statement itself evaluates: its annotations, defaults and decorators."""
    written, around = node.written, frame.setting
    if frame.is_checking and frame.is_marked:
        names = around.names.with_parameters(written.type_parameters)
        frame.setting = replace(around, names=names, symbol=f"{around.symbol}.{written.name}")
        for annotation in (*(each.annotation for each in written.formals), written.returns):
            frame.annotation(annotation)
        frame.setting = around
    given = iter(node.inputs[len(written.decorators) :])
    for formal, parameter in zip(written.formals, signature.parameters, strict=False):
        default = next(given) if formal.default else None
        if (
            default
            and formal.default
            and (frame.is_qualified or type(default) is not nodes.Constant)
        ):
            # One default object serves every call, so it is never fresh.
            shared = tuple(Object(each.type, parts=each.parts) for each in frame.value(default))
            slot = substitute(parameter.type, around.bindings)
            move(frame, shared, slot, How(Way.DEFAULT, formal.default.span))
    for decorator in node.inputs[: len(written.decorators)]:
        frame.value(decorator)


def _opaque(frame: Frame, node: nodes.Define) -> list[tuple[code.Expression, nodes.Node]]:
    """The decorators that may change what a function does, nearest first."""
    pairs = list(zip(node.written.decorators, node.inputs, strict=False))[::-1]
    return [
        each for each in pairs if not frame.context.is_transparent(frame.setting.names, each[0])
    ]


def _decorate(
    frame: Frame, given: Type, shown: Type, written: code.Expression, decorator: nodes.Node
) -> None:
    symbol = frame.setting.names.symbol(code.head_of(written))
    # One that cannot be found has been reported as such, and the standard ones only wrap.
    if symbol and frame.program.origin(symbol.module) is Origin.STANDARD:
        return
    known, span = tuple(e for e in frame.value(decorator) if e.type is not ANY), frame.node.span
    _, events = frame.aside(lambda: frame.call(known, [Actual(value_of(given), span)], span))
    frame.emit(Decoration(given, shown, written, frame.place(span), events))


def _register(frame: Frame, node: nodes.Define, function: Function) -> None:
    """A decorator gets the function itself, and may keep one that gives too much."""
    cls, name = frame.setting.cls, node.written.name
    named = cls.own_member(name) if cls else frame.program.lookup(frame.module, name)
    shown = named.type if named else function
    for written, decorator in _opaque(frame, node) if frame.is_marked_in(function) else ():
        _decorate(frame, function, shown, written, decorator)
    overriding.check_registered(frame, node.written, function)


def _decorated(frame: Frame, node: nodes.Define, value: Value) -> Value:
    for written, decorator in _opaque(frame, node):
        value = frame.call(frame.value(decorator), [Actual(value, node.span)], written.span)
    return value


def cls(frame: Frame, node: nodes.DefineClass) -> Value:
    written, around = node.written, frame.setting
    found = settings.class_of(frame.program, written, node.body, around)
    if found is None:
        return ANYTHING
    if frame.is_checking:
        names = replace(around.names, cls=found.path).with_parameters(written.type_parameters)
        frame.setting = replace(around, names=names, symbol=f"{around.symbol}.{written.name}")
        stated = map(around.names.type, written.bases) if found.keys else found.bases
        bases = [each for each in stated if isinstance(each, Instance)]
        frame.emit(ClassFact(found, frame.place(node.span), bases))
        if frame.is_marked:
            _check_header(frame, node, found)
            frame.setting = replace(frame.setting, cls=found)
            overriding.check_class(frame, written, found)
        frame.setting = around
    return value_of(ClassObject(Instance(found)))


def _check_header(frame: Frame, node: nodes.DefineClass, found: Class) -> None:
    written, names = node.written, frame.setting.names
    for base in written.bases:
        if names.special(base) not in ("Generic", "Protocol"):
            frame.annotation(base)
    for each, source in zip((*written.decorators, *written.keywords), node.inputs, strict=True):
        if frame.program.marker(names.symbol(code.head_of(each))) != "confined":
            callee = frame.value(source)
            # A decorator gets the class itself. One that cannot be found has been reported as such.
            known = tuple(o for o in callee if isinstance(o.type, Function) and o.type.definition)
            made = ClassObject(Instance(found))
            if each in written.decorators and found.confined and not known:
                _decorate(frame, made, made, each, source)
            elif each in written.decorators and found.confined:
                given = Actual(value_of(made), each.span)
                frame.call(known, [given], each.span)
        elif isinstance(each, code.Call) and each.arguments:
            owner = names.type(each.arguments[0].value)
            frame.emit(Confining(Written(owner, frame.place(each.span), True)))
    frame.emit(Specialisation(found.instance, found.mro[1:], frame.place(node.span)))
