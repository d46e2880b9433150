"""What the declarations say of a method that is run on a confined object."""

from __future__ import annotations

from ogpy.flow import members
from ogpy.model.confinement import (
    losses,
    reachable_scopes,
    scopes_of,
)
from ogpy.model.generics import member_type, parts, substitute, walk
from ogpy.model.labels import label_of
from ogpy.model.matching import result_of
from ogpy.model.places import Origin, is_private, is_special
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    NOTHING,
    Definition,
    Function,
    Instance,
    Member,
    Owned,
    Role,
    Trait,
    Type,
    Variable,
    bare,
)
from ogpy.summary.effects import Outcomes
from ogpy.summary.outcomes import DEFERRED, kept


def cannot_be_overridden(
    type_: Type, instance: Instance, definition: Definition, member: Member | None
) -> bool:
    """Whether no code that is out of sight can override a method for this object."""
    name = definition.member
    is_implicit = is_special(name) or (member is not None and member.role is Role.PROPERTY)
    is_hidden = is_private(name) or (member is not None and getattr(member.type, "confined", None))
    if definition.is_final or is_hidden or (is_implicit and name != "__call__"):
        return True
    kinds = {each.scope.kind for each in scopes_of(type_)} - {Kind.BORROWED, *DEFERRED}
    return bool(kinds) or Trait.FINAL in instance.cls.traits


def narrower(type_: Type, instance: Instance, member: Member, named: Definition | None) -> Outcomes:
    """An override may give what is confined, where the code that calls it expects less."""
    hidden = named.cls.own_member(named.member) if named and named.cls else None
    if hidden is None or hidden.cls is member.cls or member.cls.origin is Origin.STANDARD:
        return
    if members.is_stand_in(hidden.cls):  # The result has a label of its own.
        return
    given = member_type(bare(type_), instance, member)
    given = result_of(given) or given if member.role is not Role.PROPERTY else given
    if not reachable_scopes(given) or not isinstance(hidden.type, Function):
        return
    # A type variable there has a label of its own, which says what becomes of it.
    slot = hidden.type.signatures[0].result
    slot = substitute(slot, {each: NOTHING for each in walk(slot) if isinstance(each, Variable)})
    is_open = NOTHING in parts(slot)
    yield from kept(() if is_open else losses(given, slot), ())


def unlabelled(type_: Type) -> Type:
    """An object without the labels that stand for some other."""
    if not isinstance(type_, Owned):
        return type_
    label, inner = label_of(type_), unlabelled(type_.inner)
    if label and label.kind in DEFERRED:
        return inner
    return type_ if inner is type_.inner else type_.around(inner)
