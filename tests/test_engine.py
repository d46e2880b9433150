"""One answer, whatever comments say and whatever is skipped; and the stages, as they print."""

import ast
import random
import textwrap

import pytest

from ogpy.model.codes import CODES
from tests.pages import read_case, read_cases
from tests.support import ROOT, check, run, write
from tests.test_work import counted

pytestmark = pytest.mark.xdist_group("engine")

CASES = [each for each in read_cases() if each.setting == ("3.11", "")]
#: With no marker in sight, most code goes unread.
UNMARKED = {
    path: text.encode()
    for case in CASES
    if not any("ogpy" in each for each in case.files.values())
    for path, text in case.files.items()
}
NOISE = (
    "except {}:",
    "raise {}",
    "return {}()",
    "yield {}",
    "self._x = {}()",
    "with suppress({}):",
    "__all__ = ['{}']",
    "class {}(Exception): ...",
    "def __getattr__({}): ...",
    "from ogpy import confined as {}",
    "@confined {}",
    "Annotated[{}, This]",
    "global {}",
)


def noisy(text, rng):
    """The same lines, with comments on some, and strings after the last."""
    tree = ast.parse(text)
    names = sorted({node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}) or ["x"]

    def words():
        return rng.choice(NOISE).format(rng.choice(names))

    lines = text.splitlines()
    starts = {node.lineno: node for node in ast.walk(tree) if isinstance(node, ast.stmt)}
    for number, node in starts.items():
        line = lines[number - 1]
        if "#" in line or line.endswith("\\") or '"""' in line:
            continue
        is_whole = isinstance(node, ast.Assign | ast.Return) and node.end_lineno == number
        if is_whole and len(line) - len(line.lstrip()) == node.col_offset:
            line = f"{line[: node.col_offset]}{words()!r}; {line.lstrip()}"
        lines[number - 1] = f"{line}  # {words()}"
    return "\n".join([*lines, '"""', *(words() for _ in range(9)), '"""', ""])


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write(tmp_path_factory.mktemp("plain"), UNMARKED)


def test_comments_and_strings_change_no_finding(tmp_path, plain):
    marked = {path: text.encode() for case in CASES[::6] for path, text in case.files.items()}
    files, rng = {**UNMARKED, **marked}, random.Random(7)
    changed = {p: noisy(t.decode(), rng).encode() for p, t in files.items() if p.endswith(".py")}
    before = check(write(tmp_path / "before", files), "--strict", ".")
    assert len({code for _, _, code in before}) > 10
    assert check(write(tmp_path / "after", {**files, **changed}), "--strict", ".") == before


def test_reading_everything_finds_the_same(plain):
    arguments = "check", "--no-cache", "--output-format", "concise", "."
    said, skipping = counted(plain, *arguments)
    whole, reading = counted(plain, *arguments, READS_ALL="1")
    assert whole == said and "internal-value" in said and "internal-exception" in said
    assert len(skipping["graphs"]) < len(reading["graphs"])


def test_a_rule_finds_the_same_whichever_others_are_on(plain):
    every = check(plain, "--strict", ".")
    for code in ("internal-value", "internal-exception", "state-exposed"):
        alone = check(plain, "--strict", "--select", code, ".")
        assert alone == [row for row in every if row[2] == code] != [], code
    assert {code for _, _, code in every} <= CODES.keys()


def test_a_function_becomes_a_graph_and_a_summary_once(tmp_path):
    source = """
        from ogpy import confined
        @confined
        class _Key: ...
        def _show(x: object) -> None:
            print(x)
        def _twice(x: object) -> None:
            _show(x)
            _show([x])
    """
    caller = "from lib._a import _Key, _twice\ndef _run() -> None:\n    _twice(_Key())\n"
    write(tmp_path, {"lib/_a.py": source, "lib/_b.py": caller, "lib/__init__.py": caller})
    _, counts = counted(tmp_path, "check", "--no-cache", "lib")
    assert sorted(counts["graphs"].values()) == [1] * 4
    assert sorted(counts["summaries"].values()) == [1] * 2


def test_a_graph_and_its_summary_are_printed(tmp_path):
    source = """
        def pick(rows: list[int], log: list[object], label=None) -> object:
            if label is None:
                log.append(rows)
            return rows[0] if rows else label
    """
    done = run("ogpy.cli.inspecting", "lib.pick", cwd=write(tmp_path, {"lib.py": source}))
    printed = """\
        pick:
          v0 = Parameter rows  # list[int]
          v1 = Parameter log  # list[object]
          v2 = Parameter label  # Any
          v3 = Constant None  # None
          v4 = Operation is v2 v3  # bool
          v5 = Touch __bool__ v4
          v6 = Filter (is None) v2  # None
          v7 = Filter (not: is None) v2  # Any
          v8 = Read append v1  # Callable[[object], None]
          v9 = Call v8 v0  # None
          v10 = Filter (outlives) v6 v9  # None
          v11 = Join v10 v7  # Any | None
          v12 = Touch __bool__ v0
          v13 = Filter (is true) v0  # list[int]
          v14 = Constant 0  # int
          v15 = Item v13 v14  # int
          v16 = Join v15 v11  # int | Any | None
          v17 = Return v16
        summary:
          pick(rows): stored in pick(log) (line 3)
          pick(rows): runs __bool__ (line 4)
          pick(rows): runs __len__ (line 4)
          pick(rows): runs __getitem__ (line 4)
          pick(rows)<list 0>: returned (line 4)
          pick(log): mutated (line 3)
          pick(log): runs append (line 3)
          pick(label): returned (line 4)
    """
    assert done.stdout == textwrap.dedent(printed), done.stdout + done.stderr
    missing = run("ogpy.cli.inspecting", "lib.other", cwd=tmp_path)
    assert (missing.returncode, missing.stderr) == (1, "there is no function `lib.other`\n")


def test_the_walk_in_the_manual_is_what_is_printed(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    case = read_case("architecture", page, 0)
    write(tmp_path, case.files)
    assert case.marks
    assert not list(case.faults(check(tmp_path)))
    pay, note = (
        run("ogpy.cli.inspecting", name, cwd=tmp_path).stdout.splitlines()
        for name in ("shop.Cart.pay", "shop._note")
    )
    assert all(line.strip() in page for line in (*pay[1:-1], note[-1]))
