"""One build of mypy's for `ogpy check`, begun again without each file that stops it."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from mypy import build
from mypy.errors import CompileError
from mypy.modulefinder import BuildSource
from mypy.options import Options

import ogpy
from ogpy.model.findings import CheckError, Finding
from ogpy.plugin import engine
from ogpy.plugin.engine import Engine, Visitor
from ogpy.plugin.hooks import OgpyPlugin
from ogpy.plugin.progress import Progress
from ogpy.plugin.seam.files import Files, namesakes, stopped_at
from ogpy.plugin.seam.finding import Finder
from ogpy.plugin.task import PLACEHOLDER, Task
from ogpy.project.config import relative
from ogpy.project.text import Unreadable


class Stopped(CheckError):
    """mypy has refused to go on, and no file that is being checked is to blame."""


class Batch:
    """Tasks whose modules all have different names."""

    def __init__(self, tasks: Sequence[Task], options: Options, visitor: Visitor | None) -> None:
        self._tasks = tasks
        self._sources = [each for task in tasks for each in task.sources]
        self._options = options
        self._visitor = visitor
        #: A warning for each file that is only imported, and does not parse.
        self.stand_ins: dict[str, str] = {}
        self.workers = 0

    def run(self, workers: int, progress: Progress) -> tuple[build.BuildResult, Engine]:
        options, sources = self._options, self._for_mypy()
        bases = (each.base for each in self._sources if each.base)
        hidden = namesakes([".", *bases, *options.mypy_path])
        while True:
            jobs = [each.job() for each in self._tasks]
            texts = {path: text for each in self._tasks for path, text in each.texts().items()}
            texts.update(dict.fromkeys(self.stand_ins, PLACEHOLDER))
            files = Files(hidden, (path for job in jobs for path in job.wanted.values()), texts)
            options.shadow_file = files.shadows
            # Workers would not see files as `files` shows them.
            self.workers = 0 if texts or hidden else workers
            run = Engine(options, jobs, progress, self._visitor)
            progress.follow(run.current_file)
            try:
                return _build(sources, run, files, self.workers, progress), run
            except CompileError as error:
                reason = next((each for each in error.messages if "error:" in each), "")
                if run.failure or "ogpy failed" in reason:
                    raise CheckError(run.failure or reason) from None
                blamed = [_blame(each) for each in run.runs]
                for task, found in zip(self._tasks, blamed, strict=True):
                    task.broken.update(found)
                if any(blamed):
                    continue
                path = stopped_at(error, sources, options, files)
                if path is None or path in texts:
                    raise Stopped(f"mypy cannot go on: {reason}") from None
                name = error.module_with_blocker or relative(path, ".")
                self.stand_ins[path] = f"`{name}` is imported but does not parse: {reason}"

    def _for_mypy(self) -> list[BuildSource]:
        here = os.getcwd()
        found = [BuildSource(relative(s.path, here), s.module, None, s.base) for s in self._sources]
        # The project's interpreter may not have ogpy installed; its markers must resolve anyway.
        if not self._tasks[0].has_ogpy:
            found.append(BuildSource(ogpy.__file__, "ogpy"))
        return found


def _build(
    sources: list[BuildSource], run: Engine, files: Files, workers: int, progress: Progress
) -> build.BuildResult:
    messages: list[str] = []

    def flush(path: str | None, lines: list[str], _: bool) -> None:
        messages.extend(() if path else lines)

    try:
        if not workers:
            plugins = [OgpyPlugin(run.options, run)]
            return build.build(sources, run.options, None, flush, files, sys.stderr, None, plugins)
        with engine.shared(run, workers, progress) as (own, environment):
            result = build.build(
                sources, own, None, flush, files, sys.stderr, worker_env=environment
            )
    except CompileError as error:
        error.messages = messages or error.messages
        raise
    run.finder = Finder(result.manager)
    return result


def _blame(run: Engine) -> dict[str, Finding]:
    """Every file that does not parse, or else the one that mypy stopped at."""
    found, wanted = {}, run.job.wanted
    for module, path in wanted.items():
        try:
            run.sources.parse(module, path)
        except Unreadable as fault:
            found[module] = fault.finding(module, path)
    for module, stop in run.blockers().items() if not found else ():
        if module in wanted:
            found[module] = Unreadable(*stop).finding(module, wanted[module])
    return found
