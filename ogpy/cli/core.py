"""`ogpy core`: check and run programs of the reference calculi."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ogpy.reference import Program, Step, Violation

_FILE_HELP = "a program in ConfinedFGJ (.cfgj), FGJ+c (.fgjc) or FGJ (.fgj)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the `check` and `run` subcommands to the parser of `ogpy core`."""
    commands = parser.add_subparsers(dest="core_command", metavar="COMMAND", required=True)
    checker = commands.add_parser("check", help="apply the rules of a calculus to a program")
    checker.add_argument("file", metavar="FILE", help=_FILE_HELP)
    runner = commands.add_parser("run", help="run a program, testing confinement at every step")
    runner.add_argument("file", metavar="FILE", help=_FILE_HELP)
    runner.add_argument("--trace", action="store_true", help="print every step")
    runner.add_argument("--unchecked", action="store_true", help="run a rejected program too")
    runner.add_argument(
        "--max-steps", type=_count, metavar="N", help="give up after N steps (default: 100000)"
    )


def run(args: argparse.Namespace) -> int:
    """Return 0 if all is well, 1 for a fault in the program, and 2 if there is no verdict."""
    # Imported late, so that the other commands do not pay for the engine.
    from ogpy import reference

    try:
        program = reference.load(args.file)
        if args.core_command == "run":
            return _run(program, args)
    except reference.InputError as error:
        place = f"{args.file}:{error.at}" if error.at else args.file
        print(f"{place}: error: {error.message}", file=sys.stderr)
        return 2
    if not _check(program, args.file):
        return 1
    print(f"{args.file}: accepted")
    return 0


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a number of steps, 0 or more, not {text!r}")
    return int(text)


def _check(program: Program, file: str) -> bool:
    from ogpy import reference

    report = reference.check(program)
    for warning in report.warnings:
        _print_violation(file, "warning", warning)
    for violation in report.violations:
        _print_violation(file, "error", violation)
    return report.accepted


def _print_violation(file: str, severity: str, violation: Violation) -> None:
    rule = violation.rule
    if violation.constraint != "FGJ":
        rule += f", {violation.constraint}"
    print(f"{file}:{violation.at}: {severity}[{rule}]: {violation.message}")
    print(f"  failed premise: {violation.premise}")


def _run(program: Program, args: argparse.Namespace) -> int:
    from ogpy import reference

    if not args.unchecked and not _check(program, args.file):
        print("not run; --unchecked runs it anyway")
        return 1
    outcome = reference.run(
        program,
        unchecked=True,
        max_steps=reference.DEFAULT_MAX_STEPS if args.max_steps is None else args.max_steps,
        trace=_print_step if args.trace else None,
    )
    place = f"{args.file}:{outcome.at}"
    if outcome.status is reference.Status.FINISHED:
        print(outcome.message)
        return 0
    if outcome.status is reference.Status.STEP_LIMIT:
        print(f"{place}: error: {outcome.message} (see --max-steps)", file=sys.stderr)
        return 2
    when = "at" if outcome.status is reference.Status.LEAKED else "after"
    print(f"{place}: error[{outcome.status.value}]: {when} step {outcome.steps}, {outcome.message}")
    return 1


def _print_step(step: Step) -> None:
    print(f"{step.number:>4} {step.rule:<8} [{step.depth}] {step.frame}: {step.expression}")
