"""What a remembered answer rests on."""

from __future__ import annotations

from collections.abc import Hashable


class Grounds:
    """The things that were looked up for an answer, and the grounds of the answers that it used.

    It holds other grounds by reference. So using an answer again costs one step, and an answer that
    is still being worked out, as in recursion, can be used already.
    """

    __slots__ = ("_trail", "parts")

    def __init__(self, trail: Trail) -> None:
        self.parts: set[Hashable] = set()
        self._trail = trail

    def __enter__(self) -> Grounds:
        """It may be entered again, for an answer that is made bit by bit."""
        trail = self._trail
        trail.current.add(self)
        trail.outer.append(trail.current)
        trail.current = self.parts  # ogpy: ignore[state-shared]
        return self

    def __exit__(self, *_: object) -> None:
        self._trail.current = self._trail.outer.pop()

    def leaves(self) -> set[Hashable]:
        """Everything that was looked up, however indirectly."""
        found: set[Hashable] = set()
        new = set(self.parts)
        while new:
            found |= new
            new = set[Hashable]().union(*[e.parts for e in new if type(e) is Grounds]) - found
        return {each for each in found if type(each) is not Grounds}


class Trail:
    """Where lookups are being recorded now."""

    def __init__(self) -> None:
        self.current: set[Hashable] = set()
        self.outer: list[set[Hashable]] = []
