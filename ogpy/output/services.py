"""The formats that other tools read. Users' text is escaped for each."""

from __future__ import annotations

import json
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

from ogpy.cache import digest
from ogpy.model.codes import CODES
from ogpy.model.findings import Finding, Report
from ogpy.output.plain import printable, summary


def _fingerprints(report: Report) -> list[str]:
    """The same after code moves, and different for each finding."""
    seen: dict[str, int] = {}
    found = []
    for each in report.findings:
        key = digest([each.code, each.symbol, each.subject])
        seen[key] = seen.get(key, 0) + 1
        found.append(f"{key}-{seen[key]}")
    return found


def _details(finding: Finding) -> list[str]:
    notes = (f"note: {each.message}: {each.path}:{each.line}" for each in finding.notes)
    return [
        printable(each)
        for each in (finding.message, *notes, *([f"help: {finding.help}"] if finding.help else []))
    ]


def as_sarif(report: Report) -> str:
    def text(message: str) -> dict[str, str]:
        # In a SARIF message, brackets make a link and braces a placeholder.
        for old, new in (("\\", "\\\\"), ("[", "\\["), ("]", "\\]"), ("{", "{{"), ("}", "}}")):
            message = message.replace(old, new)
        return {"text": message}

    def location(path: str, region: dict[str, int]) -> dict[str, object]:
        is_absolute = Path(path).is_absolute()
        uri = Path(path).as_uri() if is_absolute else quote(path, errors="surrogateescape")
        return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}

    def result(each: Finding, fingerprint: str) -> dict[str, object]:
        region = {"startLine": each.line, "startColumn": each.column}
        region |= {"endLine": each.end_line, "endColumn": each.end_column}
        related = [
            {
                "id": n,
                **location(note.path, {"startLine": note.line}),
                "message": text(note.message),
            }
            for n, note in enumerate(each.notes)
        ]
        return {
            "ruleId": each.code,
            "ruleIndex": list(CODES).index(each.code),
            "level": "error",
            "message": text(each.message),
            "locations": [location(each.path, region)],
            "relatedLocations": related,
            "partialFingerprints": {"ogpy/v1": fingerprint},
        }

    rules = [{"id": name, "shortDescription": {"text": code.title}} for name, code in CODES.items()]
    remarks = [{"level": "warning", "message": text(line)} for line in summary(report)[1:]]
    run = {
        "tool": {"driver": {"name": "ogpy", "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "invocations": [
            {"executionSuccessful": report.status < 2, "toolExecutionNotifications": remarks}
        ],
        "results": list(map(result, report.findings, _fingerprints(report))),
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def as_github(report: Report) -> str:
    def data(text: str) -> str:
        return text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")

    def value(text: str) -> str:
        return printable(data(text)).replace(":", "%3A").replace(",", "%2C")

    lines = []
    for each in report.findings:
        where = f"file={value(each.path)},line={each.line},endLine={each.end_line}"
        if each.line == each.end_line:  # GitHub takes columns only then.
            where += f",col={each.column},endColumn={each.end_column}"
        lines.append(f"::error {where},title={each.code}::" + data("\n".join(_details(each))))
    lines += [f"::warning title=ogpy::{data(each)}" for each in summary(report)[1:]]
    return "".join(f"{each}\n" for each in lines)


def as_gitlab(report: Report) -> str:
    rows = [
        {
            "check_name": each.code,
            "description": each.message,
            "fingerprint": fingerprint,
            "severity": "blocker" if each.code == "syntax" else "major",
            "location": {"path": each.path, "lines": {"begin": each.line, "end": each.end_line}},
        }
        for each, fingerprint in zip(report.findings, _fingerprints(report), strict=True)
    ]
    return json.dumps(rows, indent=2) + "\n"


def as_junit(report: Report) -> str:
    errors = sum(each.code == "syntax" for each in report.findings)
    counts = {
        "tests": str(len(report.findings) or 1),
        "failures": str(len(report.findings) - errors),
        "errors": str(errors),
    }
    root = ElementTree.Element("testsuites", {"name": "ogpy", **counts})
    suite = ElementTree.SubElement(root, "testsuite", {"name": "ogpy", **counts})
    for each in report.findings:
        name, path = (
            printable(f"{each.code} at {each.path}:{each.line}:{each.column}"),
            printable(each.path),
        )
        case = ElementTree.SubElement(
            suite,
            "testcase",
            name=name,
            classname=printable(each.symbol),
            file=path,
            line=str(each.line),
        )
        tag = "error" if each.code == "syntax" else "failure"
        failure = ElementTree.SubElement(case, tag, message=printable(each.message), type=each.code)
        failure.text = "\n".join(_details(each))
    if not report.findings:
        ElementTree.SubElement(suite, "testcase", name="no findings", classname="ogpy")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(summary(report))
    ElementTree.indent(root)
    data: bytes = ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True)
    return data.decode() + "\n"


WRITERS = {"sarif": as_sarif, "github": as_github, "gitlab": as_gitlab, "junit": as_junit}
