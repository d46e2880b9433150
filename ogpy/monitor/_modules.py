"""The modules of the running program: where they are, and what part they play."""

from __future__ import annotations

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from importlib.util import decode_source
from io import FileIO as _open  # Tests replace `open`, and `io.open` too.
from itertools import takewhile
from types import ModuleType
from typing import Any
from zipimport import zipimporter

from ogpy.model.places import Place, Span
from ogpy.model.scopes import Kind, Scope, is_inside, owner_scope, public_twin, starts_with
from ogpy.monitor import _objects
from ogpy.monitor._log import Log
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._source import Source, imported_words, index, parse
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
#: Each has a dot at its end, to match the start of a name.
TOOLS = ("_pytest.", "pytest.", "pluggy.", "xdist.", "execnet.", "coverage.", "ogpy.monitor.")
_STANDARD = os.path.join(os.path.dirname(os.__file__), "")
_SITE = tuple(os.path.join(sysconfig.get_path(each), "") for each in ("purelib", "platlib"))
_NARROW = ("Module", "Class", "This")
_WORDS = ("confined", "Package", *_NARROW)


@dataclass(eq=False)
class Module:
    name: str
    path: str
    role: Role
    is_installed: bool
    log: Log = field(repr=False)
    archive: zipimporter | None = None
    #: The markers that its code seems to use. Too many cost only time.
    words: frozenset[str] = frozenset()
    #: Whether a pattern of the configuration may confine one of its classes.
    is_configured: bool = False

    @property
    def is_package(self) -> bool:
        return os.path.basename(self.path).startswith("__init__.")

    @cached_property
    def library(self) -> str:
        return public_twin(self.name.partition(".")[0])

    @property
    def is_machinery(self) -> bool:
        return self.role is Role.MACHINERY or self.role is Role.RELAY

    @property
    def narrow_owners(self) -> frozenset[str]:
        """The owners tighter than `Package` that it seems to use."""
        return self.words.intersection(_NARROW)

    @cached_property
    def has_text(self) -> bool:
        if self.is_machinery:
            return False
        return self.path.endswith((".py", ".pyw")) or not self._has_no_text()

    def read(self) -> bytes:
        try:
            if self.has_text and self.archive:
                return self.archive.get_data(os.path.relpath(self.path, self.archive.archive))
            if self.has_text:
                with _open(self.path, "rb") as file:
                    return file.read()
        except OSError:
            self.log.warn(f"{self.path}: the source cannot be read, so its markers are not seen")
        return b""

    @cached_property
    def text(self) -> str:
        try:
            return decode_source(self.read())
        except (SyntaxError, UnicodeError):
            self.log.warn(f"{self.path}: the source cannot be read, so its markers are not seen")
            return ""

    def _has_no_text(self) -> bool:
        """Whether it is compiled, or is generated under a name such as `<template>`."""
        if self.path.endswith(".pyc"):
            self.log.warn(f"{self.path}: there is no source, so its markers are not seen")
        return self.path.endswith((".pyc", ".so", ".pyd", ">"))

    @cached_property
    def source(self) -> Source:
        try:
            tree = parse(self.text, self.path)
        except (SyntaxError, ValueError):
            self.log.warn(f"{self.path}: the source does not parse, so its markers are not seen")
            tree = ast.Module([], [])
        return index(tree, self.name if self.is_package else self.name.rpartition(".")[0])


