"""A folder of JSON files that can be lost or damaged at any time without harm."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import PathFinder
from typing import Annotated, Any

from ogpy import This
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
    folders = [PACKAGE, shipped("stubs", "stubs"), *(config.root / p for p in config.stub_paths)]
    stamps = [sorted(_stamps(each)) for each in folders]
    return digest([config._replace(baseline=None), stamps, PathFinder.find_spec("z3") is None])


def _stamps(folder: str | os.PathLike[str]) -> Iterator[str]:
    try:
        entries = list(os.scandir(folder))
    except OSError:  # A folder of stubs that is missing is reported where they are read.
        return
    for each in entries:
        if each.name.endswith((".py", ".pyi")):
            yield f"{each.name} {(status := each.stat()).st_size} {status.st_mtime_ns}"
        elif each.name not in _APART and each.is_dir(follow_symlinks=False):
            yield from (f"{each.name}/{inner}" for inner in _stamps(each.path))


def prepare(folder: str) -> None:
    """Make a cache folder that version control ignores."""
    with contextlib.suppress(OSError):  # Then nothing will be cached, which is only slower.
        os.makedirs(folder, exist_ok=True)
        with open(os.path.join(folder, ".gitignore"), "x") as file:
            file.write("*\n")


def _write(path: str, mode: str, data: bytes) -> None:
    with open(path, mode, buffering=0) as file:
        file.write(data)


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
        self._writer = os.urandom(4).hex()
        self._key = key
        self.shadow = shadow
        self._start = time.time_ns()
        self._digests: Annotated[dict[str, str], This] = {}

    def file_digest(self, path: str) -> str:
        if path not in self._digests:
            try:
                with open(self.shadow(path), "rb", buffering=0) as file:
                    self._digests[path] = digest(file.read())
            except OSError:
                self._digests[path] = "missing"
        return self._digests[path]

    def stamped_digest(self, path: str, old: Sequence[Any] | None) -> list[Any]:
        """A file's stamp and digest. It is not read if it has the stamp of an `old` answer."""
        now = stamp(self.shadow(path))
        if now is None or now[0] > self._start - _SETTLING:
            return [None, self.file_digest(path)]
        if old and old[0] == now:
            self._digests.setdefault(path, old[1])
        return [now, self.file_digest(path)]

    def files(self) -> list[str]:
        """Every file whose digest has been asked for."""
        return list(self._digests)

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
        # An entry that cannot be written is only a miss on the next run.
        with contextlib.suppress(OSError):
            if not self._is_made:
                os.makedirs(self._folder, exist_ok=True)
                self._is_made = True
            path = f"{self._folder}{os.sep}{name}.json"
            data = self._seal(data) + b"\n" + data
            try:
                _write(path, "xb", data)
            except FileExistsError:  # Another run may be reading it.
                _write(temporary := f"{path}.{self._writer}", "wb", data)
                os.replace(temporary, path)

    def _seal(self, data: bytes) -> bytes:
        return digest(self._key.encode() + data).encode()
