"""The names that a module's `__getattr__` answers for. A real binding would hide such a name."""

from __future__ import annotations

import libcst as cst

from ogpy.source.names import (
    assigned,
    bindings,
    find,
    outside_functions,
    strings,
    text_of,
    variables,
)


def served(tree: cst.Module) -> set[str] | None:
    """`None` if it may be any name."""
    if any(map(_is_own_module, find(tree, cst.AssignTarget))):
        return None
    members = (each for cls in find(tree, cst.ClassDef) for each in cls.body.body)
    methods = {each.name for each in members if isinstance(each, cst.FunctionDef)}
    functions = {each.name: each for each in find(tree, cst.FunctionDef)}
    # A helper can install a `__getattr__` in its caller, and is then given a table of the names.
    calls = (e.value for e in outside_functions(tree) if isinstance(e, cst.Expr))
    arguments = (each.value for call in calls for each in getattr(call, "args", ()))
    tables = (each for each in arguments if isinstance(each, cst.Dict))
    found = {name for each in tables for name in strings(each) or ()}
    for name in (n for n in bindings(tree) if n.value == "__getattr__" and n not in methods):
        names = _answered(functions[name], tree) if name in functions else None
        if names is None:
            return None
        found |= names
    return found


def _is_own_module(node: cst.AssignTarget) -> bool:
    return "modules[__name__]" in text_of(node.target)


def _answered(function: cst.FunctionDef, tree: cst.Module) -> set[str] | None:
    """Known only if each `return` stands behind a test of the name against literals."""
    parameters = [*function.params.posonly_params, *function.params.params]
    if not parameters or function.decorators:
        return None
    name = parameters[0].name.value
    if sum(each.value == name for each in bindings(function)) > 1:
        return None
    found: set[str] = set()
    for statement in function.body.body:
        rest: cst.CSTNode | None = statement
        while isinstance(rest, cst.If) and (test := _tested(rest.test, name, tree)):
            names, is_among = test
            found |= names
            if not is_among:
                return found if _only_raises(rest.body) else None
            rest = rest.orelse
        if rest is not None and any(find(rest, cst.Return)):
            return None
    return found


def _only_raises(block: cst.BaseSuite) -> bool:
    last = block.body[-1]
    end = last.body[-1] if isinstance(last, cst.SimpleStatementLine) else last
    return isinstance(end, cst.Raise) and not any(find(block, cst.Return))


def _tested(test: cst.BaseExpression, name: str, tree: cst.Module) -> tuple[set[str], bool] | None:
    """The literals that a name is compared with, and whether the test holds if it is among them."""
    if not isinstance(test, cst.Comparison) or text_of(test.left) != name or test.comparisons[1:]:
        return None
    operator, other = test.comparisons[0].operator, test.comparisons[0].comparator
    if isinstance(operator, cst.Equal | cst.NotEqual):
        names = strings(cst.List([cst.Element(other)]))
    elif isinstance(operator, cst.In | cst.NotIn):
        table = _table(tree, other.value) if isinstance(other, cst.Name) else other
        names = strings(table) if table else None
    else:
        return None
    return None if names is None else (names, isinstance(operator, cst.Equal | cst.In))


def _table(tree: cst.Module, name: str) -> cst.BaseExpression | None:
    """The value of a variable that is only ever looked into."""
    reads: set[cst.CSTNode] = {each.comparator for each in find(tree, cst.ComparisonTarget)}
    stores = {each.target for each in find(tree, cst.AssignTarget)}
    reads.update(each.value for each in find(tree, cst.Subscript) if each not in stores)
    reads.update(e.value for e in find(tree, cst.Attribute) if e.attr.value in ("get", "keys"))
    others = [each for each in variables(tree) if each.value == name and each not in reads]
    return assigned(tree, name) if len(others) == 1 else None
