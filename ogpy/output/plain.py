"""The formats that need no terminal."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from functools import lru_cache

from ogpy.model.findings import STOPPED, Finding, Report
from ogpy.model.places import split_lines
from ogpy.project.text import Unreadable, decode, read_text

_LISTED = 8
#: CI runners obey `##[command]` wherever it stands in a line of the log.
_COMMAND = re.compile(r"(##(?:vso)?)\[", re.I)


def printable(text: str) -> str:
    """Text that cannot move the cursor, start a line, reorder one or command a CI runner."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return _COMMAND.sub(r"\1\\x5b", text)


def dumped(value: object) -> str:
    """JSON that is as safe in a log."""
    return _COMMAND.sub(r"\1\\u005b", json.dumps(value, indent=2)) + "\n"


def fingerprints(report: Report) -> list[str]:
    """The same after code moves, and different for each finding."""
    from ogpy.storage.cache import digest

    seen: dict[str, int] = {}
    found = []
    for each in report.findings:
        key = digest([each.code, each.symbol, each.subject])
        seen[key] = seen.get(key, 0) + 1
        found.append(f"{key}-{seen[key]}")
    return found


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def summary(report: Report) -> list[str]:
    """A line of counts, then one for each thing that the reader should be warned of."""
    found = counted(len(report.findings), "finding") if report.findings else "No findings"
    hidden = f", besides {report.baselined} in the baseline" if report.baselined else ""
    strict = f" --strict has at least {len(report.waiting)} more." if report.waiting else ""
    noun = "Library" if len(report.libraries) == 1 else "Libraries"
    checked = f" {noun} checked: {_listed(report.libraries)}." if report.libraries else ""
    lines = [f"{found} in {counted(report.files, 'file')}{hidden}.{strict}{checked}"]
    if missing := report.unresolved_imports:
        tops = [name for name in missing if name.rpartition(".")[0] not in missing]
        lines.append(f"Unresolved imports, whose types were not checked: {_listed(tops)}.")
    for code, symbol, subject in report.stale:
        lines.append(f"Stale baseline entry: {code} in {symbol}, about {subject}.")
    if report.stale:
        lines.append("Run `ogpy check --write-baseline` to drop the stale entries.")
    unproved = (f"{each.message}." for each in report.remarks if each.code != STOPPED)
    return [printable(each) for each in (*lines, *unproved, *_notices(report))]


def _notices(report: Report) -> list[str]:
    stops = dict.fromkeys(f"{each.message}." for each in report.remarks if each.code == STOPPED)
    return [*stops, *report.notices]


def as_concise(report: Report) -> str:
    lines = [f"{f.path}:{f.line}:{f.column}: error[{f.code}]: {f.message}" for f in report.findings]
    # A line that starts with `::` is a workflow command.
    lines = [f"./{each}" if each.lstrip().startswith("::") else each for each in lines]
    return "".join(f"{each}\n" for each in [*map(printable, lines), *summary(report)])


def as_json(report: Report) -> str:
    counts: dict[str, object] = {
        "files": report.files,
        "unresolved_imports": report.unresolved_imports,
    }
    if report.libraries:
        counts["libraries"] = report.libraries
    if report.baselined is not None:
        stale = [dict(zip(("code", "symbol", "subject"), e, strict=True)) for e in report.stale]
        counts |= {"baselined": report.baselined, "stale_baseline": stale}
    if report.waiting:
        counts["more_under_strict"] = len(report.waiting)
    if unproved := [each.subject for each in report.remarks if each.code != STOPPED]:
        counts["unproved"] = unproved
    if notices := _notices(report):
        counts["notices"] = notices
    whole = {"version": 1, "findings": [_row(each) for each in report.findings], "summary": counts}
    return dumped(whole)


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


def source_line(path: str, number: int) -> str:
    return "".join(_lines(path)[number - 1 : number])


@lru_cache(maxsize=16)
def _lines(path: str) -> list[str]:
    try:
        for found in re.finditer(r"\.whl/", path):
            if os.path.isfile(wheel := path[: found.end() - 1]):
                import zipfile

                with zipfile.ZipFile(wheel) as archive:
                    return split_lines(decode(archive.read(path[found.end() :]))[0])
        return split_lines(read_text(path))
    except Unreadable:  # The finding says what is wrong with the file.
        return []
