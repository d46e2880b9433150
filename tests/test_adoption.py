"""From nothing to a guarded repository: `init`, pre-commit, and the files in `plugin/`."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
import yaml

from ogpy.adoption import setup as adoption
from ogpy.project import interpreter
from tests.support import ROOT, check, mypy_errors, ogpy, run, write
from tests.test_qualifiers import NUMBERS

LEAK = "class _Pool:\n    x = 1\ndef get() -> _Pool:\n    return _Pool()\n"
BIN = sysconfig.get_path("scripts")


def shell(command, cwd, **env):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GIT_", "VIRTUAL_ENV"))}
    environment |= {
        f"GIT_{who}_{what}": "a" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")
    }
    environment |= {"PRE_COMMIT_HOME": str(cwd.parent / "pre-commit"), **env}
    environment.setdefault("OWN_PATH", BIN + os.pathsep + os.environ["PATH"])
    environment["PATH"] = environment["OWN_PATH"]
    done = subprocess.run(
        ["bash", "-ec", command], cwd=cwd, env=environment, capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def test_the_first_five_minutes(tmp_path):
    """Runs the commands of the manual's first page."""
    taken = "class Taken: ...\n" + LEAK.replace("Pool", "Taken")
    files = {"pyproject.toml": "# Mine.\n[project]\nname = 'shop'\n", "src/shop/__init__.py": LEAK}
    root = write(tmp_path / "shop", {**files, "src/shop/old.py": taken})
    assert shell("git init -q", root)[0] == 0
    page = (ROOT / "docs/start.md").read_text(encoding="utf-8")
    (entry,) = re.findall(r"```yaml\n(.*?)```", page, re.S)
    write(root, {".pre-commit-config.yaml": entry})
    commands = re.findall(r"^\$ (.*)", page, re.M)
    results = [shell(each, root) for each in commands]
    assert [status for status, _ in results] == [0, 1, 1, 0, 0, 0, 0], results
    assert entry in results[0][1]
    assert (root / "pyproject.toml").read_text().startswith(files["pyproject.toml"])
    assert mypy_errors(run("mypy", "-O", "json", "src", cwd=root)) == []
    write(root, {"src/shop/new.py": LEAK})
    status, said = shell("git add -A; git commit -m Leak", root)
    assert status == 1
    assert "src/shop/new.py:3" in said
    assert "old.py" not in said


def test_the_hooks_that_pre_commit_installs(tmp_path):
    hooks = tmp_path / "hooks"
    for name in ("ogpy", "stubs", "plugin", "docs/rules"):
        shutil.copytree(ROOT / name, hooks / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".pre-commit-hooks.yaml"):
        shutil.copy(ROOT / name, hooks)
    revision = shell("git init -q; git add -A; git commit -qm Hooks; git rev-parse HEAD", hooks)[1]
    repo = {
        "repo": str(hooks),
        "rev": revision.strip(),
        "hooks": [{"id": "ogpy"}, {"id": "ogpy-lint"}],
    }
    use = "import dep, ogpy\n@ogpy.confined\nclass _K: ...\ndep.show(_K())\n"
    root = write(
        tmp_path / "project",
        {
            ".pre-commit-config.yaml": yaml.dump({"repos": [repo]}),
            "lib.py": use,
            ".gitignore": ".venv",
            "mypy.ini": "[mypy]\nplugins = ogpy.plugin, dep.plugin\n",
        },
    )
    command = f"git init -q; git add -A; {sys.executable} -m pre_commit run"
    # No environment is active, as in a commit from an editor.
    path = os.pathsep.join(
        p for p in os.environ["PATH"].split(os.pathsep) if not os.path.exists(f"{p}/../pyvenv.cfg")
    )
    status, said = shell(command, root, OWN_PATH=path)
    assert status == 1
    assert "found no interpreter" in said
    assert "`dep.plugin` cannot be imported" in said
    assert "not checked: dep" in said
    venv.create(root / ".venv")
    write(next(root.glob(".venv/lib/*/site-packages")), {"dep.py": "def show(x):\n    print(x)\n"})
    write(root, {"mypy.ini": "[mypy]\nplugins = dep.plugin\n"})
    status, said = shell(command, root, OWN_PATH=path)
    assert (status, "`dep.plugin` cannot be imported" in said) == (0, True)
    assert shell(f"{command} --hook-stage post-commit", root, OWN_PATH=path) == (0, "")
    write(root, {"lib.py": use + "def get() -> _K: ...\n"})
    status, said = shell(command, root, OWN_PATH=path)
    assert (status, said.count("error[leak-interface]")) == (1, 2)
    repo["hooks"] = [{"id": "ogpy-prove"}]
    write(root, {".pre-commit-config.yaml": yaml.dump({"repos": [repo]}), "lib.py": NUMBERS})
    status, said = shell(command, root, OWN_PATH=path)
    assert (status, "`_difference` is refuted" in said) == (1, True)


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        (
            "mypy.ini",
            "# Why.\r\n[mypy]\r\nstrict = True\r\n",
            "# Why.\r\n[mypy]\r\nplugins = ogpy.plugin\r\nstrict = True\r\n",
        ),
        (
            "setup.cfg",
            "[a]\nplugins = x\n[mypy]\nplugins =\n  other\n",
            "[a]\nplugins = x\n[mypy]\nplugins = ogpy.plugin,\n  other\n",
        ),
        (
            "pyproject.toml",
            '\ufeff[tool.mypy]\nplugins = ["other"]  # Why.\n[tool.ogpy]\n',
            '\ufeff[tool.mypy]\nplugins = ["other", "ogpy.plugin"]  # Why.\n[tool.ogpy]\n',
        ),
    ],
)
def test_init_keeps_what_is_there(tmp_path, name, before, after):
    write(tmp_path, {name: before.encode()})
    assert ogpy("init", cwd=tmp_path).returncode == 0
    assert "set up already" in ogpy("init", cwd=tmp_path).stdout
    assert (tmp_path / name).read_bytes().decode() == after
    assert "[tool.ogpy]" in (tmp_path / "pyproject.toml").read_text(encoding="utf-8")


