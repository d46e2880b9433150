"""Finds the environment that has a project's dependencies."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path

from ogpy.model.findings import CheckError


def named(given: str) -> str:
    """The interpreter for `--python`: a command, a path to one, or an environment's folder."""
    found = _inside(given) or shutil.which(given)
    if found is None:
        raise CheckError(f"--python: no interpreter at {given}")
    return os.path.abspath(found)


def is_isolated() -> bool:
    """Whether pre-commit is running ogpy in an environment made for the hook alone."""
    return os.environ.get("PRE_COMMIT") == "1" and Path(sys.prefix).name.startswith("py_env-")


def find(root: Path) -> str | None:
    folders = [os.environ.get("VIRTUAL_ENV", ""), str(root / ".venv")]
    if is_isolated():
        # pre-commit overwrites VIRTUAL_ENV, but the environment that was active is still on PATH.
        on_path = (os.path.dirname(each) for each in os.environ.get("PATH", "").split(os.pathsep))
        active = [each for each in on_path if os.path.isfile(os.path.join(each, "pyvenv.cfg"))]
        folders = [*active, *folders, os.environ.get("CONDA_PREFIX", "")]
        folders = [e for e in folders if os.path.realpath(e) != os.path.realpath(sys.prefix)]
    return next(filter(None, (_inside(each) for each in folders if each)), None)


def _inside(folder: str) -> str | None:
    paths = (os.path.join(folder, *each) for each in (("bin", "python"), ("Scripts", "python.exe")))
    return next((os.path.abspath(each) for each in paths if os.access(each, os.X_OK)), None)


def version(executable: str) -> tuple[int, int] | None:
    """An environment's version of Python, read without running it."""
    try:
        settings = (Path(executable).parent.parent / "pyvenv.cfg").read_text(errors="replace")
    except OSError:
        return None
    found = re.search(r"^version(?:_info)?\s*=\s*(\d+)\.(\d+)", settings, re.M)
    return (int(found[1]), int(found[2])) if found else None
