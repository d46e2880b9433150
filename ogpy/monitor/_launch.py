"""Runs a script or a module in this process, as `python` would."""

from __future__ import annotations

import atexit
import builtins
import importlib.util
import os
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from ogpy.model.findings import CheckError

#: The status of a program that an interrupt ended.
INTERRUPTED = -2


def launch(
    target: str,
    is_module: bool,
    arguments: Sequence[str],
    before: Callable[[dict[str, Any]], object],
    before_handlers: Callable[[], object],
) -> int:
    """Run the program, its threads and its `atexit` handlers, and give its exit status.

    `before` gets the program's globals just before it starts.
    """
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main)["__builtins__"] = builtins
    if sys.version_info < (3, 14):  # From then on it would hide the deferred annotations.
        vars(main)["__annotations__"] = {}
    sys.argv[:] = ["-m" if is_module else target, *arguments]
    if not getattr(sys.flags, "safe_path", sys.flags.isolated):
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(target))
    status, handlers = 0, atexit._ncallbacks()
    try:
        code = _module(target, main) if is_module else _script(target, main)
        before(vars(main))
        exec(code, vars(main))
    except _NotFound as error:
        raise CheckError(str(error)) from None
    except SystemExit as error:
        if error.code is not None and not isinstance(error.code, int):
            print(error.code, file=sys.stderr)
        status = error.code if isinstance(error.code, int) else int(error.code is not None)
        status &= 0xFF if os.name == "posix" else -1
    except BaseException as error:
        shown = error.__traceback__
        while shown and shown.tb_frame.f_globals is globals():
            shown = shown.tb_next
        sys.excepthook(type(error), error.with_traceback(shown), shown)
        status = INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1
    # The interpreter's own first step at exit. Joining the threads would not do: the workers of a
    # pool end only when this tells them to.
    vars(threading)["_shutdown"]()
    if atexit._ncallbacks() > handlers:
        before_handlers()
        atexit._run_exitfuncs()
    return status


class _NotFound(Exception):
    """Apart from `CheckError`, which the program itself may raise."""


def _script(path: str, main: ModuleType) -> CodeType:
    main.__file__ = os.path.abspath(path)
    if sys.version_info < (3, 15):
        vars(main)["__cached__"] = None
    main.__loader__ = SourceFileLoader("__main__", main.__file__)
    with open(path, "rb") as file:
        return compile(file.read(), main.__file__, "exec", dont_inherit=True)


def _module(name: str, main: ModuleType) -> CodeType:
    spec = _find(name)
    if spec and spec.submodule_search_locations is not None:
        spec = _find(f"{name}.__main__")
        if spec is None:
            raise _NotFound(f"`{name}` is a package with no `__main__`")
    if spec is None:
        raise _NotFound(f"no module named `{name}`")
    get_code = getattr(spec.loader, "get_code", None)
    code: CodeType | None = get_code(spec.name) if get_code else None
    if code is None:
        raise _NotFound(f"`{name}` has no Python code to run")
    vars(main).update(__spec__=spec, __loader__=spec.loader, __package__=spec.parent)
    vars(main)["__file__"] = spec.origin
    if sys.version_info < (3, 15):
        vars(main)["__cached__"] = spec.cached
    sys.argv[0] = spec.origin or name
    return code


def _find(name: str) -> ModuleSpec | None:
    if not all(name.split(".")) or name == "__main__":
        return None
    try:
        return importlib.util.find_spec(name)
    except ModuleNotFoundError as error:
        if error.name and f"{name}.".startswith(f"{error.name}."):
            return None
        raise
