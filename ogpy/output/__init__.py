"""Reports, in each of the formats."""

from __future__ import annotations

import os
import sys
from dataclasses import replace

from ogpy.model.findings import Finding, Report
from ogpy.output import plain

FORMATS = ("text", "concise", "json", "sarif", "github", "gitlab", "junit")


def write(report: Report, format_: str) -> None:
    report = replace(report, findings=tuple(map(_localised, report.findings)))
    if format_ == "text" and report.findings:
        from ogpy.output import text

        text.write(report)
    elif format_ in ("text", "concise", "json"):
        sys.stdout.write(plain.as_json(report) if format_ == "json" else plain.as_concise(report))
    else:
        from ogpy.output import services

        sys.stdout.write(services.WRITERS[format_](report))
    if format_ == "gitlab":  # Its list has no room for what could not be seen.
        sys.stderr.writelines(f"ogpy: warning: {line}\n" for line in plain.summary(report)[1:])


def _localised(finding: Finding) -> Finding:
    notes = tuple(replace(each, path=shown_path(each.path)) for each in finding.notes)
    return replace(finding, path=shown_path(finding.path), notes=notes)


def shown_path(path: str) -> str:
    """Relative to the working directory, if it lies below it."""
    here = os.getcwd().rstrip(os.sep) + os.sep
    return path.removeprefix(here).replace(os.sep, "/")
