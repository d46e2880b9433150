"""`ogpy core`: check, run and explore programs of the reference calculi."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ogpy.reference import Outcome, Program, Report, Step, Violation

_TERM = ".lq"
_FILE_HELP = "a program in ConfinedFGJ (.cfgj), FGJ+c (.fgjc) or FGJ (.fgj), or a term (.lq)"
_BOUNDS = {
    "--max-objects": "objects in the heap (default: 2)",
    "--max-depth": "frames on the stack (default: 3)",
    "--max-arguments": "arguments in a call (default: 1)",
    "--max-states": "states, and then give up (default: 1000000)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommands to the parser of `ogpy core`."""
    commands = parser.add_subparsers(dest="core_command", metavar="COMMAND", required=True)
    checker = commands.add_parser("check", help="apply the rules of a calculus to a program")
    checker.add_argument("file", metavar="FILE", help=_FILE_HELP)
    runner = commands.add_parser("run", help="run a program, testing confinement at every step")
    runner.add_argument("file", metavar="FILE", help=_FILE_HELP)
    runner.add_argument("--trace", action="store_true", help="print every step")
    runner.add_argument("--unchecked", action="store_true", help="run a rejected program too")
    runner.add_argument(
        "--max-steps",
        type=_count("steps"),
        metavar="N",
        help="give up after N steps (default: 100000)",
    )
    explorer = commands.add_parser(
        "explore", help="try all that any code could do under a policy of the Featherweight JVM"
    )
    explorer.add_argument("file", metavar="FILE", help="the classes, in ConfinedFGJ (.cfgj)")
    explorer.add_argument(
        "--policy",
        choices=("confined", "capability", "none"),
        default="confined",
        help="which events are allowed (default: confined)",
    )
    explorer.add_argument("--extended", action="store_true", help="add statics, arrays and throws")
    explorer.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="PREMISE",
        help="leave a premise, such as put.safe, out of the policy; may be repeated",
    )
    for flag, what in _BOUNDS.items():
        count = _count(flag.removeprefix("--max-").replace("depth", "frames"))
        explorer.add_argument(flag, type=count, metavar="N", help=f"at most N {what}")


def run(args: argparse.Namespace) -> int:
    """Return 0 if all is well, 1 for a fault in the program, and 2 if there is no verdict."""
    # Imported late, so that the other commands do not pay for the engine.
    from ogpy import reference
    from ogpy.reference import qualifiers

    suffixes = [*(calculus.value for calculus in reference.Calculus), _TERM]
    try:
        if (suffix := Path(args.file).suffix) not in suffixes:
            raise reference.InputError(f"the file name must end in one of {', '.join(suffixes)}")
        if args.core_command == "explore":
            if suffix != reference.Calculus.CONFINED_FGJ.value:
                raise reference.InputError("only a .cfgj file has the `conf` marks to explore")
            return _explore(reference.load(args.file), args)
        if suffix == _TERM:
            term = qualifiers.load(args.file)
            return _judge(partial(qualifiers.check, term), partial(qualifiers.run, term), args)
        program = reference.load(args.file)
        return _judge(partial(reference.check, program), partial(reference.run, program), args)
    except reference.InputError as error:
        place = f"{args.file}:{error.at}" if error.at else args.file
        print(f"{place}: error: {error.message}", file=sys.stderr)
        return 2


def _count(things: str) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal():
            raise argparse.ArgumentTypeError(f"expected a number of {things}, not {text!r}")
        return int(text)

    return count


def _judge(
    check: Callable[[], Report], evaluate: Callable[..., Outcome], args: argparse.Namespace
) -> int:
    is_run = args.core_command == "run"
    if is_run and args.unchecked:
        return _run(evaluate, args)
    report = check()
    for warning in report.warnings:
        _print_violation(args.file, "warning", warning)
    for violation in report.violations:
        _print_violation(args.file, "error", violation)
    if not report.accepted:
        if is_run:
            print("not run; --unchecked runs it anyway")
        return 1
    if is_run:
        return _run(evaluate, args)
    print(f"{args.file}: accepted")
    if report.inferred:
        print(f"  {report.inferred}")
    return 0


def _print_violation(file: str, severity: str, violation: Violation) -> None:
    rule = violation.rule
    if violation.constraint != "FGJ":
        rule += f", {violation.constraint}"
    print(f"{file}:{violation.at}: {severity}[{rule}]: {violation.message}")
    print(f"  failed premise: {violation.premise}")


def _run(evaluate: Callable[..., Outcome], args: argparse.Namespace) -> int:
    from ogpy import reference

    outcome = evaluate(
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


def _explore(program: Program, args: argparse.Namespace) -> int:
    from ogpy import reference
    from ogpy.reference import jvm

    discipline = {"confined": jvm.CONFINED, "capability": jvm.CAPABILITY, "none": jvm.NONE}
    names = [flag.removeprefix("--max-") for flag in _BOUNDS]
    given = {name: n for name in names if (n := getattr(args, f"max_{name}")) is not None}
    try:
        bounds = jvm.Bounds(**given)
        with _state_counter() as progress:
            found = jvm.explore(
                program,
                discipline[args.policy],
                without=args.without,
                extended=args.extended,
                bounds=bounds,
                progress=progress,
            )
    except ValueError as error:
        raise reference.InputError(str(error)) from error
    if found.verdict is jvm.Verdict.STATE_LIMIT:
        known = (
            f"there is a breach ({found.breach}), but the shortest way to it was not found; "
            "lower the other bounds, or raise --max-states"
            if found.breach
            else "there is no verdict (see --max-states)"
        )
        raise reference.InputError(f"stopped at the limit of {bounds.states} states: {known}")
    if found.verdict is jvm.Verdict.BROKEN:
        print(f"{args.file}: error[leaked]: {found.breach}")
        for number, step in enumerate(found.steps, 1):
            print(f"{number:>4} {step}")
    else:
        machine = "Extended" if args.extended else "Guarded"
        print(
            f"{args.file}: confinement holds in all {found.states} states of the {machine} machine"
        )
        print(
            f"  bounds: objects {bounds.objects}, depth {bounds.depth}, "
            f"arguments {bounds.arguments}"
        )
    for note in found.notes:
        print(f"  note: {note}")
    return int(found.verdict is jvm.Verdict.BROKEN)


@contextlib.contextmanager
def _state_counter() -> Iterator[Callable[[int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True, color_system=None).status("exploring") as status:
        yield lambda states: None if states % 100 else status.update(f"{states} states")
