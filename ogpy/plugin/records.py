"""What each module's findings depended on, beyond what mypy's own cache knows.

mypy checks a module again when an interface that it imports changes. Findings also depend on
other modules' bodies, on what the library exports, and on the configuration.
"""

from __future__ import annotations

import os
from collections.abc import Iterable

from ogpy.model.findings import Finding
from ogpy.project.library import Library
from ogpy.storage.cache import Cache
from ogpy.surface.store import Surfaces


class Records:
    def __init__(self, cache: Cache, surfaces: Surfaces) -> None:
        self._cache = cache
        self._surfaces = surfaces
        #: The findings of each module that has been checked or found unchanged.
        self.findings: dict[str, list[Finding]] = {}

    def save(
        self,
        module: str,
        stamp: str,
        findings: list[Finding] | None,
        files: Iterable[str] = (),
        libraries: Iterable[Library] = (),
    ) -> None:
        """`stamp` is what mypy was given for its own cache. An unchecked module has no findings."""
        if findings is not None:
            self.findings[module] = findings
        record = {
            "stamp": stamp,
            "files": {path: self._cache.file_digest(path) for path in map(os.path.abspath, files)},
            "surfaces": [[e.base, e.name, self._surfaces.proof(e)] for e in libraries],
            "findings": None if findings is None else [each.to_json() for each in findings],
        }
        self._cache.save(f"module-{module}", record)

    def recall(self, module: str) -> str | None:
        """The stamp of a module whose record still holds."""
        record = self._cache.load(f"module-{module}")
        if record is None:
            return None
        # Surfaces come first, since they know the digests of unchanged files without reading them.
        if not all(self._surfaces.holds(Library(b, n), old) for b, n, old in record["surfaces"]):
            return "stale"
        if any(self._cache.file_digest(path) != old for path, old in record["files"].items()):
            return "stale"
        if record["findings"] is not None:
            self.findings[module] = [Finding.from_json(row) for row in record["findings"]]
        return str(record["stamp"])
