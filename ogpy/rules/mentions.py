"""The internal classes in the interface, split between the default rule and the strict one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Entry
from ogpy.model.positions import Position, inside, positions
from ogpy.model.scopes import Kind
from ogpy.model.types import Class, Instance, Type
from ogpy.surface.view import View

Mention = tuple[Class, Position, bool]
#: Three rules ask about each entry. It is held here, so that no other can take its `id`.
_KNOWN: WeakKeyDictionary[View, dict[int, tuple[Entry, list[Mention]]]] = WeakKeyDictionary()


def internal_class(type_: Type, view: View) -> Class | None:
    """The class of a type, if it is internal and not left to the declared rules."""
    if not isinstance(type_, Instance) or not view.is_internal(type_.cls):
        return None
    own = scopes_of(type_.cls.instance)
    return None if any(each.scope.kind is not Kind.PARAMETER for each in own) else type_.cls


def mentions(entry: Entry, view: View) -> Sequence[Mention]:
    """Each internal class of an entry once, and whether users are really stuck with it."""
    known = _KNOWN.setdefault(view, {})
    if id(entry) not in known:
        known[id(entry)] = entry, list(_mentions(entry, view))
    return known[id(entry)][1]


def _mentions(entry: Entry, view: View) -> Iterator[Mention]:
    found: dict[Class, tuple[Position, bool]] = {}
    for position in positions(entry, view.is_exported):
        cls = internal_class(position.type, view)
        # A variable may merely hold what another library let out, and that is reported there.
        if cls and (entry.is_function or view.is_own(cls)):
            is_forced = not view.is_sentinel(cls) and _is_forced(entry, position, cls, view)
            if cls not in found or (is_forced and not found[cls][1]):
                found[cls] = position, is_forced
    yield from ((cls, *rest) for cls, rest in found.items())


def _is_forced(entry: Entry, position: Position, cls: Class, view: View) -> bool:
    if position.hands_out:
        return not position.is_bound
    if position.is_optional or entry.is_constructor or view.has_stand_in(cls):
        return False
    return not any(_can_be_made(other, view) for other in position.others)


def _can_be_made(type_: Type, view: View) -> bool:
    needed = (internal_class(each.type, view) for each in inside(Position(type_, False)))
    return all(cls is None or view.has_stand_in(cls) for cls in needed)
