"""The public interface shows nothing that is confined [C1, C2]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import Confinement, own_scopes, scopes_of
from ogpy.model.facts import Entry, Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.positions import Position, positions
from ogpy.model.scopes import Kind
from ogpy.model.types import Instance, Type, Variable
from ogpy.rules import wording
from ogpy.surface.view import View

_HIDE = "give it an underscore name, or show a public wrapper or a copy"


def check(facts: Facts, view: View) -> Iterator[Problem]:
    # Of a variable outside the scope, `owner-visibility` has said it.
    invisible = {(use.place.span.line, use.confinement.subject) for use in facts.uses}
    for entry, position, each in shown(facts, view):
        if entry.is_function or (entry.place.span.line, each.subject) not in invisible:
            message = f"{wording.confined(each)} but {wording.shown(entry.name, position)}"
            advice = _HIDE if position.hands_out else f"mark it `@final`, or {_HIDE}"
            yield Problem("leak-interface", entry.place, each.subject, message, advice)
    for export in facts.exports:
        message = f"`{short(export.cls.name)}` is confined but is exported"
        yield Problem("leak-interface", export.place, export.cls.name, message, "do not export it")


def shown(facts: Facts, view: View) -> Iterator[tuple[Entry, Position, Confinement]]:
    for entry in facts.entries:
        # A client's override of a method would be handed what the method demands.
        reaches_clients = entry.is_overridable and not entry.is_constructor
        for position in positions(entry, view.is_exported):
            if position.hands_out or reaches_clients:
                yield from ((entry, position, each) for each in _scopes(position.type))


def _scopes(type_: Type) -> list[Confinement]:
    if isinstance(type_, Variable):
        return []  # Its bound has a position of its own.
    has_items = (
        isinstance(type_, Instance) and bool(type_.items) and type_.cls.name != "builtins.tuple"
    )
    found = scopes_of(type_) if has_items else own_scopes(type_)
    return [each for each in found if each.scope.kind not in (Kind.PARAMETER, Kind.BORROWED)]
