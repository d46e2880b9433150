"""Keeps the findings of `dmypy` equal to those of a cold run.

After an edit the daemon forgets every error, and checks again only the functions whose types may
have changed. Findings also rest on other modules' bodies and exports. So each time that the daemon
has checked something, every module whose grounds have changed is checked again, and all findings
are reported anew.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ogpy import Module, confined
from ogpy.model.findings import CheckError, Finding, failure
from ogpy.plugin.seam import Types

if TYPE_CHECKING:
    from ogpy.plugin.hooks import OgpyPlugin


@confined(Module)
@dataclass
class _Module:
    path: str
    digest: str
    types: Types
    sees_markers: bool = False
    #: The modules whose declarations it used. `None` while it has to be checked again.
    consulted: set[str] | None = None
    failure: str = ""


class Daemon:
    def __init__(self, plugin: OgpyPlugin) -> None:
        self._plugin = plugin
        self._modules: dict[str, _Module] = {}
        self._first_round = self._round = plugin.build.error_round()
        self._trouble = ""

    def on_types(self, module: str, types: Types) -> None:
        """The daemon has checked some functions of a module again."""
        known = self._modules.get(module)
        if (
            self._is_updating()
            and known
            and known.digest == self._plugin.cache.file_digest(known.path)
        ):
            known.types.update(types)
            self._report_all(changed=module)

    def on_module(self, module: str, path: str, types: Types) -> None:
        plugin = self._plugin
        is_updating = self._is_updating()
        if plugin.is_checked(module, path):
            self._modules[module] = _Module(path, plugin.cache.file_digest(path), dict(types))
        if is_updating:
            self._report_all(changed=module)
        elif module in self._modules:
            self._report(module)

    def _is_updating(self) -> bool:
        current = self._plugin.build.error_round()
        if current is not self._round:
            self._round = current
            try:
                self._plugin.refresh()
                self._trouble = ""
            except CheckError as error:
                self._trouble = str(error)
            for name, known in self._modules.items():
                if self._plugin.records.recall(name) in (None, "stale"):
                    known.consulted = None
        return current is not self._first_round

    def _report_all(self, changed: str) -> None:
        build = self._plugin.build
        build.forget()
        build.withdraw()
        for name, known in list(self._modules.items()):
            if name not in build.modules:
                del self._modules[name]
                continue
            is_same = known.sees_markers == build.sees_markers(name, self._plugin.config)
            if name == changed or changed in (known.consulted or ()) or not is_same:
                known.consulted = None
            self._report(name)

    def _report(self, name: str) -> None:
        plugin, known = self._plugin, self._modules[name]
        file = plugin.build.modules[name]
        if known.consulted is None:
            known.sees_markers, known.failure = plugin.build.sees_markers(name, plugin.config), ""
            try:
                known.consulted = plugin.check(file, known.types)
            except Exception as error:  # Half way through an update, this may yet come right.
                known.failure = str(error) if isinstance(error, CheckError) else failure(error)
        findings: list[Finding] = plugin.records.findings.get(name, [])
        plugin.build.enter(file)
        plugin.publish(file, [] if known.failure else findings)
        first, *second = itertools.islice(self._modules, 2)  # One of them may be deleted.
        plugin.build.keep_watch(
            known.failure or self._trouble * (name == first), name in (first, *second)
        )
