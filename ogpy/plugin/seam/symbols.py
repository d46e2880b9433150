"""mypy's symbol tables, one name at a time."""

from __future__ import annotations

from typing import Any

from mypy import nodes

from ogpy.storage.cache import digest

try:
    from mypy.cache import WriteBuffer
except ImportError:  # Before mypy 1.19, only the slower JSON form is there.
    WriteBuffer = None  # type: ignore[assignment,misc]


def holder(tree: nodes.MypyFile | None, node: nodes.SymbolNode) -> str:
    """The name in a module under which a declaration is stored, or else nothing."""
    path = node.fullname[len(tree.fullname) + 1 :].split(".") if tree else []
    found: Any = tree
    for part in path:
        entry = getattr(found, "names", {}).get(part)
        found = entry and entry.node
    is_held = found is node or getattr(found, "special_alias", None) is node
    return path[0] if path and is_held and found.fullname == node.fullname else ""


def fingerprint(tree: nodes.MypyFile, name: str) -> str | None:
    """Of all that mypy's cache would have for one name. `None` if it could not be stored."""
    entry = tree.names.get(name)
    if entry is None:
        return ""
    try:
        if WriteBuffer is None:
            return digest(entry.serialize(tree.fullname, name))
        entry.write(data := WriteBuffer(), tree.fullname, name)
    except (AssertionError, NotImplementedError, RuntimeError, TypeError):
        return None
    return digest(data.getvalue())
