"""What the state rules mean by a mutable container."""

from __future__ import annotations

from ogpy.model.confinement import own_scopes
from ogpy.model.types import ANY, Type, arms, bare, instances
from ogpy.surface.view import View


def is_mutable(type_: Type, view: View) -> bool:
    return any(view.is_mutable(each.cls) for each in instances(type_))


def may_be_container(type_: Type, view: View) -> bool:
    """For an object that is seen to be changed as a container is."""
    return is_mutable(type_, view) or ANY in map(bare, arms(type_))


def is_owned(type_: Type) -> bool:
    """Then the declared rules look after it."""
    return any(own_scopes(arm) for arm in arms(type_))
