"""`ogpy check`."""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Sequence
from pathlib import Path

from ogpy.cli import common, finishing, sessions
from ogpy.cli.common import Part
from ogpy.cli.memo import Memo
from ogpy.model.codes import CODES
from ogpy.model.findings import CheckError, Report
from ogpy.project import discovery, workspace
from ogpy.project.config import Config
from ogpy.project.discovery import Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sessions.add_targets(parser)
    common.add_rule_options(parser)
    parser.add_argument(
        "--write-baseline",
        nargs="?",
        const="",
        metavar="FILE.json",
        help="accept today's findings, so that only new ones fail",
    )
    parser.add_argument(
        "--against", metavar="REF", help="report only what is new since a git tag, branch or commit"
    )
    parser.add_argument(
        "--num-workers", type=_count, default=0, metavar="N", help="check in parallel"
    )


def _count(text: str) -> int:
    if not text.isdigit():
        raise argparse.ArgumentTypeError(f"`{text}` is not a number of workers")
    return int(text)


def run(args: argparse.Namespace) -> int:
    gc.set_threshold(200_000, 30, 30)  # As mypy will, if it is needed at all.
    if (args.write_baseline or "").endswith(".json"):
        args.baseline = args.write_baseline
    elif args.write_baseline:  # `--write-baseline src` names what to check.
        args.paths.append(args.write_baseline)
    if args.diff and args.write_baseline is not None:
        raise CheckError("--diff writes nothing, so it cannot go with --write-baseline")
    config = common.with_options(common.project(args), args)
    is_wheel = any(each.endswith(".whl") for each in args.paths)
    if is_wheel and (len(args.paths) > 1 or args.package):
        raise CheckError("a wheel is checked by itself, with no other path or package")
    if (is_wheel or args.package) and args.fix:
        raise CheckError("--fix changes sources, so it takes no wheel or installed package")
    is_writing = args.write_baseline is not None

    def once() -> tuple[Report, Sequence[Part]]:
        return _check_wheel(args, config) if is_wheel else check_project(args, config)

    if args.against is None:
        return finishing.finish(args, config, once, CODES, is_writing)
    if is_wheel or args.package or is_writing:
        raise CheckError("--against takes no wheel, installed package or --write-baseline")
    from ogpy.cli.against import Past

    return finishing.finish(args, config, once, CODES, only_new=Past(args, config).only_new)


def check_project(args: argparse.Namespace, config: Config) -> tuple[Report, Sequence[Part]]:
    groups = common.members(sessions.find_files(args, config), config, args)
    several = groups.items() if len(groups) > 1 else ()
    others = [source for each, own in several for source in discovery.as_sources(own, each)]
    is_whole = common.is_whole(args, config)
    done = [
        _check_part(args, each, own, args.package if each == config else [], others, is_whole)
        for each, own in groups.items()
        if own or (each == config and args.package)
    ]
    if not done:
        raise CheckError("no Python files to check: each project's settings leave them out")
    parts = [part for _, part in done]
    if all(workspace.has_only_clients(each.sources, each.config) for each in parts):
        common.warn(
            "these files are beside the library, so only what markers declare was checked;"
            " `paths` in [tool.ogpy] says what else is a library"
        )
    return common.merged([report for report, _ in done]), parts


def _check_part(
    args: argparse.Namespace,
    config: Config,
    files: Sequence[str],
    packages: Sequence[str],
    others: Sequence[Source],
    is_whole: bool,
) -> tuple[Report, Part]:
    """`others` are the sources of the whole workspace, which these may import."""
    folder = common.cache_folder(args, config)
    request = [args.paths, packages, args.python, args.python_version, str(config.root)]
    memo = Memo(folder, config, [*request, sorted({str(each.base) for each in others})])
    if (old := memo.recall()) and sessions.find_sources(
        files, packages, config, old.mypy_path, old.search_path
    ) == old.sources:
        for each in old.warnings:
            common.warn(each)
        gc.freeze()  # Or the interpreter searches all objects for garbage as it exits.
        return old.report, Part(config, old.sources)
    session = sessions.open_session(args, config, folder)
    mypy_path = list(session.mypy_path)
    sources = sessions.find_sources(files, packages, config, mypy_path, session.search_path)
    read = workspace.worth_reading(sources, config) if is_whole else sources
    session.mypy_path += workspace.shared_bases(read, others, config)
    report = sessions.run_session(session, read)._replace(files=len(sources))
    touched = {*session.touched, *workspace.build_files(files, config)}
    memo.save(report, sources, mypy_path, session.search_path, session.warnings, touched)
    return report, Part(config, sources)


def _check_wheel(args: argparse.Namespace, config: Config) -> tuple[Report, Sequence[Part]]:
    import tempfile

    from ogpy.project import wheels

    wheel = os.path.abspath(args.paths[0])
    folder = common.cache_folder(args, config)
    session = sessions.open_session(args, config, folder and os.path.join(folder, "wheel"))
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary).resolve()
        names = {
            str(path): f"{wheel}/{name}"
            for path, name in wheels.unpack(args.paths[0], root).items()
        }
        stub_paths = tuple(str(config.root / each) for each in config.stub_paths)
        session.config = config._replace(root=root, exclude=(), paths=(), stub_paths=stub_paths)
        sources = [discovery.source_in(str(root), path) for path in names]
        if not sources:
            raise CheckError(f"no Python files to check in {args.paths[0]}")
        report = sessions.run_session(
            session, [each for each in sources if f"{each.path}i" not in names]
        )
    findings = (
        each._replace(
            path=names[each.path],
            notes=tuple(note._replace(path=names.get(note.path, note.path)) for note in each.notes),
            fix=(),
        )
        for each in report.findings
    )
    return report._replace(findings=tuple(findings)), [Part(config, sources)]
