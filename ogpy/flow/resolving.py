"""Chooses a call's signature, and solves its type variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ogpy.declarations.stubs import Model
from ogpy.flow import containers, moves, returning
from ogpy.flow.binding import Pairs, bind, choose
from ogpy.flow.closures import Closure
from ogpy.flow.events import Callee
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, type_of, value_of
from ogpy.model.bounds import joined
from ogpy.model.cached import cached_property
from ogpy.model.confinement import Confinement, own_scopes, scopes_of
from ogpy.model.facts import Root
from ogpy.model.generics import signatures_of, substitute, walk, without_receiver
from ogpy.model.immutable import replace
from ogpy.model.interning import GENERIC
from ogpy.model.labels import labels_of, stepped
from ogpy.model.matching import fits, matches
from ogpy.model.places import Origin, Span, is_private, is_special
from ogpy.model.scopes import LABELS, By, Hop, Kind
from ogpy.model.types import (
    ANY,
    NOTHING,
    SELF,
    ClassObject,
    Definition,
    Function,
    Passing,
    Role,
    Signature,
    Trait,
    Type,
    Variable,
    arms,
    bare,
    instances,
    is_inert,
    is_vague,
    union,
)
from ogpy.model.ways import Way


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
    #: Where a callback came from.
    through: Root | None = None
    #: The arguments are put away for a later call, so nothing is merely borrowed.
    is_deferred: bool = False
    is_constructor: bool = False
    #: The function was stored, or was made by the project's code, and may be any of its type.
    is_unknown: bool = False
    #: A subclass that is out of sight may be what is really constructed.
    is_replaceable: bool = False
    #: The arguments that have been dealt with, by position.
    done: set[int] = field(default_factory=set)
    #: What was handed on under each variadic type variable.
    forwarded: dict[Variable, Type] = field(default_factory=dict)
    #: What the callee gives back in its result, which the declared type does not show.
    held: list[Confinement] = field(default_factory=list)

    def solved(self, type_: Type) -> Type:
        return substitute(type_, self.bindings)

    def slot(self, type_: Type) -> Type:
        """A type variable that nothing has solved takes anything, and keeps no scope."""
        if not type_.has & GENERIC or NOTHING not in self.bindings.values():
            return self.solved(type_)
        unknown = self.frame.program.unknown_slot
        return substitute(
            type_, {v: unknown if t is NOTHING else t for v, t in self.bindings.items()}
        )

    @property
    def takes_receiver_explicitly(self) -> bool:
        """`Base.method(self)`."""
        return self.receiver is None and SELF in self.signature.variables

    @cached_property
    def is_readable(self) -> bool:
        """Whether the callee's own code says what it does, and no stub."""
        if self.closure or self.definition is None:
            return self.closure is not None
        is_standard = self.frame.program.origin(self.definition.module) is Origin.STANDARD
        return not is_standard and self.frame.context.code_of(self.definition) is not None

    @property
    def is_followed(self) -> bool:
        """Whether the result is to answer for what the callee gives back in it."""
        results = arms(self.signature.result)
        if self.definition is None or self.model or all(map(is_inert, results)):
            return False
        made = next(instances(self.signature.result), None) if self.is_constructor else None
        if made and made.items is not None:
            return False
        return returning.is_ours(self.frame, made.cls if made else self.definition)

    @cached_property
    def named(self) -> dict[int, list[str]]:
        """The parameters of the stub that each argument can reach."""
        skipped = int(self.takes_receiver_explicitly)
        found: dict[int, list[str]] = {n: [] for n in range(len(self.arguments))}
        if self.model and skipped and self.arguments:
            found[0].append(self.model.receiver)
        for n, each in (
            bind(self.model.parameters, self.arguments[skipped:])[0] if self.model else ()
        ):
            found[n + skipped].append(each.name)
        return found

    @cached_property
    def room(self) -> list[int]:
        """The arguments that are local containers, with nothing in them that others hold."""
        plain = (e for e in enumerate(self.arguments) if e[1].passing is Passing.POSITIONAL)
        single = ((n, each.value[0]) for n, each in plain if len(each.value) == 1)
        can_grow = self.frame.growth.can_grow
        return [n for n, e in single if e.is_fresh and not e.root.is_copy and can_grow(e)]

    @property
    def changes(self) -> list[int]:
        """For a shallow copy: the keywords that the stub does not name, each a field's value."""
        parameters = self.model.parameters if self.model else ()
        own = {each.name for each in parameters if each.passing is not Passing.DOUBLE_STAR}
        return [
            n
            for n, each in enumerate(self.arguments)
            if (each.name or each.passing is Passing.DOUBLE_STAR) and each.name not in own
        ]

    def word(self, position: int) -> str:
        """What a stub says of an argument. A starred one needs one word for all that it reaches."""
        model = self.model
        if model is None or self.is_deferred:
            return ""
        words = {model.words.get(name, model.default) for name in self.named[position]}
        return words.pop() if len(words) == 1 else "" if words else model.default

    def given_for(self, names: Sequence[str]) -> Iterator[Value]:
        """The arguments, and the receiver, that go to these parameters of the stub."""
        if self.model and self.receiver and self.model.receiver in names:
            yield (self.receiver,)
        for position, reached in self.named.items() if names else ():
            if not set(reached).isdisjoint(names):
                yield self.arguments[position].value

    @cached_property
    def callee(self) -> Callee:
        body = self.closure.body if self.closure else None
        is_known, relies_on = self._is_known(with_candidates=False), ""
        if not is_known and self.receiver and self._is_known(with_candidates=True):
            supposed = (
                c.scope for c in scopes_of(self.receiver.type) if c.scope.kind is Kind.CANDIDATE
            )
            is_known, relies_on = True, next(supposed).name
        home = self.frame.setting_of(self.frame.graph.bodies[0]).definition if body else None
        given = self.receiver, self.arguments
        return Callee(self.definition, body, *given, is_known, relies_on, self.is_constructor, home)

    def _is_known(self, with_candidates: bool) -> bool:
        definition, receiver = self.definition, self.receiver
        if self.is_replaceable:
            return False
        if definition is None or definition.cls is None or definition.is_final:
            return True
        if receiver is None or receiver.root.is_exact or is_private(definition.member):
            return True
        inner = bare(receiver.type)
        type_ = inner.item if isinstance(inner, ClassObject) else receiver.type
        untrusted = LABELS if with_candidates else (*LABELS, Kind.CANDIDATE)
        kinds = {each.scope.kind for each in scopes_of(type_) if not each.is_held}.difference(
            untrusted
        )
        member = definition.cls.own_member(definition.member)
        if member and getattr(member.type, "confined", None):
            return True
        is_implicit = is_special(definition.member) or (member and member.role is Role.PROPERTY)
        if kinds - {Kind.BORROWED} or (kinds and is_implicit and definition.member != "__call__"):
            return True
        return all(Trait.FINAL in each.cls.traits for each in instances(type_))


