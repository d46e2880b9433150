"""Qualifiers on types, and what a move gains or drops of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from ogpy.model.confinement import paired
from ogpy.model.folding import opened_for
from ogpy.model.generics import parts, rebuild, signatures_of
from ogpy.model.immutable import replace
from ogpy.model.interning import ANNOTATED, FOLDED, remembered
from ogpy.model.labels import layers
from ogpy.model.matching import fitting, reowned, result_of
from ogpy.model.places import Origin
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Function,
    Instance,
    Mark,
    Nature,
    Owned,
    OwnerType,
    Qualifier,
    Type,
    Variable,
    arms,
    bare,
    instances,
    is_inert,
    union,
)

#: Nothing can be changed through a reference of these types, but for what they hold.
_VIEWS = {
    *(f"builtins.{name}" for name in ("frozenset", "object", "tuple")),
    *(f"typing.{name}" for name in ("AbstractSet", "Collection", "Container", "Mapping", "Sized")),
    *(f"typing.{name}" for name in ("Generator", "Iterable", "Iterator", "Reversible", "Sequence")),
    *(f"typing.{name}View" for name in ("Items", "Keys", "Values")),
    "types.MappingProxyType",
}


def own(type_: Type) -> list[Qualifier]:
    """The qualifiers of the object itself."""
    return [each.owner for each in layers(type_) if isinstance(each.owner, Qualifier)]


@remembered
def anywhere(type_: Type) -> Sequence[Qualifier]:
    if isinstance(type_, Qualifier):
        return (type_,)
    inner = parts(type_) if type_.has & (ANNOTATED | FOLDED) else ()
    return tuple(dict.fromkeys(each for part in inner for each in anywhere(part)))


def is_refinement(qualifier: Qualifier) -> bool:
    return qualifier.nature is Nature.REFINEMENT


def is_readonly(type_: Type) -> bool:
    return any(each.nature is Nature.READONLY for arm in arms(type_) for each in own(arm))


def restrictions(qualifiers: Iterable[Qualifier]) -> list[Qualifier]:
    """`Readonly` is among them."""
    return [each for each in qualifiers if not is_refinement(each)]


def implies(stronger: Qualifier, weaker: Qualifier) -> bool:
    return weaker.cls in stronger.cls.mro


def qualified(type_: Type, qualifiers: Iterable[Qualifier]) -> Type:
    for each in qualifiers:
        type_ = union(_with(arm, each) for arm in arms(type_))
    return type_


def _with(type_: Type, qualifier: Qualifier) -> Type:
    """`Readonly` is put on the elements too, so that a copy of the container still has it there."""
    inner = bare(type_)
    if type_ is NONE or type_ is NOTHING or isinstance(inner, OwnerType):
        return type_
    if qualifier.nature is Nature.READONLY:
        if is_inert(inner) or isinstance(inner, Function):
            return type_
        if isinstance(inner, Instance) and inner.cls.origin is Origin.STANDARD:
            type_ = reowned(type_, rebuild(inner, lambda part: qualified(part, [qualifier])))
    return type_ if qualifier in own(type_) else Owned(type_, qualifier, Mark.QUALIFIED)


def without(type_: Type, is_lost: Callable[[Qualifier], bool], is_deep: bool = False) -> Type:
    if isinstance(type_, Owned):
        inner = without(type_.inner, is_lost, is_deep)
        is_gone = isinstance(type_.owner, Qualifier) and is_lost(type_.owner)
        return inner if is_gone else type_.around(inner)
    if is_deep or type_ is not arms(type_)[0]:
        return rebuild(type_, lambda part: without(part, is_lost, is_deep))
    return type_


def is_right(parameter: Variable) -> bool:
    """Whether a type parameter is bounded by a class that is named `Capability`, or by an heir."""
    return any(base.path == "Capability" for e in instances(parameter.bound) for base in e.cls.mro)


def traced(qualifier: Qualifier) -> Qualifier:
    return replace(qualifier, is_traced=True)


def missing(value: Type, slot: Type) -> list[Qualifier]:
    """The refinements that a slot demands and a value lacks."""
    return _at_best(value, slot, _missing)


def _missing(value: Type, slot: Type) -> list[Qualifier]:
    has = own(value)
    wanted = filter(is_refinement, own(slot))
    found = [each for each in wanted if not any(implies(mine, each) for mine in has)]
    if bare(value) is ANY:
        return found + [e for e in anywhere(bare(slot)) if is_refinement(e) and _gives(slot, e)]
    return found + [each for pair in _pairs(value, slot) for each in missing(*pair)]


def _gives(slot: Type, qualifier: Qualifier) -> bool:
    """What a function demands of its caller is nothing that the function must have."""
    inner = bare(slot)
    return not isinstance(inner, Function) or qualifier in anywhere(result_of(inner) or ANY)


def dropped(value: Type, slot: Type) -> list[Qualifier]:
    """The restrictions that a value has and a slot does not."""
    is_possible = restrictions(anywhere(value)) or isinstance(bare(value), Function)
    return _at_best(value, slot, _dropped) if is_possible else []


def _dropped(value: Type, slot: Type) -> list[Qualifier]:
    place, pairs = bare(slot), list(_pairs(value, slot))
    if isinstance(place, Variable):  # The caller's type argument has it.
        return []
    found = restrictions(own(value))
    if isinstance(place, Instance) and place.cls.name in _VIEWS:
        found = [each for each in found if each.nature is not Nature.READONLY]
    if isinstance(place, Instance) and place.args and place.cls.origin is Origin.STANDARD:
        found = [e for e in found if any(dropped(_with(ANY, e), part) for part in place.args)]
    if pairs:
        found += [each for pair in pairs for each in dropped(*pair)]
    elif not isinstance(bare(value), Function):
        inside = restrictions(anywhere(bare(value)))
        is_view = isinstance(place, Instance) and place.cls.name in _VIEWS and not place.args
        found += (each for each in inside if not is_view or each.nature is not Nature.READONLY)
    return [each for each in found if not any(implies(theirs, each) for theirs in own(slot))]


def writable(value: Type, slot: Type) -> list[Qualifier]:
    """What a container's other holders would lose, were it filled through this slot."""

    def unsafe(arm: Type, place: Type) -> list[Qualifier]:
        given, wanted = bare(arm), bare(place)
        if not isinstance(given, Instance) or not isinstance(wanted, Instance):
            return []
        if is_readonly(place):
            return []
        found = []
        for parameter, (mine, theirs) in zip(
            wanted.cls.parameters, paired(given, wanted), strict=False
        ):
            if parameter.is_invariant and mine is not NOTHING and mine is not ANY:
                found += [*missing(theirs, mine), *dropped(theirs, mine)]
            found += writable(mine, theirs)
        return [each for each in found if each.nature is not Nature.READONLY]

    return _at_best(value, slot, unsafe)


