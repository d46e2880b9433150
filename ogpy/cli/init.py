"""`ogpy init`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ogpy.cli.common import warn
from ogpy.output.plain import printable
from ogpy.project.config import relative
from ogpy.storage.files import shipped, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vendor",
        metavar="MODULE",
        help="write the markers to a module, such as shop._owners, so as not to depend on ogpy",
    )


def run(args: argparse.Namespace) -> int:
    from ogpy.adoption.setup import plan

    found = plan(Path.cwd(), args.vendor)  # Everything is checked before anything is written.
    for path, text in found.texts.items():
        write_atomically(path, text.encode(errors="surrogateescape"))
        name = Path(relative(path, Path.cwd())).as_posix()
        print(printable(f"{name}: {', '.join(found.done[path])}"))
    for each in found.warnings:
        warn(each)
    if not found.texts:
        print("This project is set up already.")
    elif found.other_checker:
        print(
            f"This project uses {found.other_checker}, so mypy was left out. ogpy runs by itself."
        )
    else:
        print("Wherever mypy runs on this project, it now needs ogpy installed beside it.")
    entry = (shipped("hosts", "plugin") / "pre-commit-config.yaml").read_text(encoding="utf-8")
    print(f"\nFor pre-commit, add this to .pre-commit-config.yaml:\n\n{entry}")
    print("Next: `ogpy check`, then `ogpy check --write-baseline` to accept what is there today.")
    return 0
