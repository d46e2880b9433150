"""Finding ogpy's own data files, and writing a user's."""

from __future__ import annotations

import os
import re
import stat
from pathlib import Path
from typing import NamedTuple

from ogpy.model.findings import CheckError

PACKAGE = Path(__file__).parent.parent


def shipped(in_wheel: str, in_checkout: str) -> Path:
    """A folder that is inside the package once installed, and beside it in a checkout."""
    return PACKAGE / in_wheel if (PACKAGE / in_wheel).is_dir() else PACKAGE.parent / in_checkout


def is_read_only(path: str | Path) -> bool:
    """The mode counts even for a user whom it does not bind, since it says what is wanted."""
    target = os.path.realpath(path)
    if not os.path.exists(target):
        return False
    is_allowed = os.access(target, os.W_OK) and os.access(os.path.dirname(target), os.W_OK)
    return not (is_allowed and os.stat(target).st_mode & 0o222)


def write_atomically(path: str | Path, data: bytes) -> None:
    """Never leaves half a file. Keeps its mode, and writes through a symbolic link."""
    import tempfile

    if is_read_only(path):
        raise CheckError(f"{path}: cannot be written: it is read-only")
    target = os.path.realpath(path)
    try:
        mode = stat.S_IMODE(os.stat(target).st_mode)
    except FileNotFoundError:
        os.umask(mask := os.umask(0))
        mode = 0o666 & ~mask
    temporary = None
    try:
        handle, temporary = tempfile.mkstemp(dir=os.path.dirname(target), prefix=".ogpy-")
        with os.fdopen(handle, "wb") as file:
            file.write(data)
        os.chmod(temporary, mode)
        os.replace(temporary, target)
    except OSError as error:
        if temporary:
            os.unlink(temporary)
        raise CheckError(f"{path}: cannot be written: {error.strerror}") from None


class Edit(NamedTuple):
    """A change to a file of text, which need not exist yet."""

    path: str
    old: str
    new: str
    encoding: str = "utf-8"

    def write(self) -> None:
        file = Path(self.path)
        if (
            file.read_bytes().decode(self.encoding, "replace") if file.exists() else ""
        ) != self.old:
            raise CheckError(f"{self.path}: changed while ogpy was working on it; left as it is")
        try:
            write_atomically(self.path, self.new.encode(self.encoding))
        except UnicodeEncodeError:
            raise CheckError(
                f"{self.path}: the change cannot be written in {self.encoding}"
            ) from None

    def diff(self, name: str) -> str:
        import difflib

        old, new = (re.findall(r"[^\n]*\n|[^\n]+", text) for text in (self.old, self.new))
        lines = difflib.unified_diff(old, new, f"a/{name}", f"b/{name}")
        ending = "\n\\ No newline at end of file\n"
        return "".join(line if line.endswith("\n") else line + ending for line in lines)
