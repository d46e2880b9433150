"""Parses files afresh with mypy's parser.

mypy keeps no bodies for cached or installed modules, and its analysis drops `Annotated` metadata.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from mypy.errors import Errors
from mypy.options import Options
from mypy.parse import parse
from mypy.util import DecodeError, decode_python_encoding

from ogpy.model.index import Index
from ogpy.plugin.lowering import lower

_HEADER = re.compile(r"(?:[ \t\f]*(?:#[^\r\n]*)?(?:\r\n|\r|\n))*")
_WHOLE_FILE_IGNORE = re.compile(r"(#\s*)type(:\s*ignore)")
#: Parsed trees are large, and few are needed at once.
_KEPT = 64


@dataclass(frozen=True)
class Unreadable(Exception):
    line: int
    column: int
    message: str


def read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise Unreadable(1, 1, f"cannot be read: {error.strerror}") from None
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in data[:2]:
        wide = "UTF-32" if b"\0\0" in data[:4] else "UTF-16"
        raise Unreadable(1, 1, f"the file is {wide}, which Python cannot read; save it as UTF-8")
    try:
        return decode_python_encoding(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(line, 1, f"the file is not valid {error.encoding}") from None
    except DecodeError as error:
        raise Unreadable(1, 1, str(error)) from None


def unhidden(text: str) -> str:
    """The text without a `# type: ignore` above the first statement, which hides it all."""
    header = _HEADER.match(text)
    end = header.end() if header else 0
    return _WHOLE_FILE_IGNORE.sub(r"\1....\2", text[:end]) + text[end:]


class Sources:
    def __init__(self, options: Options) -> None:
        self._options = options.apply_changes({"ignore_errors": False})
        self._parsed: dict[tuple[str, str], Index] = {}

    def parse(self, module: str, path: str) -> Index:
        key = module, path
        found = self._parsed.pop(key, None) or self._parse(module, path)
        self._parsed[key] = found
        if len(self._parsed) > _KEPT:
            del self._parsed[next(iter(self._parsed))]
        return found

    def read(self, module: str, path: str) -> Index | None:
        """A file that does not parse is reported when it is itself checked."""
        try:
            return self.parse(module, path)
        except Unreadable:
            return None

    def _parse(self, module: str, path: str) -> Index:
        text = read_text(path)
        errors = Errors(self._options)
        errors.set_file(path, module, self._options)
        tree = parse(unhidden(text), path, module, errors, self._options, eager=True)
        for info in errors.error_info_map.get(path, ()):
            if info.blocker:
                raise Unreadable(max(info.line, 1), max(info.column, 0) + 1, info.message)
        return Index(lower(tree, module, path, text))
