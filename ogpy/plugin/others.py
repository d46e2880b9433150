"""The other mypy plugins in a project's configuration."""

from __future__ import annotations

import importlib
import os
import sys
from functools import cache

_OURS = frozenset({"mypy", "mypyc", "ogpy", *sys.stdlib_module_names})


def files(plugin: str, config_file: str | None) -> tuple[str, ...] | None:
    """The files that are loaded with a plugin, or `None` if it cannot be imported.

    mypy itself watches only the first.
    """
    name = plugin.rpartition(":")[0] if ":" in os.path.basename(plugin) else plugin
    if not name.endswith(".py"):
        try:
            return _loaded(name, None)
        except ImportError:  # It may be there, and yet lack what it needs.
            return None
    path = os.path.abspath(os.path.join(os.path.dirname(config_file or ""), name))
    if not os.path.isfile(path):
        return None
    try:
        return path, *_loaded(os.path.basename(path).removesuffix(".py"), os.path.dirname(path))
    except Exception:  # mypy stops at the same error, and names it.
        return (path,)


@cache
def _loaded(name: str, folder: str | None) -> tuple[str, ...]:
    before = {*sys.modules}
    sys.path[:0] = [folder] if folder else []
    try:
        importlib.import_module(name)
    finally:
        if folder:
            sys.path.remove(folder)
    new = (e for e in sorted({*sys.modules} - before) if e.partition(".")[0] not in _OURS)
    paths = (getattr(sys.modules[each], "__file__", None) for each in dict.fromkeys([name, *new]))
    return tuple(each for each in paths if isinstance(each, str))
