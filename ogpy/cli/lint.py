"""`ogpy lint`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from ogpy.cli import common, finishing
from ogpy.model.findings import CheckError, Report
from ogpy.project.discovery import Source, find_sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", metavar="FILE", help="files or folders; default: as `check`"
    )
    common.add_rule_options(parser)
    common.add_python_options(parser)


def run(args: argparse.Namespace) -> int:
    from ogpy.source.lint import CODES, lint

    config = common.configured(args)
    paths = args.paths or [str(config.root / each) for each in config.paths] or ["."]
    sources = find_sources(paths, config)
    # pre-commit may pass only files that `exclude` names, and that is no mistake.
    if not sources and not all(each.endswith((".py", ".pyi")) for each in paths):
        raise CheckError(f"no Python files to check in {', '.join(paths)}")
    if config.select is not None and not set(config.select) & set(CODES):
        common.warn("lint has none of the selected rules, so only syntax is checked")
    folder = common.cache_folder(args, config)

    def once() -> tuple[Report, Sequence[Source]]:
        return lint(sources, config, folder), sources

    # It sees only part of each rule, so it cannot call a baseline entry stale.
    return finishing.finish(args, config, once, codes=())
