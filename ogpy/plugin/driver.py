"""`ogpy check`: mypy's engine, showing none of mypy's own errors."""

from __future__ import annotations

import fnmatch
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence

from mypy import build
from mypy.errors import CompileError
from mypy.modulefinder import BuildSource, get_search_dirs
from mypy.options import Options

import ogpy
from ogpy.model.codes import CODES, Level
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.plugin import engine, settings
from ogpy.plugin.engine import Engine, Job
from ogpy.plugin.hooks import Visitor
from ogpy.plugin.sources import unhidden, with_bodies
from ogpy.project.config import Config, relative
from ogpy.project.discovery import Source, batches, find_sources
from ogpy.project.library import library_of
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text
from ogpy.storage.baseline import key_of
from ogpy.storage.cache import digest

#: Stands in for a file that does not parse, so that the others can still be checked.
_PLACEHOLDER = "def __getattr__(name): ...\n"
_INNER_CLASS = re.compile(r"^[ \t]+class[ \t]+(\w+)", re.M)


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
        self.config = config
        self.warnings: list[str] = []
        self._options = options = settings.project_options(
            config.root, python, version, self.warnings
        )
        self._cache_dir = cache_dir
        self._workers = workers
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
            self.warnings += _idle_settings(self.config, checked, self._modules, self._classes)
        return Report.of(findings, len(sources), self.unresolved)

    def _check_all(
        self, sources: Sequence[Source], base: str | None, progress: Callable[[str], None]
    ) -> list[Finding]:
        findings: list[Finding] = []
        for n, batch in enumerate(batches(sources)):
            # Batches have modules of the same name, which must not share a cache.
            folder = base and os.path.join(base, digest(batch[0].base) if n else "")
            changes = {"cache_dir": folder or os.devnull, "incremental": folder is not None}
            findings += self._survive(batch, self._options.apply_changes(changes), progress)
        return findings

    def _behind_stubs(self, checked: Sequence[Source]) -> list[Source]:
        """A stub is a module's interface, but what is confined can get out of its source too."""
        stubbed = (each._replace(path=each.path[:-1]) for each in checked if each.path[-1] == "i")
        hidden = [each for each in stubbed if os.path.isfile(each.path)]
        self.touched.update(each.path for each in hidden)
        if not hidden or self.config.confined:
            return hidden
        words = self.config.marker_words
        texts = map(_text_or_nothing, [*hidden, *checked])
        return hidden if any(word in text for text in texts for word in words) else []

    def _survive(
        self, batch: Sequence[Source], options: Options, progress: Callable[[str], None]
    ) -> list[Finding]:
        """mypy trusts its cache, and crashes on one that is damaged."""
        folder = os.path.join(options.cache_dir, "{}.{}".format(*options.python_version))
        was_cached = os.path.isdir(folder)
        try:
            return self._check(batch, options, progress)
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
        self._workers = 0
        afresh = options.apply_changes({"cache_dir": os.devnull, "incremental": False})
        return self._survive(batch, afresh, progress)

    def _check(
        self, batch: Sequence[Source], options: Options, progress: Callable[[str], None]
    ) -> list[Finding]:
        config = self.config
        broken: dict[str, Finding] = {}
        texts: dict[str, str] = {}
        words = config.marker_words
        # Borrowing is inferred from source, so with markers in use untyped packages are read.
        options.follow_untyped_imports |= bool(config.confined or self.visitor)
        whole: dict[str, str] = {}
        for source in batch:
            try:
                check_limits(text := read_text(source.path))
            except Unreadable as error:
                broken[source.module] = error.finding(source.module, source.path)
                continue
            if (shown := unhidden(text)) != text:
                texts[source.module] = shown
            if (opened := with_bodies(shown)) != shown:
                whole[source.module] = opened
            options.follow_untyped_imports |= any(word in text for word in words)
        if options.follow_untyped_imports:  # Only the declared rules need mypy's view of bodies.
            texts.update(whole)
        sources = list(batch)
        while True:
            wanted = {each.module: each.path for each in batch if each.module not in broken}
            texts.update(dict.fromkeys(broken, _PLACEHOLDER))
            # Workers read files, and would not see a text that stands in for one.
            options.num_workers = 0 if texts or not options.local_partial_types else self._workers
            plugin = Engine(options, Job(config, wanted), progress, self.visitor)
            try:
                result = _build(sources, texts, options, plugin)
                break
            except CompileError as error:
                reason = next((each for each in error.messages if "error:" in each), "")
                if plugin.failure or "ogpy failed" in reason:
                    raise CheckError(plugin.failure or reason) from None
                if found := _blame(wanted, plugin):
                    broken.update(found)
                else:
                    sources.append(self._stand_in(reason, {each.module for each in sources}))
                    texts[sources[-1].module] = _PLACEHOLDER
        self._note(result, plugin, wanted)
        return [*broken.values(), *(f for module in wanted for f in plugin.findings(module))]

    def _stand_in(self, reason: str, known: set[str]) -> Source:
        """A file that is only imported, and does not parse, is not ours to report."""
        path = os.path.abspath(reason.partition(":")[0])
        is_source = path.endswith((".py", ".pyi")) and os.path.isfile(path)
        found = find_sources([path], self.config._replace(exclude=())) if is_source else []
        if not found or found[0].module in known:
            raise CheckError(f"mypy cannot go on: {reason}")
        self.warnings.append(f"`{found[0].module}` is imported but does not parse: {reason}")
        return found[0]._replace(base=None)

    def _note(self, result: build.BuildResult, plugin: Engine, wanted: dict[str, str]) -> None:
        for module in wanted:
            state = result.graph[module]
            direct = (m for m in state.suppressed if state.priorities.get(m) != build.PRI_INDIRECT)
            self.unresolved.update(direct)
        if self.config.confined or self.config.markers:
            for library in {library_of(*each) for each in wanted.items()}:
                self._modules.update(library.files(), result.graph)
                self._classes.update(plugin.surfaces.surface(library).classes)
        typeshed = tuple(result.manager.search_paths.typeshed_path)
        paths = (state.abspath for state in result.graph.values())
        self.touched.update(each for each in paths if each and not each.startswith(typeshed))
        self.touched.update(plugin.cache.files())
        result.manager.metastore.close()


