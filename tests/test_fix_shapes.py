"""Fixes on awkward code. Each case is a package, and one run mends them all."""

import re
import subprocess
import sys

import libcst
import pytest

from tests.support import ogpy, write

pytestmark = pytest.mark.xdist_group("fix shapes")
PRIVATE = "class _Pool:\n    x = 1\ndef get() -> _Pool: ...\n"
HIDDEN = PRIVATE.replace("_Pool", "Pool")
OFFER = "from lib._impl import get\n"
TYPED = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from lib.{} import {}\n"
USER = TYPED + "class Base: ...\ndef get() -> '{}': ...\n"
IMPORT = "from lib._impl import Pool\n"
SERVE, REFUSE = "def __getattr__(name):\n    if ", "    raise AttributeError(name)\n"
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
    "loaded_anyway": (
        {"__init__": "import lib._impl\n" + USER.format("_impl", "Pool", "Pool"), "_impl": HIDDEN},
        "._impl import Pool as Pool\n",
    ),
    "other_names_served": (
        PRIVATE + "_OLD = {'A': 1}\n" + SERVE + "name in _OLD: return _OLD[name]\n" + REFUSE,
        "class Pool:",
    ),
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
    "loaded_later": (
        {
            "__init__": "import lib.a\nimport lib._x\n",
            "a": USER.format("_x", "X", "X"),
            "_x": "class X:\n    x = 1\n",
        },
        "order in which modules run",
    ),
    "two_fixes": (
        {
            "__init__": "import lib._x, lib._y\n",
            "a": USER.format("_x", "X", "X"),
            "b": USER.format("_y", "Y", "Y"),
            "_x": "from lib.b import Base\nclass X(Base):\n    x = 1\n",
            "_y": "from lib.a import Base\nclass Y(Base):\n    x = 1\n",
        },
        "import cycle",
    ),
    "for_typing": (
        {"__init__": USER.format("_impl", "Pool", "Pool"), "_impl": HIDDEN},
        "does not load",
    ),
    "local": (
        {"__init__": f"def make():\n    {IMPORT}    return Pool()\n", "_impl": HIDDEN},
        "does not load",
    ),
    "listed_as_lazy": (
        {
            "__init__": "__lazy_modules__ = ['lib._b']\nimport lib._b\n"
            + USER.format("_impl", "Pool", "Pool"),
            "_b": IMPORT,
            "_impl": HIDDEN,
        },
        "only lazily",
    ),
    "served": (PRIVATE + SERVE + "name == 'Pool': return int\n" + REFUSE, "on demand"),
    "served_from_a_table": (
        PRIVATE + "_T = {}\n_T['Pool'] = 1\n" + SERVE + "name in _T: return 1\n" + REFUSE,
        "on demand",
    ),
    "served_by_a_helper": (
        "def deprecate(names): ...\ndeprecate({'Pool': 'lib._Pool'})\n" + PRIVATE,
        "on demand",
    ),
    "served_by_a_rule": (
        PRIVATE + SERVE + "name[0] != '_': return globals()['_' + name]\n" + REFUSE,
        "on demand",
    ),
    "served_beyond_a_star": (
        {
            "__init__": "from lib.a import *\n",
            "a": PRIVATE,
            "b": "from lib import *\n" + SERVE + "name != 'Pool': raise AttributeError\n",
        },
        "on demand",
    ),
    "hidden_by_a_star": (
        {"__init__": "", "a": PRIVATE, "_b": "Pool = 1\nfrom lib.a import *\n"},
        "taken in",
    ),
    "deprecated": (
        "from typing_extensions import deprecated\n@deprecated('')\n" + PRIVATE,
        "is deprecated",
    ),
    "deleted": ({"__init__": OFFER, "_impl": "import os\n" + HIDDEN + "del os, Pool\n"}, "deleted"),
    "stub": ({"__init__.pyi": PRIVATE}, "only a stub"),
    "class_in_a_stub": (
        {"__init__": USER.format("_impl", "Pool", "Pool"), "_impl.pyi": HIDDEN},
        "only a stub",
    ),
    "alias": (OWNED + "A = B[World]\nclass S(A, Generic[Owner]): ...\n", "not written as a class"),
    "any": (OWNED + "A: Any = int\nclass S(A, B, Generic[Owner]): ...\n", "which base"),
}


