"""Where things are written."""

from __future__ import annotations

import re
from enum import auto
from typing import NamedTuple

from ogpy.model.tags import Tag


class Origin(Tag):
    PROJECT = auto()
    INSTALLED = auto()
    STANDARD = auto()


class Span(NamedTuple):
    """A stretch of a file. Lines start at 1 and columns at 0; the end is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int


class Place(NamedTuple):
    """A span in a module, and the qualified name of the definition around it."""

    module: str
    symbol: str
    span: Span


class Step(NamedTuple):
    """One place on the way from a finding to its cause."""

    place: Place
    message: str


def is_private(name: str) -> bool:
    """Whether a member's name hides it. Special names such as `__iter__` do not."""
    return name.startswith("_") and not is_special(name)


def is_special(name: str) -> bool:
    return len(name) > 4 and name.startswith("__") and name.endswith("__")


def short(name: str) -> str:
    """The last part of a qualified name, without the `@line` that marks a local class."""
    return name.rpartition(".")[2].partition("@")[0]


def split_lines(text: str) -> list[str]:
    """Lines as Python counts them: a form feed ends none."""
    return re.split(r"\r\n|\r|\n", text) if "\r" in text else text.split("\n")
