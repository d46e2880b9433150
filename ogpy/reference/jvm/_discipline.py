"""A policy, with the annotations that it speaks of."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ._events import Context, Event, Policy, name_of
from ._states import State

Premise = Callable[[Context, Any], bool]


@dataclass(frozen=True)
class Discipline:
    """The defaults leave nothing to tell references apart but their types, as in figure 1."""

    policy: Policy
    annotations: tuple[str, ...] = ("",)
    methods: tuple[str, ...] = ("",)
    fields: tuple[str, ...] = ("",)
    #: Whether a frame may hold, under this annotation, an object of another package.
    is_lent: Callable[[Context, str], bool] = lambda context, annotation: False

    def __post_init__(self) -> None:
        # With none, there would be no events, and so no breach.
        for name in "annotations", "methods", "fields":
            if not (words := getattr(self, name)) or isinstance(words, str):
                raise ValueError(f"{name} must be a tuple of one or more words, not {words!r}")


class Rules:
    """A policy made of named premises. A call that it allows, it allows with fewer arguments."""

    def __init__(
        self,
        table: Mapping[type, Mapping[str, Premise]],
        invariant: Callable[[State], bool] = lambda state: True,
    ) -> None:
        self._table = table
        self._tests = {kind: tuple(rule.values()) for kind, rule in table.items()}
        #: What the paper's proof keeps true at every step. It implies confinement.
        self.invariant = invariant
        self.premises = [f"{name_of(kind)}.{name}" for kind in table for name in table[kind]]

    def __call__(self, context: Context, event: Event) -> bool:
        for test in self._tests.get(type(event), ()):  # noqa: SIM110 (`all` doubles the time)
            if not test(context, event):
                return False
        return True

    def without(self, premises: Collection[str]) -> Rules:
        if unknown := sorted(set(premises) - set(self.premises)):
            choices = ", ".join(self.premises)
            hint = f"choose from {choices}" if choices else "this policy has none"
            raise ValueError(f"unknown premise {unknown[0]!r}; {hint}")
        table = {
            kind: {
                name: test
                for name, test in rule.items()
                if f"{name_of(kind)}.{name}" not in premises
            }
            for kind, rule in self._table.items()
        }
        return Rules(table, self.invariant)


NONE = Discipline(Rules({}))
