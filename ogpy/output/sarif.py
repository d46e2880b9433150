"""SARIF 2.1.0, with what GitHub's code scanning requires beyond the standard."""

from __future__ import annotations

import re
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from ogpy.model.codes import CODES
from ogpy.model.findings import Finding, Report
from ogpy.output import manual
from ogpy.output.plain import dumped, fingerprints, printable, summary

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_BASE = "%SRCROOT%"


def as_sarif(report: Report, root: Path) -> str:
    """Relative paths start at `root`."""
    remarks = [
        {"level": "warning", "message": {"text": _literal(line)}} for line in summary(report)[1:]
    ]
    driver = {"name": "ogpy", "version": version("ogpy-lint"), "rules": list(map(_rule, CODES))}
    run = {
        "tool": {"driver": driver},
        "originalUriBaseIds": {_BASE: {"uri": root.as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "invocations": [
            {"executionSuccessful": report.status < 2, "toolExecutionNotifications": remarks}
        ],
        "results": list(map(_result, report.findings, fingerprints(report))),
    }
    return dumped({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]})


def _literal(text: str, is_link: bool = False) -> str:
    """Braces make a placeholder. Brackets are literal, unless they can be read as a link."""
    if is_link or "](" in text:
        text = re.sub(r"[\\\[\]]", r"\\\g<0>", text)
    return text.replace("{", "{{").replace("}", "}}")


def _rule(code: str) -> dict[str, object]:
    paragraphs = [_literal(each) for each in manual.paragraphs(code)]
    return {
        "id": code,
        "shortDescription": {"text": CODES[code].title},
        "fullDescription": {"text": paragraphs[0]},
        "help": {"text": "\n\n".join([*paragraphs, f"`ogpy explain {code}` has an example."])},
        "defaultConfiguration": {"level": "error"},
    }


def _location(path: str, region: dict[str, int]) -> dict[str, object]:
    if Path(path).is_absolute():
        artifact = {"uri": Path(path).as_uri()}
    else:
        artifact = {"uri": quote(path, errors="surrogateescape"), "uriBaseId": _BASE}
    return {"physicalLocation": {"artifactLocation": artifact, "region": region}}


def _result(finding: Finding, fingerprint: str) -> dict[str, object]:
    region = {"startLine": finding.line, "startColumn": finding.column}
    region |= {"endLine": finding.end_line, "endColumn": finding.end_column}
    lines, related = [_literal(printable(finding.message))], []
    for n, note in enumerate(finding.notes, 1):
        said = printable(note.message)
        # GitHub shows a related location only if the message links to it.
        lines.append(f"note: [{_literal(said, is_link=True)}]({n})")
        where = _location(note.path, {"startLine": note.line})
        related.append({"id": n, **where, "message": {"text": _literal(said)}})
    lines += [_literal(printable(f"help: {finding.help}"))] if finding.help else []
    return {
        "ruleId": finding.code,
        "ruleIndex": list(CODES).index(finding.code),
        "level": "error",
        "message": {"text": "\n".join(lines)},
        "locations": [_location(finding.path, region)],
        "relatedLocations": related,
        "partialFingerprints": {"ogpy/v1": fingerprint},
    }
