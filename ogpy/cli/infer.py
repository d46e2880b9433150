"""`ogpy infer`."""

from __future__ import annotations

import argparse
import os
import sys
from dataclasses import replace

from ogpy.cli import common, sessions
from ogpy.model.findings import CheckError
from ogpy.model.inference import Inference, Verdict
from ogpy.output import shown_path
from ogpy.output.plain import counted, printable
from ogpy.project import workspace
from ogpy.project.config import Config, nearest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sessions.add_targets(parser)
    add = parser.add_argument
    add("--output-format", choices=("text", "json"), default="text")
    add("--why", metavar="NAME", help="show how one class gets out, with source lines")
    add("--apply", action="store_true", help="add `@confined` to each class that is")
    add("--diff", action="store_true", help="show what would be written, and write nothing")
    add("--readonly", action="store_true", help="write `Readonly` on parameters instead")
    add("--config", action="store_true", help="list those classes in [tool.ogpy] instead")


def run(args: argparse.Namespace) -> int:
    from ogpy.output import inferred

    if args.package and args.apply and not (args.config or args.diff):
        raise CheckError("--apply changes sources, so it takes no installed package")
    if args.readonly and (args.config or not (args.apply or args.diff)):
        raise CheckError("--readonly goes with --apply or --diff, and not with --config")
    config = common.project(args)
    inference = infer(args, config)
    if args.apply or args.diff or args.config:
        _apply(args, config, inference)
        if args.diff or args.output_format == "text":
            return 0
    chosen = _named(args.why, inference) if args.why else inference.classes
    if args.output_format == "json":
        sys.stdout.write(inferred.as_json(inference, chosen))
    else:
        sys.stdout.write(
            "".join(map(inferred.as_chain, chosen)) if args.why else inferred.as_text(inference)
        )
    return 0


def infer(args: argparse.Namespace, config: Config) -> Inference:
    from ogpy.infer.constraints import Constraints
    from ogpy.infer.result import conclude
    from ogpy.output.progress import Progress

    folder = common.cache_folder(args, config)
    # A pattern that matches nothing still makes every module look for what is confined.
    session = sessions.open_session(
        args, config._replace(confined=("",)), folder and os.path.join(folder, "infer")
    )
    files = sessions.find_files(args, config)
    sources = sessions.find_sources(
        files, args.package, config, session.mypy_path, session.search_path
    )
    studied = frozenset(each.module for each in sources if not config.is_friend(each.path))
    constraints = Constraints(studied - set(config.marker_modules))
    session.visitor = lambda subject: constraints.add(subject, config.confined)
    report = sessions.run_session(session, sources)
    for broken in report.findings:  # Whatever the file does could let any class out.
        raise CheckError(f"{shown_path(broken.path)}:{broken.line}: {broken.message}")
    for name in sorted(constraints.stopped):
        common.warn(f"ogpy stopped following `{name}`, so a class may get out through it unseen")
    with Progress((), args.verbose, "solving"):
        found = conclude(constraints, report.files, report.unresolved_imports)
    # A client can let a class out, but its own classes are of no interest.
    own = tuple(each for each in found.classes if not config.is_client(each.path))
    unchanged = tuple(each for each in found.unchanged if not config.is_client(each.path))
    is_whole = workspace.has_only_clients(sources, config)
    return found if is_whole else replace(found, classes=own, unchanged=unchanged)


def _named(name: str, inference: Inference) -> list[Verdict]:
    classes = inference.classes
    found = [e for e in classes if e.name == name] or [
        e for e in classes if e.name.endswith(f".{name}")
    ]
    if not found:
        close = f"; did you mean `{nearest(name, (e.name for e in classes))}`?" if classes else ""
        raise CheckError(f"--why: there is no class `{name}`{close}")
    return found


def _apply(args: argparse.Namespace, config: Config, inference: Inference) -> None:
    from ogpy.cli.fixing import write_diff
    from ogpy.output.inferred import warnings

    new = [each for each in inference.having("confined") if not each.is_declared]
    if args.config:
        from ogpy.adoption import setup

        changed = setup.confine(config.root, [each.name for each in new])
    elif args.readonly:
        from ogpy.source.confining import make_readonly

        _require_readonly(config)
        changed = make_readonly(inference.unchanged, config.markers or "ogpy")
    else:
        from ogpy.source.confining import confine

        changed = confine(new, config.markers or "ogpy")
    if args.diff:
        write_diff(changed)
    for file in changed if not args.diff else ():
        file.write()
    for line in warnings(inference):
        common.warn(line)
    done = "Would confine" if args.diff else "Confined"
    said = f"{done} {len(new)} more of {len(inference.classes)} classes."
    if args.readonly:
        done = "Would make" if args.diff else "Made"
        said = f"{done} {counted(len(inference.unchanged), 'parameter')} `Readonly`."
    elif new and not args.config and not config.markers:
        said += " They now import ogpy; see `ogpy init --vendor` or --config to avoid that."
    print(printable(said), file=sys.stderr)


def _require_readonly(config: Config) -> None:
    """An older copy of the markers lacks the word, and importing it would fail."""
    relative = f"{(config.markers or '').replace('.', '/')}.py"
    for path in config.root.glob(f"**/{relative}") if config.markers else ():
        if b"Readonly" not in path.read_bytes():
            raise CheckError(
                f"{shown_path(str(path))} has no `Readonly`; delete it, and run"
                f" `ogpy init --vendor {config.markers}` again"
            )
