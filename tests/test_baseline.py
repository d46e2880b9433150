"""The baseline."""

import json

import pytest

from tests.support import check, mypy, ogpy, report, write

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


@pytest.fixture
def root(tmp_path):
    return write(tmp_path, {"lib/__init__.py": "", "lib/b.py": POOL + GET, "lib/a.py": POOL + GET})


def test_only_new_findings_fail_in_either_host(root):
    assert len(mypy(root, "lib")) == 2
    assert check(root, "--write-baseline") == []
    assert (root / "ogpy-baseline.json").read_text() == STORED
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
