"""From an annotation, as it is written, to a type.

mypy's own types lack `Annotated` metadata, and it has none for the bodies that it skipped.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from dataclasses import field

from ogpy.model import code, qualifiers
from ogpy.model.folding import NamedType, is_large, opened
from ogpy.model.generics import filled, substitute, variables_in
from ogpy.model.immutable import immutable, replace
from ogpy.model.index import Index
from ogpy.model.interning import ANNOTATED, FOLDED
from ogpy.model.labels import is_owner
from ogpy.model.places import Origin, Span
from ogpy.model.program import Program, Sort, Symbol
from ogpy.model.scopes import OWNER_WORDS, Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    SELF,
    ClassObject,
    Folded,
    Function,
    Instance,
    Nature,
    OwnerType,
    Parameter,
    Passing,
    Qualifier,
    Signature,
    Type,
    Variable,
    owned,
    union,
)

BORROWED = OwnerType(Scope(Kind.BORROWED))
_NATURES = {each.value for each in Nature}
_TYPING = ("typing", "typing_extensions", "dataclasses")
_WRAPPERS = {"ClassVar", "Final", "Required", "NotRequired", "ReadOnly", "InitVar", "Unpack"}
ANY_PARAMETERS = (Parameter("args", Passing.STAR), Parameter("kwargs", Passing.DOUBLE_STAR))


@immutable
class Names:
    """The names that an annotation can use at one place."""

    program: Program
    module: str
    #: The path of the class around it.
    cls: str = ""
    #: Type parameters, and what a function imports or defines.
    local: Mapping[str, Symbol] = field(default_factory=dict)
    #: It stands in the definition of an alias.
    is_inner: bool = False

    def with_parameters(self, parameters: Sequence[code.TypeParameter]) -> Names:
        names = self
        for each in parameters:
            bound = names.type(each.bound)
            default = names.type(each.default) if each.default else None
            variable = Variable(each.name, bound, default, is_variadic=each.is_variadic)
            names = names.with_symbol(each.name, Symbol("", "", Sort.TYPE_VARIABLE, variable))
        return names

    def with_symbol(self, name: str, symbol: Symbol) -> Names:
        return replace(self, local={**self.local, name: symbol})

    def symbol(self, expression: code.Expression | None) -> Symbol | None:
        path = code.dotted(expression)
        if path is None:
            return None
        head, _, rest = path.partition(".")
        if found := self.local.get(head):
            if not rest or found.sort is Sort.TYPE_VARIABLE:  # `P.args` stands for `P`.
                return found
            return self.program.lookup(found.module, f"{found.path}.{rest}".lstrip("."))
        member = self.program.lookup(self.module, f"{self.cls}.{path}") if self.cls else None
        if member and member.sort in (Sort.CLASS, Sort.ALIAS, Sort.TYPE_VARIABLE):
            return member
        found = self.program.resolve(self.module, path)
        if found is None and rest in ("args", "kwargs"):
            return self.program.resolve(self.module, head)
        return found

    def special(self, expression: code.Expression | None) -> str:
        """The name of the `typing` form at the head of an annotation, if it has one."""
        symbol = self.symbol(expression and code.head_of(expression))
        return symbol.path if symbol and symbol.module in _TYPING else ""

    def type(self, expression: code.Expression | None) -> Type:
        if expression is None:
            return ANY
        if not isinstance(expression, code.Name) or self.local or self.is_inner:
            return self._type(expression)
        program, key = self.program, (self.module, self.cls, expression.name)
        if key not in program.annotations:
            with program.capture() as grounds:
                program.annotations[key] = self._type(expression), grounds
        found, grounds = program.annotations[key]
        program.replay(grounds)
        return found

    def _type(self, expression: code.Expression) -> Type:
        if isinstance(expression, code.Constant):
            if isinstance(expression.value, str):
                return self.type(_unquoted(expression.value, expression.span))
            return NONE if expression.value is None else ANY
        if isinstance(expression, code.Operation) and expression.operator == "|":
            return union(map(self.type, expression.operands))
        if isinstance(expression, code.Star):
            return self.type(expression.value)
        written: Sequence[code.Expression] = ()
        if isinstance(expression, code.Index):
            inner = expression.index
            is_many = isinstance(inner, code.Display) and inner.kind == "tuple"
            written = inner.items if isinstance(inner, code.Display) and is_many else [inner]
            expression = expression.value
        symbol = self.symbol(expression)
        return ANY if symbol is None else self._applied(symbol, written)

    def signature(self, function: code.Def) -> Signature:
        names = self.with_parameters(function.type_parameters)
        parameters = tuple(
            Parameter(each.name, each.passing, names.type(each.annotation), bool(each.default))
            for each in function.formals
        )
        result = names.type(function.returns)
        if function.is_async and not function.is_generator:
            result = self.program.builtin("typing.Coroutine", ANY, ANY, result)
        variables = dict.fromkeys(v for e in parameters for v in variables_in(e.type) if v != SELF)
        return Signature(parameters, result, tuple(variables))

    def _applied(self, symbol: Symbol, written: Sequence[code.Expression]) -> Type:
        marker = self.program.marker(symbol)
        if marker in OWNER_WORDS:
            cls = f"{self.module}.{self.cls}" if self.cls else ""
            return OwnerType(self.program.owner(marker, self.module, cls))
        if symbol.module in _TYPING and (found := self._form(symbol.path, written)):
            return found
        if symbol.name == "builtins.tuple" or symbol.name == "builtins.type":
            return self._form(symbol.path.title(), written) or ANY
        args = [self.type(each) for each in written]
        if symbol.sort is Sort.TYPE_VARIABLE:
            return symbol.type
        if symbol.sort is Sort.ALIAS and not _is_plain_class(symbol):
            return self._alias(symbol, args)
        if symbol.sort is Sort.ALIAS:
            assert isinstance(symbol.type, Instance)
            cls_ = symbol.type.cls
        elif isinstance(symbol.type, ClassObject) and isinstance(symbol.type.item, Instance):
            if symbol.sort is not Sort.CLASS:
                return ANY
            cls_ = symbol.type.item.cls
        else:
            return ANY
        return substitute(cls_.instance, filled(cls_.parameters, args))

    def _form(self, name: str, written: Sequence[code.Expression]) -> Type | None:
        first = written[0] if written else None
        if name in _WRAPPERS:
            return self.type(first)
        if name in ("Any", "TypeAlias"):
            return ANY
        if name in ("NoReturn", "Never"):
            return NOTHING
        if name == "Self":
            return SELF
        if name in ("Union", "Optional"):
            return union([*map(self.type, written), NONE if name == "Optional" else NOTHING])
        if name == "Annotated":
            return self._annotated(self.type(first), written[1:])
        if name == "Type":
            return ClassObject(self.type(first))
        if name in ("TypeGuard", "TypeIs", "LiteralString"):
            return self.program.builtin("str" if name == "LiteralString" else "bool")
        if name == "Literal":
            return union(map(self._literal, written))
        if name == "Callable":
            result = self.type(written[1]) if len(written) > 1 else ANY
            return Function((Signature(self._parameters(first), result),))
        if name == "Tuple":
            items = tuple(self.type(each) for each in written if not _is_ellipsis(each))
            found = self.program.builtin("tuple", union(items) if items else ANY)
            is_open = any(isinstance(each, code.Star) or _is_ellipsis(each) for each in written)
            if isinstance(found, Instance) and items and not is_open:
                return replace(found, items=items)
            return found
        return None

    def _annotated(self, type_: Type, metadata: Sequence[code.Expression]) -> Type:
        for each in metadata:
            if self.program.marker(self.symbol(each)) == "Borrowed":
                type_ = owned(type_, BORROWED)
            elif code.dotted(each):
                owner = self.type(each)
                if is_owner(owner):
                    type_ = owned(type_, owner)
                elif qualifier := qualifier_of(self.program, owner):
                    type_ = qualifiers.qualified(type_, [qualifier])
        return type_

    def _literal(self, written: code.Expression) -> Type:
        if isinstance(written, code.Attribute):
            return self.type(written.value)
        if isinstance(written, code.Constant) and written.value is not None:
            return self.program.builtin(type(written.value).__name__)
        return NONE if isinstance(written, code.Constant) else self.program.builtin("str")

    def _parameters(self, written: code.Expression | None) -> tuple[Parameter, ...]:
        if isinstance(written, code.Index) and self.special(written) == "Concatenate":
            written = written.index
        items = written.items if isinstance(written, code.Display) else [written]
        found: list[Parameter] = []
        for each in items:
            type_ = self.type(each)
            if each is None or _is_ellipsis(each):
                found += ANY_PARAMETERS
            elif isinstance(type_, Variable) and type_.is_variadic:
                found += [replace(star, type=type_) for star in ANY_PARAMETERS]
            else:
                found.append(Parameter("", Passing.POSITIONAL, type_))
        return tuple(found)

    def _alias(self, alias: Symbol, args: Sequence[Type]) -> Type:
        """An alias's meaning, read from its source if that has owners which mypy dropped."""
        program = self.program
        index = program.index(alias.module) if program.may_write_markers(alias.module) else None
        if index is None:
            return substitute(alias.type, filled(alias.parameters, args))
        if alias.name not in program.aliases:
            program.aliases[alias.name] = NamedType(
                alias.name,
                lambda: (alias.parameters, _target(program, index, alias)),
                program.capture(),
                "Annotated" in index.module.usage.names | index.module.usage.attributes,
            )
        named = program.aliases[alias.name]
        program.replay(named.grounds)
        if self.is_inner and (named.is_open or alias.type.has & FOLDED or is_large(alias.type)):
            return Folded(named, tuple(args))
        return opened(Folded(named, tuple(args)))


