"""What one module does, as the rules see it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import auto
from typing import NamedTuple

from ogpy.model import code, findings
from ogpy.model.budget import Stop
from ogpy.model.confinement import Confinement
from ogpy.model.immutable import immutable
from ogpy.model.places import Place, Step
from ogpy.model.tags import Tag
from ogpy.model.types import Class, Definition, Function, Instance, Member, Nature, Type
from ogpy.model.ways import Way


class Source(Tag):
    FRESH = auto()
    #: A container that was made inside a fresh one, and that nothing else holds.
    NESTED = auto()
    SELF = auto()
    PARAMETER = auto()
    OWN_FIELD = auto()
    OTHER_FIELD = auto()
    GLOBAL = auto()
    UNKNOWN = auto()


class Root(NamedTuple):
    """Where an object came from: a qualified name, or for a fresh one the node that made it."""

    source: Source
    name: str = ""
    #: Not that object, but one that it contains.
    is_element: bool = False
    #: Fresh, but filled with objects that are not.
    is_copy: bool = False
    #: Fresh, and of the very class that its type names.
    is_exact: bool = False
    #: The parameter that it is, or through which it was reached.
    via: str = ""


UNKNOWN = Root(Source.UNKNOWN)


def parameter_name(function: str, parameter: str) -> str:
    return f"{function}({parameter})"


def reached(start: Iterable[str], edges: Mapping[str, Sequence[str]]) -> list[str]:
    """These names, and all that edges lead to from them."""
    found = dict.fromkeys(start)
    pending = list(found)
    for name in pending:
        pending += (new := [each for each in edges.get(name, ()) if each not in found])
        found.update(dict.fromkeys(new))
    return list(found)


class Giver(NamedTuple):
    """The public function to which users give a callback."""

    reach: findings.Reach
    step: Step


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
    #: The field or variable that is stored to, or that a callback was taken from.
    target: Root | None = None
    #: The function that is called, or the generic that is instantiated.
    callee: str = ""
    #: The way through that callee to where the value is kept.
    steps: tuple[Step, ...] = ()
    #: For an object of unknown type: the classes that it may be of, which are not installed.
    missing: tuple[str, ...] = ()
    #: It is an array that has been made read-only.
    is_frozen: bool = False
    #: The slot has a type, but one whose import cannot be resolved.
    is_unresolved: bool = False
    #: For an internal instance that goes to a callback.
    giver: Giver | None = None


@immutable
class Raised:
    """An exception is raised that users have no name for."""

    cls: Class
    place: Place
    #: How far the nearest way out concerns users, and that way, from the outside in.
    reach: findings.Reach
    steps: tuple[Step, ...]


@immutable
class Change:
    """A container is changed in place."""

    #: The field or the parameter that is the container, or through which that was reached.
    holder: str
    is_inner: bool
    type: Type
    place: Place
    #: The way through another module's function to where that really happens.
    steps: tuple[Step, ...] = ()
    #: That function's parameter.
    through: str = ""
    #: The parameter is optional, and is only there to be filled.
    is_meant: bool = False


@immutable
class Routine:
    """A function with a public name."""

    definition: Definition
    place: Place
    parameters: tuple[str, ...]
    written: code.Def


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


class Fault(Tag):
    """What goes wrong with a qualifier, a capability or a confined method."""

    MISSING = auto()
    DROPPED = auto()
    EMITTED = auto()
    #: A generated `__repr__` has it.
    SHOWN = auto()
    CHANGED = auto()
    #: A container is handed to code that could put in what its other holders do not expect.
    FILLED = auto()
    GRANTED = auto()
    LIFTED = auto()
    MALFORMED = auto()
    REFUTED = auto()
    UNPROVED = auto()
    NEEDED = auto()
    GAINED = auto()
    NARROWED = auto()


@immutable
class Breach:
    fault: Fault
    #: The qualifier, the capability, or the function that is at fault.
    subject: str
    place: Place
    #: What happens there, as the end of a sentence.
    what: str = ""
    steps: tuple[Step, ...] = ()
    nature: Nature | None = None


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
    raises: list[Raised] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    #: The moves outwards again, each with the field or parameter that its container is.
    held: list[Flow] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    routines: list[Routine] = field(default_factory=list)
    #: The parameters to which each field or parameter is passed.
    handovers: dict[str, list[str]] = field(default_factory=dict)
    #: The nested functions that each function returns.
    closures: dict[str, list[str]] = field(default_factory=dict)
    #: The fields that are read through an instance, but that only its class has.
    class_fields: set[str] = field(default_factory=set)
    #: Where a budget ran out, and something may have been missed.
    stops: list[Stop] = field(default_factory=list)
    #: For inference: the first candidate is only lent here, provided that the second is confined.
    reliances: list[tuple[str, str, Place]] = field(default_factory=list)

    def given(self) -> dict[str, Routine]:
        """The parameters that users fill. One with an underscore name is the library's own."""
        return {
            parameter_name(each.place.symbol, name): each
            for each in self.routines
            for name in each.parameters
            if not name.startswith("_")
        }

    def lasting_sharings(self, flows: Iterable[Flow]) -> list[Sharing]:
        """Leave out a field that the same function goes on to replace in the copy."""
        targets = ((flow.place.symbol, flow.target) for flow in flows if flow.target)
        rebound = {
            (s, to.name)
            for s, to in targets
            if to.source is not Source.GLOBAL and not to.is_element
        }
        return [each for each in self.sharings if (each.place.symbol, each.field) not in rebound]
