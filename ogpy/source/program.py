"""The program as far as its own source says, with no type inference."""

from __future__ import annotations

import builtins
import sys
import typing
from collections.abc import Callable

import ogpy
from ogpy.declarations import markers
from ogpy.declarations.annotations import Names
from ogpy.model import code
from ogpy.model.generics import walk
from ogpy.model.index import Index
from ogpy.model.places import Origin
from ogpy.model.program import Sort, Symbol
from ogpy.model.types import (
    ANY,
    NOTHING,
    WORLD,
    Class,
    ClassObject,
    Function,
    Instance,
    ModuleObject,
    Type,
    Variable,
)
from ogpy.project.config import Config
from ogpy.source import prelude
from ogpy.source.classes import OpaqueClass, SourceClass, WrittenProgram, function_of, variable_type
from ogpy.source.project import Project

_VARIABLES = ("TypeVar", "ParamSpec", "TypeVarTuple")
#: What a star import brings from the modules that lint knows without reading them.
_STARRED = {"ogpy": ogpy.__all__, "typing": typing.__all__}


class SourceProgram(WrittenProgram):
    unknown_slot = NOTHING

    def __init__(
        self, project: Project, config: Config, read: Callable[[str], Index | None]
    ) -> None:
        super().__init__(config, read)
        self._project = project
        self._symbols: dict[tuple[str, str], Symbol | None] = {}
        self._classes: dict[tuple[str, str], Class] = {}

    def path(self, module: str) -> str | None:
        return None if _is_standard(module) else self._project.path(module)

    def origin(self, module: str) -> Origin:
        return Origin.PROJECT if self.path(module) else Origin.STANDARD

    def imports(self, importer: str, module: str) -> bool:
        return self.lookup(module, "") is not None

    def sees_markers(self, module: str) -> bool:
        return self.path(module) is not None and self._project.sees_markers(module)

    def index(self, module: str) -> Index | None:
        return self.read(module) if self.path(module) else None

    def written(self, module: str, path: str) -> Function | None:
        holder, _, name = path.rpartition(".")
        cls = self.cls(module, holder) if holder else None
        member = cls.own_member(name.partition(":")[0]) if cls else None
        if member:
            found = member.setter if ":" in name else member.type
            return found if isinstance(found, Function) else None
        function = function_of(self, module, path, None)
        return function and markers.marked_function(self, function)

    def lookup(self, module: str, path: str) -> Symbol | None:
        key = module, path
        if key not in self._symbols:
            self._symbols[key] = None  # An import cycle, or an alias of itself, means nothing.
            self._symbols[key] = self._lookup(module, path)
        return self._symbols[key]

    def _lookup(self, module: str, path: str) -> Symbol | None:
        if not path:
            is_known = _is_standard(module) or module == "ogpy" or bool(self.path(module))
            is_known = is_known or self._project.is_package(module)
            return Symbol(module, "", Sort.MODULE, ModuleObject(module)) if is_known else None
        head, _, last = path.rpartition(".")
        if head:
            outer = self.lookup(module, head)
            if outer and outer.sort is Sort.MODULE:
                return self.lookup(outer.module, last)
            is_class = outer is not None and outer.sort is Sort.CLASS
            return (
                self._defined(outer.module, f"{outer.path}.{last}") if outer and is_class else None
            )
        if self.marker(Symbol(module, last, Sort.VARIABLE, ANY)):
            return Symbol(module, last, Sort.VARIABLE, ANY)
        if module in self.config.marker_modules and last == "Owner":
            return Symbol(module, last, Sort.TYPE_VARIABLE, Variable(last, WORLD, WORLD))
        if _is_standard(module):
            return self._standard(module, last)
        return (
            self._defined(module, last)
            or self._imported(module, last)
            or self.lookup(f"{module}.{last}", "")
        )

    def _standard(self, module: str, name: str) -> Symbol | None:
        module = "typing" if module in ("collections.abc", "typing_extensions") else module
        if f"{module}.{name}" == "collections.abc":
            return self.lookup("collections.abc", "")
        if module == "typing" and name in prelude.ALIASES:
            return self.lookup("builtins", prelude.ALIASES[name])
        if module == "builtins":
            found = self._defined(module, name) or self._imported(module, name)
            if found or not hasattr(builtins, name):
                return found
        real = getattr(builtins, name) if module == "builtins" else None
        is_class = (
            isinstance(real, type)
            or name in prelude.LOWER_CASE
            or (name[0].isupper() and not name.isupper())
        )
        if not is_class or name == "super":
            return Symbol(module, name, Sort.VARIABLE, ANY)
        is_exception = isinstance(real, type) and issubclass(real, BaseException)
        base = self.cls("builtins", "BaseException") if is_exception else None
        cls = self._classes.setdefault((module, name), OpaqueClass(module, name, base))
        return Symbol(module, name, Sort.CLASS, ClassObject(Instance(cls)))

    def _defined(self, module: str, path: str) -> Symbol | None:
        index = self.read(module)
        if index is None or index.is_ambiguous(path):
            return None
        holder = path.rpartition(".")[0]
        if (node := index.cls(path)) is not None:
            cls = self._classes.setdefault((module, path), SourceClass(self, index, path, node))
            return Symbol(module, path, Sort.CLASS, ClassObject(Instance(cls)))
        if path in index.functions and not holder:
            plain = function_of(self, module, path, None)
            self._symbols[module, path] = Symbol(module, path, Sort.FUNCTION, plain or ANY)
            is_plain = plain and all(not each.decorators for each in index.functions[path])
            marked = markers.marked_function(self, plain) if plain and is_plain else ANY
            return Symbol(module, path, Sort.FUNCTION, marked)
        names = Names(self, module, holder)
        if alias := index.aliases.get(path):
            inner = names.with_parameters(alias.type_parameters)
            declared = [
                inner.type(code.Name(each.span, each.name)) for each in alias.type_parameters
            ]
            return _alias(module, path, inner.type(alias.value), declared)
        stores = index.variable(path)
        return (
            self._assigned(names, path, stores[0].annotation, stores[0].value) if stores else None
        )

    def _assigned(
        self,
        names: Names,
        path: str,
        annotation: code.Expression | None,
        value: code.Expression | None,
    ) -> Symbol:
        module = names.module
        if isinstance(value, code.Call) and names.special(value.callee) in _VARIABLES:
            given = {each.name: names.type(each.value) for each in value.arguments if each.name}
            is_variadic = names.special(value.callee) != "TypeVar"
            variable = Variable(
                path, given.get("bound", ANY), given.get("default"), is_variadic=is_variadic
            )
            return Symbol(module, path, Sort.TYPE_VARIABLE, variable)
        target = names.symbol(value) if annotation is None else None
        if (
            target
            and (target.sort is not Sort.VARIABLE or self.marker(target))
            and target.sort is not Sort.FUNCTION
        ):
            return target
        head = (
            value.operands[0]
            if isinstance(value, code.Operation) and value.operator == "|"
            else value
        )
        first = names.symbol(head.value if isinstance(head, code.Index) else head)
        is_type = first is not None and first.sort in (Sort.CLASS, Sort.ALIAS)
        if names.special(annotation) == "TypeAlias" or (annotation is None and is_type):
            found = names.type(value)
            return _alias(module, path, found, list(walk(found)))
        type_ = markers.marked_variable(self, module, path, variable_type(names, annotation, value))
        return Symbol(module, path, Sort.VARIABLE, type_, is_inferred=annotation is None)

    def _imported(self, module: str, name: str) -> Symbol | None:
        index = self.read(module)
        if index is None or index.is_ambiguous(name):
            return None
        for each in code.statements(index.module.body):
            if not isinstance(each, code.Import):
                continue
            if each.bound == name and each.member is None:
                return self.lookup(each.module if each.alias else name, "")
            if each.bound == name:
                return self.lookup(each.module, each.member or "") or self.lookup(
                    f"{each.module}.{each.member}", ""
                )
            if each.member == "*" and name in _STARRED.get(each.module, ()):
                return self.lookup(each.module, name)
            source = self.index(each.module) if each.member == "*" else None
            is_starred = source and not name.startswith("_") and "__all__" not in source.module.text
            is_listed = source and f'"{name}"' in source.module.text.replace("'", '"')
            if (is_starred or is_listed) and (found := self.lookup(each.module, name)):
                return found
        return None


def _is_standard(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names or module == "typing_extensions"


def _alias(module: str, path: str, target: Type, parts: list[Type]) -> Symbol:
    parameters = dict.fromkeys(each for each in parts if isinstance(each, Variable))
    return Symbol(module, path, Sort.ALIAS, target, tuple(parameters))
