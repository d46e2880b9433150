"""The value of each kind of expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ogpy.flow import (
    calls,
    containers,
    functions,
    implicit,
    intrinsics,
    members,
    moves,
    operators,
    records,
    targets,
)
from ogpy.flow.frame import Frame, merge
from ogpy.flow.narrowing import assume
from ogpy.flow.values import (
    ANYTHING,
    Actual,
    Value,
    is_known_by_name,
    join,
    refined,
    type_of,
    value_of,
)
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Root, Source, Way
from ogpy.model.generics import walk
from ogpy.model.program import Sort
from ogpy.model.types import ANY, NONE, ClassObject, Instance, Passing, Role, Type, bare


def evaluate(frame: Frame, node: code.Expression, expected: Type = ANY) -> Value:
    """`expected` is the slot that the value is bound for, which may settle a type argument."""
    if isinstance(node, code.Call):
        return _call(frame, node, expected)
    if isinstance(node, code.Conditional):
        return _conditional(frame, node, expected)
    if isinstance(node, code.DictDisplay):
        return containers.dictionary(frame, node, expected)
    return _RULES[type(node)](frame, node)


def test(frame: Frame, node: code.Expression) -> None:
    """Evaluate a condition."""
    implicit.test(frame, evaluate(frame, node), node.span)


def hinted(frame: Frame, node: code.Expression, value: Value) -> Value:
    if all(is_known_by_name(each.type) for each in value):
        return value
    hint = frame.analysis.hint(frame, node)
    if hint is None:
        return value
    roots = [each.root for each in value if each.is_fresh]
    if roots and ANY not in walk(hint):
        frame.pinned.update(roots)
    return refined(value, hint)


def local(frame: Frame, name: str) -> Value | None:
    """A variable of this function or of one around it."""
    current: Frame | None = frame
    while current and not current.outer_names.get(name):
        if name in current.locals:
            return current.locals[name]
        if name in current.ever:
            return current.ever[name]
        current = current.outer
    return None


def _name(frame: Frame, node: code.Name) -> Value:
    found = local(frame, node.name)
    if found is not None:
        return hinted(frame, node, found)
    frame.missed.add(node.name)
    value = ANYTHING
    member = frame.cls.own_member(node.name) if frame.cls and not frame.function else None
    if member and member.role is not Role.PROPERTY:
        value = value_of(member.type, Root(Source.GLOBAL, f"{member.cls.name}.{member.name}"))
    elif symbol := frame.analysis.program.resolve(frame.module, node.name):
        value = members.symbol_value(frame, symbol)
    return _obtained(frame, node, value, ())


def _obtained(frame: Frame, node: code.Expression, value: Value, had: Sequence[Value]) -> Value:
    value = hinted(frame, node, value)
    if frame.facts and frame.analysis.is_marked:
        # A function is judged by what comes out of it, when it is called.
        shown = [e.type for e in value if not _is_named_function(e.type) and scopes_of(e.type)]
        if shown:
            frame.use(shown, node.span, "gets", map(type_of, had))
    return value


def _is_named_function(type_: Type) -> bool:
    return getattr(type_, "definition", None) is not None


def _constant(frame: Frame, node: code.Constant) -> Value:
    if node.value is None or node.value is ...:
        return value_of(NONE) if node.value is None else ()
    return value_of(frame.analysis.program.builtin(type(node.value).__name__))


def _attribute(frame: Frame, node: code.Attribute) -> Value:
    inner = node.value
    if isinstance(inner, code.Call) and code.dotted(inner.callee) == "super" and frame.cls:
        given = inner.arguments[1:]
        holder = evaluate(frame, given[0].value) if given else frame.receiver()
        value = members.read(frame, holder or ANYTHING, node.name, node.span, after=frame.cls)
    else:
        holder = evaluate(frame, inner)
        value = members.read(frame, holder, node.name, node.span)
    return _obtained(frame, node, value, [holder])


def _index(frame: Frame, node: code.Index) -> Value:
    if _is_generic(frame, node.value):
        type_ = frame.annotation(node)
        return value_of(ClassObject(type_)) if isinstance(bare(type_), Instance) else ANYTHING
    if (name := intrinsics.reflected_name(frame, node)) is not None:
        return evaluate(frame, name)
    holder = evaluate(frame, node.value)
    value = containers.item(frame, holder, node.index, node.span)
    return _obtained(frame, node, value, [holder])


def _is_generic(frame: Frame, node: code.Expression) -> bool:
    head = (code.dotted(node) or "").partition(".")[0]
    is_variable = head not in frame.names.local and local(frame, head) is not None
    symbol = None if is_variable else frame.names.symbol(node)
    if symbol is None or symbol.sort not in (Sort.CLASS, Sort.ALIAS):
        return symbol is not None and bool(frame.names.special(node))
    made = symbol.type.item if isinstance(symbol.type, ClassObject) else None
    return not isinstance(made, Instance) or not made.cls.inherits("enum.Enum")


def arguments_of(frame: Frame, written: Sequence[code.Argument]) -> list[Actual]:
    found = []
    for each in written:
        value = evaluate(frame, each.value)
        if each.passing is Passing.STAR:
            items = containers.unpack_fixed(value)
            if items is not None:
                found += [Actual(item, each.span) for item in items]
                continue
            value = containers.elements(frame, value, each.span)
        elif each.passing is Passing.DOUBLE_STAR:
            keyed = containers.keywords(value)
            if keyed is not None:
                found += [Actual(item, each.span, name=key) for key, item in keyed.items()]
                continue
            value = containers.entries(frame, value, each.span)[1]
        passing = Passing.POSITIONAL if each.name else each.passing
        found.append(Actual(value, each.span, passing, each.name))
    return found


def _call(frame: Frame, node: code.Call, expected: Type) -> Value:
    callee = evaluate(frame, node.callee)
    special = intrinsics.evaluate(frame, node, callee)
    if special is not None:
        return special
    arguments = arguments_of(frame, node.arguments)
    hint = frame.analysis.hint(frame, node)
    callee = intrinsics.modelled(frame, node, callee)
    value = calls.call(frame, callee, arguments, node.span, hint or expected)
    records.note_copy(frame, node, callee, arguments)
    had = [each.value for each in arguments]
    for each in callee:
        receiver = getattr(each.type, "receiver", None)
        had.append(
            value_of(receiver) if receiver else () if _is_named_function(each.type) else (each,)
        )
    return _obtained(frame, node, value, had)


def _conditional(frame: Frame, node: code.Conditional, expected: Type) -> Value:
    test(frame, node.test)
    before, was_live = frame.locals, frame.is_live
    values, states = [], []
    for branch, truth in ((node.then, True), (node.otherwise, False)):
        frame.locals = dict(before)
        assume(frame, node.test, truth)
        values.append(evaluate(frame, branch, expected))
        states.append(frame.locals)
    frame.locals, frame.is_live = merge(states), was_live
    return join(values)


def _walrus(frame: Frame, node: code.Walrus) -> Value:
    value = evaluate(frame, node.value)
    targets.assign(frame, node.target, value, node.value.span)
    return value


def awaited(frame: Frame, value: Value, node: code.Node) -> Value:
    generators = calls.call_method(frame, value, "__await__", [], node.span)
    found = []
    for each in generators:
        inner = bare(each.type)
        has_result = isinstance(inner, Instance) and len(inner.args) == 3
        found.append(
            value_of(inner.args[2]) if isinstance(inner, Instance) and has_result else ANYTHING
        )
    makers = {each.maker for each in value}
    maker = makers.pop() if len(makers) == 1 else None
    return tuple(replace(each, maker=maker) for each in join(found))


def _await(frame: Frame, node: code.Await) -> Value:
    value = evaluate(frame, node.value)
    return _obtained(frame, node, awaited(frame, value, node), [value])


def _yield(frame: Frame, node: code.Yield) -> Value:
    result = value_of(frame.receives)
    if node.value:
        value = evaluate(frame, node.value, frame.yields)
        if node.delegates:
            inner = [bare(each.type) for each in value]
            ends = (i.args[2] for i in inner if isinstance(i, Instance) and len(i.args) == 3)
            result = join(map(value_of, ends)) or ANYTHING
            value = containers.elements(frame, value, node.span)
        frame.yielded.append(value)
        moves.move(frame, value, frame.yields, moves.Move(Way.YIELD, node.value.span))
    return result


def _operation(frame: Frame, node: code.Operation) -> Value:
    value = operators.evaluate(frame, node)
    return value if node.operator in ("and", "or") else hinted(frame, node, value)


_RULES: dict[type, Callable[[Frame, Any], Value]] = {
    code.Name: _name,
    code.Constant: _constant,
    code.Unknown: lambda frame, node: ANYTHING,
    code.Attribute: _attribute,
    code.Index: _index,
    code.Star: lambda frame, node: containers.elements(
        frame, evaluate(frame, node.value), node.span
    ),
    code.Display: lambda frame, node: containers.display(frame, node),
    code.Comprehension: lambda frame, node: containers.comprehension(frame, node),
    code.Operation: _operation,
    code.Walrus: _walrus,
    code.Await: _await,
    code.Yield: _yield,
    code.Lambda: lambda frame, node: value_of(functions.close_over(frame, node.function, True)),
}