def _at_best(
    value: Type, slot: Type, faults: Callable[[Type, Type], list[Qualifier]]
) -> list[Qualifier]:
    """Each arm of a value goes to the arm of the slot that suits it best."""
    found: list[Qualifier] = []
    for arm in () if slot is NOTHING else arms(value):
        if arm is not NONE and arm is not NOTHING:
            places = [each for each in fitting(arm, slot) if each is not NONE]
            places = places or [each for each in arms(opened_for(arm, slot)) if each is not NONE]
            found += sorted((faults(arm, each) for each in places or [NONE]), key=len)[0]
    return list(dict.fromkeys(found))


def _pairs(value: Type, slot: Type) -> Iterator[tuple[Type, Type]]:
    given, place = bare(value), bare(slot)
    if isinstance(given, Instance) and isinstance(place, Instance):
        yield from paired(given, place)
    elif isinstance(place, Function) and (result := result_of(given)):
        wanted = signatures_of(place)[0]
        yield result, wanted.result
        taken = signatures_of(given)[0].parameters if isinstance(given, Function) else ()
        for theirs, mine in zip(wanted.parameters, taken, strict=False):
            yield from [(theirs.type, mine.type)] if ANY not in (theirs.type, mine.type) else ()
    elif isinstance(given, Function):
        yield signatures_of(given)[0].result, ANY
