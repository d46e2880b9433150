"""The interface neither hands out an internal class nor forces users to supply one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from ogpy.model.facts import Entry, Facts
from ogpy.model.findings import Problem, Reach
from ogpy.model.generics import walk
from ogpy.model.places import is_private, is_special, short
from ogpy.model.positions import Position, positions
from ogpy.model.types import Class, ClassObject, Instance, Member, Role, Trait, Type
from ogpy.rules import wording
from ogpy.rules.mentions import mentions
from ogpy.rules.remedies import advice
from ogpy.surface.names import Name
from ogpy.surface.view import View, holder_of, name_of, operations


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for entry in facts.entries:
        for cls, position, is_forced in mentions(entry, view):
            if is_forced:
                message = f"{wording.internal(cls)} but {wording.shown(entry.name, position)}"
                reach = view.concern(entry, cls)
                if reach is Reach.DEFAULT and _is_for_typing(entry, position, cls, facts, view):
                    reach = Reach.STRICT
                help_ = partial(advice, cls, entry.place, view, position.hands_out)
                yield Problem("internal-type", entry.place, cls.name, message, help_, reach=reach)


def _is_for_typing(entry: Entry, position: Position, cls: Class, facts: Facts, view: View) -> bool:
    """Whether the class only tells a type checker something, and users do not get it here."""
    holder = holder_of(entry.place)
    if cls.traits & {Trait.PROTOCOL, Trait.TYPED_DICT} and _is_echo(entry, cls, facts, view):
        return True
    if not entry.is_function and (
        is_special(short(entry.name)) or view.own.is_only_demanded(holder)
    ):
        return True
    if _is_part(entry, cls, facts) and view.own.is_large(Name(view.own.library)):
        return True
    if not position.hands_out and _is_factory(entry, facts):
        return True
    is_bare = not operations(cls) and not view.has_stand_in(cls)
    if is_bare and position.others and ClassObject(position.type) in walk(entry.type):
        return True  # The class itself is a sentinel.
    if _is_only_an_argument(entry, cls, view) or _is_declaration(entry, cls, facts):
        return True
    surface = view.surface(cls)
    if Trait.ENUM in cls.traits and surface and (position.others or not entry.is_function):
        whole = surface.shown_whole(name_of(cls))
        return whole is not None and entry.name not in whole
    return False


def _member(entry: Entry, facts: Facts) -> Member | None:
    holder, _, name = entry.name.rpartition(".")
    return next((e.cls.own_member(name) for e in facts.classes if e.cls.name == holder), None)


def _is_part(entry: Entry, cls: Class, facts: Facts) -> bool:
    """In `self.cache = _Cache()`, the attribute most likely only lacks its underscore."""
    member = None if entry.is_function or not is_private(cls.path) else _member(entry, facts)
    return member is not None and member.is_inferred and not member.is_class_level


def _is_factory(entry: Entry, facts: Facts) -> bool:
    """Like a constructor, `from_wire(message)` is how the library itself makes an instance."""
    member = _member(entry, facts) if short(entry.name).startswith("from_") else None
    return member is not None and member.role in (Role.CLASS_METHOD, Role.STATIC_METHOD)


def _is_declaration(entry: Entry, cls: Class, facts: Facts) -> bool:
    """An attribute holds what may be a descriptor, or classes for the library to instantiate."""
    member = None if entry.is_function else _member(entry, facts)
    if member is None:
        return False
    if isinstance(entry.type, Instance) and entry.type.cls is cls:
        return member.is_class_level and member.is_inferred and Trait.UNKNOWN_BASE in cls.traits
    held = (each.item for each in walk(entry.type) if isinstance(each, ClassObject))
    return any(isinstance(each, Instance) and each.cls is cls for each in held)


def _is_only_an_argument(entry: Entry, cls: Class, view: View) -> bool:
    """In `_Box[_Item]`, users get the box, and that is a finding of its own."""

    def is_plain(part: Type) -> bool:
        if not isinstance(part, Instance) or not part.args or not view.is_internal(part.cls):
            return True
        return view.need(part.cls) is not Reach.DEFAULT

    def is_among(parts: Iterable[Type]) -> bool:
        return any(isinstance(each, Instance) and each.cls is cls for each in parts)

    return is_among(walk(entry.type)) and not is_among(walk(entry.type, is_plain))


def _is_echo(entry: Entry, cls: Class, facts: Facts, view: View) -> bool:
    """An attribute or a getter gives back what the constructor was given."""
    if entry.function and entry.function.signatures[0].parameters:
        return False
    holder = entry.name.rpartition(".")[0]
    for fact in (each for each in facts.classes if each.cls.name == holder):
        if constructor := fact.cls.own_member("__new__") or fact.cls.member("__init__"):
            whole = Entry(holder, constructor.type, entry.place, is_function=True)
            demanded = (e.type for e in positions(whole, view.is_exported) if not e.hands_out)
            return any(isinstance(each, Instance) and each.cls is cls for each in demanded)
    return False
