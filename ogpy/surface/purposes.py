"""Why a module imports each name: to pass it on, or for its own work."""

from __future__ import annotations

import io
import tokenize
from collections.abc import Iterator

from ogpy.model import code
from ogpy.model.index import Index
from ogpy.model.places import is_private
from ogpy.project.library import is_package_file
from ogpy.surface.bindings import quoted

PASSED_ON, USED, LEFT_OVER = "passed on", "used", "left over"


def purposes_of(index: Index) -> dict[str, str]:
    """For each name that the module's body imports with `from`."""
    module = index.module
    sources: dict[str, list[str]] = {}
    for each in code.statements(module.body, dead=True):
        if isinstance(each, code.Import) and each.member not in (None, "*"):
            sources.setdefault(each.module, []).append(each.bound)
    marked = set(_marked(module.text, {each for e in sources.values() for each in e}))
    is_package = is_package_file(module.path)
    if is_package:  # `except ImportError: Fast = None` is no use of it.
        marked.update(name for name, _ in index.variables())
    found = {}
    for names in sources.values():
        used = [each for each in names if _is_used(module, each)]
        # Among names that an `__init__` passes on, one that it also uses is passed on too.
        is_facade = is_package and 2 * len(used) < sum(not is_private(each) for each in names)
        for name in names:
            if name in marked or is_facade:
                found[name] = PASSED_ON
            elif name in used:
                found[name] = USED
            else:
                found[name] = LEFT_OVER if used and not is_package else PASSED_ON
    return found


def imports_of(index: Index) -> dict[str, bool]:
    found: dict[str, bool] = {}
    pending = [(index.module.body, False)]
    for block, is_local in pending:
        for each in code.statements(block, dead=True):
            if isinstance(each, code.Import):
                name = ".".join(filter(None, [each.module, each.member]))
                found[name] = is_local or found.get(name, False)
            elif isinstance(each, code.ClassDef):
                pending.append((each.body, is_local))
            elif isinstance(each, code.Def) and each.name != "__getattr__":
                pending += [(each.body, True)] if "import" in each.usage.keywords else []
    return found


def _is_used(module: code.Module, name: str) -> bool:
    usage = module.usage
    if name in usage.names:
        return True
    types = (each for text in usage.strings if name in text for each in quoted(text))
    return any(each.partition(".")[0] == name for each in types)


def _marked(text: str, imported: set[str]) -> Iterator[str]:
    """An import that tells a linter not to mind its being unused is there to pass names on."""
    names: list[str] = []
    is_marked = False
    if "noqa" not in text.lower():
        return
    try:
        for token in tokenize.generate_tokens(io.StringIO(text, newline=None).readline):
            if token.type == tokenize.NAME:
                names.append(token.string)
            elif token.type == tokenize.COMMENT and names:
                _, found, codes = token.string.lower().partition("noqa")
                is_marked |= bool(found) and ("f401" in codes or not codes.lstrip().startswith(":"))
            elif token.type == tokenize.NEWLINE:
                yield from names if is_marked and "from" in names[:2] else ()
                imported = imported.difference(names) if "from" in names[:2] else imported
                if not imported:
                    return
                names, is_marked = [], False
    except (tokenize.TokenError, SyntaxError):  # Newer syntax than this Python's.
        return
