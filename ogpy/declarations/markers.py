"""Reads the markers that types do not carry, and adds them to declarations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ogpy.declarations.annotations import BORROWED, Names, has_annotated
from ogpy.model import code
from ogpy.model.confinement import is_borrowed
from ogpy.model.generics import bindings_of, rebuild, substitute, walk
from ogpy.model.immutable import replace
from ogpy.model.index import Index, Store, is_overload
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, is_private
from ogpy.model.program import Program
from ogpy.model.qualifiers import is_refinement, without
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    Class,
    Function,
    Instance,
    Member,
    Owned,
    OwnerType,
    Parameter,
    Passing,
    Qualifier,
    Role,
    Signature,
    Type,
    Variable,
    arms,
    instances,
    owned,
)
from ogpy.project.config import matches_name


def names_in(program: Program, index: Index, cls: str) -> Names:
    """The names in the body of a class, or of the module if `cls` is empty."""
    node = index.cls(cls) if cls else None
    names = Names(program, index.module.name, cls)
    return names.with_parameters(node.type_parameters) if node else names


def _marked_index(program: Program, module: str) -> Index | None:
    return program.index(module) if program.may_write_markers(module) else None


def scope_of(program: Program, cls: Class, patterns: Sequence[str]) -> Scope | None:
    if program.is_candidate is None:
        return declared_scope(program, cls, patterns)
    index = program.index(cls.module) if program.is_candidate(cls.name, cls) else None
    return Scope(Kind.CANDIDATE, cls.name) if index and index.cls(cls.path) else None


def declared_scope(program: Program, cls: Class, patterns: Sequence[str]) -> Scope | None:
    """The scope that `@confined` gives a class, or else the configuration's patterns."""
    declared = _decorated_scope(program, cls)
    index = program.index(cls.module) if patterns and "@" in cls.name else None
    name = f"{cls.module}.{index.symbol_of(cls.path)}" if index else cls.name
    if declared is None and matches_name(name, patterns):
        return program.owner("Package", cls.module, "")
    return declared


def _decorated_scope(program: Program, cls: Class) -> Scope | None:
    index = _marked_index(program, cls.module)
    node = index.cls(cls.path) if index else None
    if index is None or node is None:
        return None
    names = Names(program, cls.module, cls.path.rpartition(".")[0])
    return _scope_given(names, node.decorators, cls.name)


def _scope_given(names: Names, decorators: Iterable[code.Expression], cls: str) -> Scope | None:
    program, module = names.program, names.module
    for decorator in decorators:
        if program.marker(names.symbol(code.head_of(decorator))) == "confined":
            if not isinstance(decorator, code.Call) or not decorator.arguments:
                return program.owner("Package", module, "")
            owner = names.type(decorator.arguments[0].value)
            # `Class` on a class that stands in no other can only mean that class.
            if owner == OwnerType(program.owner("Class", module, "")):
                return program.owner("Class", module, cls)
            return owner.scope if isinstance(owner, OwnerType) else None
    return None


def marked_variable(program: Program, module: str, path: str, type_: Type) -> Type:
    index = _marked_index(program, module)
    if index is None:
        return type_
    written = next((s.annotation for s in index.variable(path) if s.annotation), None)
    return _choose(Names(program, module).type(written), type_, f"{module}.{path}")


def marked_function(program: Program, function: Function) -> Function:
    """A function with the owners and the borrowing that its `def` declares."""
    definition = function.definition
    index = _marked_index(program, definition.module) if definition else None
    if definition is None or index is None:
        return function
    names = names_in(program, index, definition.cls.path if definition.cls else "")
    nodes = index.functions.get(definition.path, [])
    is_anonymous = any(
        program.marker(names.symbol(each)) == "anonymous" for n in nodes for each in n.decorators
    )
    scope = _scope_given(names, (each for node in nodes for each in node.decorators), "")
    if len(function.signatures) > 1:
        nodes = [each for each in nodes if is_overload(each)]
    signatures = list(function.signatures)
    for n, (signature, node) in enumerate(zip(function.signatures, nodes, strict=False)):
        signatures[n] = _merged(signature, names.signature(node), definition.name)
    if is_anonymous:
        signatures = [_lending(each, {0}) for each in signatures]
    return replace(function, signatures=tuple(signatures), confined=scope)


