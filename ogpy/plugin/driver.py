"""`ogpy check`: mypy's engine, with the project's settings and none of mypy's own errors."""

from __future__ import annotations

import contextlib
import importlib.util
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mypy import build, nodes
from mypy.errors import CompileError
from mypy.main import process_options
from mypy.modulefinder import BuildSource, get_search_dirs
from mypy.options import Options

import ogpy
from ogpy.cache import digest
from ogpy.config import Config, relative
from ogpy.discovery import Source, batches
from ogpy.model.findings import CheckError, Finding, Report
from ogpy.plugin.hooks import OgpyPlugin
from ogpy.plugin.sources import Unreadable, read_text, unhidden

#: Stands in for a file that does not parse, so that the others can still be checked.
_PLACEHOLDER = "def __getattr__(name): ...\n"
#: Settings of the project that would hide code from ogpy.
_HIDING = ("ignore_errors", "follow_imports", "follow_imports_for_stubs")


@dataclass(frozen=True)
class Settings:
    python: str | None = None
    python_version: str | None = None
    #: `None` turns the cache off.
    cache_dir: str | None = None
    warn: Callable[[str], None] = print
    progress: Callable[[str], None] = lambda module: None


class _Checker(OgpyPlugin):
    applies_type_ignores = True

    def __init__(
        self, options: Options, config: Config, wanted: dict[str, str], settings: Settings
    ) -> None:
        super().__init__(options, config)
        self._wanted = wanted
        self._settings = settings
        self.failure: str | None = None

    def is_checked(self, module: str, path: str) -> bool:
        return module in self._wanted

    def recall(self, module: str, path: str) -> str | None:
        stamp = super().recall(module, path)
        return "stale" if module in self._wanted and module not in self.records.findings else stamp

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        return self._build.blockers() if self._build else {}

    def publish(self, file: nodes.MypyFile, findings: list[Finding]) -> None:
        self._settings.progress(file.fullname)

    def fail(self, file: nodes.MypyFile, message: str) -> None:
        self.failure = f"{file.path}: {message}"
        super().fail(file, message)


@contextlib.contextmanager
def _inside(folder: Path) -> Iterator[None]:
    """mypy finds its configuration, and reads the paths in it, from the working directory."""
    before, limit = os.getcwd(), sys.getrecursionlimit()
    os.chdir(folder)
    sys.setrecursionlimit(max(limit, 2**14))  # As mypy's own command does.
    try:
        yield
    finally:
        os.chdir(before)
        sys.setrecursionlimit(limit)


def project_options(config: Config, settings: Settings) -> Options:
    arguments = ["--python-executable", settings.python] if settings.python else []
    arguments += ["--python-version", settings.python_version] if settings.python_version else []
    said = io.StringIO()
    try:
        with _inside(config.root):
            options = process_options(arguments, said, said, require_targets=False)[1]
            options.mypy_path = [os.path.abspath(each) for each in options.mypy_path]
            options.config_file = options.config_file and os.path.abspath(options.config_file)
    except SystemExit:
        reason = said.getvalue().strip().splitlines()[-1].partition("error: ")
        raise CheckError(f"mypy refuses its settings: {reason[2] or reason[0]}") from None
    for line in said.getvalue().splitlines():
        settings.warn(line)
    options.plugins = [each for each in options.plugins if _is_usable(each, options, settings)]
    options.ignore_errors, options.follow_imports = False, "silent"
    for overrides in options.per_module_options.values():
        for name in _HIDING:
            overrides.pop(name, None)
    options.num_workers, options.report_dirs, options.junit_xml = 0, {}, None
    options.pretty = options.show_error_end = options.show_error_context = False
    options.show_column_numbers = options.namespace_packages = True
    options.output, options.incremental = None, settings.cache_dir is not None
    # The project's settings may name ogpy's codes, which `[tool.ogpy]` governs here.
    options.disable_error_code, options.enable_error_code = [], []
    for overrides in options.per_module_options.values():
        overrides.update(disable_error_code=[], enable_error_code=[])
    return options


def _is_usable(plugin: str, options: Options, settings: Settings) -> bool:
    name = plugin.partition(":")[0] if not plugin.endswith(".py") else plugin
    if name == "ogpy.plugin":
        return False
    if name.endswith(".py"):
        found = os.path.isfile(os.path.join(os.path.dirname(options.config_file or ""), name))
    else:
        try:
            found = importlib.util.find_spec(name) is not None
        except ImportError:
            found = False
    if not found:
        settings.warn(f"the mypy plugin `{name}` cannot be imported here; checking without it")
    return found


