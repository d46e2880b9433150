"""A folder of JSON files that can be lost or damaged at any time without harm."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.machinery import PathFinder
from typing import Annotated, Any

from ogpy import This
from ogpy.project import folders
from ogpy.project.config import Config
from ogpy.storage.files import PACKAGE, shipped

#: A file that changed within so many nanoseconds may change again and keep its stamp.
_SETTLING = 2 * 10**9
#: Nothing in these has a say in what is cached.
_APART = ("__pycache__", "adoption", "infer", "monitor", "output", "reference")
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size]


def digest(value: object) -> str:
    import hashlib

    data = value if isinstance(value, bytes) else json.dumps(value, default=str).encode()
    return hashlib.sha1(data, usedforsecurity=False).hexdigest()[:20]


def settings_key(config: Config) -> str:
    """Names the configuration, the stubs and ogpy's own code, so that an upgrade counts too."""
    stubs = [stubs_key(config.root / each) for each in config.stub_paths]
    return digest([config._replace(baseline=None), stubs, own_key()])


def stubs_key(top: str | os.PathLike[str]) -> str:
    """By content, since an archive or a build may give all files one date."""
    found = folders.walk(os.fspath(top), lambda _, name: name.startswith("."))
    paths = (each.path for _, files in found for each in files if each.name.endswith(".pyi"))
    return digest([[each, _file_digest(each)] for each in paths])


@cache
def own_key() -> str:
    stamps = [sorted(_stamps(each)) for each in (PACKAGE, shipped("stubs", "stubs"))]
    return digest([PACKAGE, stamps, PathFinder.find_spec("z3") is None])


def _file_digest(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return digest(file.read())
    except OSError:
        return "missing"


def _stamps(folder: str | os.PathLike[str]) -> Iterator[str]:
    for each in list(os.scandir(folder)):
        if each.name.endswith((".py", ".pyi")):
            yield f"{each.name} {(status := each.stat()).st_size} {status.st_mtime_ns}"
        elif each.name not in _APART and each.is_dir(follow_symlinks=False):
            yield from (f"{each.name}/{inner}" for inner in _stamps(each.path))


def prepare(folder: str) -> None:
    """Make a cache folder that version control ignores."""
    ignore = os.path.join(folder, ".gitignore")
    with contextlib.suppress(OSError):  # That is said when there is something to keep.
        if (stamp(ignore) or [0])[-1] == 0:  # A full disk leaves it empty.
            os.makedirs(folder, exist_ok=True)
            _write(ignore, "wb", b"*\n")


def unwritable(reason: object) -> str:
    """The warning for a cache that cannot be kept."""
    cause = getattr(reason, "strerror", None) or reason
    return f"the cache cannot be written ({cause}), so the next run will be no faster"


def _write(path: str, mode: str, data: bytes) -> None:
    with open(path, mode, buffering=0) as file:
        while data:  # Where room runs out, a write is cut short, and only the next one fails.
            data = data[file.write(data) :]


class Cache:
    """`key` names everything that all entries depend on.

    With no folder, entries are kept in `memory` if that is given, and otherwise not at all.
    `shadow` gives the file that is to be read in place of another.
    """

    def __init__(
        self,
        folder: str | None,
        key: str,
        memory: dict[tuple[str, str], Any] | None = None,
        shadow: Callable[[str], str] = os.fspath,
    ) -> None:
        self._memory = memory  # ogpy: ignore[state-shared]  # It is meant to outlive this cache.
        self._folder = folder
        self._is_made = False
        #: A warning, once an entry could not be written.
        self.trouble: str | None = None
        self._writer = os.urandom(4).hex()
        self._key = key
        self.shadow = shadow
        self._start = time.time_ns()
        self._digests: Annotated[dict[str, str], This] = {}

    def file_digest(self, path: str) -> str:
        if path not in self._digests:
            self._digests[path] = _file_digest(self.shadow(path))
        return self._digests[path]

    def stamped_digest(self, path: str, old: Sequence[Any] | None) -> list[Any]:
        """A file's stamp and digest. It is not read if it has the stamp of an `old` answer."""
        now = stamp(self.shadow(path))
        if now is None or now[0] > self._start - _SETTLING:
            return [None, self.file_digest(path)]
        if old and old[0] == now:
            self._digests.setdefault(path, old[1])
        return [now, self.file_digest(path)]

    def load(self, name: str) -> Any:
        if self._folder is None:
            return (self._memory or {}).get((self._key, name))
        try:
            with open(f"{self._folder}{os.sep}{name}.json", "rb", buffering=0) as file:
                seal, _, data = file.read().partition(b"\n")
        except OSError:
            return None
        return json.loads(data) if seal == self._seal(data) else None

    def save(self, name: str, value: object) -> None:
        if self._folder is None and self._memory is None:
            return
        data = _encode(value).encode()
        if self._folder is None:
            assert self._memory is not None
            self._memory[self._key, name] = json.loads(data)
            return
        path = f"{self._folder}{os.sep}{name}.json"
        temporary = f"{path}.{self._writer}"
        try:
            if not self._is_made:
                os.makedirs(self._folder, exist_ok=True)
                self._is_made = True
            data = self._seal(data) + b"\n" + data
            try:
                _write(path, "xb", data)
            except FileExistsError:  # Another run may be reading it.
                _write(temporary, "wb", data)
                os.replace(temporary, path)
        except OSError as error:
            self.trouble = self.trouble or unwritable(error)
            for each in (path, temporary):  # The old entry must not pass for the new one.
                with contextlib.suppress(OSError):
                    os.unlink(each)

    def _seal(self, data: bytes) -> bytes:
        return digest(self._key.encode() + data).encode()
