"""Moves the receiver and the arguments of a call into the callee."""

from __future__ import annotations

from ogpy.flow import containers, implicit, members, reflection, returning
from ogpy.flow.context import Site
from ogpy.flow.events import Handover, Instantiation, Loan, Move, Run
from ogpy.flow.moves import How, move
from ogpy.flow.resolving import Call
from ogpy.flow.values import ANYTHING, Actual, Object, Value, value_of
from ogpy.model.confinement import (
    is_borrowed,
    losses,
    noted,
    own_scopes,
    reachable_scopes,
    scopes_of,
    unborrowed,
)
from ogpy.model.facts import Source
from ogpy.model.generics import as_base, parts, variables_in
from ogpy.model.immutable import replace
from ogpy.model.labels import labels_of, without_holding
from ogpy.model.matching import fits, matches
from ogpy.model.places import Origin
from ogpy.model.qualifiers import dropped, own, restrictions
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    SELF,
    ClassObject,
    Definition,
    Instance,
    Parameter,
    Passing,
    Type,
    Variable,
    Widening,
    arms,
    bare,
    instances,
    is_inert,
    is_mutable,
    union,
)
from ogpy.model.ways import Way

LENDING = ("Borrowed", "Viewed", "Mutated")


def pass_arguments(call: Call) -> None:
    if call.receiver:
        _pass_receiver(call, call.receiver, call.receiver_slot, -1)
    for position, parameter in call.pairs:
        if position not in call.done:
            _pass_argument(call, position, parameter)
    is_generic = call.frame.is_marked and not call.model and call.signature.variables
    if is_generic and (call.is_readable or call.is_unknown):
        _instantiate(call)


def _pass_argument(call: Call, position: int, parameter: Parameter) -> None:
    frame, argument = call.frame, call.arguments[position]
    if position == 0 and call.takes_receiver_explicitly:
        _pass_explicit_receiver(call, argument.value, parameter.type)
        return
    if _is_idle(call, argument, parameter):
        return
    word, how = call.word(position), _how(call, position)
    if call.model and call.model.copies and position in call.changes:
        return
    if call.model and not set(call.model.wrapping).isdisjoint(call.named[position]):
        # A subclass that calls `__init__` gets no result to carry the owners.
        is_made = call.is_constructor or call.signature.result is not NONE
        word = (word if word == "Mutated" else "Viewed") if is_made else "Kept"
    is_opened = any(_is_container(each) for each in arms(parameter.type))
    if word in LENDING:
        for item in argument.value:
            _lend_to_stub(call, item, parameter, word, how)
    elif word == "Stored" and is_opened:
        # `xs[1:] = ys` takes the elements of `ys`, where `xs[1] = y` takes `y`.
        copies = tuple(
            replace(each, type=reflection.copied(each.type)) if _is_container(each.type) else each
            for each in argument.value
        )
        _put(call, copies, parameter.type, how)
    elif word == "Kept" or (frame.is_marked and _is_forgotten(call, parameter)):
        move(frame, argument.value, ANY, how)
    elif not frame.is_marked or call.is_deferred or not _can_lend(call, parameter):
        _put(call, argument.value, parameter.type, how)
    elif is_borrowed(slot := call.slot(parameter.type)):
        how = replace(how, loan=Loan(call.callee, position, is_promised=True))
        held = tuple(e for e in argument.value if any(map(reachable_scopes, parts(bare(e.type)))))
        move(frame, argument.value if frame.is_qualified else held, unborrowed(slot), how)
    elif call.receiver and call.definition and _fills_args(call.definition):
        move(frame, argument.value, members.carrying_own(call.receiver.type, ANY), how)
    elif call.is_readable or _only_stores(call):
        _lend(call, argument.value, parameter.type, replace(how, loan=_loan(call, position)))
    else:
        _put(call, argument.value, parameter.type, how)
    if frame.is_checking and call.definition and not call.model:
        place = frame.place(argument.span)
        is_collected = parameter.passing in (Passing.STAR, Passing.DOUBLE_STAR)
        for item in argument.value:
            frame.emit(Handover(item, call.definition, parameter.name, is_collected, place))


def _can_lend(call: Call, parameter: Parameter) -> bool:
    """Whichever function is given for a `Callable` is bound by a `Borrowed` in it."""
    return bool(call.definition or call.closure) or is_borrowed(parameter.type)


def _is_idle(call: Call, argument: Actual, parameter: Parameter) -> bool:
    """Whether a number or a text goes where no rule can care about it."""
    is_plain = (
        not call.frame.is_qualified
        and call.way is Way.ARGUMENT
        and not (call.model and _mutates(call))
    )
    return (
        is_plain
        and all(is_inert(each.type) for each in argument.value)
        and not scopes_of(call.solved(parameter.type))
        and not (call.receiver and call.frame.growth.can_grow(call.receiver))
    )


