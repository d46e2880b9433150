"""`ogpy report`."""

from __future__ import annotations

import argparse
import os
import sys

from ogpy.cli import check, common, infer, sessions
from ogpy.model.findings import CheckError
from ogpy.storage import baseline
from ogpy.storage.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sessions.add_targets(parser)
    parser.add_argument("--html", metavar="FILE", help="write one self-contained page")
    parser.add_argument("--mermaid", action="store_true", help="print the graph for a README")
    parser.set_defaults(strict=False, select=None, ignore=None, baseline=None)


def run(args: argparse.Namespace) -> int:
    from ogpy.output import inferred, page, page_kinds

    if not args.html and not args.mermaid:
        raise CheckError("say what to make: --html FILE or --mermaid")
    if args.html and (args.html.endswith((".py", ".pyi")) or os.path.isdir(args.html)):
        raise CheckError(f"--html names the page to write, and {args.html} is not one")
    config = common.project(args)
    inference = infer.infer(args, config)
    # The findings themselves decide what is red, so that the page cannot disagree with `check`.
    report, parts = check.check_project(args, config)
    reported = list(report.findings)
    for each in {baseline.path_of(e): e for e in (*(p.config for p in parts), config)}.values():
        reported = baseline.unaccepted(reported, baseline.read(each))
    left = {each._replace(notes=()) for each in reported}
    accepted = [each for each in report.findings if each._replace(notes=()) not in left]
    classes = page_kinds.sort(inference, reported, [*accepted, *report.waiting])
    lines = page_kinds.headlines(classes, reported, inference.files) + inferred.warnings(inference)
    if args.html:
        write_atomically(args.html, page.as_html(classes, lines).encode())
    if args.mermaid:
        sys.stdout.write(inferred.as_mermaid(classes))
    print(*lines, sep="\n", file=sys.stderr)
    return 0
