"""Members with their own `[tool.ogpy]` share mypy's builds, and find what they would alone."""

import json

from tests.support import run, write

LEAK = "class _Step:\n    size = 1\ndef step() -> _Step: ...\nclass Sub(_Step): ...\n"
BOX = "import typing as t\nT = t.TypeVar('T')\nclass Box(t.Generic[T]):\n    item: T\n"
BOXED = "import {} as m\nclass _Cell:\n    x = 1\ndef cell() -> m.Box[_Cell]: ...\n"
OWNED = """
import typing as t, ogpy
class Stack(t.Generic[ogpy.Owner]): ...
def _make() -> Stack[ogpy.Package]: ...
"""
USER = "from {}._stack import _make\ndef _use() -> None:\n    _make()\nLATE: object = _make()\n"
#: Runs the command, with each member alone if so asked, and counts mypy's builds.
COMMAND = """
import os, sys
from ogpy.cli import main
from ogpy.plugin import batch, sharing
if os.environ["ALONE"]:
    sharing.attempts = lambda tasks: [id]
inner = batch._build
batch._build = lambda *args: print("a build", file=sys.stderr) or inner(*args)
sys.exit(main())
"""


def member(name, files, settings=""):
    table = f"[project]\nname = '{name}'\n[tool.ogpy]\n{settings}\n"
    return {f"parts/{name}/{p}": text for p, text in {"pyproject.toml": table, **files}.items()}


def checked(root, *flags, alone=""):
    write(root.parent / "command", {"counted.py": COMMAND})
    write(root.parent / "command", {"untyped/__init__.py": BOX})
    env = {"PYTHONPATH": str(root.parent / "command"), "ALONE": alone}
    done = run("counted", "check", "--output-format", "json", *flags, cwd=root, env=env)
    assert done.stdout, done.stderr
    return json.loads(done.stdout), done.stderr.count("a build")


def codes(report):
    return [(row["symbol"], row["code"]) for row in report["findings"]]


def test_one_build_serves_members_with_different_settings(tmp_path):
    settings = [
        "",
        "strict = true",
        "ignore = ['internal-type']",
        "boundary = 'module'\n[tool.mypy]\nstrict = true\nmypy_path = 'src'",
        "public = ['p4._Step']",
        "confined = ['p5.Sub']\nselect = ['internal-type']",
    ]
    root = write(tmp_path / "top", {"pyproject.toml": "[tool.ogpy]\n"})
    for n, each in enumerate(settings):
        write(root, member(f"p{n}", {f"src/p{n}/__init__.py": "import p0\n" + LEAK}, each))
    expected = [
        ("p0.step", "internal-type"),
        ("p1.step", "internal-type"),
        ("p1.Sub", "internal-base"),
        ("p3.step", "internal-type"),
        ("p5.step", "internal-type"),
    ]
    cold, builds = checked(root, "--no-cache")
    assert (codes(cold), builds) == (expected, 1)
    assert checked(root, "--num-workers", "2", "--cache-dir", tmp_path / "other") == (cold, 1)
    assert [checked(root), checked(root)] == [(cold, 1), (cold, 0)]
    write(root, member("p2", {}))
    assert ("p2.step", "internal-type") in codes(checked(root)[0])
    write(root, {"parts/p3/src/p3/__init__.py": ""})
    assert ("p3.step", "internal-type") not in codes(checked(root)[0])


def test_no_member_sees_more_or_less_for_sharing_a_build(tmp_path):
    vendoring = "[tool.mypy]\nmypy_path = '../../.vendor'"
    files = {
        "pyproject.toml": "[tool.ogpy]\n",
        ".vendor/dep.py": BOX,
        **member("a", {"src/a/__init__.py": BOXED.format("dep")}, vendoring),
        **member("b", {"src/b/__init__.py": BOXED.format("dep")}),
        **member(
            "c", {"src/c/__init__.py": "# type: ignore\n" + BOX + LEAK, "src/c/x.py": "def ("}
        ),
        **member("d", {"src/d/__init__.py": BOXED.format("c")}),
        **member("e", {"src/e/__init__.py": "", "src/e/_stack.py": OWNED}, "boundary = 'module'"),
        **member("f", {"src/f/__init__.py": "import ogpy\n" + USER.format("e")}),
        **member("g", {"src/g/__init__.py": "import ogpy\n" + BOXED.format("untyped")}),
    }
    root = write(tmp_path / "top", files)
    together, _ = checked(root, "--no-cache")
    assert together == checked(root, "--no-cache", alone="1")[0]
    assert {("a.cell", "internal-type"), ("g.cell", "internal-type")} <= {*codes(together)}
    assert together["summary"]["unresolved_imports"] == ["dep"]
