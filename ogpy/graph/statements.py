"""The nodes of statements, with locals followed through every branch, loop and handler."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ogpy.graph import nodes, patterns
from ogpy.graph.cursor import Cursor, Path, differing
from ogpy.graph.expressions import (
    assign,
    assign_each,
    condition,
    define,
    drop_key,
    elements,
    leave,
    value,
)
from ogpy.graph.nodes import Caught, Join, Level, Node, Part, Take
from ogpy.model import code
from ogpy.model.places import Span
from ogpy.model.ways import Way


class Builder(Cursor):
    def run(self, block: code.Block) -> None:
        for statement in block:
            if self.locals is None:
                return
            self.last_call = None
            _RULES[type(statement)](self, statement)


def _evaluate(at: Builder, written: code.Evaluate) -> None:
    found = at.root(value(at, written.value))
    at.last_call = found if isinstance(found, nodes.Call) else None


def _if(at: Builder, written: code.If) -> None:
    ends: list[Path | None] = []
    rest: code.Block = [written]
    while len(rest) == 1 and isinstance(test := rest[0], code.If):  # `elif`, without recursion.
        _, true, false = condition(at, test.test)
        at.go(true, span=test.span)
        at.run(test.body)
        ends.append(at.here())
        at.go(false, span=test.span)
        rest = test.otherwise
    at.run(rest)
    at.go(*ends, at.here(), span=written.span)


def _loop(at: Builder, written: code.Loop) -> None:
    span = written.source.span
    each = elements(at, written.source, written.is_async) if written.target else None
    at.forget(None)
    at.go(at.here(), span=span)
    head, before = at.block, at.locals or {}
    # Only a local that the loop mentions can come round changed.
    inner = code.descendants([written.target or written.source, *written.body])
    names = {e.bound if isinstance(e, code.Import) else getattr(e, "name", "") for e in inner}
    joins = {
        e: at.add(Join(span, [before[e]], is_loop=True)) for e in sorted(before.keys() & names)
    }
    at.locals = {**before, **joins}
    outer, at.jumps, at.loops = at.jumps, [], at.loops + 1
    entered = ended = at.here()
    if each is None:
        _, entered, ended = condition(at, written.source)
    at.go(entered, span=span)
    if each and written.target:
        assign(at, written.target, at.root(each), span)
    at.run(written.body)
    rounds = [*filter(None, [at.here()]), *(path for is_break, path in at.jumps if not is_break)]
    breaks = [path for is_break, path in at.jumps if is_break]
    at.jumps, at.loops = outer, at.loops - 1
    for path in rounds:
        path.block.successors.append(head)
    for key, join in joins.items():
        later = (path.locals.get(key, join) for path in rounds)
        join.inputs = list(dict.fromkeys([*join.inputs, *(e for e in later if e is not join)]))
    is_endless = not each and isinstance(written.source, code.Constant) and written.source.value
    at.go(None if is_endless else ended, span=span)
    for key in differing(before, rounds) if at.locals is not None else ():
        if key not in joins and key in at.variables.bindings:  # The loop is the first to bind it.
            known = (p.locals[key] for p in (*rounds, ended) if p and key in p.locals)
            at.replace(key, at.join(known, span))
    at.run(written.otherwise)
    at.go(at.here(), *breaks, span=span)
    for key, join in joins.items() if at.locals else ():
        if at.locals and at.locals.get(key) is join and len(join.inputs) == 1:
            at.replace(key, join.inputs[0])


def _jump(at: Builder, written: code.Jump) -> None:
    if path := at.here():
        at.jumps.append((written.is_break, path))
    at.locals = None


def _attempt(at: Builder, span: Span, steps: Callable[[], None]) -> Callable[[], None]:
    """Build code that may stop at any point. Give the way to go on from such a point."""
    before = dict(at.locals or {})
    seen: dict[str, list[Node]] = {}
    blocks: list[nodes.Block] = []
    at.attempts.append((seen, blocks))
    at.go(at.here(), span=span)
    steps()
    at.attempts.pop()

    def resume() -> None:
        at.new_block(blocks)
        at.locals = dict(before)
        for key, found in seen.items():
            at.locals[key] = at.join([*filter(None, [before.get(key)]), *found], span)
        at.forget(None)

    return resume


def _guarded(
    at: Builder, body: code.Block, caught: Sequence[Caught], span: Span
) -> Callable[[], None]:
    outer = at.handlers
    at.handlers = (caught, *outer) if caught else outer
    resume = _attempt(at, span, lambda: at.run(body))
    at.handlers = outer
    at.go(at.here(), span=span)
    return resume


def _handled(at: Builder, written: code.Try) -> None:
    caught = [
        at.root(at.add(Caught(each.span, [value(at, each.caught)] if each.caught else ())))
        for each in written.handlers
    ]
    resume = _guarded(at, written.body, caught, written.span)
    at.run(written.otherwise)
    ends, outer = [at.here()], at.handling
    for handler, node in zip(written.handlers, caught, strict=True):
        at.handling = node, handler.target.name if handler.target else ""
        resume()
        if handler.target and at.is_local(handler.target.name):
            at.bind(handler.target.name, node)
        elif handler.target:
            at.replace(handler.target.name, node)
        at.run(handler.body)
        ends.append(at.here())
    at.handling = outer
    at.go(*ends, span=written.span)


def _try(at: Builder, written: code.Try) -> None:
    if not written.final:
        _handled(at, written)
        return
    jumped = len(at.jumps)
    resume = _attempt(at, written.span, lambda: _handled(at, written))
    normal = at.locals
    resume()
    before = dict(at.locals or {})
    at.run(written.final)
    if at.locals is not None:
        # The block is built once, for every way into it. Each goes on with its own locals.
        changed = {key: node for key, node in at.locals.items() if before.get(key) is not node}
        for n, (is_break, path) in enumerate(at.jumps[jumped:], jumped):
            at.jumps[n] = is_break, Path({**path.locals, **changed}, at.block)
        at.locals = None if normal is None else {**normal, **changed}


def _with(at: Builder, written: code.With) -> None:
    span, manager = written.manager.span, value(at, written.manager)
    part = Part.ASYNC_ENTERED if written.is_async else Part.ENTERED
    entered = at.root(at.add(Take(span, (manager,), part)))
    if written.target:
        assign(at, written.target, entered, span)
    called = code.dotted(manager.written.callee) if isinstance(manager, nodes.Call) else None
    is_suppressing = (called or "").rpartition(".")[2] == "suppress" and len(manager.inputs) > 1
    caught = [at.add(Caught(span, manager.inputs[1:]))] if is_suppressing else []
    if not caught and isinstance(manager, nodes.Call):
        caught = [at.add(Caught(span, manager.inputs[:1], is_manager=True))]
    resume = _guarded(at, written.body, caught, span)
    if is_suppressing or at.locals is None:  # Any manager may swallow an exception.
        resume()


def _match(at: Builder, written: code.Match) -> None:
    left = at.root(value(at, written.subject))
    name = written.subject.name if isinstance(written.subject, code.Name) else ""
    is_local = at.locals is not None and name in at.locals
    start, ends = at.here(), []
    for case in written.cases:
        at.go(start, span=case.span)
        accepted, rest = patterns.match(at, case.pattern, left)
        if is_local and at.locals and start and at.locals[name] is start.locals[name]:
            at.locals[name] = accepted
        if case.guard:
            at.go(condition(at, case.guard)[1], span=case.span)
        else:
            left = rest
        at.run(case.body)
        ends.append(at.here())
    if is_local and start:
        start = Path({**start.locals, name: left}, start.block)
    last = written.cases[-1]
    is_total = last.pattern.kind == "as" and not last.pattern.patterns and not last.guard
    at.go(*ends, None if is_total else start, span=written.span)


def _assign(at: Builder, written: code.Assign) -> None:
    first, given = written.targets[0], written.value
    if written.annotation:
        at.root(at.add(nodes.Annotation(written.annotation.span, (), written.annotation)))
        if isinstance(first, code.Name) and at.is_local(first.name):
            at.variables.declared[first.name] = written.annotation
    if given is None:
        return
    if len(written.targets) > 1:
        node = value(at, given)
        at.hold(node)
        assign_each(at, [(target, node, given.span) for target in written.targets])
    elif isinstance(first, code.Display) and _is_pairwise(first, given):
        assert isinstance(given, code.Display)
        pairs = zip(first.items, given.items, strict=True)
        assign_each(at, [(target, value(at, each), each.span) for target, each in pairs])
    else:
        assign(at, first, value(at, given), given.span, written)


def _is_pairwise(targets: code.Display, given: code.Expression) -> bool:
    return (
        isinstance(given, code.Display)
        and given.kind in ("tuple", "list")
        and len(given.items) == len(targets.items)
        and not any(isinstance(each, code.Star) for each in (*targets.items, *given.items))
    )


def _update(at: Builder, written: code.Update) -> None:
    target, span = written.target, written.value.span
    if isinstance(target, code.Attribute):
        at.forget(None)
    old = value(at, target)
    inputs, spans = (old, value(at, written.value)), (target.span, span)
    new = at.add(nodes.Operation(written.span, inputs, written.operator, spans, is_in_place=True))
    if isinstance(old, nodes.Read) and isinstance(target, code.Attribute):
        at.root(at.add(nodes.StoreAttribute(old.span, (*old.inputs, new), old.name, span, True)))
    elif isinstance(target, code.Index):
        key = target.index.span
        at.root(at.add(nodes.StoreItem(old.span, (*old.inputs, new), key, span, True)))
    else:
        assign(at, target, new, span)


def _delete(at: Builder, written: code.Delete) -> None:
    for target in code.targets_of(written.target):
        if isinstance(target, code.Index):
            inputs = (value(at, target.value), value(at, target.index))
            at.root(at.add(nodes.Touch(target.span, inputs, "__delitem__")))
            drop_key(at, target.value, target.index)
        elif isinstance(target, code.Attribute):
            at.forget(None)
            read = at.root(value(at, target))
            at.root(at.add(nodes.Touch(target.span, read.inputs, "__delattr__")))


def _return(at: Builder, written: code.Return) -> None:
    if written.value:
        leave(at, value(at, written.value), Way.RETURN, written.value.span)
    at.locals = None


def _raise(at: Builder, written: code.Raise) -> None:
    if written.value is None:
        caught, name = at.handling or (None, "")
        known = (at.locals or {}).get(name)
        # Tests on the handler's name tell what is left to be raised again.
        again = known if known and set(nodes.sources(known)) == {caught} else caught
        inputs = [again] if again else []
        at.root(at.add(nodes.Leave(written.span, inputs, Way.RAISE, is_again=True)))
    for each in filter(None, (written.value, written.cause)):
        inputs = [value(at, each)]
        at.root(at.add(nodes.Leave(each.span, inputs, Way.RAISE, is_cause=each is written.cause)))
    at.locals = None


def _import(at: Builder, written: code.Import) -> None:
    node = at.root(at.add(nodes.Import(written.span, (), written)))
    if at.is_local(written.bound):
        at.body.declarations.append(written)
        at.bind(written.bound, node)


def _function(at: Builder, written: code.Def) -> None:
    node = at.root(define(at, written, None if at.body.level is Level.TOP else Level.FUNCTION))
    _name(at, written.name, node)


def _class(at: Builder, written: code.ClassDef) -> None:
    inputs = [value(at, each) for each in (*written.decorators, *written.keywords)]
    inner = None if at.body.level is Level.TOP else at.nest(Level.CLASS, written)
    at.body.declarations.append(written)
    _name(
        at, written.name, at.root(at.add(nodes.DefineClass(written.span, inputs, written, inner)))
    )


def _name(at: Builder, name: str, node: Node) -> None:
    if at.is_local(name):
        at.bind(name, node)
    elif at.body.level is Level.FUNCTION:
        assign(at, code.Name(node.span, name), node, node.span)


def _outer(at: Builder, written: code.Outer) -> None:
    at.variables.outer_names.update(dict.fromkeys(written.names, written.is_global))


_RULES: dict[type, Callable[[Builder, Any], object]] = {
    code.Evaluate: _evaluate,
    code.Assign: _assign,
    code.Update: _update,
    code.Alias: lambda at, each: at.root(at.add(nodes.Annotation(each.span, (), each))),
    code.Delete: _delete,
    code.Return: _return,
    code.Raise: _raise,
    code.Jump: _jump,
    code.Outer: _outer,
    code.Dead: lambda at, each: None,
    code.If: _if,
    code.Loop: _loop,
    code.Try: _try,
    code.With: _with,
    code.Match: _match,
    code.Import: _import,
    code.Def: _function,
    code.ClassDef: _class,
}
