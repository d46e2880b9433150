"""No work is done twice, and an edit redoes only what rests on it."""

import json
from collections import defaultdict

import pytest

from tests.pages import read_cases
from tests.support import ROOT, run, write

HOSTS = {
    "check": ["check", "--output-format", "concise"],
    "mypy": ["mypy", "--local-partial-types"],
}
#: One import cycle, all of which mypy checks again after any edit.
CYCLE = {
    "lib/__init__.py": "from lib import keeper, plain, user\n",
    "lib/_kinds.py": "import lib\nclass Node:\n    x = 1\nclass Other:\n    x = 1\nKind = Node\n",
    "lib/_make.py": "import lib\nfrom lib._kinds import Kind\ndef make() -> Kind: ...\n",
    "lib/plain.py": "import lib\nfrom lib._make import make\nDEFAULT = make()\n",
    "lib/keeper.py": "import lib\nfrom far import show\ndef size() -> int:\n    return 1\n",
    "lib/user.py": """
        import ogpy, far, lib
        @ogpy.confined
        class _Key: ...
        def run() -> None:
            far.show(_Key())
    """,
    "far.py": "kept: list[object] = []\ndef show(x: object) -> None:\n    print(x)\n",
}


def counted(root, *arguments, **env):
    done = run("tests.counting", *arguments, cwd=root, env={"PYTHONPATH": str(ROOT), **env})
    assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stderr
    return done.stdout, defaultdict(dict, json.loads((root / "counts.json").read_text()))


def most(counts):
    return max(counts.values(), default=0)


@pytest.mark.parametrize("host", HOSTS)
def test_an_edit_redoes_only_what_rests_on_it(tmp_path, host):
    def after(edit):
        return counted(write(tmp_path, edit), *HOSTS[host], "lib", "far.py")

    said, counts = after(CYCLE)
    assert "`Node`" in said
    assert counts["parses"].keys() <= {"ogpy"}  # mypy has parsed the others, with their bodies.
    assert len(counts["checks"]) == len(CYCLE)
    for work in ("files", "bodies", "classes", "members", "checks"):
        assert most(counts[work]) == 1, work

    again, counts = after({"lib/keeper.py": CYCLE["lib/keeper.py"] + "def more() -> None: ...\n"})
    assert sorted(again.splitlines()) == sorted(said.splitlines())
    assert {"lib.keeper"} <= counts["checks"].keys() <= {"lib.keeper", "lib"}

    # `plain` and `_make` have not changed, and what they mean has.
    said, counts = after({"lib/_kinds.py": CYCLE["lib/_kinds.py"].replace("= Node", "= Other")})
    assert ("`Node`" in said, "`Other`" in said) == (False, True)

    said, counts = after({"far.py": CYCLE["far.py"].replace("print", "kept.append")})
    assert "leak-widening" in said
    assert "lib.plain" not in counts["checks"]


SHARED = """\
from typing import Any, Generic, NamedTuple, TypeVar
from lib._kinds import Node, Other
T = TypeVar("T", bound=Node)
Alias = list[Node]
def _make() -> Node: ...
class _Root:
    def get(self) -> Node: ...
class Base(_Root): ...
class Outer:
    class Inner:
        item: Node
class Pair(NamedTuple):
    item: Node
PAIR: Pair
MADE = _make()
Second = Alias
"""
#: A use of `SHARED` that shows `Node`, and the text whose edit makes that `Other`.
USES = {
    "bound": ("def get(x: s.T) -> None: ...", "bound=Node"),
    "alias": ("def get() -> s.Second: ...", "list[Node]"),
    "inferred": ("def get() -> object:\n    return s.MADE", "_make() -> Node"),
    "inherited": ("def get() -> object:\n    return s.Base().get()", "get(self) -> Node"),
    "nested": ("def get() -> object:\n    return s.Outer.Inner().item", "        item: Node"),
    "record": (
        "def get() -> object:\n    return s.PAIR[0]",
        "Tuple):\n    item: Node",
    ),
}


@pytest.mark.parametrize("host", HOSTS)
def test_findings_rest_on_single_declarations(tmp_path, host):
    def after(text):
        write(tmp_path, {"lib/_shared.py": text})
        said, counts = counted(tmp_path, *HOSTS[host], "lib")
        checked = {each.removeprefix("lib.") for each in counts["checks"]} & {*USES, "late"}
        return [e.split(".py")[0][4:] for e in said.splitlines() if "`Other` is" in e], checked

    uses = {name: use for name, (use, _) in USES.items()}
    uses["late"] = "def get() -> object:\n    return s.later()"
    files = {f"lib/{name}.py": f"import lib._shared as s\n{use}\n" for name, use in uses.items()}
    write(tmp_path, {**files, "lib/__init__.py": "", "lib/_kinds.py": CYCLE["lib/_kinds.py"]})
    assert after(SHARED) == ([], set(uses))
    text = SHARED + "def unrelated() -> int: ...\n"
    assert after(text) == ([], set())
    changed = []
    edits = {name: (old, old.replace("Node", "Other")) for name, (_, old) in USES.items()}
    edits["late"] = "MADE =", "def later() -> Other: ...\nMADE ="
    for name, edit in edits.items():
        said, checked = after(text := text.replace(*edit))
        changed.append(name)
        assert (sorted(said), checked) == (sorted(changed), {name})


def test_a_large_file_outside_the_run_is_read_and_let_go(tmp_path):
    filler = "".join(f"class Made{n}:\n    x = {n}\n" for n in range(8000))
    files = {"lib/__init__.py": "", "lib/_kinds.py": CYCLE["lib/_kinds.py"]}
    api = "from lib import _kinds\ndef a() -> _kinds.Node: ...\ndef b() -> _kinds.Other: ...\n"
    large = f"from lib._kinds import Node as Node\n{filler}"
    write(tmp_path, {**files, "lib/api.py": api, "lib/large.py": large})
    said, counts = counted(tmp_path, *HOSTS["check"], "lib/api.py")
    assert ("`Node`" in said, "`Other`" in said) == (False, True)
    assert counts["parses"]["lib.large"] == 1 and "lib.large" not in counts["kept"]


def test_mypys_analysed_trees_give_the_code_that_was_written(tmp_path):
    """With little room, bodies are also let go, and then parsed by themselves when needed."""
    cases = [each for each in read_cases() if each.setting == ("3.11", "")][::3]
    write(tmp_path, {path: text.encode() for case in cases for path, text in case.files.items()})
    _, counts = counted(tmp_path, "mypy", "--explicit-package-bases", ".", KEPT="20000")
    assert len(counts["files"]) > 50 and counts["again"]
    assert counts["differing"] == []
    for work in ("files", "bodies", "again", "classes", "members", "checks"):
        assert most(counts[work]) == 1, work
