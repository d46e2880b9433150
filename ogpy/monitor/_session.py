"""One monitor, from start to report."""

from __future__ import annotations

import json
import subprocess
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import FrameType

from ogpy.model.findings import CheckError, Finding, Report
from ogpy.monitor._catalog import Catalog
from ogpy.monitor._generics import Generics
from ogpy.monitor._heap import HeapCheck, Root
from ogpy.monitor._log import Log
from ogpy.monitor._monitoring import Monitoring
from ogpy.monitor._profiling import Profiling
from ogpy.monitor._sites import Sites
from ogpy.output import shown_path
from ogpy.output.plain import printable
from ogpy.project.config import Config, find_config

_running: list[Monitor] = []


class Monitor:
    def __init__(self, config: Config, internal: Mapping[str, str] | None = None) -> None:
        self.log = Log(config)
        self.catalog = Catalog(config, self.log, internal or {})
        self.sites = Sites(self.catalog)
        self.generics = Generics(self.catalog, self.sites)
        source = Monitoring if hasattr(sys, "monitoring") else Profiling
        self._events = source(self.catalog, self.sites, self.generics)

    def start(self) -> None:
        if _running:
            raise CheckError("the monitor is already running in this process")
        self.read_modules()
        self._events.start()
        _running.append(self)

    def stop(self) -> None:
        if self in _running:
            _running.remove(self)
            self._events.stop()

    def read_modules(self) -> None:
        """Learn which of the libraries that are loaded use the markers."""
        for _ in self.catalog.modules.loaded():
            pass

    def check_heap(self, roots: Sequence[Root] = (), is_thorough: bool = True) -> None:
        """Unless thorough, leave out the installed libraries that confine nothing."""
        self._events.guarded(self._check_heap, roots, is_thorough)
        if self in _running:
            self._events.verify()
            self._events.renew()

    def _check_heap(self, roots: Sequence[Root], is_thorough: bool) -> None:
        catalog, loaded = self.catalog, list(self.catalog.modules.loaded())
        modules = [
            Root(module.name, value)
            for module, value in loaded
            if not module.is_machinery
            and (is_thorough or not module.is_installed or catalog.confines(module.library))
        ]
        if not catalog.is_empty:
            with self._events.paused():
                HeapCheck(catalog, self.sites, self.generics, [*modules, *roots], self.log).run()

    def finish(self) -> Report:
        """Stop, and check the heap for the last time."""
        self.stop()
        self.check_heap()
        if self.catalog.is_empty:
            self.log.warn(
                "nothing was watched: no module that ran imports the markers, and"
                " `confined` in [tool.ogpy] is empty"
            )
        return Report(tuple(sorted(self.log.findings)), self.catalog.files)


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
    monitor.read_modules()
    # A log of its own: each call answers afresh, and a test may expect it to fail.
    log = Log(monitor.catalog.config)
    site = monitor.sites.at(caller)
    roots = [Root("root", root, (site, site.spot(caller)))]
    HeapCheck(monitor.catalog, monitor.sites, monitor.generics, roots, log).run()
    if monitor.catalog.is_empty:
        log.warn("nothing is confined: no loaded module imports the markers")
    for message in {**log.warnings, **({} if _running else monitor.log.warnings)}:
        warnings.warn(f"ogpy: {message}", RuntimeWarning, stacklevel=3)
    return describe(log.findings)
