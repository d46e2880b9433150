"""What a monitor has to say: findings, what it could not see, and its own failures."""

from __future__ import annotations

import linecache
import tokenize
from dataclasses import dataclass

from ogpy.model.findings import Finding, Note
from ogpy.project.config import Config

CODE = "runtime-leak"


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
        if CODE not in self._config.codes_for(spot.path) or _is_silenced(spot, text):
            return
        span = spot.line, len(text) - len(text.lstrip()) + 1, spot.line, len(text) + 1
        self.findings.append(
            Finding(spot.path, *span, CODE, message, spot.symbol, subject, help_, tuple(notes))
        )


def _is_silenced(spot: Spot, text: str) -> bool:
    """Whether the line has a comment such as `# ogpy: ignore[runtime-leak]`."""
    if CODE not in text.lower():
        return False
    lines = iter(linecache.getlines(spot.path))
    try:
        tokens = list(tokenize.generate_tokens(lambda: next(lines, "")))
    except (tokenize.TokenError, SyntaxError):  # The file has changed since it ran.
        return False
    own = (t.string for t in tokens if t.type == tokenize.COMMENT and t.start[0] == spot.line)
    for remark in "".join("".join(own).split()).split("#"):
        head, _, codes = remark.partition("]")[0].partition("[")
        if head in ("ogpy:ignore", "type:ignore") and CODE in codes.lower().split(","):
            return True
    return False
