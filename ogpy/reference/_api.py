"""The public functions. Syntax trees stay behind `Program`."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path

from ._add_owners import add_owners
from ._check import check_tree
from ._machine import Reduction
from ._parser import parse
from ._printer import show, show_tree
from ._results import Calculus, InputError, Outcome, Position, Report, Status, Step
from ._run import run_tree
from ._sanity import validate
from ._syntax import Tree

DEFAULT_MAX_STEPS = 100_000

CONSTRAINTS = (
    "C3",
    "C4",
    "C5",
    "C6",
    "C7",
    "C8",
    "A1",
    "visibility",
    "subclassing",
    "owner-parameter",
    "owner-naming",
    "This",
)


@dataclass(frozen=True)
class Program:
    """A parsed program. Raises `InputError` if the text is not one."""

    text: str
    calculus: Calculus
    _tree: Tree = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        tree = parse(self.text, self.calculus)
        validate(tree)
        object.__setattr__(self, "_tree", tree)


def load(path: str | os.PathLike[str]) -> Program:
    """Read a UTF-8 file, whose suffix names its calculus. Raises `InputError`."""
    file = Path(path)
    suffixes = [calculus.value for calculus in Calculus]
    if file.suffix not in suffixes:
        raise InputError(f"the file name must end in one of {', '.join(suffixes)}")
    return Program(read_text(file), Calculus(file.suffix))


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from error
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode("utf-8").split("\n")
        at = Position(len(before), len(before[-1]) + 1)
        raise InputError("the file is not UTF-8", at) from error
    return text.removeprefix("\ufeff")


def check(program: Program, *, without: Collection[str] = ()) -> Report:
    """Apply the rules of the program's calculus, less the `CONSTRAINTS` named in `without`."""
    if unknown := sorted(set(without) - set(CONSTRAINTS)):
        raise ValueError(f"unknown constraint {unknown[0]!r}; choose from {', '.join(CONSTRAINTS)}")
    report = check_tree(program._tree)
    kept = tuple(v for v in report.violations if v.constraint not in without)
    return Report(kept, report.warnings)


def run(
    program: Program,
    *,
    unchecked: bool = False,
    max_steps: int = DEFAULT_MAX_STEPS,
    trace: Callable[[Step], object] | None = None,
) -> Outcome:
    """Evaluate the last expression, testing confinement at every step.

    A program that `check` rejects runs only if `unchecked` is set. Raises `InputError` if there
    is no last expression.
    """
    if max_steps < 0:
        raise ValueError(f"max_steps must not be negative, but is {max_steps}")
    if program._tree.main is None:
        raise InputError("nothing to run: end the program with `new C(...).m(...)`")
    if not unchecked and (violations := check(program).violations):
        return Outcome(Status.REJECTED, 0, violations[0].message, violations[0].at, violations)

    def observe(number: int, reduction: Reduction) -> None:
        if trace:
            frame = reduction.frame
            name = frame.activation.name if frame.activation else "<main>"
            trace(Step(number, reduction.rule, frame.depth, name, show(frame.expr)))

    return run_tree(program._tree, max_steps, observe)


def format_program(program: Program) -> str:
    """The program in a standard layout, without its comments."""
    return show_tree(program._tree)


def fgj_to_fgjc(program: Program) -> Program:
    """Give every class of an FGJ program an owner. Typing and behaviour are kept."""
    if program.calculus is not Calculus.FGJ:
        raise ValueError(f"expected a program in FGJ, not {program.calculus.name}")
    return Program(show_tree(add_owners(program._tree)), Calculus.FGJ_C)
