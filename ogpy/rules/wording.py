"""The phrases that several rules share."""

from __future__ import annotations

from ogpy.model.confinement import Confinement
from ogpy.model.display import show
from ogpy.model.facts import Flow
from ogpy.model.places import short
from ogpy.model.positions import Position
from ogpy.model.scopes import Kind
from ogpy.model.types import Class
from ogpy.model.ways import Way


def confined(what: Confinement) -> str:
    verb = "owned by" if what.scope.kind is Kind.THIS else "confined to"
    return f"`{short(what.subject) or 'this value'}` is {verb} {what.scope}"


def moved(flow: Flow) -> str:
    if flow.way is Way.RAISE:
        return "is raised"
    if flow.way is Way.RECEIVER:
        return f"is the receiver of `{short(flow.callee)}`"
    if flow.way is Way.OVERRIDE:
        return f"is what this overrides `{flow.callee}` with, where callers see `{show(flow.slot)}`"
    called = flow.callee.removesuffix(".__init__").removesuffix(".__new__").partition(":")[0]
    if flow.way is Way.STORE or short(called) == "__setitem__":
        return f"is stored as `{show(flow.slot)}`"
    to = f" to `{short(called)}`" if called else ""
    return f"is {flow.way.value} `{show(flow.slot)}`{to}"


def shown(name: str, position: Position) -> str:
    if position.hands_out:
        to = f" to its callback `{position.parameter}`" if position.parameter else ""
        through = f" through `{position.through}`" if position.through else ""
        return f"`{short(name)}` hands it out{to}{through}"
    as_ = f" as `{position.parameter}`" if position.parameter else ""
    return f"`{short(name)}` demands it{as_}"


def internal(cls: Class) -> str:
    return f"`{short(cls.name)}` is internal"
