"""`ogpy check --against`."""

import os
import subprocess

import pytest

from tests.support import check, ogpy, report, write

LEAK = "class _Cell:\n    x = 1\ndef cell() -> _Cell: ...\n"
MORE = "def more() -> _Cell: ...\n"


def git(root, *arguments):
    command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments]
    subprocess.run(command, cwd=root, check=True, capture_output=True)


def released(root, files):
    write(root, files)
    for arguments in (["init"], ["add", "."], ["commit", "-m", "One"], ["tag", "-am", "One", "v1"]):
        git(root, *arguments)
    return root


def state(root):
    files = (each for each in root.rglob("*") if each.is_file())
    return {each: (each.read_bytes(), each.stat().st_mtime_ns) for each in files}


def test_only_what_is_new_is_reported_and_nothing_is_touched(tmp_path):
    files = {".gitattributes": "grid export-ignore\n", "grid/__init__.py": LEAK}
    root = released(tmp_path, {**files, "grid/was_broken.py": "def (\n"})
    write(root, {"grid/__init__.py": "\n# Moved down.\n" + LEAK + MORE, "grid/was_broken.py": LEAK})
    git(root, "add", "grid/was_broken.py")
    before = state(root)
    done = ogpy("check", "--against", "v1", "--no-cache", "--output-format", "concise", cwd=root)
    places = [line.partition(": ")[0] for line in done.stdout.splitlines()[:-1]]
    assert (done.returncode, places) == (1, ["grid/__init__.py:5:5", "grid/was_broken.py:3:5"])
    assert "Left out 1 finding that v1 has too." in done.stderr
    assert "v1:grid/was_broken.py does not parse" in done.stderr
    assert state(root) == before


def test_an_untouched_file_can_gain_a_finding(tmp_path):
    """The old copy must be read whole, even where mypy's own path leads to today's files."""
    files = {
        "pyproject.toml": "[tool.mypy]\nmypy_path = 'src'\n",
        "src/grid/__init__.py": "from grid._cell import Cell as Cell\n",
        "src/grid/_cell.py": "class Cell:\n    x = 1\n",
        "src/grid/api.py": "from grid._cell import Cell\ndef cell() -> Cell: ...\n",
    }
    root = write(released(tmp_path, files), {"src/grid/__init__.py": ""})
    assert check(root / "src/grid", "--against", "HEAD", "api.py") == [
        ("api.py", 2, "internal-type")
    ]


def test_a_project_below_the_top_that_has_moved_into_src(tmp_path):
    root = released(tmp_path, {"py/pyproject.toml": "", "py/grid/__init__.py": LEAK}) / "py"
    (root / "src").mkdir()
    (root / "grid").rename(root / "src/grid")
    write(root, {"pyproject.toml": "[tool.ogpy]\npaths = ['src']\n"})
    assert check(root, "--against", "v1") == []


def test_with_a_baseline_and_with_fixes(tmp_path):
    root = released(tmp_path, {"old.py": LEAK})
    check(root, "--write-baseline")
    write(root, {"new.py": LEAK})
    found = report(root, "--against", "v1", "--fix", "--unsafe-fixes")
    assert (found["findings"], found["summary"]["stale_baseline"]) == ([], [])
    assert (root / "old.py").read_text() == LEAK != (root / "new.py").read_text()


@pytest.mark.parametrize(
    ("folder", "arguments", "said"),
    [
        ("full", ["--against", "v2"], "no tag, branch or commit `v2`"),
        ("full", ["--against=--all"], "no tag, branch or commit `--all`"),
        ("full", ["--against="], "no tag, branch or commit"),
        ("full", ["--against", "v1", "--write-baseline"], "takes no"),
        ("shallow", ["--against", "v1"], "shallow clone"),
        ("plain", ["--against", "v1"], "not in a git repository"),
        ("full", ["--against", "v1"], "git cannot be run"),
    ],
)
def test_what_cannot_be_compared(tmp_path, folder, arguments, said):
    full = released(tmp_path / "full", {"a.py": ""})
    git(full, "commit", "--allow-empty", "-m", "Two")
    git(tmp_path, "clone", "--depth=1", full.as_uri(), "shallow")
    write(tmp_path / "plain", {"a.py": ""})
    env = {"PATH": os.devnull} if "cannot be run" in said else {}
    done = ogpy("check", *arguments, cwd=tmp_path / folder, env=env)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert said in done.stderr
