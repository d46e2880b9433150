"""The fix that gives an internal class a public name."""

from __future__ import annotations

import builtins
import keyword

import libcst as cst

from ogpy.project.library import source_behind
from ogpy.source.editing import File, Files, Withheld, after_header, imports_in, insert
from ogpy.source.listing import listed
from ogpy.source.loading import Loads
from ogpy.source.names import find, source_of, variables
from ogpy.source.project import Project
from ogpy.source.renaming import renamed


class Exporter:
    def __init__(self, project: Project, files: Files) -> None:
        self._project = project
        self._files = files
        self._loads = Loads(project, files)

    def export(self, cls: str, exporter: str) -> None:
        """Changes both modules, or neither."""
        module, _, old = cls.rpartition(".")
        if not self._project.path(module):
            raise Withheld(f"`{old}` is not at the top of a module")
        home, front = self._file(module), self._file(exporter)
        new = old.lstrip("_")
        definition = _definition(home.tree, old)
        if not new.isidentifier() or keyword.iskeyword(new):
            raise Withheld(f"`{new}` is not a valid name")
        if new.encode(front.encoding, "replace").decode(front.encoding) != new:
            raise Withheld(f"`{new}` cannot be written in {front.encoding}")
        if new != old and (hasattr(builtins, new) or self._is_taken(new, module, None)):
            raise Withheld(f"the name `{new}` is taken")
        if home is not front and self._is_taken(new, exporter, module if new == old else None):
            raise Withheld(f"the name `{new}` is taken in `{exporter}`")
        tree = renamed(home.tree, definition, new) if new != old else home.tree
        if home is front:
            home.tree = listed(tree, new)[0]
        else:
            front.tree, home.tree = self._imported(new, module, exporter), tree

    def _file(self, module: str) -> File:
        path = self._project.path(module)
        if path is None:
            raise Withheld(f"`{module}` has no file")
        if source_behind(module, path):
            raise Withheld("the stub and its source would have to change together")
        return self._files[path]

    def _imported(self, name: str, module: str, exporter: str) -> cst.Module:
        package = self._project.package(exporter)
        tree, is_listed = listed(self._file(exporter).tree, name)
        for _, node in imports_in(tree):
            if alias := _alias(node, name, module, package):
                explicit = alias.with_changes(asname=cst.AsName(cst.Name(name)))
                changed = tree if is_listed else tree.deep_replace(alias, explicit)
                return cst.ensure_type(changed, cst.Module)
        self._loads.check(module, exporter)
        source = _spelled(module, package, tree)
        last = max((n + 1 for n, _ in imports_in(tree)), default=after_header(tree))
        return insert(tree, last, f"from {source} import {name}" + f" as {name}" * (not is_listed))

    def _is_taken(self, name: str, module: str, home: str | None) -> bool:
        """Whether a name means something in a module, other than the class of `home`."""
        if self._project.path(f"{module}.{name}"):
            return True
        seen, pending = {module, home}, [module]
        while pending:
            current = pending.pop()
            package = self._project.package(current)
            tree = self._files[self._project.path(current) or ""].tree
            imports = list(find(tree, cst.ImportFrom))
            # The class itself may be there already, if only for typing.
            is_ours = home and any(_alias(each, name, home, package) for each in imports)
            if not is_ours and any(each.value == name for each in variables(tree)):
                return True
            stars = {source_of(e, package) for e in imports if isinstance(e.names, cst.ImportStar)}
            pending += sorted(filter(self._project.path, stars - seen))
            seen |= stars
        return False


def _definition(tree: cst.Module, name: str) -> cst.ClassDef:
    found = [each for each in find(tree, cst.ClassDef) if each.name.value == name]
    if len(found) != 1 or found[0] not in tree.body:
        raise Withheld(f"`{name}` is not defined by one `class` statement at the top of its module")
    return found[0]


def _alias(node: cst.CSTNode, name: str, module: str, package: str) -> cst.ImportAlias | None:
    if isinstance(node, cst.ImportFrom) and source_of(node, package) == module:
        for alias in find(node, cst.ImportAlias):
            if alias.evaluated_name == name and alias.evaluated_alias in (None, name):
                return alias
    return None


def _spelled(module: str, package: str, tree: cst.Module) -> str:
    """Relative, if that is how the file imports."""
    above, parts = package.split("."), module.split(".")
    shared = max(n for n in range(len(above) + 1) if above[:n] == parts[:n])
    if not shared or not any(getattr(node, "relative", None) for _, node in imports_in(tree)):
        return module
    return "." * (len(above) - shared + 1) + ".".join(parts[shared:])
