"""An exported class has no internal base."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.types import Class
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
                help_ = partial(_help, cls, fact.cls, view)
                reach = view.strict_reach(fact.cls, cls)
                yield Problem("internal-base", fact.place, cls.name, message, help_, reach=reach)


def _help(base: Class, heir: Class, view: View) -> str:
    return f"{exporting(base, name_of(heir), view)}, or hold it in a field"
