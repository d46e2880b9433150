"""Calling a class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ogpy.flow import calls, lending, moves
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, fresh, value_of
from ogpy.model import code
from ogpy.model.confinement import (
    foreign,
    is_borrowed,
    mentions_this,
    own_scopes,
    reachable_scopes,
    traced,
)
from ogpy.model.facts import Flow, Root, Source, Way
from ogpy.model.generics import as_base, bindings_of, member_type, substitute, without_receiver
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import THIS
from ogpy.model.types import (
    ANY,
    NOTHING,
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
    bare,
)

#: What a generated `__init__` goes on to call.
_AFTER_INIT = ("__post_init__", "__attrs_post_init__")


def construct(
    frame: Frame,
    item: Type,
    instance: Instance,
    arguments: Sequence[Actual],
    span: Span,
    expected: Type,
) -> Value:
    """`item` is what the class object makes: `instance`, or a type variable that it bounds."""
    cls = instance.cls
    is_open = not instance.args and bool(cls.parameters)
    made = cls.instance if is_open or (cls.instance.items and not instance.args) else instance
    if Trait.TYPED_DICT in cls.traits:
        for each in arguments:
            moves.move(
                frame, each.value, key_slot(made, each.name), moves.Move(Way.ARGUMENT, each.span)
            )
        return value_of(made, fresh(span))
    if Trait.ENUM in cls.traits:
        return value_of(made)
    member = _initialiser(instance)
    if cls.inherits("builtins.BaseException"):
        arguments = _keep_in_args(frame, made, member, arguments, span)
    if member is None or not isinstance(member.type, Function):
        for each in arguments:
            moves.move(
                frame,
                each.value,
                frame.analysis.program.unknown_slot,
                moves.Move(Way.ARGUMENT, each.span),
            )
        return value_of(instance if isinstance(item, Instance) else item, fresh(span))
    signatures = tuple(_making(each, made, member, is_open) for each in member.type.signatures)
    function = replace(member.type, signatures=signatures)
    found = calls.resolve(frame, function, Object(function), arguments, span, expected)
    result = found.slot(found.signature.result)
    found.bindings[SELF] = result
    is_copy = any(
        not isinstance(bare(o.type), ClassObject | Function) for a in arguments for o in a.value
    )
    root = fresh(span, is_copy)
    if Trait.NEW_TYPE in cls.traits:
        root = Root(Source.UNKNOWN)
    if member.name == "__init__" and member.type.signatures[0].parameters:
        found.receiver = Object(result, root)
        base = as_base(result, member.cls) if isinstance(result, Instance) else None
        declared = member.type.signatures[0].parameters[0].type
        # The receiver's slot is already solved, and must not meet the bindings a second time.
        found.receiver_slot = SELF if base and not is_borrowed(declared) else declared
    lending.pass_arguments(found)
    _run_new(frame, result, arguments if member.name == "__init__" else (), span)
    for hook in _AFTER_INIT if frame.analysis.is_marked and _is_generated(member, cls) else ():
        if cls.member(hook):
            calls.call_method(frame, value_of(result, root), hook, [], span)
    if isinstance(result, Instance) and result.args:
        check_generic(frame, result, result.cls.mro, span)
    if frame.analysis.is_marked and _holds_our_own(result, arguments):
        root = Root(Source.UNKNOWN)
    return value_of(result if isinstance(item, Instance) else item, root)


def _is_generated(init: Member, cls: Class) -> bool:
    """mypy writes no `__init__` for a dataclass that has no fields."""
    is_default = init.cls.name == "builtins.object"
    return init.is_generated or (is_default and cls.member("__dataclass_fields__") is not None)


def _run_new(frame: Frame, made: Type, arguments: Sequence[Actual], span: Span) -> None:
    """`__new__` gets the class and the arguments, and has the object first."""
    new = made.cls.member("__new__") if isinstance(made, Instance) else None
    if not frame.analysis.is_marked or new is None or new.is_generated:
        return
    definition = new.type.definition if isinstance(new.type, Function) else None
    if definition and isinstance(made, Instance) and frame.analysis.code_of(definition):
        method = member_type(made, made, replace(new, role=Role.CLASS_METHOD))
        was_live = frame.is_live
        calls.call(frame, value_of(method, fresh(span)), arguments, span)
        frame.is_live = was_live


def _holds_our_own(made: Type, arguments: Sequence[Actual]) -> bool:
    """What is built around this instance's objects is not free to be given to another."""
    is_ours = any(each.scope == THIS for each in own_scopes(made))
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
    if (
        member.name == "__new__"
        and member.cls is made.cls
        and isinstance(signature.result, Instance)
    ):
        result = signature.result if signature.result.cls is made.cls and is_open else made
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
    way = Way.RAISE if span == frame.raising else Way.ARGUMENT
    rest = []
    for n, each in enumerate(arguments):
        lost = [o for o in each.value if moves.relevant(frame, reachable_scopes(o.type))]
        lost = [o for o in lost if not (init and _only_reads(frame, made, init, arguments, n, o))]
        moves.move(
            frame, tuple(lost), ANY, moves.Move(way, each.span if way is Way.ARGUMENT else span)
        )
        rest.append(replace(each, value=tuple(o for o in each.value if o not in lost)))
    return rest


def _only_reads(
    frame: Frame, made: Instance, init: Member, arguments: Sequence[Actual], n: int, item: Object
) -> bool:
    """Whether `__init__` borrows an argument, and has its base replace `args`."""
    method = member_type(made, made, init)
    if not isinstance(method, Function) or not method.definition:
        return False
    node = frame.analysis.code_of(method.definition)
    called = (s.value for s in node.body if isinstance(s, code.Evaluate)) if node else ()
    callees = (each.callee for each in called if isinstance(each, code.Call))
    if not any(isinstance(each, code.Attribute) and each.name == "__init__" for each in callees):
        return False
    call = calls.resolve(frame, method, Object(method), arguments, arguments[n].span)
    return frame.analysis.probes.argument(call, n, moves.as_lent(item.type)) is None


def key_slot(typed_dict: Instance, key: object) -> Type:
    items = typed_dict.items or ()
    return dict(zip(typed_dict.cls.keys, items, strict=False)).get(
        str(key), ANY if key else NOTHING
    )


def check_generic(frame: Frame, instance: Instance, classes: Sequence[Class], span: Span) -> None:
    """No method of a generic class may widen a type argument that is confined."""
    if not frame.analysis.is_marked:
        return
    for cls in classes:
        base = as_base(instance, cls) if cls.origin is not Origin.STANDARD else None
        for variable, given in bindings_of(base).items() if base else ():
            lost = moves.relevant(frame, reachable_scopes(given))
            if not lost or variable.is_owner:
                continue
            probes, place, root = frame.analysis.probes, frame.place(span), Root(Source.UNKNOWN)
            if steps := probes.generic_class(cls, variable, traced(given, lost), place):
                way = Way.INSTANTIATE
                frame.record(
                    Flow(given, variable, way, place, root, tuple(lost), (), None, cls.name, steps)
                )
                return
