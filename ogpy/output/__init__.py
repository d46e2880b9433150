"""Reports, in each of the formats."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from ogpy.model.findings import Finding, Report
from ogpy.output import plain

FORMATS = ("text", "concise", "json", "sarif", "github", "gitlab", "junit")


def write(report: Report, format_: str) -> None:
    # Services find a file by its path in the repository, wherever the job has gone.
    root = Path.cwd() if format_ in ("text", "concise", "json") else _repository()
    report = report._replace(findings=tuple(_localised(each, root) for each in report.findings))
    if format_ == "text" and report.findings:
        from ogpy.output import text

        text.write(report)
    elif format_ in ("text", "concise", "json"):
        sys.stdout.write(plain.as_json(report) if format_ == "json" else plain.as_concise(report))
    elif format_ == "sarif":
        from ogpy.output.sarif import as_sarif

        sys.stdout.write(as_sarif(report, root))
    else:
        from ogpy.output import services

        sys.stdout.write(services.WRITERS[format_](report))
    if format_ == "gitlab":  # Its list has no room for what could not be seen.
        sys.stderr.writelines(f"ogpy: warning: {line}\n" for line in plain.summary(report)[1:])


def _repository() -> Path:
    here = Path.cwd()
    return next((each for each in (here, *here.parents) if os.path.exists(each / ".git")), here)


def _localised(finding: Finding, root: Path) -> Finding:
    def path(written: str) -> str:
        return _below(os.path.join(os.getcwd(), written), str(root))

    notes = tuple(each._replace(path=path(each.path)) for each in finding.notes)
    return finding._replace(path=path(finding.path), notes=notes)


def shown_path(path: str) -> str:
    """Relative to the working directory, if it lies below it."""
    return _below(path, os.getcwd())


def _below(path: str, folder: str) -> str:
    return path.removeprefix(folder.rstrip(os.sep) + os.sep).replace(os.sep, "/")
