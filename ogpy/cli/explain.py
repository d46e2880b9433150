"""`ogpy explain`."""

from __future__ import annotations

import argparse
import os
import re
import sys

from ogpy.model.codes import CODES
from ogpy.output import manual
from ogpy.output.plain import printable
from ogpy.project.config import parse_codes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    said = "a rule's code, or a qualified class name; with neither, list the rules"
    parser.add_argument("code", nargs="?", metavar="CODE|CLASS", help=said)
    said = "the interpreter or environment that has the class, if the project does not"
    parser.add_argument("--python", metavar="PATH", help=said)


def run(args: argparse.Namespace) -> int:
    if args.code is None:
        for name, code in CODES.items():
            print(f"{name:20}{code.level.name.lower():10}{code.title}")
        return 0
    if "." in args.code:
        from ogpy.cli.accounts import explain_name

        print(*map(printable, explain_name(args.code, args.python)), sep="\n")
        return 0
    (name,) = parse_codes([args.code])
    page = manual.page(name)
    if sys.stdout.isatty() and not os.environ.get("NO_COLOR"):
        from rich.console import Console
        from rich.markdown import Markdown

        # A block's file name is part of its fence, which Markdown does not show.
        Console().print(Markdown(re.sub(r"^```(\w+) (\S+)$", r"```\1\n# \2", page, flags=re.M)))
    else:
        sys.stdout.write(page)
    return 0
