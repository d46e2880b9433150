"""An exported class has no internal base."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.rules.mentions import internal_class
from ogpy.rules.remedies import exporting
from ogpy.surface.view import View, name_of


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for fact in facts.classes:
        for base in fact.bases:
            cls = internal_class(base, view)
            if cls and "@" not in cls.name + fact.cls.name and view.is_exported(fact.cls):
                message = f"{wording.internal(cls)} but is a base of `{short(fact.cls.name)}`"
                help_ = f"{exporting(cls, name_of(fact.cls), view)}, or hold it in a field"
                reach = view.concern(fact.cls, cls)
                yield Problem("internal-base", fact.place, cls.name, message, help_, reach=reach)
