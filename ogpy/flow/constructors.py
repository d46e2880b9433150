"""Calling a class."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.declarations.stubs import Model
from ogpy.flow import lending, members, qualifying, results, returning
from ogpy.flow.events import Loan, Specialisation
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, key_slot, move
from ogpy.flow.resolving import Call, resolve
from ogpy.flow.values import Actual, Object, Value, value_of
from ogpy.graph import nodes
from ogpy.model.confinement import (
    Confinement,
    foreign,
    is_borrowed,
    losses,
    mentions_this,
    own_scopes,
    scopes_of,
)
from ogpy.model.facts import UNKNOWN, Source
from ogpy.model.generics import as_base, bindings_of, member_type, substitute, without_receiver
from ogpy.model.immutable import replace
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import THIS
from ogpy.model.types import (
    ANY,
    SELF,
    Class,
    ClassObject,
    Function,
    Instance,
    Member,
    Role,
    Signature,
    Trait,
    Type,
    Variable,
    bare,
    is_inert,
)
from ogpy.model.ways import Way

#: What a generated `__init__` goes on to call.
_AFTER_INIT = ("__post_init__", "__attrs_post_init__")
_GIVEN = (Source.PARAMETER, Source.OWN_FIELD, Source.OTHER_FIELD)


def construct(
    frame: Frame, callee: Object, instance: Instance, arguments: Sequence[Actual], span: Span
) -> Value:
    """The class object makes `instance`, or a type variable that this bounds."""
    cls, holder = instance.cls, bare(callee.type)
    assert isinstance(holder, ClassObject)
    is_open = not instance.args and bool(cls.parameters)
    made = cls.instance if is_open or (cls.instance.items and not instance.args) else instance

    def seen(type_: Type) -> Type:
        return members.instance_of(callee.type, type_ if holder.item is instance else holder.item)

    if Trait.TYPED_DICT in cls.traits:
        for each in arguments:
            slot = key_slot(made, each.name) if each.name else made
            move(frame, each.value, slot, How(Way.ARGUMENT, each.span))
        return value_of(seen(made), frame.fresh())
    if Trait.ENUM in cls.traits:
        return value_of(seen(made))
    member = _initialiser(instance)
    held: list[Confinement] = []
    if frame.is_marked and _is_bag(frame, instance, member):
        arguments, held = returning.taken_in(frame, arguments)
    if cls.inherits("builtins.BaseException") and frame.is_marked:
        arguments = _keep_in_args(frame, made, member, arguments, span)
    if member is None or not isinstance(member.type, Function):
        for each in arguments:
            move(frame, each.value, frame.program.unknown_slot, How(Way.ARGUMENT, each.span))
        return value_of(seen(instance), frame.fresh())
    signatures = tuple(_making(each, made, member, is_open) for each in member.type.signatures)
    function = replace(member.type, signatures=signatures)
    call = resolve(
        frame, function, Object(function), arguments, span, _inherited_model(frame, member)
    )
    is_given = callee.root.source in _GIVEN
    call.is_replaceable = is_given and Trait.FINAL not in cls.traits and not own_scopes(made)
    result = results.type_of_result(call, "")
    is_copy = any(not _holds_nothing(item) for each in arguments for item in each.value)
    root = frame.fresh(is_copy, is_exact=not is_given)
    if Trait.NEW_TYPE in cls.traits:
        root = UNKNOWN
    call.bindings[SELF] = receiver = members.instance_of(callee.type, bare(result))
    if member.name == "__init__" and member.type.signatures[0].parameters:
        call.receiver = Object(receiver, root)
        declared = member.type.signatures[0].parameters[0].type
        # The receiver's slot is already solved, and must not meet the bindings a second time.
        call.receiver_slot = declared if is_borrowed(declared) else SELF
    call.is_constructor = True
    if frame.is_qualified:
        qualifying.admit(call)
    lending.pass_arguments(call)
    if frame.is_marked:
        later = frame.growth.held.get(root.name, {})
        (call.held if call.is_readable else held).extend(later)
        for new in returning.holding(value_of(receiver), call.held) if call.held else ():
            lending.lend_holder(call, new, -1)
        _run_hooks(frame, Object(receiver, root), member, arguments, span)
        held += (*call.held, *_specialise(call, bare(receiver)))
        if _holds_our_own(result, arguments):
            root = UNKNOWN
    found = returning.holding(value_of(reowned(result, seen(bare(result))), root), held)
    return qualifying.called(call, found) if frame.is_qualified else found


def _is_bag(frame: Frame, instance: Instance, init: Member | None) -> bool:
    """Whether a standard class does no more with its arguments than hold them, for now."""
    if init is None or init.cls.origin is not Origin.STANDARD or own_scopes(instance):
        return False
    is_exception = instance.cls.inherits("builtins.BaseException")
    return instance.cls.name == "types.SimpleNamespace" or (is_exception and not _is_raised(frame))


def _specialise(call: Call, made: Type) -> Sequence[Confinement]:
    frame = call.frame
    if not isinstance(made, Instance) or made.cls.origin is Origin.STANDARD:
        return ()
    if not made.args or not frame.is_marked_in(made):
        return ()
    is_followed = returning.is_ours(frame, made.cls)
    frame.emit(event := Specialisation(made, made.cls.mro, frame.place(call.span), is_followed))
    return frame.context.given_back(event) if is_followed else ()


def _is_raised(frame: Frame) -> bool:
    users = frame.graph.users(frame.node)
    return any(isinstance(each, nodes.Leave) and each.way is Way.RAISE for each in users)


def _holds_nothing(item: Object) -> bool:
    return isinstance(bare(item.type), ClassObject | Function) or is_inert(bare(item.type))


def _inherited_model(frame: Frame, init: Member) -> Model | None:
    """A generated `__init__` does what a stub says of the base that generates it."""
    for base in init.cls.mro[1:-1] if init.is_generated else ():
        if found := frame.context.stubs.named(base.module, f"{base.path}.__init__"):
            return found
    return None


def _run_hooks(
    frame: Frame, new: Object, init: Member, arguments: Sequence[Actual], span: Span
) -> None:
    """`__new__` gets the class and the arguments, and a generated `__init__` calls on."""
    made = bare(new.type)
    if not isinstance(made, Instance) or made.cls.origin is Origin.STANDARD:
        return
    first = made.cls.member("__new__")
    definition = first.type.definition if first and isinstance(first.type, Function) else None
    if first and definition and not first.is_generated and frame.context.code_of(definition):
        method = members.exact(member_type(made, made, replace(first, role=Role.CLASS_METHOD)))
        frame.call(value_of(method, new.root), arguments if init.name == "__init__" else (), span)
    for hook in _AFTER_INIT if _is_generated(init, made.cls) else ():
        if made.cls.member(hook):
            frame.call_method((new,), hook, [], span)


def _is_generated(init: Member, cls: Class) -> bool:
    """mypy writes no `__init__` for a dataclass that has no fields."""
    is_default = init.cls.name == "builtins.object"
    return init.is_generated or (is_default and cls.member("__dataclass_fields__") is not None)


def _holds_our_own(made: Type, arguments: Sequence[Actual]) -> bool:
    """What is built around this instance's objects is not free to be given to another."""
    is_ours = any(each.scope == THIS for each in own_scopes(bare(made)))
    given = (item for each in arguments for item in each.value if not item.is_fresh)
    return is_ours and any(mentions_this(item.type) for item in given)


