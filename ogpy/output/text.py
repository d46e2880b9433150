"""The format for people: source lines, carets, and one remedy for each class that gets out."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence

from ogpy.model.findings import Finding, Note, Report
from ogpy.model.places import short
from ogpy.output.plain import counted, printable, source_line, summary

#: The findings of a group that are shown with their source; the rest get a line each.
_SHOWN = 3
_WIDTH = 160
#: Stretches of text, each with its style.
Line = Sequence[tuple[str, str]]


def write(report: Report) -> None:
    is_forced = os.environ.get("FORCE_COLOR") or os.environ.get("TTY_COMPATIBLE") == "1"
    if os.environ.get("NO_COLOR") or not (is_forced or sys.stdout.isatty()):
        sys.stdout.write(
            "".join("".join(text for text, _ in line) + "\n" for line in _lines(report))
        )
        return
    from rich.console import Console  # This takes longer than the rest of a warm run.
    from rich.text import Text

    lines = (Text.assemble(*line) for line in _lines(report))
    Console(soft_wrap=True, highlight=False).print(Text("\n").join(lines))


def _lines(report: Report) -> Iterator[Line]:
    groups: dict[object, list[Finding]] = {}
    for each in report.findings:
        is_grouped = each.subject and each.code != "unused-suppression"
        groups.setdefault((each.subject, each.code) if is_grouped else each, []).append(each)
    first_seen: dict[str, int] = {}
    for n, group in enumerate(groups.values()):
        first_seen.setdefault(group[0].subject, n)
    for group in sorted(groups.values(), key=lambda each: first_seen[each[0].subject]):
        yield from _group(group)
        yield ()
    yield from ([(line, "bold")] for line in summary(report))


def _group(findings: Sequence[Finding]) -> Iterator[Line]:
    first = findings[0]
    is_one = len(findings) == 1
    title = (
        first.message
        if is_one
        else f"`{short(first.subject)}`, in {counted(len(findings), 'place')}"
    )
    yield (f"error[{first.code}]", "bold red"), (f": {printable(title)}", "bold")
    common = [note for note in first.notes if all(note in each.notes for each in findings)]
    for n, each in enumerate(findings):
        where = f"{each.path}:{each.line}:{each.column}" + ("" if is_one else f": {each.message}")
        yield ("  --> ", "blue"), (printable(where), "")
        if n < _SHOWN:
            yield from _excerpt(each)
        yield from (_note(note) for note in each.notes if note not in common)
    yield from map(_note, common)
    for advice in dict.fromkeys(each.help for each in findings if each.help):
        yield ("help", "bold green"), (f": {printable(advice)}", "")


def _note(note: Note) -> Line:
    return ("note", "bold cyan"), (printable(f": {note.message}: {note.path}:{note.line}"), "")


def _excerpt(finding: Finding) -> Iterator[Line]:
    line = source_line(finding.path, finding.line).rstrip()
    if not line:
        return
    start = min(finding.column - 1, len(line))
    end = finding.end_column - 1 if finding.end_line == finding.line else len(line)
    # Each part is escaped with all that stands before it, which may decide how.
    before, through, whole = (
        printable(part.replace("\t", "    ")) for part in (line[:start], line[:end], line)
    )
    marked, rest = through[len(before) :], whole[len(before) :]
    before = before if len(before) <= _WIDTH else "..." + before[-_WIDTH:]
    gutter = f"{finding.line:>2} | "
    yield (gutter, "blue"), (before + (rest if len(rest) <= _WIDTH else rest[:_WIDTH] + "..."), "")
    carets = "^" * min(max(_cells(marked), 1), _WIDTH)
    yield ("| ".rjust(len(gutter)), "blue"), (" " * _cells(before), ""), (carets, "bold red")


def _cells(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
