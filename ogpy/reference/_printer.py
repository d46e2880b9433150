"""A tree back to text that parses to the same tree."""

from collections.abc import Sequence

from ._syntax import (
    Binding,
    Call,
    Cast,
    Class,
    Constructor,
    Expr,
    Get,
    Method,
    New,
    Tree,
    TypeParameter,
    Value,
)
from ._types import ClassType, Type

MESSAGE_WIDTH = 2000

_Piece = str | Type | Expr


def show(node: Type | Expr, limit: int | None = MESSAGE_WIDTH) -> str:
    """Print a type or an expression. Values share parts and may be vast, hence the limit."""
    text: list[str] = []
    length = 0
    pending: list[_Piece] = [node]
    while pending:
        piece = pending.pop()
        if not isinstance(piece, str):
            pending.extend(reversed(_pieces(piece)))
            continue
        text.append(piece)
        length += len(piece)
        if limit is not None and length > limit:
            return "".join(text)[:limit] + "..."
    return "".join(text)


def _pieces(node: Type | Expr) -> list[_Piece]:
    match node:
        case ClassType():
            return [node.label, *_type_arguments(node.args)]
        case Get():
            return [*_receiver(node.receiver), ".", node.name]
        case Call():
            head = [*_receiver(node.receiver), ".", node.name, *_type_arguments(node.type_args)]
            return [*head, "(", *_commas(node.args), ")"]
        case New():
            return ["new ", node.type, "(", *_commas(node.args), ")"]
        case Value():
            return ["new ", node.type, "(", *_commas(node.fields), ")"]
        case Cast():
            return ["(", node.type, ") ", node.operand]
    return [node.name]


def _receiver(expr: Expr) -> list[_Piece]:
    return ["(", expr, ")"] if isinstance(expr, Cast) else [expr]


def _type_arguments(args: Sequence[Type]) -> list[_Piece]:
    return ["<", *_commas(args), ">"] if args else []


def _commas(items: Sequence[_Piece]) -> list[_Piece]:
    separated: list[_Piece] = []
    for item in items:
        separated += [", ", item]
    return separated[1:]


def show_tree(tree: Tree) -> str:
    blocks = [_class(cls) for cls in tree.classes]
    if tree.main:
        blocks.append(show(tree.main, None))
    return "\n\n".join(blocks) + "\n"


def show_constructor(class_name: str, constructor: Constructor) -> str:
    stores = "".join(f" this.{target} = {source};" for target, source in constructor.assignments)
    call = f"super({', '.join(constructor.super_args)});"
    return f"{class_name}({_bindings(constructor.params)}) {{ {call}{stores} }}"


def _class(cls: Class) -> str:
    members = [f"{_bindings([field])};" for field in cls.fields]
    if cls.constructor:
        members.append(show_constructor(cls.name, cls.constructor))
    members += map(_method, cls.methods)
    head = f"class {cls.name}{_type_parameters(cls.type_params)} extends {show(cls.base, None)}"
    body = "".join(f"\n  {member}" for member in members) + ("\n" if members else " ")
    return f"{'conf ' if cls.confined else ''}{head} {{{body}}}"


def _method(method: Method) -> str:
    words = [
        "anon" if method.anonymous else "",
        _type_parameters(method.type_params),
        show(method.result, None),
        f"{method.name}({_bindings(method.params)})",
        f"{{ return {show(method.body, None)}; }}",
    ]
    return " ".join(filter(None, words))


def _bindings(bindings: Sequence[Binding]) -> str:
    return ", ".join(f"{show(binding.type, None)} {binding.name}" for binding in bindings)


def _type_parameters(params: Sequence[TypeParameter]) -> str:
    text = ", ".join(f"{param.name} extends {show(param.bound, None)}" for param in params)
    return f"<{text}>" if params else ""
