"""Lambdas and nested functions as values."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.flow.binding import bind
from ogpy.flow.events import Called, Uncalled
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, join, type_of, value_of
from ogpy.graph import nodes
from ogpy.graph.nodes import Body, Level, Node
from ogpy.model import code
from ogpy.model.bounds import joined
from ogpy.model.confinement import losses, noted, reachable_scopes
from ogpy.model.facts import UNKNOWN, Source
from ogpy.model.generics import substitute
from ogpy.model.immutable import replace
from ogpy.model.interning import Interned, intern, interned
from ogpy.model.places import Place
from ogpy.model.program import Program
from ogpy.model.scopes import LOANS
from ogpy.model.types import (
    ANY,
    Function,
    Instance,
    Owned,
    OwnerType,
    Parameter,
    Passing,
    Signature,
    Type,
    Widening,
    arms,
    union,
)
from ogpy.model.ways import Way


@interned
class Closure(Interned):
    body: Body
    #: For a lambda: its defaults, and the locals of the lambdas around it.
    bound: tuple[tuple[Node, Value], ...] = ()

    def __new__(cls, body: Body, bound: tuple[tuple[Node, Value], ...]) -> Closure:
        return intern(cls, (body, bound), [item.type for _, value in bound for item in value])


def collected(program: Program, passing: Passing, type_: Type) -> Type:
    """What a parameter holds, given each of its arguments."""
    if passing is Passing.STAR:
        return program.builtin("tuple", type_)
    if passing is Passing.DOUBLE_STAR:
        return program.builtin("dict", program.builtin("str"), type_)
    return type_


def of_lambda(frame: Frame, node: nodes.Define, body: Body) -> Value:
    defaulted = [each for each in body.parameters if each.formal.default]
    bound = [(each, frame.value(each)) for each in body.captured if _is_in_lambda(each)]
    bound += zip(defaulted, map(frame.value, node.inputs), strict=True)
    closure = Closure(body, tuple(bound))
    result, events = frame.aside(lambda: _run(frame, closure, []))
    frame.emit(Uncalled(body, events))
    formals = node.written.formals
    parameters = tuple(Parameter(e.name, e.passing, ANY, e.default is not None) for e in formals)
    signature = Signature(parameters, type_of(result))
    return value_of(Function((signature,), captured=_captured(frame, node, body), closure=closure))


def _is_in_lambda(node: Node) -> bool:
    return node.body.level is Level.LAMBDA


def call_lambda(frame: Frame, closure: Closure, arguments: Sequence[Actual]) -> Value:
    """A lambda has no annotations: its parameters are whatever it is given."""
    frame.emit(Called(closure.body))
    return _run(frame, closure, arguments)


def _run(frame: Frame, closure: Closure, arguments: Sequence[Actual]) -> Value:
    body, given = closure.body, dict(closure.bound)
    formals = [Parameter(e.formal.name, e.formal.passing, ANY, True) for e in body.parameters]
    pairs, _ = bind(formals, arguments)
    for node, formal in zip(body.parameters, formals, strict=True):
        value = join(arguments[n].value for n, each in pairs if each is formal)
        frame.use([type_of(value)], node.span, "receives")
        unknown = ANY if arguments else frame.setting_of(body).given[node.position]
        value = value or given.get(node) or value_of(unknown)
        if formal.passing in (Passing.STAR, Passing.DOUBLE_STAR):
            value = value_of(collected(frame.program, formal.passing, type_of(value)))
        given[node] = tuple(
            e if e.root.source is Source.SELF else Object(e.type, UNKNOWN) for e in value
        )
    return frame.run_lambda(body, given)


def of_function(frame: Frame, node: nodes.Define, body: Body) -> Value:
    setting = frame.setting_of(body)
    signature = setting.signature
    if is_revealing(frame, body):
        exits = [(each, frame.value(each.inputs[0])) for each in body.exits]
        slots = setting.returns, setting.yields
        where = Place(frame.module, setting.symbol, node.span)
        shown = revealed_result(frame.program, node.written, signature.result, slots, exits, where)
        signature = replace(signature, result=shown)
    made = Function((signature,), captured=_captured(frame, node, body), closure=Closure(body))
    return value_of(substitute(made, frame.setting.bindings))


def is_revealing(frame: Frame, body: Body) -> bool:
    """Whether a nested function is used, and by code that is told what it really returns."""
    if not frame.is_marked or body.outer is None or body.outer.level is not Level.FUNCTION:
        return False
    return body.level is Level.FUNCTION and bool(frame.graph.users(frame.graph.definer(body)))


def revealed_result(
    program: Program,
    written: code.Def,
    declared: Type,
    slots: tuple[Type, Type],
    exits: Sequence[tuple[nodes.Leave, Value]],
    where: Place,
) -> Type:
    """A function's declared result, with the objects whose scopes that hides."""
    hidden: dict[Way, list[Type]] = {Way.RETURN: [], Way.YIELD: []}
    for node, value in exits:
        slot = slots[node.way is Way.YIELD]
        widening = Widening(where._replace(span=node.span), node.way, slot)
        for item in value:
            if lost := [each for each in losses(item.type, slot) if each.scope.kind not in LOANS]:
                hidden[node.way].append(noted(item.type, lost, widening))
    returned, yielded = (joined(arms(union(each))) for each in hidden.values())
    if not any(hidden.values()):
        return declared
    if written.is_generator:
        kind = "typing.AsyncGenerator" if written.is_async else "typing.Generator"
        return union(
            [declared, program.builtin(kind, *(yielded, ANY, returned)[: 3 - written.is_async])]
        )
    if written.is_async and isinstance(declared, Instance) and len(declared.args) == 3:
        return replace(declared, args=(*declared.args[:2], union([declared.args[2], returned])))
    return union([declared, returned])


def _captured(frame: Frame, node: nodes.Define, body: Body) -> tuple[Type, ...]:
    """A closure may use what is confined, but it outlives a call that only borrows."""
    defaults = node.inputs[len(node.written.decorators) :]
    used = (each for each in (*body.captured, *defaults) if each is not node)
    found = (
        Owned(ANY, OwnerType(each.scope), each.mark, each.subject)
        for source in (used if frame.is_marked else ())
        for item in frame.value(source)
        for each in reachable_scopes(item.type)
        if each.scope.kind in LOANS
    )
    return tuple(dict.fromkeys(found))
