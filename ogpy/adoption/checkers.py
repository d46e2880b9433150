"""Which type checker a project uses, other than mypy."""

from __future__ import annotations

import re
from pathlib import Path

from ogpy.project import git

_CHECKERS = "basedpyright|pyright|pyrefly|pyre-check|pyre|pytype|zuban|ty"
#: A table of its own, a requirement, a hook or a command. `ty` alone is too short to search for.
_MENTION = re.compile(
    rf"""(?:\btool\.|["']|^[ \t@]*|\bid:[ ]*|\b(?:run|uvx|npx|-m)[ :]+)({_CHECKERS})(?![\w-])"""
    r"|/(pyright)-(?:action|python)",
    re.M,
)
_OWN_FILES = {
    "pyrightconfig.json": "pyright",
    "ty.toml": "ty",
    "pyrefly.toml": "pyrefly",
    ".pyre_configuration": "pyre",
    "pytype.toml": "pytype",
    "pytype.cfg": "pytype",
}
_SHARED_FILES = (
    *(
        "pyproject.toml",
        "setup.cfg",
        "tox.ini",
        "tox.toml",
        "noxfile.py",
        "Makefile",
        "[Jj]ustfile",
    ),
    *("*requirements*.txt", "requirements/*", ".pre-commit-config.yaml", ".github/workflows/*"),
)


def other_checker(here: Path) -> str | None:
    top = git.repository(here) or here
    for folder in (each for each in (here, *here.parents) if each.is_relative_to(top)):
        for name, checker in _OWN_FILES.items():
            if (folder / name).is_file():
                return checker
        for path in (each for pattern in _SHARED_FILES for each in sorted(folder.glob(pattern))):
            text = path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""
            if found := _MENTION.search(re.sub(r"#.*", "", text)):
                return found[1] or found[2]
    return None
