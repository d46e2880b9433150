"""The last report, to give again without loading mypy if nothing that it rested on has changed."""

from __future__ import annotations

import importlib.util
import os
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ogpy.cli import sessions
from ogpy.model.findings import Finding, Report
from ogpy.project import interpreter
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.storage.cache import Cache, digest, settings_key, stamp
from ogpy.storage.watching import Asked, state

#: These say where mypy, or an interpreter that it starts, looks for files.
_ENVIRONMENT = (
    "HOME",
    "MYPYPATH",
    "PRE_COMMIT",
    "PYTHONHOME",
    "PYTHONNOUSERSITE",
    "PYTHONPATH",
    "PYTHONUSERBASE",
    "XDG_CONFIG_HOME",
)


class Member(NamedTuple):
    """What is to be checked under one configuration."""

    config: Config
    files: Sequence[str]
    packages: Sequence[str]
    cache: str | None


class Answer(NamedTuple):
    report: Report
    sources: list[Source]
    mypy_path: list[str]
    search_path: list[str]
    warnings: list[str]


class Memo:
    """Members that have shared a build share an entry, in the cache of the first of them."""

    def __init__(self, members: Sequence[Member], request: object) -> None:
        self._start = time.time_ns()
        self._environment = os.environ.copy()  # mypy adds to it.
        self._request = [request, os.getcwd()]
        self._members = {self._key(each): each for each in members if each.cache}
        mypy = importlib.util.find_spec("mypy")
        home = mypy and mypy.origin
        variables = list(map(os.environ.get, _ENVIRONMENT))
        self._setting = digest([sys.executable, home, home and stamp(home), variables])

    def _key(self, member: Member) -> str:
        python = interpreter.find(member.config.root)
        return digest([settings_key(member.config), python, member.packages, self._request])

    def _entry(self, member: Member) -> tuple[Cache, str]:
        name = digest([member.config.root, member.packages, self._request])
        return Cache(member.cache, self._setting), f"report-{name}"

    def _values(self, variables: Sequence[str]) -> str:
        return digest(list(map(self._environment.get, variables)))

    def recall(self) -> dict[Config, Answer]:
        found: dict[Config, Answer] = {}
        for member in self._members.values():
            if member.config not in found:
                cache, name = self._entry(member)
                found.update(self._holding(cache.load(name)))
        return found

    def _holding(self, old: Any) -> dict[Config, Answer]:
        if old is None or not old["answers"].keys() <= self._members.keys():
            return {}
        if old["values"] != self._values(old["variables"]):
            return {}
        if any(state(path, is_listed) != then for path, is_listed, then in old["states"]):
            return {}
        found = {}
        for key, row in old["answers"].items():
            member, answer = self._members[key], _answer(row)
            paths = answer.mypy_path, answer.search_path
            now = sessions.find_sources(member.files, member.packages, member.config, *paths)
            if now != answer.sources:
                return {}
            found[member.config] = answer
        return found

    def save(
        self, answers: Mapping[Config, Answer], asked: Iterable[Asked], typeshed: str
    ) -> str | None:
        """Gives a warning if it cannot. mypy's install stands for all that is in `typeshed`."""
        members = {key: each for key, each in self._members.items() if each.config in answers}
        caches = tuple({os.path.join(each.cache or "", "") for each in members.values()})
        searched = {
            f for e in answers.values() for f in (*e.search_path, *(s.path for s in e.sources))
        }
        if not members or any(each.startswith(caches) for each in searched):
            return None  # The cache's own files could not be told from the project's.
        every = Asked()
        for each in asked:
            every.update(each)
        states = every.states(left_out=(typeshed, *caches))
        if any(now and now[0] >= self._start for _, _, now in states):
            return None  # It changed while it was being read.
        entry = {
            "states": states,
            "variables": every.variables(),
            "values": self._values(every.variables()),
            "answers": {key: _row(answers[each.config]) for key, each in members.items()},
        }
        cache, name = self._entry(next(iter(members.values())))
        cache.save(name, entry)
        return cache.trouble


def _row(answer: Answer) -> list[Any]:
    report = answer.report
    findings = report.findings + report.waiting + report.remarks
    return [findings, report.unresolved_imports, report.notices, report.libraries, *answer[1:]]


def _answer(row: list[Any]) -> Answer:
    findings, unresolved, notices, libraries, sources, *rest = row
    report = Report.of(map(Finding.from_row, findings), len(sources), unresolved)
    report = report._replace(notices=tuple(notices), libraries=tuple(libraries))
    return Answer(report, [Source(*each) for each in sources], *rest)
