"""Which files are found, and under which names: stub-only packages, links and comments."""

import os
import venv

import pytest

from ogpy.project import imports
from ogpy.project.config import Config
from ogpy.project.discovery import find_package, find_sources
from ogpy.project.library import Library
from tests.support import check, lint, report, write

LEAK = "class _Cell:\n    x = 1\ndef cell() -> _Cell: ...\n"
USE = "from {}._cell import Cell\ndef cell() -> Cell: ...\n"
CELL = "class Cell:\n    x: int\n"


def modules(root, *paths):
    found = find_sources([str(root / each) for each in paths or ["."]], Config(root))
    return {each.module: os.path.relpath(each.path, root) for each in found}


def test_stub_only_packages_in_a_checkout(tmp_path):
    files = {}
    for folder, name in [("a-stubs", "a"), ("src/b-stubs", "b"), ("ns-stubs/c", "ns.c")]:
        files |= {f"{folder}/__init__.pyi": "", f"{folder}/_cell.pyi": CELL}
        files[f"{folder}/grid.pyi"] = USE.format(name)
    rows = report(write(tmp_path, files))["findings"]
    assert sorted(row["subject"] for row in rows) == [f"{n}._cell.Cell" for n in ("a", "b", "ns.c")]


def test_a_stub_only_package_stands_for_an_installed_one(tmp_path):
    venv.create(tmp_path / ".venv")
    site = next(tmp_path.glob(".venv/lib/*/site-packages"))
    files = {"grid/__init__.py": "", "grid/more.py": LEAK, "grid-stubs/__init__.pyi": LEAK}
    write(site, {**files, "alone-stubs/__init__.pyi": LEAK})
    rows = report(tmp_path, "-p", "grid", "-p", "alone")["findings"]
    assert {row["symbol"] for row in rows} == {"alone.cell", "grid.cell", "grid.more.cell"}
    assert find_package("grid-stubs", [str(site)]) == find_package("grid", [str(site)])


def test_a_stub_only_package_beside_its_source(tmp_path):
    write(tmp_path, dict.fromkeys(["a/__init__.py", "a/b.py", "a-stubs/__init__.pyi"], ""))
    assert modules(tmp_path) == {"a": "a-stubs/__init__.pyi", "a.b": "a/b.py"}


def test_linked_folders_are_checked(tmp_path):
    write(tmp_path, {".store/top/__init__.py": LEAK, ".store/inner/__init__.py": LEAK})
    (tmp_path / "grid").symlink_to(".store/top")
    (tmp_path / ".store/top/part").symlink_to("../inner")
    assert [row[0] for row in check(tmp_path)] == ["grid/__init__.py", "grid/part/__init__.py"]


def test_links_that_go_round_in_circles(tmp_path):
    names = [f"p{n}" for n in range(8)]
    write(tmp_path, {"grid/__init__.py": LEAK, **{f"grid/{n}/__init__.py": "" for n in names}})
    for name in names:
        for other, target in [*((n, f"../{n}") for n in names), ("up", ".."), ("root", "/")]:
            (tmp_path / "grid" / name / other).symlink_to(target)
    (tmp_path / "grid/knot").symlink_to("knot")
    assert set(modules(tmp_path)) == {"grid", *(f"grid.{n}" for n in names)}
    assert len(Library(str(tmp_path), "grid").files()) < 100
    assert check(tmp_path) == [("grid/__init__.py", 3, "internal-type")]


def test_a_public_link_to_a_private_folder_is_checked_under_both_names(tmp_path):
    write(tmp_path, {"grid/__init__.py": "", "grid/_v2/__init__.py": ""})
    (tmp_path / "grid/latest").symlink_to("_v2")
    assert set(modules(tmp_path)) == {"grid", "grid._v2", "grid.latest"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("import a.b as c, d", ["a.b", "d"]),
        ("from . import (x,  # import no\n y as z)", ["p.q", "p.q.x", "p.q.y"]),
        ("if x: from ..r import *; lazy import s", ["p.r", "s"]),
        ("lazy from a \\\n import b", ["a", "a.b"]),
        ("'''\nimport no\n'''\n# from no import way\nraise A from b", []),
    ],
)
def test_imports_are_read_from_tokens(text, expected):
    assert list(imports.actual(text.encode(), "p.q")) == expected
    assert set(expected) <= set(imports.possible(text.encode(), "p.q"))


def test_a_docstring_does_not_rename_a_namespace(tmp_path):
    write(tmp_path, {"ns/a.py": '"""\nimport b\n"""\n', "ns/b.py": ""})
    assert set(modules(tmp_path)) == {"ns.a", "ns.b"}
    write(tmp_path, {"ns/a.py": '"""\nimport ns.b\n"""\nimport b\n'})
    assert set(modules(tmp_path)) == {"a", "b"}


def test_a_comment_does_not_bring_a_file_under_lint(tmp_path):
    """libcst refuses this valid line, which matters only where markers are in reach."""
    files = {"a.py": "# import b, as ogpy would\n(x): int = 1\n", "b.py": "import ogpy\n"}
    assert lint(write(tmp_path, files)) == []
    write(tmp_path, {"a.py": "import b\n(x): int = 1\n"})
    assert [code for _, _, code in lint(tmp_path)] == ["syntax"]
