"""What the rules say, and what the commands print."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from ogpy.model.places import Place, Step

#: In place of a code: a budget has run out.
STOPPED = "stopped"


class Reach(IntEnum):
    """How far something concerns a library's users, and so when a finding about it is shown."""

    NONE = 0
    STRICT = 1
    DEFAULT = 2


class Problem(NamedTuple):
    """A rule's verdict, before suppression and before modules become paths."""

    code: str
    place: Place
    subject: str
    message: str
    #: Help that takes a search is worked out only for a problem that is shown.
    help: str | Callable[[], str]
    steps: tuple[Step, ...] = ()
    #: One that is not shown still keeps its suppression in use.
    reach: Reach = Reach.DEFAULT


class Note(NamedTuple):
    path: str
    line: int
    message: str


class Finding(NamedTuple):
    """Lines and columns start at 1, and the end column is the first that is not included."""

    path: str
    line: int
    column: int
    end_line: int
    end_column: int
    code: str
    message: str
    symbol: str = ""
    subject: str = ""
    help: str = ""
    notes: tuple[Note, ...] = ()
    #: A kind of fix from `rules/remedies.py`, then its arguments.
    fix: tuple[str, ...] = ()
    #: Only `--strict` would show it, unless it `is_remark`.
    waits: bool = False

    @property
    def is_remark(self) -> bool:
        """No finding, but a line of the summary: a rule is unproved, or a budget has run out."""
        return self.waits and self.code in ("qualifier-rule", STOPPED)

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "notes": [each._asdict() for each in self.notes]}

    @staticmethod
    def from_json(row: dict[str, Any]) -> Finding:
        notes = tuple(Note(**note) for note in row["notes"])
        return Finding(**{**row, "notes": notes, "fix": tuple(row["fix"])})

    @staticmethod
    def from_row(row: list[Any]) -> Finding:
        """From the list that JSON makes of the tuple itself, which a cache reads much faster."""
        notes, fix, waits = row[-3:]
        rest = tuple(map(Note._make, notes)) if notes else (), tuple(fix), waits
        return tuple.__new__(Finding, (*row[:-3], *rest))


class Report(NamedTuple):
    findings: tuple[Finding, ...]
    files: int
    unresolved_imports: tuple[str, ...] = ()
    #: How many findings a baseline hides, if there is one.
    baselined: int | None = None
    #: The code, symbol and subject of each baseline entry that hides nothing.
    stale: tuple[tuple[str, str, str], ...] = ()
    #: Sentences for the summary, about what was not looked at.
    notices: tuple[str, ...] = ()
    #: The findings that only `--strict` would show. Those of the `state-` rules are not sought.
    waiting: tuple[Finding, ...] = ()
    remarks: tuple[Finding, ...] = ()
    #: The import names of what the convention rules were run on.
    libraries: tuple[str, ...] = ()

    @staticmethod
    def of(findings: Iterable[Finding], files: int, unresolved: Iterable[str] = ()) -> Report:
        every = sorted(findings)
        found, remarks = (tuple(e for e in every if e.is_remark is flag) for flag in (False, True))
        shown, waiting = (tuple(e for e in found if e.waits is flag) for flag in (False, True))
        return Report(shown, files, tuple(sorted(unresolved)), waiting=waiting, remarks=remarks)

    @property
    def status(self) -> int:
        if any(finding.code == "syntax" for finding in self.findings):
            return 2
        return 1 if self.findings else 0


class CheckError(Exception):
    """ogpy could not check. The message is one line that names the cause."""


def failure(error: Exception) -> str:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else repr(error)
    return f"ogpy failed while checking this file: {cause}"
