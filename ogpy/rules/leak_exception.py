"""An exception travels to any caller, so it may neither be nor carry what is confined."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-exception", facts):
        message = f"{wording.confined(lost)} but leaves with this exception"
        advice = "raise a public exception that holds a description or a copy"
        yield Problem("leak-exception", flow.place, lost.subject, message, advice)
