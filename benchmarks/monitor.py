"""What the run-time monitor costs: `python benchmarks/monitor.py [ROW ...]`.

Each row runs in a fresh process, alternately without the monitor and with it. The figure is the
processor time of the whole process, so it includes the monitor's start and its checks of the heap.

- `small`: 600 small tests in a process that has imported libcst, mypy and rich. Nothing is marked
  in `unmarked`. In the others each test makes 20 confined objects: in `confined` they end with it,
  in `fixture` a fixture holds them, and in `cycles` they stay behind as garbage. In `client` the
  tests go through a module of the project that is outside the scope.
- `suites`: published test suites, with the classes that `ogpy infer --config` finds confined.
  Every test must end as it does without the monitor.
- `programs`: a script under `ogpy run`, with some of a library's classes confined.
"""

import argparse
import json
import os
import platform
import statistics
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import suites


@dataclass(frozen=True)
class Workload:
    confined: list[str]
    script: str


#: All three libraries are installed with ogpy.
WORKLOADS = {
    "markdown-it-py": Workload(
        ["markdown_it.rules_inline.state_inline.Delimiter", "markdown_it.ruler.Rule"],
        """
from markdown_it import MarkdownIt

section = '''
## Section {0}

Some *emphasis*, some **strong text**, `code` and a [link](/page/{0} "title").
A second line of the same paragraph, with an entity &amp; an escape \\\\*.

- one item
- another, with
  1. a nested list
  2. and _more_ text

> A quotation.

| a | b |
|---|---|
| 1 | {0} |
'''
text = "".join(section.format(n) for n in range(50))
parser = MarkdownIt().enable("table")
print(sum(len(parser.render(text)) for _ in range(60)))
""",
    ),
    "pygments": Workload(
        ["pygments.lexer._inherit", "pygments.lexer._PseudoMatch"],
        """
import argparse, inspect
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

text = inspect.getsource(argparse)
print(sum(len(highlight(text, PythonLexer(), HtmlFormatter())) for _ in range(15)))
""",
    ),
    "rich": Workload(
        ["rich.table._Cell", "rich.console.ConsoleThreadLocals"],
        """
import io
from rich.console import Console
from rich.table import Table

console = Console(file=io.StringIO(), width=100, force_terminal=True)
for _ in range(20):
    table = Table("number", "name", "description")
    for n in range(200):
        table.add_row(str(n), f"[bold]row {n}[/]", "words that have to be wrapped " * 3)
    console.print(table)
print(len(console.file.getvalue()))
""",
    ),
}


TABLE = """
{marker}
class _Bucket:
    def __init__(self, table):
        self.table, self.items = {parent}, {{}}

class Table:
    def __init__(self):
        self._buckets = [_Bucket(self) for _ in range(20)]
    def _bucket(self, key):
        return self._buckets[key % 20]
    def put(self, key, value):
        self._bucket(key).items[key] = value
    def get(self, key):
        return self._bucket(key).items[key]
"""
CLIENT = """
import table

class Table:
    def __init__(self):
        self.inner = table.Table()
    def put(self, key, value):
        self.inner.put(key, value)
    def get(self, key):
        return self.inner.get(key)
"""
TESTS = """
import libcst, mypy.build, pytest, rich.console, rich.markdown, rich.table
from {home} import Table

@pytest.fixture
def table():
    return Table()
"""
TEST = """
def test_{n}({fixture}):
    {start}
    for key in range(10):
        table.put(key, {n})
    assert table.get(3) == {n}
"""


def small(row, folder):
    marker = "" if row == "unmarked" else "from ogpy import confined\n@confined"
    parent = "table" if row == "cycles" else "None"
    fixture, start = ("table", "") if row == "fixture" else ("", "table = Table()")
    tests = "".join(TEST.format(n=n, fixture=fixture, start=start) for n in range(600))
    home = "client" if row == "client" else "table"
    Path(folder, "client.py").write_text(CLIENT)
    Path(folder, "table").mkdir()
    Path(folder, "table/__init__.py").write_text(TABLE.format(marker=marker, parent=parent))
    Path(folder, "test_table.py").write_text(TESTS.format(home=home) + tests)
    Path(folder, "pyproject.toml").touch()
    return warmed(Path(folder))