class Modules:
    def __init__(self, config: Config, log: Log) -> None:
        self._config = config
        self._log = log
        self._known: dict[tuple[str, str], Module] = {}
        self._words = [each.encode() for each in config.marker_words]
        self._of_object = WeakTable[Module]()
        self._closed: dict[int, object] = {}
        self._stamp: object = None
        #: The libraries in which some module imports the markers.
        self.marked: set[str] = set()
        #: The packages to which something may be confined.
        self.packages: set[Scope] = set()
        #: Whether something may be confined to less than a package.
        self.has_narrow = False
        #: Grows whenever a module's code turns out to use another owner.
        self.lessons = 0
        #: Grows whenever another module is found to be loaded, or to be gone.
        self.version = 0
        self._outsiders: dict[Module, tuple[int, bool]] = {}

    @property
    def knowledge(self) -> int:
        """A number that grows whenever a module brings a new scope."""
        return len(self.packages) + len(self.marked) + self.lessons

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
            if module := self._of_object.get(each):
                yield module, each
            elif _objects.is_a(each, ModuleType):
                module = self.of(variables := _objects.namespace(each))
                for key in (id(each), id(variables)):
                    self._closed[key] = _objects.reference(each, self._closed, key)
                yield self._of_object.put(each, module) if module.path else module, each

    def refresh(self, is_forced: bool = False) -> None:
        """Read the modules that have been loaded since the last call."""
        table = sys.modules
        stamp = len(table), list(map(id, _objects.take(_newest, table, 1)))
        if is_forced or stamp != self._stamp:
            self._stamp = stamp
            self.version += 1
            for _ in self.loaded():
                pass

    def closed(self) -> dict[int, object]:
        """The `id` of each module that has been loaded, and of its variables."""
        self.refresh()
        return self._closed

    def learn(self, module: Module, scope: Scope) -> None:
        """A module's code has a scope, perhaps by an alias that is written elsewhere."""
        if scope.kind is Kind.PACKAGE:
            self.packages.add(scope)
        elif scope.kind.value in _NARROW and scope.kind.value not in module.words:
            self._note_words(module, {scope.kind.value})

    def _note_words(self, module: Module, words: set[str]) -> None:
        module.words |= words
        if not words.isdisjoint(_NARROW):
            self.has_narrow = True
            self.lessons += 1
        if not words.isdisjoint(("confined", "Package")):
            self._add_package(module)

    def _add_package(self, module: Module) -> None:
        scope = owner_scope("Package", module.name, module.is_package, "", self._config.boundary)
        self.packages.update(filter(None, [scope]))

    def _new(self, name: str, path: str, loader: object) -> Module:
        path = path and os.path.abspath(path)
        installed = _below_site(path)
        is_installed = bool(installed)
        if not path or (path.startswith(_STANDARD) and not is_installed):
            is_relay = any(starts_with(name, each) for each in _RELAYS)
            role = Role.RELAY if is_relay else Role.MACHINERY
        elif f"{name}.".startswith(TOOLS):
            role = Role.MACHINERY
        else:
            # The name of an environment, such as `.nox/tests`, does not make tests of its code.
            own = f"{self._config.root}{os.sep}{installed}" if installed else path
            role = Role.FRIEND if self._config.is_friend(own) else Role.PROGRAM
        archive = loader if type(loader) is zipimporter else None
        module = Module(name, path, role, is_installed, self._log, archive)
        if not module.is_machinery and module.library != "ogpy":
            self._read(module)
        return module

    def _read(self, module: Module) -> None:
        """Only the syntax tree decides. A file is spared parsing if it lacks the very letters."""
        library = module.library
        if library not in self.marked and self._imports_markers(module):
            self.marked.add(library)
            # These may have had the markers from this module, before it was read.
            for each in self.seen():
                if each.library == library and not each.is_machinery:
                    self._read_words(each)
        if library in self.marked:
            self._read_words(module)
        if self._is_configured(module):
            module.is_configured = True
            self._add_package(module)

    def _imports_markers(self, module: Module) -> bool:
        data, names = module.read(), self._config.marker_modules
        is_near = any(starts_with(module.name, each) for each in names)  # `from . import`
        if not is_near and not any(word in data for word in self._words):
            return False
        return not module.source.imports.isdisjoint(names)

    def _read_words(self, module: Module) -> None:
        if any(each in module.text for each in _WORDS):
            self._note_words(module, imported_words(module.source, _WORDS))

    def _is_configured(self, module: Module) -> bool:
        patterns, prefix = self._config.confined, module.name + "."
        if any(each.startswith(prefix) for each in patterns):
            return True
        wild = [p for p in patterns if (fixed := fixed_start(p)) != p and prefix.startswith(fixed)]
        ends = [fixed_start(each[::-1].replace("]", "["))[::-1].rpartition(".")[2] for each in wild]
        data = module.read() if wild else b""
        if not any(b"class" in data and each.encode() in data for each in ends):
            return False
        return any(matches_name(prefix + c, wild) for c in module.source.classes)


def fixed_start(pattern: str) -> str:
    """What every name that matches a pattern starts with."""
    return "".join(takewhile(lambda letter: letter not in "*?[", pattern))


def _below_site(path: str) -> str:
    """The path of an installed file from the folder that it is installed in; else nothing."""
    _, found, below = path.rpartition(f"{os.sep}site-packages{os.sep}")
    return below if found else next((path[len(s) :] for s in _SITE if path.startswith(s)), "")


def _newest(table: dict[str, object]) -> Iterator[object]:
    return reversed(dict.values(table))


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
