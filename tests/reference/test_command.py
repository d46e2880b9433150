"""`ogpy core`, and the manual page that describes it."""

import ast
import doctest
import re
import sys

import pytest

from ogpy import reference

from .corpus import ROOT, example, sessions

MANUAL = ROOT / "docs" / "calculi.md"
LOOP = "class A extends Object { A m() { return this.m(); } }\nnew A().m()\n"


def test_check(command):
    assert command("check", example("rsa")) == (0, f"{example('rsa')}: accepted\n", "")
    status, out, _ = command("check", example("self-reveal"))
    assert status == 1
    assert "self-reveal.cfgj:13:40: error[GT-Invk, C3]" in out
    assert "failed premise: p.Self <= o.Broken or anon(reveal, o.Broken)" in out


def test_run(command):
    assert command("run", example("table")) == (0, "new o.Item()\n", "")
    status, out, _ = command("run", example("self-reveal"), "--trace")
    assert (status, "GR-" in out, "--unchecked" in out) == (1, False, True)
    status, out, _ = command("run", example("self-reveal"), "--unchecked")
    assert status == 1
    assert "error[leaked]: at step 4, `o.Broken.reveal` holds a `p.Self`" in out


def test_a_failed_cast_is_a_fault_of_the_program(command, tmp_path):
    path = tmp_path / "cast.fgj"
    path.write_text(
        "class A extends Object { B m() { return (B) this; } } class B extends Object { }"
        "new A().m()"
    )
    status, out, _ = command("run", path)
    assert (status, "warning[GT-SCast]" in out, "error[cast-failed]" in out) == (1, True, True)


@pytest.mark.parametrize(
    ("name", "content", "options", "error"),
    [
        ("a.cfgj", b"\nclass p.A extends p.B { }", [], ":2:19: error: unknown class `p.B`"),
        ("a.cfgj", b"\n //\xff", [], ":2:4: error: the file is not UTF-8"),
        ("a.cfgj", b"\xef\xbb\xbf", [], ": error: nothing to run"),
        ("a.cfgj", None, [], ": error: cannot read the file"),
        ("a.java", b"", [], ": error: the file name must end in one of .cfgj, .fgjc, .fgj"),
        ("a.fgj", LOOP.encode(), ["--max-steps", 9], ":1:26: error: stopped at the limit of 9"),
    ],
)
def test_no_verdict(command, tmp_path, name, content, options, error):
    path = tmp_path / name
    if content is not None:
        path.write_bytes(content)
    status, out, err = command("run", path, *options)
    assert (status, out) == (2, "")
    assert err.startswith(f"{path}{error}")


def test_max_steps(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("run", example("table"), "--max-steps", "-1")
    assert "expected a number of steps" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="0"):
        command("run", "--help")
    assert str(reference.DEFAULT_MAX_STEPS) in capsys.readouterr().out


def test_the_manual_shows_real_output(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = MANUAL.read_text(encoding="utf-8")
    for words, output in sessions(text):
        assert command(*words)[1] == output
    programs = re.findall(r"^```java\n// (\S+)\n(.*?)```", text, re.MULTILINE | re.DOTALL)
    assert programs
    for name, source in programs:
        program = reference.Program(source, reference.Calculus(name[name.index(".") :]))
        assert reference.run(program).status is reference.Status.FINISHED
    for results in doctest.testfile(str(MANUAL), False), doctest.testmod(reference):
        assert results.attempted and not results.failed


def test_the_engine_imports_only_the_standard_library():
    imported = set()
    for path in (ROOT / "ogpy" / "reference").rglob("*.py"):
        depth = len(path.relative_to(ROOT / "ogpy" / "reference").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not 0 < node.level <= depth:
                imported.add("." * node.level + (node.module or ""))
    assert imported
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names
