"""What is a library, what lies beside it, what git ignores, and workspaces."""

import json
import subprocess
import sys
import venv

import pytest

from ogpy.project.config import find_config
from ogpy.project.discovery import find_files
from tests.support import check, lint, mypy, ogpy, report, write

LEAK = "class _Cell:\n    x = 1\ndef cell() -> _Cell: ...\n"
NAMED = "[project]\nname = 'Grid.Kit'\n"
MARKED = "from ogpy import confined\n@confined\nclass _Key: ...\n"
PEEK = "from grid_kit import _Key\ndef key() -> object:\n    return _Key()\n"

#: Build files; then the files of libraries, and those beside them. `a/` means `a/__init__.py`.
LAYOUTS = {
    "src": ({"pyproject.toml": NAMED}, "src/grid/ src/more.py", "release.py ops/ docs/conf.py"),
    "flat": (
        {"pyproject.toml": NAMED},
        "grid_kit/ grid_kit/examples/a.py _grid_kit.py other/",
        "release.py misc/a.py examples/ setup.py",
    ),
    "one module": ({"pyproject.toml": NAMED}, "grid_kit.py", "release.py"),
    "a name that fits nothing": ({"pyproject.toml": NAMED}, "a/ b.py", "noxfile.py tools/"),
    "C under src": ({"pyproject.toml": NAMED}, "a/ src/generate.py", "docs/conf.py"),
    "called like a folder of scripts": (
        {"pyproject.toml": "[tool.poetry]\nname = 'tools'\n"},
        "tools/",
        "scripts/a.py",
    ),
    "the project is the package": ({"pyproject.toml": NAMED}, "./ grid_kit.py a.py", "setup.py"),
    "nothing but scripts": ({"pyproject.toml": ""}, "scripts/a.py", "setup.py"),
    "no project": ({}, "docs/ tasks.py b/c.py", "scripts/a.py noxfile.py"),
    "hatch": (
        {"pyproject.toml": "[tool.hatch.build.targets.wheel]\ninclude = ['/py/a/*.py', '*.md']\n"},
        "py/a/ py/a/b/",
        "py/c/ d/",
    ),
    "poetry": (
        {"pyproject.toml": "[tool.poetry]\npackages = [{include = 'a', from = 'lib'}]\n"},
        "lib/a/",
        "b/",
    ),
    "flit": ({"pyproject.toml": "[tool.flit.module]\nname = 'ns.a'\n"}, "ns/a/", "b/"),
    "import names": ({"pyproject.toml": NAMED + "import-names = ['a; private']\n"}, "a.py", "b/"),
    "setuptools": (
        {"pyproject.toml": "[tool.setuptools.packages.find]\ninclude = ['a*']\n"},
        "a/ ab/ a-stubs/__init__.pyi",
        "b/",
    ),
    "a list and a search": (
        {"pyproject.toml": "[tool.setuptools]\npy-modules = ['a']\npackages.find = {}\n"},
        "a.py b/",
        "c.py",
    ),
    "setup.cfg": (
        {"setup.cfg": "[metadata]\nname = a\n[options]\npackages = find:\npackage_dir =\n =lib\n"},
        "lib/a/",
        "b/",
    ),
    "setup.py": ({"setup.py": "setup(packages=['a.b'], py_modules=['c'])\n"}, "a/ c.py", "d/"),
    "computed": ({"setup.py": "setup(packages=find(), py_modules=['c'])\n"}, "a/ c.py", "d.py"),
    "nonsense": (
        {"setup.py": "print 'a'", "setup.cfg": "?", "pyproject.toml": "project = 1\ntool.pdm = 1"},
        "a/ b.py",
        "",
    ),
    "paths": (
        {"pyproject.toml": NAMED + "[tool.ogpy]\npaths = ['.', 'scripts']\n"},
        "grid_kit/ scripts/a.py",
        "examples/a.py",
    ),
    "installed": ({"pyproject.toml": NAMED}, "src/a/ env/lib/site-packages/docs/", ""),
    "workspace": (
        {
            "pyproject.toml": NAMED,
            **{f"{e}/pyproject.toml": "project.name = 'b'" for e in ("x/y", "tools/y", "demo/y")},
        },
        "src/a/ x/y/b/ tools/y/src/b/ src/a/c/ src/a/c/setup.py",
        "x/y/run.py x/y/examples/ demo/y/b/ x/z.py",
    ),
}


def git(root, *arguments):
    subprocess.run(["git", *arguments], cwd=root, check=True, capture_output=True)


@pytest.mark.parametrize("name", LAYOUTS)
def test_what_is_a_library(tmp_path, name):
    build_files, *groups = LAYOUTS[name]
    own, beside = ([e + "__init__.py" * e.endswith("/") for e in each.split()] for each in groups)
    config = find_config(write(tmp_path, dict.fromkeys(own + beside, "") | build_files))
    assert [each for each in own + beside if config.is_client(str(tmp_path / each))] == beside


def test_clients_get_only_the_declared_rules(tmp_path):
    files = {"pyproject.toml": NAMED, "grid_kit/__init__.py": LEAK}
    write(
        tmp_path, {**files, "docs/conf.py": "import sphinx_thing\n" + LEAK, "ci/old.py": "exec 1"}
    )
    own = [("grid_kit/__init__.py", 3, "internal-type")]
    assert check(tmp_path) == own
    assert report(tmp_path)["summary"]["unresolved_imports"] == lint(tmp_path) == []
    assert "beside the library" in ogpy("check", "docs", cwd=tmp_path).stderr
    write(tmp_path, {"grid_kit/__init__.py": MARKED, "ci/old.py": PEEK + LEAK})
    found = check(tmp_path)
    assert {(path, code.partition("-")[0]) for path, _, code in found} <= {
        ("ci/old.py", "owner"),
        ("ci/old.py", "leak"),
    }
    assert found == mypy(tmp_path, "--disable-error-code=empty-body", "grid_kit", "ci") != []


