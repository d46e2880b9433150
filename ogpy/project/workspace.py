"""A repository with several projects, and with files beside their libraries."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ogpy.project import folders, imports, layout
from ogpy.project.config import Config, own_config
from ogpy.project.discovery import Source, batches
from ogpy.project.library import is_package_file, source_behind


def members(files: Sequence[str], config: Config) -> dict[Config, list[str]]:
    """The files under each configuration: the root's, then each `[tool.ogpy]` further down."""
    root = str(config.root)

    @cache
    def governing(project: str) -> Config:
        if project == root or config.is_friend(project):
            return config
        return own_config(Path(project)) or governing(layout.project_of(project, root))

    found: dict[Config, list[str]] = {config: []}
    for path in files:
        own = governing(layout.project_of(path, root))
        if own is config or _is_wanted(path, own):
            found.setdefault(own, []).append(path)
    return found


def _is_wanted(path: str, config: Config) -> bool:
    named = (os.path.normpath(config.root / each) for each in config.paths or ["."])
    is_named = any(folders.is_within(path, each) for each in named)
    return is_named and not config.matches(path, config.exclude)


def has_only_clients(sources: Sequence[Source], config: Config) -> bool:
    checked = (each.path for each in sources if not config.is_friend(each.path))
    first = next(checked, None)
    return first is not None and config.is_client(first) and all(map(config.is_client, checked))


def worth_reading(sources: Sequence[Source], config: Config) -> Sequence[Source]:
    """Of a whole project. If it confines nothing, its clients have no rule to break."""
    clients = {each for each in sources if config.is_client(each.path)}
    if not clients or config.confined or config.markers or has_only_clients(sources, config):
        return sources
    for each in (each for each in sources if not config.is_friend(each.path)):
        package = each.module if is_package_file(each.path) else each.module.rpartition(".")[0]
        data = _data(each.path) + b"\n" + _data(source_behind(each.module, each.path))
        if imports.has_any(data, package, config.marker_modules):
            return sources
    return [each for each in sources if each not in clients]


def _data(path: str | None) -> bytes:
    try:
        return Path(path).read_bytes() if path else b""
    except OSError:  # It is reported when it is checked.
        return b""


def shared_bases(sources: Sequence[Source], others: Sequence[Source], config: Config) -> list[str]:
    """Where the libraries of a workspace are imported from, if they are not all checked at once.

    A name that two of them have is nobody's.
    """
    checked = [each for each in sources if not config.is_friend(each.path)]
    if not others and len(batches(checked)) < 2:
        return []
    bases: dict[str, set[str]] = {}
    inside, above = os.path.join(config.root, ""), str(config.root.parent)
    for each in (*checked, *others):
        if each.path.startswith(inside):
            is_library = not config.is_friend(each.path) and not config.is_client(each.path)
        else:
            is_library = not _is_friend_outside(each.path, above, config.friends)
        if each.base and is_library:
            bases.setdefault(each.module, set()).add(each.base)
    clashing = {base for each in bases.values() if len(each) > 1 for base in each}
    return sorted({base for each in bases.values() for base in each} - clashing)


@cache
def _is_friend_outside(path: str, above: str, friends: tuple[str, ...]) -> bool:
    """The answer is the same for all members in one folder, and each asks about every file."""
    return Config(Path(above), friends=friends).is_friend(path)
