"""The options and steps that the checking commands share."""

from __future__ import annotations

import argparse
import functools
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ogpy import output
from ogpy.model.findings import CheckError, Report
from ogpy.output.plain import printable
from ogpy.project import folders, git, workspace
from ogpy.project.config import Config, find_config, parse_codes
from ogpy.project.discovery import Source
from ogpy.storage import cache

_troubles: list[str] = []


class Part(NamedTuple):
    """What is checked under one configuration. A workspace's member may have its own."""

    config: Config
    sources: Sequence[Source]


#: Checks afresh, and gives the report with what it covers.
Run = Callable[[], tuple[Report, Sequence[Part]]]


def add_rule_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--strict", action="store_true", help="add the debatable convention rules")
    add("--select", action="append", metavar="CODES", help="run only these rules (comma-separated)")
    add("--ignore", action="append", metavar="CODES", help="do not run these rules")
    add("--output-format", choices=output.FORMATS, default="text")
    add("--fix", action="store_true", help="mend what can be mended, and report the rest")
    add("--diff", action="store_true", help="show what --fix would change, and write nothing")
    add("--unsafe-fixes", action="store_true", help="also change the interface or the behaviour")
    add("--baseline", metavar="FILE", help="default: `baseline`, or ogpy-baseline.json")


def add_python_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--python", metavar="PATH", help="the interpreter or environment with the dependencies")
    add("--python-version", metavar="X.Y", type=_version, help="the Python that the code is for")
    add("--cache-dir", metavar="PATH", help="default: .ogpy_cache in the project")
    add("--no-cache", action="store_true", help="neither read nor write the cache")


def _version(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"3\.([1-9]\d)", text)
    if not found:
        raise argparse.ArgumentTypeError(f"`{text}` is not a version from 3.10 on, such as 3.12")
    return 3, int(found[1])


def project(args: argparse.Namespace) -> Config:
    """The configuration of the project that the paths are in."""
    for path in args.paths:
        if not os.path.exists(path):
            raise CheckError(f"{path}: no such file or folder")
    here = Path.cwd()  # It has no link in it, though `$PWD` may.
    top = str(git.repository(here) or here)
    args.paths = [folders.as_seen_from(top, each) for each in args.paths]
    sources = [each for each in args.paths if not each.endswith(".whl")] or ["."]
    try:
        common = Path(os.path.commonpath([os.path.abspath(each) for each in sources]))
    except ValueError:
        raise CheckError("the paths are on different drives; check each by itself") from None
    return find_config(common if common.is_dir() else common.parent, fallback=here)


def with_options(config: Config, args: argparse.Namespace) -> Config:
    select = _codes("--select", args.select) if args.select else config.select
    # What is asked for on the command line wins over what the file ignores.
    kept = tuple(c for c in config.ignore if not args.select or c not in (select or ()))
    return config._replace(
        strict=config.strict or args.strict,
        select=select,
        ignore=kept + _codes("--ignore", args.ignore or []),
        baseline=os.path.abspath(args.baseline) if args.baseline else config.baseline,
    )


def default_paths(config: Config) -> list[str]:
    return [str(config.root / each) for each in config.paths] or ["."]


def is_whole(args: argparse.Namespace, config: Config) -> bool:
    paths = args.paths or ["."] * (not config.paths)
    is_installed = getattr(args, "package", None)
    return not is_installed and all(os.path.abspath(each) == str(config.root) for each in paths)


def members(
    files: Sequence[str], config: Config, args: argparse.Namespace
) -> dict[Config, list[str]]:
    return {with_options(e, args): own for e, own in workspace.members(files, config).items()}


def merged(reports: Sequence[Report]) -> Report:
    findings = sorted(each for report in reports for each in report.findings)
    unresolved = sorted({each for report in reports for each in report.unresolved_imports})
    files = sum(each.files for each in reports)
    return reports[0]._replace(
        remarks=tuple(each for report in reports for each in report.remarks),
        waiting=tuple(each for report in reports for each in report.waiting),
        findings=tuple(findings),
        files=files,
        unresolved_imports=tuple(unresolved),
        notices=tuple(dict.fromkeys(each for report in reports for each in report.notices)),
    )


def _codes(flag: str, written: Sequence[str]) -> tuple[str, ...]:
    try:
        return parse_codes(code for each in written for code in each.split(",") if code.strip())
    except CheckError as error:
        raise CheckError(f"{flag}: {error}") from None


def cache_folder(args: argparse.Namespace, config: Config) -> str | None:
    if args.no_cache:
        return None
    folder = os.path.abspath(args.cache_dir or config.root / ".ogpy_cache")
    cache.prepare(folder)
    return folder


def warn_of_cache(trouble: str) -> None:
    """A full disk fails one write after another, in different words. The first is enough."""
    _troubles.append(trouble)
    warn(_troubles[0])


@functools.cache  # A command that checks several times says each thing once.
def warn(message: str) -> None:
    print(f"ogpy: warning: {printable(message)}", file=sys.stderr)
