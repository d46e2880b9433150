"""What a stretch of code mentions, which is often enough to leave it unread."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

_NONE: frozenset[str] = frozenset()


class Usage(NamedTuple):
    """Taken from the syntax tree, with nested functions, classes and dead branches included.

    A front end may give more than is written, such as the `format` that stands for an f-string,
    but never less.
    """

    #: Plain names that are read or assigned, in annotations too. A `def`, a `class`, a parameter
    #: or an import that only binds a name does not count.
    names: frozenset[str] = _NONE
    #: Every `.name`.
    attributes: frozenset[str] = _NONE
    #: The attributes that are assigned, updated or deleted, on any object.
    stored: frozenset[str] = _NONE
    #: `name` for `name(...)`, `.name` for `x.name(...)`, and `[]` for any other call.
    called: frozenset[str] = _NONE
    #: `a.B` for `raise a.B` and `raise a.B(...)`. Empty for a bare `raise`, and otherwise `?`.
    raised: frozenset[str] = _NONE
    #: The names that are declared `global`.
    globals: frozenset[str] = _NONE
    #: String constants, except docstrings and others that stand alone. Some may be types.
    strings: frozenset[str] = _NONE
    #: Which of these it has: assert, class, def, import, lambda, nonlocal and yield. `return`
    #: stands for a `return` or a `yield` of anything but a constant.
    keywords: frozenset[str] = _NONE


class Tally:
    """A `Usage` in the making."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.attributes: set[str] = set()
        self.stored: set[str] = set()
        self.called: set[str] = set()
        self.raised: set[str] = set()
        self.globals: set[str] = set()
        self.strings: set[str] = set()
        self.keywords: set[str] = set()

    def usage(self) -> Usage:
        return Usage._make([_shared(frozenset(e)) if e else _NONE for e in vars(self).values()])


@lru_cache(maxsize=2**12)
def _shared(words: frozenset[str]) -> frozenset[str]:
    """Most sets are small, and many are alike."""
    return words
