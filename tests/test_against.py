"""`ogpy check --against`."""

import os
import subprocess

import pytest

from tests.support import check, ogpy, report, write

LEAK = "class _Cell:\n    x = 1\ndef cell() -> _Cell: ...\n"
MORE = "def more() -> _Cell: ...\n"
CELL = "class Cell:\n    x = 1\n"
USE = "from {} import Cell\ndef cell() -> Cell: ...\n"
NEW = [("grid/new.py", 3, "internal-type")]


def git(root, *arguments):
    command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    command += ["-c", "protocol.file.allow=always", *arguments]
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


def leaking(*lines):
    head = "from ogpy import confined\n@confined\nclass _Key: ...\nseen: list[object] = []\n"
    return {"grid.py": head + "def f(a: int) -> None:\n" + "".join(f"    {e}\n" for e in lines)}


def test_of_several_leaks_in_a_function_the_new_one_is_shown(tmp_path):
    one, two = "seen.append(_Key())", "seen.insert(a, _Key())"
    root = released(tmp_path, leaking("a += 1", one, "a += 2"))
    for lines, expected in [
        ([two, "seen.append( _Key() )"], [6]),
        ([one, "pass", "a += 1", one, "a += 2"], [6]),
        (["a += 1", one, "a += 2", one, two], [9, 10]),
        (["key = _Key()", "seen.append(key)"], []),
    ]:
        rows = report(write(root, leaking(*lines)), "--against", "v1")["findings"]
        assert [each["line"] for each in rows] == expected
        assert "the new one may be" not in str(rows)
    (row,) = report(write(root, leaking(one, one)), "--against", "v1")["findings"]
    assert (row["line"], row["notes"][-1]["line"]) == (7, 6)


def test_an_old_leak_that_is_in_the_baseline_too_excuses_only_itself(tmp_path):
    root = released(tmp_path, leaking("seen.append(_Key())"))
    check(root, "--write-baseline")
    write(root, leaking("seen.insert(a, _Key())", "seen.append(_Key())"))
    assert check(root, "--against", "v1") == [("grid.py", 6, "leak-widening")]


@pytest.mark.parametrize(
    ("ignored", "generated", "module"),
    [
        ("_gen/", "grid/_gen/cell.py", "grid._gen.cell"),
        ("*.pyi", "grid/_cell.pyi", "grid._cell"),
        ("/made", "made/_cell.py", "made._cell"),
    ],
)
def test_a_generated_module_brings_no_old_finding_back(tmp_path, ignored, generated, module):
    files = {".gitignore": ignored, generated: CELL, "grid/api.py": USE.format(module)}
    root = write(released(tmp_path, {"grid/__init__.py": "", **files}), {"grid/new.py": LEAK})
    assert check(root) == [("grid/api.py", 2, "internal-type"), *NEW]
    assert check(root, "--against", "v1") == NEW


def test_a_generated_module_of_a_library_that_has_moved(tmp_path):
    files = {"__init__.py": "", "_cell.py": CELL, "api.py": USE.format("grid._cell")}
    root = released(
        tmp_path, {".gitignore": "_cell.py"} | {f"grid/{k}": v for k, v in files.items()}
    )
    (root / "src").mkdir()
    (root / "grid").rename(root / "src/grid")
    assert len(check(root)) == 1 and check(root, "--against", "v1") == []


def test_findings_in_what_git_ignores_are_left_out_with_a_warning(tmp_path):
    root = released(tmp_path, {".gitignore": "made.py", "made.py": LEAK})
    done = ogpy("check", "--against", "v1", "made.py", cwd=root)
    assert done.returncode == 0 and "counts as unchanged, with its findings: made.py" in done.stderr


@pytest.mark.parametrize(("old", "new"), [("dist", "dist"), (".py", ".py"), ("build", "src")])
def test_a_folder_that_a_search_would_skip(tmp_path, old, new):
    files = {f"{old}/grid/__init__.py": USE.format("grid._cell"), f"{old}/grid/_cell.py": CELL}
    root = released(tmp_path, {"pyproject.toml": "", **files})
    (root / old).rename(root / new)
    write(root, {f"{new}/grid/new.py": LEAK})
    assert check(root / new, "--against", "v1", "grid") == NEW


def test_a_module_is_not_excused_by_another_of_its_name(tmp_path):
    root = released(tmp_path, {"c/pyproject.toml": "", "c/util.py": LEAK})
    write(root, {"b/pyproject.toml": "", "b/util.py": LEAK})
    assert check(root, "--against", "v1") == [("b/util.py", 3, "internal-type")]


def test_a_package_that_the_old_build_did_not_name(tmp_path):
    root = released(tmp_path, {"pyproject.toml": "", "grid.py": "", "tools/__init__.py": LEAK})
    write(root, {"pyproject.toml": "project.import-names = ['tools']"})
    assert len(check(root)) == 1 and check(root, "--against", "v1") == []


def with_submodule(tmp_path, files, path):
    part = released(tmp_path / "part", files)
    root = write(tmp_path / "project", {"pyproject.toml": "", "grid/__init__.py": LEAK})
    git(root, "init")
    git(root, "submodule", "add", part.as_uri(), path)
    return released(root, {}), part


def test_a_submodule_that_has_been_moved_or_merged_in(tmp_path):
    root, _ = with_submodule(tmp_path, {"cells.py": LEAK}, "grid/part")
    (root / "src").mkdir()
    git(root, "mv", "grid", "src/grid")
    assert len(check(root)) == 2 and check(root, "--against", "v1") == []
    git(root, "rm", "--force", "src/grid/part")
    write(root, {"src/grid/part/cells.py": LEAK + MORE})
    assert check(root, "--against", "v1") == [("src/grid/part/cells.py", 4, "internal-type")]


@pytest.mark.parametrize(
    ("files", "status", "said"),
    [
        ({"cells.c": ""}, 0, "Left out 1 finding"),
        ({"cells.py": ""}, 0, "submodule grid/part, so it counts as unchanged"),
        ({"cells.py": LEAK}, 2, "submodule grid/part, as in a shallow clone; run `git fetch"),
    ],
)
def test_a_shallow_submodule_that_has_moved_on(tmp_path, files, status, said):
    root, part = with_submodule(tmp_path, files, "grid/part")
    git(part, "commit", "--allow-empty", "-m", "Two")
    git(part, "tag", "--delete", "v1")
    git(root, "submodule", "update", "--remote")
    git(root, "commit", "-am", "Two")
    git(tmp_path, "clone", "--recurse-submodules", "--shallow-submodules", root.as_uri(), "clone")
    done = ogpy("check", "--against", "v1", cwd=tmp_path / "clone")
    assert done.returncode == status and said in done.stderr


def test_a_refusal_is_passed_on_with_its_advice(tmp_path):
    env = {"GIT_TEST_ASSUME_DIFFERENT_OWNER": "1", "GIT_CONFIG_NOSYSTEM": "1"}
    env["GIT_CONFIG_GLOBAL"] = os.devnull
    done = ogpy("check", "--against", "v1", cwd=released(tmp_path, {"a.py": ""}), env=env)
    assert done.returncode == 2 and "git refuses" in done.stderr and "safe.directory" in done.stderr