PLUGINS = 'plugins = ["ogpy.plugin"]\n'


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        (
            "pyproject.toml",
            "[tool.mypy]\na = 1\n\n# About b.\n[b]\nc = 1",
            f"[tool.mypy]\na = 1\n{PLUGINS}\n# About b.\n[b]\nc = 1\n\n[tool.ogpy]\n",
        ),
        (
            "pyproject.toml",
            "tool.mypy.a = 1\n",
            f"tool.mypy.a = 1\ntool.mypy.{PLUGINS}\n[tool.ogpy]\n",
        ),
        ("mypy.ini", " [mypy]\n  a = 1\n", " [mypy]\n  plugins = ogpy.plugin\n  a = 1\n"),
        (
            "mypy.ini",
            "[DEFAULT]\nplugins = a\n",
            "[DEFAULT]\nplugins = a\n\n[mypy]\nplugins = ogpy.plugin, a\n",
        ),
        ("mypy.ini", "[mypy]\nplugins = ogpy.plugin:plugin\n", None),
        ("setup.cfg", "# No [mypy] here.\n[metadata]\nauthor = \udce9\n", None),
    ],
)
def test_init_changes_nothing_else(tmp_path, name, before, after):
    write(tmp_path, {name: before.encode(errors="surrogateescape")})
    assert adoption.plan(tmp_path, None).texts.get(tmp_path / name) == after


@pytest.mark.parametrize(
    ("name", "text", "checker"),
    [
        ("pyproject.toml", "[tool.ty.rules]\n", "ty"),
        ("pyproject.toml", "[dependency-groups]\ndev = ['basedpyright>=1']\n", "basedpyright"),
        ("pyrightconfig.json", "{}", "pyright"),
        ("requirements-dev.txt", "pyrefly==1\n", "pyrefly"),
        (".github/workflows/ci.yml", "steps:\n  - run: uv run ty check\n", "ty"),
        ("pyproject.toml", "[tool.pyright]\n[tool.mypy]\n", None),
        ("pyproject.toml", "# 'pyright'\nproject.dependencies = ['typer', 'ty-x']\n", None),
    ],
)
def test_init_brings_no_mypy_to_another_checker(tmp_path, name, text, checker):
    found = adoption.plan(write(tmp_path, {name: text}), None)
    (written,) = found.texts.values()
    assert (found.other_checker, "ogpy.plugin" in written) == (checker, checker is None)
    assert "[tool.ogpy]" in written


def test_init_warns_of_a_mypy_hook_that_will_lack_the_plugin(tmp_path):
    assert adoption.plan(tmp_path, None).warnings == []
    write(tmp_path, {".pre-commit-config.yaml": "repos:\n  - repo: ../mirrors-mypy\n"})
    assert "additional_dependencies" in adoption.plan(tmp_path, None).warnings[0]


def test_init_hides_no_configuration_further_up(tmp_path):
    top = "\ufeff[tool.ogpy]\n[tool.mypy]\n"
    write(tmp_path, {"pyproject.toml": top, "part/pyproject.toml": "", "src/a.py": ""})
    found = adoption.plan(tmp_path / "part", None)
    assert found.texts == {tmp_path / "pyproject.toml": top + PLUGINS}
    assert "byte-order mark" in found.warnings[0]
    with pytest.raises(adoption.CheckError, match="inside a project"):
        adoption.plan(tmp_path / "src", None)


