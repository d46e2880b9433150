"""The strings that may reach the arguments of `setup` in a `setup.py`, which is never run."""

from __future__ import annotations

import ast
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence


def settings_in(text: str) -> object:
    """In the form of `[tool.setuptools]`. A list of packages that cannot be read is a search."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    given: dict[str, list[ast.AST]] = defaultdict(list)
    for node in ast.walk(tree):
        for name, value in _bindings(node):
            given[name].append(value)

    def strings(name: str) -> list[str]:
        return [each for each in map(_string, _reached(name, given)) if each not in ("", ".")]

    packages = strings("packages")
    is_unread = not packages and any(given[each] for each in ("packages", "**"))
    if is_unread or any(map(_is_search, _reached("packages", given))):
        packages.append("*")
    return {
        "name": strings("name"),
        "packages": {"find": {"include": packages, "exclude": strings("exclude")}}
        if packages
        else [],
        "py-modules": strings("py_modules"),
        "package-dir": strings("package_dir"),
    }


def _bindings(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Keywords, keys and variables are not told apart, which can only add libraries."""
    if isinstance(node, ast.keyword):
        yield node.arg or "**", node.value
    elif isinstance(node, ast.Dict):
        yield from zip(map(_string, node.keys), node.values, strict=True)
    elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
        for each in node.targets if isinstance(node, ast.Assign) else [node.target]:
            yield getattr(each, "id", _string(getattr(each, "slice", None))), node.value
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("append", "extend"):
        holder = getattr(getattr(node.func, "value", None), "id", "")
        yield from ((holder, each) for each in node.args)


def _reached(name: str, given: Mapping[str, Sequence[ast.AST]]) -> Iterator[ast.AST]:
    pending, seen = list(given.get(name, ())), {name}
    while pending:
        yield (node := pending.pop())
        if isinstance(node, ast.Name) and node.id not in seen:
            seen.add(node.id)
            pending += given.get(node.id, ())
        elif not _string(node) and getattr(node, "arg", "") != "exclude":
            pending += ast.iter_child_nodes(node)


def _string(node: ast.AST | None) -> str:
    """A literal, or the literal parts of a path that is joined."""
    is_join = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "join"
    parts = node.args if isinstance(node, ast.Call) and is_join else [node]
    values = (each.value for each in parts if isinstance(each, ast.Constant))
    return "/".join(each for each in values if isinstance(each, str))


def _is_search(node: ast.AST) -> bool:
    """A call that is not told where to look, or what for."""
    if not isinstance(node, ast.Call):
        return False
    limits = [*node.args, *(each.value for each in node.keywords if each.arg != "exclude")]
    return all(_string(each) == "." for each in limits)
