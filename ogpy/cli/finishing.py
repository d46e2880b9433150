"""From a check to an exit status: fixes, the baseline and the output."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Collection, Sequence
from itertools import accumulate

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
    only_new: Callable[[Report, Sequence[Part]], Report] | None = None,
) -> int:
    """Check, fix, and print what is not accepted. `codes` are those that the command can find."""
    if args.baseline and not write_baseline and not os.path.exists(args.baseline):
        raise CheckError(f"{args.baseline}: no such baseline; --write-baseline makes it")
    sys.setrecursionlimit(2**14)  # As mypy does, for long chains of operators and of `elif`.
    baseline.read(config)  # A broken one stops the run before anything is fixed.
    report, parts = run()
    if args.fix or args.diff:
        from ogpy.cli import fixing

        pick = only_new or (lambda report, _: report)
        if args.diff:
            return fixing.show(pick(report, parts), parts, args.unsafe_fixes)
        report = fixing.apply(report, parts, args.unsafe_fixes, run, lambda r: pick(r, parts))
    if write_baseline and report.status == 2:
        warn("the baseline was not written, because some files do not parse")
    # Both the past and the baseline count all findings, or one old finding would excuse two.
    fresh = None if only_new is None else only_new(report, parts)
    new = set(map(_identity, fresh.findings + fresh.waiting)) if fresh else set()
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
                known = baseline.renewed(known, inside, is_covered)
                _write(home, known, sum(not each.waits for each in inside))
            report = baseline.apply(
                report, inside, known, is_covered, lambda f: _identity(f) in new
            )
    if fresh:
        report = _in_both(report, fresh, args.against)
    output.write(report._replace(libraries=_libraries(parts)), args.output_format)
    return report.status


def _identity(finding: Finding) -> Finding:
    return finding._replace(notes=())


def _in_both(report: Report, fresh: Report, commit: str) -> Report:
    left = set(map(_identity, report.findings + report.waiting))
    findings = tuple(each for each in fresh.findings if _identity(each) in left)
    if old := len(report.findings) - len(findings):
        said = f"Left out {counted(old, 'finding')} that {commit} has too."
        print(printable(said), file=sys.stderr)
    waiting = tuple(each for each in fresh.waiting if _identity(each) in left)
    return report._replace(findings=findings, waiting=waiting)


def _libraries(parts: Sequence[Part]) -> tuple[str, ...]:
    names: set[str] = set()
    for config, sources in parts:
        for path, module, _ in sources:
            # Most files are in a library that is known by then, and cost no look at the disk.
            is_known = not names.isdisjoint(accumulate(module.split("."), "{}.{}".format))
            if not is_known and not config.is_friend(path) and not config.is_client(path):
                names.add(library_of(module, path).name)
    return tuple(sorted(names))


def _write(config: Config, accepted: baseline.Accepted, findings: int) -> None:
    baseline.write(config, accepted)
    name = output.shown_path(str(baseline.path_of(config)))
    print(printable(f"Wrote {counted(findings, 'finding')} to {name}."), file=sys.stderr)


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