@pytest.mark.parametrize(
    ("settings", "module", "said"),
    [
        ("tool = 1", None, "`tool` must be a table"),
        ("tool.mypy.plugins = 1", None, "`plugins` a list"),
        ("", "typing", "not the project's"),
        ("", "", "not a module name"),
        ("", "lib.stub", "exists"),
        ("tool.ogpy.markers = 'lib._a'", "lib._b", "in `lib._a` already"),
    ],
)
def test_init_says_what_is_wrong(tmp_path, settings, module, said):
    write(tmp_path, {"pyproject.toml": settings, "lib/__init__.py": "", "lib/stub.pyi": ""})
    with pytest.raises(adoption.CheckError, match=said):
        adoption.plan(tmp_path, module)


def test_vendoring_follows_paths_and_keeps_a_reformatted_copy(tmp_path):
    settings = "[tool.ogpy]\npaths = ['code/lib']\nmarkers = 'lib._o'\n"
    write(tmp_path, {"pyproject.toml": settings, "code/lib/__init__.py": ""})
    copy = tmp_path / "code/lib/_o.py"
    copy.write_text(adoption.plan(tmp_path, "lib._o").texts[copy] + "# Mine.\n")
    assert copy not in adoption.plan(tmp_path, "lib._o").texts


def test_vendored_markers_need_no_dependency(tmp_path):
    text = """
        from typing import Generic, TypeVar
        from lib._owners import Owner, Package
        T = TypeVar("T")
        class Stack(Generic[T, Owner]): ...
        public = Stack[int]()
        mine = Stack[int, Package]()
    """
    write(tmp_path, {"src/lib/__init__.py": text})
    assert ogpy("init", "--vendor", "lib._owners", cwd=tmp_path).returncode == 0
    assert ogpy("infer", "--apply", cwd=tmp_path).stderr.startswith("Confined 0 more of 1 class")
    use = "import lib, typing; typing.Dict[str, int]"
    subprocess.run([sys.executable, "-S", "-c", use], cwd=tmp_path / "src", check=True)
    expected = [("src/lib/__init__.py", 6, "leak-interface")]
    assert check(tmp_path) == check(tmp_path, command="lint") == expected
    assert mypy_errors(run("mypy", "--strict", "-O", "json", "src", cwd=tmp_path)) == expected


@pytest.mark.parametrize(
    ("module", "said"),
    [("lib.mine", "exists"), ("no.where", "no package"), ("a-b", "not a module")],
)
def test_init_refuses_and_writes_nothing(tmp_path, module, said):
    done = ogpy("init", "--vendor", module, cwd=write(tmp_path, {"lib/mine.py": "x = 1\n"}))
    assert done.returncode == 2
    assert said in done.stderr
    assert [each.name for each in tmp_path.rglob("*")] == ["lib", "mine.py"]


@pytest.mark.parametrize("name", ["mypy.ini", "pyproject-mypy.toml"])
def test_the_ready_mypy_configuration(tmp_path, name):
    write(tmp_path, {"lib.py": LEAK})
    done = run(
        "mypy", "--config-file", ROOT / "plugin" / name, "-O", "json", "lib.py", cwd=tmp_path
    )
    assert mypy_errors(done) == [("lib.py", 3, "internal-type")]


def test_the_action_is_valid():
    schema = "--builtin-schema", "vendor.github-actions"
    done = run("check_jsonschema", *schema, "plugin/action/action.yml", cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr


def test_finding_the_interpreter(tmp_path, monkeypatch):
    for name in (".venv", "repo/.venv", "active", "py_env-python3"):
        write(tmp_path / name, {"bin/python": "", "pyvenv.cfg": ""})
        (tmp_path / name / "bin/python").chmod(0o755)
    root = write(tmp_path, {"repo/.git": "", "repo/part/a.py": ""}) / "repo/part"
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert interpreter.find(root) == str(tmp_path / "repo/.venv/bin/python")
    assert interpreter.named("~/active") == str(tmp_path / "active/bin/python")
    # As pre-commit leaves things for a hook.
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "py_env-python3"))
    monkeypatch.setenv("PRE_COMMIT", "1")
    monkeypatch.setenv("VIRTUAL_ENV", sys.prefix)
    monkeypatch.setenv("PATH", f"{sys.prefix}/bin{os.pathsep}{tmp_path}/active/bin/")
    assert interpreter.find(root) == str(tmp_path / "active/bin/python")


