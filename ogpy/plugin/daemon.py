"""Keeps the findings of `dmypy` equal to those of a cold run.

After an edit the daemon forgets every error, and checks again only the functions whose types may
have changed. Findings also rest on other modules' bodies and exports. So each time that the daemon
has checked something, every module whose grounds have changed is checked again, and all findings
are reported anew.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection
from dataclasses import dataclass

from mypy.nodes import MypyFile
from mypy.options import Options

from ogpy import Module, confined
from ogpy.model.findings import CheckError, failure
from ogpy.plugin import whereabouts
from ogpy.plugin.records import STALE
from ogpy.plugin.run import Run, project_config


@confined(Module)
@dataclass
class _Module:
    path: str
    digest: str
    options: Options
    sees_markers: bool = False
    #: The modules whose declarations it used. `None` while it has to be checked again.
    consulted: Collection[str] | None = None
    failure: str = ""


class Daemon:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._modules: dict[str, _Module] = {}
        self._first_round = self._round = run.build.errors.round()
        self._trouble = ""
        self._waiting: list[str] = []
        self._whereabouts = whereabouts.Whereabouts(run.build, run.options.python_executable)
        whereabouts.current = self._whereabouts
        self._missed = ""
        run.build.on_rechecked(self._on_rechecked)

    def _on_rechecked(self, module: str) -> None:
        known = self._modules.get(module)
        is_updating = self._is_updating()
        if is_updating and known and known.digest == self._run.cache.file_digest(known.path):
            self._report_all(changed=module)

    def on_module(self, file: MypyFile, options: Options) -> None:
        run, module = self._run, file.fullname
        is_updating = self._is_updating()
        self._whereabouts.note(file)
        if run.is_checked(module, file.path):
            self._modules[module] = _Module(file.path, run.cache.file_digest(file.path), options)
            self._waiting.append(module)
        if is_updating:
            self._waiting.clear()
            self._report_all(changed=module)
        elif run.is_settled(module):
            while self._waiting:
                self._report(self._waiting.pop(0))

    def _is_updating(self) -> bool:
        current = self._run.build.errors.round()
        if current is not self._round:
            self._round = current
            try:
                self._refresh()
                self._trouble = ""
            except CheckError as error:
                self._trouble = str(error)
            for name, known in self._modules.items():
                if self._run.recall(name, known.path) == STALE:
                    known.consulted = None
        return current is not self._first_round

    def _refresh(self) -> None:
        run, old = self._run, self._run.config
        run.start(old)
        new = project_config(run.options)
        if (new.boundary, new.markers, new.friends) != (old.boundary, old.markers, old.friends):
            raise CheckError("ogpy cannot follow this change to [tool.ogpy]; run `dmypy restart`")
        if new != old:
            run.start(new)

    def _report_all(self, changed: str) -> None:
        run = self._run
        run.forget()
        run.build.errors.withdraw()
        change = self._whereabouts.change()
        self._missed = change and f"{change}; run `dmypy restart`"
        for name, known in list(self._modules.items()):
            if name not in run.build.modules:
                del self._modules[name]
                continue
            is_same = known.sees_markers == run.graph.sees_markers(name)
            if name == changed or changed in (known.consulted or ()) or not is_same:
                known.consulted = None
            self._report(name)

    def _report(self, name: str) -> None:
        run, known = self._run, self._modules[name]
        file = run.build.modules[name]
        if known.consulted is None:
            known.sees_markers, known.failure = run.graph.sees_markers(name), ""
            try:
                known.consulted = run.check(file, known.options, None)
            except Exception as error:  # Half way through an update, this may yet come right.
                known.failure = str(error) if isinstance(error, CheckError) else failure(error)
        run.build.errors.enter(file, known.options)
        if not known.failure:
            run.publish(file)
        first, *second = itertools.islice(self._modules, 2)  # One of them may be deleted.
        run.build.errors.keep_watch(
            known.failure or (self._trouble or self._missed) * (name == first),
            name in (first, *second),
        )
