"""What a project's build files say that it ships. `setup.py` is read, and never run."""

from __future__ import annotations

import os
import posixpath
import re
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

PROJECT_FILES = ("pyproject.toml", "setup.cfg", "setup.py")
#: The keys under `tool` that list folders and files, and those that name a folder of packages.
_PATH_KEYS = (
    "hatch.build.targets.wheel.packages",
    "hatch.build.targets.wheel.only-include",
    "hatch.build.targets.wheel.include",
    "hatch.build.packages",
    "pdm.build.includes",
    "scikit-build.wheel.packages",
)
_BASE_KEYS = (
    "setuptools.packages.find.where",
    "pdm.build.package-dir",
    "uv.build-backend.module-root",
    "maturin.python-source",
)
#: Those that list import names.
_NAME_KEYS = (
    "setuptools.packages",
    "setuptools.py-modules",
    "setuptools.packages.find.include",
    "flit.module.name",
    "uv.build-backend.module-name",
)


class Shipped(NamedTuple):
    #: The name of the distribution, as a module would spell it.
    name: str
    #: Glob patterns of the packages and modules that are listed.
    listed: list[str]
    #: The folders that packages are taken from, besides the project's own.
    bases: list[str]
    #: Whether the build also looks for packages, so that the list is not all.
    is_open: bool


def toml() -> ModuleType:
    """The TOML reader, which is slow to import."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib
    return tomllib


def shipped(folder: str) -> Shipped:
    """A file that makes no sense says nothing, so more is checked. Its own tools report it."""
    pyproject = _pyproject(os.path.join(folder, "pyproject.toml"))
    tool, cfg = _at(pyproject, "tool"), _setup_cfg(os.path.join(folder, "setup.cfg"))
    setups = [_at(tool, "setuptools"), cfg, _setup_py(os.path.join(folder, "setup.py"))]
    names = [_at(pyproject, "project.name"), _at(tool, "poetry.name")]
    name = next(_strings([*names, *(_at(each, "name") for each in setups)]), "")
    paths = list(_strings([_at(tool, key) for key in _PATH_KEYS]))
    bases = list(_strings([*(_at(tool, key) for key in _BASE_KEYS), _at(cfg, "where")]))
    modules = [_at(pyproject, "project.import-names"), *(_at(tool, key) for key in _NAME_KEYS)]
    modules += (_at(each, key) for each in setups[1:] for key in ("packages", "py-modules"))
    for mapping in (_at(each, "package-dir") for each in setups):
        for package, path in mapping.items() if isinstance(mapping, dict) else ():
            (paths if package else bases).extend(_strings(path))
    for entry in each if isinstance(each := _at(tool, "poetry.packages"), list) else ():
        if _at(entry, "format") not in ("sdist", ["sdist"]):
            paths.append("/".join(_strings([_at(entry, "from"), _at(entry, "include")])))
    bases = [each for each in map(posixpath.normpath, ["src", *bases]) if each != "."]
    tops = {each.partition(";")[0].strip().partition(".")[0] for each in _strings(modules)}
    paths += (f"{b}/{top}{end}" for b in (".", *bases) for top in tops for end in ("", ".py"))
    search = _at(tool, "setuptools.packages.find")
    is_open = search is not None and not _at(search, "include")
    is_open = is_open or any(_at(each, "open") for each in setups[1:]) or "*" in tops
    return Shipped(re.sub(r"[-_.]+", "_", name).lower(), paths, bases, is_open)


def _at(table: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        table = table.get(key) if isinstance(table, dict) else None
    return table


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str) and value:
        yield value
    for each in value if isinstance(value, list | tuple) else ():
        yield from _strings(each)


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _pyproject(path: str) -> Any:
    try:
        return toml().loads(text) if (text := _text(path)) else {}
    except toml().TOMLDecodeError:
        return {}


def _setup_cfg(path: str) -> dict[str, object]:
    if not (text := _text(path)):
        return {}
    import configparser

    parser = configparser.RawConfigParser(strict=False)
    try:
        parser.read_string(text)
    except configparser.Error:
        return {}

    def listed(section: str, key: str) -> list[str]:
        lines = parser.get(section, key, fallback="").replace(",", "\n").splitlines()
        return [each.strip() for each in lines if each.strip() and ":" not in each]

    included = listed("options.packages.find", "include")
    pairs = (each.partition("=") for each in listed("options", "package_dir"))
    return {
        "name": listed("metadata", "name"),
        "packages": listed("options", "packages") + included,
        "py-modules": listed("options", "py_modules"),
        "package-dir": {name.strip(): folder.strip() for name, _, folder in pairs},
        "where": listed("options.packages.find", "where"),
        "open": ":" in parser.get("options", "packages", fallback="") and not included,
    }


def _setup_py(path: str) -> dict[str, object]:
    """The literal arguments of `setup`."""
    if not (text := _text(path)):
        return {}
    import ast
    import warnings

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return {}
    found: dict[str, object] = {}
    for call in (each for each in ast.walk(tree) if isinstance(each, ast.Call)):
        if getattr(call.func, "id", getattr(call.func, "attr", "")) == "setup":
            for keyword in call.keywords:
                key = (keyword.arg or "packages").replace("_", "-")
                try:
                    found.setdefault(key, ast.literal_eval(keyword.value))
                except (ValueError, TypeError):
                    found["open"] = found.get("open") or key in ("packages", "py-modules")
    return found
