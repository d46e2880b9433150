"""Running the body of a function, a lambda or a class."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ogpy.flow import expressions, moves, statements
from ogpy.flow.binding import bind
from ogpy.flow.frame import Closure, Frame, Purpose
from ogpy.flow.values import ANYTHING, Actual, Value, fresh, join, type_of, value_of
from ogpy.model import code
from ogpy.model.confinement import is_borrowed, reachable_scopes
from ogpy.model.facts import Root, Source, Way
from ogpy.model.generics import substitute
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    ANY,
    NOTHING,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Parameter,
    Passing,
    Signature,
    Type,
    arms,
    bare,
    is_object,
    union,
)

_GENERATORS = (
    "Generator",
    "Iterator",
    "Iterable",
    "AsyncGenerator",
    "AsyncIterator",
    "AsyncIterable",
)


def run(frame: Frame, signature: Signature, given: Mapping[str, Type], has_self: bool) -> Frame:
    """Follow a function's body. `given` replaces the declared types of some parameters."""
    node = frame.function
    assert node is not None
    for n, (formal, parameter) in enumerate(zip(node.formals, signature.parameters, strict=False)):
        declared = substitute(parameter.type, frame.bindings)
        type_ = _collected(frame, formal.passing, given.get(formal.name, declared))
        if type_ is ANY and isinstance(formal.default, code.Display | code.DictDisplay):
            # With no annotation, `rows=[]` is all that says what `rows` is.
            kind = formal.default.kind if isinstance(formal.default, code.Display) else "dict"
            type_ = union([ANY, frame.analysis.program.builtin(kind)])
        root = Root(Source.SELF if has_self and n == 0 else Source.PARAMETER, formal.name)
        if formal.passing in (Passing.STAR, Passing.DOUBLE_STAR):
            root = fresh(formal.span, is_copy=True)
            frame.pinned.add(root)
            frame.collected[root] = formal.name
        elif formal.annotation:
            # The promise to borrow is about the argument, and not about what replaces it.
            is_lent = is_borrowed(declared)
            frame.declared[formal.name] = union(map(bare, arms(declared))) if is_lent else declared
        frame.bind(formal.name, value_of(type_, root))
    _set_slots(frame, node, substitute(signature.result, frame.bindings))
    statements.run(frame, node.body)
    finish(frame)
    return frame


def _collected(frame: Frame, passing: Passing, type_: Type) -> Type:
    program = frame.analysis.program
    if passing is Passing.STAR:
        return program.builtin("tuple", type_)
    if passing is Passing.DOUBLE_STAR:
        return program.builtin("dict", program.builtin("str"), type_)
    return type_


def _set_slots(frame: Frame, node: code.Def, result: Type) -> None:
    if result is NOTHING:
        frame.returns = frame.yields = NOTHING
    elif not node.is_generator:
        is_wrapped = node.is_async and isinstance(result, Instance) and len(result.args) == 3
        frame.returns = result.args[2] if is_wrapped and isinstance(result, Instance) else result
    for arm in map(bare, arms(result)) if node.is_generator else ():
        if isinstance(arm, Instance) and arm.cls.path in _GENERATORS:
            frame.yields, frame.receives, frame.returns = (*arm.args, ANY, ANY)[:3]
        elif is_object(arm):
            frame.yields = arm


def finish(frame: Frame) -> None:
    """Follow the closures last, since they see every value that a local ever has."""
    if frame.purpose is Purpose.DERIVE:
        return
    frame.locals, frame.is_live = dict(frame.ever), True
    for closure in list(frame.closures.values()):
        if closure.is_lambda:
            if not closure.is_seen:
                run_lambda(frame, closure, [])
        else:
            run(inner_frame(closure, frame.purpose), frame.names.signature(closure.node), {}, False)


