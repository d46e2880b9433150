"""The fix that gives an internal class or alias a public name."""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Iterator

import libcst as cst

from ogpy.project.library import source_behind
from ogpy.source.editing import File, Files, Withheld, after_header, imports_in, insert
from ogpy.source.listing import listed
from ogpy.source.loading import Loads, lazy_modules
from ogpy.source.names import bindings, find, is_from, is_lazy, source_of, text_of, variables, walk
from ogpy.source.project import Project
from ogpy.source.renaming import renamed
from ogpy.source.serving import served


class Exporter:
    def __init__(self, project: Project, files: Files, loads: Loads) -> None:
        self._project = project
        self._files = files
        self._loads = loads

    def export(self, subject: str, exporter: str) -> None:
        """Changes both modules, or neither."""
        module, _, old = subject.rpartition(".")
        if not self._project.path(module):
            raise Withheld(f"`{old}` is not at the top of a module")
        new = old.lstrip("_")
        home, front = self._file(module, is_changed=new != old), self._file(exporter)
        position, defined = _definition(home.tree, old)
        if not new.isidentifier() or keyword.iskeyword(new):
            raise Withheld(f"`{new}` is not a valid name")
        if new.encode(front.encoding, "replace").decode(front.encoding) != new:
            raise Withheld(f"`{new}` cannot be written in {front.encoding}")
        if new != old and hasattr(builtins, new):
            raise Withheld(f"the name `{new}` is taken")
        # A star import carries the name further, and it must hide nothing there either.
        gaining = {exporter, module} if new != old else {exporter}
        further = {other for each in gaining for other in self._project.star_importers(each)}
        for each in sorted(gaining | further):
            if each != module or new != old:
                self._check_free(new, each, module if new == old else None)
        tree = renamed(home.tree, defined, position, new) if new != old else home.tree
        if home is front:
            home.tree = listed(tree, new)[0]
        else:
            front.tree, home.tree = self._imported(new, module, exporter), tree

    def _file(self, module: str, is_changed: bool = True) -> File:
        path = self._project.path(module)
        if path is None:
            raise Withheld(f"`{module}` has no file")
        if source_behind(module, path):
            raise Withheld("the stub and its source would have to change together")
        if path.endswith(".pyi"):
            raise Withheld(f"`{module}` is only a stub, so the name may not exist at run time")
        if is_changed and self._project.is_excluded(path):
            raise Withheld(f"`{module}` would have to change, and `exclude` names it")
        return self._files.to_change(path) if is_changed else self._files[path]

    def _imported(self, name: str, module: str, exporter: str) -> cst.Module:
        package = self._project.package(exporter)
        tree, is_listed = listed(self._file(exporter).tree, name)
        there = [n for _, n in imports_in(tree) if is_from(n) and source_of(n, package) == module]
        lazy = lazy_modules(tree)
        has_keyword = bool(there) and all(map(is_lazy, there))
        is_put_off = has_keyword or bool(there and lazy and module in lazy)
        if (is_put_off or lazy is None) and self._project.star_importers(exporter):
            raise Withheld(f"`from {exporter} import *` would undo the lazy import of `{module}`")
        for node in there:
            if alias := _alias(node, name, module, package):
                explicit = alias.with_changes(asname=cst.AsName(cst.Name(name)))
                changed = tree if is_listed else tree.deep_replace(alias, explicit)
                return cst.ensure_type(changed, cst.Module)
        self._loads.check(module, exporter, is_put_off)
        line = f"from {_spelled(module, package, tree)} import {name}"
        last = max((n + 1 for n, _ in imports_in(tree)), default=after_header(tree))
        return insert(tree, last, "lazy " * has_keyword + line + f" as {name}" * (not is_listed))

    def _check_free(self, name: str, module: str, home: str | None) -> None:
        """Refuse a name that means something in a module, other than the class of `home`."""
        taken = Withheld(f"the name `{name}` is taken in `{module}`")
        if self._project.path(f"{module}.{name}"):
            raise taken
        names = served(self._tree(module))
        if names is None or name in names:
            raise Withheld(f"`{module}` may make `{name}` on demand, as a lazy or deprecated name")
        seen, pending = {module, home}, [module]
        while pending:
            current = pending.pop()
            package, tree = self._project.package(current), self._tree(current)
            imports = list(filter(is_from, walk(tree)))
            # The class itself may be there already, if only for typing.
            is_ours = home and any(_alias(each, name, home, package) for each in imports)
            if not is_ours and any(each.value == name for each in variables(tree)):
                raise taken
            stars = {source_of(e, package) for e in imports if isinstance(e.names, cst.ImportStar)}
            pending += sorted(filter(self._project.path, stars - seen))
            seen |= stars

    def _tree(self, module: str) -> cst.Module:
        path = self._project.path(module) or ""
        return self._files[source_behind(module, path) or path].tree


def _definition(tree: cst.Module, name: str) -> tuple[int, cst.Name]:
    """The position of the statement that makes a class or an alias, and the name in it."""
    found = [(n, each) for n, line in enumerate(tree.body) for each in _defined(line, name)]
    classes = [each for each in find(tree, cst.ClassDef) if each.name.value == name]
    if len(found) != 1 or any(each.name is not found[0][1] for each in classes):
        raise Withheld(f"`{name}` is not defined by one plain statement at the top of its module")
    if any(e.value == name for each in find(tree, cst.Del) for e in bindings(each)):
        raise Withheld(f"`{name}` is deleted from its module")
    decorators = (d.decorator for each in classes for d in each.decorators)
    if any("deprecat" in text_of(getattr(each, "func", each)).lower() for each in decorators):
        raise Withheld(f"`{name}` is deprecated")
    return found[0]


def _defined(line: cst.BaseStatement, name: str) -> Iterator[cst.Name]:
    node = line.body[0] if isinstance(line, cst.SimpleStatementLine) else line
    target: cst.CSTNode | None = None
    if isinstance(node, cst.ClassDef | cst.TypeAlias):
        target = node.name
    elif isinstance(node, cst.Assign | cst.AnnAssign) and node.value:
        target = node.targets[0].target if isinstance(node, cst.Assign) else node.target
        if isinstance(node.value, cst.Call) and name.startswith("_"):
            return  # As in `NamedTuple("_Row", ...)`, the call repeats the name.
    if isinstance(target, cst.Name) and target.value == name:
        yield target


def _alias(node: cst.ImportFrom, name: str, module: str, package: str) -> cst.ImportAlias | None:
    for alias in find(node, cst.ImportAlias) if source_of(node, package) == module else ():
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
