"""What a monitor has to say: findings, what it could not see, and its own failures."""

from __future__ import annotations

import linecache
import re
from dataclasses import dataclass

from ogpy.model.findings import Finding, Note
from ogpy.project.config import Config

CODE = "runtime-leak"
_SUPPRESSION = re.compile(rf"#\s*(?:ogpy|type):\s*ignore\s*\[[^\]]*\b{CODE}\b")


@dataclass(frozen=True)
class Spot:
    """A line of a file, and the definition around it."""

    path: str
    line: int
    symbol: str


class Log:
    def __init__(self, config: Config) -> None:
        # `select` chooses among the static rules. Whoever starts the monitor has asked for this.
        self._config = config._replace(select=None)
        self._seen: set[tuple[str, int, str]] = set()
        self._subjects: set[str] = set()
        self.findings: list[Finding] = []
        self.warnings: dict[str, None] = {}
        self.failures: dict[str, None] = {}

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def fail(self, message: str) -> None:
        self.failures[message] = None

    def knows(self, subject: str) -> bool:
        """Whether a class or field has been seen to get out, so that more of it is no news."""
        return subject in self._subjects

    def is_new(self, spot: Spot, subject: str) -> bool:
        return (spot.path, spot.line, subject) not in self._seen

    def add(self, spot: Spot, subject: str, message: str, help_: str, notes: list[Note]) -> None:
        if not self.is_new(spot, subject):
            return
        self._seen.add((spot.path, spot.line, subject))
        self._subjects.add(subject)
        text = linecache.getline(spot.path, spot.line).rstrip()
        if CODE not in self._config.codes_for(spot.path) or _SUPPRESSION.search(text):
            return
        span = spot.line, len(text) - len(text.lstrip()) + 1, spot.line, len(text) + 1
        self.findings.append(
            Finding(spot.path, *span, CODE, message, spot.symbol, subject, help_, tuple(notes))
        )
