"""The plugin as `ogpy check` runs it: on the files that were asked for, and into records."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mypy import nodes
from mypy.options import Options
from mypy.plugin import Plugin

from ogpy.model.findings import CheckError, Finding
from ogpy.plugin.hooks import OgpyPlugin
from ogpy.plugin.records import STALE
from ogpy.plugin.run import Run
from ogpy.plugin.seam.analyser import skip_bodies
from ogpy.project.config import Config, relative
from ogpy.storage.baseline import Accepted

if TYPE_CHECKING:
    from ogpy.checking.subject import Subject

#: Runs on a module in place of the rules.
Visitor = Callable[["Subject"], None]
_JOB = "OGPY_JOB"


@dataclass(frozen=True)
class Job:
    config: Config
    #: The path of each module to check.
    wanted: Mapping[str, str]
    #: The installed packages among them, which then count as the project's.
    installed: tuple[str, ...] = ()
    workers: int = 0


class Engine(Run):
    applies_type_ignores = True

    def __init__(
        self,
        options: Options,
        job: Job,
        progress: Callable[[str], None] = lambda module: None,
        visitor: Visitor | None = None,
    ) -> None:
        self.job = job
        self.failure: str | None = None
        self._progress = progress
        self._visitor = visitor
        self._shadowed = {os.path.abspath(real) for real, _ in options.shadow_file or ()}
        super().__init__(options, job.config)

    def _accepted(self) -> Accepted:
        """The command applies the baseline itself, to findings that it caches whole."""
        return {}

    def _request(self) -> object:
        return self.job.installed

    def _shadow(self, path: str) -> str:
        """Here a shadow is only for mypy, which is to see a file without what hides its code."""
        return path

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

    def recall(self, module: str, path: str) -> str | None:
        stamp = super().recall(module, path)
        is_missing = self._visitor is not None or module not in self.records.findings
        return STALE if module in self.job.wanted and is_missing else stamp

    def check(
        self, file: nodes.MypyFile, options: Options, unsettled: Collection[str] | None
    ) -> Collection[str]:
        if self._visitor is None:
            return super().check(file, options, unsettled)
        self.checks.visit(file.fullname, file.path, self._visitor)
        self.records.findings[file.fullname] = []
        return ()

    def findings(self, module: str) -> list[Finding]:
        if self.job.workers:  # One of them may have written a newer record.
            self.records.findings.pop(module, None)
            self.records.recall(module)
        if module not in self.records.findings:
            raise CheckError(f"{relative(self.job.wanted[module], '.')}: mypy did not check it")
        return self.records.findings[module]

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        return self._build.errors.blockers() if self._build else {}

    def publish(self, file: nodes.MypyFile) -> None:
        self._progress(file.fullname)

    def fail(self, file: nodes.MypyFile, message: str) -> None:
        self.failure = f"{file.path}: {message}"
        super().fail(file, message)


@contextlib.contextmanager
def shared(engine: Engine, options: Options) -> Iterator[tuple[Options, dict[str, str]]]:
    """Options and an environment in which mypy, and each of its workers, loads `plugin` below."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.environ[_JOB] = os.path.join(folder, "job")
        with open(path, "wb") as file:
            pickle.dump(engine.job, file)
        # mypy loads plugins only if there is a configuration file, of whatever content.
        changes: dict[str, object] = {
            "num_workers": engine.job.workers,
            "plugins": [*options.plugins, __name__],
            "config_file": options.config_file or os.devnull,
        }
        try:
            yield options.apply_changes(changes), dict(os.environ)
        finally:
            del os.environ[_JOB]


def plugin(version: str) -> type[Plugin]:
    class Worker(OgpyPlugin):
        def __init__(self, options: Options) -> None:
            with open(os.environ[_JOB], "rb") as file:
                super().__init__(options, Engine(options, pickle.load(file)))

    return Worker
