"""Calling each kind of value."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.flow import closures, constructors, intrinsics, lending, qualifying, results, returning
from ogpy.flow.closures import Closure
from ogpy.flow.events import Invocation
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.resolving import resolve
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.graph.nodes import Level
from ogpy.model.confinement import own_scopes
from ogpy.model.facts import Root, Source
from ogpy.model.immutable import replace
from ogpy.model.labels import inherit, labels_of, stepped
from ogpy.model.places import Span
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NONE,
    ClassObject,
    Definition,
    Function,
    Trait,
    Type,
    Variable,
    bare,
    instances,
)
from ogpy.model.ways import Way


def call(
    frame: Frame, callee: Value, arguments: Sequence[Actual], span: Span, is_deferred: bool
) -> Value:
    found = []
    #: Unknown callees from one place all do the same with the arguments.
    sources: set[Root | None] = set()
    for each in callee:

        def plain(given: Sequence[Actual], function: Object = each) -> Value:
            return _call(frame, function, given, span, is_deferred, sources)

        if frame.is_qualified and arguments and _is_qualify(frame, each):
            found.append(qualifying.qualify(frame, arguments, span))
            continue
        special = intrinsics.evaluate(frame, each, arguments, span, plain)
        found.append(plain(arguments) if special is None else special)
    return join(found)


def _call(
    frame: Frame,
    callee: Object,
    arguments: Sequence[Actual],
    span: Span,
    is_deferred: bool,
    sources: set[Root | None],
) -> Value:
    type_ = bare(callee.type)
    if isinstance(type_, Variable) and isinstance(type_.bound, Function | ClassObject):
        callee = replace(callee, type=inherit(callee.type, type_.bound))
        type_ = bare(callee.type)
    if isinstance(type_, ClassObject) and (made := list(instances(type_.item))):
        return join(constructors.construct(frame, callee, each, arguments, span) for each in made)
    if labels_of(callee.type):
        frame.emit(Invocation(callee.type, frame.place(span)))
    through = _callback(callee)
    if isinstance(type_, Function):
        closure = type_.closure
        if isinstance(closure, Closure) and closure.body.level is Level.LAMBDA:
            return closures.call_lambda(frame, closure, arguments)
        found = resolve(frame, _named(frame, type_, callee.root), callee, arguments, span)
        found.is_deferred = is_deferred
        if found.definition is None and found.closure is None:
            found.is_unknown = bool(through or callee.maker)
            found.way, found.through = Way.CALLBACK if through else found.way, through
        if frame.is_qualified:
            qualifying.admit(found)
        passed = frame.noting(lambda: lending.pass_arguments(found))
        given = (each for each in own_scopes(callee.type) if each.is_held)
        result = returning.holding(results.result(found), [*found.held, *given])
        return qualifying.called(found, result, passed) if frame.is_qualified else result
    if any(each.cls.member("__call__") for each in instances(type_)):
        method = frame.read((callee,), "__call__", span)
        # A `__call__` that is itself a callable object could go on for ever.
        method = join((e,) if isinstance(e.type, Function) else ANYTHING for e in method)
        method = (
            tuple(replace(each, type=_unnamed(each.type)) for each in method) if through else method
        )
        return frame.call(method, arguments, span, is_deferred)
    if type_ is NONE:
        return ()
    is_first = through not in sources
    sources.add(through)
    for each in arguments if is_first else ():
        how = How(Way.CALLBACK if through else Way.ARGUMENT, each.span, through)
        move(frame, each.value, frame.program.unknown_slot, how)
    made_by = type_.item if isinstance(type_, ClassObject) else ANY
    result = value_of(stepped(callee.type, Hop(By.CALL), made_by))
    return qualifying.taken_from((callee,), result) if frame.is_qualified else result


def _is_qualify(frame: Frame, callee: Object) -> bool:
    module, _, name = intrinsics.name_of(callee.type).rpartition(".")
    return name == "qualify" and module in frame.program.markers


def _callback(callee: Object) -> Root | None:
    """The parameter, the field or the variable that a function came from."""
    held = Source.PARAMETER, Source.OWN_FIELD, Source.OTHER_FIELD, Source.GLOBAL
    return callee.root if callee.root.source in held else None


def _named(frame: Frame, function: Function, root: Root) -> Function:
    """A variable that holds a function, as `random.choice` does, may have a stub."""
    module, _, name = root.name.rpartition(".")
    is_variable = root.source is Source.GLOBAL and function.definition is None
    if is_variable and frame.context.stubs.named(module, name):
        return replace(function, definition=Definition(module, name))
    return function


def _unnamed(method: Type) -> Type:
    """The `__call__` of a protocol says nothing of the code that will run."""
    if isinstance(method, Function) and method.definition and (cls := method.definition.cls):
        return replace(method, definition=None) if Trait.PROTOCOL in cls.traits else method
    return method
