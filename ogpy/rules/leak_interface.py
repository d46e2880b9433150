"""The public interface shows nothing that is confined [C1, C2]."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeGuard

from ogpy.model.confinement import Confinement, own_scopes, scopes_of
from ogpy.model.facts import Entry, Facts
from ogpy.model.findings import Problem
from ogpy.model.generics import member_type
from ogpy.model.places import short
from ogpy.model.positions import Position, inside, positions
from ogpy.model.scopes import Kind
from ogpy.model.types import Class, Instance, Member, Role, Type, Variable
from ogpy.rules import wording
from ogpy.surface.exports import is_shown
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
            if position.hands_out and not position.is_bound and _is_unlisted(position.type, view):
                for through, inner in _behind(position.type, view):
                    indirect = position._replace(through=through)
                    yield from ((entry, indirect, each) for each in _scopes(inner))


def _is_unlisted(type_: Type, view: View) -> TypeGuard[Instance]:
    """Whether users can get an object whose members are no entries, and are not confined either."""
    if not isinstance(type_, Instance) or view.is_exported(type_.cls):
        return False
    return all(each.scope.kind is Kind.CANDIDATE for each in _scopes(type_))


def _behind(start: Instance, view: View) -> Iterator[tuple[str, Type]]:
    """What the public members of such an object hand out, and theirs in turn."""
    pending = [start.cls]
    for cls in pending:
        for member in _unlisted_members(cls, view):
            name = f"{short(cls.name)}.{member.name}"
            type_ = member_type(cls.instance, cls.instance, member)
            for position in inside(Position(type_, True)):
                if position.hands_out and not position.is_bound:
                    yield name, position.type
                    if _is_unlisted(position.type, view) and position.type.cls not in pending:
                        pending.append(position.type.cls)


def _unlisted_members(cls: Class, view: View) -> Iterator[Member]:
    bases = (base for base in cls.mro if not view.is_exported(base))
    for name in dict.fromkeys(name for base in bases for name in base.own_names()):
        member = cls.member(name) if is_shown(name) else None
        if member is None or member.is_generated or member.role is Role.CLASS:
            continue
        if not view.is_exported(member.cls) and not view.shows(member.cls, name):
            yield member


def _scopes(type_: Type) -> list[Confinement]:
    if isinstance(type_, Variable):
        return []  # Its bound has a position of its own.
    has_items = (
        isinstance(type_, Instance) and bool(type_.items) and type_.cls.name != "builtins.tuple"
    )
    found = scopes_of(type_) if has_items else own_scopes(type_)
    return [each for each in found if each.scope.kind not in (Kind.PARAMETER, Kind.BORROWED)]
