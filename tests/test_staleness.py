"""What was looked for and not found counts as much as what was read, in every cache."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import mypy as installed_mypy
import pytest

from ogpy.model.codes import CODES
from ogpy.storage.watching import Asked, state
from tests.support import check, mypy_errors, ogpy, run, write

BOX = "import typing as t\nT = t.TypeVar('T')\nclass Box(t.Generic[T]):\n    item: T\n"
NO_BOX = "import typing as t\nBox: t.Any\n".ljust(len(BOX), "#")
POOL = "class Pool:\n    size = 1\n"
COUNT = "def count(rows: list[str]) -> int:\n    return len(rows)\n"
STUB = "def count(rows: list[str]) -> int: ...\n"
CART = """
    from typing import Annotated
    from ogpy import This
    from util.count import count
    class Cart:
        def __init__(self) -> None:
            self._rows: Annotated[list[str], This] = []
        def size(self) -> int:
            return count(self._rows)
"""
MODEL = "def count(rows: {:9}): ...\n"
SETTINGS = """
    [tool.mypy]
    plugins = ["ogpy.plugin"]
    python_executable = ".venv/bin/python"
    [tool.ogpy]
    stub-paths = ["models"]
"""


def boxed(module):
    """A leak that shows only with the types of another module."""
    return f"import {module} as m\nclass _Step:\n    size = 1\ndef step() -> m.Box[_Step]: ...\n"


DEPENDENCIES = (
    {"lib/__init__.py": "", "lib/a.py": boxed("dep"), "lib/b.py": boxed("far")},
    [
        ("an untyped package is installed", {"SITE/dep/__init__.py": BOX}, ""),
        ("it becomes typed", {"SITE/dep/py.typed": ""}, "a"),
        ("its stubs appear", {"SITE/dep-stubs/__init__.pyi": NO_BOX}, ""),
        ("they go", {"SITE/dep-stubs": None}, "a"),
        ("a .pth file names a missing folder", {"SITE/far.pth": "HOME/one\n"}, "a"),
        ("that appears", {"../one/far/__init__.py": BOX, "../two/far/__init__.py": NO_BOX}, "a"),
        ("it becomes typed", {"../one/far/py.typed": "", "../two/far/py.typed": ""}, "a b"),
        ("the .pth file changes", {"SITE/far.pth": "HOME/two\n"}, "a"),
        ("a package is no longer typed", {"SITE/dep/py.typed": None}, ""),
    ],
)
LAYOUTS = (
    {
        "lib/__init__.py": "",
        "lib/a.py": "from lib import _pool\ndef get() -> _pool.Pool: ...\n",
        "lib/b.py": "from lib._kinds import row\ndef get() -> row.Pool: ...\n",
        "lib/_kinds.py": "",
    },
    [
        ("a submodule appears", {"lib/_pool.py": POOL}, "a"),
        (
            "a module becomes a package",
            {"lib/_kinds.py": None, "lib/_kinds/__init__.py": "", "lib/_kinds/row.py": POOL},
            "a b",
        ),
        ("a submodule goes", {"lib/_pool.py": None}, "b"),
        ("it comes back as a stub", {"lib/_pool.pyi": POOL}, "a b"),
    ],
)
STUBS = (
    {"lib/__init__.py": "", "lib/a.py": CART, "util/__init__.py": "", "util/count.py": COUNT},
    [
        ("a stub hides an imported module", {"util/count.pyi": STUB}, "a"),
        ("a model appears", {"models/util/count.pyi": MODEL.format("Borrowed")}, ""),
        ("it keeps its size and date", {"models/util/count.pyi": MODEL.format("Kept")}, "a"),
        ("both go", {"models/util": None, "util/count.pyi": None}, ""),
        ("a package hides the module", {"util/count/__init__.pyi": STUB}, "a"),
    ],
)
NAMESPACE = {
    "lib/one/__init__.py": "",
    "lib/one/_pool.py": POOL,
    "lib/two/__init__.py": "",
    "lib/two/a.py": "from lib.one._pool import Pool\ndef get() -> Pool: ...\n",
    "lib/one/b.py": "from lib.one._pool import Pool as _P\ndef get() -> _P: ...\n",
    "lib/top.py": "from lib.one._pool import Pool as Pool\n",
}
STORIES = {"dependencies": DEPENDENCIES, "layouts": LAYOUTS, "stubs": STUBS}
HOSTS = {
    "check": lambda root: check(root, "lib"),
    "mypy": lambda root: mypy_errors(run("mypy", "-O", "json", "-p", "lib", cwd=root)),
    "workers": lambda root: mypy_errors(run("mypy", "-O", "json", "-n2", "-p", "lib", cwd=root)),
    "daemon": lambda root: mypy_errors(
        run("mypy.dmypy", "run", "--timeout", "60", "--", "-O", "json", "lib", cwd=root)
    ),
}


@pytest.fixture
def root(tmp_path):
    project = write(tmp_path / "project", {"pyproject.toml": SETTINGS, "models/README": ""})
    venv.create(project / ".venv", symlinks=os.name != "nt")
    markers = Path(sys.modules["ogpy"].__file__).read_bytes()
    edit(project, {"SITE/ogpy/__init__.py": markers.decode(), "SITE/ogpy/py.typed": ""})
    yield project
    if (project / ".dmypy.json").exists():
        run("mypy.dmypy", "kill", cwd=project)


def edit(root, files):
    """Every file has one date, as when it comes from an archive."""
    site = next(root.glob(".venv/lib/*/site-packages"))
    for name, text in files.items():
        path = root / name.replace("SITE", str(site))
        if text is None:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        else:
            write(root, {path: text.replace("HOME", str(root.parent))})
            os.utime(path, (10**9, 10**9))


def faulted(host, root):
    return " ".join(
        sorted({Path(path).stem for path, _, code in HOSTS[host](root) if code in CODES})
    )


def pairs():
    """Each story in `check`, and in one host of the plugin. OGPY_HOSTS=all takes every pair."""
    _, *others = HOSTS
    for n, story in enumerate(STORIES):
        for host in HOSTS if os.environ.get("OGPY_HOSTS") == "all" else ("check", others[n % 3]):
            yield story, host


@pytest.mark.parametrize(("story", "host"), list(pairs()))
def test_what_comes_and_goes(root, host, story):
    files, steps = STORIES[story]
    edit(root, files)
    assert faulted(host, root) == ""
    for event, change, expected in steps:
        edit(root, change)
        assert faulted(host, root) == expected, event


@pytest.mark.parametrize("host", ["check", "mypy"])
def test_a_namespace_becomes_a_package(root, host):
    """Then there is one library, and what one part exports the other may hand out."""
    edit(root, NAMESPACE)
    before = faulted(host, root)
    edit(root, {"lib/__init__.py": ""})
    assert (before, faulted(host, root)) == ("a b", "")


def test_a_dependency_changes_and_keeps_its_size_and_date(root):
    files = {"lib/__init__.py": boxed("dep"), "SITE/dep/py.typed": ""}
    for text, expected in ((NO_BOX, ""), (BOX, "__init__")):
        edit(root, {**files, "SITE/dep/__init__.py": text})
        assert faulted("check", root) == expected
        files = {}


def test_a_source_appears_behind_a_stub(root):
    edit(root, {"lib/__init__.py": "", "lib/a.pyi": "def get() -> object: ...\n"})
    assert faulted("check", root) == ""
    leak = "import ogpy\n@ogpy.confined\nclass _K: ...\ndef get() -> object:\n    return _K()\n"
    edit(root, {"lib/a.py": leak})
    assert faulted("check", root) == "a"


def test_the_code_behind_another_plugin_changes(root):
    plugin = """
        from mypy.plugin import Plugin
        from ogpy_test_choice import NAME
        class Other(Plugin):
            def get_type_analyze_hook(self, name):
                if name == "lib.Handle":
                    return lambda context: context.api.named_type(NAME, [])
        def plugin(version):
            return Other
    """
    library = "class Handle: ...\nclass _Step:\n    size = 1\ndef get() -> Handle: ...\n"
    settings = SETTINGS.replace('"ogpy.plugin"', '"tools/other.py"')
    edit(root, {"pyproject.toml": settings, "lib/__init__.py": library, "tools/other.py": plugin})
    for name, expected in (("builtins.int", ""), ("lib._Step", "__init__")):
        edit(root, {"tools/ogpy_test_choice.py": f"NAME = {name!r}\n"})
        assert faulted("check", root) == expected


def test_a_variable_in_the_search_path_changes(root):
    settings = SETTINGS.replace("[tool.ogpy]", 'mypy_path = "$VENDOR"\n    [tool.ogpy]')
    files = {"lib/__init__.py": boxed("dep"), "one/dep.py": NO_BOX, "two/dep.py": BOX}
    edit(root, {**files, "pyproject.toml": settings})
    for folder, status in (("one", 0), ("two", 1)):
        assert ogpy("check", "lib", cwd=root, env={"VENDOR": folder}).returncode == status


def test_mypy_has_moved(root):
    """Its cache holds the paths of its own stubs."""
    page = CART.replace("list[str], This] = []", "io.StringIO, This] = io.StringIO()")
    page = page.replace("count(self._rows)", "iter(self._rows)").replace("-> int", "-> object")
    page = page.replace("from util.count import count", "import io")
    edit(root, {"lib/__init__.py": page})
    assert faulted("check", root) == "__init__"
    (root.parent / "second").mkdir()
    (root.parent / "second/mypy").symlink_to(Path(installed_mypy.__file__).parent)
    for each in Path(installed_mypy.__file__).parent.parent.glob("*__mypyc*"):
        (root.parent / "second" / each.name).symlink_to(each)
    edit(root, {"lib/__init__.py": page + "    VERSION = 2\n"})
    done = ogpy("check", "lib", cwd=root, env={"PYTHONPATH": str(root.parent / "second")})
    assert "leak-" in done.stdout, done.stderr


def test_a_daemon_that_is_not_restarted(root):
    def said(*paths):
        return run("mypy.dmypy", "check", *paths, cwd=root).stdout

    edit(root, STUBS[0])
    run("mypy.dmypy", "start", "--timeout", "60", cwd=root)
    for text, is_leak in ((STUB, True), (None, False), (STUB, True), (None, False)):
        edit(root, {"util/count.pyi": text})
        assert ("leak-widening" in (out := said("lib", "util")), "restart" in out) == (
            is_leak,
            False,
        )
    edit(root, {"util/count.pyi": STUB, "lib/__init__.py": "x = 1\n"})
    assert "`util.count` is no longer in the file" in said("lib")


def test_a_warm_run_needs_no_mypy_whatever_happens_nearby(root):
    edit(root, {"lib/__init__.py": boxed("dep"), "tests/test_it.py": "", "../.git/HEAD": ""})
    ogpy("check", cwd=root)
    edit(root, {"../unrelated": "", "../.git/index": "", "tests/test_it.py": "x = 1\n"})
    done = ogpy("check", cwd=root, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "ogpy.cli" in done.stderr and "mypy.build" not in done.stderr


def test_every_way_of_asking_is_noted(tmp_path):
    def read(path):
        with pytest.raises(FileNotFoundError):
            Path(path).read_bytes()

    ways = [os.path.isfile, os.path.lexists, Path.exists, lambda p: os.access(p, os.R_OK), read]
    paths = [tmp_path / f"missing{n}" for n in range(len(ways))]
    (listed := tmp_path / "listed").mkdir()
    with (asked := Asked()).watching():
        for way, path in zip(ways, paths, strict=True):
            way(path)
        os.listdir(listed)
        os.path.exists(listed / "implied")
    os.path.exists(tmp_path / "later")
    expected = [(str(listed), True, state(listed, True)), *((str(p), False, None) for p in paths)]
    assert sorted(asked.states(left_out=())) == expected


@pytest.mark.parametrize(
    ("room", "flags"), [(0, []), (300, []), (50_000, []), (0, ["--num-workers", "2"])]
)
def test_a_full_disk_is_a_warning(tmp_path, room, flags):
    resource = pytest.importorskip("resource")
    leak = "class _Pool:\n    x = 1\ndef get() -> _Pool: ...\n"
    files = {"lib/__init__.py": leak} | ({} if flags else {"lib/a.py": "# type: ignore\n" + leak})
    done = subprocess.run(
        [sys.executable, "-B", "-m", "ogpy", "check", "--output-format", "concise", *flags],
        cwd=write(tmp_path, files),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.count("internal-type")) == (1, len(files)), done.stderr
    (warning,) = done.stderr.splitlines()
    assert ("the workers failed" if flags else "the cache cannot be written") in warning
    after = ogpy("check", "--output-format", "concise", cwd=tmp_path)
    assert (after.stdout, after.stderr) == (done.stdout, "")


@pytest.mark.parametrize(
    ("command", "blocked"),
    [(["check"], ".ogpy_cache"), (["mypy", "lib.py"], ".mypy_cache/{}.{}/ogpy")],
)
def test_a_cache_folder_that_cannot_be_made_is_a_warning(tmp_path, command, blocked):
    leak = "class _Pool:\n    x = 1\ndef get() -> _Pool:\n    return _Pool()\n"
    write(tmp_path, {"lib.py": leak, blocked.format(*sys.version_info): ""})
    done = ogpy(*command, cwd=tmp_path)
    assert (done.returncode, "internal-type" in done.stdout) == (1, True)
    assert done.stderr.count("ogpy: warning: the cache cannot be written") == 1
