"""The transitions of the Guarded machine (figure 5) and the Extended one (figures 12 to 14).

With one annotation, one designator and a policy that allows everything, they are those of the
Basic machine (figure 2). No transition is disabled by one more reference or link.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import product
from typing import NamedTuple

from . import _events as events
from ._discipline import Discipline, Rules
from ._events import Call, Context, Event, Label, Passed, Return, Type
from ._states import Caller, Frame, Held, Link, Links, Object, State


@dataclass(frozen=True)
class Bounds:
    """How far a search goes. `depth` counts frames, and `arguments` those of one call."""

    objects: int = 2
    depth: int = 3
    arguments: int = 1
    states: int = 1_000_000

    def __post_init__(self) -> None:
        for each in fields(self):
            value, least = getattr(self, each.name), 0 if each.name == "arguments" else 1
            if value < least:
                raise ValueError(f"the bound on {each.name} must be {least} or more, not {value}")


class Step(NamedTuple):
    """An event, where it happens, and the objects that it is about."""

    context: Context
    event: Event | Return
    objects: tuple[object, ...]

    def __str__(self) -> str:
        objects = ", ".join(map(str, self.objects))
        return f"in {self.context}: {events.show(self.event)}{objects and ' on '}{objects}"


class Entry(NamedTuple):
    """The frame that a call starts, and the results that it may have."""

    frame: Frame
    context: Context
    results: frozenset[Passed]


Move = tuple[Step, State]


class Machine:
    def __init__(
        self,
        classes: Sequence[Type],
        discipline: Discipline,
        extended: bool,
        bounds: Bounds,
    ) -> None:
        self._discipline, self._allows, self._bounds = discipline, discipline.policy, bounds
        self._annotations = discipline.annotations
        self._extended = extended
        self._types = [*classes, *_arrays(classes)] if extended else classes
        self._contexts = [Context(cls, method) for cls in classes for method in discipline.methods]
        self._static_homes = classes if extended else ()
        self._results = [
            Passed(*each) for each in product(self._types, self._annotations, self._annotations)
        ]
        # A policy sees no state, so each of these answers holds for the whole search.
        self._relabellings = cache(self._find_relabellings)
        self._reads = cache(self._find_reads)
        self._stores = cache(self._find_stores)
        self._catches = cache(self._find_catches)
        self._allocations = cache(self._find_allocations)
        self._calls = cache(self._find_calls)
        self._entries = cache(self._find_entries)

    def starts(self) -> list[State]:
        return [State(frozenset(), frozenset(), frozenset(), at, ()) for at in self._contexts]

    def moves(self, state: State) -> Iterator[Move]:
        """Every transition that the policy and the bounds allow."""
        pool, links, frame, at, stack = state
        for step, gain in self.gains(links, frame, at):
            if isinstance(gain, Link):
                yield step, State(pool, links | {gain}, frame, at, stack)
            else:
                yield step, State(pool, links, frame | {gain}, at, stack)
        yield from self.allocations(state)
        yield from self.exits(state)
        if self.may_call(state):
            for entry, step in self.entries(frame, at).items():
                yield step, enter(state, entry)

    def gains(self, links: Links, frame: Frame, at: Context) -> Iterator[tuple[Step, Held | Link]]:
        """The events that do nothing but add a reference to the frame, or a link to the heap."""
        references = sorted(frame)
        slots = sorted(links, key=lambda link: (link[:4], link.holder or ()))
        for holder in (*references, None):
            found = [*self._relabellings(at, holder)] if holder else []
            for link in slots:
                if link.holder == (holder and holder.object):
                    found += self._reads(at, holder, link)
            yield from [(step, held) for step, held in found if held not in frame]
            for value in references:
                yield from [
                    each for each in self._stores(at, holder, value) if each[1] not in links
                ]

    def allocations(self, state: State) -> Iterator[Move]:
        pool, links, frame, at, stack = state
        if len(pool) < self._bounds.objects:
            for event in self._allocations(at):
                cls = event.made.type
                made = Object(cls, 1 + sum(each.cls is cls for each in pool))
                after = State(pool | {made}, links, frame | {Held(made, event.made)}, at, stack)
                yield Step(at, event, (made,)), after

    def may_call(self, state: State) -> bool:
        return len(state.stack) + 1 < self._bounds.depth

    def entries(self, frame: Frame, at: Context) -> dict[Entry, Step]:
        """The frames that this one can start, each with a call that does so."""
        references = sorted(frame)
        found: dict[Entry, Step] = {}
        for count in range(self._bounds.arguments + 1):
            for receiver, values in product((*references, None), product(references, repeat=count)):
                for entry, step in self._entries(at, receiver, values).items():
                    found.setdefault(entry, step)
        return found

    def exits(self, state: State) -> Iterator[Move]:
        """Returns, and exceptions that a caller catches."""
        pool, links, frame, at, stack = state
        for held in sorted(frame) if stack else ():
            (each, (type_, inside)), (waiting, context, results) = held, stack[-1]
            for outside in self._annotations:
                if (result := Passed(type_, outside, inside)) in results:
                    got = Held(each, Label(type_, outside))
                    after = State(pool, links, waiting | {got}, context, stack[:-1])
                    yield Step(at, Return(result), (each,)), after
            for step, got in self._catches(at, held):
                for depth, (waiting, context, _) in enumerate(stack):
                    yield step, State(pool, links, waiting | {got}, context, stack[:depth])

    def _labels(self, types: Sequence[Type]) -> list[Label]:
        return [Label(*each) for each in product(types, self._annotations)]

    def _find_allocations(self, at: Context) -> list[events.New | events.NewArray]:
        tried = [
            events.NewArray(made) if made.type.element else events.New(made)
            for made in self._labels(self._types)
        ]
        return [event for event in tried if self._allows(at, event)]

    def _find_relabellings(self, at: Context, held: Held) -> list[tuple[Step, Held]]:
        each, label = held
        return [
            (Step(at, event, (each,)), Held(each, target))
            for kind, type_ in ((events.Widen, label.type), (events.Cast, each.cls))
            for target in self._labels(type_.supertypes)
            if self._allows(at, event := kind(label, target))
        ] + self._catches(at, held)  # A frame may catch what it throws.

    def _find_catches(self, at: Context, held: Held) -> list[tuple[Step, Held]]:
        each, label = held
        return [
            (Step(at, event, (each,)), Held(each, caught))
            for caught in self._labels(each.cls.supertypes)
            if self._extended and not each.cls.element
            if self._allows(at, event := events.Throw(label, caught))
        ]

    def _find_reads(self, at: Context, holder: Held | None, link: Link) -> list[tuple[Step, Held]]:
        tried: list[events.Get | events.GetStatic | events.GetArray] = []
        slot, values = (link.declarer, link.field), self._labels([link.type])
        if not holder:
            tried += [events.GetStatic(*slot, value) for value in values]
        elif element := holder.label.type.element:
            tried += [events.GetArray(holder.label, value) for value in self._labels([element])]
        elif link.declarer in holder.label.type.supertypes:
            tried += [events.Get(holder.label, *slot, value) for value in values]
        objects = (holder.object, link.target) if holder else (link.target,)
        return [
            (Step(at, event, objects), Held(link.target, event.value))
            for event in tried
            if self._allows(at, event)
        ]

    def _find_stores(
        self, at: Context, holder: Held | None, value: Held
    ) -> list[tuple[Step, Link]]:
        (target, label), tried = value, list[tuple[Event, Link]]()
        if holder and (element := holder.object.cls.element):
            # Arrays are covariant, so the machine tests the element's class as it is stored.
            if label.type is holder.label.type.element and element in target.cls.supertypes:
                link = Link(target, element, holder.object.cls, "", holder.object)
                tried.append((events.PutArray(holder.label, label), link))
        else:
            homes = holder.label.type.supertypes if holder else self._static_homes
            for slot in product(homes, self._discipline.fields):
                link = Link(target, label.type, *slot, holder and holder.object)
                if holder:
                    tried.append((events.Put(holder.label, *slot, label), link))
                else:
                    tried.append((events.PutStatic(*slot, label), link))
        objects = (holder.object, target) if holder else (target,)
        return [(Step(at, each, objects), link) for each, link in tried if self._allows(at, each)]

    def _find_entries(
        self, at: Context, receiver: Held | None, values: tuple[Held, ...]
    ) -> dict[Entry, Step]:
        found: dict[Entry, Step] = {}
        objects = tuple(held.object for held in (receiver, *values) if held)
        labels = tuple(held.label for held in values)
        for calls in self._calls(at, receiver and receiver.label, labels):
            call = calls[0]
            inside = [Label(each.type, each.in_callee) for each in call.arguments]
            if isinstance(call, events.Invoke):
                if call.callee.cls not in objects[0].cls.supertypes:
                    continue
                inside.insert(0, Label(call.callee.cls, call.receiver.in_callee))
            frame = frozenset(map(Held, objects, inside))
            entry = Entry(frame, call.callee, frozenset([each.result for each in calls]))
            found.setdefault(entry, Step(at, call, objects))
        return found

    def _find_calls(
        self, at: Context, receiver: Label | None, labels: tuple[Label, ...]
    ) -> list[list[Call]]:
        """The calls that the policy allows, in groups that differ only in their results."""
        bare: Iterable[list[Call]] = self._bare_calls(receiver)
        if labels and isinstance(self._allows, Rules):
            # These refuse with arguments whatever they refuse with none, which is nearly all.
            bare = self._calls(at, receiver, ())
        passed = [[Passed(*label, inside) for inside in self._annotations] for label in labels]
        tried = (_with_arguments(calls, each) for calls in bare for each in product(*passed))
        groups = ([call for call in calls if self._allows(at, call)] for calls in tried)
        return [group for group in groups if group]

    def _bare_calls(self, receiver: Label | None) -> Iterator[list[Call]]:
        if not receiver:
            for callee in self._contexts if self._extended else ():
                yield [events.InvokeStatic(callee, (), result) for result in self._results]
            return
        line = receiver.type.supertypes
        for declared, callee, inside in product(self._contexts, self._contexts, self._annotations):
            above = callee.cls.supertypes
            is_related = callee.cls in line or receiver.type in above
            if declared.cls in line and declared.cls in above and is_related:
                head = Passed(*receiver, inside), declared, callee
                yield [events.Invoke(*head, (), result) for result in self._results]


def enter(state: State, entry: Entry) -> State:
    caller = Caller(state.frame, state.context, entry.results)
    return State(state.pool, state.links, entry.frame, entry.context, (*state.stack, caller))


def _with_arguments(calls: list[Call], arguments: tuple[Passed, ...]) -> list[Call]:
    if not arguments:
        return calls
    first = calls[0]
    if isinstance(first, events.Invoke):
        return [events.Invoke(*first[:3], arguments, call.result) for call in calls]
    return [events.InvokeStatic(first.callee, arguments, call.result) for call in calls]


def _arrays(classes: Sequence[Type]) -> list[Type]:
    """An array type for each class. As in the paper, none is a subtype of `Object`."""
    made: dict[Type | None, Type] = {}
    for cls in sorted(classes, key=lambda each: len(each.supertypes)):
        made[cls] = Type(f"{cls}[]", cls.package, cls.confined, made.get(cls.base), cls)
    return [made[cls] for cls in classes]
