"""The calculi behind ogpy, as a checker and an interpreter: ConfinedFGJ, FGJ+c and plain FGJ.

This package shares no code with the Python checker, so that it can judge it.

>>> program = Program(
...     "conf class p.Key extends Object { }"
...     "class p.Main extends Object { Object key() { return new p.Key(); } }",
...     Calculus.CONFINED_FGJ,
... )
>>> [(violation.rule, violation.constraint) for violation in check(program).violations]
[('GT-Method', 'C5')]
"""

from ._api import (
    CONSTRAINTS,
    DEFAULT_MAX_STEPS,
    Program,
    check,
    fgj_to_fgjc,
    format_program,
    load,
    run,
)
from ._lexer import MAX_NESTING
from ._results import Calculus, InputError, Outcome, Position, Report, Status, Step, Violation

__all__ = [
    "CONSTRAINTS",
    "DEFAULT_MAX_STEPS",
    "MAX_NESTING",
    "Calculus",
    "InputError",
    "Outcome",
    "Position",
    "Program",
    "Report",
    "Status",
    "Step",
    "Violation",
    "check",
    "fgj_to_fgjc",
    "format_program",
    "load",
    "run",
]
