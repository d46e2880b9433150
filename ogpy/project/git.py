"""Asks git what it ignores, and what a commit holds. Nothing in the repository is changed."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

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
        # The lines after the first have git's own advice, such as to set `safe.directory`.
        lines = filter(None, map(str.strip, done.stderr.decode(errors="replace").splitlines()[:8]))
        said = "; ".join(lines).replace(":;", ":").removeprefix("fatal: ")
        raise Refused(f"git refuses: {said or f'its exit status is {done.returncode}'}")
    return done.stdout


def _succeeds(folder: str | Path, *arguments: str) -> bool:
    try:
        _git(folder, *arguments)
    except Refused:
        return False
    return True


def repository(folder: Path) -> Path | None:
    return next((e for e in (folder, *folder.parents) if os.path.exists(e / ".git")), None)


def untracked_and_ignored(folder: str) -> set[str] | None:
    """The topmost such paths in a folder; `None` if no repository has the folder."""
    if repository(Path(folder)) is None:
        return None
    flags = "--others", "--ignored", "--exclude-standard", "--directory", "-z"
    try:
        names = os.fsdecode(_git(folder, "ls-files", *flags)).split("\0")[:-1]
    except Refused:
        # Some versions of git fail in this way deep inside an ignored folder.
        if _succeeds(folder, "check-ignore", "-q", "."):
            return None
        raise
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


class Exported(NamedTuple):
    files: list[Path]
    #: The submodules that could not be written, each with the commit that git lacks.
    lacking: dict[Path, str]


class _Store(NamedTuple):
    """A repository, which may have no checkout."""

    folder: Path
    options: Sequence[str] = ()

    def ask(self, *arguments: str, given: bytes = b"") -> bytes:
        return _git(self.folder, *self.options, *arguments, given=given)

    def has(self, revision: str) -> bool:
        return (
            self.ask("cat-file", "--batch-check", given=f"{revision}\n".encode()).split()[1]
            == b"commit"
        )


def export(top: Path, revision: str, target: Path, is_wanted: Callable[[str], bool]) -> Exported:
    """Write some of a commit's files. `git archive` would leave out what `export-ignore` names."""
    done, links = Exported([], {}), {}
    pending = [(_Store(top), revision, Path())]
    for store, revision, place in pending:  # It ends, as no commit can hold itself.
        entries = list(_entries(store, revision))
        blobs = [e for e in entries if e[0] == _LINK or (e[0] != _SUBMODULE and is_wanted(e[2]))]
        data = store.ask("cat-file", "--batch", given=b"".join(each[1] + b"\n" for each in blobs))
        start = 0
        for mode, _, name in blobs:
            end = data.index(b"\n", start)
            size = data[start:end].rpartition(b" ")[2]
            if not size.isdigit():
                raise CheckError(f"git lacks the content of {place / name} at {revision[:12]}")
            start = end + int(size) + 2
            (path := target / place / name).parent.mkdir(parents=True, exist_ok=True)
            if mode == _LINK:
                links[path] = os.fsdecode(data[end + 1 : start - 1])
            else:
                path.write_bytes(data[end + 1 : start - 1])
                done.files.append(path)
        for key, name in ((e[1].decode(), e[2]) for e in entries if e[0] == _SUBMODULE):
            stores = _stores(store, revision, name, top / place / name)
            if inner := next((each for each in stores if each.has(key)), None):
                pending.append((inner, key, place / name))
            else:
                done.lacking[top / place / name] = key
    for path, to in links.items():  # Last, so that nothing is written through one.
        with contextlib.suppress(OSError):  # As in a checkout where links cannot be made.
            path.symlink_to(to)
    return done


def _stores(outer: _Store, revision: str, path: str, checkout: Path) -> Iterator[_Store]:
    """Where a submodule's commits may be. git keeps them by name when it is moved or removed."""
    if (checkout / ".git").exists():
        yield _Store(checkout)
    try:
        rows = outer.ask("config", "-z", "--list", "--blob", f"{revision}:.gitmodules")
    except Refused:  # The commit has no such file, so the submodule has no name.
        rows = b""
    for key, _, value in (each.partition("\n") for each in os.fsdecode(rows).split("\0")):
        name = key.removeprefix("submodule.").removesuffix(".path")
        if key.endswith(".path") and Path(value) == Path(path) and ".." not in Path(name).parts:
            kept = outer.ask("rev-parse", "--git-path", f"modules/{name}").rstrip(b"\r\n")
            if (folder := outer.folder / os.fsdecode(kept)).is_dir():
                yield _Store(folder, ("--git-dir=.", "--work-tree=."))
    yield outer  # It may have been merged in.


def _entries(store: _Store, revision: str) -> Iterator[tuple[bytes, bytes, str]]:
    for line in store.ask("ls-tree", "-r", "-z", "--full-tree", revision).split(b"\0")[:-1]:
        head, _, name = line.partition(b"\t")
        mode, _, key = head.split()
        path = Path(os.fsdecode(name))
        if not path.anchor and ".." not in path.parts:  # git would refuse to check these out.
            yield mode, key, str(path)
