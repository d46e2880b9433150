"""What `.gitignore` leaves out of a folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ogpy.project import folders, git

if TYPE_CHECKING:
    from pathspec import GitIgnoreSpec


def ignored_in(top: str, root: str) -> Callable[[str, bool], bool]:
    """A test of a path below `top`, given whether it is a folder.

    git knows best, as a file that it tracks is not ignored. Without it the patterns are read here.
    """
    listed = git.untracked_and_ignored(top)
    if listed is not None:
        return lambda path, _: path in listed
    start = root if folders.is_within(top, root) else top

    @cache
    def specs(folder: str) -> list[tuple[str, GitIgnoreSpec]]:
        outer = specs(os.path.dirname(folder)) if len(folder) > len(start) else []
        own = _patterns(os.path.join(folder, ".gitignore"))
        return outer if own is None else [(folder, own), *outer]

    @cache
    def is_match(path: str, is_folder: bool) -> bool:
        for folder, spec in specs(os.path.dirname(path)) if path != start else ():
            name = Path(path).relative_to(folder).as_posix() + "/" * is_folder
            if (verdict := spec.check_file(name).include) is not None:
                return verdict
        return False

    # As with git, only the topmost: a walk that is inside an ignored folder was sent there.
    return lambda path, is_folder: (
        is_match(path, is_folder) and not is_match(os.path.dirname(path), True)
    )


def _patterns(path: str) -> GitIgnoreSpec | None:
    try:
        lines = Path(path).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError:  # Then nothing is left out.
        return None
    from pathspec import GitIgnoreSpec

    def is_valid(line: str) -> bool:
        try:
            GitIgnoreSpec.from_lines([line])
        except ValueError:  # git passes over such a line too.
            return False
        return True

    try:
        return GitIgnoreSpec.from_lines(lines)
    except ValueError:
        return GitIgnoreSpec.from_lines(filter(is_valid, lines))
