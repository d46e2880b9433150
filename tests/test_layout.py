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
TOOL = "[tool.{}]\n{}\n".format

#: Build files; then the files of libraries, and those beside them. `a/` means `a/__init__.py`.
LAYOUTS = {
    "src": ({"pyproject.toml": NAMED}, "src/grid/ src/docs/ release.py ops/", "docs/conf.py"),
    "flat": (
        {"pyproject.toml": NAMED},
        "grid_kit/ grid_kit/examples/a.py _grid_kit.py other/ misc/a.py",
        "examples/ setup.py",
    ),
    "a name that fits nothing": ({"pyproject.toml": NAMED}, "a/ b.py", "noxfile.py tools/"),
    "called like a folder of scripts": (
        {"pyproject.toml": TOOL("poetry", "name = 'Tools'")},
        "tools/",
        "scripts/a.py",
    ),
    "in a namespace of such a name": (
        {"pyproject.toml": "project.name = 'tools-csv'"},
        "tools/csv/",
        "tools/release.py",
    ),
    "the project is the package": ({"pyproject.toml": NAMED}, "./ a.py tools/", "setup.py"),
    "nothing but scripts": ({"pyproject.toml": ""}, "scripts/a.py", "setup.py"),
    "no project": ({}, "docs/ tasks.py b/c.py", "scripts/a.py noxfile.py"),
    "an entry point": (
        {"pyproject.toml": NAMED + "scripts = {docs = 'tools.cli:main', b = 'manage:main'}"},
        "a/ tools/ tools/cli.py manage.py",
        "docs/conf.py",
    ),
    "an unknown back end": (
        {"pyproject.toml": NAMED + "[build-system]\nbuild-backend = 'other.api'"},
        "a/ deep/down/b.py tools/",
        "scripts/a.py",
    ),
    "other tools' lists": (
        {"pyproject.toml": TOOL("hatch.build.targets.sdist", "include = ['docs']")},
        "a/",
        "docs/",
    ),
    "hatch": (
        {"pyproject.toml": TOOL("hatch.build.targets.wheel", "include = ['/bin/a/*.py', '*.md']")},
        "bin/a/ bin/a/b/ d/",
        "bin/c/ docs/",
    ),
    "hatch.toml": (
        {"hatch.toml": "build.force-include = {'tools/b' = 'docs'}", "pyproject.toml": NAMED},
        "a/ tools/b/",
        "tools/release.py docs/conf.py",
    ),
    "poetry": (
        {
            "pyproject.toml": TOOL(
                "poetry",
                "packages = [{include = 'a', from = 'bin'}, {include = 'ci', format = 'sdist'}]\n"
                "include = ['docs', {path = 'tools/**/*.py', format = ['wheel']}]",
            )
        },
        "bin/a/ b/ tools/",
        "ci/ docs/",
    ),
    "flit": ({"pyproject.toml": TOOL("flit.module", "name = 'demo.a'")}, "demo/a/ b/", "docs/"),
    "pdm": ({"pyproject.toml": TOOL("pdm.build", "includes = ['tasks.py']")}, "a/ tasks.py", "ci/"),
    "maturin": (
        {"pyproject.toml": TOOL("maturin", "module-name = 'bench._native'")},
        "a/ bench/",
        "ci/",
    ),
    "scikit-build": (
        {"pyproject.toml": TOOL("scikit-build.wheel.packages", "docs = 'tools/b'")},
        "python/a/ tools/b/",
        "docs/conf.py",
    ),
    "import names": (
        {"pyproject.toml": NAMED + "import-names = ['ci ; private']"},
        "ci/ b/",
        "doc/",
    ),
    "setuptools": (
        {"pyproject.toml": TOOL("setuptools.packages.find", "include = ['to*', '*ples']")},
        "a/ tools/ samples/",
        "docs/",
    ),
    "a search": (
        {"pyproject.toml": TOOL("setuptools.packages.find", "exclude = ['doc*']")},
        "a/ tools/",
        "docs/ scripts/a.py",
    ),
    "a search elsewhere": (
        {"setup.cfg": "[options]\npackages = find:\npackage_dir =\n =bin\n"},
        "bin/a/ b/",
        "tools/",
    ),
    "setup.cfg": ({"setup.cfg": "[options]\npackages = find:\n"}, "a/ tools/", "ci/a.py"),
    "setup.py": (
        {"setup.py": "setup(packages=['tools.b'], py_modules=['tasks'])\n"},
        "tools/ tools/b/ tasks.py d/",
        "docs/",
    ),
    "a search in setup.py": (
        {"setup.py": "OUT = ['docs']\nsetup(packages=find_packages(exclude=OUT) + ['x'])\n"},
        "a/ tools/",
        "docs/ scripts/a.py",
    ),
    "a search of src in setup.py": (
        {"setup.py": "setup(packages=find_packages('src'), package_dir={'': 'src'})\n"},
        "src/a/",
        "tools/",
    ),
    "computed": (
        {
            "setup.py": "A = B\nB = A + ['tasks']\nB.append('manage')\nmore = {'packages': ['x']}\n"
            "setup(py_modules=A, package_dir={'x': os.path.join(HERE, 'tools', 'x')}, **more)\n"
        },
        "a/ tasks.py manage.py tools/x/",
        "tools/release.py noxfile.py docs/",
    ),
    "unreadable arguments": ({"setup.py": "setup(**load())\n"}, "a/ tools/", "ci/a.py"),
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
    "installed": ({"pyproject.toml": NAMED}, "src/a/ ci/lib/site-packages/docs/", ""),
    "workspace": (
        {
            "pyproject.toml": NAMED,
            **{f"{e}/pyproject.toml": "project.name = 'b'" for e in ("x/y", "tools/y", "demo/y")},
        },
        "src/a/ x/y/b/ tools/y/src/b/ src/a/c/ src/a/c/setup.py x/y/run.py x/z.py",
        "x/y/noxfile.py x/y/examples/ demo/y/b/",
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


def test_the_summary_names_the_libraries(tmp_path):
    paths = [
        "src/a/__init__.py",
        "src/_a.py",
        "ns/b/__init__.py",
        "c.py",
        "docs/d.py",
        "tests/e.py",
    ]
    write(tmp_path, {"pyproject.toml": NAMED, **dict.fromkeys(paths, "")})
    assert report(tmp_path)["summary"]["libraries"] == ["a", "c", "ns.b"]
    said = ogpy("check", cwd=tmp_path).stdout
    assert said == "No findings in 6 files. Libraries checked: a, c, ns.b.\n"


def test_a_template_is_pointed_to_exclude(tmp_path):
    write(tmp_path, {"a.py": "", "template/{{name}}/b.py": "{% if x %}\n"})
    for command in ("check", "lint"):
        done = ogpy(command, cwd=tmp_path)
        assert done.returncode == 2 and "add it to `exclude`" in done.stdout
    assert check(write(tmp_path, {"pyproject.toml": "tool.ogpy.exclude = ['template']"})) == []


@pytest.mark.parametrize(
    ("name", "text"),
    [("setup.cfg", "[options]\npy_modules = {}\n"), ("hatch.toml", "build.include = ['{}.py']")],
)
def test_a_warm_run_follows_a_change_to_what_is_shipped(tmp_path, name, text):
    files = {"m/pyproject.toml": "", "m/a.py": "", "m/tasks.py": LEAK.replace("...", "raise")}
    write(tmp_path, {"pyproject.toml": "", **files})
    for shipped, expected in [("a", []), ("tasks", [("m/tasks.py", 3, "internal-type")])]:
        write(tmp_path, {f"m/{name}": text.format(shipped)})
        for _ in range(2):
            assert check(tmp_path, "m/a.py", "m/tasks.py", "--cache-dir=.c") == expected
        assert mypy(tmp_path, "m") == expected


@pytest.mark.parametrize(("home", "key"), [("", "import-names"), ("member/", "import-namespaces")])
def test_a_private_import_name_is_internal_in_warm_runs_too(tmp_path, home, key):
    api = "from grid.core.cell import Cell\ndef cell() -> Cell: raise\n"
    files = {"__init__.py": "", "core/cell.py": "class Cell:\n    x = 1\n", "api.py": api}
    write(tmp_path, {"pyproject.toml": "", **{f"{home}grid/{k}": v for k, v in files.items()}})
    leak = [(f"{home}grid/api.py", 2, "internal-type")]
    for mark, expected in [("", []), (" ;private", leak), ("", [])]:
        write(tmp_path, {f"{home}pyproject.toml": f"{NAMED}{key} = ['grid.core{mark}']"})
        assert check(tmp_path) == mypy(tmp_path, f"{home}grid") == expected


def test_a_private_name_does_not_hide_a_public_one_inside_it(tmp_path):
    names = "import-names = ['ns.a', 'ns.a.b; private']\nimport-namespaces = ['ns; private']\n"
    write(tmp_path, {"pyproject.toml": NAMED + names + "[tool.ogpy]\ninternal = ['c']"})
    assert find_config(tmp_path).internal == ("c", "ns.a.b")


def test_only_what_is_shipped_is_taken_from_a_folder_of_output(tmp_path):
    kept = ["build/gen/a.py", "build/version.py", "grid.py"]
    table = TOOL("hatch.build.force-include", "'build/gen' = 'gen'\n'build/version.py' = 'v.py'")
    left = ["build/lib/grid.py", "build/b.py"]
    write(tmp_path, {"pyproject.toml": table, **dict.fromkeys(kept + left, "")})
    found = find_files([str(tmp_path)], find_config(tmp_path))
    assert sorted(found) == [str(tmp_path / each) for each in kept]


def test_a_repository_inside_another_has_its_own_rules(tmp_path):
    kept, left = ["a_gen.py", "inner/local_b.py", "inner/scratch/tracked.py"], ["inner/c_gen.py"]
    ignores = {".gitignore": "local_*\n", "inner/.gitignore": "scratch/\n*_gen.py\n"}
    write(tmp_path, {**dict.fromkeys([*kept, *left, "inner/scratch/d.py"], ""), **ignores})
    git(tmp_path, "init")
    git(tmp_path / "inner", "init")
    git(tmp_path / "inner", "add", "--force", "scratch/tracked.py")
    found = find_files([str(tmp_path)], find_config(tmp_path))
    assert sorted(found) == [str(tmp_path / each) for each in kept]


@pytest.mark.parametrize("command", ["check", "lint"])
def test_it_is_said_if_git_refuses(tmp_path, command):
    git(write(tmp_path, {"a.py": ""}), "init")
    assert ogpy(command, cwd=tmp_path).stderr == ""
    write(tmp_path, {".git/index": "damaged"})
    done = ogpy(command, cwd=tmp_path)
    assert done.returncode == 0 and "git refuses: " in done.stderr and "index" in done.stderr


def test_a_missing_git_is_said_only_if_something_is_skipped(tmp_path, monkeypatch):
    git(write(tmp_path, {"a.py": "", "b.py": ""}), "init")
    monkeypatch.setenv("PATH", str(tmp_path))
    for ignored, expected in [("c.py", False), ("b.py", True)]:
        said = []
        find_files(
            [str(write(tmp_path, {".gitignore": ignored}))], find_config(tmp_path), said.append
        )
        assert any("git cannot be run" in each for each in said) is expected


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
    assert find_files([str(root)], find_config(root), pytest.fail) == [str(root / "c.py")]


def test_members_of_a_workspace_keep_their_settings_and_see_each_other(tmp_path):
    box = "import typing as t\nT = t.TypeVar('T')\nclass Box(t.Generic[T]):\n    item: T\n"
    boxed = "import one\nclass _Cell:\n    x = 1\ndef cell() -> one.Box[_Cell]: ...\n"
    files = {
        "pyproject.toml": "[tool.uv.workspace]\nmembers = ['parts/*']\n",
        "parts/one/pyproject.toml": "project.name = 'one'\n",
        "parts/one/src/one/__init__.py": box + LEAK + "class Sub(_Cell): ...\n",
        "parts/two/pyproject.toml": "project.name = 'two'\ntool.ogpy.strict = true\n",
        "parts/two/two/__init__.py": boxed + "class Sub(_Cell): ...\n",
        "parts/two/scripts/release.py": LEAK,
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
