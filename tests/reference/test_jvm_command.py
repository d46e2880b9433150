"""`ogpy core explore`, and the manual page that describes it."""

import dataclasses
import doctest
import re
import sys

import pytest

from ogpy.reference import jvm

from .corpus import ROOT, example, sessions

MANUAL = ROOT / "docs" / "jvm.md"
FILE = example("self-reveal")


def test_the_verdicts(command):
    status, out, _ = command("explore", FILE, "--policy", "capability", "--max-objects", 1)
    assert (status, "bounds: objects 1, depth 3, arguments 1" in out) == (0, True)
    status, out, _ = command("explore", FILE, "--policy", "none")
    assert (status, out.splitlines()[1:]) == (1, ["   1 in o.Broken: new(made p.Self) on p.Self#1"])


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["--max-states", 9], "stopped at the limit of 9 states: there is no verdict"),
        (["--without", "put.anonymous", "--max-states", 500], "there is a breach"),
        (["--without", "put"], "unknown premise 'put'; choose from widen.visible"),
        (["--without", "put.safe", "--policy", "none"], "this policy has none"),
        (["--max-depth", 0], "the bound on depth must be 1 or more"),
    ],
)
def test_no_verdict(command, options, error):
    status, out, err = command("explore", FILE, *options)
    assert (status, out) == (2, "")
    assert error in err


def test_only_marks_can_be_explored(command, tmp_path):
    assert "only a .cfgj file" in command("explore", example("pair"))[2]
    (path := tmp_path / "open.cfgj").write_text("class p.A extends Object { }")
    assert "nothing to confine" in command("explore", path, "--policy", "none")[1]


def test_progress_shows_on_a_terminal(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    status, _, err = command("explore", FILE, "--max-objects", 1)
    assert (status, "00 states" in err) == (0, True)


def test_the_help_gives_the_real_defaults(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("explore", "--help")
    text = " ".join(capsys.readouterr().out.split())
    for name, value in dataclasses.asdict(jvm.Bounds()).items():
        assert re.search(rf"--max-{name} N at most [^(]*\(default: {value}\)", text)


def test_the_manual_shows_real_output(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    for words, output in sessions(MANUAL.read_text(encoding="utf-8")):
        assert command(*words)[1] == output
    for results in doctest.testfile(str(MANUAL), False), doctest.testmod(jvm):
        assert results.attempted and not results.failed


def test_each_event_has_a_case_for_each_of_its_rules():
    text = MANUAL.read_text(encoding="utf-8").partition("## The events in Python")[2]
    page = (ROOT / "tests" / "cases" / "events.md").read_text(encoding="utf-8")
    cases = {part.split()[0].strip(":"): part for part in page.split("\n## ")[1:]}
    rows = dict(re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", text, re.MULTILINE))
    kinds = {kind.__name__.lower() for kind in (*jvm.Event.__args__, jvm.Return)}
    assert rows.keys() == cases.keys() == kinds
    for kind, rules in rows.items():
        assert set(re.findall(r"`(\S+)`", rules)) == set(re.findall(r"# E: (\S+)", cases[kind]))
