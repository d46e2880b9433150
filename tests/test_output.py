"""The formats for other tools. A hostile name stays text in each."""

import json
from xml.etree import ElementTree

import pytest

from ogpy import output
from ogpy.model.findings import Finding, Note, Report

PATH = "a,b: <i>&%0A\n::error::x\x1b.py"
MESSAGE = "`[red]X{0}` \x00\n::set-output name=a::b ]]>"
FINDING = Finding(PATH, 3, 5, 3, 8, "leak-self", MESSAGE, "s", "t", "do", (Note(PATH, 1, MESSAGE),))
REPORT = Report((FINDING, FINDING), 1, ("missing",))


@pytest.fixture
def printed(capsys):
    def of(format_, report=REPORT):
        output.write(report, format_)
        return capsys.readouterr().out

    return of


@pytest.mark.parametrize("format_", output.FORMATS)
def test_no_control_character_or_command_gets_through(printed, format_):
    lines = printed(format_).split("\n")
    assert all(line.isprintable() for line in lines)
    commands = [line.split()[0] for line in lines if line.lstrip().startswith("::")]
    assert commands == (["::error", "::error", "::warning"] if format_ == "github" else [])


def test_sarif(printed):
    log = json.loads(printed("sarif"))
    (run,) = log["runs"]
    first, second = run["results"]
    assert log["version"] == "2.1.0"
    assert (
        run["tool"]["driver"]["rules"][first["ruleIndex"]]["id"] == first["ruleId"] == "leak-self"
    )
    assert first["message"]["text"].startswith("`\\[red\\]X{{0}}`")
    assert first["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "a%2Cb%3A%20%3Ci%3E%26%250A%0A%3A%3Aerror%3A%3Ax%1B.py"},
        "region": {"startLine": 3, "startColumn": 5, "endLine": 3, "endColumn": 8},
    }
    assert first["partialFingerprints"] != second["partialFingerprints"]


def test_github(printed):
    _, properties, message = printed("github").splitlines()[0].split("::", 2)
    assert dict(each.split("=") for each in properties.removeprefix("error ").split(",")) == {
        "file": "a%2Cb%3A <i>&%250A%0A%3A%3Aerror%3A%3Ax\\x1b.py",
        "line": "3",
        "endLine": "3",
        "col": "5",
        "endColumn": "8",
        "title": "leak-self",
    }
    assert message.endswith("%0Ahelp: do")


def test_gitlab(printed):
    first, second = json.loads(printed("gitlab"))
    assert (first["check_name"], first["description"]) == ("leak-self", MESSAGE)
    assert first["location"] == {"path": PATH, "lines": {"begin": 3, "end": 3}}
    assert first["fingerprint"] != second["fingerprint"]


def test_junit(printed):
    suite = ElementTree.fromstring(printed("junit"))[0]
    assert (suite.get("tests"), len(suite.findall("testcase/failure"))) == ("2", 2)
    assert suite.find("testcase/failure").get("message").endswith("]]>")
    clean = ElementTree.fromstring(printed("junit", Report((), 1)))[0]
    assert (clean.get("tests"), clean.get("failures")) == ("1", "0")
