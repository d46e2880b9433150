"""The plain data that the engine hands to its callers."""

from dataclasses import dataclass
from enum import Enum


class Calculus(Enum):
    """A language that the engine reads. The value is its file suffix."""

    CONFINED_FGJ = ".cfgj"
    FGJ_C = ".fgjc"
    FGJ = ".fgj"


@dataclass(frozen=True, order=True)
class Position:
    """A place in a program's text. Both numbers start at 1."""

    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.line}:{self.column}"


class InputError(ValueError):
    """The input is not a program: no rule of a calculus has been tried on it."""

    def __init__(self, message: str, at: Position | None = None) -> None:
        super().__init__(f"{at}: {message}" if at else message)
        self.message = message
        self.at = at


@dataclass(frozen=True)
class Violation:
    """A premise of a rule that does not hold.

    `rule` is the paper's typing rule. `constraint` is the idea that the premise enforces: one
    of `CONSTRAINTS`, or `"FGJ"` for ordinary typing. In the lambda calculus it is `"shape"` or
    `"order"`.
    """

    rule: str
    constraint: str
    premise: str
    message: str
    at: Position
    class_name: str | None = None
    method_name: str | None = None


@dataclass(frozen=True)
class Report:
    """The verdict on a program. The only warning is FGJ's, for a cast that can never succeed."""

    violations: tuple[Violation, ...]
    warnings: tuple[Violation, ...]
    #: An accepted term of the lambda calculus, with every qualifier filled in, and its type.
    inferred: str | None = None

    @property
    def accepted(self) -> bool:
        return not self.violations


@dataclass(frozen=True)
class Step:
    """One reduction, and the top frame after it. The program's last expression has depth 0."""

    number: int
    rule: str
    depth: int
    frame: str
    expression: str


class Status(Enum):
    """How a run ended."""

    FINISHED = "finished"
    REJECTED = "rejected"
    LEAKED = "leaked"
    CAST_FAILED = "cast-failed"
    STUCK = "stuck"
    STEP_LIMIT = "step-limit"


@dataclass(frozen=True)
class Outcome:
    """The end of a run. `message` is the result if it finished, and otherwise the cause."""

    status: Status
    steps: int
    message: str
    at: Position
    violations: tuple[Violation, ...] = ()
