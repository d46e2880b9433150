"""Which parameter each argument reaches, and which overload is meant."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from ogpy.flow.values import Actual
from ogpy.model.generics import as_base, rebuild, substitute
from ogpy.model.matching import fits
from ogpy.model.types import (
    ANY,
    Bindings,
    Instance,
    Parameter,
    Passing,
    Signature,
    Type,
    Variable,
    bare,
)

#: An argument's position, with a parameter that it can reach.
Pairs = list[tuple[int, Parameter]]

_SURPLUS = Parameter("", Passing.STAR)
_BY_POSITION = (Passing.POSITIONAL, Passing.EITHER)
_COLLECTING = (Passing.STAR, Passing.DOUBLE_STAR)
_BY_NAME = (Passing.EITHER, Passing.KEYWORD)


def bind(parameters: Sequence[Parameter], arguments: Sequence[Actual]) -> tuple[Pairs, bool]:
    """Pair arguments with parameters, and say whether the call has the right shape."""
    if len(arguments) == len(parameters) and all(map(_is_in_place, arguments, parameters)):
        return list(enumerate(parameters)), True
    named = {each.name for each in arguments if each.name}
    waiting = deque(each for each in parameters if each.passing in _BY_POSITION)
    by_name = {each.name: each for each in parameters if each.passing in _BY_NAME}
    star = [each for each in parameters if each.passing is Passing.STAR]
    stars = [each for each in parameters if each.passing is Passing.DOUBLE_STAR]
    pairs: Pairs = []
    filled: set[Parameter] = set()
    is_right = True
    for n, argument in enumerate(arguments):
        if argument.passing is Passing.STAR:
            reached = [each for each in waiting if each.name not in named] + star
            is_right &= bool(reached)
        elif argument.passing is Passing.DOUBLE_STAR:
            reached = [p for p in by_name.values() if p.name not in named and p not in filled]
            reached += stars
        else:
            if argument.name:
                reached = [by_name[argument.name]] if argument.name in by_name else stars
            else:
                reached = [waiting.popleft()] if waiting else star
            filled.update(reached)
            is_right &= bool(reached)
            reached = reached or [_SURPLUS]
        pairs += [(n, each) for each in reached]
    # Parameters with no name and one type are one object, so they are counted too.
    needed = [p for p in parameters if not p.has_default and p.passing not in _COLLECTING]
    is_enough = len(pairs) >= len(needed) and {each for _, each in pairs}.issuperset(needed)
    return pairs, is_right and is_enough


def _is_in_place(argument: Actual, parameter: Parameter) -> bool:
    is_plain = argument.passing is Passing.POSITIONAL and not argument.name
    return is_plain and parameter.passing in _BY_POSITION


def choose(
    signatures: Sequence[Signature], arguments: Sequence[Actual], bindings: Bindings
) -> tuple[int, Pairs]:
    """The first overload that takes the arguments, or else the one that comes nearest."""
    best: tuple[int, int, Pairs] | None = None
    for n, signature in enumerate(signatures):
        pairs, is_right = bind(signature.parameters, arguments)
        if len(signatures) == 1:
            return n, pairs
        known = {**bindings, **{each: each for each in signature.variables}}
        faults = 0 if is_right else 100
        for position, parameter in pairs:
            slot = substitute(parameter.type, known)
            for item in arguments[position].value:
                faults += not fits(item.type, slot) or not (item.is_fresh or _same(item.type, slot))
        if not faults:
            return n, pairs
        if best is None or faults < best[0]:
            best = faults, n, pairs
    assert best is not None
    return best[1:]


def _same(value: Type, slot: Type) -> bool:
    """A `list[_Bucket]` is no `list[object]`, and the next overload may say so."""
    value, slot = bare(value), bare(slot)
    if not isinstance(value, Instance) or not isinstance(slot, Instance):
        return True
    base = as_base(value, slot.cls)
    triples = zip(slot.cls.parameters, base.args if base else (), slot.args, strict=False)
    return all(
        not parameter.is_invariant or _is_open(wanted) or fits(wanted, _erased(given))
        for parameter, given, wanted in triples
    )


def _is_open(type_: Type) -> bool:
    return isinstance(type_, Variable) or type_ is ANY


def _erased(type_: Type) -> Type:
    return ANY if isinstance(type_, Variable) else rebuild(type_, _erased)
