"""A short test of all that ogpy takes from mypy. `make test-releases` runs it on each release."""

import pytest

from ogpy.model.codes import CODES
from tests.support import check, mypy, write

PROJECT = {
    "lib/__init__.py": "from lib import _keys, api\n",
    "lib/_keys.py": """
        from typing import Annotated, Generic
        import lib, ogpy, util
        class Stack(Generic[ogpy.Owner]): ...
        class Ring:
            def __init__(self) -> None:
                self._names: Annotated[list[str], ogpy.This] = []
                self._stack: Stack[ogpy.Class] = Stack()
            def show(self) -> None:
                util.show(self._names)
            def stack(self) -> object:
                return self._stack
    """,
    "lib/api.py": "from lib import _pool\ndef get() -> _pool.Pool:\n    return _pool.Pool()\n",
    "util.py": "kept: list[object] = []\ndef show(value: object) -> None:\n    print(value)\n",
}
STACK = ("lib/_keys.py", 11, "leak-widening")
NAMES = ("lib/_keys.py", 9, "leak-widening")
POOL = ("lib/api.py", 2, "internal-type")
HOSTS = {
    "check": lambda root: check(root, "lib"),
    "mypy": lambda root: [each for each in mypy(root, "lib") if each[2] in CODES],
}


@pytest.mark.parametrize("host", HOSTS)
def test_cold_and_after_edits(tmp_path, host):
    assert HOSTS[host](write(tmp_path, PROJECT)) == [STACK]
    keeping = PROJECT["util.py"].replace("print", "kept.append")
    write(tmp_path, {"util.py": keeping, "lib/_pool.py": "class Pool:\n    size = 1\n"})
    assert HOSTS[host](tmp_path) == [NAMES, STACK, POOL]
    if host == "check":  # These are shown to mypy as other than they are.
        hidden = "# type: ignore\nclass _Row:\n    x = 1\ndef row() -> _Row: ...\n"
        write(tmp_path, {"mypy.ini": "[mypy]\nnative_parser = True\n"})
        write(tmp_path, {"lib/hidden.py": hidden, "lib/torn.py": "def (\n"})
        more = [("lib/hidden.py", 4, "internal-type"), ("lib/torn.py", 1, "syntax")]
        assert HOSTS[host](tmp_path) == [NAMES, STACK, POOL, *more]
