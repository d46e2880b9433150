"""Silence means that ogpy looked, whatever mypy's settings and the environment are."""

import os
import sys
import venv

import pytest

from ogpy.project import interpreter
from tests.support import check, mypy, ogpy, report, write

OWNED = """\
from typing import Annotated
from ogpy import This
class Cart:
    def __init__(self) -> None:
        self._items: Annotated[list[int], This] = []
    def items(self) -> list[int]:
        return self._items
"""
COPIED = OWNED.replace("return self._items", "return self._items[:]")
LEAK = "class _Node:\n    x = 1\ndef root() -> _Node:\n    return _Node()\n"
DEEP = "x = a" + ".b" * 100_000 + "\n"


def said_by_mypy(root, *arguments):
    done = ogpy("mypy", *arguments, cwd=root)
    return done.returncode, done.stdout + done.stderr


def site_of(folder):
    venv.create(folder, symlinks=True)
    return next(folder.glob("lib/*/site-packages"))


def test_an_edit_below_a_comment_that_hides_the_file(tmp_path):
    headers = {"a.py": "# type: ignore\n", "b.py": "# mypy: ignore-errors\n"}
    write(tmp_path, {name: header + COPIED for name, header in headers.items()})
    assert check(tmp_path) == []
    found = []
    for name, header in headers.items():
        write(tmp_path, {name: header + OWNED})
        found.append((name, 8, "leak-widening"))
        assert check(tmp_path) == found


def test_one_new_file_that_cannot_be_parsed(tmp_path):
    known = ("lib.py", 3, "internal-type")
    assert check(write(tmp_path, {"lib.py": LEAK})) == [known]
    for text in ("class (\n", DEEP):
        assert check(write(tmp_path, {"new.py": text})) == [known, ("new.py", 1, "syntax")]


@pytest.mark.parametrize("text", ["class (\n", DEEP], ids=["broken", "deep"])
def test_a_dependency_that_cannot_be_parsed_below_a_colon(tmp_path, text):
    write(site_of(tmp_path / "made/env"), {"dep/py.typed": "", "dep/__init__.py": text})
    (tmp_path / "made").rename(tmp_path / "D:")
    root = write(tmp_path / "project", {"lib.py": LEAK + "import dep\n"})
    done = ogpy("check", "--python", tmp_path / "D:" / "env", cwd=root)
    assert (done.returncode, "internal-type" in done.stdout) == (1, True)
    assert "is imported but does not parse" in done.stderr


def test_markers_that_mypy_does_not_follow(tmp_path):
    inner = "def make() -> None:\n    import ogpy as marks\n"
    write(tmp_path, {"a.py": OWNED, "b.py": inner})
    for flags in (["--follow-imports=skip"], ["--no-site-packages", "--ignore-missing-imports"]):
        status, said = said_by_mypy(tmp_path, *flags, "a.py", "b.py")
        assert (status, said.count("[owner-declaration]")) == (1, 2)
        assert "`follow_imports`" in said and "`no_site_packages`" in said


def test_a_part_of_the_project_that_mypy_skips(tmp_path):
    files = {"lib/__init__.py": "", "lib/_node.py": "class Node: ...\n"}
    write(tmp_path, {**files, "lib/api.py": "import pytest\nfrom lib._node import Node\n"})
    assert mypy(tmp_path, "--follow-imports=skip", "lib/api.py") == [
        ("lib/api.py", 2, "ogpy-unseen")
    ]


def test_a_marker_that_resolves_to_nothing(tmp_path):
    files = {
        "__init__": "",
        "bare": OWNED.replace("from ogpy import This", ""),
        "decorated": "@confined\nclass _A: ...\n",
        "misspelt": OWNED.replace("ogpy import This", "ogpy import this").replace("This", "this"),
        "moved": OWNED.replace("from ogpy", "from ._gone"),
        "theirs": "from auth import anonymous\n@anonymous\ndef view() -> None: ...\n",
        "local": "def wrap(confined):\n    @confined\n    def inner(): ...\n",
        "quiet": "@confined  # ogpy: ignore[owner-declaration]\nclass _A: ...\n",
    }
    write(tmp_path, {f"lib/{name}.py": f"#\n{text}" for name, text in files.items()})
    lines = {"bare": 6, "decorated": 2, "misspelt": 3, "moved": 6}
    assert check(tmp_path) == [(f"lib/{n}.py", at, "owner-declaration") for n, at in lines.items()]


