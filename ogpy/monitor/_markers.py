"""What the markers in the source mean, through imports, aliases and type variables."""

from __future__ import annotations

import ast
import builtins
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from ogpy.model.scopes import OWNER_WORDS, Kind, Scope, owner_scope
from ogpy.monitor import _objects
from ogpy.monitor._modules import Module, Modules
from ogpy.monitor._source import (
    Binding,
    Block,
    Import,
    Store,
    TypeParameter,
    parsed,
    type_parameters,
)
from ogpy.project.config import Config, matches_name

#: Stands for the owner of `self`, where a class passes its owner parameter on.
INHERITED = Scope(Kind.PARAMETER)
#: Ends the cycles that imports and aliases can form.
_DEPTH = 24
_VARIABLES = ("TypeVar", "ParamSpec", "TypeVarTuple")


@dataclass(frozen=True)
class Where:
    """A place in which names are looked up; also the meaning of a class's name."""

    module: Module
    block: Block | None = None

    @property
    def name(self) -> str:
        return f"{self.module.name}.{self.block.path}" if self.block else self.module.name


@dataclass(frozen=True)
class _Marker:
    word: str
    #: An import passes a word on. Only a use, or an alias, says where it is written.
    written: Where | None = None


@dataclass(frozen=True)
class Variable:
    name: str
    bound: ast.expr | None
    where: Where


@dataclass(frozen=True)
class Term:
    """All that a written type mentions, at any depth."""

    owners: tuple[Scope, ...] = ()
    classes: tuple[Where, ...] = ()
    variables: tuple[Variable, ...] = ()
    #: False if some part of it could stand for anything.
    is_known: bool = True
    #: The variable that is the whole of it.
    bare: Variable | None = None


@dataclass(frozen=True)
class Applied:
    """A class, and what is written for its type parameters."""

    cls: Where
    arguments: tuple[tuple[Variable, Term], ...]


@dataclass(frozen=True)
class _Compound:
    """A subscript or a union."""

    node: ast.Subscript | ast.BinOp
    where: Where


#: A string is the qualified name of a module, or of something whose source is not read.
_Meaning = Where | _Marker | Variable | _Compound | str | None