def resolve(
    frame: Frame,
    function: Function,
    callee: Object,
    arguments: Sequence[Actual],
    span: Span,
    model: Model | None = None,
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
    found.closure = function.closure if isinstance(function.closure, Closure) else None
    definition = function.definition
    found.model = model or (frame.context.stubs.model(definition) if definition else None)
    if receiver and definition and frame.is_marked and not model:
        for each in list(instances(receiver.type))[:1]:
            found.model = frame.context.stubs.model_for(definition, each.cls)
    if receiver and whole[chosen].parameters:
        found.receiver, found.receiver_slot = receiver, whole[chosen].parameters[0].type
    _solve(found)
    return found


def _takes(signature: Signature, receiver: Type) -> bool:
    return not signature.parameters or fits(receiver, signature.parameters[0].type)


def _solve(call: Call) -> None:
    open_ = call.signature.variables
    at_least: dict[Variable, list[Type]] = {}
    exactly: dict[Variable, Type] = {}

    def learn(pattern: Type, value: Value) -> None:
        for item in value if open_ else ():
            for variable, type_, is_exact in matches(pattern, item.type):
                if variable in open_ and type_ is not NOTHING:
                    at_least.setdefault(variable, []).append(type_)
                    if is_exact and not item.is_fresh and not call.frame.growth.can_grow(item):
                        exactly.setdefault(variable, type_)

    def conclude() -> None:
        for variable in open_:
            solved = exactly.get(variable) or joined(at_least.get(variable, ()))
            call.bindings[variable] = ANY if solved is NOTHING and variable.is_variadic else solved

    if call.receiver:
        learn(call.receiver_slot, (call.receiver,))
    scheduled = _schedule(call) if call.model and call.model.schedules else None
    later = []
    for position, parameter in call.pairs:
        if position == scheduled:
            learn(parameter.type, call.arguments[position].value)
        elif any(map(moves.callable_slot, arms(parameter.type))):
            later.append((position, parameter))
        elif position not in call.done:
            learn(parameter.type, call.arguments[position].value)
    # A function that is passed in is called with what the other arguments have shown.
    for position, parameter in later if open_ or call.frame.is_marked else ():
        if position not in call.done:
            conclude()
            argument = call.arguments[position]
            call.arguments[position] = replace(
                argument, value=_try_out(call, argument, parameter.type)
            )
            learn(parameter.type, call.arguments[position].value)
    conclude()


def _schedule(call: Call) -> int | None:
    """A scheduler only calls what it is given, so that callee judges the arguments."""
    assert call.model is not None
    frame, (function, *holders) = call.frame, call.model.schedules
    position = next((n for n, names in call.named.items() if function in names), None)
    if position is None or call.arguments[position].passing is not Passing.POSITIONAL:
        return None
    stars = {
        p.name for p in call.model.parameters if p.passing in (Passing.STAR, Passing.DOUBLE_STAR)
    }
    given: list[Actual] = []
    for n, names in call.named.items():
        argument, name = call.arguments[n], next((each for each in names if each in holders), None)
        if n == position or name is None or n in call.done:
            continue
        call.done.add(n)
        if name in stars:
            given.append(argument)
        else:
            is_named = holders.index(name) > 0
            passing = Passing.DOUBLE_STAR if is_named else Passing.STAR
            given += containers.spread(frame, replace(argument, passing=passing))
    target = call.arguments[position]
    result = type_of(frame.call(target.value, given, call.span))
    done = Function((Signature((), result),), captured=_receivers(target.value))
    call.arguments[position] = replace(target, value=value_of(done))
    call.done.add(position)
    return position


def _try_out(call: Call, argument: Actual, declared: Type) -> Value:
    frame = call.frame
    written = next(filter(None, map(moves.callable_slot, arms(declared))))
    stars = [each.type for each in written.parameters if each.passing is Passing.STAR]
    pairs = [
        (position, parameter.type)
        for position, parameter in call.pairs
        if isinstance(parameter.type, Variable) and parameter.type.is_variadic
        if parameter.type in stars
    ]
    wanted = moves.callable_slot(call.solved(Function((replace(written, variables=()),))))
    assert wanted is not None
    if not pairs:
        return tuple(
            moves.adapted(
                frame, each, _with_what_is_lent(call, each, written, wanted), argument.span
            )
            for each in argument.value
        )
    # `submit(fn, *args)`: the arguments are bound for `fn`, and take its parameters' types.
    forwarded = [call.arguments[position] for position in dict(pairs)]
    call.done.update(dict(pairs))
    call.forwarded[pairs[0][1]] = union(type_of(each.value) for each in forwarded)
    leading = (each.type for each in wanted.parameters if each.passing is Passing.POSITIONAL)
    given = [Actual(value_of(each), argument.span) for each in leading] + forwarded
    result = type_of(frame.call(argument.value, given, call.span, is_deferred=not call.is_readable))
    carried = _receivers(argument.value)
    return value_of(Function((replace(wanted, result=result),), captured=carried))


def _receivers(functions: Value) -> tuple[Type, ...]:
    inner = [bare(each.type) for each in functions]
    return tuple(each.receiver for each in inner if isinstance(each, Function) and each.receiver)


def _with_what_is_lent(
    call: Call, function: Object, written: Signature, wanted: Signature
) -> Signature:
    """Code that cannot be read may give its loosely typed callback whatever it has been lent."""
    is_loose = any(each.type is ANY for each in written.parameters)
    if not is_loose or not call.frame.is_marked or call.model is None:
        return wanted
    lent = [
        each
        for n, argument in enumerate(call.arguments)
        for item in (argument.value if call.word(n) and n not in call.done else ())
        if not isinstance(bare(item.type), Function | ClassObject)
        for each in _confined_in(item.type)
    ]
    own = bare(function.type)
    if not lent:
        return wanted
    parameters = (
        signatures_of(own)[0].parameters if isinstance(own, Function) else wanted.parameters
    )
    given = (
        replace(p, type=union([ANY, *(each for each in lent if fits(each, p.type))]))
        for p in parameters
        if not p.has_default or p is parameters[0]
    )
    return replace(wanted, parameters=tuple(given))


def _confined_in(type_: Type) -> Iterator[Type]:
    """The object, if its class is confined or may be, and whatever is confined in it."""
    for part in walk(type_):
        if own_scopes(bare(part) if part is type_ else part) or labels_of(part):
            yield part
        if labels_of(part) and is_vague(part):
            yield stepped(part, Hop(By.PARTS))
