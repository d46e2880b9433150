"""What a project's build files say that it ships. `setup.py` is read, and never run.

No list of back ends is complete, so nothing here says that a file is not shipped.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

PROJECT_FILES = ("pyproject.toml", "setup.cfg", "setup.py")
BUILD_SETTINGS = (*PROJECT_FILES, "hatch.toml")
_BACK_ENDS = ("setuptools", "hatch", "flit", "poetry", "pdm", "uv_", "scikit_build", "maturin")
#: The keys under `tool` that list paths or import names, and those that name a folder of packages.
_LISTS = """poetry.name flit.module.name flit.metadata.module pdm.build.includes maturin.module-name
    maturin.python-packages uv.build-backend.module-name scikit-build.wheel.packages"""
_BASES = "pdm.build.package-dir uv.build-backend.module-root maturin.python-source"
_OF_PROJECT = "name import-names scripts gui-scripts entry-points"


class Shipped(NamedTuple):
    #: Patterns of paths and of import names. One that starts with `*` is a search for packages.
    listed: list[str]
    #: The folders that packages are taken from, besides the project's own.
    bases: list[str]
    #: Patterns of the packages that a search passes over.
    unsought: list[str]
    private: tuple[str, ...]


def toml() -> ModuleType:
    """The TOML reader, which is slow to import."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib
    return tomllib


def shipped(folder: str) -> Shipped:
    """A file that makes no sense says nothing. Its own tools report it."""
    pyproject, cfg, script, hatch = (_text(os.path.join(folder, e)) for e in BUILD_SETTINGS)
    whole = _toml(pyproject)
    tool = _at(whole, "tool")
    listed = _under(_at(whole, "project"), _OF_PROJECT) + _under(tool, _LISTS)
    bases, unsought = ["src", *_under(tool, _BASES)], []
    for build in (_at(tool, "hatch.build"), _at(_toml(hatch), "build")):
        for table in (build, _at(build, "targets.wheel")):
            listed += _under(table, "packages only-include include")
            listed += forced if isinstance(forced := _at(table, "force-include"), dict) else ()
    for key, default in (("poetry.packages", "wheel"), ("poetry.include", "sdist")):
        for entry in each if isinstance(each := _at(tool, key), list) else ():
            if "wheel" in (_under(entry, "format") or [default]):
                listed.append("/".join(_under(entry, "from include path")))
    for setup in (_at(tool, "setuptools"), _setup_cfg(cfg), _setup_py(script)):
        search = _at(setup, "packages.find")
        where = _under(search, "where") or _under(setup, "package-dir.") or ["."]
        listed += _under(setup, "name py-modules" + " packages" * (search is None))
        listed += _under(search, "include") or ["*"] * (search is not None and "." in where)
        bases += (*where, *_under(setup, "package-dir"))
        unsought += _under(search, "exclude")
    if not all(each.startswith(_BACK_ENDS) for each in _under(whole, "build-system.build-backend")):
        listed.append("*")
    listed = [re.split("[;:]", each)[0].strip() for each in listed]
    return Shipped(listed, bases, unsought, private_names(whole))


def private_names(pyproject: object) -> tuple[str, ...]:
    """The import names that are marked `; private` (PEP 794), with no public one inside them."""
    entries = _under(_at(pyproject, "project"), "import-names import-namespaces")
    pairs = [(name.strip(), mark.strip()) for name, _, mark in (e.partition(";") for e in entries)]
    public = [name for name, mark in pairs if mark != "private"]
    private = (name for name, mark in pairs if mark == "private")
    return tuple(each for each in private if not any(e.startswith(f"{each}.") for e in public))


def _at(table: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        table = table.get(key) if isinstance(table, dict) else None
    return table


def _under(table: object, keys: str) -> list[str]:
    return list(_strings([_at(table, key) for key in keys.split()]))


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str) and value:
        yield value
    elif isinstance(value, list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _strings(each)


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _toml(text: str) -> object:
    try:
        return toml().loads(text) if text else None
    except (toml().TOMLDecodeError, RecursionError):
        return None


def _setup_cfg(text: str) -> object:
    """In the form of `[tool.setuptools]`."""
    if not text:
        return None
    import configparser

    parser = configparser.RawConfigParser(strict=False)
    try:
        parser.read_string(text)
    except configparser.Error:
        return None

    def listed(section: str, key: str) -> list[str]:
        return list(map(str.strip, re.split("[,\n]", parser.get(section, key, fallback=""))))

    packages = listed("options", "packages")
    search = {key: listed("options.packages.find", key) for key in ("where", "include", "exclude")}
    pairs = (each.partition("=") for each in listed("options", "package_dir") if each)
    return {
        "name": listed("metadata", "name"),
        "packages": {"find": search} if ":" in "".join(packages) else packages,
        "py-modules": listed("options", "py_modules"),
        "package-dir": {name.strip(): folder.strip() for name, _, folder in pairs},
    }


def _setup_py(text: str) -> object:
    if not text:
        return None
    from ogpy.project.setup_script import settings_in

    return settings_in(text)
