"""The nodes of expressions, conditions and assignment targets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ogpy.graph import nodes
from ogpy.graph.cursor import Cursor, Path
from ogpy.graph.nodes import Filter, Level, Node, Part, Slot, Take, Test
from ogpy.model import code
from ogpy.model.places import Span
from ogpy.model.ways import Way

#: A condition's value, and the paths on which it is true and false.
Outcome = tuple[Node, Path | None, Path | None]


def value(at: Cursor, written: code.Expression) -> Node:
    return _RULES[type(written)](at, written)


def _attribute(at: Cursor, written: code.Attribute) -> Node:
    if at.locals and (known := at.locals.get(code.dotted(written) or "")):
        return known
    inner = written.value
    if isinstance(inner, code.Call) and code.dotted(inner.callee) == "super":
        given = [value(at, each.value) for each in inner.arguments[1:]] or _receiver(at, inner.span)
        if given:
            return at.add(nodes.Read(written.span, given[:1], written.name, is_super=True))
    return at.add(nodes.Read(written.span, (value(at, inner),), written.name))


def _receiver(at: Cursor, span: Span) -> list[Node]:
    """The first parameter of the method in which `super()` stands."""
    body = at.body
    while body.outer and body.outer.level in (Level.FUNCTION, Level.LAMBDA):
        body = body.outer
    return list(body.parameters[:1])


def _call(at: Cursor, written: code.Call) -> Node:
    inputs = [value(at, written.callee), *(value(at, each.value) for each in written.arguments)]
    if code.dotted(written.callee) in ("locals", "vars") and not written.arguments:
        inputs += (node for key, node in (at.locals or {}).items() if "." not in key)
    node = at.add(nodes.Call(written.span, inputs, written))
    callee = written.callee
    if isinstance(callee, code.Attribute):
        at.forget(code.dotted(callee.value))
        if callee.name == "pop" and written.arguments:
            drop_key(at, callee.value, written.arguments[0].value)
    return node


def drop_key(at: Cursor, holder: code.Expression, key: code.Expression) -> None:
    """A local mapping no longer has what was under a constant key."""
    is_named = isinstance(key, code.Constant) and isinstance(key.value, str)
    if isinstance(holder, code.Name) and at.locals and holder.name in at.locals and is_named:
        assert isinstance(key, code.Constant)
        made = Filter(key.span, (at.locals[holder.name],), Test.WITHOUT, name=str(key.value))
        at.replace(holder.name, at.add(made))


def _display(at: Cursor, written: code.Display) -> Node:
    inputs = [value(at, each) for each in written.items]
    is_fixed = written.kind == "tuple" and not any(isinstance(e, code.Star) for e in written.items)
    slots = [Slot(each.span) for each in written.items]
    return at.add(nodes.Make(written.span, inputs, written.kind, slots, is_fixed))


def _dictionary(at: Cursor, written: code.DictDisplay) -> Node:
    inputs: list[Node] = []
    slots: list[Slot] = []
    for entry in written.entries:
        key = entry.key
        if key:
            inputs += (value(at, key), value(at, entry.value))
        else:
            inputs += entries(at, value(at, entry.value), entry.span)
        constant = key.value if isinstance(key, code.Constant) else None
        named = constant if isinstance(constant, str) else None
        slots += (Slot(key.span if key else entry.span), Slot(entry.span, 1, named))
    return at.add(nodes.Make(written.span, inputs, "dict", slots))


def entries(at: Cursor, mapping: Node, span: Span) -> list[Node]:
    return [at.add(Take(span, (mapping,), part)) for part in (Part.KEYS, Part.VALUES)]


def elements(at: Cursor, source: code.Expression, is_async: bool = False) -> Node:
    part = Part.ASYNC_ELEMENTS if is_async else Part.ELEMENTS
    return at.add(Take(source.span, (value(at, source),), part))


def _comprehension(at: Cursor, written: code.Comprehension) -> Node:
    before, skipped = at.renamed, [at.here()]
    own: list[str] = []
    for clause in written.clauses:
        each = elements(at, clause.source, clause.is_async)
        names = [t.name for t in code.targets_of(clause.target) if isinstance(t, code.Name)]
        keys = {name: f"{name}#{each.number}" for name in names}
        at.renamed = {**at.renamed, **keys}
        own += keys.values()
        at.go(at.here(), span=clause.span)
        assign(at, clause.target, each, clause.source.span)
        for test in clause.conditions:
            at.go(condition(at, test)[1], span=test.span)
    inputs = [value(at, each) for each in written.elements]
    at.renamed = before
    for key in own if at.locals else ():
        at.forget(key)
        (at.locals or {}).pop(key, None)
    at.go(at.here(), *skipped, span=written.span)
    is_async = written.kind == "generator" and any(each.is_async for each in written.clauses)
    slots = [Slot(each.span, n) for n, each in enumerate(written.elements)]
    kind = "async generator" if is_async else written.kind
    return at.add(nodes.Make(written.span, inputs, kind, slots))


def _operation(at: Cursor, written: code.Operation) -> Node:
    if written.operator in ("and", "or"):
        found, true, false = _logical(at, written, is_tested=False)
        at.go(true, false, span=written.span)
        return found
    inputs = [value(at, each) for each in written.operands]
    spans = [each.span for each in written.operands]
    return at.add(nodes.Operation(written.span, inputs, written.operator, spans))


def _conditional(at: Cursor, written: code.Conditional) -> Node:
    test, true, false = condition(at, written.test)
    found, ends = [], []
    for branch, path in ((written.then, true), (written.otherwise, false)):
        at.go(path, span=branch.span)
        found.append(value(at, branch))
        ends.append(at.here())
    at.go(*ends, span=written.span)
    joined = at.join(found, written.span)
    if joined not in found:
        at.graph.logic[joined] = "if", [test, *found]
    return joined


def _walrus(at: Cursor, written: code.Walrus) -> Node:
    found = value(at, written.value)
    assign(at, written.target, found, written.value.span)
    return at.read(written.target.name, written.span) if at.is_local(written.target.name) else found


def _yield(at: Cursor, written: code.Yield) -> Node:
    given = value(at, written.value or code.Constant(written.span, None))
    span = (written.value or written).span
    if not written.delegates:
        return leave(at, given, Way.YIELD, span)
    leave(at, at.add(Take(span, (given,), Part.ELEMENTS)), Way.YIELD, span)
    return at.add(Take(written.span, (given,), Part.FINISHED))


def leave(at: Cursor, given: Node, way: Way, span: Span) -> Node:
    node = at.root(at.add(nodes.Leave(span, (given,), way)))
    at.body.exits.append(node)
    return node


def define(at: Cursor, written: code.Def, level: Level | None) -> Node:
    """With no level, the function's body is left to a graph of its own."""
    defaults = [each.default for each in written.formals if each.default]
    inputs = [value(at, each) for each in (*written.decorators, *defaults)]
    return at.add(nodes.Define(written.span, inputs, written, level and at.nest(level, written)))


