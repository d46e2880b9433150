"""A public member hands out no container that the library goes on using."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.display import show
from ogpy.model.facts import Facts, Flow, Root, Source
from ogpy.model.findings import Problem
from ogpy.model.places import is_private, short
from ogpy.model.qualifiers import is_readonly
from ogpy.model.types import ANY, arms, bare
from ogpy.model.ways import Way
from ogpy.rules.state import is_mutable, is_owned
from ogpy.surface.view import View

_STATE = (Source.OWN_FIELD, Source.OTHER_FIELD, Source.GLOBAL)


def check(facts: Facts, view: View) -> Iterator[Problem]:
    entries = {entry.name: entry for entry in facts.entries}
    for flow in facts.held:
        entry = entries.get(flow.place.symbol)
        if entry is None or flow.way not in (Way.RETURN, Way.YIELD) or not _is_open(flow, view):
            continue
        advice = "return a copy, or annotate the result with a read-only type or `Readonly`"
        root, name = flow.root, short(entry.name)
        if root.source in _STATE and (is_private(short(root.name)) or _is_of_module(root, view)):
            kind = "private" if is_private(short(root.name)) else "module's"
            what = "a container inside" if root.is_element else f"the {kind} container"
            subject, message = root.name, f"`{name}` hands out {what} `{short(root.name)}`"
        elif entry.is_cached and root.source is not Source.PARAMETER:
            kind = show(flow.value).partition("[")[0]
            subject, message = (
                entry.name,
                f"`{name}` is cached, so every caller gets this same `{kind}`",
            )
        else:
            continue
        yield Problem("state-exposed", flow.place, subject, message, advice)


def _is_of_module(root: Root, view: View) -> bool:
    """A caller cannot tell that a result is a variable of the library's, whatever its name."""
    return root.source is Source.GLOBAL and view.own.is_home_of(root.name)


def _is_open(flow: Flow, view: View) -> bool:
    """Whether the receiver gets something mutable, with nothing to tell it not to change it."""
    if is_owned(flow.value) or flow.is_frozen or is_readonly(flow.slot) or is_readonly(flow.value):
        return False
    is_open = ANY in arms(flow.slot) or is_mutable(flow.slot, view)
    if bare(flow.value) is ANY:
        return is_mutable(flow.slot, view) or (
            is_open and any(map(view.names_mutable, flow.missing))
        )
    return is_open and is_mutable(flow.value, view)
