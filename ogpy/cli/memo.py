"""The last report, to give again without loading mypy if nothing that it rested on has changed."""

from __future__ import annotations

import importlib.util
import os
import sys
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ogpy.model.findings import Finding, Report
from ogpy.project import interpreter
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.storage.cache import Cache, digest, settings_key, stamp

_ENVIRONMENT = ("MYPYPATH", "PYTHONPATH", "PYTHONHOME", "PRE_COMMIT", "XDG_CONFIG_HOME", "HOME")
_MYPY_FILES = ("mypy.ini", ".mypy.ini", "pyproject.toml", "setup.cfg")


class Recalled(NamedTuple):
    report: Report
    sources: list[Source]
    mypy_path: list[str]
    search_path: list[str]
    warnings: list[str]


class Memo:
    def __init__(self, folder: str | None, config: Config, request: object) -> None:
        mypy = importlib.util.find_spec("mypy")
        setting = [
            sys.executable,
            interpreter.find(config.root),
            *map(os.environ.get, _ENVIRONMENT),
        ]
        self._cache = Cache(folder, digest([settings_key(config), setting, request, os.getcwd()]))
        self._name = f"report-{digest([request, os.getcwd()])}"
        self._start = time.time_ns()
        self._always = [
            str(f / name) for f in (config.root, *config.root.parents) for name in _MYPY_FILES
        ]
        self._always.append(str(config.root))
        self._always += [mypy.origin] if mypy and mypy.origin else []

    def recall(self) -> Recalled | None:
        old = self._cache.load(self._name)
        if old is None or any(stamp(path) != then for path, then in old["stamps"].items()):
            return None
        findings = tuple(map(Finding.from_row, old["findings"]))
        report = Report.of(findings, len(old["sources"]), old["unresolved"])
        return Recalled(report, [Source(*each) for each in old["sources"]], *old["setting"])

    def save(
        self,
        report: Report,
        sources: Sequence[Source],
        mypy_path: Sequence[str],
        search_path: Sequence[str],
        warnings: Sequence[str],
        touched: Iterable[str],
    ) -> None:
        """A folder's stamp changes when it gains or loses a module, so folders are stamped too."""
        files = {*touched, *(each.path for each in sources)}
        paths = {*files, *map(os.path.dirname, files), *search_path, *self._always}
        paths.update(each.base for each in sources if each.base)
        stamps = {path: stamp(path) for path in paths}
        if any(each and each[0] >= self._start for each in stamps.values()):
            return  # It changed while it was being read.
        entry = {
            "stamps": stamps,
            "findings": report.findings + report.waiting + report.unproved,
            "unresolved": report.unresolved_imports,
            "sources": [[each.path, each.module, each.base] for each in sources],
            "setting": [mypy_path, search_path, warnings],
        }
        self._cache.save(self._name, entry)