def condition(at: Cursor, written: code.Expression, is_tested: bool = True) -> Outcome:
    """The last operand of an `and` or an `or` is not tested, if that is wanted as a value."""
    if isinstance(written, code.Operation) and written.operator in ("and", "or"):
        return _logical(at, written, is_tested)
    if isinstance(written, code.Operation) and written.operator == "not":
        operand, true, false = condition(at, written.operands[0])
        found: Node = at.add(nodes.Constant(written.span, (), True))
        at.graph.logic[found] = "not", [operand]
        return found, false, true
    found = value(at, written)
    at.root(at.add(nodes.Touch(written.span, (found,), "__bool__")) if is_tested else found)
    here = at.here()
    if entry := _entry_of_private_key(at, found):
        public = Filter(written.span, (entry[1],), Test.WITHOUT, name=nodes.PRIVATE_KEYS)
        return found, here, at.filtered(here, entry[0], public)
    subject, inputs, test, truth = _tested(written, found)
    key = _key(at, subject)
    if key is None:
        return found, here, here
    return (
        found,
        at.filtered(here, key, Filter(written.span, inputs, test, truth)),
        at.filtered(here, key, Filter(written.span, inputs, test, not truth)),
    )


def _entry_of_private_key(at: Cursor, test: Node) -> tuple[str, Node] | None:
    """For `key.startswith("_")` in a loop over some `items()`: the local that has the value."""
    if not isinstance(test, nodes.Call) or len(test.inputs) != 2:
        return None
    method, prefix = test.inputs
    if not isinstance(method, nodes.Read) or method.name != "startswith":
        return None
    pair = _pair_of(method.inputs[0], 0) if getattr(prefix, "value", None) == "_" else None
    values = (each for each in (at.locals or {}).items() if _pair_of(each[1], 1) is pair)
    return next(values, None) if pair else None


