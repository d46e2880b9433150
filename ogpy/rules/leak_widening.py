"""A confined value may move only into a slot that keeps its scopes [C5]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.types import Mark
from ogpy.model.ways import Way
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-widening", facts):
        given = "a copy" if lost.mark is Mark.ANNOTATED else "a public wrapper"
        advice = f"hand over {given}, or give the slot the confined type"
        if flow.way is Way.ARGUMENT and flow.callee:
            advice = f"pass {given}; or, if the callee does not keep it, declare it `Borrowed`"
        message = f"{wording.confined(lost)} but {wording.moved(flow)}"
        yield Problem("leak-widening", flow.place, lost.subject, message, advice, flow.steps)
