"""What the calculi assume of a class table before any rule applies."""

from collections.abc import Iterable, Sequence

from ._fold import walk
from ._results import InputError
from ._syntax import (
    Binding,
    Class,
    Method,
    Tree,
    TypeParameter,
    types_in_class,
    types_in_expression,
)
from ._table import Table, built_in_classes
from ._types import OBJECT, ClassType, Type, arguments


def validate(tree: Tree) -> None:
    """Raise `InputError` unless every look-up in the program's table is defined and ends."""
    _require_distinct("class", tree.classes, [cls.name for cls in built_in_classes(tree)])
    table = Table.of(tree)
    for cls in tree.classes:
        _require_known(table, types_in_class(cls))
    if tree.main:
        _require_known(table, types_in_expression(tree.main))
    _require_acyclic(table, tree.classes)
    for cls in tree.classes:
        _require_distinct("type parameter", cls.type_params)
        _require_distinct("field", cls.fields, [field.name for field in table.fields(cls.base)])
        _require_distinct("method", cls.methods)
        for method in cls.methods:
            outer = [param.name for param in cls.type_params]
            _require_distinct("type parameter", method.type_params, outer)
            _require_distinct("parameter", method.params)


def _require_distinct(
    kind: str,
    declarations: Iterable[Class | Method | Binding | TypeParameter],
    taken: Iterable[str] = (),
) -> None:
    seen = set(taken)
    for declaration in declarations:
        if declaration.name in seen:
            raise InputError(f"duplicate {kind} `{declaration.name}`", declaration.at)
        seen.add(declaration.name)


def _require_known(table: Table, types: Iterable[Type]) -> None:
    for root in types:
        for type_ in walk(root, arguments):
            if not isinstance(type_, ClassType):
                continue
            if type_.name not in table.classes:
                raise InputError(f"unknown class `{type_.name}`", type_.at)
            wanted = len(table.classes[type_.name].type_params)
            if len(type_.args) != wanted:
                raise InputError(
                    f"`{type_.name}` takes {wanted} type argument(s), not {len(type_.args)}",
                    type_.at,
                )


def _require_acyclic(table: Table, classes: Sequence[Class]) -> None:
    rooted = {OBJECT.name}
    for cls in classes:
        chain: dict[str, None] = {}
        name = cls.name
        while name not in rooted:
            if name in chain:
                cycle = [*list(chain)[list(chain).index(name) :], name]
                raise InputError(
                    f"cyclic inheritance: {' extends '.join(cycle)}", table.classes[name].at
                )
            chain[name] = None
            name = table.classes[name].base.name
        rooted.update(chain)
