"""Just enough subtyping to choose an overload or a union arm, and to solve type variables.

mypy has already said whether the program is well typed, so doubt counts as a match.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ogpy.model.folding import opened, opened_for
from ogpy.model.generics import as_base, member_type, parts, signatures_of, variables_in
from ogpy.model.interning import FOLDED, GENERIC, remembered
from ogpy.model.labels import class_hop, from_holder, inherit, stepped
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Class,
    ClassObject,
    Folded,
    Function,
    Instance,
    Owned,
    Trait,
    Type,
    Union,
    Variable,
    arms,
    bare,
    instances,
    is_object,
    is_vague,
)

_PROMOTIONS = {
    "builtins.float": {"builtins.int"},
    "builtins.complex": {"builtins.int", "builtins.float"},
}
_STRUCTURAL = (Trait.PROTOCOL, Trait.TYPED_DICT)
_NOT_DEMANDED = {"__init__", "__new__", "__slots__", "__class_getitem__", "__doc__", "__module__"}


def protocol_members(cls: Class) -> list[str]:
    protocols = (base for base in cls.mro if Trait.PROTOCOL in base.traits)
    return [name for base in protocols for name in base.own_names() if name not in _NOT_DEMANDED]


def fits(value: Type, slot: Type) -> bool:
    """Whether a value could be put in a slot, owners aside."""
    value, slot = bare(value), bare(slot)
    if value is slot or value is ANY:
        return True
    if value is NOTHING or slot is ANY or slot is NOTHING or is_object(slot):
        return True
    if isinstance(value, Union):
        return all(fits(arm, slot) for arm in value.arms)
    if isinstance(value, Folded):
        return True
    if isinstance(slot, Folded):
        return fits(value, opened(slot))
    if isinstance(slot, Union):
        return is_arm(value, slot) or any(fits(value, arm) for arm in _candidates(value, slot))
    if isinstance(slot, Variable):
        return value == slot or slot.is_owner or fits(value, slot.bound)
    if isinstance(value, Variable):
        return fits(value.bound, slot)
    if isinstance(slot, Function):
        if isinstance(value, Instance):
            return value.cls.member("__call__") is not None
        return isinstance(value, Function | ClassObject)
    if isinstance(slot, ClassObject):
        return isinstance(value, ClassObject) and fits(value.item, slot.item)
    if isinstance(slot, Instance):
        return _fits_class(value, slot)
    return type(value) is type(slot) and (value is NONE) == (slot is NONE)


def fitting(value: Type, slot: Type) -> list[Type]:
    """The arms of a slot that could take a value."""
    return [arm for arm in _candidates(value, opened_for(value, slot)) if fits(value, arm)]


def is_arm(value: Type, slot: Union) -> bool:
    return value in _places(slot)


@remembered
def _places(slot: Union) -> dict[Type, int]:
    return {arm: n for n, arm in enumerate(slot.arms)}


def _candidates(value: Type, slot: Type) -> Sequence[Type]:
    """Of a wide union, leave out the classes that an instance does not inherit from."""
    given = bare(value)
    if not isinstance(slot, Union) or len(slot.arms) < 8 or not isinstance(given, Instance):
        return arms(slot)
    if Trait.UNKNOWN_BASE in given.cls.traits:
        return slot.arms
    by_class = _by_class(slot)
    found = [arm for cls in (None, *given.cls.mro) for arm in by_class.get(cls, ())]
    return sorted(found, key=_places(slot).__getitem__)


@remembered
def _by_class(slot: Union) -> dict[Class | None, list[Type]]:
    found: dict[Class | None, list[Type]] = {}
    for arm in slot.arms:
        cls = inner.cls if isinstance(inner := bare(arm), Instance) else None
        is_nominal = cls and cls.name not in _PROMOTIONS and cls.traits.isdisjoint(_STRUCTURAL)
        found.setdefault(cls if is_nominal else None, []).append(arm)
    return found


def _fits_class(value: Type, slot: Instance) -> bool:
    is_protocol = Trait.PROTOCOL in slot.cls.traits
    if not isinstance(value, Instance):
        if isinstance(value, ClassObject):
            return is_protocol or slot.cls.inherits("builtins.type")
        if is_protocol and isinstance(value, Function):
            return "__call__" in protocol_members(slot.cls)
        return is_protocol and protocol_members(slot.cls) == ["__hash__"]
    base = as_base(value, slot.cls)
    if base is not None:
        if not slot.args and slot.items is None:
            return True
        if base.items is not None and slot.items is not None:
            same_length = len(base.items) == len(slot.items)
            return same_length and all(map(fits, base.items, slot.items))
        return all(
            fits(given, wanted) or (parameter.is_contravariant and fits(wanted, given))
            for parameter, given, wanted in zip(
                slot.cls.parameters, base.args, slot.args, strict=False
            )
        )
    if is_protocol:
        return all(value.cls.member(name) for name in protocol_members(slot.cls))
    if Trait.TYPED_DICT in slot.cls.traits:
        return value.cls.name == "builtins.dict" or Trait.TYPED_DICT in value.cls.traits
    promoted = value.cls.name in _PROMOTIONS.get(slot.cls.name, ())
    return promoted or Trait.UNKNOWN_BASE in value.cls.traits


class Match(NamedTuple):
    variable: Variable
    type: Type
    #: Found in an invariant place, such as a list's element, so nothing wider will do.
    is_exact: bool


def matches(pattern: Type, actual: Type, exact: bool = False, depth: int = 0) -> Iterator[Match]:
    """The part of `actual` that lies under each type variable of `pattern`."""
    if isinstance(pattern, Variable):
        yield Match(pattern, actual, exact)
    elif not pattern.has & GENERIC:
        return
    elif isinstance(bare(actual), Folded) or isinstance(pattern, Folded):
        yield from _match_folded(pattern, actual, exact, depth)
    elif isinstance(pattern, Owned):
        if isinstance(pattern.owner, Variable) and isinstance(actual, Owned):
            yield Match(pattern.owner, actual.owner, True)
        yield from matches(pattern.inner, bare(actual), exact, depth)
    elif isinstance(actual, Union):
        for arm in actual.arms:
            yield from matches(pattern, arm, exact and isinstance(pattern, Union), depth)
    elif isinstance(pattern, Union):
        shaped = [arm for arm in pattern.arms if not isinstance(arm, Variable)]
        chosen = [arm for arm in shaped if bare(actual) is not ANY and fits(actual, arm)][:1]
        for arm in chosen or [arm for arm in pattern.arms if fits(actual, arm)]:
            yield from matches(arm, actual, exact, depth)
    elif bare(actual) is ANY or (isinstance(actual, Owned) and is_vague(actual)):
        yield from _match_unknown(pattern, actual, exact, depth)
    elif isinstance(pattern, Instance):
        if isinstance(enum := bare(actual), ClassObject):
            if pattern.args and pattern.cls.member("__iter__") and _is_enum(enum.item):
                yield from matches(pattern.args[0], enum.item, False, depth)
        elif pattern.args or pattern.items:
            for instance in instances(actual):
                for each in _match_class(pattern, actual, instance, depth):
                    is_plain = not isinstance(actual, Owned) or each.variable.is_owner
                    yield each if is_plain else each._replace(type=from_holder(actual, each.type))
    elif isinstance(pattern, ClassObject):
        if isinstance(inner := bare(actual), ClassObject):
            yield from matches(pattern.item, inner.item, exact, depth)
    elif isinstance(pattern, Function) and (result := result_of(actual)) is not None:
        yield from matches(signatures_of(pattern)[0].result, result, False, depth)


def _match_unknown(pattern: Type, actual: Type, exact: bool, depth: int) -> Iterator[Match]:
    """Each part of an unknown object is unknown, and carries what that object does."""
    if isinstance(pattern, Instance):
        for n, part in enumerate(pattern.args):
            hop = class_hop(By.ARGUMENT, pattern.cls, n)
            yield from matches(part, stepped(actual, hop), exact, depth)
    elif isinstance(pattern, Function):
        result = signatures_of(pattern)[0].result
        yield from matches(result, stepped(actual, Hop(By.CALL)), exact, depth)
    else:
        held = stepped(actual, Hop(By.CALL))
        yield from (Match(each, held, exact) for each in variables_in(pattern))


def _match_folded(pattern: Type, actual: Type, exact: bool, depth: int) -> Iterator[Match]:
    """One side at most is opened, or the two could take turns for ever."""
    if not pattern.has & FOLDED:
        yield from matches(pattern, opened(actual), exact, depth)
    elif not isinstance(bare(actual), Folded):
        yield from matches(opened(pattern), actual, exact, depth)
    elif isinstance(pattern, Folded) and getattr(actual, "named", None) is pattern.named:
        for wanted, given in zip(pattern.args, parts(actual), strict=False):
            yield from matches(wanted, given, exact, depth)
    else:
        yield from (Match(each, actual, False) for each in variables_in(pattern))


def _is_enum(type_: Type) -> bool:
    return any(Trait.ENUM in each.cls.traits for each in instances(type_))


def _match_class(
    pattern: Instance, actual: Type, instance: Instance, depth: int
) -> Iterator[Match]:
    base = as_base(instance, pattern.cls)
    if base is None:
        if Trait.PROTOCOL in pattern.cls.traits and depth < 2:
            for wanted, given in shared_members(pattern, actual, instance):
                yield from matches(wanted, given, False, depth + 1)
    elif pattern.items is not None and base.items and len(base.items) == len(pattern.items):
        for wanted, given in zip(pattern.items, base.items, strict=True):
            yield from matches(wanted, given, False, depth)
    else:
        for parameter, wanted, given in zip(
            pattern.cls.parameters, pattern.args, base.args, strict=False
        ):
            yield from matches(wanted, given, parameter.is_invariant or parameter.is_owner, depth)


def shared_members(
    protocol: Instance, actual: Type, instance: Instance
) -> Iterator[tuple[Type, Type]]:
    """Each member of a protocol, beside the member of a class that stands in for it."""
    for name in protocol_members(protocol.cls):
        wanted, given = protocol.cls.member(name), instance.cls.member(name)
        if wanted and given:
            yield member_type(protocol, protocol, wanted), member_type(actual, instance, given)


def result_of(callable_: Type) -> Type | None:
    """What calling a value gives, as far as its first signature says."""
    inner = bare(callable_)
    if isinstance(inner, Instance) and (call := inner.cls.member("__call__")):
        inner = member_type(callable_, inner, call)
    if isinstance(inner, Function):
        return signatures_of(inner)[0].result
    return inner.item if isinstance(inner, ClassObject) else None


def narrow(value: Type, to: Type) -> list[Type]:
    """The arms of a value that can be of another type, each made as exact as both allow."""
    found: list[Type] = []
    for arm in arms(value):
        if bare(arm) is not ANY and not is_object(bare(arm)) and is_kind_of(arm, to):
            found.append(arm)
        else:
            wide = inner.bound if isinstance(inner := bare(arm), Variable) else arm
            found.extend(_as_kind(arm, each) for each in arms(to) if is_kind_of(each, wide))
    return found


def _as_kind(source: Type, narrow: Type) -> Type:
    """An `Iterable[X]` that proves to be a `list` is a `list[X]`."""
    found = inherit(source, narrow)
    wide, inner = bare(source), bare(found)
    if isinstance(wide, Instance) and isinstance(inner, Instance) and wide.args and inner.args:
        base = as_base(inner.cls.instance, wide.cls)
        solved = {m.variable: m.type for m in matches(base, wide)} if base else {}
        args = map(solved.get, inner.cls.parameters, inner.args)
        return reowned(found, Instance(inner.cls, tuple(args)))
    return found


def is_kind_of(value: Type, other: Type) -> bool:
    erased = (Instance(a.cls) if isinstance(a, Instance) else a for a in map(bare, arms(other)))
    return any(
        bare(value) == each if isinstance(each, Variable) else fits(value, each) for each in erased
    )


def reowned(source: Type, inner: Type) -> Type:
    """`inner`, with the outside owners that `source` has."""
    if isinstance(source, Owned):
        return source.around(reowned(source.inner, inner))
    return inner
