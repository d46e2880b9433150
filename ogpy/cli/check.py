"""`ogpy check`."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ogpy import output
from ogpy.config import Config, find_config, parse_codes
from ogpy.model.findings import CheckError
from ogpy.output.plain import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="default: `paths` in [tool.ogpy], or this folder")
    add("-p", "--package", action="append", default=[], help="an installed package, by import name")
    add("--strict", action="store_true", help="add the debatable convention rules")
    add("--select", action="append", metavar="CODES", help="run only these rules (comma-separated)")
    add("--ignore", action="append", metavar="CODES", help="do not run these rules")
    add("--output-format", choices=output.FORMATS, default="text")
    add(
        "--python",
        metavar="PATH",
        help="the interpreter, or environment, that has the dependencies",
    )
    add("--python-version", metavar="X.Y", help="the version of Python that the code is for")
    add("--cache-dir", metavar="PATH", help="default: .ogpy_cache in the project")
    add("--no-cache", action="store_true", help="neither read nor write the cache")


def run(args: argparse.Namespace) -> int:
    for path in args.paths:
        if not os.path.exists(path):
            raise CheckError(f"{path}: no such file or folder")
    config = _configured(args)

    from ogpy import discovery
    from ogpy.output.progress import progress
    from ogpy.plugin import driver

    cache_dir = (
        None if args.no_cache else os.path.abspath(args.cache_dir or config.root / ".ogpy_cache")
    )
    settings = driver.Settings(_interpreter(args.python), args.python_version, cache_dir, _warn)
    options = driver.project_options(config, settings)
    paths = args.paths or (
        [] if args.package else [str(config.root / p) for p in config.paths] or ["."]
    )
    sources = discovery.find_sources(paths, config, options.mypy_path)
    for name in args.package:
        search_path = [".", "src", *driver.search_path(options)]
        sources += discovery.find_package(name, search_path)
    if not sources:
        raise CheckError(f"no Python files to check in {', '.join(paths)}")
    with progress(len(sources)) as advance:
        report = driver.check(sources, config, options, replace(settings, progress=advance))
    output.write(report, args.output_format)
    return report.status


def _configured(args: argparse.Namespace) -> Config:
    config = find_config(_start(args.paths), fallback=Path.cwd())
    select = _codes("--select", args.select) if args.select else config.select
    ignore = _codes("--ignore", args.ignore or [])
    # What is asked for on the command line wins over what the file ignores.
    kept = tuple(c for c in config.ignore if not args.select or c not in (select or ()))
    return replace(config, strict=config.strict or args.strict, select=select, ignore=kept + ignore)


def _start(paths: Sequence[str]) -> Path:
    """The folder that all the paths are in."""
    common = Path(os.path.commonpath([os.path.abspath(each) for each in paths or ["."]]))
    return common if common.is_dir() else common.parent


def _codes(flag: str, written: Sequence[str]) -> tuple[str, ...]:
    try:
        return parse_codes(code for each in written for code in each.split(",") if code.strip())
    except CheckError as error:
        raise CheckError(f"{flag}: {error}") from None


def _interpreter(given: str | None) -> str | None:
    if given is None:
        return None
    import shutil

    inside = (os.path.join(given, *each) for each in (("bin", "python"), ("Scripts", "python.exe")))
    found = next(filter(None, map(shutil.which, [given, *inside])), None)
    if found is None:
        raise CheckError(f"--python: no interpreter at {given}")
    return os.path.abspath(found)


def _warn(message: str) -> None:
    print(f"ogpy: warning: {printable(message)}", file=sys.stderr)
