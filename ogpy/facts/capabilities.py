"""Who has a capability, who needs one, and who gains one outside its package."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.facts.breaches import moved
from ogpy.facts.disciplines import Disciplines
from ogpy.flow import narrowing
from ogpy.flow.events import Move, Needs
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.model.display import show
from ogpy.model.facts import Breach, Fault
from ogpy.model.generics import as_base, bindings_of, classes_within, parts
from ogpy.model.interning import remembered
from ogpy.model.matching import fits
from ogpy.model.places import Origin, Place, Span, short
from ogpy.model.types import (
    ANY,
    NOTHING,
    Class,
    ClassObject,
    Function,
    Instance,
    Type,
    Variable,
    arms,
    bare,
    instances,
    is_vague,
)
from ogpy.model.ways import Way


class Capabilities:
    def __init__(self, typed: Typed, disciplines: Disciplines) -> None:
        self._typed, self._disciplines = typed, disciplines

    def _is_right(self, cls: Class) -> bool:
        return (
            cls.origin is not Origin.STANDARD and self._typed.program.marker_of(cls) == "Capability"
        )

    def _rights(self, type_: Type) -> list[Class]:
        """The capabilities that a type argument stands for. `Capability` itself grants none."""
        markers = self._typed.program.markers
        found = (each.cls for each in instances(type_) if self._is_right(each.cls))
        return [each for each in found if each.module not in markers]

    def _lacks(self, value: Type, slot: Type) -> Iterator[tuple[Class, bool]]:
        """What a slot grants and a value does not have, each with whether the value is unknown."""
        for arm in arms(value) if _has_rights(slot) else ():
            places = [each for each in map(bare, arms(slot)) if _is_kin(arm, each)]
            yield from min((list(self._lacks_for(arm, e)) for e in places), key=len, default=[])

    def _lacks_for(self, value: Type, place: Type) -> Iterator[tuple[Class, bool]]:
        if not isinstance(place, Instance) or value is NOTHING:
            return
        bases = [as_base(each, place.cls) for each in instances(value)]
        base = next(filter(None, bases), None)
        has = bindings_of(base) if base else {}
        for parameter, wanted in bindings_of(place).items():
            given = has.get(parameter, ANY)
            for right in self._rights(wanted) if isinstance(bare(wanted), Instance) else ():
                if given is not NOTHING and not any(right in e.mro for e in self._rights(given)):
                    yield right, given is ANY
            if parts(wanted):
                yield from self._lacks(given, wanted)

    def needed(self, event: Needs) -> Iterator[Breach]:
        what = f"`{show(event.item.type)}` lacks for `{short(event.callee)}`"
        for right, is_unknown in self._lacks(event.item.type, event.slot):
            if not is_unknown or not self._disciplines.is_at_home(right, event.place):
                yield Breach(Fault.NEEDED, right.name, event.place, what)

    def moved(self, event: Move) -> Iterator[Breach]:
        is_cast = event.way is Way.CAST
        found = [right for right, _ in self._lacks(event.item.type, event.slot)]
        for each in instances(event.slot) if is_cast else ():
            found += self._granted(each, event.item.type)
        for right in dict.fromkeys(found):
            if not self._disciplines.is_at_home(right, event.place):
                what = f"`{show(event.item.type)}` {moved(event.as_flow())}"
                yield Breach(Fault.GAINED, right.name, event.place, what)

    def _granted(self, instance: Instance, had: Type) -> Iterator[Class]:
        """What an object of a class has, beyond what it `had`. An open argument may be any."""
        for cls in (each for each in instance.cls.mro if self._guards(each, instance)):
            base = as_base(instance, cls)
            before = next(filter(None, (as_base(each, cls) for each in instances(had))), None)
            for parameter, given in bindings_of(base).items() if base else ():
                bounds = [e.cls for e in instances(parameter.bound) if self._is_right(e.cls)]
                old = bindings_of(before)[parameter] if before else None
                is_open = given in (ANY, NOTHING) and before is None
                if bounds and (is_open or (isinstance(given, Variable) and given != old)):
                    yield cls
                had_rights = self._rights(old) if old else []
                yield from (
                    e for e in self._rights(given) if not any(e in o.mro for o in had_rights)
                )

    def _guards(self, cls: Class, instance: Instance) -> bool:
        """A class of another package, whose methods need nothing, only passes on what it gets."""
        if cls.origin is Origin.STANDARD or not cls.parameters:
            return False
        bounds = (e.cls for each in cls.parameters for e in instances(each.bound))
        rights = [*bounds, *classes_within(instance)]
        if any(
            self._is_right(e) and self._disciplines.is_at_home(e, _place_of(cls)) for e in rights
        ):
            return True
        methods = (each.type for each in filter(None, map(cls.own_member, cls.own_names())))
        signatures = (e for each in methods if isinstance(each, Function) for e in each.signatures)
        receivers = (e.type for each in signatures for e in each.parameters[:1])
        return any(self._is_right(each) for type_ in receivers for each in classes_within(type_))

    def made(self, node: nodes.Node) -> Iterator[Breach]:
        """A constructor, or a test that narrows."""
        typed = self._typed
        gains: list[tuple[Instance, Type, str]] = []
        if isinstance(node, nodes.Call):
            callees = [each.type for each in typed.known(node.inputs[0])]
            is_class = any(isinstance(each, ClassObject) for each in callees)
            # A class method makes one with the type arguments that its caller chooses.
            holders = (getattr(each, "receiver", None) for each in callees)
            chosen = [each.item for each in holders if isinstance(each, ClassObject)]
            made = (e for item in typed.known(node) for e in instances(item.type))
            new = (e for e in made if is_class or e in chosen or NOTHING in e.args)
            gains = [(each, ANY, "is constructed") for each in new]
        elif isinstance(node, nodes.Filter) and node.truth and node.test in _TESTS:
            classes = instances(narrowing.classes_in(typed.known(node.inputs[1])))
            gains = [
                (each, item.type, "is tested for")
                for each in classes
                for item in typed.known(node.inputs[0])
                if is_vague(item.type)
                or any(b.cls in each.cls.mro[1:] for b in instances(item.type))
            ]
        place = Place(typed.module, typed.setting_of(node.body).symbol, node.span)
        for instance, had, verb in gains:
            for right in self._granted(instance, had):
                if not self._disciplines.is_at_home(right, place):
                    what = f"`{short(instance.cls.name)}` {verb}"
                    yield Breach(Fault.GAINED, right.name, place, what)


def _place_of(cls: Class) -> Place:
    return Place(cls.module, cls.name, Span(1, 0, 1, 0))


_TESTS = (nodes.Test.INSTANCE, nodes.Test.EXACT)


@remembered
def _has_rights(slot: Type) -> bool:
    """A capability is a class of the project's, as a type argument."""
    return any(classes_within(each) for arm in arms(slot) for each in parts(bare(arm)))


def _is_kin(value: Type, place: Type) -> bool:
    """Whether a value could be in a slot, if no type argument counted."""
    if not isinstance(place, Instance):
        return fits(value, place)
    return is_vague(value) or any(place.cls in each.cls.mro for each in instances(value))
