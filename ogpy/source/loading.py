"""Whether a module can take one more import and still be imported."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from ogpy.model import code
from ogpy.project.text import Unreadable, read_text
from ogpy.source.editing import Files, Withheld
from ogpy.source.lowering import lower, lower_tree
from ogpy.source.project import Project


class Loads:
    """What importing a module loads, with the changes that are in hand."""

    def __init__(self, project: Project, files: Files) -> None:
        self._project = project
        self._files = files
        self._bodies: dict[str, code.Block] = {}

    def check(self, module: str, importer: str) -> None:
        """Refuse an import of `module` after the last of `importer`'s, if it might fail."""
        what = f"importing `{module}` in `{importer}`"
        parts = importer.split(".")
        packages = [".".join(parts[:n]) for n in range(1, len(parts))]
        own = self._closure(importer, surely=True)
        # A package starts before its modules do, and this one already gets through loading it.
        if module.startswith(importer + ".") and module in own:
            return
        if importer in self._closure(module, surely=False):
            raise Withheld(f"{what} would make an import cycle")
        loaded = own.union(*(self._closure(each, surely=True) for each in packages))
        if module not in loaded and module in self._closure(importer, surely=False):
            raise Withheld(f"`{importer}` imports `{module}` only under a condition")
        tops = {each.partition(".")[0] for each in loaded} | sys.stdlib_module_names
        for name in sorted(self._closure(module, surely=True)):
            top = name.partition(".")[0]
            if top not in tops and not self._project.path(name):
                raise Withheld(f"{what} would make it need `{top}`")

    def _closure(self, start: str, surely: bool) -> set[str]:
        """The modules that are loaded with `start`: always, or else on some path."""
        found, pending = {start}, [start]
        while pending:
            body = self._body(pending.pop())
            for each in body if surely else _run_on_import(body):
                if isinstance(each, code.Import) and not each.is_for_types:
                    below = f"{each.module}.{each.member}"
                    parts = (below if self._project.path(below) else each.module).split(".")
                    above = (".".join(parts[:n]) for n in range(1, len(parts)))
                    new = {".".join(parts), *(p for p in above if not start.startswith(p + "."))}
                    pending += new - found
                    found |= new
        return found

    def _body(self, module: str) -> code.Block:
        path = self._project.path(module)
        if path is None:
            return ()
        if path in self._files:
            return lower_tree(self._files[path].tree, module, path, {})
        if module not in self._bodies:
            try:
                self._bodies[module] = lower(module, path, read_text(path), False).body
            except Unreadable:
                reason = f"`{module}` does not parse, so an import cycle cannot be ruled out"
                raise Withheld(reason) from None
        return self._bodies[module]


def _run_on_import(block: code.Block) -> Iterator[code.Statement]:
    for each in code.statements(block, dead=True):
        yield each
        if isinstance(each, code.ClassDef):
            yield from _run_on_import(each.body)
