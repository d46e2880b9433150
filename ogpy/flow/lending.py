"""Whether a call only borrows its receiver and arguments, or keeps them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ogpy.flow import calls, consumers, implicit, members, moves, tracing
from ogpy.flow.binding import bind
from ogpy.flow.frame import Frame
from ogpy.flow.values import Object, value_of
from ogpy.model.confinement import (
    is_borrowed,
    losses,
    own_scopes,
    reachable_scopes,
    scopes_of,
    traced,
)
from ogpy.model.facts import Flow, Source, Way
from ogpy.model.generics import as_base, parts, walk
from ogpy.model.matching import matches
from ogpy.model.places import Origin, Step, is_private, is_special, short
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    ANY,
    SELF,
    ClassObject,
    Instance,
    Mark,
    Parameter,
    Role,
    Trait,
    Type,
    Variable,
    arms,
    bare,
    instances,
    union,
)

#: Python itself calls these on anything, so their operands count as borrowed unless seen kept.
_COMPARISONS = {"__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__", "__contains__"}


def pass_arguments(call: calls.Call) -> None:
    if call.receiver:
        _pass_receiver(call, call.receiver)
    words = _words(call)
    for position, parameter in call.pairs:
        if position not in call.done:
            _pass_argument(call, position, parameter, words.get(position, ""))
    if words and call.frame.analysis.is_marked:
        consumers.feed_callbacks(call, [call.arguments[n] for n, word in words.items() if word])
    _check_generic(call)


def _words(call: calls.Call) -> dict[int, str]:
    """What a stub says of each argument."""
    model = call.model
    if model is None or call.is_deferred:
        return {}
    skipped = int(_takes_receiver_explicitly(call))
    pairs, _ = bind(model.parameters, call.arguments[skipped:])
    found: dict[int, str] = {}
    for position, parameter in pairs:
        word = model.words.get(parameter.name, model.default)
        # A star argument is borrowed only if every parameter that it can reach is.
        if found.setdefault(position + skipped, word) != word:
            found[position + skipped] = ""
    return dict.fromkeys(range(skipped, len(call.arguments)), model.default) | found


def _takes_receiver_explicitly(call: calls.Call) -> bool:
    """`Base.method(self)`."""
    return call.receiver is None and SELF in call.signature.variables


def _pass_argument(call: calls.Call, position: int, parameter: Parameter, word: str) -> None:
    frame, argument = call.frame, call.arguments[position]
    slot = call.slot(parameter.type)
    if position == 0 and _takes_receiver_explicitly(call):
        definition = call.definition
        member = definition.cls.member(definition.member) if definition and definition.cls else None
        for item in argument.value:
            if member and not members.may_reach(frame, item, member, call.span):
                call.done.update(range(len(call.arguments)))
            _pass_receiver(replace(call, receiver_slot=parameter.type), item, position)
        return
    name = call.definition.name if call.definition else ""
    how = moves.Move(call.way, argument.span, callee=name)
    if call.receiver and call.receiver.root.source in (Source.OWN_FIELD, Source.GLOBAL):
        is_container = any(c.cls.origin is Origin.STANDARD for c in instances(call.receiver.type))
        how = replace(
            how, target=call.receiver.root._replace(is_element=True) if is_container else None
        )
    elif call.receiver and call.receiver.root.source is Source.PARAMETER and _mutates(call):
        how = replace(how, way=Way.STORE, target=call.receiver.root._replace(is_element=True))
    # `xs[1:] = ys` takes the elements of `ys`, where `xs[1] = y` takes `y`.
    is_opened = word == "Stored" and isinstance(parameter.type, Instance) and parameter.type.args
    if word in ("Borrowed", "Viewed", "Mutated") or is_opened:
        for item in argument.value:
            _lend_to_stub(call, item, parameter, word, how)
    elif word == "Kept" or _is_forgotten(call, parameter):
        moves.move(frame, argument.value, ANY, how)
    elif is_borrowed(slot) and not call.is_deferred:
        # The promise covers the object. Its elements are safe unless they are seen to be kept.
        def keeps_elements(type_: Type) -> tuple[Step, ...] | None:
            return frame.analysis.probes.argument(call, position, bare(type_)) or None

        for item in argument.value:
            if any(map(reachable_scopes, parts(bare(item.type)))):
                inner = union(map(bare, arms(slot)))
                moves.move(frame, (item,), inner, replace(how, keeper=keeps_elements))
    elif call.is_deferred or not (call.definition or call.closure):
        moves.move(frame, argument.value, slot, how)
    else:
        keeper = lambda type_: _keeps(call, position, type_)  # noqa: E731
        is_readable = call.closure or (call.definition and _has_source(call))
        moves.move(
            frame, argument.value, slot, replace(how, keeper=keeper if is_readable else None)
        )
        for item in argument.value:
            calls.grow(call, item, parameter.type)
            frame.hand_over(item, name, parameter.name)


def _mutates(call: calls.Call) -> bool:
    return call.model is not None and "mutates" in call.model.decorators


def _is_forgotten(call: calls.Call, parameter: Parameter) -> bool:
    """A type variable that a signature has only once keeps nothing, if there is no body to read."""
    signature, variable = call.signature, parameter.type
    if variable not in signature.variables or not call.definition or _has_source(call):
        return False
    written = (signature.result, call.receiver_slot, *(each.type for each in signature.parameters))
    return sum(part == variable for each in written for part in walk(each)) == 1


def _has_source(call: calls.Call) -> bool:
    assert call.definition is not None
    return call.frame.analysis.program.origin(call.definition.module) is not Origin.STANDARD


def _lend_to_stub(
    call: calls.Call, item: Object, parameter: Parameter, word: str, how: moves.Move
) -> None:
    """The object stays, but `extend` and its like put its elements into a type variable."""
    frame = call.frame
    if word == "Mutated":
        frame.mutate(item, how.span)
        calls.grow(call, item, parameter.type)
    if not frame.analysis.is_marked:
        return
    for variable, part, _ in matches(parameter.type, item.type):
        if variable not in arms(parameter.type) and variable in call.bindings:
            elements = [
                each for p in item.parts or () for each in p.value if each.type in arms(part)
            ]
            value = tuple(elements) or value_of(tracing.part_of(frame, item, part))
            moves.move(frame, value, call.bindings[variable], how)
    if call.model and call.model.runs and scopes_of(item.type):
        implicit.run(frame, (item,), call.span, *call.model.runs)


def _pass_receiver(call: calls.Call, item: Object, position: int | None = None) -> None:
    frame, definition = call.frame, call.definition
    if _mutates(call):
        frame.mutate(item, call.span)
    if position is None:
        calls.grow(call, item, call.receiver_slot)
    if not frame.analysis.is_marked or definition is None or is_borrowed(call.receiver_slot):
        return
    if call.model and "anonymous" in call.model.decorators:
        return
    if (
        definition.cls
        and definition.cls.origin is Origin.STANDARD
        and definition.cls.inherits("builtins.BaseException")
    ):
        return
    is_class = isinstance(item.type, ClassObject)
    slot = call.slot(call.receiver_slot)
    if any(each == SELF for each in walk(call.receiver_slot)) and definition.cls:
        # `Self` keeps the result confined, but the body still sees only its own class.
        base = [as_base(each, definition.cls) for each in instances(_item(item.type))]
        slot = union(each for each in base if each)
        slot = ClassObject(slot) if is_class else slot
    lost = moves.relevant(frame, losses(item.type, slot))
    if not lost:
        return
    if frame.analysis.code_of(definition) is None:
        own = [each for part in instances(item.type) for each in own_scopes(part)]
        member = definition.cls.own_member(definition.member) if definition.cls else None
        if (
            not own
            or is_class
            or (member and (member.is_generated or member.role is Role.PROPERTY))
        ):
            return
    steps = _keeps(call, position, traced(item.type, lost))
    if steps is not None:
        place = frame.place(call.span)
        frame.record(
            Flow(
                item.type,
                slot,
                Way.RECEIVER,
                place,
                item.root,
                tuple(lost),
                (),
                None,
                definition.name,
                steps,
            )
        )


def _item(type_: Type) -> Type:
    return type_.item if isinstance(type_, ClassObject) else type_


def _keeps(call: calls.Call, position: int | None, type_: Type) -> tuple[Step, ...] | None:
    """Follow one argument, or the receiver, through the callee."""
    definition = call.definition
    if definition and not _is_known_target(call):
        found = call.frame.analysis.code_of(definition)
        if definition.member not in _COMPARISONS and found is not None:
            word = "`@anonymous`" if position is None else "the parameter `Borrowed`"
            message = f"`{short(definition.name)}` can be overridden, and does not declare {word}"
            return (Step(call.frame.analysis.place_of(definition, found), message),)
    steps = call.frame.analysis.probes.argument(call, position, type_)
    if steps is None and definition and call.frame.analysis.program.is_candidate:
        _note_reliance(call, type_)
    if steps is None or (steps == () and definition and definition.member in _COMPARISONS):
        return call.frame.analysis.overrides.keep(call, position, type_)
    return steps


def _note_reliance(call: calls.Call, type_: Type) -> None:
    """The target may be known only because inference supposes the receiver confined."""
    assert call.definition is not None
    if call.receiver is None or call.definition.member in _COMPARISONS:
        return
    supposed = [
        c.scope.name for c in scopes_of(call.receiver.type) if c.scope.kind is Kind.CANDIDATE
    ]
    if not supposed or _is_known_target(call, trusted=lambda kind: kind is not Kind.CANDIDATE):
        return
    for each in reachable_scopes(type_):
        is_lent = each.mark is Mark.TRACED and each.scope.kind is Kind.CANDIDATE
        if is_lent and each.scope.name not in supposed:
            place = call.frame.place(call.span)
            call.frame.analysis.facts.reliances.append((each.scope.name, supposed[0], place))


def _is_known_target(call: calls.Call, trusted: Callable[[Kind], bool] = lambda kind: True) -> bool:
    definition = call.definition
    assert definition is not None
    if definition.cls is None or definition.is_final or is_private(definition.member):
        return True
    if call.receiver is None or call.receiver.is_fresh:
        return True
    receiver = _item(call.receiver.type)
    member = definition.cls.own_member(definition.member)
    is_implicit = is_special(definition.member) or (member and member.role is Role.PROPERTY)
    scopes = [each for each in scopes_of(receiver) if trusted(each.scope.kind)]
    if scopes and is_implicit and definition.member != "__call__":
        return True
    if any(each.scope.kind is not Kind.BORROWED for each in scopes):
        return True
    return all(Trait.FINAL in each.cls.traits for each in instances(receiver))


def _check_generic(call: calls.Call) -> None:
    """A generic function must not widen a type variable that now stands for something confined."""
    frame, definition = call.frame, call.definition
    if not frame.analysis.is_marked or call.model or not (definition or call.closure):
        return
    is_constructor = definition is not None and definition.member in ("__init__", "__new__")
    for variable in call.signature.variables:
        given = call.bindings.get(variable, ANY)
        lost = moves.relevant(frame, reachable_scopes(given))
        if not lost or variable == SELF or variable.is_owner:
            continue
        if is_constructor and _is_class_variable(call, variable):
            continue
        steps = frame.analysis.probes.generic(call, variable, traced(given, lost))
        if steps:
            name = definition.name if definition else "this function"
            record_generic(frame, given, variable, call, name, steps)


def _is_class_variable(call: calls.Call, variable: Variable) -> bool:
    return any(variable in each.cls.parameters for each in instances(call.signature.result))


def record_generic(
    frame: Frame,
    given: Type,
    variable: Variable,
    call: calls.Call,
    name: str,
    steps: tuple[Step, ...],
) -> None:
    lost = tuple(moves.relevant(frame, reachable_scopes(given)))
    root = Object(given).root
    frame.record(
        Flow(
            given,
            variable,
            Way.INSTANTIATE,
            frame.place(call.span),
            root,
            lost,
            (),
            None,
            name,
            steps,
        )
    )
