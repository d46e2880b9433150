"""The whole program, as mypy knows it while one module is checked."""

from __future__ import annotations

import os
from dataclasses import replace

from mypy import nodes

from ogpy.declarations import markers
from ogpy.model.index import Index
from ogpy.model.places import Origin
from ogpy.model.program import Program, Sort, Symbol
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
from ogpy.plugin.conversion import Converter
from ogpy.plugin.seam import Build
from ogpy.plugin.sources import Sources
from ogpy.project.config import Config


class MypyProgram(Program):
    def __init__(
        self,
        build: Build,
        sources: Sources,
        config: Config,
        module: str,
        standard: MypyProgram | None = None,
    ) -> None:
        """`standard` keeps the classes of the standard library, for every module's check."""
        self._standard = standard
        super().__init__(config.marker_modules, config.boundary)
        self.config = config
        self._build = build
        self._sources = sources
        self._module = module
        self._classes: dict[nodes.TypeInfo, Class] = {}
        self._symbols: dict[tuple[str, str], Symbol | None] = {}
        self._written: dict[tuple[str, str], Function | None] = {}
        #: The modules whose code was read, and those whose declarations were.
        self.read: dict[str, Index | None] = {}
        self.consulted: set[str] = set()

    def serves(self, module: str) -> bool:
        """Whether what is known holds for another module too.

        With markers it would not, since it would then rest on files that that module never read.
        """
        is_alike = self._build.origin(self._module, module) is self.origin(module) is Origin.PROJECT
        is_plain = is_alike and not self.sees_markers(module)
        return is_plain and self._build.sees_the_same(self._module, module)

    def path(self, module: str) -> str | None:
        tree = self._build.modules.get(module)
        return tree.path if tree else None

    def origin(self, module: str) -> Origin:
        return self._build.origin(module, self._module)

    def imports(self, importer: str, module: str) -> bool:
        return module in self._build.imports(importer) and module in self._build.modules

    def sees_markers(self, module: str) -> bool:
        return self._build.sees_markers(module, self.config)

    def may_write_markers(self, module: str) -> bool:
        return self._build.imports_markers(module, self.config)

    def index(self, module: str) -> Index | None:
        if module not in self.read:
            path = self.path(module)
            if (
                path is None
                or not path.endswith((".py", ".pyi"))
                or self.origin(module) is Origin.STANDARD
            ):
                return None
            self.read[module] = self._sources.read(module, os.path.abspath(path))
        return self.read[module]

    def class_of(self, info: nodes.TypeInfo) -> Class:
        if info not in self._classes:
            self.consulted.add(info.module_name)
            if self._standard and self.origin(info.module_name) is Origin.STANDARD:
                self._classes[info] = self._standard.class_of(info)
            else:
                self._classes[info] = classes.MypyClass(self, info)
        return self._classes[info]

    def lookup(self, module: str, path: str) -> Symbol | None:
        key = module, path
        if key not in self._symbols:
            node = self._node(module, path)
            self._symbols[key] = self.symbol_of(node) if node else None
        return self._symbols[key]

    def written(self, module: str, path: str) -> Function | None:
        if (module, path) not in self._written:
            self._written[module, path] = self._function(module, path)
        return self._written[module, path]

    def _function(self, module: str, path: str) -> Function | None:
        name, _, suffix = path.partition(":")
        node = self._node(module, name)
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

    def _node(self, module: str, path: str) -> nodes.SymbolNode | None:
        node: nodes.SymbolNode | None = self._build.modules.get(module)
        for part in filter(None, path.split(".")):
            if isinstance(node, nodes.MypyFile):
                self.consulted.add(node.fullname)
                entry, below = node.names.get(part), f"{node.fullname}.{part}"
                # mypy lists a submodule only once somebody imports it, which varies between runs.
                # Without `implicit_reexport` it hides every other imported module in the same way.
                is_submodule = entry is None or (
                    entry.module_hidden
                    and isinstance(entry.node, nodes.MypyFile)
                    and entry.node.fullname == below
                )
                if is_submodule:
                    node = (
                        self._build.modules.get(below)
                        if self._build.reaches(self._module, below)
                        else None
                    )
                elif entry:
                    node = entry.node
            elif isinstance(node, nodes.TypeInfo):
                entry = node.get(part)
                node = entry.node if entry else None
            else:
                return None
        return node

    def symbol_of(self, node: nodes.SymbolNode) -> Symbol | None:
        if isinstance(node, nodes.MypyFile):
            return Symbol(node.fullname, "", Sort.MODULE, ModuleObject(node.fullname))
        if isinstance(node, nodes.TypeInfo):
            cls = self.class_of(node)
            return Symbol(cls.module, cls.path, Sort.CLASS, ClassObject(Instance(cls)))
        info = getattr(node, "info", None) or None
        module = (
            node.module
            if isinstance(node, nodes.TypeAlias)
            else info.module_name
            if info
            else node.fullname.rpartition(".")[0]
        )
        path, convert = node.fullname[len(module) + 1 :], Converter(self, module)
        self.consulted.add(module)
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
            self._symbols[module, path] = Symbol(module, path, Sort.FUNCTION, type_)
            if (
                isinstance(type_, Function)
                and info is None
                and module not in self.config.marker_modules
            ):
                type_ = markers.marked_function(self, type_)
            found = self._symbols[module, path] = Symbol(module, path, Sort.FUNCTION, type_)
            return found
        return None