def files_of(name, modules):
    modules = {"__init__": modules} if isinstance(modules, str) else modules
    return {
        f"p_{name}/{module}" + ".py" * ("." not in module): re.sub(
            r"\blib\b", f"p_{name}", text
        ).encode()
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
    assert "would make the module need ogpy" in ogpy("lint", "--fix", cwd=tmp_path).stderr
    assert (tmp_path / "lib.py").read_text() == text


def test_a_relative_import_of_vendored_markers_is_used(tmp_path):
    text = BASE.replace("ogpy", "._owners") + "class _D(_C): ...\n"
    ogpy("init", "--vendor", "lib._owners", cwd=write(tmp_path, {"lib/__init__.py": text}))
    assert ogpy("lint", "--fix", cwd=tmp_path).returncode == 0
    expected = text.replace("class _D", "@confined\nclass _D")
    assert (tmp_path / "lib/__init__.py").read_text() == expected


def test_a_read_only_file_is_left(tmp_path):
    files = {"a/__init__.py": OFFER.replace("lib", "a"), "a/_impl.py": PRIVATE}
    files["b.py"] = "x = 1  # ogpy: ignore[leak-self]\n"
    write(tmp_path, {**files, "pyproject.toml": ""})
    for name in ("a/_impl.py", "b.py", "pyproject.toml"):
        (tmp_path / name).chmod(0o444)
    assert ogpy("check", "--fix", "--unsafe-fixes", cwd=tmp_path).stderr.count("read-only") == 2
    assert {name: (tmp_path / name).read_text() for name in files} == files
    assert "pyproject.toml: is read-only" in ogpy("init", cwd=tmp_path).stderr


@pytest.mark.skipif(not hasattr(libcst, "LazyImport"), reason="this libcst lacks lazy imports")
def test_a_lazy_import_stays_lazy(tmp_path):
    use = "def get() -> {}: return t'{{get}}'\n"
    cases = {
        "keyword": "lazy from lib._impl import _Pool\n" + use.format("_Pool"),
        "there": "lazy " + IMPORT.replace("Pool", "Tank") + use.format("Tank"),
        "listed": "__lazy_modules__ = {'lib._impl'}\nfrom lib._impl import _Pool\n"
        + use.format("_Pool"),
        "beyond": "lazy import lib._impl\n" + use.format("lib._impl._Pool"),
    }
    for name, text in cases.items():
        classes = "class _Pool:\n    x = 1\nclass Tank:\n    x = 1\n"
        write(tmp_path, files_of(name, {"__init__": "", "api": text, "_impl": classes}))
    done = ogpy("check", "--python-version=3.15", "--fix", "--unsafe-fixes", cwd=tmp_path)
    after = {name: (tmp_path / f"p_{name}/api.py").read_text() for name in cases}
    assert "\nlazy from p_keyword._impl import Pool as Pool\n" in after["keyword"]
    assert after["there"].startswith("lazy from p_there._impl import Tank as Tank\n")
    assert "\nfrom p_listed._impl import Pool as Pool\n" in after["listed"]
    assert re.search("p_beyond/api.py:2: fix withheld: .* only lazily", done.stderr)
    if sys.version_info >= (3, 15):
        use = f"import sys, {', '.join(f'p_{name}.api' for name in cases)}; print(*sys.modules)"
        loaded = subprocess.check_output([sys.executable, "-c", use], cwd=tmp_path, text=True)
        assert "p_listed.api" in loaded
        assert not re.search(r"\bp_\w+\._impl", loaded)