def _text_or_nothing(source: Source) -> str:
    try:
        return read_text(source.path)
    except Unreadable:  # That is reported when it is checked.
        return ""


def _idle_settings(
    config: Config, sources: Sequence[Source], modules: set[str], classes: set[str]
) -> Iterator[str]:
    """A misspelt name would otherwise confine nothing, and pass as clean."""
    for pattern in (each for each in config.confined if not fnmatch.filter(classes, each)):
        # An outline has no class that a function defines.
        homes = (each for each in sources if pattern.startswith(f"{each.module}."))
        local = (n for each in homes for n in _INNER_CLASS.findall(_text_or_nothing(each)))
        if not fnmatch.filter(local, pattern.rpartition(".")[2]):
            yield f"[tool.ogpy]: `confined`: `{pattern}` matches no class of the checked libraries"
    if config.markers and config.markers not in modules:
        yield f"[tool.ogpy]: `markers`: no module `{config.markers}` was found"


def _build(
    batch: Sequence[Source], texts: dict[str, str], options: Options, plugin: Engine
) -> build.BuildResult:
    sources = [
        BuildSource(relative(s.path, "."), s.module, texts.get(s.module), s.base) for s in batch
    ]
    # The project's interpreter may not have ogpy installed; its markers must resolve regardless.
    if not any(each.module.partition(".")[0] == "ogpy" for each in batch):
        sources.append(BuildSource(ogpy.__file__, "ogpy"))
    messages: list[str] = []

    def flush(path: str | None, lines: list[str], _: bool) -> None:
        messages.extend(() if path else lines)

    try:
        if not options.num_workers:
            return build.build(
                sources, options, None, flush, stdout=sys.stderr, extra_plugins=[plugin]
            )
        with engine.shared(plugin, options) as (own, environment):
            return build.build(sources, own, None, flush, stdout=sys.stderr, worker_env=environment)
    except CompileError as error:
        error.messages = messages or error.messages
        raise


def _blame(wanted: dict[str, str], plugin: Engine) -> dict[str, Finding]:
    """Every file that does not parse, or else the one that mypy stopped at."""
    found = {}
    for module, path in wanted.items():
        try:
            plugin.sources.parse(module, path)
        except Unreadable as fault:
            found[module] = fault.finding(module, path)
    for module, stop in plugin.blockers().items() if not found else ():
        if module in wanted:
            found[module] = Unreadable(*stop).finding(module, wanted[module])
    return found