def test_what_mypy_gives_ogpy_no_sight_of(tmp_path):
    write(tmp_path, {"lib.py": OWNED})
    status, said = said_by_mypy(tmp_path, "-c", OWNED)
    assert (status, "ogpy cannot check a program given with `-c`" in said) == (2, True)
    assert said_by_mypy(tmp_path, "-c", "x = 1")[0] == 0
    status, said = said_by_mypy(tmp_path, "--semantic-analysis-only", "lib.py")
    assert (status, "`semantic_analysis_only`" in said) == (2, True)


def test_an_unsaved_buffer(tmp_path):
    files = {"lib/__init__.py": "from lib._impl import root as root\n", "lib/cart.py": COPIED}
    write(tmp_path, {**files, "lib/_impl.py": LEAK.replace("_Node", "Node")})
    write(tmp_path, {"cart.txt": OWNED, "init.txt": "from lib._impl import *\n"})
    saved = [("lib/_impl.py", 3, "internal-type")]
    assert mypy(tmp_path, "lib") == saved
    shadows = "--shadow-file lib/cart.py cart.txt --shadow-file ./lib/__init__.py init.txt"
    assert mypy(tmp_path, *shadows.split(), "lib") == [("lib/cart.py", 7, "leak-widening")]
    assert mypy(tmp_path, "lib") == saved


def test_a_strict_rule_that_mypy_enables(tmp_path):
    plain = OWNED.replace("Annotated[list[int], This]", "list[int]")
    inline = "# mypy: enable-error-code=state-exposed\n" + plain
    write(tmp_path, {"a.py": plain, "b.py": inline})
    found = [("a.py", 7, "state-exposed"), ("b.py", 8, "state-exposed")]
    assert mypy(tmp_path, "--enable-error-code", "state-exposed", ".") == found
    assert mypy(tmp_path, ".") == found[1:]


def test_a_library_named_like_one_that_mypy_needs(tmp_path):
    files = {
        "typing_extensions.py": LEAK,
        "mypy_extensions/__init__.py": "from ._impl import root as root\n",
        "mypy_extensions/_impl.py": LEAK.replace("_Node", "Node"),
        "other.py": LEAK + "from typing_extensions import Self\n",
        "pyproject.toml": "[tool.ogpy]\nconfined = ['typing_extensions._Node']\n",
    }
    rows = report(write(tmp_path, files))["findings"]
    assert [(row["path"], row["code"], row["subject"]) for row in rows] == [
        ("mypy_extensions/_impl.py", "internal-type", "mypy_extensions._impl.Node"),
        ("other.py", "internal-type", "other._Node"),
        ("typing_extensions.py", "leak-interface", "typing_extensions._Node"),
    ]
    assert rows[0]["notes"][0]["path"] == "mypy_extensions/_impl.py"


def test_installed_stubs_with_and_without_their_package(tmp_path):
    stubs = {"one-stubs/__init__.pyi": LEAK, "two-stubs/__init__.pyi": LEAK}
    write(site_of(tmp_path / ".venv"), {**stubs, "one/__init__.py": "def root(): ...\n"})
    rows = report(tmp_path, "--python", ".venv", "-p", "one", "-p", "two")["findings"]
    assert [row["subject"] for row in rows] == ["one._Node", "two._Node"]


def test_an_editable_dependency_is_not_the_project(tmp_path):
    root = tmp_path / "project"
    homes = {"far": tmp_path / "checkout", "near": root / ".venv/src/near", "lib": root / "src"}
    site = site_of(root / ".venv")
    for name, home in homes.items():
        files = {"__init__.py": "", "py.typed": "", "_node.py": "class Node:\n    x = 1\n"}
        write(home / name, files)
        write(site, {f"{name}.pth": f"{home}\n"})
    uses = (f"import {n}._node\ndef {n}_node() -> {n}._node.Node: ...\n" for n in homes)
    write(root, {"src/lib/api.py": "".join(uses), "pyproject.toml": "[tool.ogpy]\n"})
    expected = [("src/lib/api.py", 6, "internal-type")]
    assert check(root, "--python", ".venv", "src/lib/api.py") == expected
    flags = "--python-executable", ".venv/bin/python", "--no-silence-site-packages"
    assert mypy(root, *flags, "--allow-empty-bodies", "src/lib/api.py") == expected


