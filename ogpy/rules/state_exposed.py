"""A public member hands out no container that the library goes on using."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.display import show
from ogpy.model.facts import Facts, Flow, Source, Way
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.types import ANY, arms, bare
from ogpy.rules.state import is_hidden, is_mutable, is_owned
from ogpy.surface.view import View

_STATE = (Source.OWN_FIELD, Source.OTHER_FIELD, Source.GLOBAL)


def check(facts: Facts, view: View) -> Iterator[Problem]:
    entries = {entry.name: entry for entry in facts.entries}
    for flow in facts.flows:
        entry = entries.get(flow.place.symbol)
        if entry is None or flow.way not in (Way.RETURN, Way.YIELD) or not _is_open(flow, view):
            continue
        advice = "return a copy, or annotate the result with a read-only type"
        if flow.root.source in _STATE and is_hidden(flow.root):
            what = "a container inside" if flow.root.is_element else "the private container"
            message = f"`{short(entry.name)}` hands out {what} `{short(flow.root.name)}`"
            yield Problem("state-exposed", flow.place, flow.root.name, message, advice)
        elif entry.is_cached and flow.root.source is not Source.PARAMETER:
            kind = show(flow.value).partition("[")[0]
            message = f"`{short(entry.name)}` is cached, so every caller gets this same `{kind}`"
            yield Problem("state-exposed", flow.place, entry.name, message, advice)


def _is_open(flow: Flow, view: View) -> bool:
    """Whether the receiver gets something mutable, with nothing to tell it not to change it."""
    if is_owned(flow.value):
        return False
    if bare(flow.value) is ANY:
        return is_mutable(flow.slot, view)
    is_open = ANY in arms(flow.slot) or is_mutable(flow.slot, view)
    return is_open and is_mutable(flow.value, view)
