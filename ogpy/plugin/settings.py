"""mypy's options for `ogpy check`: the project's own, less whatever would hide code."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from mypy.config_parser import parse_config_file
from mypy.errorcodes import USED_BEFORE_DEF
from mypy.main import process_options
from mypy.options import Options

from ogpy.model.findings import CheckError
from ogpy.project import interpreter

_OLDEST = (3, 10)
#: These would hide code, or change what mypy infers. No section of the project's may set them.
_FIXED: dict[str, object] = {
    "allow_redefinition": False,
    "allow_redefinition_new": False,
    "allow_redefinition_old": False,
    "allow_untyped_globals": False,
    "check_unreachable": False,
    "check_untyped_defs": False,
    "disable_bytearray_promotion": True,
    "disable_memoryview_promotion": True,
    "extra_checks": False,
    "follow_imports": "silent",
    "follow_imports_for_stubs": False,
    "ignore_errors": False,
    "implicit_optional": False,
    "implicit_reexport": True,
    "local_partial_types": True,
    "old_type_inference": False,
    "strict_concatenate": False,
    "strict_optional": True,
}
#: Nor may the project ask for more of mypy than declarations, or for less.
_UNWANTED: dict[str, object] = {
    "bazel": False,
    "cache_fine_grained": False,
    "junit_xml": None,
    "many_errors_threshold": -1,
    "num_workers": 0,
    "output": None,
    "preserve_asts": False,
    "pretty": False,
    "quickstart_file": None,
    "semantic_analysis_only": False,
    "show_error_context": False,
    "show_error_end": False,
    "skip_cache_mtime_checks": False,
    "skip_version_check": False,
    "use_fine_grained_cache": False,
}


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
    _choose_python(options, root, python, version)
    options.plugins = [each for each in options.plugins if _is_usable(each, options, warnings)]
    for name, value in (_FIXED | _UNWANTED).items():
        if hasattr(options, name):
            setattr(options, name, value)
    options.report_dirs = {}
    options.show_column_numbers = options.namespace_packages = True
    # The project's settings may name ogpy's codes, which `[tool.ogpy]` governs here. The search
    # for undefined names is a pass of its own.
    options.disable_error_code, options.enable_error_code = ["used-before-def"], []
    options.disabled_error_codes, options.enabled_error_codes = {USED_BEFORE_DEF}, set()
    for overrides in options.per_module_options.values():
        overrides.update(disable_error_code=[], enable_error_code=[])
        for name in _FIXED:
            overrides.pop(name, None)
    return options


def _choose_python(
    options: Options, root: Path, python: str | None, version: tuple[int, int] | None
) -> None:
    """The command line comes first, then mypy's configuration, then the project's environment."""
    written = Options()
    written.python_version, written.python_executable = (0, 0), None
    if options.config_file:
        parse_config_file(written, lambda: None, options.config_file, io.StringIO(), io.StringIO())
    named = written.python_executable
    if named and os.path.dirname(named):
        named = os.path.abspath(root / named)
    found = python or named or interpreter.find(root)
    options.python_executable = found or sys.executable
    if version is None and found and written.python_version == (0, 0):
        version = interpreter.version(found)
    options.python_version = max(version or options.python_version, _OLDEST)


def is_tool(options: Options, root: Path) -> bool:
    """Whether the only interpreter that was found is that of a hook, with no dependencies."""
    return options.python_executable == sys.executable and interpreter.is_hook(root)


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
