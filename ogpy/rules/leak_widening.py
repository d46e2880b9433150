"""A confined value may move only into a slot that keeps its scopes [C5]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import Confinement
from ogpy.model.display import show
from ogpy.model.facts import Facts, Flow
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.scopes import Kind
from ogpy.model.types import Function, Mark, bare
from ogpy.model.ways import Way
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-widening", facts):
        message = f"{wording.confined(lost)} but {wording.moved(flow)}"
        advice = _advice(flow, lost)
        yield Problem("leak-widening", flow.place, lost.subject, message, advice, flow.steps)


def _advice(flow: Flow, lost: Confinement) -> str:
    value, slot = bare(flow.value), show(flow.slot)
    is_owned = lost.mark is Mark.ANNOTATED or lost.scope.kind is Kind.THIS
    given = "a copy" if is_owned else "a public wrapper"
    if isinstance(value, Function) and (value.receiver or value.captured):
        return "a bound method gives its object away: hand over a lambda that calls it"
    if flow.way is Way.ARGUMENT and flow.callee:
        return f"pass {given}; or, if the callee does not keep it, declare it `Borrowed`"
    if flow.way is Way.STORE and lost.mark is Mark.CLASS and show(value) == short(lost.subject):
        return f"store {given}; or, if the slot is private, declare it `{slot} | {show(value)}`"
    if flow.way is Way.STORE and lost.mark is Mark.ANNOTATED:
        owned = f"Annotated[{slot}, {lost.scope.word}]"
        return f"store {given}; or, if the slot is private, declare it `{owned}`"
    return f"hand over {given}, or give the slot the confined type"
