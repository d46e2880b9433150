"""Parses files afresh with mypy's parser.

mypy keeps no bodies for cached or installed modules, and its analysis drops `Annotated` metadata.
"""

from __future__ import annotations

import re

from mypy.errors import Errors
from mypy.nodes import MypyFile
from mypy.options import Options
from mypy.parse import parse

from ogpy.model import code
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.model.places import Span, split_lines
from ogpy.plugin.lowering import lower
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text

_HEADER = re.compile(r"(?:[ \t\f]*(?:#[^\r\n]*)?(?:\r\n|\r|\n))*")
_WHOLE_FILE_IGNORE = re.compile(r"(#\s*)type(:\s*ignore)")
_IGNORE_ERRORS = re.compile(r"^(# )mypy(: .*ignore[-_]errors)", re.M)


def unhidden(text: str) -> str:
    """The text without a `# type: ignore` above the first statement, which hides it all."""
    header = _HEADER.match(text)
    end = header.end() if header else 0
    return _WHOLE_FILE_IGNORE.sub(r"\1....\2", text[:end]) + text[end:]


def with_bodies(text: str) -> str:
    """The text without `# mypy: ignore-errors`, for which mypy's parser drops function bodies."""
    return _IGNORE_ERRORS.sub(r"\1....\2", text) if "# mypy:" in text else text


class Sources:
    def __init__(self, options: Options) -> None:
        self._options = options.apply_changes({"ignore_errors": False})
        self._known: dict[tuple[str, str], Index] = {}

    def parse(self, module: str, path: str) -> Index:
        if (module, path) not in self._known:
            self._known[module, path] = self._parse(module, path, read_text(path))
        return self._known[module, path]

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
            found.append(each._replace(column=span.column + 1, end_column=span.end_column + 1))
        return found

    def _parse(self, module: str, path: str, text: str) -> Index:
        check_limits(text)
        tree = _tree(module, path, self._options, with_bodies(unhidden(text)))
        return Index(lower(tree, module, path, text))


def _tree(module: str, path: str, options: Options, text: str) -> MypyFile:
    errors = Errors(options)
    errors.set_file(path, module, options)
    found = parse(text, path, module, errors, options, eager=True)
    for info in errors.error_info_map.get(path, ()):
        if info.blocker:
            # Unlike mypy's other columns, those of its parser start at 1.
            raise Unreadable(max(info.line, 1), max(info.column, 1), info.message)
    return found
