"""Sorts the classes that inference has judged by what `ogpy check` says of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ogpy.model.findings import Finding
from ogpy.model.inference import Inference, Verdict
from ogpy.output.plain import counted


class Drawn(NamedTuple):
    verdict: Verdict
    #: "reported" or "accepted" if it has such findings; else "leaves", "confined" or "public".
    kind: str
    findings: Sequence[Finding]


def sort(
    inference: Inference, reported: Sequence[Finding], accepted: Sequence[Finding]
) -> list[Drawn]:
    """`accepted` are true findings that `check` does not show."""
    about: dict[tuple[str, str], list[Finding]] = {}
    for kind, findings in (("reported", reported), ("accepted", accepted)):
        for each in findings:
            about.setdefault((kind, each.subject), []).append(each)

    def drawn(verdict: Verdict) -> Drawn:
        for kind in ("reported", "accepted"):
            if findings := about.get((kind, verdict.name)):
                return Drawn(verdict, kind, findings)
        return Drawn(verdict, "leaves" if verdict.status == "escapes" else verdict.status, ())

    return list(map(drawn, inference.classes))


def headlines(classes: Sequence[Drawn], reported: Sequence[Finding], files: int) -> list[str]:
    count = Counter(each.kind for each in classes)
    accepted = f" {count['accepted']} held back," * bool(count["accepted"])
    lines = [
        f"Classes in {counted(files, 'file')}: {count['reported']} reported by `ogpy check`,"
        f"{accepted} {count['leaves']} leaving under a public type, {count['confined']} confined,"
        f" {count['public']} public."
    ]
    names = {each.verdict.name for each in classes}
    if others := sum(each.subject not in names for each in reported):
        lines.append(f"`ogpy check` also has {counted(others, 'finding')} about other things.")
    return lines
