"""What one module does, as the rules see it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import auto
from typing import NamedTuple

from ogpy.model.confinement import Confinement
from ogpy.model.immutable import immutable
from ogpy.model.places import Place, Step
from ogpy.model.tags import Tag
from ogpy.model.types import Class, Function, Instance, Member, Type


class Way(Tag):
    """How a value moves. Each value completes the sentence "it is ... `Slot`"."""

    ASSIGN = "assigned to"
    STORE = "stored as"
    ARGUMENT = "passed as"
    CALLBACK = "given to a callback as"
    DEFAULT = "the default of"
    RETURN = "returned as"
    YIELD = "yielded as"
    CAST = "cast to"
    OVERRIDE = "returned by an override of"
    RAISE = "raised as"
    RECEIVER = "run as"
    INSTANTIATE = "the type argument of"


class Source(Tag):
    FRESH = auto()
    SELF = auto()
    PARAMETER = auto()
    OWN_FIELD = auto()
    OTHER_FIELD = auto()
    GLOBAL = auto()
    UNKNOWN = auto()


class Root(NamedTuple):
    """Where an object came from: a qualified name, or for a fresh one the place that made it."""

    source: Source
    name: str = ""
    #: Not that object, but one that it contains.
    is_element: bool = False
    #: Fresh, but filled with objects that are not.
    is_copy: bool = False


UNKNOWN = Root(Source.UNKNOWN)


def parameter_name(function: str, parameter: str) -> str:
    return f"{function}({parameter})"


@immutable
class Flow:
    """A value moves into a slot."""

    value: Type
    slot: Type
    way: Way
    place: Place
    root: Root
    #: What the slot forgets. Borrowing has been taken into account.
    lost: tuple[Confinement, ...] = ()
    #: The owners that the slot claims for an object that is neither fresh nor theirs.
    claimed: tuple[Confinement, ...] = ()
    #: The field or variable that is stored to.
    target: Root | None = None
    #: The function that is called, or the generic that is instantiated.
    callee: str = ""
    #: The way through that callee to where the value is kept.
    steps: tuple[Step, ...] = ()
    #: For a `raise`: an enclosing `try` in the same function catches it.
    is_handled: bool = False


@immutable
class Use:
    """Code comes to handle something that is confined."""

    confinement: Confinement
    place: Place
    verb: str


@immutable
class Written:
    """A type that is spelled out: in an annotation, a base, an alias or an instantiation."""

    type: Type
    place: Place
    in_class: bool
    #: An alias may mention `This` anywhere; it is judged where it is used.
    is_alias: bool = False


@immutable
class Reach:
    """A member is reached through something other than `self`."""

    member: Member
    place: Place


@immutable
class ClassFact:
    cls: Class
    place: Place
    #: As they are written. A typed dict has none at run time, and so `cls` does not list them.
    bases: Sequence[Instance]


@immutable
class Entry:
    """A function, attribute or variable of the public interface."""

    name: str
    type: Type
    place: Place
    is_function: bool = False
    is_constructor: bool = False
    is_overridable: bool = False
    is_cached: bool = False

    @property
    def function(self) -> Function | None:
        return self.type if self.is_function and isinstance(self.type, Function) else None


@immutable
class Export:
    """A public module passes on a class in so many words."""

    cls: Class
    place: Place


@immutable
class Sharing:
    """Instances come to share a field with no store to show for it."""

    field: str
    type: Type
    place: Place
    how: str
    #: A constructor demands the field's type, so an owner of it is checked at each call.
    is_demanded: bool = False


@dataclass
class Facts:
    module: str
    flows: list[Flow] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    written: list[Written] = field(default_factory=list)
    #: The arguments of `@confined(...)`.
    confinings: list[Written] = field(default_factory=list)
    reaches: list[Reach] = field(default_factory=list)
    classes: list[ClassFact] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    exports: list[Export] = field(default_factory=list)
    sharings: list[Sharing] = field(default_factory=list)
    #: The fields and parameters that are changed in place, each with one place where that happens.
    mutations: dict[str, Place] = field(default_factory=dict)
    #: The parameters to which each field or parameter is passed.
    handovers: dict[str, list[str]] = field(default_factory=dict)
    #: The fields that are read through an instance, but that only its class has.
    class_fields: set[str] = field(default_factory=set)
    #: For inference: the first candidate is only lent here, provided that the second is confined.
    reliances: list[tuple[str, str, Place]] = field(default_factory=list)

    def reached(self, holders: Iterable[str]) -> list[str]:
        """These fields and parameters, and all the parameters that they are passed on to."""
        found = dict.fromkeys(holders)
        pending = list(found)
        for holder in pending:
            pending += (new := [e for e in self.handovers.get(holder, ()) if e not in found])
            found.update(dict.fromkeys(new))
        return list(found)

    def lasting_sharings(self) -> list[Sharing]:
        """Leave out a field that the same function goes on to replace in the copy."""
        targets = ((flow.place.symbol, flow.target) for flow in self.flows if flow.target)
        rebound = {
            (s, to.name)
            for s, to in targets
            if to.source is not Source.GLOBAL and not to.is_element
        }
        return [each for each in self.sharings if (each.place.symbol, each.field) not in rebound]
