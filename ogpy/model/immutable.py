"""A frozen dataclass for hot paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from typing_extensions import dataclass_transform

__all__ = ["immutable", "replace"]

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def immutable(cls: type[_T]) -> type[_T]:
    """Frozen for mypy alone: `frozen=True` makes each instance three times as slow to build."""
    return dataclass(slots=True, unsafe_hash=True)(cls)


_SHAPES: dict[type, tuple[Callable[[object], Any], dict[str, int]]] = {}


def _replace(old: Any, /, **changes: object) -> Any:
    """As that of `dataclasses`, in a third of the time. The class takes each field by position."""
    cls = type(old)
    if cls not in _SHAPES:
        names = [each.name for each in fields(cls)]
        _SHAPES[cls] = attrgetter(*names, "__class__"), {name: n for n, name in enumerate(names)}
    values_of, places = _SHAPES[cls]
    *values, _ = values_of(old)
    for name in changes:
        values[places[name]] = changes[name]
    return cls(*values)


if TYPE_CHECKING:  # mypy checks the arguments of that one.
    from dataclasses import replace
else:
    replace = _replace
