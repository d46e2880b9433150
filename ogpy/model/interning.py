"""Values that are built from the same parts are one object, so comparing them costs nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import ref

from typing_extensions import dataclass_transform

_I = TypeVar("_I", bound="Interned")
_T = TypeVar("_T")

#: What may be written somewhere in a type, so that most searches for it need not start.
GENERIC, ANNOTATED, FOLDED, MERGED = 1, 2, 4, 8


class Interned:
    __slots__ = ("__weakref__", "answers", "fields", "has", "size")
    #: What `remembered` keeps.
    answers: dict[object, Any] | None
    fields: tuple[object, ...]
    has: int
    #: How much it is made of that could go on growing.
    size: int


@dataclass_transform(frozen_default=True, eq_default=False)
def interned(cls: type[_I]) -> type[_I]:
    """The class has a `__new__` that takes its fields, with their defaults, and calls `intern`."""
    written = vars(cls)
    cls.__new__.__defaults__ = tuple(written[e] for e in cls.__annotations__ if e in written)
    return dataclass(slots=True, eq=False, init=False)(cls)


class _Table:
    """It holds nothing alive, not even in its keys: a process may outlive many programs."""

    def __init__(self) -> None:
        self.entries: dict[int, ref[Any]] = {}
        self.room = 2**12

    def sweep(self) -> None:
        self.entries = {key: each for key, each in self.entries.items() if each() is not None}
        self.room = max(self.room, 2 * len(self.entries))


_TABLE = _Table()


def intern(
    kind: type[_I], fields: tuple[Any, ...], parts: Sequence[Interned], size: int = 0, has: int = 0
) -> _I:
    """`size` and `has` are what it adds to those of its `parts`."""
    # Type variables are equal if their names are, so only identity tells two bounds apart.
    key = hash((kind, fields, *map(id, parts)))
    entry = _TABLE.entries.get(key)
    found: _I | None = entry() if entry else None
    if found is not None and found.fields == fields:
        return found
    found = object.__new__(kind)
    for name, value in zip(kind.__match_args__, fields, strict=True):  # type: ignore[attr-defined]
        setattr(found, name, value)
    for each in parts:
        size += each.size
        has |= each.has
    found.answers, found.fields, found.has, found.size = None, fields, has, size
    if len(_TABLE.entries) > _TABLE.room:
        _TABLE.sweep()
    _TABLE.entries[key] = ref(found)
    return found


def remembered(question: Callable[[_I], _T]) -> Callable[[_I], _T]:
    """Keep an answer with the value that it is about. Nobody may change the answer."""

    @wraps(question)
    def asked(value: _I) -> _T:
        answers = value.answers
        if answers is None:
            answers = value.answers = {}
        elif question in answers:
            return answers[question]  # type: ignore[no-any-return]
        found = answers[question] = question(value)
        return found

    return asked
