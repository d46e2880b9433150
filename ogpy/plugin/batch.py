"""One build of mypy's for `ogpy check`, begun again without each file that stops it."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Sequence

from mypy import build
from mypy.errors import CompileError
from mypy.modulefinder import BuildSource
from mypy.options import Options

import ogpy
from ogpy.model.findings import CheckError, Finding
from ogpy.plugin import comments, engine
from ogpy.plugin.engine import Engine, Job, Visitor
from ogpy.plugin.hooks import OgpyPlugin
from ogpy.plugin.seam.files import Files, namesakes, stopped_at
from ogpy.project import imports
from ogpy.project.config import Config, relative
from ogpy.project.discovery import Source
from ogpy.project.library import is_package_file
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text

#: Stands in for a file that does not parse, so that the others can still be checked.
_PLACEHOLDER = "def __getattr__(name): ...\n"


def imports_markers(source: Source, text: str, config: Config) -> bool:
    module = source.module
    package = module if is_package_file(source.path) else module.rpartition(".")[0]
    return imports.has_any(text.encode(), package, config.marker_modules)


class Batch:
    """Modules of different names."""

    def __init__(
        self, sources: Sequence[Source], config: Config, options: Options, visitor: Visitor | None
    ) -> None:
        self._sources = sources
        self._config = config
        self._options = options
        self._visitor = visitor
        #: What mypy is to read in place of a file, by path.
        self._texts: dict[str, str] = {}
        self.broken: dict[str, Finding] = {}
        self.warnings: list[str] = []

    def _read(self) -> None:
        is_marked = bool(self._config.confined or self._visitor)
        whole: dict[str, str] = {}
        for source in self._sources:
            try:
                check_limits(text := read_text(source.path))
            except Unreadable as error:
                self.broken[source.module] = error.finding(source.module, source.path)
                continue
            if (shown := comments.unhidden(text)) != text:
                self._texts[source.path] = shown
            if (opened := comments.with_bodies(shown)) != shown:
                whole[source.path] = opened
            is_marked = is_marked or imports_markers(source, text, self._config)
        if is_marked:
            # Borrowing is inferred from source, so untyped packages are read.
            self._options.follow_untyped_imports = True
            self._texts.update(whole)  # A function may define a class that is confined.

    def run(
        self, workers: int, progress: Callable[[str], None]
    ) -> tuple[build.BuildResult, Engine]:
        self._read()
        options, sources = self._options, self._for_mypy()
        bases = (each.base for each in self._sources if each.base)
        hidden = namesakes([".", *bases, *options.mypy_path])
        installed = {each.module.partition(".")[0] for each in self._sources if not each.base}
        while True:
            wanted = {e.module: e.path for e in self._sources if e.module not in self.broken}
            self._texts.update((each.path, _PLACEHOLDER) for each in self.broken.values())
            files = Files(hidden, [*wanted.values(), *self._texts])
            # Workers would not see files as `files` and the shadows show them.
            count = 0 if self._texts or hidden else workers
            with tempfile.TemporaryDirectory() as folder:
                options.shadow_file = self._shadows(folder)
                job = Job(self._config, wanted, tuple(sorted(installed)), count)
                run = Engine(options, job, progress, self._visitor)
                try:
                    return _build(sources, options, run, files), run
                except CompileError as error:
                    reason = next((each for each in error.messages if "error:" in each), "")
                    if run.failure or "ogpy failed" in reason:
                        raise CheckError(run.failure or reason) from None
                    if found := _blame(wanted, run):
                        self.broken.update(found)
                    else:
                        self._stand_in(stopped_at(error, sources, options, files), error, reason)

    def _for_mypy(self) -> list[BuildSource]:
        found = [BuildSource(relative(s.path, "."), s.module, None, s.base) for s in self._sources]
        # The project's interpreter may not have ogpy installed; its markers must resolve anyway.
        if not any(each.module.partition(".")[0] == "ogpy" for each in self._sources):
            found.append(BuildSource(ogpy.__file__, "ogpy"))
        return found

    def _shadows(self, folder: str) -> list[list[str]]:
        found = []
        for n, (path, text) in enumerate(self._texts.items()):
            found.append([path, shadow := os.path.join(folder, f"{n}.py")])
            with open(shadow, "w", encoding="utf-8-sig", newline="") as file:
                file.write(text)
        return found

    def _stand_in(self, path: str | None, error: CompileError, reason: str) -> None:
        """A file that is only imported, and does not parse, is not ours to report."""
        if path is None or path in self._texts:
            raise CheckError(f"mypy cannot go on: {reason}")
        name = error.module_with_blocker or relative(path, ".")
        self.warnings.append(f"`{name}` is imported but does not parse: {reason}")
        self._texts[path] = _PLACEHOLDER


def _build(
    sources: list[BuildSource], options: Options, run: Engine, files: Files
) -> build.BuildResult:
    messages: list[str] = []

    def flush(path: str | None, lines: list[str], _: bool) -> None:
        messages.extend(() if path else lines)

    try:
        if not run.job.workers:
            plugins = [OgpyPlugin(options, run)]
            return build.build(sources, options, None, flush, files, sys.stderr, None, plugins)
        with engine.shared(run, options) as (own, environment):
            return build.build(sources, own, None, flush, files, sys.stderr, worker_env=environment)
    except CompileError as error:
        error.messages = messages or error.messages
        raise


def _blame(wanted: dict[str, str], run: Engine) -> dict[str, Finding]:
    """Every file that does not parse, or else the one that mypy stopped at."""
    found = {}
    for module, path in wanted.items():
        try:
            run.sources.parse(module, path)
        except Unreadable as fault:
            found[module] = fault.finding(module, path)
    for module, stop in run.blockers().items() if not found else ():
        if module in wanted:
            found[module] = Unreadable(*stop).finding(module, wanted[module])
    return found
