"""The findings that wait for `--strict`, and what was written before they did.

`released/` holds a project with the suppressions that version 0.1.0 needed, and the baselines that
it wrote, by default and under `--strict`.
"""

import json
import shutil

import pytest

from tests.support import ROOT, mypy, ogpy, report, write

pytestmark = pytest.mark.xdist_group("waiting")
RELEASED = ROOT / "tests" / "released"
SHOWN = {("internal-type", "shop.counter.Counter.sell")}
WAITING = {
    ("internal-type", "shop.counter.Counter.lunch"),
    ("internal-type", "shop.ledger.last"),
    ("internal-value", "shop.ledger.any_line"),
    ("internal-type", "shop.internal.tax.rate"),
    ("internal-name", "shop.counter.Counter.reprint"),
}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return shutil.copytree(RELEASED / "project", tmp_path_factory.mktemp("released") / "project")


def keys(rows):
    return {(each["code"], each["symbol"]) for each in rows}


def test_what_waits_keeps_its_code_and_its_suppression(shop):
    found = report(shop)
    assert keys(found["findings"]) == SHOWN
    assert found["summary"]["more_under_strict"] == len(WAITING)
    summary = ogpy("check", "--output-format", "concise", cwd=shop).stdout.splitlines()[-1]
    assert summary == "1 finding in 7 files. --strict has at least 5 more. Library checked: shop."
    strict = report(shop, "--strict")
    assert keys(strict["findings"]) == SHOWN | WAITING
    assert "more_under_strict" not in strict["summary"]


@pytest.mark.parametrize(
    ("name", "flags"), [("strict", ["--strict"]), ("strict", []), ("default", [])]
)
def test_a_released_baseline_hides_what_it_hid(shop, name, flags):
    found = report(shop, "--baseline", RELEASED / f"{name}.json", *flags)
    assert found["findings"] == []
    # That function is only imported to be called, so the finding was false.
    assert keys(found["summary"]["stale_baseline"]) == {("internal-type", "shop._setup.prepare")}
    assert found["summary"].get("more_under_strict") == (1 if name == "default" else None)


def test_writing_a_baseline_keeps_the_entries_that_wait_and_adds_none(shop, tmp_path):
    kept, new = shutil.copy(RELEASED / "strict.json", tmp_path), tmp_path / "new.json"
    for path, wanted in ((kept, SHOWN | WAITING), (new, SHOWN)):
        assert ogpy("check", "--write-baseline", path, cwd=shop).returncode == 0
        with open(path, encoding="utf-8") as file:
            assert keys(json.load(file)["findings"]) == wanted


def test_mypy_sees_a_type_ignore_used(shop):
    assert mypy(shop, "shop") == [("shop/counter.py", 15, "internal-type")]


def test_vendored_code_waits_although_its_folder_is_no_package(tmp_path):
    leak = "class _Day:\n    number = 0\ndef today() -> _Day: ...\n"
    paths = ["lib/__init__.py", "lib/third-party/dates/__init__.py", "lib/_vendor/six.py"]
    found = report(write(tmp_path, dict.fromkeys(paths, leak)), *paths)
    assert [each["path"] for each in found["findings"]] == paths[:1]


def test_the_argument_of_an_internal_class_waits(tmp_path):
    text = """
        from typing import Generic, TypeVar
        T = TypeVar("T")
        class _Box(Generic[T]):
            size = 0
        class _Nail:
            length = 0
        def box() -> _Box[_Nail]: ...
        def both() -> tuple[_Box[_Nail], _Nail]: ...
    """
    rows = report(write(tmp_path, {"lib.py": text}))["findings"]
    assert sorted((each["symbol"], each["subject"]) for each in rows) == [
        ("lib.both", "lib._Box"),
        ("lib.both", "lib._Nail"),
        ("lib.box", "lib._Box"),
    ]


@pytest.mark.parametrize(("others", "parts"), [(0, ["cache"]), (12, [])])
def test_a_part_of_an_object_waits_in_a_large_library(tmp_path, others, parts):
    text = """
        from lib._mail import Mail
        class _Cache:
            size = 0
        class Client:
            def __init__(self) -> None:
                self.cache = _Cache()
                self.mail = Mail()
            def shared(self) -> _Cache: ...
    """
    files = {"lib/__init__.py": "", "lib/api.py": text, "lib/_mail.py": "class Mail:\n    n = 0\n"}
    files |= {f"lib/m{n}.py": "" for n in range(others)}
    rows = report(write(tmp_path, files))["findings"]
    assert [each["symbol"].rpartition(".")[2] for each in rows] == [*parts, "mail", "shared"]


HELPED = """
    from typing import Protocol

    class Shape:
        def area(self) -> float: ...

    class Named(Protocol):
        def name(self) -> str: ...

    class _Square(Shape):
        def area(self) -> float: ...

    class _Circle(Shape):
        radius = 0

    class _Label:
        def name(self) -> str: ...

    class _Steps:
        def __iter__(self): ...
        def __next__(self): ...

    def square() -> _Square: ...
    def circle() -> _Circle: ...
    def label() -> _Label: ...
    def steps() -> _Steps: ...
"""


def test_the_help_names_the_remedy_and_a_note_the_way(tmp_path):
    files = {
        "lib/__init__.py": "from lib.db import Client\n__all__ = ['Client']\n",
        "lib/db.py": "from lib.rows import Cursor\nclass Client:\n    def run(self) -> Cursor: ...",
        "lib/rows.py": "from lib import _io\nclass Cursor:\n    def raw(self) -> _io.Raw: ...\n",
        "lib/_io.py": "class Raw:\n    size = 0\n",
        "lib/shapes.py": HELPED,
    }
    lines = ogpy("check", cwd=write(tmp_path, files), env={"COLUMNS": "200"}).stdout.splitlines()
    assert [each.removeprefix("help: ") for each in lines if each.startswith("help: ")] == [
        "export `Raw` from `lib`",
        "declare its base `lib.shapes.Shape` instead, or give `_Square` a public name in"
        " `lib.shapes`",
        "give `_Circle` a public name in `lib.shapes`, or declare its base `lib.shapes.Shape`,"
        " without `radius`",
        "declare the protocol `lib.shapes.Named` instead, or give `_Label` a public name in"
        " `lib.shapes`",
        "declare the protocol `collections.abc.Iterator` instead, or give `_Steps` a public name"
        " in `lib.shapes`",
    ]
    notes = [each for each in lines if "users get here" in each]
    assert notes == ["note: users get here from `lib.Client`, through `Client.run`: lib/rows.py:3"]
