"""Objects taken field by field."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.flow.context import Context
from ogpy.model.confinement import foreign, own_scopes, scopes_of
from ogpy.model.generics import member_bindings, rebuild, substitute
from ogpy.model.labels import class_hop, label_of, layers, relabelled, stepped
from ogpy.model.matching import reowned
from ogpy.model.qualifiers import anywhere, qualified, restrictions
from ogpy.model.scopes import THIS, By, Hop, Kind
from ogpy.model.types import (
    ANY,
    NOTHING,
    Class,
    Function,
    Instance,
    Mark,
    Member,
    Nature,
    Owned,
    OwnerType,
    Qualifier,
    Type,
    bare,
    instances,
    owned,
)


def fields_of(type_: Type, unseen_by: Class | None = None) -> Iterator[tuple[Member, Instance]]:
    for instance in instances(type_):
        for name in instance.cls.field_names:
            member = instance.cls.member(name)
            if member and (unseen_by is None or member is not unseen_by.member(name)):
                yield member, instance


def field_type(context: Context, holder: Type, instance: Instance, member: Member) -> Type:
    found = context.field_type(member)
    return substitute(found, member_bindings(bare(holder), instance, member))


def field_values(
    context: Context,
    type_: Type,
    is_self: bool,
    unseen_by: Class | None = None,
    is_public: bool = False,
) -> Type:
    """The value of any field of an object: unknown, but with the scopes of them all."""
    known = next(instances(type_), None)
    found = stepped(
        type_,
        class_hop(By.FIELDS, known.cls, is_public) if known else Hop(By.FIELDS, "", is_public),
    )
    for member, instance in fields_of(type_, unseen_by):
        if is_public and member.name.startswith("_"):
            continue
        if context.program.sees_qualifiers(member.cls.module):
            found = qualified(found, restrictions(anywhere(member.type)))
        is_plain = not instance.args and not scopes_of(context.field_type(member))
        held = ANY if is_plain else field_type(context, type_, instance, member)
        scopes = context.unsettled(scopes_of(held if is_self else foreign(held)))
        for each in dict.fromkeys(scopes):
            if each.scope.kind is not Kind.BORROWED and each.mark is not Mark.WIDENED:
                mark = Mark.TRACED if each.mark is Mark.TRACED else Mark.REFLECTED
                found = Owned(
                    found, OwnerType(each.scope), mark, f"{member.cls.name}.{member.name}"
                )
    return found


def as_dict(context: Context, type_: Type, values: Type) -> Type:
    """An object's own `__dict__`, through which it can be changed, and so has its owners."""
    program = context.program
    found = program.builtin("dict", program.builtin("str"), values)
    for each in own_scopes(bare(type_)):
        if each.scope.kind is not Kind.CANDIDATE:  # Inference asks only about the object itself.
            found = owned(found, OwnerType(each.scope), subject=each.subject)
    return relabelled(reowned(type_, found), Hop(By.DICT))


def copied(type_: Type) -> Type:
    """A copy has no outside owner. One of an unknown object may be as confined as that is."""
    found = bare(type_)
    for layer in layers(type_):
        is_unknown = bare(type_) is ANY and layer.mark is not Mark.ANNOTATED
        if _is_copied(layer, label_of(layer) is not None or is_unknown or layer.mark is Mark.HELD):
            found = layer.around(found)
    return relabelled(found, Hop(By.COPY))


def deeply_copied(type_: Type) -> Type:
    """The copy of a field is nobody's `This`, but it is of the same confined class."""
    if isinstance(bare(type_), Function):
        return type_  # A function is its own copy.
    found = NOTHING if type_ is OwnerType(THIS) else rebuild(bare(type_), deeply_copied)
    for layer in layers(type_):
        is_unknown = bare(type_) is ANY and layer.mark is not Mark.ANNOTATED
        is_unknown |= layer.mark is Mark.HELD
        if _is_copied(
            layer, bool(label_of(layer) or (is_unknown and layer.owner != OwnerType(THIS)))
        ):
            found = layer.around(found)
    return relabelled(found, Hop(By.DEEP_COPY))


def _is_copied(layer: Owned, otherwise: bool) -> bool:
    """A copy has the same data, but is free to be changed."""
    owner = layer.owner
    return owner.nature is not Nature.READONLY if isinstance(owner, Qualifier) else otherwise
