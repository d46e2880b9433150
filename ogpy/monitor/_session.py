"""One monitor, from start to report."""

from __future__ import annotations

import json
import subprocess
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import FrameType
from typing import Any

from ogpy.model.findings import CheckError, Finding, Report
from ogpy.monitor import _graph
from ogpy.monitor._catalog import Catalog
from ogpy.monitor._generics import Generics
from ogpy.monitor._heap import HeapCheck, Root
from ogpy.monitor._log import Log
from ogpy.monitor._lookout import Lookout
from ogpy.monitor._monitoring import Monitoring
from ogpy.monitor._profiling import Profiling
from ogpy.monitor._rounds import Rounds, Run
from ogpy.monitor._sampling import Sampling
from ogpy.monitor._sites import Sites
from ogpy.output import shown_path
from ogpy.output.plain import printable
from ogpy.project.config import Config, find_config

#: Sampling starts afresh with a test while there have been fewer looks than this, and so many more
#: for each test.
FIRST_LOOKS = 10_000
LOOKS_A_TEST = 10
#: While the project has no outside code, the first tests are watched in full, and then one in so
#: many. They are picked by name, so that each run picks the same.
FIRST_TESTS = 25
ONE_IN = 20

_running: list[Monitor] = []


class Monitor:
    """It sleeps until a module that may confine something is about to run."""

    def __init__(
        self, config: Config, internal: Mapping[str, str] | None = None, is_exhaustive: bool = False
    ) -> None:
        self.log = Log(config)
        self.sampling = Sampling(is_exhaustive)
        self.catalog = Catalog(config, self.log, internal or {}, self.sampling)
        self.sites = Sites(self.catalog)
        self.generics = Generics(self.catalog, self.sites)
        source = Monitoring if hasattr(sys, "monitoring") else Profiling
        self._events = source(self.catalog, self.sites, self.generics)
        self._rounds = Rounds(self.catalog, self.sites, self.generics)
        self._lookout = Lookout(lambda variables: self._events.guarded(self.consider, variables))
        self._tests = self._knowledge = 0
        self._is_spared = False
        self.is_awake = False
        self.gate = self._events.gate

    def start(self, has_gates: bool = False) -> None:
        """With `has_gates`, the caller says through `gate` when the program's own code runs."""
        if _running:
            raise CheckError("the monitor is already running in this process")
        self._events.claim(has_gates)
        _running.append(self)
        self._lookout.start()
        if self.sampling.is_exhaustive or self._has_scopes():
            self._wake()

    def stop(self) -> None:
        if self in _running:
            _running.remove(self)
            self._lookout.stop()
            self._events.stop()

    def consider(self, variables: Mapping[str, Any]) -> None:
        """A module with these globals is running, or is about to."""
        module = self.catalog.modules.of(variables)
        if not self.is_awake:
            if not module.is_machinery and self.catalog.confines(module.library):
                self._wake()
        elif self.catalog.needs_frames(module) or self.catalog.modules.knowledge > self._knowledge:
            self._spare(False)

    def _has_scopes(self) -> bool:
        return any(self.catalog.confines(module.library) for module, _ in self.catalog.roots())

    def _wake(self) -> None:
        if self in _running and not self.is_awake:
            self.is_awake = True
            self._lookout.stop()
            self._events.start()

    def _is_needed(self) -> bool:
        if not self.is_awake and self._has_scopes():
            self.log.warn(
                "frames were not watched until after a module with markers had run: it was loaded"
                " past the import system, and the run is not exhaustive"
            )
            self._wake()
        return not self.catalog.is_empty and (self.is_awake or self._has_scopes())

    def begin_test(self, name: str) -> None:
        self._tests += 1
        self._rounds.begin(name)
        if self.is_awake and not self.sampling.is_exhaustive:
            self._events.guarded(self._sample, name)

    def _sample(self, test: str) -> None:
        events, number = self._events, zlib.crc32(test.encode(errors="replace"))
        events.is_alone = self.catalog.is_alone()
        is_spared = events.is_alone and self._tests > FIRST_TESTS and number % ONE_IN > 0
        self._spare(is_spared)
        self.sampling.spared += self._is_spared
        self.sampling.allowed = FIRST_LOOKS + LOOKS_A_TEST * self._tests
        if not is_spared and self.sampling.has_room:
            events.renew()

    def _spare(self, is_spared: bool) -> None:
        """With no events, it takes the lookout to notice that a test imports outside code."""
        self._knowledge = self.catalog.modules.knowledge
        was_spared, self._is_spared = self._is_spared, self._events.spare(is_spared)
        if self._is_spared != was_spared:
            self._lookout.start() if self._is_spared else self._lookout.stop()

    def after_test(self, fixtures: Sequence[Root]) -> list[Finding]:
        """Check the heap as far as is needed. Gives the findings that are due to other tests."""
        return self._checked(self._rounds.after_test, fixtures)

    def check_heap(self, is_last: bool = False) -> None:
        self.catalog.modules.refresh(is_forced=True)
        self._checked(self._rounds.whole, (), is_last)

    def _checked(self, check: Callable[..., list[Run | None]], *arguments: object) -> list[Finding]:
        def blame() -> None:
            findings = self.log.findings
            runs = check(*arguments) if self._is_needed() else []
            for n, run in enumerate(runs, len(findings) - len(runs)):
                if run:
                    message = f"{findings[n].message}; it got there in {run}"
                    findings[n] = findings[n]._replace(message=message)
                    late.append(findings[n])

        late: list[Finding] = []
        with self._events.paused():
            self._events.guarded(blame)
        return late

    def finish(self) -> Report:
        """Stop, and check the heap for the last time."""
        self.stop()
        self.check_heap(is_last=True)
        if self.catalog.is_empty:
            self.log.warn(
                "nothing was watched: no module that ran imports the markers, and"
                " `confined` in [tool.ogpy] is empty"
            )
        elif not self.is_awake and not self._has_scopes():
            self.log.warn("nothing was watched: no library that has confined classes was imported")
        findings, notices = tuple(sorted(self.log.findings)), self.sampling.notices("--exhaustive")
        return Report(findings, self.catalog.files, notices=notices)


