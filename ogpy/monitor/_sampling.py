"""How closely the monitor looks, and what it has skipped."""

from __future__ import annotations

import sys
from typing import Any

from ogpy.output.plain import counted


class Sampling:
    def __init__(self, is_exhaustive: bool = False) -> None:
        self.is_exhaustive = is_exhaustive
        #: How many runs of lines and exits have been examined as samples.
        self.looks = 0
        #: How many there may be before they become scarce.
        self.allowed = sys.maxsize
        #: The path and line of each place whose later runs were not examined.
        self.busy: set[tuple[str, int]] = set()
        #: The path and line of each place at which a value was examined only in part.
        self.large: set[tuple[str, int]] = set()
        #: How many tests ended with a check of the heap still owed.
        self.put_off = 0
        #: How many tests ran with no events.
        self.spared = 0

    @property
    def has_room(self) -> bool:
        return self.looks < self.allowed

    def limit(self, usual: int) -> int:
        return sys.maxsize // 2 if self.is_exhaustive else usual

    def notices(self, option: str) -> tuple[str, ...]:
        """A line for the summary, if something was skipped. `option` turns sampling off."""
        parts = [
            text.format(counted(number, noun))
            for number, noun, text in (
                (len(self.busy), "busy line", "later runs of {}"),
                (len(self.large), "line", "part of a large value on {}"),
                (
                    self.spared,
                    "test",
                    "the calls in {}, as no outside module of the project was loaded",
                ),
                (self.put_off, "test", "the whole heap check after {}"),
            )
            if number
        ]
        return (f"Sampling skipped {'; '.join(parts)}. `{option}` skips nothing.",) if parts else ()

    def to_json(self) -> list[Any]:
        return [sorted(self.busy), sorted(self.large), self.put_off, self.spared]

    def add_json(self, other: list[Any]) -> None:
        """Add what another process has skipped."""
        self.busy.update(map(tuple, other[0]))
        self.large.update(map(tuple, other[1]))
        self.put_off += other[2]
        self.spared += other[3]
