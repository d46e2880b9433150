"""Users can catch what a library raises by something narrower than `Exception`."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for raised in facts.raises:
        cls, name = raised.cls, short(raised.cls.name)
        message = f"{wording.internal(cls)} but is raised, and users cannot catch it by name"
        named = f"define `{name}` in a public module" if "@" in cls.name else f"export `{name}`"
        advice = f"{named}, or derive it from a public exception"
        yield Problem(
            "internal-exception",
            raised.place,
            cls.name,
            message,
            advice,
            raised.steps,
            raised.reach,
        )
