"""Whether the daemon's modules are still where it has them.

The daemon looks for a module once, and then only watches the file. So it misses a stub that is put
beside an imported module, a package that loses its `py.typed`, or a change to a `.pth` file.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from mypy.nodes import MypyFile

from ogpy.plugin.seam.build import Build
from ogpy.plugin.seam.finding import environment_files, forget_file
from ogpy.storage.cache import stamp

#: The daemon's own, which outlives the plugins that `dmypy run` makes only to compare them.
current: Whereabouts | None = None


class Whereabouts:
    def __init__(self, build: Build, python: str | None) -> None:
        self._build = build
        self._python = python
        self._paths: dict[str, str] = {}
        #: The modules that a search finds. Others were given by path, and stay where they are.
        self._sought: set[str] = set()
        self._environment = self._interpreter()
        self._found: Mapping[str, str | None] = {}
        self._folders: Mapping[str, object] = {}

    def _interpreter(self) -> object:
        """Most installs bring no `.pth` file, and change nothing of this."""
        paths = environment_files(self._python)
        return [(each, os.path.isdir(each) or stamp(each)) for each in paths]

    def note(self, file: MypyFile) -> None:
        """The daemon has read a module."""
        module, old = file.fullname, self._paths.get(file.fullname)
        if old is None and self._build.finder.search(module) == os.path.abspath(file.path):
            self._sought.add(module)
        if old is not None and os.path.abspath(old) != os.path.abspath(file.path):
            forget_file(old)
        self._paths[module] = file.path

    def change(self) -> str:
        """What the daemon has missed, if anything."""
        if self._interpreter() != self._environment:
            return "the interpreter's search path has changed"
        is_same = all(stamp(folder) == old for folder, old in self._folders.items())
        if not is_same or not self._sought <= self._found.keys():
            self._found, folders = self._build.finder.search_afresh(self._sought)
            self._folders = {each: stamp(each) for each in folders}
        for module in sorted(self._sought & self._build.modules.keys()):
            old, new = os.path.abspath(self._paths[module]), self._found[module]
            # It does notice a file that is deleted. And one namespace folder is as good as another.
            if new != old and (os.path.isfile(old) or (new and os.path.isfile(new))):
                return f"`{module}` is no longer in the file that the daemon has read"
        return ""
