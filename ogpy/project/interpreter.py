"""Finds the environment that has a project's dependencies."""

from __future__ import annotations

import contextlib
import json
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from ogpy.model.findings import CheckError

_EXECUTABLES = ("bin/python", "Scripts/python.exe", "python.exe")


def named(given: str) -> str:
    """The interpreter for `--python`: a command, a path to one, or an environment's folder."""
    import shutil

    path = os.path.expanduser(given)  # No shell expands the arguments of a hook.
    found = _inside(path) or shutil.which(path)
    if found is None:
        raise CheckError(f"--python: no interpreter at {given}")
    return os.path.abspath(found)


def is_hook(root: Path) -> bool:
    """Whether pre-commit, or prek, is running ogpy in an environment that is not the project's."""
    return os.environ.get("PRE_COMMIT") == "1" and not _has_project(root)


def find(root: Path) -> str | None:
    active = [os.environ.get("VIRTUAL_ENV", "")]
    local = [str(each / ".venv") for each in _upwards(root)]
    if is_hook(root):
        # The runner overwrites VIRTUAL_ENV, but the environment that was active is still on PATH.
        on_path = (str(Path(each).parent) for each in os.get_exec_path() if os.path.isabs(each))
        before = [each for each in on_path if os.path.isfile(os.path.join(each, "pyvenv.cfg"))]
        folders = [*before, *active, *local, os.environ.get("CONDA_PREFIX", "")]
        return _first(each for each in folders if not _is_own(each))
    if _is_own(active[0]) and _first(each for each in local if not _is_own(each)) and _is_bare():
        return _first(local)
    return _first([*active, *local])


def _first(folders: Iterable[str]) -> str | None:
    return next(filter(None, (_inside(each) for each in folders if each)), None)


def _is_own(folder: str) -> bool:
    return bool(folder) and os.path.realpath(folder) == os.path.realpath(sys.prefix)


def _has_project(root: Path) -> bool:
    """Whether the environment that runs ogpy is the project's `.venv`, or has it installed."""
    folders = [each.resolve() for each in _upwards(root)]
    if any(_is_own(str(each / ".venv")) for each in folders):
        return True
    addresses = {each.as_uri() for each in (root.resolve(), *folders)}
    sites = (Path(each) for each in sys.path if each.startswith(sys.prefix))
    for record in (each for site in sites for each in site.glob("*.dist-info/direct_url.json")):
        with contextlib.suppress(OSError, ValueError):  # Then it tells nothing.
            if json.loads(record.read_bytes()).get("url", "").rstrip("/") in addresses:
                return True
    return False


def _is_bare() -> bool:
    """Whether the environment that runs ogpy has nothing but ogpy, what it needs, and pip."""
    from importlib import metadata

    def name(text: str) -> str:
        return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", text)[0]).lower()

    needs = {
        name(each.name or ""): [name(r) for r in each.requires or () if "extra ==" not in r]
        for each in metadata.distributions()
    }
    pending = ["ogpy-lint", "pip", "setuptools", "wheel"]
    while pending:
        pending += needs.pop(pending.pop(), ())
    return not needs


def _upwards(root: Path) -> list[Path]:
    """The projects of one repository may share an environment."""
    folders = [root, *root.parents]
    top = next((n for n, each in enumerate(folders) if os.path.exists(each / ".git")), 0)
    return folders[: top + 1]


def _inside(folder: str) -> str | None:
    paths = (os.path.abspath(os.path.join(folder, each)) for each in _EXECUTABLES)
    return next((each for each in paths if os.path.isfile(each) and os.access(each, os.X_OK)), None)


def version(executable: str) -> tuple[int, int] | None:
    """An interpreter's version of Python. Only one that is in no virtual environment is run."""
    if executable == sys.executable:
        return sys.version_info[:2]
    try:
        said = (Path(executable).parent.parent / "pyvenv.cfg").read_text(errors="replace")
    except OSError:
        said = ""
    pattern = re.compile(r"^version(?:_info)?\s*=\s*(\d+)\.(\d+)", re.M)
    found = pattern.search(said) or pattern.search(_ask(executable))
    return (int(found[1]), int(found[2])) if found else None


def _ask(executable: str) -> str:
    import subprocess

    script = "import sys; print('version = %d.%d' % sys.version_info[:2])"
    try:
        command = [executable, "-I", "-S", "-c", script]
        return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    except OSError:  # That is reported when mypy asks it for its packages.
        return ""
