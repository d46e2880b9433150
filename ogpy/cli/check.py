"""`ogpy check`."""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ogpy.cli import common, finishing
from ogpy.cli.memo import Memo
from ogpy.model.codes import CODES
from ogpy.model.findings import CheckError, Report
from ogpy.project import discovery, interpreter
from ogpy.project.config import Config
from ogpy.project.discovery import Source

if TYPE_CHECKING:
    from ogpy.plugin.driver import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_targets(parser)
    common.add_rule_options(parser)
    parser.add_argument(
        "--write-baseline",
        nargs="?",
        const="",
        metavar="FILE.json",
        help="accept today's findings, so that only new ones fail",
    )
    parser.add_argument(
        "--num-workers", type=_count, default=0, metavar="N", help="check in parallel"
    )


def add_targets(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="files, folders or a wheel; default: the project")
    add("-p", "--package", action="append", default=[], help="an installed package, by import name")
    common.add_python_options(parser)


def _count(text: str) -> int:
    if not text.isdigit():
        raise argparse.ArgumentTypeError(f"`{text}` is not a number of workers")
    return int(text)


def run(args: argparse.Namespace) -> int:
    if (args.write_baseline or "").endswith(".json"):
        args.baseline = args.write_baseline
    elif args.write_baseline:  # `--write-baseline src` names what to check.
        args.paths.append(args.write_baseline)
    if args.diff and args.write_baseline is not None:
        raise CheckError("--diff writes nothing, so it cannot go with --write-baseline")
    config = common.configured(args)
    is_wheel = any(each.endswith(".whl") for each in args.paths)
    if is_wheel and (len(args.paths) > 1 or args.package):
        raise CheckError("a wheel is checked by itself, with no other path or package")
    if (is_wheel or args.package) and args.fix:
        raise CheckError("--fix changes sources, so it takes no wheel or installed package")
    is_whole = not args.package and all(
        os.path.abspath(p) == str(config.root) for p in args.paths or ["."] * (not config.paths)
    )

    def once() -> tuple[Report, Sequence[Source]]:
        return _check_wheel(args, config) if is_wheel else _check(args, config)

    return finishing.finish(args, config, once, CODES, is_whole, args.write_baseline is not None)


def open_session(args: argparse.Namespace, config: Config, folder: str | None) -> Session:
    from ogpy.plugin.driver import Session

    python = interpreter.named(args.python) if args.python else None
    return Session(config, python, args.python_version, folder, getattr(args, "num_workers", 0))


def find_sources(
    args: argparse.Namespace, config: Config, mypy_path: Sequence[str], search_path: Sequence[str]
) -> list[Source]:
    default = [] if args.package else [str(config.root / each) for each in config.paths] or ["."]
    paths = args.paths or default
    sources = discovery.find_sources(paths, config, mypy_path)
    for name in args.package:
        sources += discovery.find_package(name, [".", "src", *search_path])
    if not sources:
        raise CheckError(f"no Python files to check in {', '.join(paths)}")
    return sources


def _check(args: argparse.Namespace, config: Config) -> tuple[Report, Sequence[Source]]:
    folder = common.cache_folder(args, config)
    memo = Memo(folder, config, [args.paths, args.package, args.python, args.python_version])
    if (old := memo.recall()) and find_sources(
        args, config, old.mypy_path, old.search_path
    ) == old.sources:
        for each in old.warnings:
            common.warn(each)
        return old.report, old.sources
    session = open_session(args, config, folder)
    sources = find_sources(args, config, session.mypy_path, session.search_path)
    report = run_session(session, sources)
    memo.save(
        report, sources, session.mypy_path, session.search_path, session.warnings, session.touched
    )
    return report, sources


def run_session(session: Session, sources: Sequence[Source]) -> Report:
    from ogpy.output.progress import progress

    try:
        with progress(len(sources)) as advance:
            return session.check(sources, advance)
    finally:
        gc.freeze()  # mypy's trees are garbage now, and sweeping them would take a second or more.
        for each in session.warnings:
            common.warn(each)


def _check_wheel(args: argparse.Namespace, config: Config) -> tuple[Report, Sequence[Source]]:
    import tempfile

    from ogpy.project import wheels

    wheel = os.path.abspath(args.paths[0])
    folder = common.cache_folder(args, config)
    session = open_session(args, config, folder and os.path.join(folder, "wheel"))
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary).resolve()
        names = {
            str(path): f"{wheel}/{name}"
            for path, name in wheels.unpack(args.paths[0], root).items()
        }
        stub_paths = tuple(str(config.root / each) for each in config.stub_paths)
        session.config = config._replace(root=root, exclude=(), stub_paths=stub_paths)
        sources = [discovery.source_in(str(root), path) for path in names]
        if not sources:
            raise CheckError(f"no Python files to check in {args.paths[0]}")
        report = run_session(session, [each for each in sources if f"{each.path}i" not in names])
    findings = (
        each._replace(
            path=names[each.path],
            notes=tuple(note._replace(path=names.get(note.path, note.path)) for note in each.notes),
            fix=(),
        )
        for each in report.findings
    )
    return report._replace(findings=tuple(findings)), sources
