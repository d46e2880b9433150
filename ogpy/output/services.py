"""The formats that CI services read. Users' text is escaped for each."""

from __future__ import annotations

from xml.etree import ElementTree

from ogpy.model.findings import Finding, Report
from ogpy.output.plain import dumped, fingerprints, printable, summary


def _details(finding: Finding) -> str:
    """With the place, since a log shows only this, and GitHub annotates only a few findings."""
    lines = [finding.message, f"at {finding.path}:{finding.line}:{finding.column}"]
    lines += [f"note: {each.message}: {each.path}:{each.line}" for each in finding.notes]
    lines += [f"help: {finding.help}"] if finding.help else []
    return "\n".join(map(printable, lines))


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
        lines.append(f"::error {where},title={each.code}::{data(_details(each))}")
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
        for each, fingerprint in zip(report.findings, fingerprints(report), strict=True)
    ]
    return dumped(rows)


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
        # Readers merge cases of one name, and one place may show several classes.
        about = f", about {each.subject}" if each.subject else ""
        case = ElementTree.SubElement(
            suite,
            "testcase",
            name=printable(f"{each.code} at {each.path}:{each.line}:{each.column}{about}"),
            classname=printable(each.symbol or each.path),
            file=printable(each.path),
            line=str(each.line),
        )
        tag = "error" if each.code == "syntax" else "failure"
        failure = ElementTree.SubElement(case, tag, message=printable(each.message), type=each.code)
        failure.text = _details(each)
    if not report.findings:
        ElementTree.SubElement(suite, "testcase", name="no findings", classname="ogpy")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(summary(report))
    ElementTree.indent(root)
    data: bytes = ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True)
    return data.decode() + "\n"


WRITERS = {"github": as_github, "gitlab": as_gitlab, "junit": as_junit}