def _initialiser(instance: Instance) -> Member | None:
    cls = instance.cls
    init, new = cls.member("__init__"), cls.member("__new__")
    if init and new and cls.mro.index(new.cls) < cls.mro.index(init.cls):
        return new
    is_default = init is not None and init.cls.name == "builtins.object"
    return None if is_default and Trait.UNKNOWN_BASE in cls.traits else init


def _making(signature: Signature, made: Instance, member: Member, is_open: bool) -> Signature:
    """`__init__` or `__new__` as the signature of a function that returns the new object."""
    first = bare(signature.parameters[0].type) if signature.parameters else ANY
    result: Type = made
    stated = signature.result
    if member.name == "__new__" and member.cls is made.cls and stated != SELF:
        is_same = isinstance(stated, Instance) and stated.cls is made.cls
        is_other = isinstance(stated, Instance | Variable) and made.cls.origin is Origin.STANDARD
        result = stated if is_open and (is_same or is_other) else made
    elif isinstance(first, Instance) and first.cls is made.cls and is_open:
        result = first  # `def __init__(self: dict[str, V], **kwargs: V)`.
    base = as_base(made, member.cls)
    bindings = {**(bindings_of(base) if base else {}), SELF: made}
    own = {name: value for name, value in bindings.items() if name not in signature.variables}
    parameters = tuple(
        replace(each, type=substitute(foreign(each.type), own))
        for each in without_receiver(signature).parameters
    )
    variables = signature.variables + (tuple(made.cls.parameters) if is_open else ())
    return Signature(parameters, result, variables)


def _keep_in_args(
    frame: Frame, made: Instance, init: Member | None, arguments: Sequence[Actual], span: Span
) -> list[Actual]:
    """An exception shows its arguments to whoever catches it, unless it gives itself others."""
    slot = members.carrying_own(made, ANY)
    if not any(losses(item.type, slot) for each in arguments for item in each.value):
        return list(arguments)
    is_raised = _is_raised(frame)
    method = member_type(made, made, init) if init else None
    call = None
    if isinstance(method, Function) and _replaces_args(frame, method):
        call = resolve(frame, method, Object(method, frame.fresh(is_exact=True)), arguments, span)
    rest = []
    for n, each in enumerate(arguments):
        confined = tuple(item for item in each.value if scopes_of(item.type))
        loan = Loan(call.callee, n, is_thrown=True) if call else None
        how = (
            How(Way.RAISE, span, loan=loan)
            if is_raised
            else How(Way.ARGUMENT, each.span, loan=loan)
        )
        move(frame, confined, ANY, how)
        rest.append(replace(each, value=tuple(o for o in each.value if o not in confined)))
    return rest


def _replaces_args(frame: Frame, init: Function) -> bool:
    """Whether `__init__` always has its base set `args` anew."""
    written = frame.context.code_of(init.definition) if init.definition else None
    roots = frame.context.graph(written).bodies[0].roots if written else []
    return any(
        isinstance(each, nodes.Call)
        and getattr(each.inputs[0], "name", "") == "__init__"
        and each.block is roots[0].block
        for each in roots
    )
