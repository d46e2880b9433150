"""The plugin as `ogpy check` runs it: on the files that were asked for, and into records."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mypy import nodes
from mypy.options import Options
from mypy.plugin import Plugin

from ogpy.model.findings import CheckError, Finding
from ogpy.plugin.hooks import OgpyPlugin
from ogpy.plugin.progress import Journal, Progress, relayed
from ogpy.plugin.reading import Reading
from ogpy.plugin.records import STALE
from ogpy.plugin.run import Run
from ogpy.plugin.seam.analyser import skip_bodies
from ogpy.plugin.seam.build import Build
from ogpy.project.config import Config, relative
from ogpy.storage.baseline import Accepted
from ogpy.storage.cache import digest

if TYPE_CHECKING:
    from ogpy.checking.subject import Subject

#: Runs on a module in place of the rules.
Visitor = Callable[["Subject"], None]
_JOB = "OGPY_JOB"


class Job(NamedTuple):
    """What one build checks under one configuration."""

    config: Config
    #: The path of each module to check.
    wanted: Mapping[str, str]
    #: The installed packages among them, which then count as the project's.
    installed: tuple[str, ...]
    #: Names the code of mypy's other plugins.
    plugins: str


class Engine(Run):
    """The run of one job. That of a build's first job is the one that mypy's plugin holds."""

    applies_type_ignores = True

    def __init__(
        self,
        options: Options,
        jobs: Sequence[Job],
        progress: Progress,
        visitor: Visitor | None = None,
        first: Engine | None = None,
    ) -> None:
        self.job = jobs[0]
        self.failure: str | None = None
        self.warnings: list[str] = []
        self._first = first or self
        self._progress = progress
        self._visitor = visitor
        self._shadowed = {os.path.abspath(real) for real, _ in options.shadow_file or ()}
        super().__init__(options, self.job.config)
        self.runs = [self, *(Engine(options, [job], progress, visitor, self) for job in jobs[1:])]
        self._homes = {module: run for run in self.runs[1:] for module in run.job.wanted}

    def of(self, module: str) -> Engine:
        return self._homes.get(module, self)

    def attach(self, build: Build) -> None:
        for each in self.runs[1:]:
            each._build = build
        super().attach(build)

    def _accepted(self) -> Accepted:
        """The command applies the baseline itself, to findings that it caches whole."""
        return {}

    def _request(self) -> object:
        return self.job.installed

    def _plugins(self) -> object:
        return self.job.plugins

    def _shelf(self) -> str:
        shelf = super()._shelf()
        return shelf if self._first is self else os.path.join(shelf, digest(self.config.root))

    def _reading(self) -> Reading:
        return super()._reading() if self._first is self else self._first.reading

    def _locate(self, module: str) -> str | None:
        return super()._locate(module) if self._first is self else self._first._locate(module)

    def _shadow(self, path: str) -> str:
        """Here a shadow is only for mypy, which is to see a file without what hides its code."""
        return path

    @property
    def marker_modules(self) -> Collection[str]:
        return {module for each in self.runs for module in each.config.marker_modules}

    @property
    def named(self) -> Mapping[str, str]:
        return self.job.wanted

    def _on_parsed(self, tree: nodes.MypyFile) -> None:
        """Only declarations are wanted of mypy, so it is spared all else that it can be."""
        if os.path.abspath(tree.path) not in self._shadowed:
            super()._on_parsed(tree)
        if not tree.is_stub:
            skip_bodies(tree.defs)
        self.build.errors.ignore(tree.path)

    def is_checked(self, module: str, path: str) -> bool:
        return module in self.job.wanted

    def recall(self, module: str, path: str) -> str:
        stamp = super().recall(module, path)
        if module in self.job.wanted:
            if stamp == STALE or self._visitor is not None or module not in self.records.findings:
                return STALE
            self._progress.end(self.job.wanted[module])
        return stamp

    def begin(self, file: nodes.MypyFile) -> None:
        self._progress.begin(self.job.wanted[file.fullname])

    def check(
        self, file: nodes.MypyFile, options: Options, unsettled: Collection[str] | None
    ) -> Collection[str]:
        if self._visitor is None:
            return super().check(file, options, unsettled)
        self.checks.visit(file.fullname, file.path, self._visitor)
        self.records.findings[file.fullname] = []
        return ()

    def findings(self, module: str, had_workers: bool) -> list[Finding]:
        if had_workers:  # One of them may have written a newer record.
            self.records.findings.pop(module, None)
            self.records.recall(module)
        if module not in self.records.findings:
            raise CheckError(f"{relative(self.job.wanted[module], '.')}: mypy did not check it")
        return self.records.findings[module]

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        return self._build.errors.blockers() if self._build else {}

    def current_file(self) -> str | None:
        """The one whose declarations mypy is reading."""
        path = self._build.errors.current_file() if self._build else ""
        return os.path.abspath(path) if path.endswith((".py", ".pyi")) else None

    def publish(self, file: nodes.MypyFile) -> None:
        self._progress.end(self.job.wanted[file.fullname])

    def interrupted(self, file: nodes.MypyFile, stop: KeyboardInterrupt) -> None:
        """The command says where."""
        if isinstance(self._progress, Journal):
            if stop.args:
                self._progress.add("interrupted", str(stop))
            os._exit(2)  # A worker would print a traceback.

    def warn(self, message: str) -> None:
        if isinstance(self._progress, Journal):
            self._progress.add("warn", message)
        self._first.warnings.append(message)

    def fail(self, file: nodes.MypyFile, message: str) -> None:
        self._first.failure = f"{file.path}: {message}"
        super().fail(file, message)


@contextlib.contextmanager
def shared(
    engine: Engine, workers: int, progress: Progress
) -> Iterator[tuple[Options, dict[str, str]]]:
    """Options and an environment in which mypy, and each of its workers, loads `plugin` below."""
    options = engine.options
    with tempfile.TemporaryDirectory() as folder:
        with open(os.path.join(folder, "jobs"), "wb") as file:
            pickle.dump([each.job for each in engine.runs], file)
        # mypy loads plugins only if there is a configuration file, of whatever content.
        changes: dict[str, object] = {
            "num_workers": workers,
            "plugins": [*options.plugins, __name__],
            "config_file": options.config_file or os.devnull,
        }
        os.environ[_JOB] = folder
        try:
            with relayed(os.path.join(folder, "journal"), progress, engine.warn):
                yield options.apply_changes(changes), dict(os.environ)
        finally:
            del os.environ[_JOB]


def plugin(version: str) -> type[Plugin]:
    class Worker(OgpyPlugin):
        def __init__(self, options: Options) -> None:
            folder = os.environ[_JOB]
            journal = Journal(os.path.join(folder, "journal"))
            # Records are shared with the command, whose options do not list this plugin.
            own = options.apply_changes({"plugins": options.plugins[:-1]})
            with open(os.path.join(folder, "jobs"), "rb") as file:
                super().__init__(options, Engine(own, pickle.load(file), journal))

    return Worker
