"""Finds the environment that has a project's dependencies."""

from __future__ import annotations

import os
import re
import sys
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


def is_isolated() -> bool:
    """Whether pre-commit is running ogpy in an environment made for the hook alone."""
    return os.environ.get("PRE_COMMIT") == "1" and Path(sys.prefix).name.startswith("py_env-")


def find(root: Path) -> str | None:
    folders = [os.environ.get("VIRTUAL_ENV", ""), *(str(each / ".venv") for each in _upwards(root))]
    if is_isolated():
        # pre-commit overwrites VIRTUAL_ENV, but the environment that was active is still on PATH.
        on_path = (str(Path(each).parent) for each in os.get_exec_path() if os.path.isabs(each))
        active = [each for each in on_path if os.path.isfile(os.path.join(each, "pyvenv.cfg"))]
        folders = [*active, *folders, os.environ.get("CONDA_PREFIX", "")]
        folders = [e for e in folders if os.path.realpath(e) != os.path.realpath(sys.prefix)]
    return next(filter(None, (_inside(each) for each in folders if each)), None)


def _upwards(root: Path) -> list[Path]:
    """The projects of one repository may share an environment."""
    folders = [root, *root.parents]
    top = next((n for n, each in enumerate(folders) if os.path.exists(each / ".git")), 0)
    return folders[: top + 1]


def _inside(folder: str) -> str | None:
    paths = (os.path.abspath(os.path.join(folder, each)) for each in _EXECUTABLES)
    return next((each for each in paths if os.path.isfile(each) and os.access(each, os.X_OK)), None)


def version(executable: str) -> tuple[int, int] | None:
    """An environment's version of Python, read without running it."""
    try:
        settings = (Path(executable).parent.parent / "pyvenv.cfg").read_text(errors="replace")
    except OSError:
        return None
    found = re.search(r"^version(?:_info)?\s*=\s*(\d+)\.(\d+)", settings, re.M)
    return (int(found[1]), int(found[2])) if found else None
