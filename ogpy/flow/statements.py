"""Statements, with locals followed through every branch and loop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ogpy.flow import (
    calls,
    containers,
    definitions,
    expressions,
    implicit,
    members,
    moves,
    operators,
    records,
    targets,
)
from ogpy.flow.frame import Frame, Locals, merge
from ogpy.flow.narrowing import assume, classes_in
from ogpy.flow.values import ANYTHING, Actual, Object, Value, fresh, join, value_of
from ogpy.model import code
from ogpy.model.facts import Flow, Way
from ogpy.model.program import Sort
from ogpy.model.types import ANY, ClassObject, Instance, Type, arms, instances, union

#: A loop is followed until its locals stop changing. `x = [x]` never stops.
_ROUNDS = 5
#: A local that holds the value of `a.x = b.y = ...`, so that the first store settles it.
_ASSIGNED = "="


def run(frame: Frame, block: code.Block) -> None:
    for statement in block:
        if not frame.is_live and frame.function:
            return
        relevance = None if frame.function else frame.analysis.relevance
        if relevance is None or relevance.of_statement(statement, frame.names.cls):
            _RULES[type(statement)](frame, statement)


def _branch(frame: Frame, start: Locals, *steps: Callable[[], object]) -> list[Locals]:
    """Follow one path, and give the locals at its end if it gets there."""
    frame.locals, frame.is_live = dict(start), True
    for step in steps:
        step()
    return [frame.locals] if frame.is_live else []


def _meet(frame: Frame, ends: list[Locals]) -> None:
    frame.is_live = bool(ends)
    if ends:
        frame.locals = merge(ends)


def _if(frame: Frame, node: code.If) -> None:
    ends: list[Locals] = []
    rest: code.Block = [node]
    while len(rest) == 1 and isinstance(test := rest[0], code.If):  # `elif`, without recursion.
        expressions.test(frame, test.test)
        start = frame.locals
        frame.locals, frame.is_live = dict(start), True
        assume(frame, test.test, True)
        run(frame, test.body)
        ends += [frame.locals] if frame.is_live else []
        frame.locals, frame.is_live = dict(start), True
        assume(frame, test.test, False)
        rest = test.otherwise
    run(frame, rest)
    _meet(frame, ends + ([frame.locals] if frame.is_live else []))


def _loop(frame: Frame, node: code.Loop) -> None:
    each: Value = ()
    if node.target:
        source = expressions.evaluate(frame, node.source)
        each = containers.elements(frame, source, node.source.span, node.is_async)
        frame.use([o.type for o in each], node.source.span, "gets", [o.type for o in source])

    def enter() -> None:
        if node.target:
            targets.assign(frame, node.target, each, node.source.span)
        else:
            expressions.test(frame, node.source)
            assume(frame, node.source, True)

    outer, frame.jumps = frame.jumps, []
    head = frame.locals
    for _ in range(_ROUNDS):
        ends = _branch(frame, head, enter, lambda: run(frame, node.body))
        after = merge([head, *ends, *(state for is_break, state in frame.jumps if not is_break)])
        is_stable = all(set(after[name]) == set(value) for name, value in head.items())
        is_stable &= not frame.missed & (after.keys() - head.keys())
        head = after
        if is_stable:
            break
    ends = [state for is_break, state in frame.jumps if is_break]
    frame.jumps = outer
    is_endless = not node.target and isinstance(node.source, code.Constant) and node.source.value
    if not is_endless:
        ends += _branch(frame, head, lambda: run(frame, node.otherwise))
    _meet(frame, ends)


def _jump(frame: Frame, node: code.Jump) -> None:
    frame.jumps.append((node.is_break, frame.locals))
    frame.locals, frame.is_live = dict(frame.locals), False


def _guarded(frame: Frame, body: code.Block, caught: Type) -> Locals:
    """Run a block, and give the locals at any point where it may stop."""
    frame.attempts.append((dict(frame.locals), caught))
    run(frame, body)
    return frame.attempts.pop()[0]


def _try(frame: Frame, node: code.Try) -> None:
    caught = [classes_in(frame, each.caught) if each.caught else ANY for each in node.handlers]
    frame.attempts.append((dict(frame.locals), union([])))
    midway = _guarded(frame, node.body, union(caught))
    run(frame, node.otherwise)
    ends = [frame.locals] if frame.is_live else []
    for handler, classes in zip(node.handlers, caught, strict=True):
        frame.locals, frame.is_live = dict(midway), True
        if handler.caught:
            expressions.evaluate(frame, handler.caught)
        if handler.target:
            frame.bind(handler.target.name, value_of(classes))
        outer, frame.handling = frame.handling, classes
        run(frame, handler.body)
        frame.handling = outer
        ends += [frame.locals] if frame.is_live else []
    anywhere = frame.attempts.pop()[0]
    if node.final:
        _branch(frame, anywhere, lambda: run(frame, node.final))
    _meet(frame, ends)
    run(frame, node.final if ends else ())


def _with(frame: Frame, node: code.With) -> None:
    span = node.manager.span
    manager = expressions.evaluate(frame, node.manager)
    prefix = "__a" if node.is_async else "__"
    entered = calls.call_method(frame, manager, f"{prefix}enter__", [], span)
    if node.is_async:
        entered = expressions.awaited(frame, entered, node.manager)
    if frame.analysis.is_marked:
        calls.call_method(frame, manager, f"{prefix}exit__", [Actual((), span)] * 3, span)
    frame.is_live = True
    if node.target:
        frame.use([o.type for o in entered], span, "gets", [o.type for o in manager])
        targets.assign(frame, node.target, entered, span)
    call = node.manager if isinstance(node.manager, code.Call) else None
    suppressed = (
        call.arguments if call and (code.dotted(call.callee) or "").endswith("suppress") else ()
    )
    midway = _guarded(frame, node.body, union(classes_in(frame, a.value) for a in suppressed))
    # Any manager may swallow an exception, so what follows is never dead.
    if suppressed or not frame.is_live:
        _meet(frame, [midway])


def _match(frame: Frame, node: code.Match) -> None:
    subject = expressions.evaluate(frame, node.subject)
    start, ends = frame.locals, [frame.locals]
    for case in node.cases:
        frame.locals, frame.is_live, frame.subject = dict(start), True, subject
        accepted = targets.match(frame, case.pattern, subject)
        if isinstance(node.subject, code.Name) and node.subject.name in frame.locals:
            frame.locals[node.subject.name] = accepted
        if case.guard:
            expressions.test(frame, case.guard)
            assume(frame, case.guard, True)
        run(frame, case.body)
        ends += [frame.locals] if frame.is_live else []
    _meet(frame, ends)


def _assign(frame: Frame, node: code.Assign) -> None:
    first = node.targets[0]
    if definitions.is_type_definition(frame, node):
        return
    declared = frame.annotation(node.annotation)
    is_local = frame.function is not None and isinstance(first, code.Name)
    is_bare = frame.names.special(node.annotation) == "Final" and declared is ANY
    if node.annotation and is_local and isinstance(first, code.Name) and not is_bare:
        frame.declared[first.name] = declared
    if node.value is None:
        return
    expected = declared if node.annotation else targets.slot_of(frame, first)
    value = expressions.evaluate(frame, node.value, expected)
    if frame.cls and not frame.function and isinstance(node.value, code.Call):
        # `field(default_factory=list)` and its like stand for a new object in each instance.
        value = records.made_by_factory(frame, node.value, declared) or tuple(
            replace(each, root=fresh(node.span)) for each in value
        )
    for target in node.targets:
        if isinstance(target, code.Attribute) and target.name == "__dict__":
            records.share_dict(frame, node.value, node.value.span)
    # Locals come first, so that in `self.x = y = []` the store finds `y` and settles it.
    for target in sorted(node.targets, key=lambda each: not isinstance(each, code.Name)):
        if len(node.targets) == 1 or isinstance(target, code.Name):
            targets.assign(frame, target, value, node.value.span)
            continue
        frame.locals[_ASSIGNED] = value
        targets.assign(frame, target, value, node.value.span)
        value = frame.locals.pop(_ASSIGNED, value)
        frame.ever.pop(_ASSIGNED, None)


def _update(frame: Frame, node: code.Update) -> None:
    left = Actual(expressions.evaluate(frame, node.target), node.target.span)
    right = Actual(expressions.evaluate(frame, node.value), node.value.span)
    result = operators.binary(frame, node.operator, left, right, node.span, in_place=True)
    roots = {each.root for each in left.value}
    if isinstance(node.target, code.Name) and frame.function:
        targets.assign(frame, node.target, result, node.value.span)
    elif changed := tuple(each for each in result if each.root not in roots or each.is_fresh):
        targets.assign(frame, node.target, changed, node.value.span)
    elif isinstance(node.target, code.Index):
        for each in expressions.evaluate(frame, node.target.value):
            frame.mutate(each, node.span)


def _delete(frame: Frame, node: code.Delete) -> None:
    for target in code.targets_of(node.target):
        if isinstance(target, code.Index):
            expressions.evaluate(frame, target.index)
            for each in expressions.evaluate(frame, target.value):
                frame.mutate(each, target.span)
                implicit.run(frame, (each,), target.span, "__delitem__")
        elif isinstance(target, code.Attribute):
            expressions.evaluate(frame, target)
            implicit.run(
                frame, expressions.evaluate(frame, target.value), target.span, "__delattr__"
            )


def _return(frame: Frame, node: code.Return) -> None:
    if node.value:
        value = expressions.evaluate(frame, node.value, frame.returns)
        frame.returned.append(value)
        moves.move(frame, value, frame.returns, moves.Move(Way.RETURN, node.value.span))
    frame.is_live = False


def _raise(frame: Frame, node: code.Raise) -> None:
    for each in value_of(frame.handling) if node.value is None else ():
        # What it loses has been reported where it was first raised.
        place, is_handled = frame.place(node.span), _is_caught(frame, each)
        frame.record(Flow(each.type, ANY, Way.RAISE, place, each.root, is_handled=is_handled))
    for written in filter(None, (node.value, node.cause)):
        frame.raising = written.span
        value = expressions.evaluate(frame, written)
        classes = tuple(each for each in value if isinstance(each.type, ClassObject))
        made = calls.call(frame, classes, [], written.span)
        for each in join([tuple(o for o in value if o not in classes), made]):
            is_handled = written is node.cause or _is_caught(frame, each)
            how = moves.Move(Way.RAISE, written.span, is_handled=is_handled)
            moves.move(frame, (each,), ANY, how)
    frame.is_live = False


def _is_caught(frame: Frame, raised: Object) -> bool:
    caught = [arm for _, classes in frame.attempts for arm in arms(classes)]
    mro = [cls for each in instances(raised.type) for cls in each.cls.mro]
    return any(each is ANY or (isinstance(each, Instance) and each.cls in mro) for each in caught)


def _import(frame: Frame, node: code.Import) -> None:
    program = frame.analysis.program
    if not frame.function and (not frame.facts or not frame.analysis.is_marked):
        return
    symbol = None
    if node.member is None:
        module = node.module if node.alias else node.bound
        symbol = program.lookup(module, "") if program.imports(frame.module, node.module) else None
    elif program.imports(frame.module, node.module) or program.imports(
        frame.module, f"{node.module}.{node.member}"
    ):
        symbol = program.lookup(node.module, node.member)
    value = members.symbol_value(frame, symbol) if symbol else ANYTHING
    if symbol and symbol.sort is not Sort.FUNCTION:
        frame.use([symbol.type], node.span, "imports")
    if frame.function:
        frame.bind(node.bound, value)
        if symbol:
            frame.names = frame.names.with_symbol(node.bound, symbol)


def _outer(frame: Frame, node: code.Outer) -> None:
    frame.outer_names.update(dict.fromkeys(node.names, node.is_global))


_RULES: dict[type, Callable[[Frame, Any], object]] = {
    code.Evaluate: lambda frame, node: expressions.evaluate(frame, node.value),
    code.Assign: _assign,
    code.Update: _update,
    code.Alias: lambda frame, node: definitions.alias(frame, node),
    code.Delete: _delete,
    code.Return: _return,
    code.Raise: _raise,
    code.Jump: _jump,
    code.Outer: _outer,
    code.Dead: lambda frame, node: None,
    code.If: _if,
    code.Loop: _loop,
    code.Try: _try,
    code.With: _with,
    code.Match: _match,
    code.Import: _import,
    code.Def: lambda frame, node: definitions.function(frame, node),
    code.ClassDef: lambda frame, node: definitions.cls(frame, node),
}
