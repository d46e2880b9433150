"""`--against`: the findings that a commit has already, from a copy of its files."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ogpy import output
from ogpy.cli import common, sessions
from ogpy.cli.common import Part
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.model.places import split_lines
from ogpy.project import discovery, folders, git, workspace
from ogpy.project.config import Config, relative
from ogpy.project.past import Snapshot
from ogpy.project.text import Unreadable, read_text
from ogpy.storage import baseline

if TYPE_CHECKING:
    from ogpy.plugin.driver import Session

#: Ways to know a finding again, the surest first.
Traits = tuple[object, ...]
#: The ranks of findings that have the same key.
_OLD, _MAY_BE_OLD, _UNLIKE = range(3)


class Past:
    """The old code is judged by today's settings and dependencies, so only the code differs."""

    def __init__(self, args: argparse.Namespace, config: Config) -> None:
        self._args = args
        self._old: dict[Finding, Traits] | None = None
        try:
            self._top, self._commit = git.commit(config.root, args.against)
        except CheckError as error:
            raise CheckError(f"--against: {error}") from None

    def only_new(self, report: Report, parts: Sequence[Part]) -> Report:
        if not (findings := report.findings + report.waiting):
            return report
        if self._old is None:
            try:
                self._old = self._findings(report, parts)
            except CheckError as error:
                raise CheckError(f"--against {self._args.against}: {error}") from None
        ranks = _ranks(_traits(findings), self._old.values())
        counts = Counter(map(baseline.key_of, self._old))
        left = baseline.unaccepted(findings, counts, ranks.__getitem__)
        new = tuple(each for each in left if not each.waits)
        return report._replace(findings=new, waiting=tuple(each for each in left if each.waits))

    def _findings(self, report: Report, parts: Sequence[Part]) -> dict[Finding, Traits]:
        with tempfile.TemporaryDirectory() as temporary:
            past = Snapshot(self._top, self._commit, Path(temporary).resolve(), common.warn)
            paths = {each.path for each in report.findings}
            self._require_submodules(past, paths)
            # A member may import what another generates, so all is lent before any is checked.
            checks = [self._prepare(each, past) for each in parts]
            found: dict[Finding, Traits] = {}
            for check in checks:
                found |= self._check(*check, past, len(parts) > 1)
            self._tell_of_lent(past, paths)
            return found

    def _require_submodules(self, past: Snapshot, paths: set[str]) -> None:
        for folder, commit in past.lacking.items():
            if any(folders.is_within(each, folder) for each in paths):
                name = output.shown_path(folder)
                said = f"git lacks commit {commit[:12]} of the submodule {name}"
                if os.path.exists(os.path.join(folder, ".git")):
                    advice = f"run `git fetch origin {commit}` there"
                    raise CheckError(f"{said}, as in a shallow clone; {advice}")
                common.warn(f"{said}, so all that is there now counts as new")

    def _tell_of_lent(self, past: Snapshot, paths: set[str]) -> None:
        for folder in past.lacking:
            if any(folders.is_within(each, folder) for each in past.lent):
                said = f"git lacks the old commit of the submodule {output.shown_path(folder)}"
                common.warn(f"{said}, so it counts as unchanged; fetch that commit to compare it")
        if unchanged := sorted(paths & past.lent):
            more = f" and {len(unchanged) - 1} more" * (len(unchanged) > 1)
            name = output.shown_path(unchanged[0])
            common.warn(f"what git ignores counts as unchanged, with its findings: {name}{more}")

    def _prepare(self, part: Part, past: Snapshot) -> tuple[Part, Session, list[str]]:
        today = part.config
        root = Path(past.then(str(today.root)))
        stub_paths = tuple(str(today.root / each) for each in today.stub_paths)
        folder = common.cache_folder(self._args, today)
        session = sessions.open_session(self._args, today, folder and f"{folder}{os.sep}against")
        root = root if root.is_dir() else Path(past.copy)
        session.config = today._replace(root=root, stub_paths=stub_paths)
        moved = [past.then(each) for each in session.mypy_path]
        past.lend(part.sources, session.config, moved)
        # What git does not hold, such as generated stubs, can only be today's.
        session.mypy_path[:] = [*filter(os.path.isdir, moved), *session.mypy_path]
        return part, session, moved

    def _check(
        self, part: Part, session: Session, roots: Sequence[str], past: Snapshot, has_others: bool
    ) -> dict[Finding, Traits]:
        today, config = part.config, session.config
        pairs = past.counterparts(part.sources, config, roots)
        # What is a library today was one then, whatever the old build files say.
        clients = (old.path for old in pairs if config.is_client(old.path))
        libraries = {old.path for old, new in pairs.items() if not today.is_client(new.path)}
        named = (*config.paths, *(each for each in clients if each in libraries))
        session.config = config = config._replace(paths=named)
        whole = config._replace(root=Path(past.copy))
        sources = list(dict.fromkeys([*_sources(config, roots), *pairs]))
        if common.is_whole(self._args, today):
            sources = list(workspace.worth_reading(sources, config))
        chosen = [each for each in sources if each in pairs]
        others = _sources(whole, roots) if has_others or len(chosen) < len(sources) else []
        session.mypy_path[:0] = workspace.shared_bases(chosen, others, whole)
        old = sessions.check(session, chosen) if chosen else Report((), 0)
        for finding in (each for each in old.findings if each.code == "syntax"):
            name = f"{self._args.against}:{relative(finding.path, past.copy)}"
            common.warn(f"{name} does not parse, so all that is in it now counts as new")
        moves = {then.path: now.path for then, now in pairs.items()}
        return _traits(old.findings + old.waiting, lambda path: moves.get(path) or past.now(path))


