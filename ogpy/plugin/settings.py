"""mypy's options for `ogpy check`: the project's own, less whatever would hide code."""

from __future__ import annotations

import contextlib
import copy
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
from ogpy.plugin import others, seam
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

#: Of all that is left, only these can change a finding. `mypy_path` can too.
_TELLING = (
    "abs_custom_typeshed_dir",
    "always_false",
    "always_true",
    "custom_typing_module",
    "enable_incomplete_feature",
    "fast_module_lookup",
    "follow_untyped_imports",
    "native_parser",
    "platform",
    "plugins",
    "python_executable",
    "python_version",
)
#: What mypy has made of each set of written settings, and what it said.
_PROCESSED: dict[str, tuple[Options, str]] = {}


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
    with inside(root):
        written, options = _read(warnings)
        options.mypy_path = [os.path.abspath(each) for each in options.mypy_path]
        options.config_file = written.config_file and os.path.abspath(written.config_file)
        if options.custom_typeshed_dir is not None:
            options.abs_custom_typeshed_dir = os.path.abspath(options.custom_typeshed_dir)
    _choose_python(options, written, root, python, version)
    options.plugins = [each for each in options.plugins if _is_usable(each, options, warnings)]
    for name, value in (_FIXED | _UNWANTED).items():
        if hasattr(options, name):
            setattr(options, name, value)
    if not seam.HAS_NATIVE_TEXT and hasattr(options, "native_parser"):
        options.native_parser = False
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


def _read(warnings: list[str]) -> tuple[Options, Options]:
    """The settings as they are written, and as mypy takes them.

    The second step is slow, and most members of a workspace have written the same.
    """
    written, said = Options(), io.StringIO()
    written.python_version, written.python_executable = (0, 0), None
    parse_config_file(written, lambda: print("strict", file=said), None, said, said)
    key = repr([{**written.snapshot(), "config_file": None}, said.getvalue()])
    if key not in _PROCESSED:
        said = io.StringIO()
        try:
            options = process_options([], said, said, require_targets=False)[1]
        except SystemExit:
            reason = said.getvalue().strip().splitlines()[-1].partition("error: ")
            raise CheckError(f"mypy refuses its settings: {reason[2] or reason[0]}") from None
        _PROCESSED[key] = options, said.getvalue()
    processed, text = _PROCESSED[key]
    warnings += text.splitlines()
    return written, processed.apply_changes(
        {"per_module_options": copy.deepcopy(processed.per_module_options)}
    )


def telling(options: Options) -> str:
    """The same for two projects that one build of mypy's can serve. A plugin reads its own file."""
    sections = {
        pattern: chosen
        for pattern, each in options.per_module_options.items()
        if (chosen := {name: each[name] for name in _TELLING if name in each})
    }
    plugins_file = options.config_file if options.plugins else None
    return repr([[getattr(options, each, None) for each in _TELLING], sections, plugins_file])


def _choose_python(
    options: Options,
    written: Options,
    root: Path,
    python: str | None,
    version: tuple[int, int] | None,
) -> None:
    """The command line comes first, then mypy's configuration, then the project's environment."""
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


def _is_usable(plugin: str, options: Options, warnings: list[str]) -> bool:
    if plugin.partition(":")[0] == "ogpy.plugin":
        return False
    if others.files(plugin, options.config_file) is None:
        warnings.append(f"the mypy plugin `{plugin}` cannot be imported here; checking without it")
        return False
    return True
