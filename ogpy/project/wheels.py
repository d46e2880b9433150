"""Unpacks the Python files of a wheel, to be read and never run."""

from __future__ import annotations

import re
import stat
import struct
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ogpy.model.findings import CheckError

MOST_BYTES = 200 * 2**20
MOST_ENTRIES = 100_000
#: zipfile unpacks the others without a limit, whatever size the entry declares.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError)


def unpack(wheel: str, folder: Path) -> dict[Path, str]:
    """Gives each file that was written, with its name in the archive."""
    try:
        with zipfile.ZipFile(wheel) as archive:
            entries = archive.infolist()
            _refuse_unsafe(wheel, entries)
            found = {}
            for entry in filter(_is_python, entries):
                path = folder / re.sub(r"^[^/]+\.data/(pure|plat)lib/", "", entry.filename)
                if path.exists() or any(each in found for each in path.parents):
                    raise CheckError(
                        f"{wheel}: refused: `{entry.filename}` clashes with another entry"
                    )
                path.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the size that the entry declares, which has been checked.
                with archive.open(entry) as file:
                    path.write_bytes(file.read(entry.file_size + 1))
                found[path] = entry.filename
            return found
    except (*_DAMAGE, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CheckError(f"{wheel}: not a readable wheel: {cause}") from None


def _is_python(entry: zipfile.ZipInfo) -> bool:
    is_aside = re.match(r"[^/]+\.(dist-info/|data/(?!(pure|plat)lib/))", entry.filename)
    return entry.filename.endswith((".py", ".pyi")) and not is_aside


def _refuse_unsafe(wheel: str, entries: list[zipfile.ZipInfo]) -> None:
    if len(entries) > MOST_ENTRIES:
        raise CheckError(f"{wheel}: refused: it has more than {MOST_ENTRIES:,} entries")
    if sum(each.file_size for each in filter(_is_python, entries)) > MOST_BYTES:
        limit = f"{MOST_BYTES // 2**20} MiB"
        raise CheckError(f"{wheel}: refused: its Python files unpack to more than {limit}")
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        is_outside = re.match(r"/|[A-Za-z]:", name) or ".." in PurePosixPath(name).parts
        if is_outside or "//" in name or stat.S_ISLNK(entry.external_attr >> 16):
            raise CheckError(f"{wheel}: refused: `{entry.filename}` points outside the archive")
        if _is_python(entry) and entry.compress_type not in _METHODS:
            raise CheckError(f"{wheel}: refused: `{entry.filename}` is neither stored nor deflated")
