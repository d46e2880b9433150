"""From a check to an exit status: fixes, the baseline and the output."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Collection, Sequence

from ogpy import output
from ogpy.cli import common
from ogpy.cli.common import Part, Run, warn
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.output.plain import counted, printable
from ogpy.project.config import Config
from ogpy.project.library import library_of
from ogpy.storage import baseline


def finish(
    args: argparse.Namespace,
    config: Config,
    run: Run,
    codes: Collection[str],
    write_baseline: bool = False,
    only_new: Callable[[Report, Sequence[Part]], Report] = lambda report, _: report,
) -> int:
    """Check, fix, and print what is not accepted. `codes` are those that the command can find."""
    if args.baseline and not write_baseline and not os.path.exists(args.baseline):
        raise CheckError(f"{args.baseline}: no such baseline; --write-baseline makes it")
    sys.setrecursionlimit(2**14)  # As mypy does, for long chains of operators and of `elif`.
    baseline.read(config)  # A broken one stops the run before anything is fixed.
    report, parts = run()
    if args.fix or args.diff:
        from ogpy.cli import fixing

        if args.diff:
            return fixing.show(only_new(report, parts), parts, args.unsafe_fixes)
        report = fixing.apply(report, parts, args.unsafe_fixes, run, lambda r: only_new(r, parts))
    if write_baseline and report.status == 2:
        warn("the baseline was not written, because some files do not parse")
    is_whole = common.is_whole(args, config)
    # A member of a workspace keeps a baseline of its own, and the root's holds for all.
    own = [e for e in parts if baseline.path_of(e.config) != baseline.path_of(config)]
    for home, covered in [*((each.config, [each]) for each in own), (config, parts)]:
        known = baseline.read(home)
        if known or write_baseline:
            is_covered = _coverage(covered, codes, is_whole)
            paths = {each.path for part in covered for each in part.sources}
            found = report.findings + report.waiting
            inside = [f for f in found if home is config or f.path in paths]
            if write_baseline and report.status < 2:
                waiting = {baseline.key_of(each) for each in inside if each.waits}
                kept = [key for key in known if key in waiting or not is_covered(key)]
                known = _write(home, [each for each in inside if not each.waits], kept)
            report = baseline.apply(report, inside, known, is_covered)
    left = only_new(report, parts)
    if old := len(report.findings) - len(left.findings):
        said = f"Left out {counted(old, 'finding')} that {args.against} has too."
        print(printable(said), file=sys.stderr)
    output.write(left, args.output_format)
    return left.status


def _write(
    config: Config, findings: Sequence[Finding], kept: Sequence[baseline.Key]
) -> frozenset[baseline.Key]:
    known = frozenset({*kept, *map(baseline.key_of, findings)})
    baseline.write(config, known)
    name = output.shown_path(str(baseline.path_of(config)))
    print(printable(f"Wrote {counted(len(findings), 'finding')} to {name}."), file=sys.stderr)
    return known


def _coverage(
    parts: Sequence[Part], codes: Collection[str], is_whole: bool
) -> Callable[[baseline.Key], bool]:
    checked = {e.module: (part.config, e.path) for part in parts for e in part.sources}
    libraries = {library_of(module, path) for module, (_, path) in checked.items()}
    existing = {*checked, *(module for each in libraries for module in each.files())}

    def is_covered(key: baseline.Key) -> bool:
        code, parts = key[0], key[1].split(".")
        prefixes = (".".join(parts[:n]) for n in range(len(parts), 0, -1))
        module = next((each for each in prefixes if each in existing), None)
        if module is None:
            return is_whole and code in codes
        return module in checked and code in codes and code in Config.codes_for(*checked[module])

    return is_covered