def internal_classes(config: Config) -> dict[str, str]:
    """The library of each internal class of the project.

    The export map needs mypy's parser, which has no place in the monitored process.
    """
    script = "import sys; from ogpy.cli.run import print_internal; print_internal(sys.argv[1])"
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}; {script}"]
    done = subprocess.run([*command, str(config.root)], capture_output=True, text=True)
    if done.returncode:
        cause = (done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1]
        raise CheckError(f"cannot list the internal classes: {cause}")
    return dict(json.loads(done.stdout))


def describe(findings: Iterable[Finding]) -> str:
    """Findings as the text of a failure."""
    lines = []
    for each in findings:
        lines.append(f"{shown_path(each.path)}:{each.line}: error[{each.code}]: {each.message}")
        lines += [f"  note: {n.message}: {shown_path(n.path)}:{n.line}" for n in each.notes]
    return "\n".join(map(printable, lines))


def describe_leaks(root: object, caller: FrameType) -> str:
    """The work of `assert_confined`. A running monitor knows more owners than the source shows."""
    if _running:
        monitor = _running[0]
    else:
        folder = Path(caller.f_code.co_filename).absolute().parent
        monitor = Monitor(find_config(folder, fallback=Path.cwd()))
    monitor.catalog.modules.refresh(is_forced=True)
    # A log of its own: each call answers afresh, and a test may expect it to fail.
    log = Log(monitor.catalog.config)
    site = monitor.sites.at(caller)
    roots = [Root("root", root, (site, site.spot(caller)))]
    graph = _graph.whole([[root]], monitor.catalog, log)
    HeapCheck(monitor.catalog, monitor.sites, monitor.generics, roots, graph, log).run()
    if monitor.catalog.is_empty:
        log.warn("nothing is confined: no loaded module imports the markers")
    for message in {**log.warnings, **({} if _running else monitor.log.warnings)}:
        warnings.warn(f"ogpy: {message}", RuntimeWarning, stacklevel=3)
    return describe(log.findings)