class Markers:
    def __init__(self, config: Config, modules: Modules) -> None:
        self._config = config
        self._modules = modules
        self._bases: dict[Where, list[Applied]] = {}
        self._declared: dict[Where, list[Variable]] = {}

    def class_named(self, module: Module, path: str) -> Where | None:
        """The definition behind a name that a module may only import."""
        head, *rest = path.split(".")
        found = self._global(module, head, 0)
        for name in rest:
            found = self._member(found, name, 0)
        return found if isinstance(found, Where) else None

    def configured(self, module: Module, path: str) -> Scope | None:
        if not matches_name(f"{module.name}.{path}", self._config.confined):
            return None
        return self._scope("Package", Where(module))

    def marked_scopes(self, cls: Where) -> list[Scope]:
        """The scopes that `@confined` or the configuration gives to a class."""
        assert cls.block
        outer = Where(cls.module, cls.block.outer)
        found = [self.configured(cls.module, cls.block.path)]
        found += [self._decorated(each, cls, outer) for each in cls.block.node.decorator_list]
        return list(filter(None, found))

    def argument_scopes(self, where: Where, node: ast.expr) -> list[Scope]:
        """The scopes of the classes among a type's arguments: `Box[_Bucket]` has `_Bucket`'s."""
        classes = dict.fromkeys(self._argument_classes(where, node))
        return list(dict.fromkeys(scope for each in classes for scope in self.marked_scopes(each)))

    def class_scopes(self, cls: Where) -> list[Scope]:
        """The scopes that a class statement gives: by marker, owner bound or a base's arguments."""
        assert cls.block and isinstance(cls.block.node, ast.ClassDef)
        node, outer = cls.block.node, Where(cls.module, cls.block.outer)
        found = self.marked_scopes(cls)
        for parameter in list(type_parameters(node).values())[-1:]:
            found += self._owner(self._meaning(outer, parameter.bound, 0), None, 0)
        found += [each for base in node.bases for each in self.owners(cls, base) if each.name]
        found += [each for base in node.bases for each in self.argument_scopes(cls, base)]
        return list(dict.fromkeys(found))

    def _decorated(self, decorator: ast.expr, cls: Where, outer: Where) -> Scope | None:
        call = decorator if isinstance(decorator, ast.Call) else None
        marker = self._meaning(outer, call.func if call else decorator, 0)
        if not isinstance(marker, _Marker) or marker.word != "confined":
            return None
        if not call or not call.args:
            return self._scope("Package", outer)
        owner = self._meaning(outer, call.args[0], 0)
        if not isinstance(owner, _Marker) or owner.word not in OWNER_WORDS:
            return None
        if owner.word in ("Class", "This"):  # Nothing says which instance, so any of them will do.
            return self._scope("Class", outer if outer.block and outer.block.cls else cls)
        return self._scope(owner.word, owner.written or outer)

    def head(self, where: Where, node: ast.expr, depth: int = 0) -> Where | None:
        """The class that a type is an instance of."""
        meaning = self._meaning(where, node, depth)
        if isinstance(meaning, _Compound) and isinstance(meaning.node, ast.Subscript):
            return self.head(meaning.where, meaning.node.value, depth + 1)
        return meaning if isinstance(meaning, Where) else None

    def owners(self, where: Where, node: ast.expr | None, depth: int = 0) -> list[Scope]:
        """The owners that a type gives to the object itself, and not to its elements."""
        meaning = self._meaning(where, node, 0)
        if not isinstance(meaning, _Compound) or depth > _DEPTH:
            return []
        node, where = meaning.node, meaning.where
        if isinstance(node, ast.BinOp):
            return self._shared(where, [node.left, node.right], depth)
        arguments = _arguments(node)
        form = _typing_name(self._meaning(where, node.value, 0))
        if form in ("Union", "Optional", "Final", "ClassVar"):
            return self._shared(where, arguments, depth)
        if form == "Annotated":
            found = self.owners(where, arguments[0], depth + 1)
            arguments = arguments[1:]
        else:
            found = self.owners(where, node.value, depth + 1)
            arguments = arguments[-1:]
        for each in arguments:
            found += self._owner(self._meaning(where, each, 0), where, 0)
        return found

    def _shared(self, where: Where, arms: list[ast.expr], depth: int) -> list[Scope]:
        arms = [each for each in arms if not (isinstance(each, ast.Constant) and not each.value)]
        found = [self.owners(where, each, depth + 1) for each in arms]
        return [s for s in found[0] if all(s in each for each in found)] if found else []

    def _owner(self, meaning: _Meaning, user: Where | None, depth: int) -> list[Scope]:
        if isinstance(meaning, _Marker) and meaning.word in OWNER_WORDS and meaning.written:
            return list(filter(None, [self._scope(meaning.word, meaning.written)]))
        if not isinstance(meaning, Variable) or depth > _DEPTH:
            return []
        found = self._owner(self._meaning(meaning.where, meaning.bound, 0), None, depth + 1)
        cls = user and user.block and user.block.cls
        is_last = user and cls and self.parameters(Where(user.module, cls))[-1:] == [meaning]
        return [*found, INHERITED] if is_last and self.is_owner(meaning) else found

    def is_owner(self, meaning: _Meaning, depth: int = 0) -> bool:
        if isinstance(meaning, Variable) and meaning.bound and depth < _DEPTH:
            return self.is_owner(self._meaning(meaning.where, meaning.bound, 0), depth + 1)
        if isinstance(meaning, Variable):
            return meaning.name == "Owner" and meaning.where.module.is_machinery
        return isinstance(meaning, _Marker)

    def _argument_classes(self, where: Where, node: ast.expr, depth: int = 0) -> Iterator[Where]:
        meaning = self._meaning(where, node, 0)
        if isinstance(meaning, Where) and depth:
            yield meaning
        elif isinstance(meaning, _Compound) and depth < _DEPTH:
            if isinstance(meaning.node, ast.BinOp):
                parts = [meaning.node.left, meaning.node.right]
            else:
                parts = _arguments(meaning.node) + ([meaning.node.value] if depth else [])
            for each in parts:
                yield from self._argument_classes(meaning.where, each, depth + 1)

    def term(self, where: Where, node: ast.expr, depth: int = 0) -> Term:
        if isinstance(node, ast.Constant) and not isinstance(node.value, str):
            return Term()
        if isinstance(node, ast.Constant):
            quoted = parsed(str(node.value)) if depth < _DEPTH else None
            return self.term(where, quoted, depth + 1) if quoted else Term(is_known=False)
        if isinstance(node, ast.List):
            return _joined([self.term(where, each, depth) for each in node.elts])
        meaning = self._meaning(where, node, depth)
        if isinstance(meaning, Where):
            return Term(classes=(meaning,))
        if isinstance(meaning, Variable):
            return Term(variables=(meaning,), bare=meaning)
        if isinstance(meaning, _Marker):
            return Term(owners=tuple(self._owner(meaning, None, 0)))
        if isinstance(meaning, _Compound):
            return _joined([self.term(meaning.where, p, depth + 2) for p in _parts(meaning.node)])
        if meaning is None:
            return Term(is_known=isinstance(node, ast.Name) and hasattr(builtins, node.id))
        return Term(is_known=_is_fixed(meaning))

    def applied(self, where: Where, node: ast.expr) -> Applied | None:
        """`Stack[int, Package]`, taken apart. Only the owner may be left out."""
        meaning = self._meaning(where, node, 0)
        if isinstance(meaning, Where):
            return Applied(meaning, ())
        if not isinstance(meaning, _Compound) or not isinstance(meaning.node, ast.Subscript):
            return None
        cls = self._meaning(meaning.where, meaning.node.value, 0)
        if not isinstance(cls, Where):
            return None
        parameters = self.parameters(cls)
        terms = [self.term(meaning.where, each) for each in _arguments(meaning.node)]
        if len(terms) == len(parameters) - 1 and self.is_owner(parameters[-1]):
            terms.append(Term())
        is_matched = len(terms) == len(parameters)
        return Applied(cls, tuple(zip(parameters, terms, strict=True)) if is_matched else ())

    def bases(self, cls: Where) -> list[Applied]:
        if cls not in self._bases:
            assert cls.block and isinstance(cls.block.node, ast.ClassDef)
            found = (self.applied(cls, each) for each in cls.block.node.bases)
            self._bases[cls] = list(filter(None, found))
        return self._bases[cls]

    def variables(self, where: Where) -> list[Variable]:
        """The type variables of the functions and classes around some code."""
        found: list[Variable] = []
        for block in where.block.outwards() if where.block else ():
            here, node = Where(where.module, block), block.node
            if isinstance(node, ast.ClassDef):
                found += self.parameters(here)
            else:
                types = [a.annotation for a in ast.walk(node.args) if isinstance(a, ast.arg)]
                found += [v for t in (*types, node.returns) for v in self._variables(here, t, 0)]
        return list(dict.fromkeys(found))

    def parameters(self, cls: Where) -> list[Variable]:
        if cls not in self._declared:
            assert cls.block and isinstance(cls.block.node, ast.ClassDef)
            node = cls.block.node
            own = [Variable(n, p.bound, cls) for n, p in type_parameters(node).items()]
            listing = [each for each in node.bases if self._lists_parameters(cls, each)]
            found = (v for base in listing or node.bases for v in self._variables(cls, base, 0))
            self._declared[cls] = own or list(dict.fromkeys(found))
        return self._declared[cls]

    def _lists_parameters(self, cls: Where, base: ast.expr) -> bool:
        form = self._meaning(cls, base.value, 0) if isinstance(base, ast.Subscript) else None
        return _typing_name(form) in ("Generic", "Protocol")

    def _variables(self, where: Where, node: ast.AST | None, depth: int) -> Iterator[Variable]:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node = parsed(node.value)
        if isinstance(node, ast.Name | ast.Attribute):
            if isinstance(meaning := self._meaning(where, node, 0), Variable):
                yield meaning
        elif node and depth < _DEPTH:
            for child in ast.iter_child_nodes(node):
                yield from self._variables(where, child, depth + 1)

    def _scope(self, word: str, where: Where) -> Scope | None:
        module, cls = where.module, where.block and where.block.cls
        name = Where(module, cls).name if cls else ""
        return owner_scope(word, module.name, module.is_package, name, self._config.boundary)

    def _meaning(self, where: Where, node: ast.expr | None, depth: int) -> _Meaning:
        found: _Meaning = None
        if depth > _DEPTH:
            return None
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            found = self._meaning(where, parsed(node.value), depth + 1)
        elif isinstance(node, ast.Subscript | ast.BinOp):
            found = _Compound(node, where)
        elif isinstance(node, ast.Attribute):
            found = self._member(self._meaning(where, node.value, depth + 1), node.attr, depth)
        elif isinstance(node, ast.Name):
            found = self._name(where, node.id, depth)
        return _Marker(found.word, found.written or where) if isinstance(found, _Marker) else found

    def _name(self, where: Where, name: str, depth: int) -> _Meaning:
        for block in where.block.outwards() if where.block else ():
            if binding := where.module.source.bindings.get((block.path, name)):
                return self._bound(Where(where.module, block), name, binding, depth)
        return self._global(where.module, name, depth)

    def _global(self, module: Module, name: str, depth: int) -> _Meaning:
        if binding := module.source.bindings.get(("", name)):
            return self._bound(Where(module), name, binding, depth)
        starred = (self._member(each, name, depth + 4) for each in module.source.stars)
        return next((m for m in starred if m and (not isinstance(m, str) or _typing_name(m))), None)

    def _member(self, outer: _Meaning, name: str, depth: int) -> _Meaning:
        if isinstance(outer, Where) and outer.block:
            binding = outer.module.source.bindings.get((outer.block.path, name))
            return self._bound(outer, name, binding, depth) if binding else None
        if not isinstance(outer, str) or depth > _DEPTH:
            return None
        if outer in self._config.marker_modules:
            if name == "Owner":
                return Variable(name, None, Where(self._modules.of({})))
            if name in (*OWNER_WORDS, "confined"):
                return _Marker(name)
        module = self._modules.named(outer)
        found = self._global(module, name, depth + 1) if module and module.has_text else None
        return found or f"{outer}.{name}"

    def _bound(self, where: Where, name: str, binding: Binding, depth: int) -> _Meaning:
        if isinstance(binding, Import):
            outer, _, last = binding.target.rpartition(".")
            is_submodule = outer == where.module.name  # `from . import x`, in a package.
            return binding.target if not outer or is_submodule else self._member(outer, last, depth)
        if isinstance(binding, TypeParameter):
            return Variable(name, binding.bound, where)
        if isinstance(binding, Store):
            value = binding.value
            if not isinstance(value, ast.Call):
                return self._meaning(where, value, depth + 1)
            maker = self._meaning(where, value.func, depth + 1)
            if _last_name(maker, value.func) in _VARIABLES:
                bound = next((each.value for each in value.keywords if each.arg == "bound"), None)
                return Variable(name, bound, where)
            return None
        return Where(where.module, binding) if isinstance(binding.node, ast.ClassDef) else None


