"""Asks git what it ignores, and what a commit holds. Nothing in the repository is changed."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from ogpy.model.findings import CheckError

#: git sets these for a hook, to mean the folder in which it started the hook.
_OF_A_HOOK = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX", "GIT_COMMON_DIR")
_LINK, _SUBMODULE = b"120000", b"160000"


class Refused(CheckError):
    """git ran, and failed."""


def _git(folder: str | Path, *arguments: str, given: bytes = b"") -> bytes:
    import subprocess

    environment = {name: value for name, value in os.environ.items() if name not in _OF_A_HOOK}
    # A repository's own settings could otherwise name a program to run.
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=", *arguments]
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, input=given, capture_output=True
        )
    except OSError as error:
        raise CheckError(f"git cannot be run: {error.strerror}") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise Refused(said.removeprefix("fatal: "))
    return done.stdout


def repository(folder: Path) -> Path | None:
    return next((e for e in (folder, *folder.parents) if os.path.exists(e / ".git")), None)


def untracked_and_ignored(folder: str) -> set[str] | None:
    """The topmost such paths in a folder; `None` if git cannot say, or ignores it altogether."""
    if repository(Path(folder)) is None:
        return None
    flags = "--others", "--ignored", "--exclude-standard", "--directory", "-z"
    try:
        names = os.fsdecode(_git(folder, "ls-files", *flags)).split("\0")[:-1]
    except CheckError:
        return None
    found = {os.path.normpath(os.path.join(folder, each)) for each in names}
    return None if folder in found else found


def commit(folder: Path, ref: str) -> tuple[Path, str]:
    """The top of the repository that a folder is in, and the commit that a name means there."""
    top = repository(folder)
    if top is None:
        raise CheckError(f"{folder} is not in a git repository")
    is_shallow = _git(top, "rev-parse", "--is-shallow-repository").strip() == b"true"
    try:
        found = _git(top, "rev-parse", "--verify", "-q", "--end-of-options", f"{ref}^{{commit}}")
    except Refused:
        if not is_shallow:
            raise CheckError(f"git knows no tag, branch or commit `{ref}`") from None
        advice = "fetch it, or run `git fetch --unshallow --tags`"
        raise CheckError(f"this is a shallow clone, and it lacks `{ref}`; {advice}") from None
    return top, found.decode().strip()


def export(top: Path, revision: str, target: Path, is_wanted: Callable[[str], bool]) -> None:
    """Write some of a commit's files. `git archive` would leave out what `export-ignore` names."""
    entries = list(_entries(top, revision))
    blobs = [e for e in entries if e[0] == _LINK or (e[0] != _SUBMODULE and is_wanted(e[2]))]
    data = _git(top, "cat-file", "--batch", given=b"".join(each[1] + b"\n" for each in blobs))
    start, links = 0, {}
    for mode, _, name in blobs:
        end = data.index(b"\n", start)
        size = data[start:end].rpartition(b" ")[2]
        if not size.isdigit():
            raise CheckError(f"git lacks the content of {name} at {revision[:12]}")
        start = end + int(size) + 2
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if mode == _LINK:
            links[target / name] = os.fsdecode(data[end + 1 : start - 1])
        else:
            (target / name).write_bytes(data[end + 1 : start - 1])
    for mode, key, name in entries:
        if mode == _SUBMODULE and (top / name / ".git").exists():
            export(top / name, key.decode(), target / name, is_wanted)
    for path, to in links.items():  # Last, so that nothing is written through one.
        with contextlib.suppress(OSError):  # As in a checkout where links cannot be made.
            path.symlink_to(to)


def _entries(top: Path, revision: str) -> Iterator[tuple[bytes, bytes, str]]:
    for line in _git(top, "ls-tree", "-r", "-z", "--full-tree", revision).split(b"\0")[:-1]:
        head, _, name = line.partition(b"\t")
        mode, _, key = head.split()
        path = Path(os.fsdecode(name))
        if not path.anchor and ".." not in path.parts:  # git would refuse to check these out.
            yield mode, key, str(path)
