"""Times ogpy beside plain mypy: `python benchmarks/speed.py [PROJECT[:STATE] ...]`.

The states are cold, warm, edit (after a function is appended to one file) and infer. The commands
of a row take turns, and each figure is the median of their rounds. Ratios are of processor time,
round by round. basedpyright is timed if it is installed. The last thing printed is a table of the
rows that have a target, and `--targets` runs only those.
"""

import argparse
import compileall
import importlib.util
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from releases import download


class Project(NamedTuple):
    #: A release, or the number of modules to generate.
    source: str | int
    target: str
    states: tuple[str, ...]
    edited: str = ""


EVERY_STATE = ("cold", "warm", "edit", "infer")
PROJECTS = {
    "rich": Project("rich==15.0.0", "rich", EVERY_STATE, "rich/table.py"),
    "sqlalchemy": Project(
        "sqlalchemy==2.1.10", "sqlalchemy", EVERY_STATE, "sqlalchemy/orm/session.py"
    ),
    "dense": Project(100, "dense", ("cold", "warm", "edit"), "dense/m10.py"),
    "dense-x10": Project(1000, "dense", ("cold", "warm")),
    "huge": Project("ansys-fluent-core==0.20.0", "ansys/fluent/core/workflow.py", ("cold",)),
}
#: Title, project and state, command, and at most how many times plain mypy's time it is to take.
TARGETS = [
    ("Plugin, cold", "sqlalchemy:cold", "plugin", 1.35),
    ("Plugin, after the edit", "sqlalchemy:edit", "plugin", 1.25),
    ("Plugin, warm", "sqlalchemy:warm", "plugin", 1.29),
    ("`ogpy check`, cold", "sqlalchemy:cold", "check", 1.00),
    ("`ogpy check`, after the edit", "sqlalchemy:edit", "check", 0.90),
    ("`ogpy check`, warm", "sqlalchemy:warm", "check", 0.49),
    ("`ogpy infer`", "sqlalchemy:infer", "infer", 3.5),
    ("Plugin, on the dense project", "dense:cold", "plugin", 2.2),
    ("`ogpy check` on one file of a huge package", "huge:cold", "check", 1.3),
]
#: The plugin, on ten times the modules, is to take at most eleven times as long.
SMALL, LARGE, GROWTH = "dense:cold", "dense-x10:cold", 11
MEMORY = 1.3
MODULE = """\
from collections.abc import Iterator
from typing import Annotated, Generic
from ogpy import Borrowed, Owner, Package, This, anonymous, confined
from dense import m{parent} as parent

class Stack(Generic[Owner]):
    def __init__(self) -> None:
        self._items: list[int] = []
    def push(self, item: int) -> None:
        self._items.append(item)

def describe(value: Annotated[object, Borrowed]) -> str:
    return f"<{{value}}>"
"""
CLASSES = """
class Cell{n}:
    weight = 0
    @anonymous
    def heavier(self, than: int) -> bool:
        return self.weight > than

@confined
class _Bucket{n}(Cell{n}):
    def __init__(self, key: str) -> None:
        self.key = key

class Table{n}:
    def __init__(self, names: list[str]) -> None:
        self._names: Annotated[list[str], This] = list(names)
        self._buckets: dict[str, _Bucket{n}] = {{}}
        self._stack = Stack[Package]()
    def add(self, key: str) -> str:
        bucket = self._buckets.setdefault(key, _Bucket{n}(key))
        self._names.append(key)
        self._stack.push(len(self._names))
        return parent.describe(bucket)
    def heavy(self, limit: int) -> Iterator[str]:
        for bucket in sorted(self._buckets.values(), key=lambda each: each.weight):
            if bucket.heavier(limit) and bucket.key in self._names:
                yield bucket.key
    def names(self) -> list[str]:
        return self._names[:]
"""