def _arguments(node: ast.Subscript) -> list[ast.expr]:
    return list(node.slice.elts) if isinstance(node.slice, ast.Tuple) else [node.slice]


def _parts(node: ast.Subscript | ast.BinOp) -> list[ast.expr]:
    return (
        [node.left, node.right] if isinstance(node, ast.BinOp) else [node.value, *_arguments(node)]
    )


def _joined(terms: list[Term]) -> Term:
    return Term(
        tuple(each for term in terms for each in term.owners),
        tuple(each for term in terms for each in term.classes),
        tuple(each for term in terms for each in term.variables),
        all(term.is_known for term in terms),
    )


def _is_fixed(name: str) -> bool:
    """Whether a name whose source is not read is there, and is no type variable."""
    module, _, last = name.rpartition(".")
    found = _objects.namespace(sys.modules.get(module)).get(last)
    return found is not None and last != "Self" and _objects.qualname(type(found)) not in _VARIABLES


def _last_name(meaning: _Meaning, node: ast.expr) -> str:
    """What a name was called where it was defined, or else what it is called here."""
    if isinstance(meaning, str):
        return meaning.rpartition(".")[2]
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def _typing_name(meaning: _Meaning) -> str | None:
    module, _, name = meaning.rpartition(".") if isinstance(meaning, str) else ("", "", "")
    return name if module in ("typing", "typing_extensions") else None
