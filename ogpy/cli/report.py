"""`ogpy report`."""

from __future__ import annotations

import argparse
import os
import sys

from ogpy.cli import common, infer, sessions
from ogpy.model.findings import CheckError
from ogpy.storage.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sessions.add_targets(parser)
    parser.add_argument("--html", metavar="FILE", help="write one self-contained page")
    parser.add_argument("--mermaid", action="store_true", help="print the graph for a README")


def run(args: argparse.Namespace) -> int:
    from ogpy.output import inferred, page

    if not args.html and not args.mermaid:
        raise CheckError("say what to make: --html FILE or --mermaid")
    if args.html and (args.html.endswith((".py", ".pyi")) or os.path.isdir(args.html)):
        raise CheckError(f"--html names the page to write, and {args.html} is not one")
    inference = infer.infer(args, common.project(args))
    if args.html:
        write_atomically(args.html, page.as_html(inference).encode())
    if args.mermaid:
        sys.stdout.write(inferred.as_mermaid(inference))
    print(inferred.headline(inference), *inferred.warnings(inference), sep="\n", file=sys.stderr)
    return 0
