"""Qualifiers on types, and what a move gains or drops of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ogpy.model.confinement import paired
from ogpy.model.folding import opened_for
from ogpy.model.generics import classes_within, parts, rebuild, signatures_of
from ogpy.model.immutable import replace
from ogpy.model.interning import ANNOTATED, FOLDED, remembered
from ogpy.model.labels import extended, label_of, labels_of, layers
from ogpy.model.matching import fitting, reowned, result_of
from ogpy.model.places import Origin
from ogpy.model.scopes import By, Hop, Scope, is_within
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
    Trait,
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


@remembered
def own(type_: Type) -> Sequence[Qualifier]:
    """The qualifiers of the object itself."""
    return list(filter(None, map(_of_layer, layers(type_))))


def _of_layer(layer: Owned) -> Qualifier | None:
    if isinstance(layer.owner, Qualifier):
        return layer.owner
    label = label_of(layer)
    if label is None or not isinstance(label.supposed, Qualifier):
        return None
    # The parts that a type shows have labels of their own. Any others go with the whole.
    found = Qualifier(label.supposed.cls, label.supposed.nature, label)
    return shallow(found) if parts(bare(layer)) else found


def shallow(qualifier: Qualifier) -> Qualifier:
    label = qualifier.label
    return replace(qualifier, label=extended(label, Hop(By.DATA))) if label else qualifier


@remembered
def anywhere(type_: Type) -> Sequence[Qualifier]:
    inner = parts(bare(type_)) if type_.has & (ANNOTATED | FOLDED) else ()
    return tuple(dict.fromkeys([*own(type_), *(each for e in inner for each in anywhere(e))]))


def obtainable(type_: Type) -> Sequence[Qualifier]:
    """What a function demands of its caller is nothing that it gives."""
    inner = bare(type_)
    if not isinstance(inner, Function):
        return anywhere(type_)
    given = (*inner.captured, inner.receiver or ANY, *(e.result for e in signatures_of(inner)))
    return [*own(type_), *(each for part in given for each in obtainable(part))]


def handed_down(holder: Type, part: Type) -> list[Qualifier]:
    """What a part has from the object that it is in, unless a label of its own says that."""
    roots = {each[:2] for each in labels_of(part) if each.supposed}
    supposed = {e for e in map(_of_layer, layers(holder)) if e and e.label and e.label[:2] in roots}
    written = {each.owner for each in layers(holder)}
    return [shallow(e) for e in restrictions(own(holder)) if e in written or e not in supposed]


def is_refinement(qualifier: Qualifier) -> bool:
    return qualifier.nature is Nature.REFINEMENT


def is_readonly(type_: Type) -> bool:
    return any(each.nature is Nature.READONLY for arm in arms(type_) for each in own(arm))


def restrictions(qualifiers: Iterable[Qualifier]) -> list[Qualifier]:
    """`Readonly` is among them."""
    return [each for each in qualifiers if not is_refinement(each)]


def implies(stronger: Qualifier, weaker: Qualifier) -> bool:
    theirs, mine = stronger.label, weaker.label
    if theirs and not (mine and is_within(_whole(theirs), mine)):
        return False
    return weaker.cls in stronger.cls.mro


def _whole(label: Scope) -> Scope:
    return label._replace(path=tuple(each for each in label.path if each.by is not By.DATA))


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
        qualifier, label = _of_layer(type_), label_of(type_)
        if qualifier is None or not is_lost(qualifier):
            return type_.around(inner)
        plain = label and Owned(ANY, OwnerType(label._replace(supposed=None)), Mark.TRACED)
        return plain.around(inner) if plain else inner
    if is_deep or type_ is not arms(type_)[0]:
        return rebuild(type_, lambda part: without(part, is_lost, is_deep))
    return type_


def is_right(parameter: Variable) -> bool:
    """Whether a type parameter is bounded by a class that is named `Capability`, or by an heir."""
    return any(base.path == "Capability" for e in instances(parameter.bound) for base in e.cls.mro)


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


def dropped(value: Type, slot: Type, depth: int = 0) -> list[Qualifier]:
    """The restrictions that a value has and a slot does not."""
    is_hidden = not depth and _is_structural(slot) and classes_within(value)
    is_possible = is_hidden or restrictions(anywhere(value)) or isinstance(bare(value), Function)
    return _at_best(value, slot, partial(_dropped, depth=depth)) if is_possible else []


@remembered
def _is_structural(slot: Type) -> bool:
    """Whether an object may pass for it by its members alone."""
    return any(isinstance(e, Function) or _is_protocol(e) for e in map(bare, arms(slot)))


def _is_protocol(type_: Type) -> bool:
    return isinstance(type_, Instance) and Trait.PROTOCOL in type_.cls.traits


def _dropped(value: Type, slot: Type, depth: int) -> list[Qualifier]:
    place, pairs = bare(slot), list(_pairs(value, slot, is_structural=not depth))
    if isinstance(place, Variable) and bare(value) == place:  # The caller's type argument has it.
        return []
    found = restrictions(own(value))
    if isinstance(place, Instance) and place.cls.name in _VIEWS:
        found = [each for each in found if each.nature is not Nature.READONLY]
    if isinstance(place, Instance) and place.args and place.cls.origin is Origin.STANDARD:
        found = [e for e in found if any(dropped(_with(ANY, e), part, 1) for part in place.args)]
    if pairs:
        found += [each for pair in pairs for each in dropped(*pair, depth + 1)]
    if not isinstance(bare(value), Function) and not (pairs and parts(place)):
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


def _pairs(value: Type, slot: Type, is_structural: bool = False) -> Iterator[tuple[Type, Type]]:
    given, place = bare(value), bare(slot)
    if isinstance(given, Instance) and isinstance(place, Instance):
        yield from paired(given, place, is_structural)
    elif isinstance(place, Function) and (result := result_of(given)):
        wanted = signatures_of(place)[0]
        yield result, wanted.result
        taken = signatures_of(given)[0].parameters if isinstance(given, Function) else ()
        for theirs, mine in zip(wanted.parameters, taken, strict=False):
            yield from [(theirs.type, mine.type)] if ANY not in (theirs.type, mine.type) else ()
    elif isinstance(given, Function):
        yield signatures_of(given)[0].result, ANY
