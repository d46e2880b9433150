"""A cached property for hot paths."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]


class _Cached:
    """As that of `functools`, without the lock that it takes before Python 3.12."""

    def __init__(self, make: Callable[[Any], object]) -> None:
        self._make = make

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            return self
        found = self._make(instance)
        setattr(instance, self._name, found)
        return found


if TYPE_CHECKING:
    from functools import cached_property
else:
    cached_property = _Cached
