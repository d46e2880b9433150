"""A confined object may run only anonymous methods of a base that is not [C3, C8]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-self", facts):
        verb = "lets" if flow.steps else "may let"
        message = f"{wording.confined(lost)} but runs `{flow.callee}`, which {verb} `self` go"
        advice = "override the method in the confined class, or hold the base instead of inheriting"
        yield Problem("leak-self", flow.place, lost.subject, message, advice, flow.steps)
