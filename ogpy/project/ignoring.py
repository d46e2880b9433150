"""What `.gitignore` leaves out of a folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ogpy.model.findings import CheckError
from ogpy.project import folders, git

if TYPE_CHECKING:
    from pathspec import GitIgnoreSpec

#: Of a path, given whether it is a folder. Only the topmost ignored path passes it.
Test = Callable[[str, bool], bool]


def ignored_in(top: str, root: str, warn: Callable[[str], None]) -> Test:
    """For the paths below `top`. A submodule, or another repository there, has its own rules."""

    @cache
    def test_in(folder: str) -> Test:
        if len(folder) <= len(top):
            return _in_repository(top, root if folders.is_within(top, root) else top, warn)
        if os.access(os.path.join(folder, ".git"), os.F_OK):
            return _in_repository(folder, folder, warn)
        return test_in(os.path.dirname(folder))

    return lambda path, is_folder: test_in(os.path.dirname(path))(path, is_folder)


def _in_repository(top: str, start: str, warn: Callable[[str], None]) -> Test:
    """git knows best, as a file that it tracks is not ignored. Without it the patterns are read."""
    try:
        listed = git.untracked_and_ignored(top)
    except CheckError as error:
        said = f"what `.gitignore` matches is skipped even if it is tracked, because {error}"
        if isinstance(error, git.Refused):
            warn(said)
        by_patterns = _by_patterns(start)

        def guess(path: str, is_folder: bool) -> bool:
            if is_match := by_patterns(path, is_folder):
                warn(said)  # To have no git is worth a word only if something is skipped.
            return is_match

        return guess
    return _by_patterns(start) if listed is None else lambda path, _: path in listed


def _by_patterns(start: str) -> Test:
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
