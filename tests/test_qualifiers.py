"""Proofs, the manual's examples, and inferring `Readonly`. `cases/qualifiers.md` has the rest."""

import re
import subprocess
import sys

import pytest

from tests.pages import read_case
from tests.support import ROOT, check, mypy, ogpy, report, write

pytestmark = pytest.mark.xdist_group("qualifiers")

NUMBERS = """
from typing import Annotated
from ogpy import Refinement, rule
class Positive(Refinement):
    @staticmethod
    def holds(value: int) -> bool:
        return value > 0
class Even(Positive):
    @staticmethod
    def holds(value: int) -> bool:
        return value % 2 == 0
class Rooted(Refinement):
    @staticmethod
    def holds(value: str) -> bool:
        return value.startswith("/")
class Named(Refinement): ...
P = Annotated[int, Positive]
@rule
def _sum(a: P, b: P) -> P:
    return a + b
@rule
def _difference(a: P, b: P) -> P:
    return a - b
@rule
def _remainder(a: int, b: P) -> P:
    return a % b + 1
@rule
def _quotient(a: P, b: P) -> P:
    return -(-a // b)
@rule
def _below(a: Annotated[str, Rooted], b: str) -> Annotated[str, Rooted]:
    return a + b
@rule
def _named(a: Annotated[str, Named]) -> Annotated[str, Named]:
    return a.strip()
"""


def without_z3(tmp_path):
    return {"PYTHONPATH": str(write(tmp_path / "hidden", {"z3.py": "raise ImportError"}))}


def test_a_sum_is_proved_and_a_difference_refuted(tmp_path):
    found = report(write(tmp_path, {"lib.py": NUMBERS}))
    said = {row["symbol"]: row["message"] for row in found["findings"]}
    assert said.keys() == {"lib._difference", "lib.Even.holds"}
    a, b = map(int, re.search(r"a = (-?\d+), b = (-?\d+)", said["lib._difference"]).groups())
    assert a > 0 and b > 0 and not a - b > 0
    value = int(re.search(r"value = (-?\d+)", said["lib.Even.holds"])[1])
    assert value % 2 == 0 and value <= 0
    assert found["summary"]["unproved"] == ["lib._named"]
    assert mypy(tmp_path, "lib.py") == check(tmp_path)

    # Another file is checked, and no proof is made again.
    write(tmp_path, {"app.py": "import lib\n"})
    again = ogpy("check", cwd=tmp_path, env=without_z3(tmp_path / ".elsewhere"))
    assert "`_difference` is refuted" in again.stdout
    assert "`lib._named` is unproved: `Named` has no `holds`." in again.stdout


def test_without_z3_the_summary_says_what_is_unproved(tmp_path):
    root, env = write(tmp_path / "project", {"lib.py": NUMBERS}), without_z3(tmp_path)
    done = ogpy("check", "--strict", cwd=root, env=env)
    assert done.returncode == 0
    assert done.stdout.count("is unproved: Z3 is not installed") == 6
    assert "--strict has" not in done.stdout
    noted = ogpy("mypy", "lib.py", cwd=root, env=env)
    assert noted.returncode == 0 and "note: `lib._sum` is unproved" in noted.stdout


def test_the_examples_of_the_manual(tmp_path):
    case = read_case("manual", (ROOT / "docs/qualifiers.md").read_text(encoding="utf-8"), 0)
    assert len(case.marks) == 6
    files = {path: text.encode() for path, text in case.files.items()}
    assert list(case.faults(check(write(tmp_path, files), "."))) == []


def test_a_restriction_reaches_a_warm_cache(tmp_path):
    keys = "def key():\n    return 'k'\n"
    files = {"lib/__init__.py": "import ogpy\nfrom lib._keys import key\nprint(key())\n"}
    assert check(write(tmp_path, {**files, "lib/_keys.py": keys})) == []
    secret = "import ogpy\nclass _Secret(ogpy.Restriction): ...\n"
    write(tmp_path, {"lib/_keys.py": secret + keys.replace("'k'", "ogpy.qualify('k', _Secret)")})
    assert check(tmp_path) == [("lib/__init__.py", 3, "qualifier-dropped")]


def test_readonly_is_inferred_and_written(tmp_path):
    source = """
        KEPT: list[list[int]] = []
        def total(rows: list[int], out: list[int], names: "dict[str, int] | None" = None) -> int:
            out.extend(rows)
            return _size(rows) + len(names or ())
        def _size(rows: list[int]) -> int:
            return len(sorted(rows))
        def keep(rows: list[int]) -> None:
            KEPT.append(rows)
        def same(rows: list[int]) -> list[int]:
            return rows
        def clear(rows: list[list[int]]) -> None:
            rows[0].clear()
        class Open:
            def size(self, rows: list[int]) -> int:
                return len(rows)
    """
    write(tmp_path, {"lib.py": source})
    listed = ["lib._size(rows)", "lib.total(names)", "lib.total(rows)"]
    assert all(f"  {each}\n" in ogpy("infer", cwd=tmp_path).stdout for each in listed)
    assert ogpy("infer", "--readonly", cwd=tmp_path).returncode == 2
    done = ogpy("infer", "--apply", "--readonly", cwd=tmp_path)
    assert "Made 3 parameters `Readonly`." in done.stderr
    assert (
        "rows: Annotated[list[int], Readonly], out: list[int]" in (tmp_path / "lib.py").read_text()
    )
    assert check(tmp_path) == mypy(tmp_path, "lib.py") == []
    subprocess.run([sys.executable, "-c", "import lib"], cwd=tmp_path, check=True)
    assert "Made 0 parameters" in ogpy("infer", "--apply", "--readonly", cwd=tmp_path).stderr


def test_vendored_markers_have_the_qualifiers(tmp_path):
    source = """
        from typing import Annotated
        from lib._marks import Readonly
        def pop(rows: Annotated[list[int], Readonly]) -> int:
            return rows.pop()
    """
    write(tmp_path, {"lib/__init__.py": source})
    assert ogpy("init", "--vendor", "lib._marks", cwd=tmp_path).returncode == 0
    assert check(tmp_path) == [("lib/__init__.py", 4, "qualifier-readonly")]


def test_markers_that_the_first_release_vendored_keep_working(tmp_path):
    source = """
        from lib._marks import confined
        @confined
        class _Key: ...
        def size(rows: list[int]) -> int:
            return len(rows)
        def key() -> object:
            return _Key()
    """
    old = (ROOT / "tests/released/markers.py.txt").read_bytes()
    settings = "[tool.ogpy]\nmarkers = 'lib._marks'\n"
    write(tmp_path, {"lib/__init__.py": source, "lib/_marks.py": old, "pyproject.toml": settings})
    assert check(tmp_path) == [("lib/__init__.py", 7, "leak-widening")]
    refused = ogpy("infer", "--apply", "--readonly", cwd=tmp_path)
    assert refused.returncode == 2 and "has no `Readonly`" in refused.stderr
