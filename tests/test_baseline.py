"""The baseline."""

import json
import shutil

import pytest

from tests.support import ROOT, check, mypy, ogpy, report, write

POOL = "class _Pool:\n    x = 1\n"
GET = "def get() -> _Pool:\n    return _Pool()\n"
#: Version 1 of the format, which every later release must still read.
STORED = """{
  "version": 1,
  "findings": [
    {"code": "internal-type", "symbol": "lib.a.get", "subject": "lib.a._Pool"},
    {"code": "internal-type", "symbol": "lib.b.get", "subject": "lib.b._Pool"}
  ]
}
"""
COUNTED = STORED.replace('Pool"}', 'Pool", "count": 1}')
TWICE = POOL + "def get(a: int) -> object:\n    if a:\n        return _Pool(){}\n    return {}\n"
MARKED = "from ogpy import confined\n@confined\n" + TWICE


@pytest.fixture
def root(tmp_path):
    return write(tmp_path, {"lib/__init__.py": "", "lib/b.py": POOL + GET, "lib/a.py": POOL + GET})


def test_only_new_findings_fail_in_either_host(root):
    assert len(mypy(root, "lib")) == 2
    assert check(root, "--write-baseline") == []
    assert (root / "ogpy-baseline.json").read_text() == COUNTED
    write(
        root,
        {
            "lib/a.py": "# Moved.\n"
            + POOL
            + GET.replace("get", "new")
            + GET.replace("()", "(\n)", 1)
        },
    )
    assert check(root) == mypy(root, "lib") == [("lib/a.py", 4, "internal-type")]


def test_stale_entries_are_reported_and_a_partial_run_loses_none(root):
    write(root, {"ogpy-baseline.json": b"\xef\xbb\xbf" + STORED.encode(), "lib/a.py": ""})
    stale = [json.loads(STORED)["findings"][0]]
    assert report(root)["summary"]["stale_baseline"] == stale
    assert "Stale baseline entry: internal-type in lib.a.get" in ogpy("check", cwd=root).stdout
    assert report(root, "lib/b.py")["summary"]["stale_baseline"] == []
    assert report(root, "--select", "leak-self")["summary"]["stale_baseline"] == []
    check(root, "--write-baseline", "lib/a.py")
    assert (
        json.loads((root / "ogpy-baseline.json").read_text())["findings"]
        == json.loads(STORED)["findings"][1:]
    )


def test_another_file(root):
    assert ogpy("check", "--baseline", "old.json", cwd=root).returncode == 2
    assert check(root, "--baseline", "old.json", "--write-baseline") == []
    assert len(check(root)) == 2
    write(root, {"pyproject.toml": b"\xef\xbb\xbf[tool.ogpy]\nbaseline = 'old.json'\n"})
    assert check(root) == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (STORED[:40], "not valid JSON"),
        ("[]", "an object with `version`"),
        (STORED.replace('"version": 1', '"version": 2'), "has version 2"),
        (STORED.replace('"subject": "lib.b._Pool"', '"subject": 1'), "entry 2"),
        (STORED.replace("-type", "-typ"), "entry 1: unknown code"),
        *(
            (COUNTED.replace("1}", e + "}"), f"`count` is {e}")
            for e in ("0", '"2"', "true", "null")
        ),
    ],
)
def test_a_bad_baseline_is_refused_and_kept(root, text, said):
    write(root, {"ogpy-baseline.json": text})
    done = ogpy("check", "--write-baseline", cwd=root)
    assert done.returncode == 2
    assert said in done.stderr
    assert (root / "ogpy-baseline.json").read_text() == text


def test_none_is_written_while_a_file_does_not_parse(root):
    write(root, {"lib/c.py": "def f(:\n"})
    assert ogpy("check", "--write-baseline", cwd=root).returncode == 2
    assert not (root / "ogpy-baseline.json").exists()


def counts(root):
    rows = json.loads((root / "ogpy-baseline.json").read_text())["findings"]
    return [each.get("count") for each in rows]


def test_a_second_leak_in_a_function_is_new_in_either_host(tmp_path):
    write(tmp_path, {"lib.py": MARKED.format("", "None")})
    assert check(tmp_path, "--write-baseline") == []
    write(tmp_path, {"lib.py": MARKED.format("", "_Pool()")})
    assert check(tmp_path) == mypy(tmp_path, "lib.py") == [("lib.py", 8, "leak-widening")]
    (finding,) = report(tmp_path)["findings"]
    assert finding["notes"][-1]["line"] == 7 and "1 of 2" in finding["notes"][-1]["message"]
    assert check(tmp_path, "--write-baseline") == mypy(tmp_path, "lib.py") == []
    assert counts(tmp_path) == [2]


def test_what_a_comment_silences_is_not_counted_under_mypy_either(tmp_path):
    write(tmp_path, {"lib.py": MARKED.format("  # type: ignore[leak-widening]", "_Pool()")})
    assert check(tmp_path, "--write-baseline") == []
    assert counts(tmp_path) == [1]
    assert mypy(tmp_path, "--warn-unused-ignores", "lib.py") == []


def test_a_count_that_is_too_high_is_said_and_lowered(root):
    write(root, {"ogpy-baseline.json": COUNTED.replace("1}", "3}")})
    summary = report(root, "lib/a.py")["summary"]
    assert summary["stale_baseline"] == []
    assert [each.partition(",")[0] for each in summary["notices"]] == [
        "The baseline accepts 3 of internal-type in lib.a.get"
    ]
    assert "notices" not in report(root, command="lint")["summary"]
    check(root, "--write-baseline", "lib/a.py")
    assert counts(root) == [1, 3]


def test_an_entry_that_a_merge_left_twice_keeps_the_larger_count(tmp_path):
    write(tmp_path, {"lib.py": MARKED.format("", "_Pool()")})
    entry = {"code": "leak-widening", "symbol": "lib.get", "subject": "lib._Pool"}
    for others, left in [({"count": 1}, 1), ({"count": 2}, 0), ({}, 0)]:
        rows = [entry | others, entry | {"count": 1}]
        write(tmp_path, {"ogpy-baseline.json": json.dumps({"version": 1, "findings": rows})})
        assert len(check(tmp_path)) == left


@pytest.mark.parametrize("commit", ["a03e6ac", "c1977b4"])
def test_a_released_baseline_has_no_counts_and_hides_all(tmp_path, commit):
    """Each file was written by ogpy at the commit that it is named after."""
    root = shutil.copytree(ROOT / "tests/released/uncounted", tmp_path / "project")
    (root / f"{commit}.json").rename(root / "ogpy-baseline.json")
    summary = report(root)["summary"]
    assert (summary["baselined"], summary["stale_baseline"]) == (4, [])
    assert check(root) == mypy(root, "till") == []
    check(root, "--write-baseline", "--select", "leak-widening")
    assert counts(root) == [None, 2]