def _pair_of(node: Node, index: int) -> Node | None:
    found, *others = list(nodes.sources(node)) or [node]
    if others or not isinstance(found, Take) or (found.index, len(found.stars)) != (index, 2):
        return None
    pair = found.inputs[0]
    call = pair.inputs[0] if isinstance(pair, Take) and pair.part is Part.ELEMENTS else pair
    is_items = isinstance(call, nodes.Call) and getattr(call.inputs[0], "name", "") == "items"
    return pair if is_items else None


def _tested(
    written: code.Expression, node: Node
) -> tuple[code.Expression | None, Sequence[Node], Test, bool]:
    """What a condition tests, the inputs of its filter, and which way round it is."""
    if isinstance(written, code.Operation) and written.operator in ("is", "is not", "==", "!="):
        (first, last), truth = written.operands, written.operator in ("is", "==")
        if isinstance(last, code.Constant) and last.value is None:
            return first, node.inputs[:1], Test.NONE, truth
        if isinstance(first, code.Call) and code.dotted(first.callee) == "type":
            inputs = [*node.inputs[0].inputs[1:2], node.inputs[1]]
            return first.arguments[0].value if first.arguments else None, inputs, Test.EXACT, truth
        return first if code.dotted(last) else None, node.inputs, Test.SAME, truth
    if isinstance(written, code.Call) and written.arguments:
        first = written.arguments[0].value
        if code.dotted(written.callee) == "isinstance" and len(written.arguments) == 2:
            return first, node.inputs[1:], Test.INSTANCE, True
        is_plain = isinstance(first, code.Name)
        return first if is_plain else None, (node.inputs[1], node.inputs[0]), Test.GUARD, True
    return written, (node,), Test.TRUE, True


def _key(at: Cursor, subject: code.Expression | None) -> str | None:
    """Under which key a path can remember something of an expression."""
    path = code.dotted(subject.target if isinstance(subject, code.Walrus) else subject)
    if path is None or "." in path:
        return None if path and path.partition(".")[0] in at.renamed else path
    key = at.renamed.get(path, path)
    is_function = at.body.level in (Level.FUNCTION, Level.LAMBDA)
    is_known = at.locals is not None and key in at.locals
    return key if is_known or (is_function and key not in at.variables.outer_names) else None


def _logical(at: Cursor, written: code.Operation, is_tested: bool) -> Outcome:
    is_and = written.operator == "and"
    found: list[Node] = []
    decided: list[Path | None] = []
    for operand in written.operands[:-1]:
        each, true, false = condition(at, operand)
        found.append(at.add(Filter(operand.span, (each,), Test.TRUE, not is_and)))
        decided.append(false if is_and else true)
        at.go(true if is_and else false, span=operand.span)
    last, true, false = condition(at, written.operands[-1], is_tested)
    at.go(*decided, false if is_and else true, span=written.span)
    joined = at.join([*found, last], written.span)
    at.graph.logic[joined] = written.operator, joined.inputs
    return (joined, true, at.here()) if is_and else (joined, at.here(), false)


