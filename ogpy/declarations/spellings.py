"""Standard calls that are another way to write an expression, whose types say only `Any`."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.model import code
from ogpy.model.places import Span
from ogpy.model.types import Passing

_OPERATORS = {
    "add": "+",
    "concat": "+",
    "sub": "-",
    "mul": "*",
    "and_": "&",
    "or_": "|",
    "xor": "^",
}
#: No program can have this name.
_ITEM = "<item>"


def respelled(name: str, node: code.Call) -> code.Expression | None:
    """The expression that a call of the function with this qualified name amounts to."""
    if any(each.passing is not Passing.POSITIONAL or each.name for each in node.arguments):
        return None
    span, given = node.span, [each.value for each in node.arguments]
    module, _, function = name.removeprefix("_").partition(".")
    item = code.Name(span, _ITEM)
    if name == "itertools.starmap" and len(given) == 2:
        # With the whole span, it would be given the type that mypy has for the real call.
        head = Span(*span[:2], *given[0].span[2:])
        made = code.Call(head, given[0], [code.Argument(span, item, Passing.STAR)])
        return code.Comprehension(
            span, "generator", [made], [code.Clause(span, item, given[1], (), False)]
        )
    if module != "operator" or not given:
        return None
    if function in _OPERATORS and len(given) == 2:
        return code.Operation(span, _OPERATORS[function], given)
    if function == "getitem" and len(given) == 2:
        return code.Index(span, *given)
    if function == "itemgetter":
        return _getter(span, [code.Index(span, item, each) for each in given])
    paths = [each.value for each in given if isinstance(each, code.Constant)]
    if function == "attrgetter" and len(paths) == len(given):
        return _getter(span, [_attribute(item, str(each)) for each in paths])
    return None


def _attribute(value: code.Expression, path: str) -> code.Expression:
    for name in path.split("."):
        value = code.Attribute(value.span, value, name)
    return value


def _getter(span: Span, parts: Sequence[code.Expression]) -> code.Lambda:
    body = [code.Return(span, parts[0] if len(parts) == 1 else code.Display(span, "tuple", parts))]
    formals = [code.Formal(span, _ITEM, Passing.POSITIONAL, None, None)]
    made = code.Def(span, "<lambda>", formals, None, (), (), False, span.end_line, lambda: body)
    return code.Lambda(span, made)
