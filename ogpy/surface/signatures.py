"""The names that a module's signatures show, as they are spelled."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ogpy.model import code
from ogpy.model.index import Index
from ogpy.model.places import is_private
from ogpy.surface.bindings import last_of, quoted

#: A result or an attribute, a parameter, a constructor's parameter, and a part of a type alias.
GIVEN, DEMANDED, BUILT_FROM, ALIASED = "given", "demanded", "built from", "aliased"
#: Only a member of it, as in `Literal[Marks.ABSENT]`.
LITERAL = "literal"


class Shown(NamedTuple):
    #: The function, variable or member that shows it.
    path: str
    name: str
    how: str


def shown_by(index: Index) -> dict[str, list[Shown]]:
    """By the last part of the name."""
    found: dict[str, list[Shown]] = {}
    for each in dict.fromkeys(_in_block(index, index.module.body, "")):
        found.setdefault(last_of(each.name), []).append(each)
    return found


def names_in(annotation: code.Expression | None) -> Iterator[str]:
    return (each.name for each in _in_type(annotation, "", GIVEN))


def arms_in(annotation: code.Expression | None) -> Iterator[str]:
    """The classes of which a value may be an instance. An empty name is one that is not plain."""
    form = last_of(code.dotted(code.head_of(annotation)) or "") if annotation else ""
    if isinstance(annotation, code.Constant):
        value = annotation.value
        yield from quoted(value) if isinstance(value, str) and "[" not in value else [_word(value)]
    elif isinstance(annotation, code.Operation):
        yield from (name for each in annotation.operands for name in arms_in(each))
    elif isinstance(annotation, code.Index) and form in ("Optional", "Union", "Final", "ClassVar"):
        inner = annotation.index
        for each in inner.items if isinstance(inner, code.Display) else [inner]:
            yield from arms_in(each)
    elif annotation:
        yield code.dotted(code.head_of(annotation)) or ""


def _word(constant: object) -> str:
    return "None" if constant is None else ""


def _in_block(index: Index, block: code.Block, prefix: str) -> Iterator[Shown]:
    for statement in code.statements(block, dead=True):
        if isinstance(statement, code.ClassDef):
            path = prefix + statement.name
            for base in (each for each in statement.bases if isinstance(each, code.Index)):
                # A private base takes the library's own parts as arguments, more often than not.
                if not is_private(last_of(code.dotted(base.value) or "")):
                    yield from _in_type(base.index, path, GIVEN)
            yield from _in_block(index, statement.body, f"{path}.")
            for name, stores in index.fields(path).items():
                for each in stores if not is_private(name) else ():
                    yield from _in_store(f"{path}.{name}", each.annotation, each.value, GIVEN)
        elif isinstance(statement, code.Def) and not (prefix and is_private(statement.name)):
            yield from _in_function(statement, prefix + statement.name)
        elif isinstance(statement, code.Alias):
            yield from _in_type(statement.value, prefix + statement.name, ALIASED)
        elif isinstance(statement, code.Assign):
            for target in statement.targets:
                if isinstance(target, code.Name) and not (prefix and is_private(target.name)):
                    path = prefix + target.name
                    yield from _in_store(path, statement.annotation, statement.value, ALIASED)


def _in_store(
    path: str, annotation: code.Expression | None, value: code.Expression | None, how: str
) -> Iterator[Shown]:
    form = last_of(code.dotted(annotation) or "")
    if annotation and form not in ("TypeAlias", "Final"):
        yield from _in_type(annotation, path, GIVEN)
    elif isinstance(value, code.Call):
        yield from _in_type(value.callee, path, GIVEN)
        if last_of(code.dotted(value.callee) or "") == "TypeVar":
            for each in value.arguments[1:]:
                yield from _in_type(each.value, path, ALIASED)
    elif form == "TypeAlias" or not isinstance(value, code.Constant | code.Display):
        yield from _in_type(value, path, how)


def _in_function(function: code.Def, path: str) -> Iterator[Shown]:
    how = BUILT_FROM if function.name in ("__init__", "__new__") else DEMANDED
    for formal in function.formals:
        if not is_private(formal.name):
            yield from _in_type(formal.annotation, path, how)
    for parameter in function.type_parameters:
        yield from _in_type(parameter.bound, path, how)
    if function.returns:
        yield from _in_type(function.returns, path, GIVEN)
    elif not is_private(function.name) and "return" in function.usage.keywords:
        statements = list(code.statements(function.body))
        results = [each.value for each in statements if isinstance(each, code.Return)]
        returned = set(map(code.dotted, results))
        for each in statements:
            if isinstance(each, code.Assign) and code.dotted(each.targets[0]) in returned - {None}:
                results.append(each.value)
        for result in results:
            yield from _in_type(result and code.head_of(result), path, GIVEN)


def _in_type(node: code.Expression | None, path: str, how: str) -> Iterator[Shown]:
    if name := code.dotted(node):
        yield Shown(path, name, how)
    elif isinstance(node, code.Constant) and isinstance(node.value, str):
        yield from (Shown(path, each, how) for each in quoted(node.value))
    elif isinstance(node, code.Index):
        form = last_of(code.dotted(node.value) or "")
        parts = node.index.items if isinstance(node.index, code.Display) else [node.index]
        yield from _in_type(node.value, path, how)
        if form == "Literal":
            members = (each.value for each in parts if isinstance(each, code.Attribute))
            yield from (e for member in members for e in _in_type(member, path, LITERAL))
            return
        for n, part in enumerate(parts[: 1 if form == "Annotated" else None]):
            yield from _in_type(part, path, GIVEN if form == "Callable" and not n else how)
    elif isinstance(node, code.Operation | code.Display):
        for part in node.items if isinstance(node, code.Display) else node.operands:
            yield from _in_type(part, path, how)