def _target(program: Program, index: Index, alias: Symbol) -> Type:
    names = Names(program, alias.module, alias.path.rpartition(".")[0], {}, is_inner=True)
    found: Type = ANY
    if statement := index.aliases.get(alias.path):
        found = names.with_parameters(statement.type_parameters).type(statement.value)
    elif stores := index.variable(alias.path):
        value = stores[0].value
        if isinstance(value, code.Call) and len(value.arguments) > 1:  # `TypeAliasType`.
            value = value.arguments[1].value
        found = names.type(value)
    return found if has_annotated(found) else alias.type


def qualifier_of(program: Program, type_: Type) -> Qualifier | None:
    """The qualifier that a class is, if it is one."""
    cls = type_.cls if isinstance(type_, Instance) else None
    word = program.marker_of(cls) if cls and cls.origin is not Origin.STANDARD else None
    return Qualifier(cls, Nature(word)) if cls and word in _NATURES else None


def has_annotated(type_: Type) -> bool:
    return bool(type_.has & ANNOTATED)


def _is_plain_class(alias: Symbol) -> bool:
    """`List = list`, which takes the class's own arguments."""
    target = alias.type
    return isinstance(target, Instance) and bool(target.cls.parameters) and not target.args


def _is_ellipsis(expression: code.Expression) -> bool:
    return isinstance(expression, code.Constant) and expression.value is ...


def _unquoted(text: str, span: Span) -> code.Expression:
    """A forward reference in an expression, such as the first argument of `cast`."""

    def lower(node: ast.expr) -> code.Expression:
        if isinstance(node, ast.Name):
            return code.Name(span, node.id)
        if isinstance(node, ast.Attribute):
            return code.Attribute(span, lower(node.value), node.attr)
        if isinstance(node, ast.Subscript):
            return code.Index(span, lower(node.value), lower(node.slice))
        if isinstance(node, ast.Tuple | ast.List):
            kind = "tuple" if isinstance(node, ast.Tuple) else "list"
            return code.Display(span, kind, [lower(each) for each in node.elts])
        if isinstance(node, ast.BinOp):
            return code.Operation(span, "|", [lower(node.left), lower(node.right)])
        return code.Constant(span, node.value) if isinstance(node, ast.Constant) else unknown

    unknown = code.Unknown(span)
    try:
        return lower(ast.parse(f"({text})", mode="eval").body)
    except (SyntaxError, ValueError):  # Not a type; mypy says so.
        return unknown
