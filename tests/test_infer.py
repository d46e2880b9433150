"""`ogpy infer`."""

import json
import random
import subprocess
import sys

import pytest

from ogpy.infer.horn import Clause, chain, solve
from ogpy.model.findings import Note
from tests.support import check, ogpy, write

pytestmark = pytest.mark.xdist_group("infer")
LIBRARY = {
    "pyproject.toml": "# Mine.\n[tool.ogpy]\n",
    "lib/__init__.py": '''
        """Doc."""
        from lib import _parts
        from lib.sub import _Far

        _kept: list[object] = []

        class Helper: ...

        class Table:
            def __init__(self) -> None:
                self._buckets: dict[str, list[_parts.Bucket]] = {"a": [_parts.Bucket()]}
                self._names: list[str] = []
                self._shown: list[str] = []
                self._helper = Helper()
            def size(self) -> int:
                return len(self._buckets) + len(self._names) + len(repr(_Far()))
            def shown(self) -> list[str]:
                return self._shown
            def enrol(self) -> None:
                _kept.append(self)
            def base(self) -> _parts.Base:
                return _parts.make()
    ''',
    "lib/_parts.py": """
        class Bucket: ...
        class Base: ...
        class Child(Base): ...
        class Local: ...
        def make() -> Base:
            print(Local())
            return Child()
    """,
    "lib/sub/__init__.py": "class _Far: ...\n",
}
DECLARED = ["--ignore", "internal-type,internal-value,internal-exception"]


def inferred(root, *arguments):
    done = ogpy("infer", "--output-format", "json", *arguments, cwd=root)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write(tmp_path_factory.mktemp("infer"), LIBRARY)


def test_each_class_method_and_container(root):
    found = inferred(root)
    assert found == inferred(root)
    rows = {row["name"]: row for row in found["classes"]}
    assert {name: (row["status"], row["scope"]) for name, row in rows.items()} == {
        "lib.Helper": ("public", None),
        "lib.Table": ("public", None),
        "lib._parts.Base": ("escapes", None),
        "lib._parts.Bucket": ("confined", "lib"),
        "lib._parts.Child": ("escapes", None),
        "lib._parts.Local": ("confined", "lib._parts"),
        "lib.sub._Far": ("escapes", None),
    }
    steps = [(each["path"], each["line"]) for each in rows["lib._parts.Child"]["why"]]
    assert steps == [("lib/_parts.py", 7), ("lib/__init__.py", 21)]
    assert found["anonymous_methods"] == [
        f"lib.Table.{m}" for m in ("__init__", "base", "shown", "size")
    ]
    assert found["could_be_this"] == ["lib.Table._buckets", "lib.Table._names"]
    assert found["could_be_private"] == ["lib.Helper"]


def test_why(root):
    said = ogpy("infer", "--why", "Child", cwd=root).stdout
    assert "7 | return Child()" in said
    assert "21 | def base(self) -> _parts.Base:" in said
    done = ogpy("infer", "--why", "lib._parts.Chlid", cwd=root)
    assert done.returncode == 2
    assert "did you mean `lib._parts.Child`?" in done.stderr


def test_apply_diff_and_config(tmp_path):
    parts = write(tmp_path, LIBRARY) / "lib/_parts.py"
    before = parts.read_text()
    assert "+@confined\n class Bucket" in ogpy("infer", "--diff", cwd=tmp_path).stdout
    assert ogpy("infer", "--config", cwd=tmp_path).returncode == 0
    assert parts.read_text() == before
    listed = 'confined = [\n    "lib._parts.Bucket",\n    "lib._parts.Local",\n]\n'
    assert (tmp_path / "pyproject.toml").read_text() == LIBRARY["pyproject.toml"] + listed
    assert check(tmp_path, *DECLARED) == []
    write(tmp_path, LIBRARY)
    assert "Confined 2 more" in ogpy("infer", "--apply", cwd=tmp_path).stderr
    assert "Confined 0 more" in ogpy("infer", "--apply", cwd=tmp_path).stderr
    assert parts.read_text().count("@confined\n") == 2
    subprocess.run([sys.executable, "-c", "import lib"], cwd=tmp_path, check=True)


def test_a_file_that_does_not_parse_stops_it(tmp_path):
    done = ogpy("infer", cwd=write(tmp_path, {"a.py": "class _A: ...", "b.py": "def f(:"}))
    assert (done.returncode, done.stdout) == (2, "")
    assert "b.py:1" in done.stderr


