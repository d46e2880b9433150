"""An exported class has no internal base."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.rules.mentions import internal_class
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for fact in facts.classes:
        for base in fact.bases if fact.cls.name in view.own.exported else ():
            if (cls := internal_class(base, view)) and "@" not in cls.name:
                message = f"{wording.internal(cls)} but is a base of `{short(fact.cls.name)}`"
                advice = f"export `{short(cls.name)}`, or hold it in a field"
                yield Problem("internal-base", fact.place, cls.name, message, advice)
