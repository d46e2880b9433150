"""Carries tasks out in as few builds as give each its own findings, with a cache or without."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping, Sequence, Set
from pathlib import Path
from typing import NamedTuple

from mypy.build import BuildResult

from ogpy.model.findings import CheckError, Finding
from ogpy.plugin import settings, sharing
from ogpy.plugin.batch import Batch, Stopped
from ogpy.plugin.engine import Engine, Visitor
from ogpy.plugin.progress import Progress
from ogpy.plugin.seam.build import Built, close_cache
from ogpy.plugin.task import Task
from ogpy.project.library import library_of
from ogpy.storage.cache import digest, unwritable
from ogpy.storage.watching import Asked


class Outcome(NamedTuple):
    findings: list[Finding]
    warnings: list[str]
    unresolved: set[str]
    #: If its configuration names any: the modules that it can see, and its libraries' classes.
    modules: set[str]
    classes: set[str]


class Builds:
    def __init__(self, workers: int, progress: Progress, visitor: Visitor | None) -> None:
        self._workers = workers
        self._progress = progress
        self._visitor = visitor
        #: For each build so far, its tasks and the paths that it asked about.
        self.made: list[tuple[Sequence[Task], Asked]] = []
        #: Warnings about this run alone, which are not to be given again with its findings.
        self.troubles: list[str] = []

    def run(
        self, caches: Mapping[Task, str | None], home: Path | None = None
    ) -> dict[Task, Outcome]:
        """`caches` has each task, with the folder for the cache of a build that it leads.

        mypy works in `home`, or else in the root of that task's project.
        """
        done: dict[Task, Outcome] = {}
        for attempt, kind in enumerate(sharing.attempts(caches)):
            for tasks in sharing.grouped((each for each in caches if each not in done), kind):
                cache = caches[tasks[0]]
                if cache and len(tasks) > 1:
                    cache = os.path.join(cache, "shared-" + digest([attempt, tasks[0].config.root]))
                self.made.append((tasks, asked := Asked()))
                watching = asked.watching() if cache else contextlib.nullcontext()
                try:
                    with settings.inside(home or tasks[0].config.root), watching:
                        done.update(self._survive(tasks, cache))
                except Stopped:
                    if len(tasks) == 1:  # Otherwise it may be only that they are together.
                        raise
        return done

    def _survive(self, tasks: Sequence[Task], cache: str | None) -> dict[Task, Outcome]:
        """mypy trusts its cache, and crashes or stops on one that is damaged or full."""
        if cache is None and not self._workers:
            return self._plain(tasks)
        folder = cache and os.path.join(cache, "{}.{}".format(*tasks[0].options.python_version))
        was_cached = folder is not None and os.path.isdir(folder)
        try:
            with self._folder(cache) as usable:
                return self._build(tasks, usable, self._workers)
        except (Exception, SystemExit) as error:
            if type(error) is CheckError and not self._workers:  # ogpy's own, which no cache mends.
                raise
            # Another run may only have had it locked.
            is_busy = isinstance(error, sqlite3.OperationalError) and "locked" in str(error)
            is_full = isinstance(error, OSError | sqlite3.OperationalError | Stopped)
            if folder and was_cached and not is_busy and not isinstance(error, CheckError):
                shutil.rmtree(folder, ignore_errors=True)
            cause = getattr(error, "strerror", None) or str(error).rpartition("error: ")[2]
        found = self._plain(tasks)
        if self._workers:
            self.troubles.append(f"the workers failed ({cause}); checked in one process")
        elif not is_busy and (is_full or not was_cached):
            self.troubles.append(unwritable(cause))
        return found

    @contextlib.contextmanager
    def _folder(self, cache: str | None) -> Iterator[str]:
        """Workers hand their results back through a cache, so they need one in any case."""
        with contextlib.nullcontext(cache) if cache else tempfile.TemporaryDirectory() as folder:
            if self._workers:  # They would fail slowly and loudly.
                os.makedirs(folder, exist_ok=True)
                for each in (folder, os.getcwd()):
                    with tempfile.TemporaryFile(dir=each) as probe:
                        probe.write(b"\n")
            yield folder

    def _plain(self, tasks: Sequence[Task]) -> dict[Task, Outcome]:
        try:
            return self._build(tasks, None, 0)
        except SystemExit:
            raise CheckError("mypy crashed, as it says above") from None

    def _build(self, tasks: Sequence[Task], cache: str | None, workers: int) -> dict[Task, Outcome]:
        changes: dict[str, object] = {"cache_dir": cache or os.devnull, "incremental": bool(cache)}
        batch = Batch(tasks, sharing.options_for(tasks).apply_changes(changes), self._visitor)
        result, first = batch.run(workers, self._progress)
        self._progress.follow(lambda: None)
        found = dict(_outcomes(tasks, batch, result, first))
        self.troubles += first.warnings
        if not close_cache(result) and not first.warnings:
            self.troubles.append(unwritable("mypy could not save its part"))
        return found


def _outcomes(
    tasks: Sequence[Task], batch: Batch, result: BuildResult, first: Engine
) -> Iterator[tuple[Task, Outcome]]:
    built = Built(result)
    views = sharing.Views(tasks, built)
    for task, run in zip(tasks, first.runs, strict=True):
        if not views.is_true(task):
            continue
        wanted, is_named = run.job.wanted, task.config.confined or task.config.markers
        reach: Set[str] = views.reach(task) if is_named or batch.stand_ins else set()
        seen = {built.paths[each] for each in reach if each in built.paths}
        found = (f for module in wanted for f in run.findings(module, bool(batch.workers)))
        outcome = Outcome(
            [*task.broken.values(), *found],
            [said for path, said in batch.stand_ins.items() if path in seen or len(tasks) == 1],
            {each for module in wanted for each in built.unresolved(module)},
            {"ogpy", *(each for each in reach if each in built.paths)},
            set(),
        )
        for library in {library_of(*each) for each in wanted.items()} if is_named else ():
            outcome.modules.update(library.files())
            outcome.classes.update(run.surfaces.surface(library).classes)
        yield task, outcome
