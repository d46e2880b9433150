"""The public functions. They answer with the same data as those for the other calculi."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from .._api import DEFAULT_MAX_STEPS, read_text
from .._results import Outcome, Report, Status, Step
from ._evaluation import evaluate
from ._parser import parse
from ._syntax import Source
from ._typing_rules import check_source


@dataclass(frozen=True)
class Term:
    """A parsed term, with its order of qualifiers. Raises `InputError` if the text is not one."""

    text: str
    _source: Source = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_source", parse(self.text))


def load(path: str | os.PathLike[str]) -> Term:
    """Read a UTF-8 file. Raises `InputError`."""
    return Term(read_text(path))


def check(term: Term) -> Report:
    """Infer the qualifiers that were left out, or give the first rule that cannot be met."""
    return check_source(term._source)


def run(
    term: Term,
    *,
    unchecked: bool = False,
    max_steps: int = DEFAULT_MAX_STEPS,
    trace: Callable[[Step], object] | None = None,
) -> Outcome:
    """Evaluate the term. One that `check` rejects runs only if `unchecked` is set."""
    if max_steps < 0:
        raise ValueError(f"max_steps must not be negative, but is {max_steps}")
    if not unchecked and (violations := check(term).violations):
        return Outcome(Status.REJECTED, 0, violations[0].message, violations[0].at, violations)
    return evaluate(term._source, max_steps, trace)
