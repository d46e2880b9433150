"""The modules of the running program: where they are, and what part they play."""

from __future__ import annotations

import ast
import os
import re
import sys
import sysconfig
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from importlib.util import decode_source
from types import ModuleType
from typing import Any
from zipimport import zipimporter

from ogpy.model.places import Place, Span
from ogpy.model.scopes import Scope, is_inside, owner_scope, public_twin, starts_with
from ogpy.monitor import _objects
from ogpy.monitor._log import Log
from ogpy.monitor._source import Source, index
from ogpy.project.config import Config, matches_name


class Role(Enum):
    PROGRAM = auto()
    FRIEND = auto()
    #: The standard library and the test tools, which hold objects only on somebody's behalf.
    MACHINERY = auto()
    #: Machinery that passes results on, so that it is watched although it is never blamed.
    RELAY = auto()


_RELAYS = (
    "asyncio.queues",
    "asyncio.tasks",
    "asyncio.threads",
    "collections",
    "concurrent.futures",
    "contextlib",
    "functools",
    "queue",
)
TOOLS = ("_pytest", "pytest", "pluggy", "xdist", "execnet", "coverage", "ogpy.monitor")
_STANDARD = os.path.join(os.path.dirname(os.__file__), "")
_SITE = tuple(os.path.join(sysconfig.get_path(each), "") for each in ("purelib", "platlib"))
_WILD = re.compile(r"[*?\[]")
_CLASS = re.compile(r"^\s*class\s+(\w+)", re.MULTILINE)
_NARROW = re.compile(r"[\[(,=]\s*(?:[\w.]+\.)?(Module|Class|This)\s*(?:[\]),\"']|$)", re.MULTILINE)


@dataclass(eq=False)
class Module:
    name: str
    path: str
    role: Role
    is_installed: bool
    log: Log = field(repr=False)
    archive: zipimporter | None = None

    @property
    def is_package(self) -> bool:
        return os.path.basename(self.path).startswith("__init__.")

    @cached_property
    def library(self) -> str:
        return public_twin(self.name.partition(".")[0])

    @property
    def is_machinery(self) -> bool:
        return self.role is Role.MACHINERY or self.role is Role.RELAY

    @cached_property
    def text(self) -> str:
        if self.is_machinery or (not self.path.endswith((".py", ".pyw")) and self._has_no_text()):
            return ""
        try:
            if self.archive:
                member = os.path.relpath(self.path, self.archive.archive)
                return decode_source(self.archive.get_data(member))
            with open(self.path, "rb") as file:
                return decode_source(file.read())
        except (OSError, SyntaxError, UnicodeError):
            self.log.warn(f"{self.path}: the source cannot be read, so its markers are not seen")
            return ""

    def _has_no_text(self) -> bool:
        """Whether it is compiled, or is generated under a name such as `<template>`."""
        if self.path.endswith(".pyc"):
            self.log.warn(f"{self.path}: there is no source, so its markers are not seen")
        return self.path.endswith((".pyc", ".so", ".pyd", ">"))

    @cached_property
    def class_names(self) -> frozenset[str]:
        return frozenset(_CLASS.findall(self.text))

    @cached_property
    def narrow_owners(self) -> frozenset[str]:
        """The owners tighter than `Package` that the text seems to use."""
        return frozenset(_NARROW.findall(self.text))

    @cached_property
    def source(self) -> Source:
        try:
            with warnings.catch_warnings():  # Python gave them when it compiled the file.
                warnings.simplefilter("ignore")
                tree = ast.parse(self.text, self.path)
        except (SyntaxError, ValueError):
            self.log.warn(f"{self.path}: the source does not parse, so its markers are not seen")
            tree = ast.Module([], [])
        return index(tree, self.name if self.is_package else self.name.rpartition(".")[0])


