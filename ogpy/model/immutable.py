"""A frozen dataclass for hot paths."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeVar

from typing_extensions import dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def immutable(cls: type[_T]) -> type[_T]:
    """Frozen for mypy alone: `frozen=True` makes each instance three times as slow to build."""
    return dataclass(slots=True, unsafe_hash=True)(cls)