def _fills_args(definition: Definition) -> bool:
    return definition.name == "builtins.BaseException.__init__"


def _only_stores(call: Call) -> bool:
    """Whether the callee is a dataclass's own `__init__`, and its result is followed."""
    cls = call.definition.cls if call.definition and call.is_constructor else None
    init = cls.own_member("__init__") if cls else None
    if cls is None or init is None or not init.is_generated or not call.is_followed:
        return False
    made = [each.cls for each in instances(call.signature.result)]
    return all(e.member("__dataclass_fields__") and not e.member("__post_init__") for e in made)


def _loan(call: Call, position: int) -> Loan:
    is_followed = call.is_followed
    fills = is_followed if call.is_constructor else _fills_local(call)
    room = tuple(each for each in call.room if each != position)
    return Loan(call.callee, position, is_followed=is_followed, fills=fills, room=room)


def _fills_local(call: Call) -> bool:
    return call.receiver is not None and returning.can_fill(call.frame, call.receiver)


def _lend(call: Call, value: Value, pattern: Type, how: How) -> None:
    frame = call.frame
    if how.loan is None or not (how.loan.is_followed or how.loan.fills or how.loan.room):
        _put(call, value, pattern, how)
        return
    for event in frame.noting(lambda: _put(call, value, pattern, how)):
        if isinstance(event, Move) and event.loan is how.loan:
            call.held += (held := frame.context.given_back(event))
            if call.receiver and how.loan.fills and not call.is_constructor:
                frame.growth.hold(call.receiver, held)
            for position in how.loan.room:
                frame.growth.hold(call.arguments[position].value[0], held)


def lend_holder(call: Call, item: Object, position: int) -> None:
    """A method can get at whatever its receiver holds. Only code in sight has put that there."""
    held = returning.holding(ANYTHING, (each for each in own_scopes(item.type) if each.is_held))
    callee = replace(call.callee, is_known=True, relies_on="")
    is_followed = call.is_constructor or not all(map(is_inert, arms(call.signature.result)))
    loan = Loan(callee, position, is_followed=is_followed, fills=call.is_constructor)
    name = call.definition.name if call.definition else ""
    _lend(call, held, ANY, How(Way.ARGUMENT, call.span, callee=name, loan=loan))


def _is_container(type_: Type) -> bool:
    inner = bare(type_)
    return isinstance(inner, Instance) and bool(inner.args) and inner.cls.origin is Origin.STANDARD


def _how(call: Call, position: int) -> How:
    name = call.definition.name if call.definition else ""
    how = How(call.way, call.arguments[position].span, call.through, name)
    root = call.receiver.root if call.receiver else None
    if root and call.receiver and root.source in (Source.OWN_FIELD, Source.GLOBAL):
        is_container = any(c.cls.origin is Origin.STANDARD for c in instances(call.receiver.type))
        return replace(how, target=root._replace(is_element=True)) if is_container else how
    if root and root.source is Source.PARAMETER and _mutates(call):
        return replace(how, way=Way.STORE, target=root._replace(is_element=True))
    return how


def _mutates(call: Call) -> bool:
    return call.model is not None and "mutates" in call.model.decorators


def _is_forgotten(call: Call, parameter: Parameter) -> bool:
    """A type variable that a signature has only once keeps nothing, if there is no body to read."""
    signature, variable = call.signature, parameter.type
    if variable not in signature.variables or not call.definition:
        return False
    if call.frame.program.origin(call.definition.module) is not Origin.STANDARD:
        return False
    written = (signature.result, call.receiver_slot, *(each.type for each in signature.parameters))
    return sum(variable in variables_in(each) for each in written) == 1


def _put(call: Call, value: Value, pattern: Type, how: How) -> None:
    """Move a value into a parameter. A container that is in sight makes room for it."""
    frame, receiver = call.frame, call.receiver
    slot = call.slot(pattern)
    cls = call.definition.cls if call.definition else None
    can_grow = receiver and cls and not call.is_constructor and frame.growth.can_grow(receiver)
    for item in value if can_grow else ():
        assert receiver is not None and cls is not None
        type_ = item.type
        if receiver.root.name in frame.growth.declared:
            lost = losses(type_, slot)
            widening = Widening(frame.place(how.span), how.way, slot, how.callee)
            is_hidden = lost or (frame.is_qualified and dropped(type_, slot))
            type_ = noted(type_, lost, widening) if is_hidden else _room(item, slot)
        found = list(matches(pattern, type_))
        args = (union(m.type for m in found if m.variable == each) for each in cls.parameters)
        is_shared = not is_inert(bare(item.type)) and not frame.is_private(item)
        frame.growth.grow(receiver, Instance(cls, tuple(args)), is_shared and bool(found))
    move(frame, value, slot, how)


