"""The fix that passes a class's owner on to a base."""

from __future__ import annotations

import libcst as cst

from ogpy.declarations.annotations import Names
from ogpy.model import code
from ogpy.model.program import Sort
from ogpy.source.editing import Change, Withheld
from ogpy.source.expressions import Expressions


def pass_owner(node: cst.ClassDef, names: Names, position: str, count: str, owner: str) -> Change:
    """The base is at `position` among those that are classes, and has `count` parameters."""
    base = _base(node, names, int(position))
    written = base.value
    given = list(written.slice) if isinstance(written, cst.Subscript) else []
    if len(given) not in (int(count) - 1, int(count)):
        raise Withheld("the base's other type arguments are not written out")
    index = cst.Index(cst.Name(owner))
    if len(given) == int(count):
        given[-1] = given[-1].with_changes(slice=index)
    else:
        given.append(cst.SubscriptElement(index))
    if isinstance(written, cst.Subscript):
        new = written.with_changes(slice=given)
    else:
        new = cst.Subscript(written, given)
    bases = [each.with_changes(value=new) if each is base else each for each in node.bases]
    return lambda changed: changed.with_changes(bases=bases)


def _base(node: cst.ClassDef, names: Names, position: int) -> cst.Arg:
    classes = []
    for each in node.bases:
        written = Expressions({}).value(each.value)
        if names.special(written) not in ("Generic", "Protocol", "Any"):
            symbol = names.symbol(written.value if isinstance(written, code.Index) else written)
            classes.append((each, symbol.sort if symbol else None))
    # What is not known to be a class may be `Any`, which has no position.
    is_unsure = any(sort not in (Sort.CLASS, Sort.ALIAS) for _, sort in classes[: position + 1])
    if position >= len(classes) or (is_unsure and len(classes) > position + 1):
        raise Withheld("it is not plain which base takes the owner")
    base, sort = classes[position]
    if sort is Sort.ALIAS or isinstance(base.value, cst.Call):
        raise Withheld("the base is not written as a class")
    return base