def dense(folder, modules):
    """A project in which every class uses markers."""
    (folder / "dense").mkdir(parents=True)
    (folder / "dense/__init__.py").write_text("")
    for m in range(modules):
        classes = "".join(CLASSES.format(n=n) for n in range(5))
        (folder / f"dense/m{m}.py").write_text(MODULE.format(parent=m // 2) + classes)
    return folder


class Cost(NamedTuple):
    processor: float
    wall: float
    megabytes: float


def measure(command, folder):
    start = time.perf_counter()
    is_pyright = "--verifytypes" in command
    environment = {**os.environ, "PYTHONPATH": str(folder)} if is_pyright else None
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1):
        sys.exit(f"{command} ended with {child.returncode}")
    seconds = usage.ru_utime + usage.ru_stime
    return Cost(seconds, time.perf_counter() - start, usage.ru_maxrss / 1024)


class Bench:
    """One project, with a cache for each command."""

    def __init__(self, project, scratch):
        self.project, self.scratch = project, scratch
        self.warmed = set()
        if isinstance(project.source, int):
            self.folder = dense(scratch / "src", project.source)
        elif project.edited:
            self.folder = shutil.copytree(download(project.source), scratch / "src")
        else:
            self.folder = download(project.source)
        (scratch / "plain.ini").write_text("[mypy]\n")
        (scratch / "plugin.ini").write_text("[mypy]\nplugins = ogpy.plugin\n")

    def commands(self, state, only):
        target = self.project.target
        mypy = ["mypy", "--explicit-package-bases", target, "--config-file"]
        tools = {
            "mypy": [*mypy, self.scratch / "plain.ini"],
            "plugin": [*mypy, self.scratch / "plugin.ini"],
            "check": ["ogpy", "check", target],
        }
        is_library = "infer" in self.project.states
        if state == "infer":
            tools = {"mypy": tools["mypy"], "infer": ["ogpy", "infer", target]}
        elif state == "warm" and is_library:
            tools["lint"] = ["ogpy", "lint", *sorted((self.folder / target).glob("*.py"))[:10]]
        found = {
            name: [sys.executable, "-m", *map(str, [*words, "--cache-dir", self.scratch / name])]
            for name, words in tools.items()
        }
        if state == "cold" and is_library and (pyright := shutil.which("basedpyright")):
            found["verifytypes"] = [pyright, "--verifytypes", target, "--ignoreexternal"]
        return {n: each for n, each in found.items() if n in ("mypy", *(only or found))}

    def row(self, state, rounds, only):
        commands = self.commands(state, only)
        costs = {name: [] for name in commands}
        for name in commands.keys() - self.warmed if state in ("warm", "edit") else ():
            measure(commands[name], self.folder)
        for n in range(rounds):
            if state == "edit":
                with open(self.folder / self.project.edited, "a") as file:
                    file.write(f"\n\ndef added_{n}(size: int) -> int:\n    return size + 1\n")
            for name, command in commands.items():
                if state in ("cold", "infer"):
                    shutil.rmtree(self.scratch / name, ignore_errors=True)
                costs[name].append(measure(command, self.folder))
        self.warmed.update(commands)
        return costs


def ratios(own, others):
    """Of processor time and of peak memory."""
    pairs = list(zip(own, others, strict=True))
    slower = statistics.median(a.processor / b.processor for a, b in pairs)
    return slower, statistics.median(a.megabytes / b.megabytes for a, b in pairs)


def show_targets(results):
    def line(title, figures, most, memory):
        cells = [
            f"{figure:.2f}" + (", over" if round(figure, 2) > limit else "") + f" | {limit:.2f}"
            for figure, limit in zip(figures, (most, memory), strict=True)
        ]
        print(f"| {title} | {' | '.join(cells)} |")

    print("\n| Times plain mypy | Processor time | At most | Peak memory | At most |")
    print("|---|---|---|---|---|")
    for title, row, tool, most in TARGETS:
        if tool in results.get(row, ()):
            line(title, ratios(results[row][tool], results[row]["mypy"]), most, MEMORY)
    small, large = (results.get(row, {}).get("plugin") for row in (SMALL, LARGE))
    if small and large:
        line("Ten times the modules, against the dense row", ratios(large, small), GROWTH, GROWTH)


def show(title, costs):
    for name, own in costs.items():
        processor, wall, megabytes = map(statistics.median, zip(*own, strict=True))
        slower, larger = ratios(own, costs["mypy"])
        times = f"{processor:7.2f} s {slower:5.2f}x {wall:7.2f} s wall"
        print(f"{title:18}{name:12}{times} {megabytes:6.0f} MB {larger:5.2f}x", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(PROJECTS), help=", ".join(PROJECTS))
    parser.add_argument("--rounds", type=int, default=3, help="three times as many when warm")
    tools = ("plugin", "check", "lint", "infer", "verifytypes")
    parser.add_argument("--only", action="append", choices=tools, help="beside plain mypy")
    parser.add_argument("--targets", action="store_true", help="only what has a target")
    args = parser.parse_args()
    wanted, results, aimed = {}, {}, {}
    if args.targets:
        for _, row, tool, _ in [*TARGETS, ("", LARGE, "plugin", GROWTH)]:
            aimed.setdefault(row, []).append(tool)
        args.rows = [row for row in aimed if {row, row.partition(":")[0]} & set(args.rows)]
    # As pip does when it installs, and as PYTHONDONTWRITEBYTECODE would prevent in a checkout.
    compileall.compile_dir(Path(importlib.util.find_spec("ogpy").origin).parent, quiet=1)
    for name, _, state in (each.partition(":") for each in args.rows):
        if name not in PROJECTS or state not in ("", *PROJECTS[name].states):
            parser.error(f"there is no row {name}:{state}")
        wanted.setdefault(name, []).extend([state] if state else PROJECTS[name].states)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name, states in wanted.items():
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(PROJECTS[name], Path(scratch))
            for state in states:
                rounds = args.rounds * (3 if state == "warm" else 1)
                row = f"{name}:{state}"
                results[row] = bench.row(state, rounds, args.only or aimed.get(row))
                show(row, results[row])
    show_targets(results)


if __name__ == "__main__":
    main()