NEWER = "import sys\nif sys.version_info >= (3, 14):\n" + "".join(
    f"    {line}\n" for line in LEAK.splitlines()
)


def test_the_version_is_that_of_the_configured_interpreter(tmp_path):
    site_of(tmp_path / "env")
    config = "# python_version = 3.10\n[mypy]\npython_executable = env/bin/python\n"
    files = {"mypy.ini": config, "pyproject.toml": "", "lib/__init__.py": NEWER}
    write(tmp_path, {**files, "env/pyvenv.cfg": "home = /\nversion_info = 3.14.0\n"})
    (python := tmp_path / "env/bin/python").unlink()
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    assert check(tmp_path / "lib") == [("__init__.py", 5, "internal-type")]
    write(tmp_path, {"mypy.ini": config + "python_version = 3.10\n"})
    assert check(tmp_path / "lib") == []


def test_a_requirement_for_old_pythons_does_not_set_the_version(tmp_path):
    site_of(tmp_path / ".venv")
    settings = (tmp_path / ".venv/pyvenv.cfg").read_text().replace("\nversion =", "\nwas =")
    needs = "[project]\ndependencies = [\"old; python_version < '3.12'\"]\n[tool.mypy]\n"
    files = {".venv/pyvenv.cfg": settings + "version = 3.14.1\n", "pyproject.toml": needs}
    root = write(tmp_path, {**files, "lib.py": NEWER})
    assert check(root, "--python", ".venv") == [("lib.py", 5, "internal-type")]


def test_what_mypy_would_infer_by_a_setting_is_not_what_check_sees(tmp_path):
    code = """
        from typing import overload
        class _Row:
            x = 1
        @overload
        def _read(data: bytes) -> int: ...
        @overload
        def _read(data: bytearray) -> _Row: ...
        def _read(data): ...
        FIRST = _read(bytearray())
    """
    for value in (True, False):
        write(tmp_path, {"lib.py": code, "mypy.ini": f"[mypy]\nstrict_bytes = {value}\n"})
        assert check(tmp_path) == [("lib.py", 9, "internal-type")]


def test_a_cache_that_mypy_is_told_to_trust(tmp_path):
    flags = "--skip-cache-mtime-checks", "--skip-version-check", "lib.py"
    assert mypy(write(tmp_path, {"lib.py": COPIED}), *flags) == []
    assert mypy(write(tmp_path, {"lib.py": OWNED}), *flags) == [("lib.py", 7, "leak-widening")]


def test_an_interpreter_outside_any_virtual_environment_is_asked(tmp_path):
    python = write(tmp_path, {"bin/python": "#!/bin/sh\necho version = 3.15\n"}) / "bin/python"
    python.chmod(0o755)
    assert interpreter.version(str(python)) == (3, 15)


@pytest.mark.parametrize(
    ("is_hook", "installed", "expected"),
    [
        (True, "requests", ".venv"),
        (False, "ogpy_lint", ".venv"),
        (True, "project", "own"),
        (False, "requests", "own"),
    ],
)
def test_a_tool_environment_is_known_by_what_it_is(
    tmp_path, monkeypatch, is_hook, installed, expected
):
    for name in ("own", ".venv"):
        (write(tmp_path / name, {"bin/python": ""}) / "bin/python").chmod(0o755)
    url = tmp_path.as_uri() if installed == "project" else "file:///elsewhere"
    record = {"METADATA": f"Name: {installed}\n", "direct_url.json": f'{{"url": "{url}"}}'}
    site = write(tmp_path / "own/site" / f"{installed}-1.dist-info", record).parent
    standard = [each for each in sys.path if each.startswith(sys.base_prefix)]
    monkeypatch.setattr(sys, "path", [str(site), *(e for e in standard if "-packages" not in e)])
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "own"))
    monkeypatch.setenv("VIRTUAL_ENV", sys.prefix)
    monkeypatch.setenv("PRE_COMMIT", "1" if is_hook else "")
    monkeypatch.setenv("PATH", os.defpath)
    assert interpreter.find(tmp_path) == str(tmp_path / expected / "bin/python")
