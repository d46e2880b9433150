"""A member whose type mentions `This` is reached through `self` alone."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for reach in facts.reaches:
        member = reach.member
        message = f"`{member.name}` belongs to one instance but is not reached through `self`"
        advice = "ask that instance to do the work, or make the owner `Class`"
        yield Problem(
            "owner-this", reach.place, f"{member.cls.name}.{member.name}", message, advice
        )
