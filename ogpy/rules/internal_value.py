"""A public function lets no internal instance out under a type that says nothing."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.bounds import possibilities
from ogpy.model.confinement import paired
from ogpy.model.facts import Facts, Flow, Source, reached
from ogpy.model.findings import Problem, Reach
from ogpy.model.generics import is_loose, signatures_of
from ogpy.model.matching import fitting, result_of
from ogpy.model.places import is_private
from ogpy.model.positions import Position, inside
from ogpy.model.types import (
    ANY,
    Class,
    ClassObject,
    Function,
    Instance,
    Trait,
    Type,
    bare,
    is_object,
)
from ogpy.model.ways import Way
from ogpy.rules import wording
from ogpy.rules.mentions import internal_class, mentions
from ogpy.rules.remedies import advice
from ogpy.surface.view import View

#: With no more than these, users can only print an object or compare it.
_SHOWING = {"__repr__", "__str__", "__eq__"}
_IDLE = {*_SHOWING, "__init__", "__slots__", "__match_args__", "__dataclass_fields__"}
_IDLE |= {"__replace__", "__post_init__", "__hash__", "__ne__"}


def check(facts: Facts, view: View) -> Iterator[Problem]:
    public = {entry.name for entry in facts.entries}
    #: A function that is returned is as public as the one that returns it.
    outer = {inner: name for name in sorted(public) for inner in reached([name], facts.closures)}
    outer.update((name, name) for name in public)
    for flow in facts.flows:
        entrance = _entrance(flow, outer)
        is_out = (entrance or flow.giver) and not flow.is_unresolved and not _is_callers(flow)
        for part in _untyped(flow.value, flow.slot) if is_out and is_loose(flow.slot) else ():
            cls = internal_class(part, view)
            # If it is another library's, that library let it out first.
            if cls is None or not view.is_own(cls):
                continue
            if Trait.PROTOCOL in cls.traits:  # It does not say what the object is.
                continue
            # What a base makes of `cls` or `type(self)` is of the caller's own subclass.
            is_callers = flow.place.symbol.rpartition(".")[0] == cls.name
            if is_callers or view.is_sentinel(cls) or view.has_nameable_base(cls):
                continue
            # Where an overload already names the class, `internal-type` has said it.
            entries = (each for each in facts.entries if each.name == flow.place.symbol)
            if not any(
                cls is named
                for each in entries
                for named, _, is_forced in mentions(each, view)
                if is_forced
            ):
                message = f"{wording.internal(cls)} but {wording.moved(flow)}"
                reaches = [view.concern(e, cls) for e in facts.entries if e.name == entrance]
                reaches += [view.concern(flow.giver.reach, cls)] if flow.giver else []
                reach = min(max(reaches), _need(flow, cls, view))
                is_far = flow.giver and flow.giver.step.place.symbol != flow.place.symbol
                steps = (flow.giver.step,) if flow.giver and is_far else ()
                help_ = advice(cls, flow.place, view)
                yield Problem("internal-value", flow.place, cls.name, message, help_, steps, reach)


def _is_callers(flow: Flow) -> bool:
    """Whether the caller had it already."""
    return flow.root.source in (Source.SELF, Source.PARAMETER)


def _need(flow: Flow, cls: Class, view: View) -> Reach:
    """Whether users are seen to get an object that they can use, and have no name for."""
    if cls.traits & {Trait.UNKNOWN_BASE, Trait.TYPED_DICT}:  # The latter is a plain `dict`.
        return Reach.STRICT
    if flow.root.source is not Source.FRESH and view.has_stand_in(cls):
        return Reach.STRICT  # It is only declared to be of that class, and may be of a public heir.
    names = {name for base in cls.mro[:-1] for name in base.own_names() if not is_private(name)}
    return Reach.STRICT if names & _SHOWING and names <= _IDLE else Reach.DEFAULT


def _entrance(flow: Flow, public: dict[str, str]) -> str | None:
    """The public function or attribute by which users get what moves, if they do."""
    target = flow.target
    if flow.way in (Way.RETURN, Way.YIELD):
        return public.get(flow.place.symbol)
    if target is None or flow.way not in (Way.STORE, Way.CALLBACK):
        return None
    if target.source is not Source.PARAMETER:
        is_seen = flow.way is Way.STORE or target.source is Source.OWN_FIELD
        return public.get(target.name) if is_seen else None
    is_users = flow.way is Way.STORE and not target.name.startswith("_")
    return public.get(flow.place.symbol) if is_users else None


def _untyped(value: Type, slot: Type) -> Iterator[Type]:
    """The parts of a value that arrive as `Any` or `object`."""
    for arm in map(bare, possibilities(value)):
        places = list(map(bare, fitting(arm, slot)))
        typed = [each for each in places if each is not ANY and not is_object(each)]
        if places and not typed and not isinstance(arm, ClassObject):
            yield from (
                each.type
                for each in inside(Position(arm, True))
                if each.hands_out and not each.is_bound
            )
        for place in filter(is_loose, typed[:1]):
            if isinstance(arm, Instance) and isinstance(place, Instance):
                for part, part_slot in paired(arm, place):
                    yield from _untyped(part, part_slot)
            elif isinstance(place, Function) and (result := result_of(arm)):
                yield from _untyped(result, signatures_of(place)[0].result)
