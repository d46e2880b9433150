"""A project's modules and who imports whom, from their tokens alone. Nothing here parses."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence, Set

from ogpy.project import imports
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.project.library import Library, is_package_file


class Project:
    def __init__(self, sources: Sequence[Source], config: Config) -> None:
        self._config = config
        self._paths = {each.module: each.path for each in sources}
        roots = [*(each.base for each in sources), str(config.root), str(config.root / "src")]
        self._bases = [each for each in dict.fromkeys(roots) if each and os.path.isdir(each)]
        self._tops: set[str] = set()
        self._data: dict[str, bytes] = {}
        self._imports: dict[str, set[str]] = {}
        self._stars: dict[str, set[str]] = {}
        self._marked: dict[str, bool] = {}
        self._words = [word.encode() for word in config.marker_words]

    def path(self, module: str) -> str | None:
        top = module.partition(".")[0]
        if top not in self._tops:
            self._tops.add(top)
            for base in self._bases if top else ():
                for name, path in Library(base, top.removeprefix("_")).files().items():
                    self._paths.setdefault(name, path)
        return self._paths.get(module)

    def module(self, path: str) -> str:
        return next(module for module, each in self._paths.items() if each == path)

    def package(self, module: str) -> str:
        """Where a module's relative imports start."""
        return module if is_package_file(self.path(module) or "") else module.rpartition(".")[0]

    def is_package(self, module: str) -> bool:
        """Whether anything lies below a name, which a namespace has no file to show."""
        self.path(module)
        return any(each.startswith(module + ".") for each in self._paths)

    def data(self, module: str) -> bytes:
        if module not in self._data:
            try:
                with open(self.path(module) or "", "rb") as file:
                    self._data[module] = file.read()
            except OSError:  # It is reported if it is itself checked.
                self._data[module] = b""
        return self._data[module]

    def _mentions_markers(self, module: str) -> bool:
        return any(word in self.data(module) for word in self._words)

    def is_excluded(self, path: str) -> bool:
        return self._config.matches(path, self._config.exclude)

    def star_importers(self, module: str) -> set[str]:
        """The modules that get a module's names through `import *`, directly or not."""
        found, pending = set(), [module]
        while pending:
            source = pending.pop()
            for name, path in list(self._paths.items()):
                if name not in self._stars:
                    is_own = not self._config.is_friend(path)
                    data = self.data(name) if is_own else b""
                    self._stars[name] = imports.starred(data, self.package(name))
                if source in self._stars[name] and name not in found:
                    found.add(name)
                    pending.append(name)
        return found

    def _has_import(self, module: str, wanted: Sequence[str]) -> bool:
        return imports.has_any(self.data(module), self.package(module), wanted)

    def imports(self, module: str) -> Set[str]:
        """The project's modules that a module imports."""
        if module not in self._imports:
            found = self._imports[module] = set()
            for name in imports.actual(self.data(module), self.package(module)):
                parts = name.split(".")
                found.update(
                    filter(self.path, (".".join(parts[: n + 1]) for n in range(len(parts))))
                )
        return self._imports[module]

    def sees_markers(self, module: str) -> bool:
        if module not in self._marked:
            self._marked[module] = self.path(module) is not None and (
                bool(self._config.confined) or self._reaches_markers(module)
            )
        return self._marked[module]

    def _reaches_markers(self, module: str) -> bool:
        seen, pending, homes = {module}, [module], self._config.marker_modules
        while pending:
            current = pending.pop()
            is_home = current in homes
            if self._marked.get(current) or is_home or self._has_import(current, homes):
                return True
            new = self.imports(current) - seen if current not in self._marked else set()
            seen |= new
            pending += new
        self._marked.update(dict.fromkeys(seen, False))
        return False

    def may_see_markers(self, modules: Iterable[str]) -> bool:
        """Rules markers out at once in the common case, as an import has to spell its name."""
        entries = {name.partition(".")[0] for base in self._bases for name in os.listdir(base)}
        others = {name for name in entries if name.isidentifier()}
        pending = {each.partition(".")[0] for each in modules}
        while pending and not self._config.confined:
            top = pending.pop()
            others.discard(top)
            self.path(top)
            for module in [each for each in self._paths if each.partition(".")[0] == top]:
                if self._mentions_markers(module):
                    return True
                pending.update(n for n in others - pending if n.encode() in self.data(module))
        return bool(self._config.confined)
