"""A public function lets no internal instance out under a type that says nothing."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import paired
from ogpy.model.facts import Facts, Flow, Source, Way
from ogpy.model.findings import Problem
from ogpy.model.generics import is_loose, signatures_of
from ogpy.model.matching import fits, result_of
from ogpy.model.positions import Position, inside
from ogpy.model.types import (
    ANY,
    ClassObject,
    Function,
    Instance,
    Trait,
    Type,
    arms,
    bare,
    is_object,
)
from ogpy.rules import wording
from ogpy.rules.mentions import internal_class, mentions
from ogpy.rules.remedies import advice
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    public = {entry.name for entry in facts.entries}
    for flow in facts.flows:
        for part in _untyped(flow.value, flow.slot) if _goes_out(flow, public) else ():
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
                names = flow.place.symbol, flow.target and flow.target.name
                reach = max(view.concern(e, cls) for e in facts.entries if e.name in names)
                help_ = advice(cls, flow.place, view)
                yield Problem("internal-value", flow.place, cls.name, message, help_, reach=reach)


def _goes_out(flow: Flow, public: set[str]) -> bool:
    if flow.root.source in (Source.SELF, Source.PARAMETER):
        return False  # The caller had it already.
    if flow.way is Way.STORE:
        is_callers = flow.target is not None and flow.target.source is Source.PARAMETER
        holder = flow.place.symbol if is_callers else flow.target and flow.target.name
        return holder in public
    return flow.way in (Way.RETURN, Way.YIELD, Way.CALLBACK) and flow.place.symbol in public


def _untyped(value: Type, slot: Type) -> Iterator[Type]:
    """The parts of a value that arrive as `Any` or `object`."""
    for arm in map(bare, arms(value)):
        places = [each for each in map(bare, arms(slot)) if fits(arm, each)]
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
