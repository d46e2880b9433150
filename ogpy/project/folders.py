"""Walks folders as an import does: through links, which may go round in circles."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path


def walk(
    top: str, is_skipped: Callable[[str, str], bool]
) -> Iterator[tuple[str, list[os.DirEntry[str]]]]:
    """Each folder with its files, in order of name. `is_skipped` gets a parent and a name in it.

    What lies behind a link comes last, so a folder comes first under its own name. Each link is
    followed once, and never to a folder above it.
    """
    starts, followed = deque([top]), set[tuple[str, str]]()
    while starts:
        pending = [starts.popleft()]
        while pending:
            folder = pending.pop()
            try:
                entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
            except OSError:  # What cannot be listed cannot be imported either.
                continue
            inner = {each.name: each for each in entries if _is_folder(each)}
            yield folder, [each for each in entries if each.name not in inner]
            kept = [each for name, each in inner.items() if not is_skipped(folder, name)]
            pending += (each.path for each in reversed(kept) if not each.is_symlink())
            for each in filter(os.DirEntry.is_symlink, kept):
                link = os.path.realpath(folder), each.name
                target = os.path.realpath(each.path)
                is_loop = is_within(link[0], target) or is_within(os.path.realpath(top), target)
                if link not in followed and not is_loop:
                    followed.add(link)
                    starts.append(each.path)


def is_within(path: str, folder: str) -> bool:
    return (path + os.sep).startswith(folder.rstrip(os.sep) + os.sep)


def as_seen_from(top: str, path: str) -> str:
    """A path that gets into a folder through a link, spelled as starting at that folder."""
    if is_within(absolute := os.path.abspath(path), top):
        return path
    whole = Path(absolute)
    for start in (*reversed(whole.parents), whole):
        if is_within(real := os.path.realpath(start), top):
            return str(real / whole.relative_to(start))
    return path


def _is_folder(entry: os.DirEntry[str]) -> bool:
    return os.path.isdir(entry.path) if entry.is_symlink() else entry.is_dir()
