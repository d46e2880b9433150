"""Waits, at no cost to running code, for a module that may confine something."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec
from threading import get_ident
from types import ModuleType
from typing import Any

import ogpy


class Lookout:
    """A finder that finds nothing itself, and tells of each module before it runs.

    A module that is loaded from a path meets no finder. So a use of the markers' module tells of
    the module that uses it, too.
    """

    def __init__(self, tell: Callable[[Mapping[str, Any]], object]) -> None:
        """`tell` gets the module's globals, or as many of them as name it."""
        self._tell = tell
        self._asking: set[tuple[int, str]] = set()

        class Markers(ModuleType):
            def __getattribute__(self, name: str) -> Any:
                tell(sys._getframe(1).f_globals)
                return ModuleType.__getattribute__(self, name)  # It may be a plain one now.

        self._markers = Markers

    def start(self) -> None:
        sys.meta_path.insert(0, self)
        ogpy.__class__ = self._markers

    def stop(self) -> None:
        ogpy.__class__ = ModuleType
        # A new list, since an import may be going through the old one.
        sys.meta_path = [each for each in sys.meta_path if each is not self]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (key := (get_ident(), name)) in self._asking:  # Another finder asks the others too.
            return None
        self._asking.add(key)
        try:
            spec = self._ask(name, path, target)
        finally:
            self._asking.remove(key)
        if type(spec) is ModuleSpec and spec.has_location:
            self._tell({"__name__": name, "__file__": spec.origin, "__loader__": spec.loader})
        return spec

    def _ask(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None
    ) -> ModuleSpec | None:
        finders = list(sys.meta_path)
        start = next((n for n, each in enumerate(finders, 1) if each is self), len(finders))
        for finder in finders[start:]:
            if not hasattr(finder, "find_spec"):  # Python knows how to ask an old one.
                return None
            if (spec := finder.find_spec(name, path, target)) is not None:
                return spec
        return None
