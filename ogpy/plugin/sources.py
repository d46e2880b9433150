"""Parses files afresh with mypy's parser.

mypy keeps no bodies for cached or installed modules, and its analysis drops `Annotated` metadata.
"""

from __future__ import annotations

import re
from dataclasses import replace

from mypy.errors import Errors
from mypy.nodes import MypyFile
from mypy.options import Options
from mypy.parse import parse

from ogpy.limits import check_limits
from ogpy.model import code
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.model.places import Span
from ogpy.plugin.lowering import lower
from ogpy.text import Unreadable, read_text, split_lines

_HEADER = re.compile(r"(?:[ \t\f]*(?:#[^\r\n]*)?(?:\r\n|\r|\n))*")
_WHOLE_FILE_IGNORE = re.compile(r"(#\s*)type(:\s*ignore)")
#: Parsed trees are large, and few are needed at once.
_KEPT = 64


def unhidden(text: str) -> str:
    """The text without a `# type: ignore` above the first statement, which hides it all."""
    header = _HEADER.match(text)
    end = header.end() if header else 0
    return _WHOLE_FILE_IGNORE.sub(r"\1....\2", text[:end]) + text[end:]


class Sources:
    def __init__(self, options: Options) -> None:
        self._options = options.apply_changes({"ignore_errors": False})
        # Where mypy would ignore errors, its parser drops the bodies that assign no attribute.
        self._outline = options.apply_changes({"ignore_errors": True, "preserve_asts": False})
        self._parsed: dict[tuple[str, str], Index] = {}

    def parse(self, module: str, path: str) -> Index:
        key = module, path
        found = self._parsed.pop(key, None) or self._parse(module, path, read_text(path))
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

    def with_true_columns(self, index: Index, findings: list[Finding]) -> list[Finding]:
        """mypy's columns drift after a character outside ASCII, so take them from an ASCII twin."""
        module, lines = index.module, split_lines(index.module.text)
        if all(
            line.isascii() for each in findings for line in lines[each.line - 1 : each.end_line]
        ):
            return findings
        try:
            twin = self._parse(module.name, module.path, re.sub(r"[^\0-\x7f]", "x", module.text))
        except Unreadable:  # The change has made a keyword of a name.
            return findings
        pairs = zip(code.descendants(module.body), code.descendants(twin.module.body), strict=False)
        true = {ours.span: theirs.span for ours, theirs in pairs}
        found = []
        for each in findings:
            span = Span(each.line, each.column - 1, each.end_line, each.end_column - 1)
            span = true.get(span, span)
            found.append(replace(each, column=span.column + 1, end_column=span.end_column + 1))
        return found

    def _parse(self, module: str, path: str, text: str) -> Index:
        check_limits(text)

        def tree(options: Options) -> MypyFile:
            errors = Errors(options)
            errors.set_file(path, module, options)
            found = parse(unhidden(text), path, module, errors, options, eager=True)
            for info in errors.error_info_map.get(path, ()):
                if info.blocker:
                    raise Unreadable(max(info.line, 1), max(info.column, 0) + 1, info.message)
            return found

        return Index(lower(tree(self._outline), module, path, text, lambda: tree(self._options)))
