"""The code of each file, lowered once: from mypy's own tree, or else from one parse of its text.

mypy has no tree for a module that it takes from its cache or never loads, and no bodies in the tree
of one whose errors it ignores.
"""

from __future__ import annotations

import os
from collections.abc import Callable

from mypy.nodes import MypyFile, Statement
from mypy.options import Options

from ogpy.model import code
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.model.places import Span, split_lines
from ogpy.plugin import comments
from ogpy.plugin.lowering import lower
from ogpy.plugin.seam.analyser import parsed
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text

#: Where these are used, mypy's analysis changes a tree beyond recall.
_REWRITTEN = ("with_metaclass", "no_type_check")
#: A module's name and its absolute path.
File = tuple[str, str]
#: The statements of a tree that mypy has parsed, and its `# type: ignore` comments.
Lent = tuple[list[Statement], dict[int, list[str]]]


class Sources:
    def __init__(
        self,
        options: Options,
        lent: Callable[[File], Lent | None] = lambda file: None,
        shadow: Callable[[str], str] = os.fspath,
    ) -> None:
        """`shadow` gives the file that is to be read in place of another."""
        self._options = options
        self._lent = lent
        self._shadow = shadow
        self._known: dict[File, Index | Unreadable] = {}

    def parse(self, module: str, path: str) -> Index:
        if (module, path) not in self._known:
            try:
                self._known[module, path] = self._lowered(module, path)
            except Unreadable as fault:
                self._known[module, path] = fault
        found = self._known[module, path]
        if isinstance(found, Unreadable):
            raise found
        return found

    def read(self, module: str, path: str) -> Index | None:
        """A file that does not parse is reported when it is itself checked."""
        try:
            return self.parse(module, path)
        except Unreadable:
            return None

    def _lowered(self, module: str, path: str) -> Index:
        text = read_text(self._shadow(path))
        lent = self._lent((module, path))
        if lent is None or not _is_faithful(text):
            tree = self._tree(module, path, text)
            lent = tree.defs, tree.ignored_lines
        return Index(lower(*lent, module, path, text))

    def _tree(self, module: str, path: str, text: str) -> MypyFile:
        check_limits(text)
        options = self._options.clone_for_module(module)
        if options.ignore_errors:
            options = options.apply_changes({"ignore_errors": False})
        return parsed(module, path, comments.with_bodies(comments.unhidden(text)), options)

    def with_true_columns(self, index: Index, findings: list[Finding]) -> list[Finding]:
        """mypy's columns drift after a character outside ASCII, so take them from an ASCII twin."""
        module = index.module
        lines = split_lines(module.text) if findings else []
        if all(
            line.isascii() for each in findings for line in lines[each.line - 1 : each.end_line]
        ):
            return findings
        text = module.text.translate({ord(c): "x" for c in set(module.text) if not c.isascii()})
        try:
            tree = self._tree(module.name, module.path, text)
        except Unreadable:  # The change has made a keyword of a name.
            return findings
        twin = lower(tree.defs, {}, module.name, module.path, text)
        pairs = zip(code.descendants(module.body), code.descendants(twin.body), strict=False)
        true = {ours.span: theirs.span for ours, theirs in pairs}
        found = []
        for each in findings:
            span = Span(each.line, each.column - 1, each.end_line, each.end_column - 1)
            span = true.get(span, span)
            found.append(each._replace(column=span.column + 1, end_column=span.end_column + 1))
        return found


def _is_faithful(text: str) -> bool:
    """Whether mypy's tree of this text is sure to give the code that a parse of our own does."""
    if any(word in each for each in comments.settings(text) for word in ("errors", "always")):
        return False
    return comments.unhidden(text) is text and not any(word in text for word in _REWRITTEN)
