"""The edges of a typed graph: what happens to values, with nothing yet judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ogpy.flow.binding import bind
from ogpy.flow.values import Actual, Object
from ogpy.graph.nodes import Body, root_of
from ogpy.model import code
from ogpy.model.facts import ClassFact, Flow, Reach, Root, Use, Written
from ogpy.model.immutable import immutable
from ogpy.model.places import Place, Span
from ogpy.model.types import (
    NOTHING,
    Class,
    Definition,
    Instance,
    Member,
    Parameter,
    Qualifier,
    Type,
    Variable,
)
from ogpy.model.ways import Way


@dataclass(eq=False)
class Callee:
    """A call of code that can be read."""

    definition: Definition | None
    #: A nested function of the same graph.
    closure: Body | None
    receiver: Object | None
    arguments: Sequence[Actual]
    #: No code that is out of sight can take its place.
    is_known: bool
    #: For inference: it is known only if this candidate is confined.
    relies_on: str = ""

    is_constructor: bool = False
    #: For a nested function: the function in whose graph it is.
    home: Definition | None = None

    def __post_init__(self) -> None:
        self._reached: dict[tuple[Body, bool], dict[int, list[code.Formal]]] = {}

    def formals(self, body: Body, has_receiver: bool, position: int) -> Sequence[code.Formal]:
        """The parameters of a body that an argument reaches. -1 is the receiver."""
        if (body, has_receiver) not in self._reached:
            found = self._reached[body, has_receiver] = {}
            written = {each.formal.name: each.formal for each in body.parameters}
            parameters = [Parameter(each.name, each.passing) for each in written.values()]
            given = [*[Actual((), Span(0, 0, 0, 0))] * has_receiver, *self.arguments]
            for n, each in (each for each in bind(parameters, given)[0] if each[1].name):
                found.setdefault(n - has_receiver, []).append(written[each.name])
        return self._reached[body, has_receiver].get(position, ())

    def roots(self, body: Body, has_receiver: bool, position: int) -> list[str]:
        """Their labels."""
        return [root_of(body, each.name) for each in self.formals(body, has_receiver, position)]


@immutable
class Loan:
    """An argument that its callee may only borrow."""

    callee: Callee
    position: int
    #: The parameter is declared `Borrowed`, which covers the object but not its elements.
    is_promised: bool = False
    #: The caller knows better than the callee's annotation what comes back.
    may_return: bool = False
    #: The callee makes an exception, so that no field of its own keeps anything inside.
    is_thrown: bool = False
    #: The call's result answers for whatever the callee gives back in it.
    is_followed: bool = False
    #: The receiver is new, and answers for whatever the callee stores in it.
    fills: bool = False
    #: The positions of the arguments that are new containers, and answer likewise.
    room: tuple[int, ...] = ()
    #: Only what the callee gives back is asked for, so its other effects may be left out.
    is_for_result: bool = False


@immutable
class Move:
    """A value meets a slot."""

    item: Object
    slot: Type
    way: Way
    place: Place
    #: The field or variable that is stored to, or from which the callback came.
    target: Root | None = None
    callee: str = ""
    loan: Loan | None = None
    #: Those who get the value are told its real type, so the slot hides nothing.
    is_revealed: bool = False
    #: It is a result with no annotation, whose callers are told its qualifiers.
    is_inferred: bool = False
    #: It is an element of the display that moves.
    is_part: bool = False

    def as_flow(self) -> Flow:
        """The move as a fact, before anything is known of what it loses."""
        type_, root = self.item.type, self.item.root
        return Flow(type_, self.slot, self.way, self.place, root, (), (), self.target, self.callee)


@immutable
class Run:
    """A method runs on an object of which it does not know every scope."""

    item: Object
    #: The object as the method sees it.
    slot: Type
    name: str
    #: The method that the object's type names, if it names one.
    definition: Definition | None
    place: Place
    is_known: bool = False


@immutable
class Invocation:
    """A function that has a label is called."""

    function: Type
    place: Place


@immutable
class Instantiation:
    """A type variable of a function comes to stand for a type."""

    callee: Callee
    variable: Variable
    given: Type
    #: The arguments that it was solved from, by position, as the callee declares them.
    arguments: Sequence[tuple[int, Type]]
    place: Place
    is_followed: bool = False


@immutable
class Specialisation:
    """Generic classes are given the type arguments of an instance."""

    instance: Instance
    classes: Sequence[Class]
    place: Place
    #: The new instance answers for whatever its methods give back.
    is_followed: bool = False


@immutable
class Copy:
    """A shallow copy shares each field of an object, except those that it is given anew."""

    type: Type
    how: str
    skipped: frozenset[str]
    place: Place


@immutable
class Mutation:
    item: Object
    place: Place
    #: The method has the name of a container's, but is not used as that is.
    is_namesake: bool = False


@immutable
class Handover:
    """An object is passed to a parameter."""

    item: Object
    callee: Definition
    parameter: str
    #: The parameter is `*args` or `**kwargs`, and only holds the object.
    is_collected: bool
    place: Place


@immutable
class Emitted:
    """A function shows or writes its argument."""

    item: Object
    callee: str
    place: Place


@immutable
class Granted:
    """`qualify` gives a qualifier, or takes one away. None if its argument is no qualifier."""

    qualifier: Qualifier | None
    is_lifted: bool
    place: Place


@immutable
class Needs:
    """A method says through the annotation of `self` what its receiver must be."""

    item: Object
    slot: Type
    callee: str
    place: Place


@immutable
class Decoration:
    """A confined class, or a function that gives something marked, goes to a decorator."""

    function: Type
    #: The function as its callers see it, once it is decorated.
    shown: Type
    decorator: code.Expression
    place: Place
    #: What calling the decorator does, for one whose wrapper cannot be followed.
    otherwise: Sequence[Event]


@immutable
class ClassField:
    """A field is read through an instance, though only its class has it."""

    member: Member


@immutable
class Confining:
    """The argument of a `@confined(...)`."""

    written: Written


@immutable
class Called:
    """A lambda has been followed with the arguments that it is really given."""

    body: Body


@immutable
class Uncalled:
    """What a lambda does with unknown arguments. It counts only if no call of it is seen."""

    body: Body
    events: Sequence[Event]


def moved_by(event: Event) -> Type:
    """The type of what an event is about."""
    if isinstance(event, Move | Run | Mutation | Emitted):
        return event.item.type
    if isinstance(event, Invocation | Decoration):
        return event.function
    if isinstance(event, Specialisation):
        return event.instance
    return event.given if isinstance(event, Instantiation) else NOTHING


Event = (
    Move
    | Run
    | Invocation
    | Instantiation
    | Specialisation
    | Copy
    | Mutation
    | Handover
    | Emitted
    | Granted
    | Needs
    | Decoration
    | ClassField
    | Confining
    | Called
    | Uncalled
    | ClassFact
    | Flow
    | Reach
    | Use
    | Written
)
