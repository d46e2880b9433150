"""`ogpy lint`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from ogpy.cli import common, finishing
from ogpy.cli.common import Part
from ogpy.model.findings import CheckError, Report
from ogpy.project import workspace
from ogpy.project.config import Config
from ogpy.project.discovery import Source, as_sources, find_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", metavar="FILE", help="files or folders; default: as `check`"
    )
    common.add_rule_options(parser)
    common.add_python_options(parser)


def run(args: argparse.Namespace) -> int:
    from ogpy.source.lint import CODES, lint

    config = common.with_options(common.project(args), args)
    paths = args.paths or common.default_paths(config)
    files = find_files(paths, config, common.warn)
    # pre-commit may pass only files that `exclude` names, and that is no mistake.
    if not files and not all(each.endswith((".py", ".pyi")) for each in paths):
        raise CheckError(f"no Python files to check in {', '.join(paths)}")
    if config.select is not None and not set(config.select) & set(CODES):
        common.warn("lint has none of the selected rules, so only syntax is checked")
    groups = common.members(files, config, args)
    parts = [Part(each, as_sources(own, each)) for each, own in groups.items()]
    is_whole = common.is_whole(args, config)

    def one(config: Config, sources: Sequence[Source]) -> Report:
        read = workspace.worth_reading(sources, config) if is_whole else sources
        return lint(read, config, common.cache_folder(args, config))._replace(files=len(sources))

    def once() -> tuple[Report, Sequence[Part]]:
        return common.merged([one(*each) for each in parts]), parts

    # It sees only part of each rule, so it cannot call a baseline entry stale.
    return finishing.finish(args, config, once, codes=())
