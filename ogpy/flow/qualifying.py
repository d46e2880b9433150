"""A restriction follows data: out of what has it, and through calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ogpy.declarations.annotations import qualifier_of
from ogpy.flow.context import Context
from ogpy.flow.events import Emitted, Event, Granted, Needs
from ogpy.flow.frame import Frame
from ogpy.flow.lending import LENDING
from ogpy.flow.moves import How, move
from ogpy.flow.resolving import Call
from ogpy.flow.values import Actual, Object, Value, type_of
from ogpy.graph import nodes
from ogpy.model import qualifiers
from ogpy.model.confinement import scopes_of
from ogpy.model.generics import rebuild, walk
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, Span, is_special
from ogpy.model.qualifiers import anywhere, is_refinement, own, qualified, restrictions
from ogpy.model.types import (
    ANY,
    NONE,
    SELF,
    ClassObject,
    Definition,
    Function,
    Instance,
    Nature,
    Qualifier,
    Role,
    Trait,
    Type,
    Union,
    Variable,
    arms,
    bare,
    instances,
)
from ogpy.model.ways import Way

#: These tell only the size or the identity of what they are given.
_MEASURES = ("builtins.id", "builtins.len")
#: It adds its elements, though its signature does not ask that they can be added.
_FOLDS = ("itertools.accumulate.__new__",)


def passed_down(frame: Frame, node: nodes.Node, found: Value) -> Value:
    """A field or an element has the restrictions of the object that it is taken from."""
    if not isinstance(node, nodes.Read | nodes.Item | nodes.Take):
        return found
    is_slice = isinstance(node, nodes.Item) and getattr(node.inputs[1], "kind", "") == "slice"
    return taken_from(frame.value(node.inputs[0]), found, is_slice)


def taken_from(holders: Value, found: Value, is_copy: bool = False) -> Value:
    marked = [each.type for each in holders if own(each.type)]
    parts: list[Object] = []
    for part in found if marked else ():
        held = [each for holder in marked for each in qualifiers.handed_down(holder, part.type)]
        parts += gaining((part,), _of_data(held) if is_copy else held)
    return tuple(parts) if marked else found


def gaining(value: Value, gained: Sequence[Qualifier]) -> Value:
    """A test's outcome is plain, and a function has only what its receiver has."""
    if not gained:
        return value
    return tuple(
        each if _is_plain(each.type) else replace(each, type=qualified(each.type, gained))
        for each in value
    )


def _is_plain(type_: Type) -> bool:
    inner = bare(type_)
    is_test = isinstance(inner, Instance) and inner.cls.name == "builtins.bool"
    return is_test or isinstance(inner, Function | ClassObject)


def _of_data(found: Iterable[Qualifier]) -> list[Qualifier]:
    return [each for each in found if each.nature is Nature.RESTRICTION]


def shown(type_: Type) -> list[Qualifier]:
    """The restrictions that a value's text has. What a `__repr__` shows is judged in its class."""
    return _of_data(qualifiers.obtainable(type_) if not _is_plain(type_) else own(type_))


def qualify(frame: Frame, given: Sequence[Actual], span: Span) -> Value:
    value, place = given[0].value, frame.place(span)
    if given[1:] and type_of(given[1].value) is not NONE:
        named = type_of(given[1].value)
        granted = qualifier_of(frame.program, named.item if isinstance(named, ClassObject) else ANY)
        frame.emit(Granted(granted, False, place))
        new = [granted] if granted else []
        return tuple(replace(each, type=qualified(each.type, new)) for each in value)
    for each in restrictions(anywhere(type_of(value))):
        frame.emit(Granted(each, True, place))
    return _without(value, lambda each: not is_refinement(each))


