"""`ogpy check`."""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Sequence
from pathlib import Path

from ogpy.cli import common, finishing, sessions
from ogpy.cli.common import Part
from ogpy.cli.memo import Answer, Member, Memo
from ogpy.model.codes import CODES
from ogpy.model.findings import CheckError, Report
from ogpy.project import discovery, layout, workspace
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.storage.cache import digest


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
    bases = digest(sorted({str(each.base) for each in others}))
    request = [args.paths, args.python, args.python_version, bases]
    members = [
        Member(each, own, args.package if each == config else [], common.cache_folder(args, each))
        for each, own in groups.items()
        if own or (each == config and args.package)
    ]
    if not members:
        raise CheckError("no Python files to check: each project's settings leave them out")
    memo = Memo(members, request)
    done = memo.recall()
    for warning in (each for answer in done.values() for each in answer.warnings):
        common.warn(warning)
    if left := [each for each in members if each.config not in done]:
        done.update(_check(args, left, others, common.is_whole(args, config), memo))
    else:
        gc.freeze()  # Or the interpreter searches all objects for garbage as it exits.
    parts = [Part(each.config, done[each.config].sources) for each in members]
    if all(workspace.has_only_clients(each.sources, each.config) for each in parts):
        common.warn(
            "these files are beside the library, so only what markers declare was checked;"
            " `paths` in [tool.ogpy] says what else is a library"
        )
    return common.merged([done[each.config].report for each in members]), parts


def _check(
    args: argparse.Namespace,
    members: Sequence[Member],
    others: Sequence[Source],
    is_whole: bool,
    memo: Memo,
) -> dict[Config, Answer]:
    """`others` are the sources of the whole workspace, which these may import."""
    from ogpy.plugin.seam import TYPESHED

    opened, wanted = {}, {}
    for member in members:
        config = member.config
        session = sessions.open_session(args, config, member.cache)
        paths = list(session.mypy_path), session.search_path
        sources = sessions.find_sources(member.files, member.packages, config, *paths)
        opened[session] = Answer(Report((), 0), sources, *paths, session.warnings)
    layout.forget()  # What it has read was not watched.
    for session, answer in opened.items():
        config = session.config
        with session.asked[0].watching():
            read = workspace.worth_reading(answer.sources, config) if is_whole else answer.sources
            session.mypy_path += workspace.shared_bases(read, others, config)
        wanted[session] = read
    answers = {
        each.config: opened[each]._replace(report=report._replace(files=len(opened[each].sources)))
        for each, report in sessions.run_together(wanted).items()
    }
    for company in {id(each.company): each.company for each in opened}.values():
        asked = (part for each in company for part in each.asked)
        if trouble := memo.save({e.config: answers[e.config] for e in company}, asked, TYPESHED):
            common.warn_of_cache(trouble)
    return answers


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
