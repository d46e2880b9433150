"""mypy's options for `ogpy check`: the project's own, less whatever would hide code."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from mypy.main import process_options
from mypy.options import Options

from ogpy.model.findings import CheckError
from ogpy.project import interpreter

_OLDEST = (3, 10)
_HIDING = ("ignore_errors", "follow_imports", "follow_imports_for_stubs")


@contextlib.contextmanager
def inside(folder: Path) -> Iterator[None]:
    """mypy finds its configuration, and reads the paths in it, from the working directory."""
    before, limit = os.getcwd(), sys.getrecursionlimit()
    os.chdir(folder)
    sys.setrecursionlimit(max(limit, 2**14))  # As mypy's own command does.
    try:
        yield
    finally:
        os.chdir(before)
        sys.setrecursionlimit(limit)


def project_options(
    root: Path, python: str | None, version: tuple[int, int] | None, warnings: list[str]
) -> Options:
    said = io.StringIO()
    try:
        with inside(root):
            options = process_options([], said, said, require_targets=False)[1]
            options.mypy_path = [os.path.abspath(each) for each in options.mypy_path]
            options.config_file = options.config_file and os.path.abspath(options.config_file)
    except SystemExit:
        reason = said.getvalue().strip().splitlines()[-1].partition("error: ")
        raise CheckError(f"mypy refuses its settings: {reason[2] or reason[0]}") from None
    warnings += said.getvalue().splitlines()
    _choose_python(options, root, python, version, warnings)
    options.plugins = [each for each in options.plugins if _is_usable(each, options, warnings)]
    options.ignore_errors, options.follow_imports = False, "silent"
    options.num_workers, options.report_dirs, options.junit_xml = 0, {}, None
    options.pretty = options.show_error_end = options.show_error_context = False
    options.show_column_numbers = options.namespace_packages = True
    options.output = None
    # The project's settings may name ogpy's codes, which `[tool.ogpy]` governs here.
    options.disable_error_code, options.enable_error_code = [], []
    for overrides in options.per_module_options.values():
        overrides.update(disable_error_code=[], enable_error_code=[])
        for name in _HIDING:
            overrides.pop(name, None)
    return options


def _choose_python(
    options: Options,
    root: Path,
    python: str | None,
    version: tuple[int, int] | None,
    warnings: list[str],
) -> None:
    """The command line comes first, then mypy's configuration, then the project's environment."""
    is_configured = options.python_executable != sys.executable
    found = python or (None if is_configured else interpreter.find(root))
    if found:
        options.python_executable = found
    elif not is_configured and interpreter.is_isolated():
        warnings.append(
            "found no interpreter for this project, so the types of its dependencies are unknown;"
            " give one with --python, or keep an environment in .venv"
        )
    written = Path(options.config_file).read_bytes() if options.config_file else b""
    if version is None and found and b"python_version" not in written:
        version = interpreter.version(found)
    options.python_version = max(version or options.python_version, _OLDEST)


def plugin_file(plugin: str, options: Options) -> str | None:
    name = plugin if plugin.endswith(".py") else plugin.partition(":")[0]
    if name.endswith(".py"):
        path = os.path.join(os.path.dirname(options.config_file or ""), name)
        return path if os.path.isfile(path) else None
    try:
        return importlib.import_module(name).__file__
    except ImportError:  # It may be there, and yet lack what it needs.
        return None


def _is_usable(plugin: str, options: Options, warnings: list[str]) -> bool:
    if plugin.partition(":")[0] == "ogpy.plugin":
        return False
    if plugin_file(plugin, options) is None:
        warnings.append(f"the mypy plugin `{plugin}` cannot be imported here; checking without it")
        return False
    return True