def called(call: Call, found: Value, passed: Sequence[Event] = ()) -> Value:
    """The result of a call, with the qualifiers that its declaration does not show.

    The events are those by which its arguments have been `passed`.
    """
    frame, definition = call.frame, call.definition
    if call.receiver and definition and bare(call.receiver_slot) not in (ANY, SELF):
        slot, place = call.solved(call.receiver_slot), frame.place(call.span)
        frame.emit(Needs(call.receiver, slot, definition.name, place))
    if call.is_readable and not call.model:
        found = _inferred(call, found)
        for gain in (each for event in passed for each in frame.context.passes_on(event)):
            found = tuple(_gaining_inside(each, *gain) for each in found)
        return found
    _check_stub(call)
    found = _unrefined(call, found)
    if definition and definition.name in _MEASURES:
        return found
    named = [*_named_by_stub(call, "return"), *_written_through(call)]
    return tuple(replace(e, type=qualified(e.type, named)) for e in gaining(found, _derived(call)))


def _gaining_inside(item: Object, qualifier: Qualifier, is_inside: bool) -> Object:
    """A new list of `Readonly` elements is not itself `Readonly`."""
    inner = bare(item.type)
    is_container = (
        isinstance(inner, Instance) and inner.args and inner.cls.origin is Origin.STANDARD
    )
    if not is_inside or not is_container:
        return gaining((item,), [qualifier])[0]
    filled = rebuild(inner, lambda part: qualified(part, [qualifier]))
    return replace(item, type=reowned(item.type, filled))


def is_result_inferred(context: Context, definition: Definition | None) -> bool:
    """Whether a function has no annotation for its result, and its callers are told its body's."""
    written = context.code_of(definition) if definition else None
    if definition is None or written is None or written.returns or is_special(written.name):
        return False
    bases = definition.cls.mro[1:] if definition.cls else ()
    is_override = any(each.own_member(written.name) for each in bases)
    return not is_override and bool(context.result(definition))


def _inferred(call: Call, found: Value) -> Value:
    context, definition = call.frame.context, call.definition
    if definition is None or not is_result_inferred(context, definition):
        return found
    results = context.result(definition)
    gained = restrictions(each for item in results for each in anywhere(item.type))
    written = context.code_of(definition)
    is_plain = written and not written.is_async and not scopes_of(type_of((*found, *results)))
    if gained and is_plain:
        return tuple(Object(each.type, maker=item.maker) for item in found for each in results)
    return gaining(found, gained)


def _named_by_stub(call: Call, parameter: str) -> list[Qualifier]:
    """A qualifier that the caller does not import, however indirectly, cannot matter to it."""
    program, found = call.frame.program, []
    for name in call.model.qualifiers.get(parameter, ()) if call.model else ():
        module, _, path = name.rpartition(".")
        classes = (program.cls(each, path) for each in ([module] if module else program.markers))
        found += [qualifier_of(program, each.plain) for each in classes if each][:1]
    return list(filter(None, found))


def _check_stub(call: Call) -> None:
    frame, model, name = call.frame, call.model, call.definition.name if call.definition else ""
    changes = model is not None and "mutates" in model.decorators
    receiver = call.receiver
    for item in _receivers(call):
        if not changes and qualifiers.is_readonly(item.type) and _may_change(call, item):
            frame.mutate(item, call.span)
        if model and model.receiver in model.emits:
            frame.emit(Emitted(item, name, frame.place(call.span)))
    for position, parameter in call.pairs if model else ():
        argument, names = call.arguments[position], call.named[position]
        wanted = filter(is_refinement, (q for each in names for q in _named_by_stub(call, each)))
        if (slot := qualified(ANY, wanted)) is not ANY:
            plain = _without(argument.value, lambda each: not is_refinement(each))
            move(frame, plain, slot, How(Way.ARGUMENT, argument.span, None, name))
        # A buffer has no type argument by which it could show what it has been given.
        is_filled = changes and not any(isinstance(e, Variable) for e in walk(parameter.type))
        is_filled &= position == len(call.arguments) - 1 and call.word(position) in LENDING
        is_sent = model is not None and not set(model.emits).isdisjoint(names)
        kept = _of_data(own(receiver.type)) if receiver and not is_sent else []
        for item in _without(argument.value, kept.__contains__) if is_filled or is_sent else ():
            frame.emit(Emitted(item, name, frame.place(argument.span)))


def _receivers(call: Call) -> Value:
    if call.takes_receiver_explicitly and call.arguments and not call.is_constructor:
        return call.arguments[0].value
    return (call.receiver,) if call.receiver else ()


