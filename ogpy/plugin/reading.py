"""What is read from disk for one build, and is the same under any `[tool.ogpy]`."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mypy import nodes
from mypy.options import Options

from ogpy.plugin.graph import has_qualifiers
from ogpy.plugin.seam.build import free, spare
from ogpy.project.config import Config

if TYPE_CHECKING:  # A run with nothing to check loads neither of these.
    from ogpy.declarations.stubs import Stubs
    from ogpy.plugin.sources import File, Lent, Sources


class Reading:
    def __init__(self, options: Options, shadow: Callable[[str], str]) -> None:
        self._options = options
        self._shadow = shadow
        self._lent: dict[File, Lent] = {}
        self._stubs: dict[tuple[Path, ...], Stubs] = {}
        self.qualifies = cache(has_qualifiers)

    @cached_property
    def sources(self) -> Sources:
        from ogpy.plugin.sources import Sources

        return Sources(self._options, self._lent.get, self._shadow)

    def stubs(self, config: Config) -> Stubs:
        from ogpy.declarations.stubs import Stubs

        folders = tuple(config.root / each for each in config.stub_paths)
        if folders not in self._stubs:
            self._stubs[folders] = Stubs(folders)
        return self._stubs[folders]

    def borrow(self, tree: nodes.MypyFile) -> None:
        """mypy's own tree spares a second parse."""
        self._lent[tree.fullname, os.path.abspath(tree.path)] = tree.defs, tree.ignored_lines

    def keep_tree(self, file: nodes.MypyFile) -> None:
        """Modules that are checked later may need the bodies of this one."""
        if (file.fullname, os.path.abspath(file.path)) in self._lent:
            spare(file)

    def done_with(self, file: nodes.MypyFile) -> None:
        key = file.fullname, os.path.abspath(file.path)
        if not self.sources.done_with(*key) and key in self._lent:
            free(self._lent.pop(key)[0])
