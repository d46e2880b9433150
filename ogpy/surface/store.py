"""Surfaces, computed once for each library and kept on disk between runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

from ogpy import This
from ogpy.cache import Cache, digest
from ogpy.config import Config
from ogpy.model.index import Index
from ogpy.surface.exports import Surface, surface_of
from ogpy.surface.library import Library
from ogpy.surface.outline import Outline, outline_of


class Surfaces:
    def __init__(
        self, config: Config, cache: Cache, read: Callable[[str, str], Index | None]
    ) -> None:
        self._config = config
        self._cache = cache
        self._read = read
        self._known: Annotated[dict[Library, tuple[Surface, str]], This] = {}

    def surface(self, library: Library) -> Surface:
        return self._entry(library)[0]

    def digest(self, library: Library) -> str:
        """Changes when the surface does, and not with every edit."""
        return self._entry(library)[1]

    def _entry(self, library: Library) -> tuple[Surface, str]:
        if library not in self._known:
            files = library.files()
            files = {m: path for m, path in files.items() if not self._config.is_friend(path)}
            hashes = {module: self._cache.file_digest(path) for module, path in files.items()}
            name = f"surface-{library.name}-{digest(library.base)}"
            stored = self._cache.load(name)
            if stored is None or stored["hashes"] != hashes:
                outlines = self._outlines(library, files, hashes)
                surface = surface_of(outlines, self._config.public, self._config.internal)
                stored = {"hashes": hashes, "surface": surface.to_json()}
                stored["digest"] = digest(stored["surface"])
                self._cache.save(name, stored)
            self._known[library] = Surface.from_json(stored["surface"]), stored["digest"]
        return self._known[library]

    def _outlines(
        self, library: Library, files: dict[str, str], hashes: dict[str, str]
    ) -> dict[str, Outline]:
        name = f"outlines-{library.name}-{digest(library.base)}"
        stored = self._cache.load(name) or {}
        found = {}
        for module, path in files.items():
            if module in stored and stored[module][:2] == [path, hashes[module]]:
                found[module] = Outline.from_json(stored[module][2])
            elif index := self._read(module, path):
                found[module] = outline_of(index)
        self._cache.save(name, {m: [files[m], hashes[m], vars(o)] for m, o in found.items()})
        return found
