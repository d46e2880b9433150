"""The plugin as `ogpy check` runs it: on the files that were asked for, and into records."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from mypy import nodes
from mypy.options import Options
from mypy.plugin import AnalyzeTypeContext, Plugin
from mypy.types import Type

from ogpy.model.findings import CheckError, Finding
from ogpy.plugin.hooks import OgpyPlugin, Visitor
from ogpy.project.config import Config, relative

_JOB = "OGPY_JOB"


@dataclass(frozen=True)
class Job:
    config: Config
    #: The path of each module to check.
    wanted: Mapping[str, str]


class Engine(OgpyPlugin):
    applies_type_ignores = True

    def __init__(
        self,
        options: Options,
        job: Job,
        progress: Callable[[str], None] = lambda module: None,
        visitor: Visitor | None = None,
    ) -> None:
        super().__init__(options, job.config, visitor)
        self.job = job
        self.failure: str | None = None
        self._progress = progress
        self._undecided = set(job.wanted)

    def set_modules(self, modules: dict[str, nodes.MypyFile]) -> None:
        super().set_modules(modules)
        self.build.asked_for = self.job.wanted

    def is_checked(self, module: str, path: str) -> bool:
        return module in self.job.wanted

    def recall(self, module: str, path: str) -> str | None:
        stamp = super().recall(module, path)
        is_missing = self.visitor is not None or module not in self.records.findings
        return "stale" if module in self.job.wanted and is_missing else stamp

    def get_type_analyze_hook(self, fullname: str) -> Callable[[AnalyzeTypeContext], Type] | None:
        """Where nothing can be confined the rules use no types of expressions, so none are made.

        This hook runs once a module is parsed, with its bodies, and before it is type checked.
        """
        module = self.build.current_module()
        if module in self._undecided:
            self._undecided.discard(module)
            if not self.build.sees_markers(module, self.config):
                self.build.skip_bodies()
        return super().get_type_analyze_hook(fullname)

    def findings(self, module: str) -> list[Finding]:
        if module not in self.records.findings:
            self.records.recall(module)  # A worker has written it.
        if module not in self.records.findings:
            raise CheckError(f"{relative(self.job.wanted[module], '.')}: mypy did not check it")
        return self.records.findings[module]

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        return self._build.blockers() if self._build else {}

    def publish(self, file: nodes.MypyFile, findings: list[Finding]) -> None:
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
            "plugins": [*options.plugins, __name__],
            "config_file": options.config_file or os.devnull,
        }
        try:
            yield options.apply_changes(changes), dict(os.environ)
        finally:
            del os.environ[_JOB]


def plugin(version: str) -> type[Plugin]:
    class Worker(Engine):
        def __init__(self, options: Options) -> None:
            with open(os.environ[_JOB], "rb") as file:
                super().__init__(options, pickle.load(file))

    return Worker
