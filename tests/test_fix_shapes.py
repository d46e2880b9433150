"""Fixes on awkward code. Each case is a package, and one run mends them all."""

import re
import subprocess
import sys

import pytest

from tests.support import ogpy, write

pytestmark = pytest.mark.xdist_group("fix shapes")
PRIVATE = "class _Pool:\n    x = 1\ndef get() -> _Pool: ...\n"
HIDDEN = PRIVATE.replace("_Pool", "Pool")
OFFER = "from lib._impl import get\n"
TYPED = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from lib.{} import {}\n"
USER = TYPED + "class Base: ...\ndef get() -> '{}': ...\n"
OWNED = "from typing import Any, Generic\nfrom ogpy import *\nclass B(Generic[Owner]): ...\n"
HOLDER = "class A:\n    def __init__(self) -> None:\n        self._r = [1]\n    def r(self):\n"
BASE = "from ogpy import confined\n@confined\nclass _C: ...\n"

#: A package's `__init__`, or its modules; then what `__init__` must come to hold.
MENDED = {
    "strings": (
        "from typing import *\n" + PRIVATE + "def f(a: Literal['_Pool']) -> '_Pool': ...\n",
        "(a: Literal['_Pool']) -> 'Pool'",
    ),
    "labels": (
        PRIVATE + "match dict(_Pool=1):\n    case int(_Pool=1): _Pool()\n",
        "dict(_Pool=1):\n    case int(_Pool=1): Pool()",
    ),
    "last_all": (
        {"__init__": OFFER + "__all__ = ['a']\n__all__ = ['get']\n", "_impl": HIDDEN},
        "['a']\n__all__ = ['get', 'Pool']",
    ),
    "hanging_all": (
        {"__init__": OFFER + "__all__ = ['get',\n           'get',\n]\n", "_impl": HIDDEN},
        "           'get',\n           'Pool',\n]",
    ),
    "returns": (PRIVATE.replace("\n", "\r"), "-> Pool: ...\r"),
    "blanks": (
        PRIVATE + "\x0ctry: pass\nexcept OSError : pass\n",
        "-> Pool: ...\n\x0ctry: pass\nexcept OSError : pass\n",
    ),
    "feed": (HOLDER + "\x0c        return self._r\n", "\x0c        return list(self._r)\n"),
    "brackets": (HOLDER + "        return(self._r)\n", "return(list(self._r))"),
    "shadowed": (HOLDER + "        a, list = 1, 2\n        return self._r\n", "self._r.copy()"),
    "generic": (
        OWNED + "class MyGeneric(B[Owner]): ...\nclass S(MyGeneric, Generic[Owner]): ...\n",
        "S(MyGeneric[Owner], ",
    ),
    "late_marker": ("x = 1\n" + BASE + "class _D(_C): ...\n", "...\n@confined\nclass _D"),
    "comments": (
        "x = 1  # ogpy: ignore[leak-self,]\n# ogpy: ignore[leak-self]\ny = 1\n",
        "x = 1\ny = 1\n",
    ),
}
#: The same, with the reason that must be given instead.
WITHHELD = {
    "parameter": (PRIVATE + "def f(_Pool=1): ...\nf(_Pool=2)\n", "also names something else"),
    "method": (PRIVATE + "class B:\n    def _Pool(self): ...\n", "also names something else"),
    "builtin": (PRIVATE.replace("Pool", "KeyError"), "is taken"),
    "starred": ({"__init__": "from lib.a import *\n" + PRIVATE, "a": "Pool = 1\n"}, "is taken"),
    "submodule": ({"__init__": OFFER, "_impl": PRIVATE, "Pool": ""}, "is taken"),
    "namesake": (
        {
            "__init__": "from ._impl import Pool\nfrom .a._impl import get\n",
            "_impl": "class Pool: ...\n",
            "a/__init__": "",
            "a/_impl": HIDDEN,
        },
        "is taken",
    ),
    "filtered_all": (
        {"__init__": OFFER + "__all__ = [n for n in ('get',) if n]\n", "_impl": HIDDEN},
        "computed",
    ),
    "optional": (
        {"__init__": USER.format("_impl", "Pool", "Pool"), "_impl": "import absent\n" + HIDDEN},
        "need `absent`",
    ),
    "guarded": (
        {
            "__init__": f"try:\n    {OFFER}except ImportError: pass\n",
            "_impl": "import winreg\n" + HIDDEN,
        },
        "under a condition",
    ),
    "class_body": (
        {
            "__init__": "",
            "a": USER.format("_x", "X", "X"),
            "_x": "class X:\n    from lib.a import Base\n    x = 1\n",
        },
        "import cycle",
    ),
    "two_fixes": (
        {
            "__init__": "",
            "a": USER.format("_x", "X", "X"),
            "b": USER.format("_y", "Y", "Y"),
            "_x": "from lib.b import Base\nclass X(Base):\n    x = 1\n",
            "_y": "from lib.a import Base\nclass Y(Base):\n    x = 1\n",
        },
        "import cycle",
    ),
    "alias": (OWNED + "A = B[World]\nclass S(A, Generic[Owner]): ...\n", "not written as a class"),
    "any": (OWNED + "A: Any = int\nclass S(A, B, Generic[Owner]): ...\n", "which base"),
}


def files_of(name, modules):
    modules = {"__init__": modules} if isinstance(modules, str) else modules
    return {
        f"p_{name}/{module}.py": re.sub(r"\blib\b", f"p_{name}", text).encode()
        for module, text in modules.items()
    }


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    root = tmp_path_factory.mktemp("shapes")
    for name, (modules, _) in (MENDED | WITHHELD).items():
        write(root, files_of(name, modules))
    flags = "--strict", "--fix", "--unsafe-fixes", "--output-format", "concise"
    return root, ogpy("check", *flags, cwd=root)


@pytest.mark.parametrize("name", MENDED)
def test_mended(outcome, name):
    root, done = outcome
    assert MENDED[name][1] in (root / f"p_{name}/__init__.py").read_bytes().decode()
    assert f"p_{name}/" not in done.stdout + done.stderr


@pytest.mark.parametrize("name", WITHHELD)
def test_withheld(outcome, name):
    assert re.search(f"p_{name}/.*fix withheld: .*{WITHHELD[name][1]}", outcome[1].stderr)


def test_everything_can_still_be_imported(outcome):
    modules = [f"p_{name}" for name in MENDED | WITHHELD] + ["p_class_body.a", "p_two_fixes.a"]
    command = [sys.executable, "-c", f"import {', '.join(modules)}"]
    done = subprocess.run(command, cwd=outcome[0], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_safe_fix_adds_no_dependency(tmp_path):
    text = "class _C: ...\nclass _D(_C): ...\n"
    write(tmp_path, {"lib.py": text, "pyproject.toml": "[tool.ogpy]\nconfined = ['lib._C']\n"})
    assert "would make the project need ogpy" in ogpy("lint", "--fix", cwd=tmp_path).stderr
    assert (tmp_path / "lib.py").read_text() == text


def test_a_relative_import_of_vendored_markers_is_used(tmp_path):
    text = BASE.replace("ogpy", "._owners") + "class _D(_C): ...\n"
    ogpy("init", "--vendor", "lib._owners", cwd=write(tmp_path, {"lib/__init__.py": text}))
    assert ogpy("lint", "--fix", cwd=tmp_path).returncode == 0
    expected = text.replace("class _D", "@confined\nclass _D")
    assert (tmp_path / "lib/__init__.py").read_text() == expected
