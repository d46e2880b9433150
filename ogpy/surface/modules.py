"""A library's modules. Each is read when a question needs it, and cached by its content."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from ogpy.model.index import Index
from ogpy.project.library import source_behind
from ogpy.storage.cache import Cache, digest
from ogpy.surface.outline import Outline, outline_of
from ogpy.surface.purposes import imports_of, purposes_of
from ogpy.surface.signatures import Shown, shown_by
from ogpy.surface.words import Words


class Modules:
    def __init__(
        self, files: Mapping[str, str], cache: Cache, read: Callable[[str, str], Index | None]
    ) -> None:
        self.files = files
        self.has_stubs = any(each.endswith(".pyi") for each in files.values())
        self._cache = cache
        self._read = read
        self._outlines: dict[str, Outline] = {}
        self._purposes: dict[str, dict[str, str]] = {}
        self._imports: dict[str, dict[str, bool]] = {}
        self._attributes: dict[str, dict[str, None]] = {}
        self._shown: dict[str, dict[str, list[Any]]] = {}

    @cached_property
    def words(self) -> Words:
        return Words({module: self._cache.shadow(path) for module, path in self.files.items()})

    def outline(self, module: str) -> Outline:
        """Empty for a module that is not there or does not parse."""
        path = self.files.get(module)
        return self._outline(module, path) if path else Outline()

    def behind_stub(self, module: str) -> Outline | None:
        """The outline of the source for which a stub stands."""
        path = source_behind(module, self.files.get(module, ""))
        return self._outline(module, path) if path else None

    def may_bind_unseen(self, module: str, name: str) -> bool:
        """Whether the source behind a stub may bind a name in a way that no outline has."""
        path = source_behind(module, self.files[module])
        unseen = self._part("unseen", module, path, _unseen) if path else {}
        return name in unseen or "*" in unseen

    def imports(self, module: str) -> Mapping[str, bool]:
        """Everything that it imports, by absolute name, and whether a function does."""
        if module not in self._imports:
            self._imports[module] = self._part("imports", module, self.files[module], imports_of)
        return self._imports[module]

    def attributes(self, module: str) -> Mapping[str, None]:
        """Every name that it has after a dot."""
        if module not in self._attributes:
            path = self.files[module]
            self._attributes[module] = self._part("attributes", module, path, _attributes)
        return self._attributes[module]

    def called(self, module: str) -> Mapping[str, None]:
        """The plain names that its functions call, each function's own name aside."""
        return self._part("called", module, self.files[module], _called)

    def purpose(self, module: str, name: str) -> str | None:
        if module not in self._purposes:
            self._purposes[module] = self._part("purposes", module, self.files[module], purposes_of)
        return self._purposes[module].get(name)

    def showing(self, module: str, word: str) -> list[Shown]:
        if module not in self._shown:
            self._shown[module] = self._part("shown", module, self.files[module], shown_by)
        return [Shown(*each) for each in self._shown[module].get(word, ())]

    def _outline(self, module: str, path: str) -> Outline:
        if path not in self._outlines:
            row = self._part("outline", module, path, lambda index: outline_of(index).to_json())
            self._outlines[path] = Outline.from_json(row) if row else Outline(is_broken=True)
        return self._outlines[path]

    def _part(
        self, kind: str, module: str, path: str, make: Callable[[Index], dict[str, Any]]
    ) -> dict[str, Any]:
        name, content = f"{kind}-{digest([module, path])}", self._cache.file_digest(path)
        stored = self._cache.load(name)
        if not stored or stored[0] != content:
            index = self._read(module, path)
            stored = [content, make(index) if index else {}]
            self._cache.save(name, stored)
        return dict(stored[1])


def _attributes(index: Index) -> dict[str, None]:
    return dict.fromkeys(sorted(index.module.usage.attributes))


def _called(index: Index) -> dict[str, None]:
    functions = (each for many in index.functions.values() for each in many)
    names = {name for each in functions for name in each.usage.called if name != each.name}
    return dict.fromkeys(sorted(names.intersection(index.functions)))


def _unseen(index: Index) -> dict[str, bool]:
    usage = index.module.usage
    is_dynamic = usage.called & {"globals", "locals", "exec"} or "modules" in usage.attributes
    names = ["*"] if is_dynamic else [*usage.globals, *(name for name, _ in index.variables())]
    return dict.fromkeys(names, True)
