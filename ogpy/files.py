"""Finding ogpy's own data files, and writing a user's."""

from __future__ import annotations

import os
import stat
import tempfile
from pathlib import Path

from ogpy.model.findings import CheckError

PACKAGE = Path(__file__).parent


def shipped(in_wheel: str, in_checkout: str) -> Path:
    """A folder that is inside the package once installed, and beside it in a checkout."""
    return PACKAGE / in_wheel if (PACKAGE / in_wheel).is_dir() else PACKAGE.parent / in_checkout


def write_atomically(path: str | Path, data: bytes) -> None:
    """Never leaves half a file. Keeps its mode, and writes through a symbolic link."""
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
