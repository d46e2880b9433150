"""A subclass keeps the owner and the scopes of its bases [FGJ+c-Class, C4]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import not_kept, scopes_of
from ogpy.model.display import show
from ogpy.model.facts import Facts, Fault
from ogpy.model.findings import Problem
from ogpy.model.generics import substitute
from ogpy.model.places import short
from ogpy.model.types import ANY, WORLD, Class, Instance, Type
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for fact in facts.classes:
        if found := _fault(fact.cls):
            yield Problem("owner-subclass", fact.place, fact.cls.name, *found)
    for each in (each for each in facts.breaches if each.fault is Fault.NARROWED):
        message = f"`{short(each.subject)}` {each.what}"
        advice = "give the method another name, or the scope of the one that it overrides"
        yield Problem("owner-subclass", each.place, each.subject, message, advice)


def _owner(instance: Instance) -> Type | None:
    parameters = instance.cls.parameters
    if not parameters or not parameters[-1].is_owner:
        return None
    return WORLD if instance.args[-1] is ANY else instance.args[-1]


def _fault(cls: Class) -> tuple[str, str] | None:
    name, own = short(cls.name), _owner(cls.instance)
    owned = {base: owner for base in cls.bases if (owner := _owner(base))}
    for base, owner in owned.items():
        if own and owner != own:
            message = f"`{name}` does not pass its owner `{show(own)}` on to `{show(base)}`"
            return message, f"make `{show(own)}` the base's last argument"
    if len(set(owned.values())) > 1:
        listed = " and ".join(f"`{show(base)}`" for base in owned)
        return f"the bases of `{name}` disagree on the owner: {listed}", "give them one owner"
    # The bound of a type parameter does not confine the class, whose argument may be left out.
    plain = {each: ANY for each in cls.parameters if not each.is_owner}
    kept = scopes_of(substitute(cls.instance, plain))
    for base in cls.bases:
        for lost in not_kept(scopes_of(substitute(base, plain)), kept):
            message = f"`{name}` is not confined to {lost.scope}, but its base `{show(base)}` is"
            return message, f"add `@confined({lost.scope.word})`, or hold the base in a field"
    return None
