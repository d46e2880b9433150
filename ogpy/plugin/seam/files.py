"""How mypy finds and reads files under `ogpy check`."""

from __future__ import annotations

import os
import stat
from collections.abc import Collection, Iterable, Mapping, Sequence

from mypy import build
from mypy.errors import CompileError
from mypy.fscache import FileSystemCache
from mypy.modulefinder import BuildSource, FindModuleCache, compute_search_paths
from mypy.options import Options
from mypy.util import hash_digest

from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable

#: mypy refuses to run if it finds a module of one of these names outside its own stubs.
NEEDED = frozenset(each.partition(".")[0] for each in build.CORE_BUILTIN_MODULES)
_SHADOW = ".shadow"
_FORMS = (".py", ".pyi", f"{os.sep}__init__.py", f"{os.sep}__init__.pyi")


def namesakes(folders: Iterable[str]) -> set[str]:
    """The files in these folders that mypy would take for modules that it needs."""
    stems = (os.path.abspath(os.path.join(each, name)) for each in {*folders} for name in NEEDED)
    return {stem + form for stem in stems for form in _FORMS if os.path.isfile(stem + form)}


class Files(FileSystemCache):
    """Hides or replaces some files, and stops mypy before one that would overflow its stack."""

    def __init__(
        self, hidden: Collection[str], vetted: Iterable[str], texts: Mapping[str, str]
    ) -> None:
        """`texts` has what mypy is to read in place of a file. They need no room on disk."""
        super().__init__()
        self._hidden = hidden
        self._vetted = {*vetted, *texts}
        self._own = os.path.join(build.default_data_dir(), "")
        #: For mypy's `shadow_file`, without which its native parser reads the disk itself.
        self.shadows = [[path, path + _SHADOW] for path in texts]
        self._shown = {path + _SHADOW: text.encode("utf-8-sig") for path, text in texts.items()}
        #: The file at which it has stopped mypy.
        self.refused: str | None = None

    def stat_or_none(self, path: str) -> os.stat_result | None:
        """mypy trusts a file with the same size and whole second, so it is told a finer time."""
        if path in self.stat_or_none_cache:
            return self.stat_or_none_cache[path]
        if (data := self._shown.get(path)) is not None:
            moment = int(hash_digest(data)[:12], 16)
            return os.stat_result((stat.S_IFREG, 0, 0, 1, 0, 0, len(data), 0, moment, 0))
        found = super().stat_or_none(path)
        if found is not None and not path.startswith(self._own):
            moment = (found.st_mtime_ns + found.st_ctime_ns) // 1000
            found = self.stat_or_none_cache[path] = os.stat_result((*found[:8], moment, found[9]))
        return found

    def hash_digest(self, path: str) -> str:
        return hash_digest(self._shown[path]) if path in self._shown else super().hash_digest(path)

    def isfile_case(self, path: str, prefix: str) -> bool:
        is_there = super().isfile_case(path, prefix)
        return is_there and not (self._hidden and os.path.abspath(path) in self._hidden)

    def exists(self, path: str, real_only: bool = False) -> bool:
        """mypy asks for a real file just before it has its native parser read one."""
        if real_only:
            self._vet(path)
            return super().exists(path, real_only)
        return super().exists(path)

    def read(self, path: str) -> bytes:
        if path in self._shown:
            return self._shown[path]
        self._vet(path)
        return super().read(path)

    def _vet(self, path: str) -> None:
        whole = os.path.abspath(path)
        if whole in self._vetted or whole.startswith(self._own):
            return
        self._vetted.add(whole)
        if not path.endswith((".py", ".pyi")) or not os.access(path, os.R_OK):
            return
        try:
            with open(path, encoding="latin-1") as file:
                check_limits(file.read())
        except Unreadable as fault:
            self.refused = whole
            raise CompileError([f"{path}:{fault.line}: error: {fault.message}"]) from None


def stopped_at(
    error: CompileError, sources: Sequence[BuildSource], options: Options, files: Files
) -> str | None:
    """The file that mypy could not read or parse."""
    if files.refused or not error.module_with_blocker:
        return files.refused
    paths = compute_search_paths(list(sources), options, build.default_data_dir())
    found = FindModuleCache(paths, files, options).find_module(error.module_with_blocker)
    return os.path.abspath(found) if isinstance(found, str) and os.path.isfile(found) else None
