"""Times ogpy beside plain mypy and basedpyright: `python benchmarks/speed.py`.

The commands of a group take turns, and each figure is the median of their rounds. basedpyright is
timed if it is installed.
"""

import argparse
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from releases import download

RELEASES = {"rich": "rich==15.0.0", "sqlalchemy": "sqlalchemy==2.1.10"}
#: These are slow, and far from any line that noise could take them across.
ONCE = ("ogpy infer", "verifytypes")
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


def measure(command, folder, is_cold):
    """Wall seconds and peak megabytes."""
    cache = command[command.index("--cache-dir") + 1] if "--cache-dir" in command else None
    if is_cold and cache:
        shutil.rmtree(cache, ignore_errors=True)
    start = time.perf_counter()
    environment = {**os.environ, "PYTHONPATH": str(folder)} if cache is None else None
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1):
        sys.exit(f"{command} ended with {child.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def compare(title, commands, folder, is_cold, rounds):
    runs = {name: [] for name in commands}
    for n in range(rounds):
        for name, command in commands.items():
            if n == 0 or name not in ONCE:
                runs[name].append(measure(command, folder, is_cold))
    medians = {
        name: list(map(statistics.median, zip(*each, strict=True))) for name, each in runs.items()
    }
    base = next(iter(medians.values()))
    for name, (seconds, memory) in medians.items():
        ratios = f"{seconds / base[0]:5.2f}x {memory:6.0f} MB {memory / base[1]:5.2f}x"
        print(f"{title:22}{name:14}{seconds:7.2f} s {ratios}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="*", default=[*RELEASES, "dense", "dense-x10"])
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for project in args.projects:
        with tempfile.TemporaryDirectory() as name:
            scratch, package = Path(name), project.partition("-")[0]
            modules = 1000 if project == "dense-x10" else 100
            folder = (
                download(RELEASES[project])
                if project in RELEASES
                else dense(scratch / "src", modules)
            )
            (scratch / "plain.ini").write_text("[mypy]\n")
            (scratch / "plugin.ini").write_text("[mypy]\nplugins = ogpy.plugin\n")

            def tool(cache, *arguments, scratch=scratch):
                return [
                    sys.executable,
                    "-m",
                    *map(str, arguments),
                    "--cache-dir",
                    str(scratch / cache),
                ]

            commands = {
                "mypy": tool("a", "mypy", "--config-file", scratch / "plain.ini", package),
                "plugin": tool("b", "mypy", "--config-file", scratch / "plugin.ini", package),
                "ogpy check": tool("c", "ogpy", "check", package),
            }
            cold, warm = dict(commands), dict(commands)
            if project in RELEASES:
                cold["ogpy infer"] = tool("d", "ogpy", "infer", package)
                files = sorted((folder / package).glob("*.py"))[:10]
                warm["ogpy lint"] = tool("e", "ogpy", "lint", *files)
                if pyright := shutil.which("basedpyright"):
                    cold["verifytypes"] = [pyright, "--verifytypes", package, "--ignoreexternal"]
            compare(f"{project}, cold", cold, folder, True, args.rounds)
            compare(f"{project}, warm", warm, folder, False, args.rounds * 3)


if __name__ == "__main__":
    main()
