"""`ogpy run`: a program under the run-time monitor."""

from __future__ import annotations

import argparse
import contextlib
import io
import json
import os
import signal
import sys
from pathlib import Path

from ogpy import output
from ogpy.model.findings import CheckError
from ogpy.output.plain import printable
from ogpy.project.config import find_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION ...] (SCRIPT | -m MODULE) [ARG ...]"
    add = parser.add_argument
    add("--internal", action="store_true", help="watch every internal class of the project too")
    add("--exhaustive", action="store_true", help="examine everything, slowly, with no sampling")
    add("--output-format", choices=output.FORMATS, default="text")
    add("--output-file", metavar="PATH", help="default: standard error")
    add("-m", dest="is_module", action="store_true", help="run a module, as `python -m` does")
    add("program", nargs=argparse.REMAINDER, help="the script or module, and its arguments")


def run(args: argparse.Namespace) -> int:
    """The program's status if that is not 0; otherwise 1 for findings, 2 if the monitor failed."""
    program = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not program:
        raise CheckError("name a script, or a module after -m (see `ogpy run --help`)")
    target, *arguments = program
    if not args.is_module and not os.path.isfile(target):
        raise CheckError(f"{target}: {'not a file' if os.path.exists(target) else 'no such file'}")
    here = Path.cwd()
    config = find_config(here if args.is_module else Path(target).resolve().parent, fallback=here)

    from ogpy.monitor._launch import INTERRUPTED, launch
    from ogpy.monitor._session import Monitor, internal_classes

    monitor = Monitor(config, internal_classes(config) if args.internal else None, args.exhaustive)
    if args.output_file:  # Fail before a long run and not after it, and leave no stale report.
        Path(args.output_file).write_bytes(b"")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdin:
        # `main` changed this for ogpy's own output. Python gives both streams the same default.
        sys.stdout.reconfigure(errors=sys.stdin.errors)
    process, streams = os.getpid(), (sys.stdout, sys.stderr)
    monitor.start()
    try:
        status = launch(target, args.is_module, arguments, monitor.consider, monitor.check_heap)
    finally:
        monitor.stop()
    if os.getpid() != process:  # A child that the program forked.
        raise SystemExit(status)
    report = monitor.finish()
    for stream in (sys.stdout, streams[0]):
        with contextlib.suppress(AttributeError, OSError, ValueError):  # The program closed it.
            stream.flush()

    with contextlib.ExitStack() as stack:
        stack.callback(os.chdir, os.getcwd())
        os.chdir(here)
        if args.output_file:
            sink = stack.enter_context(open(args.output_file, "w", encoding="utf-8"))
        stack.enter_context(contextlib.redirect_stdout(sink if args.output_file else streams[1]))
        output.write(report, args.output_format)
    for word, messages in (("warning", monitor.log.warnings), ("error", monitor.log.failures)):
        for message in messages:
            print(f"ogpy: {word}: {printable(message)}", file=streams[1])
    if status == INTERRUPTED:
        _end_by_interrupt()
    # Raised, since `main` would flush a stream that is now the program's.
    raise SystemExit(status or (2 if monitor.log.failures else report.status))


def _end_by_interrupt() -> None:
    """End as Python does, by the signal itself, so that a shell stops its loop too."""
    import atexit

    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)


def print_internal(root: str) -> None:
    """Print the library of each internal class, as JSON. The monitor runs this in a subprocess."""
    from ogpy.plugin.settings import project_options
    from ogpy.plugin.sources import Sources
    from ogpy.project import discovery
    from ogpy.project.library import library_of
    from ogpy.storage.cache import Cache
    from ogpy.surface.store import Surfaces

    try:
        config = find_config(Path(root))
        options = project_options(config.root, None, None, [])
        paths = [str(config.root / each) for each in config.paths or ["."]]
        sources = discovery.find_sources(paths, config, options.mypy_path)
        if not sources:
            raise CheckError(f"no Python files in {', '.join(paths)}")
    except CheckError as error:
        raise SystemExit(str(error)) from None
    surfaces = Surfaces(config, Cache(None, ""), Sources(options).read)
    libraries = {library_of(s.module, s.path) for s in sources if not config.is_friend(s.path)}
    found = {name: each.name for each in libraries for name in surfaces.surface(each).internal}
    print(json.dumps(found))
