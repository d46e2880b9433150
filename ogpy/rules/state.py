"""What the two state rules mean by a private, mutable container."""

from __future__ import annotations

from ogpy.model.confinement import own_scopes
from ogpy.model.facts import Root
from ogpy.model.places import is_private, short
from ogpy.model.types import Type, arms, instances
from ogpy.surface.view import View


def is_mutable(type_: Type, view: View) -> bool:
    return any(view.is_mutable(each.cls) for each in instances(type_))


def is_owned(type_: Type) -> bool:
    """Then the declared rules look after it."""
    return any(own_scopes(arm) for arm in arms(type_))


def is_hidden(root: Root) -> bool:
    return is_private(short(root.name))