def _merged(signature: Signature, written: Signature, name: str) -> Signature:
    parameters = signature.parameters
    if len(parameters) == len(written.parameters):
        parameters = tuple(
            replace(each, type=_choose(own.type, each.type, f"{name}.{own.name}"))
            for each, own in zip(parameters, written.parameters, strict=True)
        )
    return Signature(
        parameters, _choose(written.result, signature.result, name), signature.variables
    )


def _lending(signature: Signature, positions: set[int]) -> Signature:
    parameters = tuple(
        replace(each, type=owned(each.type, BORROWED, subject=each.name))
        if n in positions and not is_borrowed(each.type)
        else each
        for n, each in enumerate(signature.parameters)
    )
    return replace(signature, parameters=parameters)


def _choose(written: Type, analysed: Type, subject: str) -> Type:
    return _about(written, subject) if has_annotated(written) else analysed


def _about(type_: Type, subject: str) -> Type:
    """Name the field or parameter that findings about an owned object are to blame."""
    changed = rebuild(type_, lambda part: _about(part, subject))
    return replace(changed, subject=subject) if isinstance(changed, Owned) else changed


def marked_member(program: Program, member: Member) -> Member:
    """A member with its own markers, and the duties that it inherits."""
    index = _marked_index(program, member.cls.module)
    if index is None or member.role is Role.CLASS:
        return member
    inherited = [found for base in member.cls.mro[1:] if (found := base.own_member(member.name))]
    if member.role is Role.FIELD:
        stores = index.stores(member.cls.path, member.name)
        names = names_in(program, index, member.cls.path)
        written = names.type(stores[0].annotation if stores else None)
        if stores and not inherited and is_private(member.name):
            written = _restricted_parameter(names, stores[0]) or written
        type_ = _choose(written, member.type, f"{member.cls.name}.{member.name}")
        owners = [a for base in inherited for a in arms(base.type) if isinstance(a, Owned)]
        if owners and not has_annotated(type_):
            type_ = reowned(owners[0], type_)
        return replace(member, type=type_, is_inferred=member.is_inferred and type_ is member.type)
    if not isinstance(member.type, Function):
        return member
    if member.is_generated:
        return replace(member, type=_from_fields(program, member.type, member.cls))
    function = marked_function(program, member.type)
    for base in inherited:
        if isinstance(base.type, Function) and member.name not in ("__init__", "__new__"):
            signatures = (as_override(each, base.type) for each in function.signatures)
            function = replace(function, signatures=tuple(signatures))
    setter = marked_function(program, member.setter) if member.setter else None
    return replace(member, type=function, setter=setter)


def _restricted_parameter(names: Names, store: Store) -> Type | None:
    """`self._token = token` in `__init__` gives the field its parameter's restrictions."""
    method, value = store.method, store.value
    if store.annotation or not method or method.name != "__init__":
        return None
    for formal in method.formals:
        is_single = formal.passing not in (Passing.STAR, Passing.DOUBLE_STAR)
        if is_single and isinstance(value, code.Name) and formal.name == value.name:
            written = without(names.type(formal.annotation), is_refinement, is_deep=True)
            marks = [part.owner for part in walk(written) if isinstance(part, Owned)]
            is_plain = not any(isinstance(part, Variable) for part in walk(written))
            if marks and is_plain and all(isinstance(each, Qualifier) for each in marks):
                return written
    return None


def as_override(signature: Signature, base: Type) -> Signature:
    """A signature with the promises to borrow that another makes on its behalf."""
    if not isinstance(base, Function):
        return signature
    return _lending(signature, _lent(base.signatures[0], signature))


