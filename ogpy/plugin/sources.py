"""The code of each file, lowered once: from mypy's own tree, or else from one parse of its text.

mypy has no tree for a module that it takes from its cache or never loads, and no bodies in the tree
of one whose errors it ignores.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial

from mypy.nodes import MypyFile, Statement
from mypy.options import Options

from ogpy.model import code
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.model.places import Span, split_lines
from ogpy.plugin import comments
from ogpy.plugin.bodies import Bodies, Statements
from ogpy.plugin.lowering import lower
from ogpy.plugin.seam.analyser import parsed
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text

#: Where these are used, mypy's analysis changes a tree beyond recall.
_REWRITTEN = ("with_metaclass", "no_type_check")
#: The trees of so many characters of source are kept to the end of a run. Each takes some twelve
#: bytes. Past that, a function that is first needed after its module's check is parsed by itself.
_KEPT = 2**20
#: Of a larger file that mypy has not loaded, only what the surface takes from it is kept.
_LARGE = 2**17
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
        self._room = _KEPT
        self._bodies: dict[File, tuple[Bodies, int]] = {}
        self._known: dict[File, Index | Unreadable] = {}
        self._glanced: dict[File, Index] = {}

    def parse(self, module: str, path: str, is_checked: bool = False) -> Index:
        """The bodies of a module that `is_checked` are held until `done_with`."""
        if (module, path) not in self._known:
            try:
                self._known[module, path] = self._lowered(module, path, is_checked)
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

    def glance(self, module: str, path: str) -> Index | None:
        """For a file that mypy has not loaded, and that is seldom needed for more than a look."""
        file = module, path
        if file in self._known or not os.path.isfile(path) or os.path.getsize(path) < _LARGE:
            return self.read(*file)
        if file not in self._glanced:
            self._glanced.clear()
            try:
                self._glanced[file] = self._lowered(module, path, is_checked=True)
            except Unreadable:
                return None
            self._bodies.pop(file)[0].detach()
        return self._glanced[file]

    def done_with(self, module: str, path: str) -> bool:
        """A module has been checked. Tell whether its tree, if it is mypy's, is still held."""
        if (module, path) in self._bodies:
            return self._keep(*self._bodies.pop((module, path)))
        # It has not been needed yet, and may never be.
        return (module, path) not in self._known and self._fits(os.path.getsize(path))

    def _keep(self, bodies: Bodies, size: int) -> bool:
        if not (fits := self._fits(size)):
            bodies.let_go()
        return fits

    def _fits(self, size: int) -> bool:
        self._room -= size
        return self._room >= 0

    def _lowered(self, module: str, path: str, is_checked: bool) -> Index:
        text = read_text(self._shadow(path))
        lent = self._lent((module, path))
        is_own = lent is None or not _is_faithful(text)
        if lent is None or is_own:
            check_limits(text)
            tree = self._tree(module, path, comments.unhidden(text))
            lent = tree.defs, tree.ignored_lines
        found, bodies = lower(*lent, module, path, text, partial(self._statements, module, path))
        if is_checked or not is_own:
            self._bodies[module, path] = bodies, len(text)
        else:
            self._keep(bodies, len(text))
        return Index(found)

    def _statements(self, module: str, path: str, text: str) -> Statements:
        return self._tree(module, path, text).defs

    def _tree(self, module: str, path: str, text: str) -> MypyFile:
        options = self._options.clone_for_module(module)
        if options.ignore_errors:
            options = options.apply_changes({"ignore_errors": False})
        return parsed(module, path, comments.with_bodies(text), options)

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
            tree = self._tree(module.name, module.path, comments.unhidden(text))
        except Unreadable:  # The change has made a keyword of a name.
            return findings
        parse = partial(self._statements, module.name, module.path)
        twin, _ = lower(tree.defs, {}, module.name, module.path, text, parse)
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
