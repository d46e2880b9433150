"""`--against`: the findings that a commit has already, from a copy of its files."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from ogpy.cli import common, sessions
from ogpy.cli.common import Part
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.project import discovery, folders, git, workspace
from ogpy.project.config import Config, relative
from ogpy.project.packaging import PROJECT_FILES
from ogpy.storage import baseline


class Past:
    """The old code is judged by today's settings and dependencies, so only the code differs."""

    def __init__(self, args: argparse.Namespace, config: Config) -> None:
        self._args = args
        self._keys: frozenset[baseline.Key] | None = None
        try:
            self._top, self._commit = git.commit(config.root, args.against)
        except CheckError as error:
            raise CheckError(f"--against: {error}") from None

    def only_new(self, report: Report, parts: Sequence[Part]) -> Report:
        if not report.findings + report.waiting:
            return report
        if self._keys is None:
            try:
                self._keys = frozenset(map(baseline.key_of, self._findings(parts)))
            except CheckError as error:
                raise CheckError(f"--against {self._args.against}: {error}") from None
        new = (each for each in report.findings if not baseline.is_accepted(each, self._keys))
        waiting = (each for each in report.waiting if not baseline.is_accepted(each, self._keys))
        return report._replace(findings=tuple(new), waiting=tuple(waiting))

    def _findings(self, parts: Sequence[Part]) -> Iterator[Finding]:
        with tempfile.TemporaryDirectory() as temporary:
            copy = Path(temporary).resolve()
            git.export(self._top, self._commit, copy, _is_needed)
            for part in parts:
                yield from self._check(part, copy, len(parts) > 1)

    def _check(self, part: Part, copy: Path, has_others: bool) -> Iterator[Finding]:
        def then(path: str) -> str:
            is_inside = folders.is_within(path, str(self._top))
            return os.path.normpath(copy / relative(path, self._top)) if is_inside else path

        today = part.config
        root = Path(then(str(today.root)))
        stub_paths = tuple(str(today.root / each) for each in today.stub_paths)
        config = today._replace(root=root if root.is_dir() else copy, stub_paths=stub_paths)
        folder = common.cache_folder(self._args, today)
        session = sessions.open_session(self._args, today, folder and f"{folder}{os.sep}against")
        session.config = config
        moved = [then(each) for each in session.mypy_path]
        # What git does not hold, such as generated stubs, can only be today's.
        session.mypy_path[:] = [*filter(os.path.isdir, moved), *session.mypy_path]
        sources = _sources(config, moved)
        if common.is_whole(self._args, today):
            sources = list(workspace.worth_reading(sources, config))
        # By name and not by path, so that a library may have moved, as into `src`.
        modules = {each.module for each in part.sources}
        chosen = [each for each in sources if each.module in modules]
        is_partial = has_others or len(chosen) < len(sources)
        others = _sources(config._replace(root=copy), moved) if is_partial else []
        session.mypy_path[:0] = workspace.shared_bases(chosen, others, config._replace(root=copy))
        old = sessions.check(session, chosen) if chosen else Report((), 0)
        for finding in old.findings + old.waiting:
            if finding.code == "syntax":
                name = f"{self._args.against}:{relative(finding.path, copy)}"
                common.warn(f"{name} does not parse, so all that is in it now counts as new")
            yield finding


def _sources(config: Config, roots: Sequence[str]) -> list[discovery.Source]:
    return discovery.find_sources([str(config.root)], config, roots)


def _is_needed(path: str) -> bool:
    name = os.path.basename(path)
    return name.endswith((".py", ".pyi")) or name in (*PROJECT_FILES, "py.typed")