def search_path(options: Options) -> list[str]:
    """Where the project's interpreter imports from."""
    return [
        *options.mypy_path,
        *(each for group in get_search_dirs(options.python_executable) for each in group),
    ]


def check(
    sources: Sequence[Source], config: Config, options: Options, settings: Settings
) -> Report:
    findings: list[Finding] = []
    unresolved: set[str] = set()
    with _inside(config.root):
        for n, batch in enumerate(batches([s for s in sources if not config.is_friend(s.path)])):
            # Batches have modules of the same name, which must not share a cache.
            folder = settings.cache_dir and os.path.join(
                settings.cache_dir, digest(batch[0].base) if n else ""
            )
            own = options.apply_changes({"cache_dir": folder or os.devnull})
            findings += _check_batch(batch, config, own, settings, unresolved)
    return Report(tuple(sorted(findings)), len(sources), tuple(sorted(unresolved)))


def _check_batch(
    batch: Sequence[Source],
    config: Config,
    options: Options,
    settings: Settings,
    unresolved: set[str],
) -> list[Finding]:
    broken: dict[str, Finding] = {}
    texts: dict[str, str] = {}
    for source in batch:
        try:
            text = read_text(source.path)
        except Unreadable as error:
            broken[source.module] = _syntax(source.path, source.module, error)
            continue
        if (shown := unhidden(text)) != text:
            texts[source.module] = shown
        # Borrowing is inferred from source, so untyped packages are worth reading.
        if config.confined or any(
            name.rpartition(".")[2] in text for name in config.marker_modules
        ):
            options.follow_untyped_imports = True
    skipped: set[str] = set()
    while True:
        wanted = {each.module: each.path for each in batch if each.module not in broken}
        checker = _Checker(options, config, wanted, settings)
        texts.update(dict.fromkeys(broken, _PLACEHOLDER))
        try:
            result = _build(batch, texts, options, checker)
            break
        except CompileError as error:
            if checker.failure:
                raise CheckError(checker.failure) from None
            found = _blame(wanted, checker)
            blocker = error.module_with_blocker
            if not found and (blocker is None or blocker in skipped or blocker in broken):
                raise CheckError(f"mypy cannot go on: {_first(error)}") from None
            if not found and blocker:
                settings.warn(f"`{blocker}` is imported but does not parse: {_first(error)}")
                skipped.add(blocker)
                options = options.apply_changes({})
                options.per_module_options[blocker] = {
                    "follow_imports": "skip",
                    "follow_imports_for_stubs": True,
                    "disable_error_code": [],
                    "enable_error_code": [],
                }
            broken.update(found)
    for module in wanted:
        if module not in checker.records.findings:
            raise CheckError(f"{relative(wanted[module], '.')}: mypy did not check this file")
        state = result.graph[module]
        missing = (
            each for each in state.suppressed if state.priorities.get(each) != build.PRI_INDIRECT
        )
        unresolved.update(missing)
    return [
        *broken.values(),
        *(each for module in wanted for each in checker.records.findings[module]),
    ]


def _build(
    batch: Sequence[Source], texts: dict[str, str], options: Options, checker: _Checker
) -> build.BuildResult:
    sources = [
        BuildSource(relative(each.path, "."), each.module, texts.get(each.module), each.base)
        for each in batch
    ]
    # The project's interpreter may not have ogpy installed; its markers must resolve regardless.
    if not any(each.module.partition(".")[0] == "ogpy" for each in batch):
        sources.append(BuildSource(ogpy.__file__, "ogpy"))
    messages: list[str] = []
    try:
        return build.build(
            sources,
            options,
            flush_errors=lambda path, lines, _: messages.extend(() if path else lines),
            extra_plugins=[checker],
            stdout=sys.stderr,
        )
    except CompileError as error:
        error.messages = messages or error.messages
        raise


def _first(error: CompileError) -> str:
    return next((each for each in error.messages if "error:" in each), "no reason given")


def _blame(wanted: dict[str, str], checker: _Checker) -> dict[str, Finding]:
    """Every file that does not parse, or else the one that mypy stopped at."""
    found = {}
    for module, path in wanted.items():
        try:
            checker.sources.parse(module, path)
        except Unreadable as fault:
            found[module] = _syntax(path, module, fault)
    for module, stop in checker.blockers().items() if not found else ():
        if module in wanted:
            found[module] = _syntax(wanted[module], module, Unreadable(*stop))
    return found


def _syntax(path: str, module: str, error: Unreadable) -> Finding:
    line, column = error.line, error.column
    return Finding(path, line, column, line, column + 1, "syntax", error.message, module)