def test_a_warm_run_follows_a_change_to_what_is_shipped(tmp_path):
    write(tmp_path, {"pyproject.toml": "", "m/a.py": "", "m/b.py": LEAK.replace("...", "raise")})
    for shipped, expected in [("a", []), ("b", [("m/b.py", 3, "internal-type")]), ("a", [])]:
        write(tmp_path, {"m/setup.cfg": f"[options]\npy_modules = {shipped}\n"})
        for _ in range(2):
            assert check(tmp_path, "m/a.py", "m/b.py", "--cache-dir=.c") == expected
        assert mypy(tmp_path, "m") == expected


@pytest.mark.parametrize("has_git", [True, False])
def test_ignored_files_are_left_out(tmp_path, has_git):
    kept = ["lib/__init__.py", "new/kept_gen.py", "new/b.py"]
    left = ["a_gen.py", "new/local.py", "new/deep/scratch/a.py", "scratch/a.py"]
    ignores = {
        ".gitignore": b"\xef\xbb\xbflib/\r\nscratch/\r\n*_gen.py\r\n\\\r\n",
        "new/.gitignore": "/local.py\n!kept_gen.py\n",
    }
    write(tmp_path, {**dict.fromkeys(kept + left, ""), **ignores})
    write(tmp_path, {"pyproject.toml": "project.name = 'lib'"})
    if has_git:
        git(tmp_path, "init")
        git(tmp_path, "add", "--force", "lib/__init__.py")

    def found(path):
        return sorted(find_files([str(tmp_path / path)], find_config(tmp_path)))

    assert found(".") == sorted(str(tmp_path / each) for each in kept)
    assert found("scratch") == found("scratch/a.py") == [str(tmp_path / "scratch/a.py")]
    if has_git:
        git(tmp_path, "add", "--force", "scratch")
        assert str(tmp_path / "scratch/a.py") in found(".")


def test_a_project_in_an_ignored_folder_is_checked(tmp_path):
    git(write(tmp_path, {".gitignore": "*\n", "a/b/pyproject.toml": "", "a/b/c.py": ""}), "init")
    root = tmp_path / "a/b"
    assert find_files([str(root)], find_config(root)) == [str(root / "c.py")]


def test_members_of_a_workspace_keep_their_settings_and_see_each_other(tmp_path):
    box = "import typing as t\nT = t.TypeVar('T')\nclass Box(t.Generic[T]):\n    item: T\n"
    boxed = "import one\nclass _Cell:\n    x = 1\ndef cell() -> one.Box[_Cell]: ...\n"
    files = {
        "pyproject.toml": "[tool.uv.workspace]\nmembers = ['parts/*']\n",
        "parts/one/pyproject.toml": "project.name = 'one'\n",
        "parts/one/src/one/__init__.py": box + LEAK + "class Sub(_Cell): ...\n",
        "parts/two/pyproject.toml": "project.name = 'two'\ntool.ogpy.strict = true\n",
        "parts/two/two/__init__.py": boxed + "class Sub(_Cell): ...\n",
        "parts/two/release.py": LEAK,
    }
    assert check(write(tmp_path, files)) == [
        ("parts/one/src/one/__init__.py", 7, "internal-type"),
        ("parts/two/two/__init__.py", 4, "internal-type"),
        ("parts/two/two/__init__.py", 5, "internal-base"),
    ]
    assert check(tmp_path, "--write-baseline") == check(tmp_path) == []
    baselines = (tmp_path / each / "ogpy-baseline.json" for each in (".", "parts/two"))
    assert [len(json.loads(each.read_text())["findings"]) for each in baselines] == [1, 2]
    assert report(tmp_path)["summary"]["baselined"] == 3


@pytest.mark.parametrize("target", ["real", "real/grid"])
def test_a_path_through_a_link_is_shown_from_the_repository(tmp_path, target):
    root = write(tmp_path / "real", {"grid/__init__.py": LEAK, ".git/HEAD": ""})
    (tmp_path / "link").symlink_to(target)
    done = ogpy("check", "--output-format", "github", tmp_path / "link", cwd=root / "grid")
    assert done.stdout.startswith("::error file=grid/__init__.py,")


@pytest.mark.skipif(sys.platform == "win32", reason="the colon stands in for a drive letter")
def test_an_environment_behind_a_colon_as_seen_from_a_subfolder(tmp_path):
    venv.create(tmp_path / "drive/env")
    (tmp_path / "drive").rename(tmp_path / "D:")
    site = next(tmp_path.glob("D:/env/lib/*/site-packages"))
    write(site, {"old/py.typed": "", "old/__init__.py": "", "old/part.py": "exec 'x'\n"})
    settings = "[tool.ogpy]\n[tool.mypy]\npython_executable = '../env/bin/python'\n"
    files = {"pyproject.toml": settings, "grid/__init__.py": "import old.part\n" + LEAK}
    root = write(tmp_path / "D:/project", files)
    done = ogpy("check", "--output-format", "concise", cwd=root / "grid")
    assert (done.returncode, done.stdout.partition(":")[0]) == (1, "__init__.py")
    assert "`old.part` is imported but does not parse" in done.stderr