@pytest.mark.parametrize("extras", ["", "[prove]"])
def test_the_action_can_install_the_prover(tmp_path, extras):
    action = ROOT / "plugin/action"
    install = yaml.safe_load((action / "action.yml").read_text())["runs"]["steps"][0]
    assert "inputs.prove == 'true' && '[prove]'" in install["env"]["EXTRAS"]
    pip = write(tmp_path, {"ogpy/bin/pip": '#!/bin/sh\necho "$(pwd -P)" "$@"\n'}) / "ogpy/bin/pip"
    pip.chmod(0o755)
    given = {"GITHUB_ACTION_PATH": str(action), "EXTRAS": extras, "PYTHON": "true"}
    said = shell(install["run"], tmp_path, RUNNER_TEMP=str(tmp_path), **given)
    assert said == (0, f"{ROOT.resolve()} install --quiet .{extras}\n")


def test_the_action_checks(tmp_path):
    """Its first step installs this repository, as the hooks above are; this runs its second."""
    action = ROOT / "plugin/action"
    install, step = yaml.safe_load((action / "action.yml").read_text())["runs"]["steps"]
    (installed,) = re.findall(r"\$GITHUB_ACTION_PATH/([^\"]*)", install["run"])
    assert (action / installed).resolve() == ROOT.resolve()
    (tmp_path / "ogpy").symlink_to(os.path.dirname(BIN))
    root = write(tmp_path / "project", {"lib.py": LEAK + "class Sub(_Pool): ...\n"})
    inputs = {"ARGUMENTS": "--ignore internal-type\n--strict\n", "PYTHON": sys.executable}
    inputs["AGAINST"] = ""
    assert step["env"].keys() == inputs.keys()
    status, said = shell(step["run"], root, RUNNER_TEMP=str(tmp_path), **inputs)
    assert status == 1
    assert said.startswith("::error file=lib.py,line=5,")


@pytest.mark.parametrize("folder", [".venv", "on-path"])
def test_the_action_finds_the_dependencies(tmp_path, folder):
    """After `uv sync` they are in `.venv`; after `pip install`, with the `python` on PATH."""
    action = yaml.safe_load((ROOT / "plugin/action/action.yml").read_text())
    step = action["runs"]["steps"][-1]
    (tmp_path / "ogpy").symlink_to(os.path.dirname(BIN))
    use = "import crate\nclass _Pool:\n    x = 1\ndef get() -> crate.Crate[_Pool]: ...\n"
    root = write(tmp_path / "project", {"lib.py": use})
    venv.create(root / folder)
    crate = "import typing as t\nT = t.TypeVar('T')\nclass Crate(t.Generic[T]):\n    item: T\n"
    site = next((root / folder).glob("lib/*/site-packages"))
    write(site, {"crate/__init__.py": crate, "crate/py.typed": ""})
    inputs = {name: action["inputs"][name.lower()]["default"] for name in step["env"]}
    path = os.pathsep.join([str(root / "on-path/bin"), BIN, os.environ["PATH"]])
    status, said = shell(step["run"], root, RUNNER_TEMP=str(tmp_path), OWN_PATH=path, **inputs)
    assert (status, said.split(",")[0]) == (1, "::error file=lib.py")


def test_the_action_fetches_the_base_of_a_pull_request(tmp_path):
    step = yaml.safe_load((ROOT / "plugin/action/action.yml").read_text())["runs"]["steps"][-1]
    (tmp_path / "ogpy").symlink_to(os.path.dirname(BIN))
    origin = write(tmp_path / "origin", {"old.py": LEAK})
    base = shell("git init -q; git add .; git commit -qm Old; git rev-parse HEAD", origin)[1]
    clone = f"git clone -q --depth=1 {origin.as_uri()} ../job"
    assert shell(f"cp old.py new.py; git add .; git commit -qm New; {clone}", origin)[0] == 0
    inputs = {"AGAINST": base.strip(), "ARGUMENTS": "", "PYTHON": ""}
    status, said = shell(step["run"], tmp_path / "job", RUNNER_TEMP=str(tmp_path), **inputs)
    assert (status, re.findall(r"::error file=(\w+)", said)) == (1, ["new"])


def test_a_frozendict_is_a_copy_with_the_same_elements(tmp_path):
    library = """
        from typing import Annotated
        from ogpy import This, confined

        @confined
        class _Key: ...

        class Table:
            def __init__(self) -> None:
                self._counts: Annotated[dict[str, int], This] = {}
                self._keys: dict[str, _Key] = {}
            def counts(self) -> object:
                return frozendict(self._counts)
            def keys(self) -> object:
                return frozendict(self._keys)
            def live(self) -> object:
                return frozendict(counts=self._counts)
    """
    write(tmp_path, {"lib/__init__.py": library})
    found = check(tmp_path, "--python-version", "3.15")
    assert found == [("lib/__init__.py", line, "leak-widening") for line in (14, 16)]
