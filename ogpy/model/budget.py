"""Budgets. Each counts steps and belongs to one function or one cycle, so that no answer depends on
the machine, on the order of files, or on what was cached.
"""

from __future__ import annotations

from typing import NamedTuple


class Stop(NamedTuple):
    """Among an answer's grounds: ogpy stopped following a definition."""

    module: str
    path: str
    #: The answer is the worst that it could be, so no leak can hide behind it.
    is_safe: bool = False

    @property
    def name(self) -> str:
        return f"{self.module}.{self.path}" if self.path else self.module


class Exhausted(Exception):
    """A budget has run out. Whoever catches this must record the `Stop`."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop


def interrupted(interrupt: KeyboardInterrupt, where: Stop) -> KeyboardInterrupt:
    """An interrupt names the innermost definition that was being read."""
    interrupt.args = interrupt.args or (f"while reading `{where.name}`",)
    return interrupt