class Modules:
    def __init__(self, config: Config, log: Log) -> None:
        self._config = config
        self._log = log
        self._known: dict[tuple[str, str], Module] = {}
        words = "|".join(re.escape(each.rpartition(".")[2]) for each in config.marker_modules)
        self._import = re.compile(rf"\b(?:import|from)\b[^\n#]*\b(?:{words})\b")
        self._words = [each.rpartition(".")[2] for each in config.marker_modules]
        #: The libraries in which some module imports the markers.
        self.marked: set[str] = set()
        #: The packages to which something may be confined.
        self.packages: set[Scope] = set()
        #: Whether something may be confined to less than a package.
        self.has_narrow = False
        self._outsiders: dict[Module, tuple[int, bool]] = {}

    @property
    def knowledge(self) -> int:
        """A number that grows whenever a module brings a new scope."""
        return len(self.packages) + len(self.marked) + self.has_narrow

    def is_outsider(self, module: Module) -> bool:
        """Whether there may be a scope that some of a module's code is not in."""
        if self._outsiders.get(module, (-1,))[0] != self.knowledge:
            place = Place(module.name, module.name, Span(0, 0, 0, 0))
            is_in_all = all(is_inside(place, each) for each in list(self.packages))
            self._outsiders[module] = self.knowledge, self.has_narrow or not is_in_all
        return self._outsiders[module][1]

    def seen(self) -> list[Module]:
        return list(self._known.values())

    def of(self, namespace: Mapping[str, Any]) -> Module:
        """The module that has these globals."""
        name, path = namespace.get("__name__"), namespace.get("__file__")
        key = name if type(name) is str else "", path if type(path) is str else ""
        found = self._known.get(key)
        if found is None:
            real = _main_name(namespace, key[1]) if key[0] == "__main__" else key[0]
            found = self._known[key] = self._new(real, key[1], namespace.get("__loader__"))
        return found

    def named(self, name: str) -> Module | None:
        """A module by name. One that only `TYPE_CHECKING` imports is looked for by its parent."""
        loaded = sys.modules.get(name)
        if _objects.is_a(loaded, ModuleType):
            return self.of(_objects.namespace(loaded))
        outer, _, last = name.rpartition(".")
        parent = self.named(outer) if outer else None
        if parent and parent.is_package:
            stem = os.path.join(os.path.dirname(parent.path), last)
            for path in (os.path.join(stem, "__init__.py"), stem + ".py"):
                if os.path.isfile(path):
                    return self.of({"__name__": name, "__file__": path})
        return None

    def loaded(self) -> Iterator[tuple[Module, ModuleType]]:
        for each in list(sys.modules.values()):
            if _objects.is_a(each, ModuleType):
                yield self.of(_objects.namespace(each)), each

    def _new(self, name: str, path: str, loader: object) -> Module:
        path = path and os.path.abspath(path)
        is_installed = path.startswith(_SITE) or f"{os.sep}site-packages{os.sep}" in path
        if not path or (path.startswith(_STANDARD) and not is_installed):
            is_relay = any(starts_with(name, each) for each in _RELAYS)
            role = Role.RELAY if is_relay else Role.MACHINERY
        elif any(starts_with(name, each) for each in TOOLS):
            role = Role.MACHINERY
        else:
            role = Role.FRIEND if self._config.is_friend(path) else Role.PROGRAM
        archive = loader if type(loader) is zipimporter else None
        module = Module(name, path, role, is_installed, self._log, archive)
        text = module.text
        is_candidate = module.library != "ogpy" and any(word in text for word in self._words)
        if is_candidate and self._import.search(text):
            self.marked.add(module.library)
        if module.library in self.marked and module.narrow_owners:
            self.has_narrow = True
        if self._may_confine(module):
            scope = owner_scope("Package", name, module.is_package, "", self._config.boundary)
            self.packages.update(filter(None, [scope]))
        return module

    def _may_confine(self, module: Module) -> bool:
        if module.library in self.marked and (
            "confined" in module.text or "Package" in module.text
        ):
            return True
        patterns = self._config.confined
        if any(each.startswith(module.name + ".") for each in patterns):
            return True
        names = module.class_names if any(_WILD.search(each) for each in patterns) else ()
        return any(matches_name(f"{module.name}.{each}", patterns) for each in names)


def _main_name(namespace: Mapping[str, Any], path: str) -> str:
    """The name that the static check gives to the file that runs as `__main__`."""
    name = _objects.namespace(namespace.get("__spec__")).get("name")
    if type(name) is str or not path:
        return name or "__main__"
    folder, file = os.path.split(os.path.abspath(path))
    parts = [os.path.splitext(file)[0]]
    while os.path.isfile(os.path.join(folder, "__init__.py")) and os.path.basename(folder):
        folder, package = os.path.split(folder)
        parts.insert(0, package)
    return ".".join(parts)
