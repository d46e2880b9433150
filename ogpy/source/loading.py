"""What importing a module loads, so that a fix can leave that as it is."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import NamedTuple

import libcst as cst

from ogpy.project.library import source_behind
from ogpy.project.text import Unreadable, read_text
from ogpy.source.editing import Files, Withheld, imports_in
from ogpy.source.names import (
    Importing,
    assigned,
    bindings,
    is_from,
    is_import,
    is_lazy,
    outside_functions,
    source_of,
    strings,
    text_of,
)
from ogpy.source.parsing import parse
from ogpy.source.project import Project


class _Imports(NamedTuple):
    #: What a module loads whenever it is imported, in order; and what it may load then.
    always: list[str]
    possibly: set[str]


class Loads:
    """It goes by the changes that are in hand, and by the source where there is a stub too."""

    def __init__(self, project: Project, files: Files) -> None:
        self._project = project
        self._files = files
        self._known: dict[str, tuple[cst.Module | None, _Imports]] = {}

    def is_loaded(self, module: str, importer: str) -> bool:
        """Whether importing `importer`, and so its packages, always loads a module."""
        return any(module in self._closure(each, surely=True) for each in _chain(importer))

    def check(self, module: str, importer: str, is_put_off: bool) -> None:
        """Refuse an import of `module` after the last of `importer`'s, if it would change anything.

        `is_put_off` says that the import would be a lazy one.
        """
        what = f"importing `{module}` in `{importer}`"
        # A package starts before its modules do, and this one already gets through loading it.
        if module.startswith(importer + ".") and module in self._closure(importer, surely=True):
            return
        if importer in self._closure(module, surely=False):
            raise Withheld(f"{what} would make an import cycle")
        if is_put_off or self._ends_first(module, importer):
            return
        if self.is_loaded(module, importer):
            raise Withheld(f"{what} would change the order in which modules run")
        if module in self._closure(importer, surely=False):
            raise Withheld(f"`{importer}` imports `{module}` only lazily or under a condition")
        for name in sorted(self._closure(module, surely=True)):
            top = name.partition(".")[0]
            is_foreign = top not in sys.stdlib_module_names and not self._project.path(name)
            if is_foreign and not self.is_loaded(top, importer):
                raise Withheld(f"{what} would make it need `{top}`")
        raise Withheld(f"importing `{importer}` does not load `{module}` today, and then it would")

    def _ends_first(self, module: str, importer: str) -> bool:
        """Whether a module has always run to its end by the time that `importer` does."""
        started: set[str] = set()
        ended: list[str] = []

        def run(name: str) -> None:
            for each in _chain(name):
                if each not in started:
                    started.add(each)
                    for imported in self._imports(each).always:
                        run(imported)
                    ended.append(each)

        run(importer)
        return module in ended[: ended.index(importer)]

    def _closure(self, start: str, surely: bool) -> set[str]:
        """The modules that are loaded with `start`: always, or else on some path."""
        found, pending, begun = {start}, [start], _chain(start)
        while pending:
            imports = self._imports(pending.pop())
            for name in imports.always if surely else imports.possibly:
                new = {name, *(each for each in _chain(name) if each not in begun)}
                pending += new - found
                found |= new
        return found

    def _imports(self, module: str) -> _Imports:
        path = self._project.path(module)
        if path is None:
            return _Imports([], set())
        path = source_behind(module, path) or path
        edited = self._files[path].tree if path in self._files else None
        if module not in self._known or self._known[module][0] is not edited:
            try:
                tree = edited or parse(read_text(path))
            except Unreadable:
                reason = f"`{module}` does not parse, so an import cycle cannot be ruled out"
                raise Withheld(reason) from None
            package = self._project.package(module)
            # What a stub imports says little of what its extension module does.
            sure = () if path.endswith(".pyi") else imports_in(tree)
            listed = lazy_modules(tree)
            eager = (node for _, node in sure if not is_lazy(node) and listed is not None)
            always = [m for node in eager for m in self._loaded(node, package, listed or set())]
            others = {
                m for node in _run_on_import(tree) for m in self._loaded(node, package, set())
            }
            self._known[module] = edited, _Imports(always, others)
        return self._known[module][1]

    def _loaded(self, node: Importing, package: str, lazy: set[str]) -> Iterator[str]:
        aliases = [] if isinstance(node.names, cst.ImportStar) else node.names
        names = [each.evaluated_name for each in aliases]
        if not is_from(node):
            yield from (each for each in names if each not in lazy)
        elif (source := source_of(node, package)) not in lazy or not names:
            below = (f"{source}.{each}" for each in names)
            yield from (each if self._project.path(each) else source for each in below)
            yield from () if names else [source]


def lazy_modules(tree: cst.Module) -> set[str] | None:
    """What `__lazy_modules__` lists, or `None` if it is computed."""
    bound = (name for each in outside_functions(tree) for name in bindings(each))
    if not any(each.value == "__lazy_modules__" for each in bound):
        return set()
    value = assigned(tree, "__lazy_modules__")
    return strings(value) if value else None


def _chain(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[:n]) for n in range(1, len(parts) + 1)]


def _run_on_import(node: cst.CSTNode) -> Iterator[Importing]:
    """A lazy import counts, since its name may be used at once."""
    if is_import(node):
        yield node
    elif isinstance(node, cst.If) and text_of(node.test).rpartition(".")[2] == "TYPE_CHECKING":
        yield from _run_on_import(node.orelse) if node.orelse else ()
    elif not isinstance(node, cst.FunctionDef | cst.BaseExpression | cst.BaseSmallStatement):
        is_block = isinstance(node, cst.Module | cst.IndentedBlock | cst.SimpleStatementLine)
        for each in getattr(node, "body", ()) if is_block else node.children:
            yield from _run_on_import(each)
