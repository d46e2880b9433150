"""A library that has the name of one that mypy needs, such as `typing_extensions`.

mypy cannot have both, so a copy is checked under another name, and the findings are named back.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ogpy.model.codes import CODES
from ogpy.model.findings import Finding
from ogpy.model.scopes import public_twin
from ogpy.plugin.progress import Progress
from ogpy.plugin.seam.files import NEEDED
from ogpy.project.config import Config, relative
from ogpy.project.discovery import Source
from ogpy.project.library import is_package_file, library_of

_SUFFIX = "_under_check"


def is_namesake(source: Source) -> bool:
    return source.module.partition(".")[0] in NEEDED


class Copy:
    def __init__(self, sources: Sequence[Source], config: Config, folder: str) -> None:
        """The sources have different names, and `folder` is empty."""
        self._folder = os.path.realpath(folder)
        #: The original of each file.
        self.originals: dict[str, str] = {}
        libraries = {library_of(each.module, each.path) for each in sources}
        files = {m: p for each in libraries for m, p in each.files().items()}
        files.update((each.module, each.path) for each in sources)
        copies = {m: self._copy(m, path) for m, path in files.items() if not config.is_friend(path)}
        self.sources = [Source(copies[e.module], _renamed(e.module), self._folder) for e in sources]
        left_out = (
            (
                f"./{Path(relative(copy, self._folder)).as_posix()}",
                CODES.keys() - config.codes_for(p),
            )
            for copy, p in self.originals.items()
        )
        self.config = config._replace(
            root=Path(self._folder),
            per_file_ignores=tuple((path, tuple(sorted(codes))) for path, codes in left_out),
            confined=tuple(map(_renamed, config.confined)),
            public=tuple(map(_renamed, config.public)),
            internal=tuple(map(_renamed, config.internal)),
            mutable_types=tuple(map(_renamed, config.mutable_types)),
            stub_paths=tuple(str(config.root / each) for each in config.stub_paths),
        )

    def _copy(self, module: str, path: str) -> str:
        parts = _renamed(module).split(".") + ["__init__"] * is_package_file(path)
        copy = os.path.join(self._folder, *parts) + os.path.splitext(path)[1]
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        self.originals[copy] = path
        return shutil.copyfile(path, copy)

    def named_back(self, finding: Finding) -> Finding:
        real = self.originals
        notes = tuple(each._replace(path=real.get(each.path, each.path)) for each in finding.notes)
        row = finding._replace(path=real[finding.path], notes=notes).to_json()
        return Finding.from_json(json.loads(_named_back(json.dumps(row))))


class Renaming:
    """Progress that names the originals."""

    def __init__(self, progress: Progress, copy: Copy) -> None:
        self._progress, self._copy = progress, copy

    def begin(self, path: str) -> None:
        self._progress.begin(self._copy.originals[path])

    def end(self, path: str) -> None:
        self._progress.end(self._copy.originals[path])

    def follow(self, reading: Callable[[], str | None]) -> None:
        self._progress.follow(lambda: self._copy.originals.get(path := reading() or "", path))


def _named_back(text: str) -> str:
    for name in NEEDED:
        text = text.replace(name + _SUFFIX, name)
    return text


def _renamed(name: str) -> str:
    top, dot, rest = name.partition(".")
    return f"{top}{_SUFFIX}{dot}{rest}" if {top, public_twin(top)} & NEEDED else name