def _may_change(call: Call, receiver: Object) -> bool:
    """A method that cannot be read changes its receiver, unless it is known only to read."""
    definition = call.definition
    if call.signature.result is NONE and not is_special(definition.member if definition else ""):
        return True
    member = definition.cls.own_member(definition.member) if definition and definition.cls else None
    if not definition or not member or member.role is not Role.METHOD or member.is_generated:
        return False
    classes = (each.cls for each in instances(receiver.type))
    return not all(call.frame.context.stubs.only_reads(definition, each) for each in classes)


def _written_through(call: Call) -> list[Qualifier]:
    """A way to a `Readonly` object is `Readonly`, unless it takes that as a read-only type."""
    wrapped = call.model.wrapping if call.model else ()
    is_self = call.model is not None and call.model.receiver in wrapped
    found = [each for item in _receivers(call) if is_self for each in own(item.type)]
    for position, parameter in call.pairs:
        if not set(wrapped).isdisjoint(call.named[position]):
            given = type_of(call.arguments[position].value)
            is_open = isinstance(parameter.type, Variable)
            lost = qualifiers.dropped(given, ANY if is_open else call.solved(parameter.type))
            found += (each for arm in arms(given) for each in own(arm) if each in lost)
    return [each for each in found if each.nature is Nature.READONLY]


def admit(call: Call) -> None:
    """Take from each argument the restrictions that a stub says its parameter has."""
    for position, names in call.named.items() if call.model and call.model.qualifiers else ():
        has = restrictions(each for name in names for each in _named_by_stub(call, name))

        def is_kept(qualifier: Qualifier, has: Sequence[Qualifier] = has) -> bool:
            return any(qualifiers.implies(each, qualifier) for each in has)

        argument = call.arguments[position]
        call.arguments[position] = replace(argument, value=_without(argument.value, is_kept))


def _without(value: Value, is_lost: Callable[[Qualifier], bool]) -> Value:
    plain = (qualifiers.without(each.type, is_lost, is_deep=True) for each in value)
    pairs = zip(plain, value, strict=True)
    return tuple(item if new == item.type else Object(new, item.root) for new, item in pairs)


def _unrefined(call: Call, found: Value) -> Value:
    """A result of the same type as an argument is not for that the same value."""
    declared = (each for each in walk(call.signature.result) if isinstance(each, Variable))
    is_folded = call.definition is not None and call.definition.name in _FOLDS
    if not is_folded and not any(each == SELF or _is_computed(each) for each in declared):
        return found
    is_deep = call.signature.result != SELF
    return tuple(
        replace(each, type=qualifiers.without(each.type, is_refinement, is_deep)) for each in found
    )


def _is_computed(variable: Variable) -> bool:
    """Whether a function can make new values of it: of `AnyStr`, or of whatever can be added."""
    bounds = [each.cls for each in instances(variable.bound)]
    is_bounded = any(Trait.PROTOCOL in each.traits for each in bounds)
    is_summed = any(each.member("__add__") or each.member("__mul__") for each in bounds)
    return is_summed or (isinstance(variable.bound, Union) and not is_bounded)


def _derived(call: Call) -> list[Qualifier]:
    """What unread code makes of its arguments has their restrictions, if no type variable does."""
    declared = call.signature.result
    is_generic = any(isinstance(each, Variable) and each != SELF for each in walk(declared))
    is_number = any(each.cls.name == "builtins.int" for each in instances(declared))
    is_lookup = call.model is not None and call.model.result == "Element"
    given = [call.receiver] if call.receiver and not call.is_constructor else []
    for position, parameter in () if is_lookup else call.pairs:
        is_whole = isinstance(parameter.type, Variable) and is_generic
        given += call.arguments[position].value if call.word(position) and not is_whole else ()
    found = _of_data(each for item in given for each in own(item.type))
    for item in () if is_generic or is_number else given:
        found += shown(item.type)
    return found


def apart(value: Value) -> tuple[Value, list[Qualifier]]:
    """An operand without the restrictions that the operation's result is to have."""
    found = _of_data(anywhere(type_of(value)))
    return _without(value, found.__contains__), found
