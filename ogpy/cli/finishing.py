"""From a check to an exit status: fixes, the baseline and the output."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Collection, Sequence

from ogpy import output
from ogpy.cli.common import Run, warn
from ogpy.model.findings import CheckError
from ogpy.output.plain import counted, printable
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.project.library import library_of
from ogpy.storage import baseline


def finish(
    args: argparse.Namespace,
    config: Config,
    run: Run,
    codes: Collection[str],
    is_whole: bool = False,
    write_baseline: bool = False,
) -> int:
    """Check, fix, and print what the baseline does not hide.

    `codes` are those that the command can find, and `is_whole` says that it sees the whole project.
    """
    if args.baseline and not write_baseline and not os.path.exists(args.baseline):
        raise CheckError(f"{args.baseline}: no such baseline; --write-baseline makes it")
    sys.setrecursionlimit(2**14)  # As mypy does, for long chains of operators and of `elif`.
    known = baseline.read(config)
    report, sources = run()
    if args.fix or args.diff:
        from ogpy.cli import fixing

        if args.diff:
            return fixing.show(report, sources, config, args.unsafe_fixes)
        report = fixing.apply(report, sources, config, args.unsafe_fixes, run)
    is_covered = _coverage(sources, config, codes, is_whole) if known else lambda key: True
    if write_baseline and report.status < 2:
        kept = {key for key in known if not is_covered(key)}
        known = frozenset({*kept, *map(baseline.key_of, report.findings)})
        baseline.write(config, known)
        name = output.shown_path(str(baseline.path_of(config)))
        accepted = counted(len(report.findings), "finding")
        print(printable(f"Wrote {accepted} to {name}."), file=sys.stderr)
    elif write_baseline:
        warn("the baseline was not written, because some files do not parse")
    if known or write_baseline:
        report = baseline.apply(report, known, is_covered)
    output.write(report, args.output_format)
    return report.status


def _coverage(
    sources: Sequence[Source], config: Config, codes: Collection[str], is_whole: bool
) -> Callable[[baseline.Key], bool]:
    checked = {each.module: each.path for each in sources}
    libraries = {library_of(each.module, each.path) for each in sources}
    existing = {*checked, *(module for each in libraries for module in each.files())}

    def is_covered(key: baseline.Key) -> bool:
        code, parts = key[0], key[1].split(".")
        prefixes = (".".join(parts[:n]) for n in range(len(parts), 0, -1))
        module = next((each for each in prefixes if each in existing), None)
        if module is None:
            return is_whole and code in codes
        return module in checked and code in codes and code in config.codes_for(checked[module])

    return is_covered
