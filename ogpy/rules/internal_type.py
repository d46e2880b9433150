"""The interface neither hands out an internal class nor forces users to supply one."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.rules import wording
from ogpy.rules.mentions import mentions
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for entry in facts.entries:
        for cls, position, is_forced in mentions(entry, view):
            if is_forced:
                message = f"{wording.internal(cls)} but {wording.shown(entry.name, position)}"
                yield Problem("internal-type", entry.place, cls.name, message, wording.export(cls))
