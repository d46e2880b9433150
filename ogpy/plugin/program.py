"""The whole program, as mypy knows it. Each declaration is converted once."""

from __future__ import annotations

import os
from collections.abc import Sequence, Set

from mypy import nodes

from ogpy.declarations import markers
from ogpy.model.grounds import Grounds
from ogpy.model.immutable import replace
from ogpy.model.index import Index
from ogpy.model.places import Origin
from ogpy.model.program import Sort, Symbol
from ogpy.model.types import (
    ANY,
    Class,
    ClassObject,
    Definition,
    Function,
    Instance,
    ModuleObject,
    Role,
    Union,
    union,
)
from ogpy.plugin import classes
from ogpy.plugin.conversion import Converter, Tables
from ogpy.plugin.graph import Graph
from ogpy.plugin.records import Code, Listing, Sought
from ogpy.plugin.seam import symbols
from ogpy.plugin.seam.build import Build
from ogpy.plugin.sources import Sources
from ogpy.project.config import Config
from ogpy.project.library import Library, file_of, library_of


class MypyProgram(Tables):
    def __init__(self, build: Build, graph: Graph, sources: Sources, config: Config) -> None:
        super().__init__(config.marker_modules, config.boundary)
        self.config = config
        self.named = {}
        self.sources = sources
        self._build = build
        self._graph = graph
        #: The module under check, and what it imports. Of these alone mypy is sure to know.
        self._viewer = ""
        self._reach: Set[str] = frozenset()
        self._holders: dict[nodes.SymbolNode, tuple[str, str]] = {}
        self._views: dict[str, tuple[bool, bool, bool]] = {}
        self._classes: dict[nodes.TypeInfo, classes.MypyClass] = {}
        self._converted: dict[nodes.SymbolNode, tuple[Symbol | None, Grounds]] = {}
        self._open: set[nodes.SymbolNode] = set()
        self._symbols: dict[tuple[str, str], tuple[Symbol | None, Grounds]] = {}
        self._written: dict[tuple[str, str], tuple[Function | None, Grounds]] = {}
        self._indexes: dict[str, tuple[Index | None, Grounds]] = {}
        self._libraries: dict[str, Library] = {}
        self._files: dict[Library, dict[str, str]] = {}

    def look_from(self, module: str) -> None:
        self._viewer, self._reach = module, self._graph.reach(module)
        self._views.clear()

    def is_declared(self, module: str) -> bool:
        self.consult(module)
        return module in self._reach and module in self._build.modules

    def consult(self, module: str, name: str | None = None) -> None:
        """Record a ground, in the terms of `ogpy.plugin.signing`."""
        if module not in self._reach or self._graph.origin(module) is not Origin.STANDARD:
            self.trail.current.add(module if name is None else f"{module}:{name}")

    def rest_on(self, module: str, node: nodes.SymbolNode) -> None:
        if self._graph.origin(module) is not Origin.STANDARD or module not in self._reach:
            if node not in self._holders:
                name = symbols.holder(self._build.modules.get(module), node)
                self._holders[node] = module, f"{module}:{name}"
            self.trail.current.update(self._holders[node])

    def home_of(self, alias: nodes.TypeAlias) -> str:
        return self._build.home_of(alias)

    def infers_untyped(self, module: str) -> bool:
        return self._build.options_for(module).check_untyped_defs

    def library_of(self, module: str) -> Library:
        if module not in self._libraries:
            self._libraries[module] = library_of(module, self.path(module) or "")
        return self._libraries[module]

    def modules_of(self, module: str) -> Sequence[str]:
        library = self.library_of(module)
        self.trail.current.add(Listing(library))
        if library not in self._files:
            files = library.files().items()
            self._files[library] = {m: p for m, p in files if not self.config.is_friend(p)}
        return list(self._files[library])

    def path(self, module: str) -> str | None:
        if module in self._reach and (tree := self._build.modules.get(module)):
            self.consult(module)
            return tree.path
        library = self.library_of(self._viewer)
        self.trail.current.add(Sought(library, module))
        listed = (files[module] for files in self._files.values() if module in files)
        return next(listed, None) or file_of(library, module)

    def origin(self, module: str) -> Origin:
        if module in self._reach:
            return self._graph.origin(module)
        path = self.path(module)
        return self._graph.origin_of(module, path) if path else Origin.STANDARD

    def imports(self, importer: str, module: str) -> bool:
        self.consult(importer)
        return self.is_declared(module) and module in self._graph.imports(importer)

    def sees_markers(self, module: str) -> bool:
        return self._viewed(module)[0]

    def sees_qualifiers(self, module: str) -> bool:
        return self._viewed(module)[1] and self._graph.sees_qualifiers(module)

    def may_write_markers(self, module: str) -> bool:
        return self._viewed(module)[1]

    def _viewed(self, module: str) -> tuple[bool, bool, bool]:
        """Whether a module sees markers, imports them, and may change, from the viewer's place."""
        if module not in self._views:
            graph, is_declared = self._graph, self.is_declared(module)
            self._views[module] = (
                is_declared and graph.sees_markers(module),
                is_declared and graph.imports_markers(module),
                module not in self._reach or graph.origin(module) is not Origin.STANDARD,
            )
        view = self._views[module]
        if view[2]:
            self.trail.current.add(module)
        return view

    def index(self, module: str) -> Index | None:
        if module not in self._indexes:
            with self.capture() as grounds:
                path = None if self.origin(module) is Origin.STANDARD else self.path(module)
                if path is None or not path.endswith((".py", ".pyi")):
                    return None
                self.trail.current.add(Code(path := os.path.abspath(path)))
            self._indexes[module] = self.sources.read(module, path), grounds
        index, read = self._indexes[module]
        self.trail.current.add(read)
        return index

    def class_of(self, info: nodes.TypeInfo) -> Class:
        found = self._classes.get(info)
        if found is None:
            found = self._classes[info] = classes.MypyClass(self, info)
        if found.origin is not Origin.STANDARD:
            self.trail.current.add(found.grounds)
        return found

    def lookup(self, module: str, path: str) -> Symbol | None:
        if module not in self._reach:
            self.consult(module)
            return None
        known = self._symbols.get((module, path))
        if known is None:
            with self.capture() as grounds:
                node, is_lasting = self._node(module, path)
                known = (self.symbol_of(node) if node else None), grounds
            # While a function is being converted, it is given without its markers.
            if is_lasting and node not in self._open:
                self._symbols[module, path] = known
        self.trail.current.add(known[1])
        return known[0]

    def written(self, module: str, path: str) -> Function | None:
        if module not in self._reach:
            self.consult(module)
            return None
        if (module, path) not in self._written:
            with self.capture() as grounds:
                self._written[module, path] = self._function(module, path), grounds
        found, grounds = self._written[module, path]
        self.trail.current.add(grounds)
        return found

    def _function(self, module: str, path: str) -> Function | None:
        name, _, suffix = path.partition(":")
        node, _ = self._node(module, name)
        if not isinstance(node, classes.AnyFunction):
            return None
        cls = self.cls(module, name.rpartition(".")[0]) if "." in name else None
        member = cls.own_member(node.name) if cls else None
        if member and suffix:
            return member.setter if suffix == "setter" else None
        is_plain = isinstance(node, nodes.FuncDef) or (member and member.role is Role.PROPERTY)
        if member and is_plain and isinstance(member.type, Function):
            return member.type
        found = classes.written(self, node, Definition(module, path, cls))
        if found and member and member.role is not Role.FIELD:
            marked = markers.marked_member(self, replace(member, type=found, setter=None)).type
            return marked if isinstance(marked, Function) else None
        return found and markers.marked_function(self, found)

    def _node(self, module: str, path: str) -> tuple[nodes.SymbolNode | None, bool]:
        """What a path leads to, and whether it does so from every module."""
        node: nodes.SymbolNode | None = self._build.modules.get(module)
        is_lasting = True
        for part in filter(None, path.split(".")):
            if isinstance(node, nodes.MypyFile):
                self.consult(node.fullname)
                self.consult(node.fullname, part)
                entry, below = node.names.get(part), f"{node.fullname}.{part}"
                # mypy lists a submodule only once somebody imports it, which varies between runs.
                # Without `implicit_reexport` it hides every other imported module in the same way.
                is_submodule = entry is None or (
                    entry.module_hidden
                    and isinstance(entry.node, nodes.MypyFile)
                    and entry.node.fullname == below
                )
                if is_submodule and self._graph.has(below):
                    is_lasting = False
                    node = self._build.modules[below] if self.is_declared(below) else None
                elif entry and (again := _class_after_none(node, part)):
                    is_lasting = False  # mypy's cache does not keep it.
                    node = again if node.fullname == self._viewer else entry.node
                else:
                    node = entry.node if entry else None
            elif isinstance(node, nodes.TypeInfo):
                self.class_of(node)
                entry = node.get(part)
                node = entry.node if entry else None
            else:
                return None, is_lasting
        return node, is_lasting

    def symbol_of(self, node: nodes.SymbolNode) -> Symbol | None:
        if node not in self._converted:
            with self.capture() as grounds:
                self._converted[node] = self._symbol(node, grounds), grounds
        found, grounds = self._converted[node]
        self.trail.current.add(grounds)
        return found

    def _symbol(self, node: nodes.SymbolNode, grounds: Grounds) -> Symbol | None:
        if isinstance(node, nodes.MypyFile):
            return Symbol(node.fullname, "", Sort.MODULE, ModuleObject(node.fullname))
        if isinstance(node, nodes.TypeInfo):
            cls = self.class_of(node)
            return Symbol(cls.module, cls.path, Sort.CLASS, ClassObject(Instance(cls)))
        info = getattr(node, "info", None) or None
        module = (
            self.home_of(node)
            if isinstance(node, nodes.TypeAlias)
            else info.module_name
            if info
            else node.fullname.rpartition(".")[0]
        )
        path, convert = node.fullname[len(module) + 1 :], Converter(self, module)
        self.rest_on(module, node)
        if isinstance(node, nodes.TypeAlias):
            target = convert.type(node.target)
            if node.no_args and isinstance(target, Instance) and target.cls.parameters:
                target = Instance(target.cls)
            return Symbol(
                module, path, Sort.ALIAS, target, tuple(map(convert.variable, node.alias_tvars))
            )
        if isinstance(node, nodes.TypeVarLikeExpr):
            return Symbol(module, path, Sort.TYPE_VARIABLE, convert.variable(node))
        if isinstance(node, nodes.Var):
            type_ = convert.type(node.type)
            if self.origin(module) is Origin.STANDARD and isinstance(type_, Union):
                type_ = union(a for a in type_.arms if a is not ANY)  # typeshed's `MaybeNone`.
            if not node.is_inferred and info is None and module in self._build.modules:
                type_ = markers.marked_variable(self, module, path, type_)
            return Symbol(module, path, Sort.VARIABLE, type_, is_inferred=node.is_inferred)
        if isinstance(node, classes.AnyFunction):
            type_ = classes.decorated(self, node, Definition(module, path))
            # A decorator's own name is looked up to read the markers, so it must not wait on them.
            self._converted[node] = Symbol(module, path, Sort.FUNCTION, type_), grounds
            self._open.add(node)
            if (
                isinstance(type_, Function)
                and info is None
                and module not in self.config.marker_modules
            ):
                type_ = markers.marked_function(self, type_)
            self._open.discard(node)
            return Symbol(module, path, Sort.FUNCTION, type_)
        return None


def _class_after_none(tree: nodes.MypyFile, name: str) -> nodes.TypeInfo | None:
    """mypy sets a class aside if a variable of its name came first, as in `Pool = None`."""
    first, second = tree.names.get(name), tree.names.get(f"{name}-redefinition")
    if first and isinstance(first.node, nodes.Var) and first.node.is_inferred:
        return second.node if second and isinstance(second.node, nodes.TypeInfo) else None
    return None
