"""The formats that need no terminal."""

from __future__ import annotations

import json

from ogpy.model.findings import Finding, Report

_LISTED = 8


def printable(text: str) -> str:
    """Text that cannot move the cursor, start a line or reorder one."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def summary(report: Report) -> list[str]:
    files = counted(report.files, "file")
    lines = [
        f"{counted(len(report.findings), 'finding')} in {files}."
        if report.findings
        else f"No findings in {files}."
    ]
    if missing := report.unresolved_imports:
        tops = list(
            dict.fromkeys(name for name in missing if name.rpartition(".")[0] not in missing)
        )
        more = f" and {len(tops) - _LISTED} more" if len(tops) > _LISTED else ""
        lines.append(
            f"Unresolved imports, whose types were not checked: {', '.join(tops[:_LISTED])}{more}."
        )
    return [printable(each) for each in lines]


def as_concise(report: Report) -> str:
    lines = [f"{f.path}:{f.line}:{f.column}: error[{f.code}]: {f.message}" for f in report.findings]
    return "".join(f"{each}\n" for each in [*map(printable, lines), *summary(report)])


def as_json(report: Report) -> str:
    whole = {
        "version": 1,
        "findings": [_row(each) for each in report.findings],
        "summary": {"files": report.files, "unresolved_imports": list(report.unresolved_imports)},
    }
    return json.dumps(whole, indent=2) + "\n"


def _row(finding: Finding) -> dict[str, object]:
    row = finding.to_json()
    names = (
        "code",
        "message",
        "path",
        "line",
        "column",
        "end_line",
        "end_column",
        "symbol",
        "subject",
        "notes",
    )
    return {name: row[name] for name in names}
