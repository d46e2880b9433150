"""`ogpy check`: mypy's engine, showing none of mypy's own errors."""

from __future__ import annotations

import fnmatch
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence

from mypy.errors import CompileError
from mypy.modulefinder import get_search_dirs

from ogpy.model import code
from ogpy.model.codes import CODES, Level
from ogpy.model.findings import STOPPED, CheckError, Finding, Report
from ogpy.plugin import namesakes, others, seam, settings
from ogpy.plugin.builds import Builds, Outcome
from ogpy.plugin.engine import Visitor
from ogpy.plugin.progress import Progress
from ogpy.plugin.seam.finding import environment_files
from ogpy.plugin.sources import Sources
from ogpy.plugin.task import Task, imports_markers
from ogpy.project.config import Config
from ogpy.project.discovery import Source, batches
from ogpy.project.library import source_behind
from ogpy.project.text import Unreadable, read_text
from ogpy.storage.baseline import key_of
from ogpy.storage.cache import Cache, digest
from ogpy.storage.watching import Asked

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
        is_verbose: bool = False,
    ) -> None:
        seam.require_supported()
        self.config = config
        self.is_verbose = is_verbose
        self.warnings: list[str] = []
        #: Warnings about this run alone, which are not to be given again with its findings.
        self.troubles: list[str] = []
        #: The paths on which its findings rest: those of its own, then those of each build.
        self.asked = [Asked()]
        #: The sessions that it has shared a build with, itself included.
        self.company = {self}
        with self.asked[0].watching():
            options = settings.project_options(config.root, python, version, self.warnings)
        self._options = options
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
        loaded = [f for e in options.plugins for f in others.files(e, options.config_file) or ()]
        self._plugins = digest(list(map(Cache(None, "").file_digest, loaded)))
        # A plugin that is missing may come to be found.
        self.asked[0].add(
            [*loaded, *environment_files(options.python_executable)],
            sys.path if self.warnings else (),
        )
        self.unresolved: set[str] = set()
        #: If set, it runs on each module in place of the rules.
        self.visitor: Visitor | None = None
        self._modules: set[str] = set()
        self._classes: set[str] = set()

    def _tasks(self, sources: Sequence[Source], shelf: str) -> dict[Task, str | None]:
        """Each with the folder for its cache. Modules of the same name must not share one."""
        base = self._cache_dir and os.path.join(self._cache_dir, shelf)
        apart = batches([each for each in sources if not namesakes.is_namesake(each)])
        return {
            self._task(each, self.config): base
            and os.path.join(base, digest(each[0].base) * (n > 0))
            for n, each in enumerate(apart)
        }

    def _task(self, sources: Sequence[Source], config: Config) -> Task:
        return Task(sources, config, self._options, self._plugins, self.visitor is not None)

    def _namesakes(self, sources: Sequence[Source], progress: Progress) -> Iterator[Finding]:
        for batch in batches(list(filter(namesakes.is_namesake, sources))):
            with self.asked[0].watching(), tempfile.TemporaryDirectory() as folder:
                copy = namesakes.Copy(batch, self.config, folder)
                task = self._task(copy.sources, copy.config)
                builds = Builds(0, namesakes.Renaming(progress, copy), self.visitor)
                outcome = builds.run({task: None}, self.config.root)[task]
            yield from map(copy.named_back, self._take(outcome))

    def _take(self, outcome: Outcome) -> list[Finding]:
        self.warnings += outcome.warnings
        self.unresolved |= outcome.unresolved
        self._modules |= outcome.modules
        self._classes |= outcome.classes
        return outcome.findings

    def _behind_stubs(self, checked: Sequence[Source]) -> list[Source]:
        """A stub is a module's interface, but what is confined can get out of its source too."""
        paths = ((each, source_behind(each.module, each.path)) for each in checked)
        hidden = [each._replace(path=path) for each, path in paths if path]
        if not hidden or self.config.confined:
            return hidden
        marked = (imports_markers(e, _text_or_nothing(e), self.config) for e in [*hidden, *checked])
        return hidden if any(marked) else []

    def _report(
        self, sources: Sequence[Source], findings: list[Finding], hidden: list[Finding]
    ) -> Report:
        checked = self.checked(sources)
        known = set(map(key_of, findings))
        findings += (
            each._replace(fix=())
            for each in hidden
            if each.code in ("syntax", STOPPED)
            or (CODES[each.code].level is Level.DECLARED and key_of(each) not in known)
        )
        if not checked:
            self.warnings.append(
                "all of these files are tests or other `friends`, so none was checked"
            )
        if self.visitor is None and any(each.base for each in checked):
            self.warnings += _idle_settings(
                self.config, checked, Sources(self._options), self._modules, self._classes
            )
        if self.unresolved and self._lacks_python:
            self.warnings.append(_NO_PYTHON)
        return Report.of(findings, len(sources), self.unresolved)

    def checked(self, sources: Sequence[Source]) -> list[Source]:
        return [each for each in sources if not self.config.is_friend(each.path)]


def check_together(
    wanted: Mapping[Session, Sequence[Source]], progress: Progress
) -> dict[Session, Report]:
    """Each gets the report that it would get alone. They have the same workers and visitor."""
    findings = _check_all(wanted, Session.checked, "", progress)
    hidden = _check_all(wanted, lambda s, own: s._behind_stubs(s.checked(own)), "hidden", progress)
    return {each: each._report(own, findings[each], hidden[each]) for each, own in wanted.items()}


def _check_all(
    wanted: Mapping[Session, Sequence[Source]],
    choose: Callable[[Session, Sequence[Source]], Sequence[Source]],
    shelf: str,
    progress: Progress,
) -> dict[Session, list[Finding]]:
    found: dict[Session, list[Finding]] = {}
    caches: dict[Task, str | None] = {}
    owners: dict[Task, Session] = {}
    for session, sources in wanted.items():
        with session.asked[0].watching():
            chosen = choose(session, sources)
            tasks = session._tasks(chosen, shelf)
        found[session] = list(session._namesakes(chosen, progress))
        caches.update(tasks)
        owners.update(dict.fromkeys(tasks, session))
    first = next(iter(wanted))
    builds = Builds(first._workers, progress, first.visitor)
    outcomes = builds.run(caches)
    for task, session in owners.items():
        found[session] += session._take(outcomes[task])
    for together, asked in builds.made:
        owners[together[0]].asked.append(asked)
        company = set[Session]().union(*(owners[each].company for each in together))
        for session in company:
            session.company = company
    first.troubles += builds.troubles
    return found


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