def suite(row, folder):
    root = suites.unpack(row, folder)
    done = suites.python(root, "-m", "ogpy", "infer", "--config", suites.SUITES[row][1])
    if done.returncode:
        raise SystemExit(f"{row}: `ogpy infer` failed:\n{done.stderr}")
    return warmed(root)


def warmed(root):
    """Fill the cache of bytecode."""
    suites.python(root, "-m", "pytest", "--collect-only", "--ogpy-monitor")
    return partial(tested, root)


def program(row, folder):
    settings = f"[tool.ogpy]\nconfined = {json.dumps(WORKLOADS[row].confined)}\n"
    Path(folder, "pyproject.toml").write_text(settings, encoding="utf-8")
    Path(folder, "work.py").write_text(WORKLOADS[row].script, encoding="utf-8")

    def run(is_watched):
        seconds, done = timed(Path(folder), *["-m", "ogpy", "run"] * is_watched, "work.py")
        if done.returncode:
            raise SystemExit(f"{row} gave status {done.returncode}:\n{done.stderr}")
        return seconds, {done.stdout}

    return run


def timed(root, *arguments):
    before = os.times()
    done = suites.python(root, *arguments)
    return sum(os.times()[2:4]) - sum(before[2:4]), done


def tested(root, is_watched):
    """The seconds, and how the session and each test ended."""
    seconds, done = timed(root, "-m", "pytest", "--verbosity=1", *["--ogpy-monitor"] * is_watched)
    if done.returncode not in (0, 1):
        raise SystemExit(f"pytest gave status {done.returncode}:\n{done.stdout}{done.stderr}")
    return seconds, {*suites.outcomes(done.stdout), f"status {done.returncode}"}


GROUPS = {
    "small": dict.fromkeys(("unmarked", "confined", "fixture", "cycles", "client"), small),
    "suites": dict.fromkeys(suites.SUITES, suite),
    "programs": dict.fromkeys(WORKLOADS, program),
}
ROWS = {row: prepare for group in GROUPS.values() for row, prepare in group.items()}


def measure(row, rounds):
    """The seconds without and with the monitor, in each round."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        run = ROWS[row](row, folder)
        if ROWS[row] is program:  # Fill the cache of bytecode.
            run(True)
        for _ in range(rounds):
            (plain, expected), (watched, outcome) = run(False), run(True)
            if outcome != expected:
                raise SystemExit(f"{row}: the monitor changed {sorted(outcome ^ expected)[:10]}")
            found.append((plain, watched))
    return found


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    known = ", ".join([*GROUPS, *ROWS])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"default: all. Any of {known}")
    parser.add_argument("--rounds", type=int, help="default: 2 for a published suite, or else 3")
    args = parser.parse_args()
    if args.rounds is not None and args.rounds < 1:
        parser.error("--rounds must be at least 1")
    rows = [row for each in args.rows or GROUPS for row in GROUPS.get(each, [each])]
    if unknown := [each for each in rows if each not in ROWS]:
        parser.error(f"no row is called {unknown[0]}; there are {known}")
    print(f"Python {platform.python_version()}, {platform.machine()}, medians")
    for row in rows:
        rounds = measure(row, args.rounds or (2 if ROWS[row] is suite else 3))
        plain, watched = map(statistics.median, zip(*rounds, strict=True))
        ratios = [b / a for a, b in rounds]
        print(
            f"{row:<16}{plain:6.2f} s -> {watched:5.2f} s  {statistics.median(ratios):.2f} times"
            f" ({min(ratios):.2f} to {max(ratios):.2f})",
            flush=True,
        )


if __name__ == "__main__":
    main()
