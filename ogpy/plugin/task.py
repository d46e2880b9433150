"""What one project wants of one build of mypy's."""

from __future__ import annotations

from collections.abc import Sequence

from mypy.options import Options

from ogpy.model.findings import Finding
from ogpy.plugin import comments
from ogpy.plugin.engine import Job
from ogpy.project import imports
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.project.library import is_package_file
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text

#: Stands in for a file that does not parse, so that the others can still be checked.
PLACEHOLDER = "def __getattr__(name): ...\n"


def imports_markers(source: Source, text: str, config: Config) -> bool:
    module = source.module
    package = module if is_package_file(source.path) else module.rpartition(".")[0]
    return imports.has_any(text.encode(), package, config.marker_modules)


class Task:
    """Modules of different names, under one configuration."""

    def __init__(
        self,
        sources: Sequence[Source],
        config: Config,
        options: Options,
        plugins: str,
        is_marked: bool,
    ) -> None:
        """`plugins` is for the `Job`. With `is_marked`, it counts as using markers regardless."""
        self.sources = tuple(sources)
        self.config = config
        self.has_ogpy = any(each.module.partition(".")[0] == "ogpy" for each in sources)
        self.broken: dict[str, Finding] = {}
        self._plugins = plugins
        self._texts: dict[str, str] = {}
        self.options = options
        #: Of its sources, in characters.
        self.size = 0
        #: Borrowing is inferred from source, so such a task wants untyped packages to be read.
        self.is_marked = self._read(is_marked or bool(config.confined))

    def _read(self, is_marked: bool) -> bool:
        whole: dict[str, str] = {}
        for source in self.sources:
            try:
                check_limits(text := read_text(source.path))
            except Unreadable as error:
                self.broken[source.module] = error.finding(source.module, source.path)
                continue
            self.size += len(text)
            if (shown := comments.unhidden(text)) != text:
                self._texts[source.path] = shown
            if (opened := comments.with_bodies(shown)) != shown:
                whole[source.path] = opened
            is_marked = is_marked or imports_markers(source, text, self.config)
        if is_marked:
            self._texts.update(whole)  # A function may define a class that is confined.
        return is_marked

    def texts(self) -> dict[str, str]:
        """What mypy is to read in place of a file, by path."""
        return self._texts | {each.path: PLACEHOLDER for each in self.broken.values()}

    def job(self) -> Job:
        wanted = {e.module: e.path for e in self.sources if e.module not in self.broken}
        installed = {each.module.partition(".")[0] for each in self.sources if not each.base}
        return Job(self.config, wanted, tuple(sorted(installed)), self._plugins)
