"""Every path that a piece of work asks about, whether it is there or not.

An answer rests on files that were looked for in vain as much as on those that were read. They are
asked about by ogpy, by mypy and by mypy's other plugins, so the questions are noted where they all
pass: in the few functions of the standard library that ask the system.
"""

from __future__ import annotations

import builtins
import contextlib
import io
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

#: Some versions of `os.path` and `pathlib` go round `os.stat` and `io.open`.
_ASKING: dict[Any, tuple[str, ...]] = {
    os: ("stat", "lstat", "access"),
    os.path: ("exists", "lexists", "isfile", "isdir") if os.name == "nt" else (),
    Path: ("stat", "open"),
    builtins: ("open",),
    io: ("open",),
}
_LISTING: dict[Any, tuple[str, ...]] = {os: ("listdir", "scandir"), Path: ("iterdir",)}


class Asked:
    def __init__(self) -> None:
        self._paths: set[str] = set()
        self._listed: set[str] = set()
        self._variables: set[str] = set()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for table, found in ((_ASKING, self._paths), (_LISTING, self._listed)):
                for owner, name in ((o, name) for o, names in table.items() for name in names):
                    stack.enter_context(_noting(owner, name, _adding_to(found)))
            stack.enter_context(_noting(os.path, "expandvars", self._expanded))
            yield

    def _expanded(self, text: object) -> None:
        self._variables.update(re.findall(r"[$%]\{?(\w+)", str(text)))

    def add(self, paths: Iterable[str], listed: Iterable[str] = ()) -> None:
        """For what is asked where it cannot be watched: in another process, or by an import."""
        self._paths.update(map(os.path.abspath, paths))
        self._listed.update(map(os.path.abspath, listed))

    def update(self, other: Asked) -> None:
        self._paths |= other._paths
        self._listed |= other._listed
        self._variables |= other._variables

    def variables(self) -> list[str]:
        """Those of the environment that a path was made from."""
        return sorted(self._variables)

    def states(self, left_out: tuple[str, ...]) -> list[tuple[str, bool, list[int] | None]]:
        """The fewest calls of `state` that tell if any answer has changed, with their results.

        A folder that was listed speaks for what it lacks, and so does a folder that is missing.
        """
        listed, paths = (
            {os.path.normpath(each) for each in many if not (each + os.sep).startswith(left_out)}
            for many in (self._listed, self._paths)
        )
        found = {path: state(path, path in listed) for path in listed | paths}

        def is_implied(path: str) -> bool:
            parent = os.path.dirname(path)
            is_told = parent in listed or (parent != path and found.get(parent, ()) is None)
            return found[path] is None and is_told and not os.path.islink(path)

        return [(path, path in listed, now) for path, now in found.items() if not is_implied(path)]


def state(path: str, is_listed: bool) -> list[int] | None:
    """It starts with the time of the last change that matters."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if not is_listed and stat.S_ISDIR(status.st_mode):
        return [0]  # It only has to be there.
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size]


def _adding_to(found: set[str]) -> Callable[[Any], None]:
    def add(path: Any) -> None:
        if type(path) is not str:
            if not isinstance(path, os.PathLike | bytes):  # It is open already.
                return
            path = os.fsdecode(path)
        found.add(path if path[:1] == "/" else os.path.abspath(path))

    return add


@contextlib.contextmanager
def _noting(owner: object, name: str, note: Callable[[Any], None]) -> Iterator[None]:
    inner = getattr(owner, name)

    def noted(*args: Any, **keywords: Any) -> Any:
        if args:
            note(args[0])
        return inner(*args, **keywords)

    setattr(owner, name, noted)
    try:
        yield
    finally:
        setattr(owner, name, inner)