def _lent(base: Signature, override: Signature) -> set[int]:
    """Which of an override's parameters can receive what its base only borrows."""

    def receives(n: int, own: Parameter, m: int, lent: Parameter) -> bool:
        if own.passing is Passing.STAR:
            return m >= n and lent.passing not in (Passing.KEYWORD, Passing.DOUBLE_STAR)
        if own.passing is Passing.DOUBLE_STAR:
            named = any(each.name == lent.name for each in override.parameters[:n])
            return m > 0 and not named and lent.passing is not Passing.POSITIONAL
        return own.name == lent.name if Passing.KEYWORD in (own.passing, lent.passing) else n == m

    return {
        n
        for m, lent in enumerate(base.parameters)
        if is_borrowed(lent.type)
        for n, own in enumerate(override.parameters)
        if receives(n, own, m, lent)
    }


def _from_fields(program: Program, function: Function, cls: Class) -> Function:
    """A generated `__init__` takes what the fields hold."""

    def marked(parameter: Parameter) -> Parameter:
        # attrs drops a field's leading underscore from its parameter.
        for name in (parameter.name, "_" + parameter.name):
            field = cls.member(name) if not name.startswith("__") else None
            if field and field.role is Role.FIELD and has_annotated(field.type):
                return (
                    parameter
                    if _is_converted(program, field)
                    else replace(parameter, type=field.type)
                )
        return parameter

    signatures = (
        replace(s, parameters=tuple(map(marked, s.parameters))) for s in function.signatures
    )
    return replace(function, signatures=tuple(signatures))


def _is_converted(program: Program, field: Member) -> bool:
    """It holds what a converter makes of the argument, which is judged where it is declared."""
    index = program.index(field.cls.module)
    values = (
        (each.value for each in index.variable(f"{field.cls.path}.{field.name}")) if index else ()
    )
    return any(
        a.name == "converter" for v in values if isinstance(v, code.Call) for a in v.arguments
    )


def marked_bases(program: Program, cls: Class, bases: Sequence[Instance]) -> Sequence[Instance]:
    """A class's bases, with the `Annotated` owners in their type arguments."""
    index = _marked_index(program, cls.module) if any(base.args for base in bases) else None
    node = index.cls(cls.path) if index else None
    if index is None or node is None:
        return bases
    written = (names_in(program, index, cls.path).type(each) for each in node.bases)
    marked = {
        each.cls: each for each in written if isinstance(each, Instance) and has_annotated(each)
    }
    return [marked.get(base.cls, base) for base in bases]


def marked_items(program: Program, cls: Class) -> dict[int, Type]:
    """By position, the items of a typed dict or a named tuple that have `Annotated` owners."""
    if cls.origin is Origin.STANDARD or not program.sees_markers(cls.module):
        return {}
    written = _written_fields(program, cls)
    names = cls.keys or list(written)
    return {n: written[e] for n, e in enumerate(names) if has_annotated(written.get(e, ANY))}


def _written_fields(program: Program, cls: Class) -> dict[str, Type]:
    """A typed dict has no bases at run time, so they are taken from its `class` statement."""
    index = None if cls.origin is Origin.STANDARD else program.index(cls.module)
    node = index.cls(cls.path) if index else None
    if index is None or node is None:
        return {}
    names, found = names_in(program, index, cls.path), {}
    for base in (each for written in node.bases for each in instances(names.type(written))):
        inherited = _written_fields(program, base.cls) if base.cls is not cls else {}
        found.update({key: substitute(e, bindings_of(base)) for key, e in inherited.items()})
    for each in code.statements(node.body):
        if isinstance(each, code.Assign) and each.annotation:
            key = code.dotted(each.targets[0]) or ""
            found[key] = _about(names.type(each.annotation), f"{cls.name}.{key}")
    return found
