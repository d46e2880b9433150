"""What a statement binds a name to."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from ogpy.model import code


class Binding(NamedTuple):
    #: "def" for a function or a class; "alias" for `name = other`, and "value" for any other
    #: assignment; for an import "explicit" (`X as X`), "plain", "typing" (under `TYPE_CHECKING`)
    #: or "module" (`import a.b`); "lazy" for what a module's `__getattr__` imports; "deleted".
    how: str
    #: The dotted name: as this module spells it for an alias, and absolute for an import.
    target: str = ""


def imported(statement: code.Import) -> Binding:
    if statement.member is None:
        return Binding("module", statement.module if statement.alias else statement.bound)
    target = f"{statement.module}.{statement.member}"
    if statement.is_for_types:
        return Binding("typing", target)
    return Binding("explicit" if statement.alias == statement.member else "plain", target)


def assigned(value: code.Expression | None, is_type: bool = False) -> Binding:
    """Where the value `is_type`, a string is one too."""
    if isinstance(value, code.Index):
        value = value.value
    name = code.dotted(value)
    if is_type and isinstance(value, code.Constant) and isinstance(value.value, str):
        name = value.value.partition("[")[0].strip()
        name = name if is_dotted(name) else None
    return Binding("alias", name) if name else Binding("value")


def is_dotted(text: str) -> bool:
    return all(map(str.isidentifier, text.split(".")))


def last_of(dotted: str) -> str:
    return dotted.rpartition(".")[2]


def quoted(text: str) -> Iterator[str]:
    """The dotted names in a string, if it is spelled as a type is."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pending: list[ast.AST] = [ast.parse(f"({text})", mode="eval").body]
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return
    for node in pending:
        if isinstance(node, ast.Name | ast.Attribute) and is_dotted(name := ast.unparse(node)):
            yield name
        elif isinstance(node, ast.Subscript | ast.Tuple | ast.List) or (
            isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr)
        ):
            pending += ast.iter_child_nodes(node)
