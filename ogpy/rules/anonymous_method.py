"""What a function has promised only to borrow, it may not let go [A1, C6]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("anonymous-method", facts):
        name = short(lost.subject)
        message = f"`{name}` is only borrowed but {wording.moved(flow)}"
        advice = (
            "hand on a field or a copy, or drop `@anonymous` or `Borrowed` here and in the bases"
        )
        subject = lost.subject if "." in lost.subject else f"{flow.place.symbol}.{name}"
        yield Problem("anonymous-method", flow.place, subject, message, advice, flow.steps)
