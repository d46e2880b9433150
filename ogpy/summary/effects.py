"""A summary, as plain data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ogpy.model.confinement import Confinement
from ogpy.model.places import Step, short
from ogpy.model.scopes import By, Hop, Kind, Scope
from ogpy.model.tags import Tag
from ogpy.model.types import Definition, Mark
from ogpy.model.ways import Way


class Act(Tag):
    KEPT = "kept"
    #: The method or property `name` runs on it.
    RUN = "runs"
    #: It is in the result of the call, which answers for it from there on.
    GIVEN_BACK = "given back"
    CALLED = "called"
    MUTATED = "mutated"
    EMITTED = "emitted"
    #: A shallow copy shares its fields. `name` says how it is made.
    SHARED = "shared through"
    #: For inference: it is only lent, provided that the candidate `name` is confined.
    RELIES = "relies on"


class Effect(NamedTuple):
    """What happens to one object. In a summary, the object is known by its label."""

    what: Confinement
    act: Act
    name: str = ""
    #: How it is kept, in which body of the graph, and the parameter that it goes to or into.
    way: Way = Way.ARGUMENT
    body: str = ""
    to: str = ""
    #: The scopes that it keeps there.
    kept: frozenset[Scope] = frozenset()
    #: The method that the code names. What really runs may override that.
    named: Definition | None = None
    #: The fields that a copy does not share, or that the copying code answers for.
    skipped: frozenset[str] = frozenset()


#: Where an object goes that is stored in a field of the method's own receiver.
OWN = "self"
#: The name of an effect on a restriction that only a part of the object has.
INSIDE = "inside"
Steps = tuple[Step, ...]
#: Each with the steps that justify it.
Effects = Mapping[Effect, Steps]
Outcomes = Iterator[tuple[Effect, Steps]]


class Summary(NamedTuple):
    """What a function does with each thing that it is given."""

    #: By the name of a parameter's label, or of a type variable.
    effects: Mapping[str, Effects] = {}
    #: Where ogpy stopped following the function. It then keeps all that it is given.
    stopped: Step | None = None

    def of(self, root: str) -> Effects:
        if self.stopped is None:
            return self.effects.get(root, {})
        label = Scope(Kind.LENT, root), Scope(Kind.LENT, root, (Hop(By.BEYOND),))
        return {Effect(Confinement(e, "", Mark.TRACED), Act.KEPT): (self.stopped,) for e in label}


def lines(summary: Summary, roots: Iterable[str]) -> Iterator[str]:
    """A summary as text, for developers and tests."""
    for root in roots:
        for effect, steps in summary.of(root).items():
            label = effect.what.scope
            subject = f"type {root}" if label.kind is Kind.GENERIC else root
            for hop in label.path:
                name = short(hop.name.rpartition(":")[2])
                subject += hop.by.value.format(name=name, position=hop.position)
            where = f" (line {steps[0].place.span.line})" if steps else ""
            yield f"{subject}: {_said(effect)}{where}"


def _said(effect: Effect) -> str:
    if effect.act is not Act.KEPT:
        return f"{effect.act.value} {effect.name}".strip()
    if effect.to:
        return f"{'given to' if effect.way is Way.CALLBACK else 'stored in'} {effect.to}"
    return {Way.RETURN: "returned", Way.YIELD: "yielded", Way.RAISE: "raised"}.get(
        effect.way, "kept"
    )
