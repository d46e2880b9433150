"""`ogpy check`: mypy's engine, showing none of mypy's own errors."""

from __future__ import annotations

import fnmatch
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence

from mypy import build
from mypy.errors import CompileError
from mypy.modulefinder import get_search_dirs

from ogpy.model import code
from ogpy.model.codes import CODES, Level
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.plugin import namesakes, seam, settings
from ogpy.plugin.batch import Batch, imports_markers
from ogpy.plugin.engine import Engine, Visitor
from ogpy.plugin.sources import Sources
from ogpy.project.config import Config
from ogpy.project.discovery import Source, batches
from ogpy.project.library import library_of, source_behind
from ogpy.project.text import Unreadable, read_text
from ogpy.storage.baseline import key_of
from ogpy.storage.cache import digest

_NO_PYTHON = (
    "found no interpreter for this project, so the types of its dependencies are unknown;"
    " give one with --python, or keep an environment in .venv"
)


class Session:
    """One project's settings. `cache_dir` is `None` to keep no cache."""

    def __init__(
        self,
        config: Config,
        python: str | None,
        version: tuple[int, int] | None,
        cache_dir: str | None,
        workers: int = 0,
    ) -> None:
        seam.require_supported()
        self.config = config
        self.warnings: list[str] = []
        self._options = options = settings.project_options(
            config.root, python, version, self.warnings
        )
        self._lacks_python = python is None and settings.is_tool(options, config.root)
        self._cache_dir = cache_dir
        self._workers = workers if seam.HAS_HOOK else 0
        if workers and not self._workers:
            self.warnings.append(seam.too_old("for --num-workers") + "; checking in one process")
        self.mypy_path = options.mypy_path
        try:
            installed = get_search_dirs(options.python_executable)
        except (CompileError, OSError, ValueError, SyntaxError) as error:
            raise CheckError(
                f"{options.python_executable}: not a working Python: {error}"
            ) from None
        self.search_path = [*options.mypy_path, *installed[0], *installed[1]]
        #: The files on which the findings rest.
        self.touched = {f for each in options.plugins if (f := settings.plugin_file(each, options))}
        self.touched.update(filter(None, [options.config_file]))
        self.unresolved: set[str] = set()
        #: If set, it runs on each module in place of the rules.
        self.visitor: Visitor | None = None
        self._modules: set[str] = set()
        self._classes: set[str] = set()

    def check(self, sources: Sequence[Source], progress: Callable[[str], None]) -> Report:
        checked = [each for each in sources if not self.config.is_friend(each.path)]
        if not checked:
            self.warnings.append(
                "all of these files are tests or other `friends`, so none was checked"
            )
        with settings.inside(self.config.root), tempfile.TemporaryDirectory() as scratch:
            # Workers hand their results back through the cache.
            base = self._cache_dir or (scratch if self._workers else None)
            findings = self._check_all(checked, base, progress)
            if hidden := self._behind_stubs(checked):
                known = set(map(key_of, findings))
                more = self._check_all(hidden, base and os.path.join(base, "hidden"), progress)
                findings += (
                    each._replace(fix=())
                    for each in more
                    if each.code == "syntax"
                    or (CODES[each.code].level is Level.DECLARED and key_of(each) not in known)
                )
        if self.visitor is None and any(each.base for each in checked):
            self.warnings += _idle_settings(
                self.config, checked, Sources(self._options), self._modules, self._classes
            )
        if self.unresolved and self._lacks_python:
            self.warnings.append(_NO_PYTHON)
        return Report.of(findings, len(sources), self.unresolved)

    def _check_all(
        self, sources: Sequence[Source], base: str | None, progress: Callable[[str], None]
    ) -> list[Finding]:
        findings: list[Finding] = []
        for n, batch in enumerate(batches([e for e in sources if not namesakes.is_namesake(e)])):
            # Batches have modules of the same name, which must not share a cache.
            folder = base and os.path.join(base, digest(batch[0].base) if n else "")
            findings += self._survive(batch, self.config, folder, progress)
        for batch in batches(list(filter(namesakes.is_namesake, sources))):
            with tempfile.TemporaryDirectory() as folder:
                copy = namesakes.Copy(batch, self.config, folder)
                found = self._survive(copy.sources, copy.config, None, progress)
            self.touched = {copy.originals.get(each, each) for each in self.touched}
            findings += map(copy.named_back, found)
        return findings

    def _behind_stubs(self, checked: Sequence[Source]) -> list[Source]:
        """A stub is a module's interface, but what is confined can get out of its source too."""
        paths = ((each, source_behind(each.module, each.path)) for each in checked)
        hidden = [each._replace(path=path) for each, path in paths if path]
        self.touched.update(each.path for each in hidden)
        if not hidden or self.config.confined:
            return hidden
        marked = (imports_markers(e, _text_or_nothing(e), self.config) for e in [*hidden, *checked])
        return hidden if any(marked) else []

    def _survive(
        self,
        sources: Sequence[Source],
        config: Config,
        cache: str | None,
        progress: Callable[[str], None],
    ) -> list[Finding]:
        """mypy trusts its cache, and crashes on one that is damaged."""
        changes = {"cache_dir": cache or os.devnull, "incremental": cache is not None}
        options = self._options.apply_changes(changes)
        folder = os.path.join(options.cache_dir, "{}.{}".format(*options.python_version))
        was_cached = os.path.isdir(folder)
        try:
            batch = Batch(sources, config, options, self.visitor)
            result, run = batch.run(self._workers if cache else 0, progress)
        except CheckError:
            raise
        except (Exception, SystemExit) as error:
            # Another run may only have had it locked.
            is_busy = isinstance(error, sqlite3.OperationalError)
            if not was_cached and not is_busy:
                if isinstance(error, SystemExit):
                    raise CheckError("mypy crashed, as it says above") from None
                raise
            if not is_busy:
                shutil.rmtree(folder, ignore_errors=True)
            return self._survive(sources, config, None, progress)
        self.warnings += batch.warnings
        self._note(result, run)
        return [*batch.broken.values(), *(f for m in run.job.wanted for f in run.findings(m))]

    def _note(self, result: build.BuildResult, run: Engine) -> None:
        wanted = run.job.wanted
        for module in wanted:
            state = result.graph[module]
            direct = (m for m in state.suppressed if state.priorities.get(m) != build.PRI_INDIRECT)
            self.unresolved.update(direct)
        if self.config.confined or self.config.markers:
            for library in {library_of(*each) for each in wanted.items()}:
                self._modules.update(library.files(), result.graph)
                self._classes.update(run.surfaces.surface(library).classes)
        typeshed = tuple(result.manager.search_paths.typeshed_path)
        paths = (state.abspath for state in result.graph.values())
        self.touched.update(each for each in paths if each and not each.startswith(typeshed))
        self.touched.update(run.cache.files())
        seam.close_cache(result.manager)


def _text_or_nothing(source: Source) -> str:
    try:
        return read_text(source.path)
    except Unreadable:  # That is reported when it is checked.
        return ""


def _idle_settings(
    config: Config, sources: Sequence[Source], reader: Sources, modules: set[str], classes: set[str]
) -> Iterator[str]:
    """A misspelt name would otherwise confine nothing, and pass as clean."""
    for pattern in (each for each in config.confined if not fnmatch.filter(classes, each)):
        # An outline has no class that a function defines.
        homes = (each for each in sources if pattern.startswith(f"{each.module}."))
        indexes = filter(None, (reader.read(each.module, each.path) for each in homes))
        nodes = (node for each in indexes for node in code.descendants(each.module.body))
        local = (each.name for each in nodes if isinstance(each, code.ClassDef))
        if not fnmatch.filter(local, pattern.rpartition(".")[2]):
            yield f"[tool.ogpy]: `confined`: `{pattern}` matches no class of the checked libraries"
    if config.markers and config.markers not in modules:
        yield f"[tool.ogpy]: `markers`: no module `{config.markers}` was found"
