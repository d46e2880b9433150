"""The options and steps that the commands on mypy's engine share."""

from __future__ import annotations

import argparse
import gc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ogpy.cli import common
from ogpy.model.findings import CheckError, Report
from ogpy.project import discovery, interpreter
from ogpy.project.config import Config
from ogpy.project.discovery import Source

if TYPE_CHECKING:
    from ogpy.plugin.driver import Session


def add_targets(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="files, folders or a wheel; default: the project")
    add("-p", "--package", action="append", default=[], help="an installed package, by import name")
    common.add_python_options(parser)
    add("--verbose", action="store_true", help="name each file as its check begins")


def open_session(args: argparse.Namespace, config: Config, folder: str | None) -> Session:
    from ogpy.plugin.driver import Session

    python = interpreter.named(args.python) if args.python else None
    workers = getattr(args, "num_workers", 0)
    return Session(config, python, args.python_version, folder, workers, args.verbose)


def find_files(args: argparse.Namespace, config: Config) -> list[str]:
    if args.python:  # A mistake in the command comes before any in the project.
        interpreter.named(args.python)
    paths = args.paths or ([] if args.package else common.default_paths(config))
    files = discovery.find_files(paths, config, common.warn)
    if not files and not args.package:
        raise CheckError(f"no Python files to check in {', '.join(paths)}")
    return files


def find_sources(
    files: Sequence[str],
    packages: Sequence[str],
    config: Config,
    mypy_path: Sequence[str],
    search_path: Sequence[str],
) -> list[Source]:
    sources = discovery.as_sources(files, config, mypy_path)
    for name in packages:
        sources += discovery.find_package(name, [".", "src", *search_path])
    return sources


def check(session: Session, sources: Sequence[Source]) -> Report:
    return check_together({session: sources})[session]


def check_together(wanted: Mapping[Session, Sequence[Source]]) -> dict[Session, Report]:
    from ogpy.output.progress import Progress
    from ogpy.plugin import driver

    paths = (each.path for session, own in wanted.items() for each in session.checked(own))
    try:
        with Progress(paths, any(each.is_verbose for each in wanted)) as progress:
            return driver.check_together(wanted, progress)
    finally:
        gc.freeze()  # mypy's trees are garbage now, and sweeping them would take a second or more.
        for trouble in (each for session in wanted for each in session.troubles):
            common.warn_of_cache(trouble)


def run_session(session: Session, sources: Sequence[Source]) -> Report:
    return run_together({session: sources})[session]


def run_together(wanted: Mapping[Session, Sequence[Source]]) -> dict[Session, Report]:
    """Check, and give the warnings."""
    try:
        return check_together(wanted)
    finally:
        for warning in (each for session in wanted for each in session.warnings):
            common.warn(warning)