def inner_frame(closure: Closure, purpose: Purpose) -> Frame:
    outer = closure.frame
    return Frame(
        outer.analysis,
        purpose,
        outer.names.with_parameters(closure.node.type_parameters),
        outer.symbol if closure.is_lambda else f"{outer.symbol}.{closure.node.name}",
        outer.cls,
        closure.node,
        outer,
        outer.bindings,
    )


def run_lambda(caller: Frame, closure: Closure, arguments: Sequence[Actual]) -> Value:
    """A lambda has no annotations: its parameters are whatever it is given."""
    analysis, node = caller.analysis, closure.node
    if node in analysis.running:
        return ANYTHING
    frame = inner_frame(closure, caller.purpose)
    closure.is_seen |= caller.purpose is closure.frame.purpose
    parameters = [Parameter(each.name, each.passing, ANY, True) for each in node.formals]
    pairs, _ = bind(parameters, arguments)
    for formal in node.formals:
        value = join(arguments[n].value for n, each in pairs if each.name == formal.name)
        frame.use([type_of(value)], node.span, "receives")
        if not value and formal.default:
            value = expressions.evaluate(closure.frame, formal.default)
        collected = _collected(frame, formal.passing, type_of(value or ANYTHING))
        frame.bind(formal.name, value_of(collected, Root(Source.UNKNOWN)))
    frame.returns = frame.yields = NOTHING
    analysis.running.add(node)
    try:
        body = [each.value for each in node.body if isinstance(each, code.Return) and each.value]
        result = join(expressions.evaluate(frame, each) for each in body)
        finish(frame)
    finally:
        analysis.running.discard(node)
    return result


def close_over(frame: Frame, node: code.Def, is_lambda: bool) -> Function:
    """The value of a lambda or of a nested `def`."""
    closure = frame.closures.setdefault(node, Closure(node, frame, is_lambda))
    signature = frame.names.signature(node)
    if is_lambda:
        quiet = replace(frame, purpose=Purpose.DERIVE)
        signature = replace(signature, result=type_of(run_lambda(quiet, closure, [])))
    function = Function((signature,), captured=_captured(frame, node), closure=closure)
    found = substitute(function, frame.bindings)
    assert isinstance(found, Function)
    return found


def _captured(frame: Frame, node: code.Def) -> tuple[Type, ...]:
    """A closure may use what is confined, but it outlives a call that only borrows."""
    if not frame.analysis.is_marked:
        return ()
    found: list[Type] = []
    own = {each.name for each in node.formals}
    defaults = [each.default for each in node.formals if each.default]
    used = {n.name for n in code.descendants(node.body) if isinstance(n, code.Name)} - own
    used |= {n.name for n in code.descendants(defaults) if isinstance(n, code.Name)}
    for name in sorted(used):
        for item in expressions.local(frame, name) or ():
            for each in reachable_scopes(item.type):
                if each.mark is Mark.TRACED or each.scope.kind is Kind.BORROWED:
                    found.append(Owned(ANY, OwnerType(each.scope), each.mark, each.subject))
    return tuple(dict.fromkeys(found))


def declare(frame: Frame, node: code.Def, signature: Signature) -> None:
    """What a `def` statement itself evaluates: its annotations, defaults and decorators."""
    inner = replace(frame, names=frame.names.with_parameters(node.type_parameters))
    if frame.facts:
        inner.symbol = f"{frame.symbol}.{node.name}"
        for written in (*(each.annotation for each in node.formals), node.returns):
            inner.annotation(written)
    for formal, parameter in zip(node.formals, signature.parameters, strict=False):
        if formal.default and not _is_placeholder(formal.default):
            value = expressions.evaluate(frame, formal.default, parameter.type)
            # One default object serves every call, so it is never fresh.
            shared = tuple(replace(each, root=Root(Source.UNKNOWN)) for each in value)
            moves.move(frame, shared, parameter.type, moves.Move(Way.DEFAULT, formal.default.span))
    for decorator in node.decorators:
        expressions.evaluate(frame, decorator)


def _is_placeholder(default: code.Expression) -> bool:
    return isinstance(default, code.Constant)
