"""Calls: choose the signature, solve its type variables, and move the arguments in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ogpy.declarations.stubs import Model
from ogpy.flow import constructors, functions, lending, members, moves, tracing
from ogpy.flow.binding import Pairs, choose
from ogpy.flow.frame import Closure, Frame, Purpose
from ogpy.flow.values import ANYTHING, Actual, Object, Value, fresh, join, type_of, value_of
from ogpy.model.facts import UNKNOWN, Root, Source, Way
from ogpy.model.generics import as_base, rebuild, substitute, without_receiver
from ogpy.model.matching import fits, matches, reowned
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import THIS
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    SELF,
    ClassObject,
    Definition,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Passing,
    Role,
    Signature,
    Trait,
    Type,
    Variable,
    arms,
    bare,
    instances,
    union,
)

_BUILT = ("builtins.list", "builtins.dict", "builtins.set", "builtins.bytearray")
#: These give another writable view of the same buffer.
_WINDOWS = {f"builtins.memoryview.{name}" for name in ("__getitem__", "__enter__", "cast")}


@dataclass
class Call:
    """A call whose target and signature are known."""

    frame: Frame
    span: Span
    arguments: list[Actual]
    signature: Signature
    pairs: Pairs
    bindings: dict[Variable, Type]
    definition: Definition | None = None
    closure: Closure | None = None
    model: Model | None = None
    receiver: Object | None = None
    #: The type that the callee declares for its receiver.
    receiver_slot: Type = ANY
    way: Way = Way.ARGUMENT
    #: The arguments are put away for a later call, so nothing is merely borrowed.
    is_deferred: bool = False
    #: The arguments that have been dealt with, by position.
    done: set[int] = field(default_factory=set)
    #: The arguments as they came, before a function among them was fitted to its parameter.
    written: Sequence[Actual] = ()

    def slot(self, type_: Type) -> Type:
        return substitute(type_, self.bindings)


def call(
    frame: Frame,
    callee: Value,
    arguments: Sequence[Actual],
    span: Span,
    expected: Type = ANY,
    is_deferred: bool = False,
) -> Value:
    if len(callee) > 1 and any(bare(each.type) is not ANY for each in callee):
        callee = tuple(each for each in callee if each.type is not NONE)
    return join(_call(frame, each, arguments, span, expected, is_deferred) for each in callee)


def call_method(
    frame: Frame, receiver: Value, name: str, arguments: Sequence[Actual], span: Span
) -> Value:
    return call(frame, members.read(frame, receiver, name, span), arguments, span)


def _call(
    frame: Frame,
    callee: Object,
    arguments: Sequence[Actual],
    span: Span,
    expected: Type,
    is_deferred: bool,
) -> Value:
    type_ = bare(callee.type)
    is_callback = callee.root.source is Source.PARAMETER and not callee.root.is_element
    if isinstance(type_, ClassObject) and (made := list(instances(type_.item))):
        return join(
            constructors.construct(frame, type_.item, each, arguments, span, expected)
            for each in made
        )
    if isinstance(type_, Function):
        closure = type_.closure
        if isinstance(closure, Closure) and closure.is_lambda:
            result = functions.run_lambda(frame, closure, arguments)
            return tracing.result_of_lambda(frame, type_, result)
        module, _, name = callee.root.name.rpartition(".")
        is_variable = callee.root.source is Source.GLOBAL and type_.definition is None
        if is_variable and frame.analysis.stubs.named(module, name):  # Such as `random.choice`.
            type_ = replace(type_, definition=Definition(module, name))
        found = resolve(frame, type_, callee, arguments, span)
        found.is_deferred = is_deferred
        if is_callback and (type_.receiver is None or found.definition is None):
            found.way = Way.CALLBACK
        lending.pass_arguments(found)
        return _result(found)
    if any(each.cls.member("__call__") for each in instances(type_)):
        method = members.read(frame, (callee,), "__call__", span)
        # A `__call__` that is itself a callable object could go on for ever.
        method = join((e,) if isinstance(e.type, Function) else ANYTHING for e in method)
        if is_callback:
            method = tuple(replace(each, type=_anonymous(each.type)) for each in method)
        return call(frame, method, arguments, span, is_deferred=is_deferred)
    for each in arguments if type_ is not NONE else ():
        how = moves.Move(Way.CALLBACK if is_callback else Way.ARGUMENT, each.span)
        moves.move(frame, each.value, frame.analysis.program.unknown_slot, how)
    return () if type_ is NONE else ANYTHING


def _anonymous(method: Type) -> Type:
    """The `__call__` of a protocol says nothing of the code that will run."""
    if isinstance(method, Function) and method.definition and (cls := method.definition.cls):
        return replace(method, definition=None) if Trait.PROTOCOL in cls.traits else method
    return method


def resolve(
    frame: Frame,
    function: Function,
    callee: Object,
    arguments: Sequence[Actual],
    span: Span,
    expected: Type = ANY,
) -> Call:
    bindings = dict(function.bindings)
    whole = function.signatures
    receiver = None
    if function.receiver is not None:
        receiver = Object(function.receiver, callee.root)
        whole = tuple(s for s in whole if len(whole) == 1 or _takes(s, function.receiver)) or whole
    seen = [without_receiver(each) if receiver else each for each in whole]
    chosen, pairs = choose(seen, arguments, bindings)
    found = Call(frame, span, list(arguments), seen[chosen], pairs, bindings, function.definition)
    found.written = arguments
    found.closure = function.closure if isinstance(function.closure, Closure) else None
    found.model = frame.analysis.stubs.model(function.definition) if function.definition else None
    if receiver and whole[chosen].parameters:
        found.receiver, found.receiver_slot = receiver, whole[chosen].parameters[0].type
    _solve(found, expected)
    return found


def _takes(signature: Signature, receiver: Type) -> bool:
    return not signature.parameters or fits(receiver, signature.parameters[0].type)


def _solve(found: Call, expected: Type) -> None:
    open_ = set(found.signature.variables)
    at_least: dict[Variable, list[Type]] = {}
    exactly: dict[Variable, Type] = {}

    def learn(pattern: Type, item: Object) -> None:
        for variable, type_, is_exact in matches(pattern, item.type):
            if variable in open_ and type_ is not NOTHING:
                if type_ is not item.type:
                    type_ = tracing.part_of(found.frame, item, type_)
                at_least.setdefault(variable, []).append(type_)
                if is_exact and not _can_grow(found.frame, item):
                    exactly.setdefault(variable, type_)

    def conclude(unsolved: Type) -> None:
        for variable in open_:
            solved = exactly.get(variable) or union(at_least.get(variable, ()))
            is_unsolved = solved is NOTHING and variable.is_variadic
            found.bindings[variable] = (
                ANY if is_unsolved else solved if solved is not NOTHING else unsolved
            )

    if found.receiver:
        if _can_grow(found.frame, found.receiver) and isinstance(found.receiver.type, Instance):
            for variable, type_ in found.bindings.items():
                if variable != SELF:
                    open_.add(variable)
                    at_least[variable] = [type_]
        learn(found.receiver_slot, found.receiver)
    later = []
    for position, parameter in found.pairs:
        if any(map(moves.callable_slot, arms(parameter.type))):
            later.append((position, parameter))
        elif open_:
            for item in found.arguments[position].value:
                learn(parameter.type, item)
    # A function that is passed in is called with what the other arguments have shown.
    for position, parameter in later:
        conclude(ANY if found.frame.purpose is Purpose.DERIVE else NOTHING)
        argument = found.arguments[position]
        value = _try_out(found, argument, parameter.type)
        found.arguments[position] = replace(argument, value=value)
        for item in value:
            learn(parameter.type, item)
    for variable, type_, _ in matches(found.signature.result, bare(expected)):
        if variable in open_ and variable not in at_least and type_ is not ANY:
            at_least[variable] = [type_]
    conclude(NOTHING)


def _try_out(found: Call, argument: Actual, declared: Type) -> Value:
    written = next(filter(None, map(moves.callable_slot, arms(declared))))
    stars = [each.type for each in written.parameters if each.passing is Passing.STAR]
    forwarded = [
        position
        for position, parameter in found.pairs
        if isinstance(parameter.type, Variable) and parameter.type.is_variadic
        if parameter.type in stars
    ]
    if forwarded:
        # `submit(fn, *args)`: the arguments are bound for `fn`, and take its parameters' types.
        found.done.update(forwarded)
        leading = (p.type for p in written.parameters if p.passing is Passing.POSITIONAL)
        given = [Actual(value_of(found.slot(each)), argument.span) for each in leading]
        given += [found.arguments[position] for position in dict.fromkeys(forwarded)]
        result = type_of(call(found.frame, argument.value, given, found.span, is_deferred=True))
        inner = [bare(each.type) for each in argument.value]
        carried = [each.receiver for each in inner if isinstance(each, Function) and each.receiver]
        wanted = moves.callable_slot(found.slot(Function((written,))))
        assert wanted is not None
        return value_of(Function((replace(wanted, result=result),), captured=tuple(carried)))
    wanted = moves.callable_slot(found.slot(Function((replace(written, variables=()),))))
    assert wanted is not None
    return tuple(moves.adapted(found.frame, each, wanted, argument.span) for each in argument.value)


def _can_grow(frame: Frame, item: Object) -> bool:
    """A container that nobody else has seen takes its element type from what is put in it."""
    if not isinstance(item.type, Instance) or item.type.cls.origin is not Origin.STANDARD:
        return False
    if frame.purpose is Purpose.DERIVE and item.root.name in frame.analysis.derived.deriving:
        return not item.root.is_element
    return item.is_fresh and item.root not in frame.pinned


def grow(found: Call, item: Object, pattern: Type) -> None:
    """Give a growing container the type arguments that a call has solved for it."""
    if not _can_grow(found.frame, item) or not isinstance(item.type, Instance):
        return
    made = item.type
    solved: dict[Variable, list[Type]] = {}
    wanted = found.slot(pattern)
    if isinstance(wanted, Instance) and (base := as_base(made.cls.instance, wanted.cls)):
        for variable, type_, _ in matches(base, wanted):
            solved.setdefault(variable, []).append(type_)
    pairs = zip(made.cls.parameters, made.args, strict=False)
    grown = replace(made, args=tuple(union([old, *solved.get(v, ())]) for v, old in pairs))
    if grown == made:
        return
    if item.is_fresh:
        found.frame.update(
            item.root, lambda each: (Object(grown, each.root),) if each.type == made else (each,)
        )
    else:
        found.frame.stored.setdefault(item.root.name, []).append(grown)


def _result(found: Call) -> Value:
    result = found.slot(found.signature.result)
    if result is NOTHING and found.signature.result is NOTHING:
        found.frame.is_live = False
        return ()
    frame, definition = found.frame, found.definition
    if found.receiver and definition:
        result = tracing.part_of(frame, found.receiver, result, definition.cls)
        if definition.name in _WINDOWS and getattr(result, "cls", None) is definition.cls:
            return value_of(reowned(found.receiver.type, result), found.receiver.root)
    word = (found.model.result if found.model else "") or ("Fresh" if _makes_new(found) else "")
    is_element = any(isinstance(a, Variable) and a != SELF for a in arms(found.signature.result))
    if is_element and found.receiver and (name := frame.collected.get(found.receiver.root)):
        return value_of(result, Root(Source.PARAMETER, name, is_element=True))
    if word == "Element" and is_element and found.receiver:
        root = found.receiver.root
        return value_of(
            result, UNKNOWN if found.receiver.is_fresh else root._replace(is_element=True)
        )
    if word == "Deep":
        return value_of(_deeply_copied(result), fresh(found.span))
    if word in ("Fresh", "Element"):  # Indexing with a slice gives a copy.
        return value_of(union(map(copied, arms(result))), fresh(found.span, is_copy=True))
    if definition and definition.member == "__new__":
        return value_of(result, fresh(found.span))
    if definition and found.frame.analysis.program.origin(definition.module) is Origin.PROJECT:
        made = tuple(Object(arm, UNKNOWN, None, definition) for arm in arms(result))
        made = tuple(each for each in made if each.type is not NOTHING)
        if result is ANY and found.frame.analysis.is_marked:
            return join(map(found.frame.analysis.derived.explain, made))
        return made
    return value_of(result)


def _makes_new(found: Call) -> bool:
    """A standard function that declares a list, a dict or a set has built it for the caller."""
    definition, result = found.definition, found.signature.result
    if not definition or not isinstance(result, Instance) or result.cls.name not in _BUILT:
        return False
    member = definition.cls.own_member(definition.member) if definition.cls else None
    is_read = member is not None and member.role is Role.PROPERTY
    return not is_read and found.frame.analysis.program.origin(definition.module) is Origin.STANDARD


def copied(type_: Type) -> Type:
    """A copy has no outside owner. One of a confined object is as confined as the original."""
    if not isinstance(type_, Owned):
        return type_
    inner = bare(type_)
    is_by_class = isinstance(inner, Instance) and inner.cls.origin is not Origin.STANDARD
    return type_ if type_.mark is Mark.TRACED and is_by_class else copied(type_.inner)


def _deeply_copied(type_: Type) -> Type:
    if isinstance(type_, Owned) and type_.mark is Mark.REFLECTED:
        # The copy of a field is nobody's `This`, but it is of the same confined class.
        inner = _deeply_copied(type_.inner)
        return inner if type_.owner == OwnerType(THIS) else replace(type_, inner=inner)
    copy = copied(type_)
    return copy if isinstance(copy, Owned) else rebuild(copy, _deeply_copied)


def unsolved_as(type_: Type, filler: Type) -> Type:
    return filler if type_ is NOTHING else rebuild(type_, lambda part: unsolved_as(part, filler))