def _room(item: Object, slot: Type) -> Type:
    """A new container inside another takes its declared type, and may grow in its turn."""
    fitting = (each for each in arms(slot) if _is_container(each) and fits(item.type, each))
    return next(fitting, NOTHING) if item.is_fresh and _is_container(item.type) else NOTHING


def _lend_to_stub(call: Call, item: Object, parameter: Parameter, word: str, how: How) -> None:
    """The object stays, but `extend` and its like put its elements into a type variable."""
    frame = call.frame
    if word == "Mutated":
        # An object of unknown type that is given for a stream or a node is no caller's container.
        is_container = any(is_mutable(each.cls) for each in instances(parameter.type))
        frame.mutate(item, how.span, is_namesake=item.type is ANY and not is_container)
        if frame.is_qualified and not is_container and _is_container(parameter.type):
            for each in containers.elements(frame, (item,), how.span):  # The buffers of `readv`.
                frame.mutate(each, how.span, is_namesake=True)
        wanted = call.solved(parameter.type)
        if frame.growth.can_grow(item) and isinstance(wanted, Instance):
            frame.growth.grow(item, wanted, is_shared=True)
    if not frame.is_marked and not _mutates(call):
        return
    for variable, part, _ in matches(parameter.type, item.type):
        if variable not in arms(parameter.type) and variable in call.bindings:
            given = (each for p in item.parts or () for each in p.value if each.type in arms(part))
            value = tuple(given) or value_of(part)
            if _mutates(call) or variable in call.signature.variables:
                _put(call, value, variable, how)
            else:
                move(frame, value, call.slot(variable), how)
    if call.model and call.model.runs:
        implicit.run(frame, (item,), call.span, *call.model.runs)


def _pass_explicit_receiver(call: Call, value: Value, declared: Type) -> None:
    definition = call.definition
    member = definition.cls.member(definition.member) if definition and definition.cls else None
    for item in value:
        if member and not members.may_reach(call.frame, item, member, call.span):
            call.done.update(range(len(call.arguments)))
        _pass_receiver(call, item, declared, 0)


def _pass_receiver(call: Call, item: Object, declared: Type, position: int) -> None:
    frame, definition = call.frame, call.definition
    if _mutates(call):
        frame.mutate(item, call.span)
    if not frame.is_marked or definition is None:
        return
    is_restricted = call.is_readable and frame.is_qualified and restrictions(own(item.type))
    if not scopes_of(item.type) and not is_restricted:
        return
    if call.is_readable and (plain := without_holding(item.type)) is not item.type:
        lend_holder(call, item, position)
        item = replace(item, type=plain)
    is_anonymous = is_borrowed(declared) or (call.model and "anonymous" in call.model.decorators)
    if is_anonymous and not labels_of(item.type) and not is_restricted:
        return
    slot = call.solved(declared)
    if definition.cls and SELF in variables_in(declared):
        # `Self` keeps the result confined, but the body still sees only its own class.
        inner = bare(item.type)
        known = instances(inner.item if isinstance(inner, ClassObject) else inner)
        slot = union(filter(None, (as_base(each, definition.cls) for each in known)))
        slot = ClassObject(slot) if isinstance(inner, ClassObject) else slot
    written = frame.context.code_of(definition) if call.is_readable else None
    is_wrapped = written and not frame.context.is_plain(Site.of(definition), written)
    if is_restricted or is_wrapped or losses(item.type, slot):
        place = frame.place(call.span)
        frame.emit(Run(item, slot, definition.member, definition, place, call.callee.is_known))


def _instantiate(call: Call) -> None:
    """A generic function must not widen a type variable that now stands for something confined."""
    frame = call.frame
    for variable in call.signature.variables:
        given = call.forwarded.get(variable) or call.bindings.get(variable, ANY)
        if variable == SELF or variable.is_owner:
            continue
        if call.is_constructor and _is_class_variable(call, variable):
            continue
        if frame.is_marked_in(given) or frame.context.hides(given):
            solved = [
                (n, call.solved(p.type)) for n, p in call.pairs if variable in variables_in(p.type)
            ]
            place, is_followed = frame.place(call.span), call.is_followed
            is_followed &= not call.is_constructor
            frame.emit(
                event := Instantiation(call.callee, variable, given, solved, place, is_followed)
            )
            call.held += frame.context.given_back(event) if is_followed else ()


def _is_class_variable(call: Call, variable: Variable) -> bool:
    return any(variable in each.cls.parameters for each in instances(call.signature.result))
