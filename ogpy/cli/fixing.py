"""`--fix` and `--diff`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence

from ogpy import output
from ogpy.cli.common import Part, Run, warn
from ogpy.model.findings import Finding, Report
from ogpy.output.plain import counted, printable
from ogpy.project.discovery import batches
from ogpy.rules.remedies import UNSAFE
from ogpy.source.fixes import Outcome, fix
from ogpy.source.project import Project
from ogpy.storage.files import Edit

#: One fix can bring out another finding, as when an exported class shows a second internal one.
_ROUNDS = 20


def _plan(report: Report, parts: Sequence[Part], unsafe: bool) -> list[Outcome]:
    chosen = [
        each for each in report.findings if each.fix and (unsafe or each.fix[0] not in UNSAFE)
    ]
    found = []
    for config, sources in parts:
        for batch in batches(sources):
            paths = {each.path for each in batch}
            if here := [each for each in chosen if each.path in paths]:
                found.append(fix(here, Project(batch, config), config))
    return found


def show(report: Report, parts: Sequence[Part], unsafe: bool) -> int:
    outcomes = _plan(report, parts, unsafe)
    for outcome in outcomes:
        write_diff(outcome.files.edits())
    _tell(
        report,
        outcomes,
        unsafe,
        f"Would fix {counted(sum(len(o.fixed) for o in outcomes), 'finding')}.",
    )
    return report.status


def write_diff(edits: Sequence[Edit]) -> None:
    for file in (each for each in edits if each.old != each.new):
        name = printable(output.shown_path(file.path))
        name += "\t" * (" " in name)  # Or `patch` would end the name at the space.
        header = f"--- a/{name}\n+++ b/{name}\n"
        if sys.stdout.isatty():
            text = _hunks(file).replace("\r\n", "\n")
            sys.stdout.write(header + "".join(c if c in "\n\t" else printable(c) for c in text))
        else:  # As bytes, so that `patch` finds the file's own line ends and encoding.
            mark = "\ufeff" * file.encoding.endswith("-sig")
            text = _hunks(file._replace(old=mark + file.old, new=mark + file.new))
            data = text.encode(file.encoding.removesuffix("-sig"), "replace")
            sys.stdout.flush()
            sys.stdout.buffer.write(os.fsencode(header) + data)


def _hunks(file: Edit) -> str:
    return file.diff("").split("\n", 2)[-1]


def apply(
    report: Report, parts: Sequence[Part], unsafe: bool, run: Run, pick: Callable[[Report], Report]
) -> Report:
    """Fix what is picked and check again until nothing changes, and give all that is left."""
    fixed: list[Finding] = []
    for _ in range(_ROUNDS):
        outcomes = _plan(pick(report), parts, unsafe)
        changed = [file for outcome in outcomes for file in outcome.files.edits()]
        if not changed:
            break
        for file in changed:
            file.write()
        fixed += [each for outcome in outcomes for each in outcome.fixed]
        report, parts = run()
    _tell(pick(report), outcomes, unsafe, f"Fixed {counted(len(fixed), 'finding')}.")
    return report


def _tell(report: Report, outcomes: Sequence[Outcome], unsafe: bool, done: str) -> None:
    for finding, reason in (each for outcome in outcomes for each in outcome.withheld):
        warn(f"{output.shown_path(finding.path)}:{finding.line}: fix withheld: {reason}")
    waiting = 0 if unsafe else sum(bool(f.fix) and f.fix[0] in UNSAFE for f in report.findings)
    more = f" --unsafe-fixes can try {waiting} more." if waiting else ""
    print(done + more, file=sys.stderr)
