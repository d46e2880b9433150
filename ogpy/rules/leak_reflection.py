"""The `__dict__` of an object with confined fields may be looked at, but not handed on."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-reflection", facts):
        message = f"{wording.confined(lost)} but, through `__dict__`, {wording.moved(flow)}"
        advice = "name the fields that may leave"
        yield Problem("leak-reflection", flow.place, lost.subject, message, advice, flow.steps)
