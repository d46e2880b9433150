"""A copy of a commit's Python files, and which of them stand for today's."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ogpy.project import discovery, folders, git, imports
from ogpy.project.config import Config, relative
from ogpy.project.discovery import Source
from ogpy.project.ignoring import ignored_in
from ogpy.project.library import Library, source_behind
from ogpy.project.packaging import BUILD_SETTINGS

_PYTHON = (".py", ".pyi")


class Snapshot:
    def __init__(self, top: Path, commit: str, copy: Path, warn: Callable[[str], None]) -> None:
        """`top` is that of the repository, and `copy` an empty folder."""
        self.top, self.copy = str(top), str(copy)
        exported = git.export(top, commit, copy, _is_needed)
        self._files = [str(each) for each in exported.files if each.suffix in _PYTHON]
        #: The submodules whose old commit git lacks, each with that commit.
        self.lacking = {str(folder): key for folder, key in exported.lacking.items()}
        #: Today's files that stand in for old ones.
        self.lent: set[str] = set()
        self._is_ignored = ignored_in(self.top, self.top, warn)

    def then(self, path: str) -> str:
        return _moved(path, self.top, self.copy)

    def now(self, path: str) -> str:
        return _moved(path, self.copy, self.top)

    def lend(self, today: Sequence[Source], config: Config, roots: Sequence[str]) -> None:
        """What git cannot give, such as a generated module, can only be as it is today.

        `config` and `roots` are those of the copy.
        """
        old = {_top(each): each.base for each in self._sources(today, config, roots) if each.base}
        for base, name, path in _importable(today):
            if self._has_no_past(path):
                was_here = os.path.exists(os.path.join(self.then(base), name))
                home = self.then(base) if was_here else old.get(name, self.then(base))
                target = _moved(path, base, home)
                # A link of the commit's may lead out of the copy.
                is_inside = folders.is_within(os.path.realpath(target), self.copy)
                if is_inside and not os.path.lexists(target) and _make_folder_for(target):
                    self._files.append(shutil.copyfile(path, target))
                    self.lent.add(path)

    def counterparts(
        self, today: Sequence[Source], config: Config, roots: Sequence[str]
    ) -> dict[Source, Source]:
        """Today's source for each old one that has any. A library may have moved, as into `src`."""
        named: dict[str, list[Source]] = {}
        for each in self._sources(today, config, roots):
            named.setdefault(each.module, []).append(each)
        found: dict[Source, Source] = {}
        for source in today:
            alike = named.get(source.module, [])
            stayed = [each for each in alike if each.base == self.then(source.base or "")]
            gone = (e for e in alike if not os.path.exists(self.now(e.path)))
            found.update(dict.fromkeys(stayed or gone, source))
        return found

    def _sources(
        self, today: Sequence[Source], config: Config, roots: Sequence[str]
    ) -> list[Source]:
        """What git holds is source, even in a folder that a search skips, such as `build`."""
        root = str(config.root)
        held = [each for each in self._files if folders.is_within(each, root)]
        held += filter(os.path.isfile, (self.then(each.path) for each in today))
        inside = (each for each in held if folders.is_within(each, self.copy))
        return discovery.find_sources([root, *inside], config, roots)

    def _has_no_past(self, path: str) -> bool:
        if not folders.is_within(path, self.top):
            return False
        above = [str(each) for each in Path(path).parents if len(str(each)) > len(self.top)]
        if any(each in self.lacking and os.path.exists(f"{each}/.git") for each in above):
            return True
        return any(self._is_ignored(each, each != path) for each in (*reversed(above), path))


def _importable(sources: Sequence[Source]) -> Iterator[tuple[str, str, str]]:
    """The base, top-level name and path of each file in these libraries and what they import."""
    bases = sorted({each.base for each in sources if each.base})
    yield from ((each.base, _top(each), each.path) for each in sources if each.base)
    names = sorted(set(map(_top, sources)))
    seen = set(names)
    for name in names:
        for base in bases:
            for module, file in Library(base, name).files().items():
                for path in filter(None, (file, source_behind(module, file))):
                    if os.access(path, os.R_OK):
                        yield base, name, path
                        imported = imports.possible(Path(path).read_bytes())
                        more = {each.partition(".")[0] for each in imported} - seen
                        names += sorted(filter(str.isidentifier, more))
                        seen |= more


def _top(source: Source) -> str:
    return source.module.partition(".")[0]


def _moved(path: str, old: str, new: str) -> str:
    is_inside = folders.is_within(path, old)
    return os.path.normpath(os.path.join(new, relative(path, old))) if is_inside else path


def _make_folder_for(path: str) -> bool:
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
    except (FileExistsError, NotADirectoryError):  # The commit has a file or a link of that name.
        return False
    return True


def _is_needed(path: str) -> bool:
    name = os.path.basename(path)
    return name.endswith(_PYTHON) or name in (*BUILD_SETTINGS, "py.typed")
