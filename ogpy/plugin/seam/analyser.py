"""mypy's parser and semantic analyser."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from mypy import nodes
from mypy.errors import Errors
from mypy.options import Options
from mypy.parse import parse
from mypy.plugin import AnalyzeTypeContext
from mypy.semanal_pass1 import SemanticAnalyzerPreAnalysis
from mypy.traverser import has_yield_expression

from ogpy.plugin.seam import HAS_NATIVE_TEXT, RELEASE
from ogpy.project.text import Unreadable

#: Since mypy 2.0, the parser leaves a tree serialised unless it is told not to.
_PARSING: dict[str, Any] = {"eager": True} if RELEASE >= (2, 0) else {}
if (2, 0) <= RELEASE < (2, 2):  # If these know that a file exists, they may read it for themselves.
    _PARSING["file_exists"] = False


def parsed(module: str, path: str, text: str, options: Options) -> nodes.MypyFile:
    """A tree as mypy has it before analysis, with the code for other platforms marked."""
    errors = Errors(options)
    errors.set_file(path, module, options)
    is_native = getattr(options, "native_parser", False)
    if is_native and not HAS_NATIVE_TEXT:
        is_native, options = False, options.apply_changes({"native_parser": False})
    tree = parse(text, path, module, errors, options, **_PARSING)
    for info in errors.error_info_map.get(path, ()):
        if info.blocker:
            # Unlike mypy's other columns, those of its parser start at 1.
            raise Unreadable(max(info.line, 1), max(info.column, 1), info.message)
    if not is_native:
        SemanticAnalyzerPreAnalysis().visit_file(tree, path, module, options)
    return tree


class Written(NamedTuple):
    """Where a type is written, and the class that it names."""

    tree: nodes.MypyFile
    #: The class in whose body it stands.
    cls: str
    info: nodes.TypeInfo
    #: It is all of an alias, as in `Here = Package`.
    is_alias: bool


def written(context: AnalyzeTypeContext) -> Written:
    """The type analyser's `api` is the semantic analyser, which knows where it is."""
    inner: Any = context.api
    outer = inner.api
    return Written(
        outer.cur_mod_node,
        outer.type.fullname if outer.type else "",
        outer.lookup_qualified(context.type.name, context.type).node,
        inner.defining_alias and not inner.nesting_level,
    )


def skip_bodies(body: Iterable[nodes.Statement], is_in_class: bool = False) -> None:
    """Keep mypy out of each function that declares nothing. It enters no unreachable block."""
    for node in body:
        if isinstance(node, nodes.FuncDef):
            is_async_generator = node.is_coroutine and has_yield_expression(node)
            if not is_async_generator and not _is_needed(node.body.body, is_in_class):
                node.body.is_unreachable = True
        elif isinstance(node, nodes.ClassDef):
            skip_bodies(node.defs.body, is_in_class=True)
        elif type(node) in _NESTED:
            skip_bodies(_inner(node), is_in_class)


def _is_needed(body: Iterable[nodes.Statement], is_method: bool, is_in_loop: bool = False) -> bool:
    """Whether code may declare a class, a global variable or a field, or has a stray `break`."""
    for node in body:
        kind = type(node)
        if (
            kind is nodes.ClassDef
            or kind is nodes.GlobalDecl
            or (kind in _JUMPS and not is_in_loop)
        ):
            return True
        if is_method and kind in _TARGETS and _has_attribute(_TARGETS[kind](node)):
            return True
        if kind in _NESTED and _is_needed(_inner(node), is_method, is_in_loop or kind in _LOOPS):
            return True
    return False


def _has_attribute(targets: Iterable[nodes.Expression | None]) -> bool:
    return any(
        isinstance(each, nodes.MemberExpr | nodes.StarExpr)
        or (isinstance(each, nodes.TupleExpr | nodes.ListExpr) and _has_attribute(each.items))
        for each in targets
    )


def _inner(node: nodes.Statement) -> Iterator[nodes.Statement]:
    for each in _NESTED[type(node)](node):
        if type(each) is nodes.Block:
            yield from each.body
        elif each is not None:
            yield each


_JUMPS = {nodes.BreakStmt, nodes.ContinueStmt}
_LOOPS = {nodes.ForStmt, nodes.WhileStmt}
_TARGETS: dict[type, Any] = {
    nodes.AssignmentStmt: lambda n: n.lvalues,
    nodes.ForStmt: lambda n: [n.index],
    nodes.WithStmt: lambda n: n.target,
}
_NESTED: dict[type, Any] = {
    nodes.IfStmt: lambda n: (*n.body, n.else_body),
    nodes.ForStmt: lambda n: (n.body, n.else_body),
    nodes.WhileStmt: lambda n: (n.body, n.else_body),
    nodes.WithStmt: lambda n: (n.body,),
    nodes.TryStmt: lambda n: (n.body, *n.handlers, n.else_body, n.finally_body),
    nodes.MatchStmt: lambda n: n.bodies,
    nodes.FuncDef: lambda n: (n.body,),
    nodes.Decorator: lambda n: (n.func,),
    nodes.OverloadedFuncDef: lambda n: n.items,
}
