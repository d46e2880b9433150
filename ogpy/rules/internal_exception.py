"""Users can catch what a library raises by something narrower than `Exception`."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Way
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.types import Class, Trait
from ogpy.rules import wording
from ogpy.rules.mentions import internal_class
from ogpy.surface.view import View, name_of

_CATCH_ALL = ("builtins.Exception", "builtins.BaseException")


def check(facts: Facts, view: View) -> Iterator[Problem]:
    public = {entry.name for entry in facts.entries}
    for flow in facts.flows:
        is_raised = flow.way is Way.RAISE and not flow.is_handled
        cls = internal_class(flow.value, view) if is_raised else None
        if cls is None or not _is_anonymous(cls, view):
            continue
        # A class that is local to a function is that function's own means of control flow.
        is_caught = "@" in cls.name or any(view.own.is_caught(name_of(base)) for base in cls.mro)
        if flow.place.symbol in public or not is_caught:
            message = f"{wording.internal(cls)} but is raised, and users cannot catch it by name"
            advice = f"export `{short(cls.name)}`, or derive it from a public exception"
            yield Problem("internal-exception", flow.place, cls.name, message, advice)


def _is_anonymous(cls: Class, view: View) -> bool:
    named = (b for b in cls.mro if b.inherits(_CATCH_ALL[1]) and not view.is_internal(b))
    return Trait.UNKNOWN_BASE not in cls.traits and all(base.name in _CATCH_ALL for base in named)