def _sources(config: Config, roots: Sequence[str]) -> list[discovery.Source]:
    return discovery.find_sources([str(config.root)], config, roots)


def _traits(
    findings: Iterable[Finding], today: Callable[[str], str] = str
) -> dict[Finding, Traits]:
    """These only choose which of several like findings is shown, and never how many."""

    @cache
    def lines(path: str) -> list[str]:
        try:
            return ["", *("".join(each.split()) for each in split_lines(read_text(path)))]
        except Unreadable:  # That is a finding of its own.
            return []

    def traits(each: Finding) -> Traits:
        text, start, end = lines(each.path), each.line, each.end_line + 1
        stretches = (start - 1, end + 1), (start - 1, end), (start, end + 1), (start, end)
        signs = [*("".join(text[first:last]) for first, last in stretches), each.message]
        return tuple((baseline.key_of(each), today(each.path), sign) for sign in signs)

    return {each: traits(each) for each in findings}


def _ranks(new: Mapping[Finding, Traits], old: Iterable[Traits]) -> dict[Finding, int]:
    """A finding is old if it shares a trait with an old one that no other finding could be."""
    ranks, unmatched = dict.fromkeys(new, _UNLIKE), list(old)
    for n in range(max(map(len, unmatched), default=0)):
        open_ = [each for each, rank in ranks.items() if rank != _OLD]
        then = Counter(each[n] for each in unmatched)
        now = Counter(new[each][n] for each in open_)
        for each in (each for each in open_ if then[new[each][n]]):
            is_sure = now[new[each][n]] <= then[new[each][n]]
            # Nearly all findings with one key have one message, so that says too little.
            is_telling = n < len(new[each]) - 1
            ranks[each] = _OLD if is_sure else _MAY_BE_OLD if is_telling else ranks[each]
        taken = Counter({trait: count for trait, count in now.items() if count <= then[trait]})
        rest = []
        for traits in unmatched:
            taken[traits[n]] -= 1
            rest += [traits] * (taken[traits[n]] < 0)
        unmatched = rest
    return ranks
