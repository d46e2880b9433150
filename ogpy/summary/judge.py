"""Decides what an event lets go, from the summaries of the code that it runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from ogpy.flow import reflection, returning
from ogpy.flow.context import Site
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Callee, Copy, Loan, Move, Run
from ogpy.flow.values import ANYTHING, Object
from ogpy.graph.nodes import Body
from ogpy.model import code
from ogpy.model.bounds import bounded
from ogpy.model.confinement import (
    Confinement,
    is_borrowed,
    own_scopes,
    reachable_scopes,
    scopes_of,
)
from ogpy.model.facts import Source
from ogpy.model.generics import as_base
from ogpy.model.immutable import replace
from ogpy.model.labels import extended, label_of, labels_of
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, Place, Step, is_private, is_special, short
from ogpy.model.scopes import LABELS, By, Hop, Kind, Scope, is_within
from ogpy.model.types import (
    ANY,
    NOTHING,
    ClassObject,
    Definition,
    Function,
    Instance,
    Mark,
    Nature,
    Owned,
    OwnerType,
    Role,
    Type,
    arms,
    bare,
    instances,
    is_inert,
)
from ogpy.model.ways import Way
from ogpy.summary import paths
from ogpy.summary.effects import INSIDE, Act, Effect, Effects, Outcomes, Steps, Summary
from ogpy.summary.marks import COMPARISONS, Scopes
from ogpy.summary.methods import cannot_be_overridden, narrower, unlabelled
from ogpy.summary.outcomes import (
    DEFERRED,
    NOBODY,
    after,
    comes_back,
    deferred,
    first,
    for_caller,
    given_back,
    kept,
    overridable,
    step_at,
    unknown,
)
from ogpy.summary.overrides import Alike, Overrides
from ogpy.summary.wrappers import Wrapping, wrapping

_LARGEST = 8


def _named(effect: Effect, label: Scope) -> Effect:
    scope = effect.what.scope
    if scope.kind is not label.kind or scope.name:
        return effect
    return effect._replace(what=effect.what._replace(scope=scope._replace(name=label.name)))


class Judge(ABC):
    """One judges scopes, and one more each restriction."""

    def __init__(self, context: Derivation, overrides: Overrides, marks: Scopes) -> None:
        self.context = context
        self.overrides = overrides
        self.marks = marks
        self.solver = context.solver

    @abstractmethod
    def summary(self, definition: Definition, written: code.Def, is_deep: bool = False) -> Summary:
        """A deep one follows all that an argument holds."""

    def summary_of(self, definition: Definition) -> Summary:
        written = self.context.code_of(definition)
        return self.summary(definition, written) if written else Summary()

    def move(self, event: Move, own: Callable[[], Summary]) -> Outcomes:
        """`own` gives the summary of the graph that the move is in, for its nested functions."""
        type_, loan = event.item.type, event.loan
        if type_ is ANY or is_inert(type_):
            return
        lost = self.marks.lost(type_, event.slot)
        if loan is None:
            if lost:
                slot, whole = scopes_of(event.slot), () if event.is_part else self.marks.own(type_)
                kept = frozenset(each.scope for each in slot if each.scope.kind not in LABELS)
                target = event.target
                to = target.via if target and target.source is Source.PARAMETER else ""
                for each in lost:
                    keeping = frozenset() if each.is_held else kept
                    name = self._part_name(each, whole)
                    yield Effect(each, Act.KEPT, name, event.way, to=to, kept=keeping), ()
            return
        if (loan := self.marks.terms(loan)).is_promised:
            lost = [each for each in lost if each not in own_scopes(type_)]
        if lost or self.marks.hidden(type_, event.slot):
            yield from self.lend(loan, type_, lost, event.place.module, own)
        elif loan.callee.definition and self.wrappings(loan.callee.definition):
            held = self.marks.held(type_)
            yield from self._wrapped(loan.callee.definition, loan, type_, held, is_lost=False)

    def _part_name(self, mark: Confinement, whole: Sequence[Confinement]) -> str:
        """A restriction that only a part has is given back only in a part."""
        if self.marks.supposed is None:
            return ""
        is_whole = any(each.scope in (mark.scope, extended(mark.scope, _DATA)) for each in whole)
        return "" if is_whole else INSIDE

    def lend(
        self,
        loan: Loan,
        type_: Type,
        lost: Sequence[Confinement],
        module: str,
        own: Callable[[], Summary],
    ) -> Outcomes:
        callee, definition = loan.callee, loan.callee.definition
        if callee.closure or (definition and self.wrappings(definition)):
            yield from kept((each for each in lost if each.is_held), ())
            is_plain = definition is not None and all(
                map(self._only_returns, self.wrappings(definition))
            )
            loan = replace(loan, is_followed=loan.is_followed and is_plain, fills=False, room=())
        if callee.closure:
            yield from self._through(own(), callee.closure, loan, False, type_, lost, module)
            return
        written = self.context.code_of(definition) if definition else None
        if definition is None or written is None:
            found = kept(() if loan.is_promised else lost, ())
            yield from given_back(found) if loan.fills else found
            return
        if lost and not loan.is_promised and self.marks.is_refused(loan, written):
            yield from kept(lost, ())
            return
        if not callee.is_known and not loan.is_promised and definition.member not in COMPARISONS:
            word = short(self.marks.supposed.cls.name) if self.marks.supposed else "Borrowed"
            yield from kept(lost, (overridable(definition, written, f"the parameter `{word}`"),))
            return
        if callee.relies_on:
            yield from ((Effect(each, Act.RELIES, callee.relies_on), ()) for each in lost)
        yield from self._wrapped(definition, loan, type_, lost, is_lost=True)
        yield from self._into(definition, written, loan, type_, lost, module)
        for other, registered in self.overrides.registered(definition):
            step = step_at(other, registered, "this is registered for it")
            yield from after(step, self._into(other, registered, loan, type_, lost, module))
        yield from self.overriding(loan, type_, lost, module)

    def overriding(
        self, loan: Loan, type_: Type, lost: Sequence[Confinement], module: str
    ) -> Outcomes:
        """What the overrides in sight do with an argument."""
        receiver, definition = loan.callee.receiver, loan.callee.definition
        if definition is None:
            return
        is_open = receiver is not None and not receiver.root.is_exact and not definition.is_final
        for instance in instances(receiver.type) if receiver and is_open else ():
            for alike in self.overrides.alike(instance.cls, definition, module):
                one = alike.overrides[0]
                yield from after(one.step, self._wrapped(one.definition, loan, type_, lost, True))
                yield from self._into(alike, one.written, loan, type_, lost, module)

    def _shared(self, alike: Alike, is_deep: bool) -> Summary:
        """All that any of some overrides does."""

        def work(known: Summary) -> Summary:
            found = {root: dict(effects) for root, effects in known.effects.items()}
            for each in alike.overrides:
                summary = self.summary(each.definition, each.written, is_deep)
                for root in (f"{each.written.name}({e.name})" for e in each.written.formals):
                    for effect, steps in summary.of(root).items():
                        found.setdefault(root, {}).setdefault(effect, (each.step, *steps))
            return Summary(found)

        one = alike.overrides[0]
        about = Site.of(one.definition).about
        return self.solver.ask(
            (alike, is_deep, self), work, Summary(), about, lambda: unknown(*one[:2])
        )

    def _into(
        self,
        target: Definition | Alike,
        written: code.Def,
        loan: Loan,
        type_: Type,
        lost: Sequence[Confinement],
        module: str,
    ) -> Outcomes:
        has_receiver = loan.callee.receiver is not None or written.name == "__new__"
        body, held = self.context.graph(written).bodies[0], [e for e in lost if e.is_held]
        parts = [(returning.holding(ANYTHING, held)[0].type, held, True)] if held else []
        for part, scopes, is_deep in [*parts, (type_, list(lost), False)]:
            summary = (
                self._shared(target, is_deep)
                if isinstance(target, Alike)
                else self.summary(target, written, is_deep)
            )
            yield from self._through(summary, body, loan, has_receiver, part, scopes, module)

    def _through(
        self,
        summary: Summary,
        body: Body,
        loan: Loan,
        has_receiver: bool,
        type_: Type,
        lost: Sequence[Confinement],
        module: str,
        wrapped: Sequence[str] = (),
    ) -> Outcomes:
        """Apply what a body does with the parameters that an argument reaches. -1 is the receiver.

        A wrapper may pass it on to the parameters that are `wrapped`.
        """
        callee, argument = loan.callee, paths.Argument(self.context, type_)
        for root in callee.roots(body, has_receiver, loan.position):
            for effect, steps in summary.of(root).items():
                is_result = effect.way in (Way.RETURN, Way.YIELD)
                is_passed_on = effect.way is Way.CALLBACK and effect.to in wrapped
                if is_passed_on or (is_result and loan.may_return):
                    continue
                is_filled = effect.way is Way.STORE and any(
                    effect.to in callee.roots(body, has_receiver, n) for n in loan.room
                )
                is_back = is_filled or comes_back(effect, body, loan)
                if is_back or not loan.is_for_result:
                    own = effect._replace(kept=frozenset()) if loan.is_thrown else effect
                    found = self._apply(own, steps, argument, lost, module)
                    yield from given_back(found) if is_back else for_caller(found, effect, loan)

    def wrappings(self, definition: Definition) -> Sequence[Wrapping]:
        written = self.context.code_of(definition)
        if written is None or not written.decorators:
            return ()
        site = Site(definition.module, definition.cls)

        def work(_: Sequence[Wrapping]) -> Sequence[Wrapping]:
            names = self.context.names(site)
            # Nobody else can register with a private dispatcher, so all that it runs is in sight.
            is_closed = is_private(written.name) and self.overrides.is_dispatcher(definition)
            opaque = (
                e
                for e in written.decorators[is_closed:]
                if not self.context.is_transparent(names, e)
            )
            return [wrapping(self.context, site, each) for each in opaque]

        worst = [Wrapping(written.decorators[0])]
        about = Site.of(definition).about
        return self.solver.ask(("wrappings", written), work, [], about, lambda: worst)

    def _only_returns(self, made: Wrapping) -> bool:
        """Whether a decorator's wrapper does nothing with the function's result but return it."""
        summary = self.summary_of(made.definition) if made.definition else Summary()
        effects = (each for root in made.roots for each in summary.of(root))
        ways = {e.way for e in effects if e.act in _LEAVING and _is_of_result(e)}
        return made.definition is not None and ways <= {Way.RETURN, Way.YIELD}

    def _wrapped(
        self,
        definition: Definition,
        loan: Loan,
        type_: Type,
        lost: Sequence[Confinement],
        is_lost: bool,
    ) -> Outcomes:
        """A decorator's wrapper sees the arguments first, whatever the signature claims."""
        for each in self.wrappings(definition):
            place = Place(definition.module, definition.name, each.decorator.span)
            step = Step(place, f"this decorator gets the arguments of `{definition.member}`")
            if each.definition is None:
                is_unread = each.is_standard or self.context.program.unknown_slot is NOTHING
                yield from kept(lost if is_lost or not is_unread else (), (step,))
                continue
            summary, has_receiver = (
                self.summary_of(each.definition),
                loan.callee.receiver is not None,
            )
            for body in each.wrappers:
                found = self._through(
                    summary, body, loan, has_receiver, type_, lost, place.module, each.roots
                )
                yield from after(step, found)

    def apply(
        self, effects: Effects, type_: Type, lost: Sequence[Confinement], module: str
    ) -> Outcomes:
        """What these effects on a parameter do to the argument. `lost` is what its slot hides."""
        argument = paths.Argument(self.context, type_)
        for effect, steps in effects.items():
            yield from self._apply(effect, steps, argument, lost, module)

    def _apply(
        self,
        effect: Effect,
        steps: Steps,
        argument: paths.Argument,
        lost: Sequence[Confinement],
        module: str,
    ) -> Outcomes:
        path = effect.what.scope.path
        for part in argument.follow(path):
            for found, more in self._on(effect, part, module):
                scope = found.what.scope
                is_same = found.act is Act.KEPT is effect.act and paths.is_shown(path)
                is_same = is_same and self.marks.supposed is None
                if not is_same or any(is_within(each.scope, scope) for each in lost):
                    yield found, (*steps, *more)

    def _on(self, effect: Effect, type_: Type, module: str) -> Outcomes:
        if effect.act is Act.KEPT:
            for each in self.marks.held(type_):
                keeping = frozenset() if each.is_held else effect.kept
                if not any(is_within(scope, each.scope) for scope in keeping):
                    name = self._part_name(each, self.marks.own(type_))
                    name = INSIDE if effect.name == INSIDE else name
                    yield Effect(each, Act.KEPT, name, kept=keeping), ()
        elif effect.act in (Act.MUTATED, Act.EMITTED):
            yield from self.touched(type_, effect.act)
        elif effect.act is Act.RELIES:
            yield from ((effect._replace(what=each), ()) for each in reachable_scopes(type_))
        elif effect.act is Act.RUN:
            yield from self.run(type_, effect.name, effect.named, module)
        elif effect.act is Act.SHARED:
            yield from self.shared(type_, effect.name, effect.skipped)
        elif effect.act is Act.CALLED:
            yield from self.called(type_, module)
        else:
            yield from deferred(type_, effect)

    def touched(self, type_: Type, act: Act) -> Outcomes:
        """An object is changed, or is shown. Only a restriction can mind that."""
        supposed = self.marks.supposed
        if supposed is None:
            return deferred(type_, Effect(NOBODY, act)) if act is Act.MUTATED else iter(())
        if (supposed.nature is Nature.READONLY) is not (act is Act.MUTATED):
            return iter(())
        found = self.marks.own(type_) if act is Act.MUTATED else self.marks.held(type_)
        return ((Effect(each, act), ()) for each in found)

    def called(self, type_: Type, module: str) -> Outcomes:
        yield from deferred(type_, Effect(NOBODY, Act.CALLED))
        function = bare(type_)
        if isinstance(function, Function) and function.receiver and function.definition:
            yield from self.run(
                function.receiver, function.definition.member, function.definition, module
            )
        elif isinstance(function, Instance):
            yield from self.run(unlabelled(type_), "__call__", None, module)

    def copy(self, event: Copy) -> Outcomes:
        """The copying code answers for the fields that it can see."""
        seen = {member.name for member, _ in reflection.fields_of(event.type)}
        return deferred(
            event.type, Effect(NOBODY, Act.SHARED, event.how, skipped=event.skipped | seen)
        )

    def shared(self, type_: Type, how: str, skipped: frozenset[str]) -> Outcomes:
        if self.marks.supposed:
            return  # A copy is of the same class, whose fields say what they hold.
        yield from deferred(type_, Effect(NOBODY, Act.SHARED, how, skipped=skipped))
        for member, instance in reflection.fields_of(type_):
            held = reflection.field_type(self.context, type_, instance, member)
            for each in (
                c for arm in arms(held) for c in own_scopes(arm) if member.name not in skipped
            ):
                if each.mark is Mark.ANNOTATED and each.scope.kind in (Kind.THIS, Kind.CANDIDATE):
                    yield (
                        Effect(
                            each._replace(subject=f"{member.cls.name}.{member.name}"),
                            Act.SHARED,
                            how,
                        ),
                        (),
                    )

    def receive(self, event: Run) -> Outcomes:
        return self.run(
            event.item.type, event.name, event.definition, event.place.module, event.is_known
        )

    def run(
        self, type_: Type, name: str, named: Definition | None, module: str, is_known: bool = False
    ) -> Outcomes:
        """Run a method on an object. On one with a label, that waits for the real argument."""
        waiting = list(deferred(type_, Effect(NOBODY, Act.RUN, name, named=named)))
        yield from waiting
        # What a method gives back of a restriction must be known here, and so cannot wait.
        real = type_ if self.marks.supposed else unlabelled(type_)
        inner = bare(real)
        scopes = self.context.unsettled(scopes_of(real))
        # A label on the object answers for its own on the type arguments. Any other counts.
        answered = {each[:2] for each in labels_of(type_) if each.kind in DEFERRED}
        has_scopes = any(each.scope[:2] not in answered for each in scopes)
        has_scopes = bool(self.marks.own(real)) if self.marks.supposed else has_scopes
        for instance in instances(inner.item if isinstance(inner, ClassObject) else inner):
            if not has_scopes and (real is not type_ or instance.cls.origin is Origin.STANDARD):
                continue
            is_fixed = named is not None and named.is_final and named.cls is not None
            holder = named.cls if named and named.cls and is_fixed else instance.cls
            member = holder.member(name) or (
                None if is_special(name) else holder.member("__getattr__")
            )
            method = member and (member.setter if named and ":" in named.path else member.type)
            definition = method.definition if isinstance(method, Function) else None
            if (
                member is None
                or definition is None
                or (member.role is Role.STATIC_METHOD and name != "__new__")
            ):
                continue
            yield from () if self.marks.supposed else narrower(real, instance, member, named)
            if has_scopes:
                definition = replace(definition, is_final=definition.is_final or is_fixed)
                effects = self._method(real, instance, definition, module, is_known)
                # The run that waits will start these again.
                again = {each.what.scope for each, _ in waiting}
                for each, steps in effects.items():
                    if each.act is not Act.RUN or each.what.scope not in again:
                        yield each, steps

    def _method(
        self, type_: Type, instance: Instance, definition: Definition, module: str, is_known: bool
    ) -> Effects:
        label = label_of(type_) if self.marks.supposed and isinstance(type_, Owned) else None
        if label and label.name and isinstance(type_, Owned) and not labels_of(type_.inner):
            # Whose parameter the object is makes no difference, so all callers share one answer.
            nameless = replace(type_, owner=OwnerType(label._replace(name="")))
            found = self._method(nameless, instance, definition, module, is_known)
            return {_named(effect, label): steps for effect, steps in found.items()}
        # The module matters only for which subclasses are in sight.
        module = module if isinstance(type_, Owned) else definition.module
        # A method may run itself on ever larger objects.
        type_, small = bounded(type_, _LARGEST), bounded(instance, _LARGEST)
        instance = small if isinstance(small, Instance) else instance

        def work(known: Effects) -> Effects:
            return {**first(self._run(type_, instance, definition, module, is_known)), **known}

        def worst() -> Effects:
            return dict(kept(self.marks.held(type_), ()))

        key = self, type_, instance, definition, module, is_known
        return self.solver.ask(key, work, {}, Site.of(definition).about, worst)

    def _run(
        self, type_: Type, instance: Instance, definition: Definition, module: str, is_known: bool
    ) -> Outcomes:
        assert definition.cls is not None
        member, model = (
            definition.cls.own_member(definition.member),
            self.context.stubs.model(definition),
        )
        is_class = isinstance(bare(type_), ClassObject)
        given = instance if is_class else type_
        seen = as_base(instance, definition.cls) or definition.cls.instance
        lost = self.marks.lost(given, seen)
        declared = (
            member.type.signatures[0].parameters[:1]
            if member and isinstance(member.type, Function)
            else ()
        )
        written = self.context.code_of(definition)
        is_standard = definition.cls.origin is Origin.STANDARD
        if self.marks.supposed:
            # A restriction goes wherever its object does, and is judged by the overrides in sight.
            is_known = True
            if model or written is None:
                is_changed = model is not None and "mutates" in model.decorators
                yield from self.touched(given, Act.MUTATED) if is_changed else ()
                return
        elif not lost:  # A decorator's wrapper gets the object, whatever the method declares.
            callee = Callee(definition, None, _RECEIVER, (), True)
            yield from self._wrapped(
                definition, Loan(callee, -1), given, self.marks.held(given), False
            )
            return
        elif (
            any(is_borrowed(each.type) for each in declared)
            or (model and "anonymous" in model.decorators)
            or (is_standard and definition.cls.inherits("builtins.BaseException"))
        ):
            return
        if written is None:
            is_read = member is not None and (member.is_generated or member.role is Role.PROPERTY)
            is_lent = is_class or is_read or definition.member in COMPARISONS
            yield from () if is_lent else kept(own_scopes(instance), ())
            return
        if not is_known and not cannot_be_overridden(type_, instance, definition, member):
            yield from kept(lost, (overridable(definition, written, "`@anonymous`"),))
            return
        callee = Callee(definition, None, _RECEIVER, (), True, "", written.name == "__init__")
        loan = self.marks.terms(Loan(callee, -1, may_return=written.name == "__new__"))
        yield from self._wrapped(definition, loan, given, lost, is_lost=True)
        yield from self._into(definition, written, loan, given, lost, module)
        is_open = isinstance(type_, Owned) and not is_class and not definition.is_final
        for other, cls in self.overrides.of(instance.cls, definition, module) if is_open else ():
            if overriding := self.context.code_of(other):
                step = step_at(other, overriding, f"`{short(cls.name)}` overrides `{other.member}`")
                found = self._method(
                    reowned(type_, cls.instance), cls.instance, other, module, True
                )
                outer = {e.scope for e in own_scopes(reowned(type_, instance.cls.mro[-1].plain))}
                own = (e for e in found.items() if self.marks.supposed or e[0].what.scope in outer)
                yield from after(step, own)


def _is_of_result(effect: Effect) -> bool:
    return any(hop.by is not By.DATA for hop in effect.what.scope.path)


_RECEIVER = Object(NOTHING)
_DATA = Hop(By.DATA)
_LEAVING = (Act.KEPT, Act.EMITTED)