def test_the_solver_gives_the_shortest_chain_and_takes_long_ones():
    def clause(subject, premise):
        return Clause(str(subject), premise and str(premise), "", (Note("", subject, ""),))

    ring = [clause(n + 1, n) for n in range(1, 100_000)] + [clause(1, 100_000)]
    assert solve(ring) == {}
    solution = solve([*ring, clause(1, None), clause(99_999, 2)])
    assert len(solution) == 100_000
    assert [note.line for note in chain("100000", solution)] == [100_000, 99_999, 2, 1]


MOVES = [
    "print({a}())",
    "_seen.append({a}())",
    "held: list[{a}] = [{a}()]; print(sorted(held, key=id))",
    "wide: {base} = {a}()",
    "_look({a}())",
    "_keep({a}())",
    "{a}().reveal()",
    "Box({a}()).get()",
    "Leaky({a}())",
    "raise KeyError({a}())",
    "_lend({b}(), {a}())",
    "print(Root() == {a}())",
]
SUPPORT = """
from typing import Generic, TypeVar
T = TypeVar("T")
_seen: list[object] = []
def _look(x: object) -> None: print(x)
def _keep(x: object) -> None: _seen.append(x)
class Root:
    def reveal(self) -> object: return self
    def __eq__(self, other: object) -> bool: return other is self
class Box(Generic[T]):
    def __init__(self, x: T) -> None: self._x = x
    def get(self) -> T: return self._x
class Leaky(Generic[T]):
    def __init__(self, x: T) -> None: _seen.append(x)
"""


def generate(seed, package):
    """A package with a few internal classes in a random hierarchy, moved in random ways."""
    rng = random.Random(seed)
    bases, lines = {}, [SUPPORT]
    for n in range(5):
        bases[f"_C{n}"] = rng.choice(["Root", "Root", *bases])
        lines.append(
            f"class _C{n}({bases[f'_C{n}']}):\n    def look(self, x: object) -> None: print(x)"
        )
    for n in range(5):
        a, b = rng.sample(list(bases), 2)
        move = rng.choice(MOVES).format(a=a, b=b, base=bases[a])
        lines.append(
            f"def _f{n}(other: {b}) -> None:\n    " + move.replace(f"_lend({b}(), ", "other.look(")
        )
    if rng.random() < 0.3:
        lines.append(f"def get() -> list[{rng.choice(list(bases))}]: return []")
    used = f"from {package}.core import _C4\n" if rng.random() < 0.3 else ""
    return {f"{package}/__init__.py": used, f"{package}/core/__init__.py": "\n".join(lines)}


def test_inference_is_sound_and_maximal(tmp_path):
    seeds = range(40)
    rows = inferred(
        write(tmp_path / "all", {p: t for s in seeds for p, t in generate(s, f"p{s}").items()})
    )["classes"]
    confined = [row["name"] for row in rows if row["status"] == "confined"]
    refused = [row["name"] for row in rows if row["status"] == "escapes"]
    assert min(len(confined), len(refused)) > 40
    # One copy of a program has what was inferred, and another for each refused class has that too.
    files, patterns, leaking = {}, list(confined), set()
    for seed in seeds:
        files |= generate(seed, f"p{seed}")
    for name in refused:
        package = name.partition(".")[0]
        copy = f"{package}{name.rpartition('.')[2]}"
        files |= generate(int(package[1:]), copy)
        patterns += [
            copy + c[len(package) :] for c in [*confined, name] if c.startswith(package + ".")
        ]
        leaking.add(copy)
    root = write(
        tmp_path / "copies", {**files, "pyproject.toml": f"[tool.ogpy]\nconfined = {patterns}"}
    )
    assert {path.partition("/")[0] for path, _, _ in check(root, *DECLARED)} == leaking


def test_an_installed_package_gives_what_its_source_gives(tmp_path):
    source = write(tmp_path / "source", LIBRARY)
    site = write(tmp_path / "site-packages", LIBRARY)
    (tmp_path / "here").mkdir()
    arguments = ("infer", "--output-format", "json", "-p", "lib")
    done = ogpy(*arguments, cwd=tmp_path / "here", env={"PYTHONPATH": str(site)})
    assert not done.stderr
    assert json.loads(done.stdout.replace(f"{site.as_posix()}/", "")) == inferred(source)


def test_ways_out_behind_a_stub_and_behind_an_internal_class(tmp_path):
    files = {
        "lib/__init__.py": "from lib._v import Vec\n__all__ = ['Vec']\n",
        "lib/__init__.pyi": "class Vec: ...\n",
        "lib/_v.py": "class Vec: ...\nclass Kept: ...\n",
        "lib/api.py": """
            class _Step: ...
            class _State:
                def upon(self) -> _Step:
                    return _Step()
            def state() -> _State:
                return _State()
        """,
    }
    rows = inferred(write(tmp_path, files))["classes"]
    assert [each["name"] for each in rows if each["status"] == "confined"] == ["lib._v.Kept"]