def assign(
    at: Cursor, target: code.Expression, given: Node, span: Span, whole: code.Assign | None = None
) -> None:
    """`span` is where the value is written."""
    if isinstance(target, code.Name):
        _assign_name(at, target, given, span, whole)
    elif isinstance(target, code.Attribute):
        holder = value(at, target.value)
        at.root(at.add(nodes.StoreAttribute(target.span, (holder, given), target.name, span)))
        at.forget(None)
        _release(at, holder, target.name, given)
    elif isinstance(target, code.Index):
        inputs = (value(at, target.value), value(at, target.index), given)
        at.root(at.add(nodes.StoreItem(target.span, inputs, target.index.span, span)))
        drop_key(at, target.value, target.index)
    elif isinstance(target, code.Display):
        stars = tuple(isinstance(each, code.Star) for each in target.items)
        taken = [at.add(Take(span, (given,), Part.UNPACKED, n, stars)) for n in range(len(stars))]
        assign_each(at, [(t, part, span) for t, part in zip(target.items, taken, strict=True)])
        at.root(given)


def assign_each(at: Cursor, moves: Sequence[tuple[code.Expression, Node, Span]]) -> None:
    """Locals come first, so that `old, self.x = self.x, []` finds `old` holding the field."""
    for target, given, span in sorted(moves, key=lambda move: not isinstance(move[0], code.Name)):
        assign(at, target.value if isinstance(target, code.Star) else target, given, span)


def _assign_name(
    at: Cursor, target: code.Name, given: Node, span: Span, whole: code.Assign | None
) -> None:
    name, variables = target.name, at.variables
    if at.is_local(name):
        declared = None if name in at.renamed else variables.declared.get(name)
        at.bind(name, at.add(nodes.Declare(span, (given,), declared)) if declared else given)
    elif variables.outer_names.get(name) is False and (found := variables.owner(name)):
        owner, key = found
        if declared := owner.declared.get(key):
            given = at.add(nodes.Declare(span, (given,), declared))
        at.hold(given)
        owner.bindings.setdefault(key, []).append(given)
    else:
        at.root(at.add(nodes.StoreName(target.span, (given,), name, span, whole)))
        if at.locals:
            at.locals.pop(name, None)


def _release(at: Cursor, holder: Node, name: str, given: Node) -> None:
    """Mark the locals that hold what a field held, now that it has been given something else."""
    for key, node in list(at.locals.items()) if at.locals and name in at.attributes else ():
        if not isinstance(node, nodes.Parameter | nodes.Call | nodes.Constant) and any(
            isinstance(each, nodes.Read) and each.name == name and _is_same(each.inputs[0], holder)
            for each in nodes.sources(node)
        ):
            at.replace(key, at.add(Filter(node.span, (node, given), Test.RELEASED, name=name)))


def _is_same(one: Node, other: Node) -> bool:
    return one is other or set(nodes.sources(one)) == set(nodes.sources(other))


_RULES: dict[type, Callable[[Cursor, Any], Node]] = {
    code.Name: lambda at, e: at.read(e.name, e.span),
    code.Constant: lambda at, e: at.add(nodes.Constant(e.span, (), e.value)),
    code.Unknown: lambda at, e: at.add(nodes.Opaque(e.span, ())),
    code.Attribute: _attribute,
    code.Index: lambda at, e: at.add(
        nodes.Item(e.span, (value(at, e.value), value(at, e.index)), e)
    ),
    code.Call: _call,
    code.Star: lambda at, e: elements(at, e.value),
    code.Display: _display,
    code.DictDisplay: _dictionary,
    code.Comprehension: _comprehension,
    code.Operation: _operation,
    code.Conditional: _conditional,
    code.Walrus: _walrus,
    code.Await: lambda at, e: at.add(Take(e.span, (value(at, e.value),), Part.AWAITED)),
    code.Yield: _yield,
    code.Lambda: lambda at, e: define(at, e.function, Level.LAMBDA),
}
