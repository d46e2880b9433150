"""The models in `stubs/`, and a user's own."""

import collections.abc
import configparser
import importlib
import sys
import zlib

import pytest

from ogpy.declarations.stubs import SHIPPED, Stubs
from tests.support import check, ogpy, write

MODULES = sorted(
    ".".join(p.relative_to(SHIPPED).with_suffix("").parts) for p in SHIPPED.rglob("*.pyi")
)
#: The first Python that has each of the newer names.
SINCE = {
    (3, 11): [
        "asyncio.TaskGroup",
        "hashlib.file_digest",
        "inspect.getmembers_static",
        "traceback.TracebackException.print",
        "typing.assert_never",
        "typing.assert_type",
        "operator.call",
    ],
    (3, 12): ["typing.override"],
    (3, 13): ["copy.replace", "warnings.deprecated", "_thread.lock"],
    (3, 15): ["builtins.frozendict"],
}
TYPESHED_ONLY = {"AbstractSet": "Set"}
#: These classes have no name at run time, or only their instances have the methods.
INSTANCES = {
    "_Compress": zlib.compressobj(),
    "_Decompress": zlib.decompressobj(),
    "NamedTuple": collections.namedtuple("Any", ""),
    "SectionProxy": configparser.ConfigParser()["DEFAULT"],
}


def find(module, path):
    head, *rest = path.split(".")
    homes = [collections.abc] * (module == "typing") + [importlib.import_module(module)]
    homes += [importlib.import_module(f"_{name}") for name in ("io", "csv") if name == module]
    homes += [importlib.import_module("asyncio.locks")] * (module == "asyncio")
    head = TYPESHED_ONLY.get(head, head)
    is_named = head not in INSTANCES
    found = (
        next(getattr(e, head) for e in homes if hasattr(e, head)) if is_named else INSTANCES[head]
    )
    return getattr(found, rest[0]) if rest else found


@pytest.mark.parametrize("module", MODULES)
def test_each_modelled_name_exists(module):
    newer = [
        name for version, names in SINCE.items() if sys.version_info < version for name in names
    ]
    models = Stubs([]).module(module)
    assert models
    importlib.import_module(module)
    for path in models:
        if path and {f"{module}.{each}" for each in (path, path.partition(".")[0])}.isdisjoint(
            newer
        ):
            assert find(module, path) is not None


def test_a_user_models_what_cannot_be_read(tmp_path):
    use = """
        import native, typed
        from ogpy import confined
        @confined
        class _Key(typed.Base): ...
        native.show(_Key())
        native.keep(_Key())
        typed.show(1, value=_Key())
        _Key().size()
        _Key().other()
    """
    typed = """
        def show(n: int, value: object) -> None: ...
        class Base:
            def size(self) -> int: ...
            def other(self) -> int: ...
    """
    files = {
        "lib.py": use,
        "typed.pyi": typed,
        "pyproject.toml": "[tool.ogpy]\nstub-paths = ['models']",
    }
    models = {
        "models/native.pyi": "def show(value: Annotated[object, Borrowed]): ...",
        "models/typed.pyi": """
            def show(n, value: Borrowed): ...
            class Base:
                @anonymous
                def size(self): ...
        """,
    }
    write(tmp_path, {**files, **models})
    assert check(tmp_path) == [("lib.py", 6, "leak-widening"), ("lib.py", 9, "leak-self")]
    write(tmp_path, {"models/native.pyi": "def show(:"})
    done = ogpy("check", cwd=tmp_path)
    assert done.returncode == 2
    assert "models/native.pyi:1: invalid stub" in done.stderr
