"""Owners stand where owners belong, and nowhere else."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import owner_scopes
from ogpy.model.display import show
from ogpy.model.facts import Facts, Written
from ogpy.model.findings import Problem
from ogpy.model.generics import parts
from ogpy.model.interning import remembered
from ogpy.model.labels import is_owner
from ogpy.model.places import short
from ogpy.model.scopes import Kind, Scope, is_within
from ogpy.model.types import ANY, Instance, Owned, OwnerType, Type, Variable
from ogpy.surface.view import View

_AS_OWNER = "write an owner as a class's last type argument, or in `Annotated[X, ...]`"


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for fact in facts.classes:
        parameters = fact.cls.parameters
        if any(each.is_owner for each in parameters) and not parameters[-1].is_owner:
            message = f"`{short(fact.cls.name)}` has an owner parameter, but its last one is not"
            yield Problem(
                "owner-declaration", fact.place, fact.cls.name, message, "put the owner last"
            )
    for written in facts.written:
        for subject, message, advice in (*_misplaced(written.type), *_homeless(written)):
            subject = subject or written.place.symbol
            yield Problem("owner-declaration", written.place, subject, message, advice)
    for written in facts.confinings:
        if not isinstance(written.type, OwnerType):
            message = f"`@confined` takes an owner, and `{show(written.type)}` is none"
            advice = "write `Package`, `Module` or `Class`"
            yield Problem("owner-declaration", written.place, written.place.symbol, message, advice)


@remembered
def _misplaced(type_: Type) -> list[tuple[str, str, str]]:
    return list(dict.fromkeys(_faults(type_)))


def _faults(type_: Type) -> Iterator[tuple[str, str, str]]:
    if is_owner(type_):
        yield "", f"`{show(type_)}` is an owner, and no object has it as its type", _AS_OWNER
    elif isinstance(type_, Owned):
        yield from _misplaced(type_.inner)
    elif isinstance(type_, Instance) and type_.args:
        for parameter, argument in zip(type_.cls.parameters, type_.args, strict=False):
            if parameter.is_owner:
                yield from _unfit(type_, parameter, argument)
            else:
                yield from _misplaced(argument)
    else:
        yield from (fault for part in parts(type_) for fault in _misplaced(part))


def _unfit(type_: Instance, parameter: Variable, argument: Type) -> Iterator[tuple[str, str, str]]:
    name = short(type_.cls.name)
    if argument is ANY:
        return
    if not is_owner(argument):
        message = f"`{name}` takes an owner as `{parameter.name}`, and `{show(argument)}` is none"
        yield type_.cls.name, message, "write `World`, `Package`, `Module`, `Class` or `This`"
        return
    for bound in owner_scopes(parameter.bound):
        if not any(is_within(scope, bound) for scope in owner_scopes(argument)):
            message = (
                f"the owner of `{name}` must lie within {bound}, and `{show(argument)}` does not"
            )
            yield type_.cls.name, message, f"use `{name}` only inside {bound}, with that owner"


def _homeless(written: Written) -> Iterator[tuple[str, str, str]]:
    for scope in _owners(written.type):
        is_this = scope.kind is Kind.THIS and not (written.in_class or written.is_alias)
        if is_this or (scope.kind is Kind.CLASS and not scope.name):
            yield "", f"`{scope.word}` stands outside a class", "write `Package` or `Module` here"


@remembered
def _owners(type_: Type) -> list[Scope]:
    own = [type_.scope] if isinstance(type_, OwnerType) and type_.scope else []
    return list(dict.fromkeys([*own, *(each for part in parts(type_) for each in _owners(part))]))
