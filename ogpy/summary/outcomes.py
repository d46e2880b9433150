"""Outcomes: effects, each with the steps that justify it."""

from __future__ import annotations

from collections.abc import Iterable

from ogpy.flow import returning
from ogpy.flow.events import (
    Copy,
    Emitted,
    Event,
    Instantiation,
    Invocation,
    Loan,
    Move,
    Mutation,
    Run,
    Specialisation,
)
from ogpy.graph.nodes import Body, Level
from ogpy.model import code
from ogpy.model.confinement import (
    Confinement,
)
from ogpy.model.display import show
from ogpy.model.facts import Source
from ogpy.model.labels import label_of, layers
from ogpy.model.places import Place, Step, short
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    Definition,
    Mark,
    Type,
)
from ogpy.model.ways import Way
from ogpy.summary.effects import OWN, Act, Effect, Outcomes, Steps, Summary

#: These labels stand for what a caller gives, so that is where their effects are judged.
DEFERRED = (Kind.LENT, Kind.GENERIC)
#: How many steps are shown at each end of a way.
_STEPS = 8
NOBODY = Confinement(Scope(Kind.LENT), "", Mark.TRACED)


def comes_back(effect: Effect, body: Body, loan: Loan) -> bool:
    """What a callee returns, or stores in its receiver, may still be in the caller's sight."""
    if effect.act is not Act.KEPT:
        return False
    # What a lambda returns is part of its type, and so is seen where the lambda is returned.
    home = body.outer if body.outer and body.level is Level.LAMBDA else body
    is_result = effect.way in (Way.RETURN, Way.YIELD) and effect.body == home.path
    return (effect.to == OWN and loan.fills) or (is_result and loan.is_followed)


def for_caller(found: Outcomes, effect: Effect, loan: Loan) -> Outcomes:
    """What a method of `self` stores in its receiver, the caller stores in its own."""
    receiver, is_own = loan.callee.receiver, effect.act is Act.KEPT and effect.to == OWN
    if is_own and receiver and receiver.root.source is Source.SELF:
        return ((each._replace(way=Way.STORE, to=OWN), steps) for each, steps in found)
    return found


def given_back(found: Outcomes) -> Outcomes:
    for effect, steps in found:
        is_back = effect.act is Act.KEPT and returning.can_be_held(effect.what)
        yield effect._replace(act=Act.GIVEN_BACK) if is_back else effect, steps


def deferred(type_: Type, effect: Effect) -> Outcomes:
    """The effect, on each label that an object has."""
    for label in filter(None, map(label_of, layers(type_))):
        if label.kind in DEFERRED:
            yield effect._replace(what=Confinement(label, "", Mark.TRACED)), ()


def kept(lost: Iterable[Confinement], steps: Steps) -> Outcomes:
    return ((Effect(each, Act.KEPT), steps) for each in lost)


def after(step: Step, outcomes: Outcomes) -> Outcomes:
    return ((effect, (step, *steps)) for effect, steps in outcomes)


def first(outcomes: Iterable[tuple[Effect, Steps]]) -> dict[Effect, Steps]:
    """Each effect once, with the first steps that were found for it."""
    found: dict[Effect, Steps] = {}
    for effect, steps in outcomes:
        found.setdefault(effect, steps)
    return found


def shortened(steps: Steps) -> Steps:
    """A long way keeps its beginning and its end, where the cause is."""
    if len(steps) <= 2 * _STEPS + 1:
        return steps
    middle = steps[_STEPS]._replace(message="it is handed on, through more calls")
    return (*steps[:_STEPS], middle, *steps[-_STEPS:])


def step_at(definition: Definition, written: code.Def, message: str) -> Step:
    return Step(Place(definition.module, definition.name, written.span), message)


def unknown(definition: Definition, written: code.Def) -> Summary:
    said = f"ogpy stopped following it in `{definition.member}`, so it counts as kept"
    return Summary(stopped=step_at(definition, written, said))


def overridable(definition: Definition, written: code.Def, word: str) -> Step:
    message = f"`{short(definition.name)}` can be overridden, and does not declare {word}"
    return step_at(definition, written, message)


def step_of(event: Event) -> Steps:
    """An event, as one step on the way from a finding to its cause."""
    if isinstance(event, Run):
        return (Step(event.place, f"`{event.name}` is called on it"),)
    if isinstance(event, Instantiation):
        name = short(event.callee.definition.name) if event.callee.definition else "a function"
        return (Step(event.place, f"it is {Way.INSTANTIATE.value} `{name}`"),)
    if isinstance(event, Specialisation):
        return (
            Step(event.place, f"it is {Way.INSTANTIATE.value} `{short(event.instance.cls.name)}`"),
        )
    if isinstance(event, Invocation | Mutation | Copy):
        said = {Invocation: "called", Mutation: "changed", Copy: "copied"}[type(event)]
        return (Step(event.place, f"it is {said} here"),)
    if isinstance(event, Emitted):
        return (Step(event.place, f"it is emitted by `{short(event.callee)}`"),)
    if not isinstance(event, Move):
        return ()
    if event.way is Way.RAISE:
        return (Step(event.place, "it is raised"),)
    to = f" to `{short(event.callee.removesuffix('.__init__'))}`" if event.callee else ""
    return (Step(event.place, f"it is {event.way.value} `{show(event.slot)}`{to}"),)
