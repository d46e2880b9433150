"""A project's modules and who imports whom, from their text alone. Nothing here parses."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence, Set

from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.project.library import Library, is_package_file

_GAP = rb"(?:[ \t\f]|\\\r?\n)"
_IMPORT = re.compile(
    rb"\b(?:from\b((?:[\w.\x80-\xff]|%s)+?))?\bimport\b%s*" % (_GAP, _GAP)
    + rb"(\((?:#[^\r\n]*|[^)#])*\)?|(?:\\\r?\n|[^\r\n;#])*)"
)


class Project:
    def __init__(self, sources: Sequence[Source], config: Config) -> None:
        self._config = config
        self._paths = {each.module: each.path for each in sources}
        roots = [*(each.base for each in sources), str(config.root), str(config.root / "src")]
        self._bases = [each for each in dict.fromkeys(roots) if each and os.path.isdir(each)]
        self._tops: set[str] = set()
        self._data: dict[str, bytes] = {}
        self._imports: dict[str, set[str]] = {}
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

    def mentions_markers(self, module: str) -> bool:
        return any(word in self.data(module) for word in self._words)

    def imports_markers(self) -> bool:
        """Whether any of the modules seen so far needs ogpy already."""
        checked = (each for each in list(self._paths) if self.mentions_markers(each))
        return any("ogpy" in _imported(self.data(each), []) for each in checked)

    def imports(self, module: str) -> Set[str]:
        """The project's modules that a module may import. Strings and comments can add some."""
        if module not in self._imports:
            package = list(filter(None, self.package(module).split(".")))
            found = self._imports[module] = set()
            for name in _imported(self.data(module), package):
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
        seen, pending = {module}, [module]
        while pending:
            current = pending.pop()
            if self._marked.get(current) or self.mentions_markers(current):
                return True
            new = self.imports(current) - seen if current not in self._marked else set()
            seen |= new
            pending += new
        self._marked.update(dict.fromkeys(seen, False))
        return False

    def may_see_markers(self, modules: Iterable[str]) -> bool:
        """A quick answer for the common case, which searches whole packages for mere words."""
        entries = {name.partition(".")[0] for base in self._bases for name in os.listdir(base)}
        others = {name for name in entries if name.isidentifier()}
        pending = {each.partition(".")[0] for each in modules}
        while pending and not self._config.confined:
            top = pending.pop()
            others.discard(top)
            self.path(top)
            for module in [each for each in self._paths if each.partition(".")[0] == top]:
                if self.mentions_markers(module):
                    return True
                pending.update(n for n in others - pending if n.encode() in self.data(module))
        return bool(self._config.confined)


def _imported(data: bytes, package: list[str]) -> Iterator[str]:
    for written, names in _IMPORT.findall(data):
        source = re.sub(r"[\s\\]", "", written.decode(errors="ignore"))
        dots = len(source) - len(source.lstrip("."))
        above = package[: max(len(package) - dots + 1, 0)] if dots else []
        head = [*above, *filter(None, [source[dots:]])]
        yield ".".join(head)
        for name in re.findall(r"[\w.]+", names.decode(errors="ignore")):
            yield ".".join([*head, name])
