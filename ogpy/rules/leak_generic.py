"""A generic that is given a confined type must not widen it [C7]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.display import show
from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.rules.losses import losses_for
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow, lost in losses_for("leak-generic", facts):
        generic, variable = short(flow.callee), show(flow.slot)
        message = f"{wording.confined(lost)} but `{generic}` forgets its type variable `{variable}`"
        advice = (
            f"make `{generic}` keep `{variable}` throughout, and let out only a `repr` of it;"
            " or give it a public wrapper"
        )
        yield Problem("leak-generic", flow.place, lost.subject, message, advice, flow.steps)
