"""Surfaces, computed once for each library and kept on disk between runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from ogpy import This
from ogpy.project.config import Config
from ogpy.project.library import Library
from ogpy.storage.cache import Cache, digest

if TYPE_CHECKING:  # A warm run asks only for digests, and loads none of these.
    from ogpy.model.index import Index
    from ogpy.surface.exports import Surface
    from ogpy.surface.outline import Outline


class Surfaces:
    def __init__(
        self, config: Config, cache: Cache, read: Callable[[str, str], Index | None]
    ) -> None:
        self._config = config
        self._cache = cache
        self._read = read
        self._surfaces: Annotated[dict[Library, Surface], This] = {}
        self._digests: Annotated[dict[Library, str], This] = {}

    def surface(self, library: Library) -> Surface:
        from ogpy.surface.exports import Surface

        wanted = self.digest(library)
        if library not in self._surfaces:
            stored = self._cache.load(_name("surface", library))
            if stored and stored[0] == wanted:
                self._surfaces[library] = Surface.from_json(stored[1])
            else:
                self._digests[library] = self._compute(library, self._files(library))
        return self._surfaces[library]

    def digest(self, library: Library) -> str:
        """Changes when the surface does, and not with every edit."""
        if library not in self._digests:
            stored = self._cache.load(_name("files", library))
            old, found = (stored[0], stored[1]) if stored else ({}, "")
            files = self._files(library)
            new = {path: self._cache.stamped_digest(path, old.get(path)) for path in files.values()}
            if not found or [(p, e[1]) for p, e in new.items()] != [
                (p, e[1]) for p, e in old.items()
            ]:
                found = self._compute(library, files)
            if new != old:
                self._cache.save(_name("files", library), [new, found])
            self._digests[library] = found
        return self._digests[library]

    def _files(self, library: Library) -> dict[str, str]:
        return {m: path for m, path in library.files().items() if not self._config.is_friend(path)}

    def _compute(self, library: Library, files: dict[str, str]) -> str:
        from ogpy.surface.exports import surface_of

        outlines = self._outlines(library, files)
        surface = surface_of(outlines, self._config.public, self._config.internal)
        self._surfaces[library] = surface
        found = digest(written := surface.to_json())
        self._cache.save(_name("surface", library), [found, written])
        return found

    def _outlines(self, library: Library, files: dict[str, str]) -> dict[str, Outline]:
        from ogpy.surface.outline import Outline, outline_of

        hashes = {module: self._cache.file_digest(path) for module, path in files.items()}
        name = _name("outlines", library)
        stored = self._cache.load(name) or {}
        found = {}
        for module, path in files.items():
            if module in stored and stored[module][:2] == [path, hashes[module]]:
                found[module] = Outline.from_json(stored[module][2])
            elif index := self._read(module, path):
                found[module] = outline_of(index)
        self._cache.save(name, {m: [files[m], hashes[m], vars(o)] for m, o in found.items()})
        return found


def _name(kind: str, library: Library) -> str:
    return f"{kind}-{library.name}-{digest(library.base)}"
