"""The format for people: source lines, carets, and one remedy for each class that gets out."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ogpy.model.findings import Finding, Note, Report
from ogpy.model.places import short
from ogpy.output.plain import counted, printable, source_line, summary

#: The findings of a group that are shown with their source; the rest get a line each.
_SHOWN = 3
_WIDTH = 160


def write(report: Report) -> None:
    is_plain = bool(os.environ.get("NO_COLOR"))
    console = Console(soft_wrap=True, highlight=False, color_system=None if is_plain else "auto")
    groups: dict[object, list[Finding]] = {}
    for each in report.findings:
        is_grouped = each.subject and each.code != "unused-suppression"
        groups.setdefault((each.subject, each.code) if is_grouped else each, []).append(each)
    first_seen: dict[str, int] = {}
    for n, group in enumerate(groups.values()):
        first_seen.setdefault(group[0].subject, n)
    for group in sorted(groups.values(), key=lambda each: first_seen[each[0].subject]):
        console.print(Text("\n").join(_group(group)), end="\n\n")
    for line in summary(report):
        console.print(Text(line, "bold"))


def _group(findings: Sequence[Finding]) -> Iterator[Text]:
    first = findings[0]
    is_one = len(findings) == 1
    title = (
        first.message
        if is_one
        else f"`{short(first.subject)}`, in {counted(len(findings), 'place')}"
    )
    yield Text.assemble((f"error[{first.code}]", "bold red"), (f": {printable(title)}", "bold"))
    common = [note for note in first.notes if all(note in each.notes for each in findings)]
    for n, each in enumerate(findings):
        where = f"{each.path}:{each.line}:{each.column}" + ("" if is_one else f": {each.message}")
        yield Text.assemble(("  --> ", "blue"), printable(where))
        if n < _SHOWN:
            yield from _excerpt(each)
        yield from (_note(note) for note in each.notes if note not in common)
    yield from map(_note, common)
    for advice in dict.fromkeys(each.help for each in findings if each.help):
        yield Text.assemble(("help", "bold green"), f": {printable(advice)}")


def _note(note: Note) -> Text:
    return Text.assemble(
        ("note", "bold cyan"), printable(f": {note.message}: {note.path}:{note.line}")
    )


def _excerpt(finding: Finding) -> Iterator[Text]:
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
    yield Text.assemble(
        (gutter, "blue"), before, rest if len(rest) <= _WIDTH else rest[:_WIDTH] + "..."
    )
    carets = "^" * min(max(cell_len(marked), 1), _WIDTH)
    yield Text.assemble(
        ("| ".rjust(len(gutter)), "blue"), " " * cell_len(before), (carets, "bold red")
    )
