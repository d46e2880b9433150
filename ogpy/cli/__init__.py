"""The `ogpy` command."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ogpy.model.findings import CheckError
from ogpy.output.plain import printable

_COMMANDS = {
    "check": "run every rule on files, folders or an installed package",
    "lint": "run the rules that declarations alone decide, without mypy",
    "infer": "find the classes that are confined already, and how the others get out",
    "report": "draw what `infer` finds, as a page or a graph",
    "init": "set a project up for ogpy",
    "explain": "show a rule's page, or why a class is internal",
    "run": "run a program under the run-time monitor",
    "core": "check, run or explore a program of the reference calculi",
}


class _Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        """Left to find the width, argparse imports `shutil` even when it prints no help."""
        columns = os.get_terminal_size().columns if os.isatty(1) else 0
        super().__init__(prog, width=(columns or 80) - 2)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=_Formatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise CheckError(f"{message} (see `{self.prog} --help`)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"ogpy {version('ogpy-lint')}")
        parser.exit()


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen command is set up, since start-up is most of a warm run."""
    chosen = next((each for each in arguments if each[:1] != "-"), "")
    parser = _Parser(prog="ogpy", description="Find the objects that get out of a library.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    is_plain = chosen in _COMMANDS and arguments[0] == chosen
    for name in [chosen] if is_plain else _COMMANDS:
        summary = _COMMANDS[name]
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    commands.add_parser("mypy", help="run mypy with ogpy's plugin added to its configuration")
    return parser


def _run(arguments: Sequence[str]) -> int:
    if arguments and arguments[0] == "mypy":
        from ogpy.plugin import wrapper

        return wrapper.run(arguments[1:])
    parsed = _parser(arguments).parse_args(arguments)
    return int(parsed.run_command(parsed))


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 clean, 1 findings, 2 could not check."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
        return status
    except CheckError as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except KeyboardInterrupt as stop:
        message = f"interrupted {stop}".rstrip()
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except Exception as error:
        if os.environ.get("OGPY_TRACEBACK"):
            raise
        message = f"ogpy failed: {error!r}; set OGPY_TRACEBACK=1 to see where"
    print(f"ogpy: error: {printable(message)}", file=sys.stderr)
    return 2
