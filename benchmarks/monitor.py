"""What the run-time monitor costs on real libraries: `python benchmarks/monitor.py`.

Each workload runs in a fresh process, alternately under `python` and under `ogpy run`. The figure
is the CPU time of the whole process, so it includes the monitor's start and its heap check. Some of
each library's own classes are confined through the configuration, so that its code is watched.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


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


def timed(command: list[str], folder: str) -> tuple[float, str]:
    # Both sides use cached bytecode, as they do once installed.
    settings = {**os.environ, "PYTHONPYCACHEPREFIX": os.path.join(folder, "bytecode")}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    before = os.times()
    done = subprocess.run(
        [sys.executable, *command], cwd=folder, env=settings, capture_output=True, text=True
    )
    after = os.times()
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} gave status {done.returncode}:\n{done.stderr}")
    return sum(after[2:4]) - sum(before[2:4]), done.stdout


def measure(workload: Workload, rounds: int) -> list[tuple[float, float]]:
    """The seconds without and with the monitor, in each round."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        settings = f"[tool.ogpy]\nconfined = {json.dumps(workload.confined)}\n"
        Path(folder, "pyproject.toml").write_text(settings, encoding="utf-8")
        Path(folder, "work.py").write_text(workload.script, encoding="utf-8")
        timed(["-m", "ogpy", "run", "work.py"], folder)  # Fills the cache of bytecode.
        for _ in range(rounds):
            plain, expected = timed(["work.py"], folder)
            watched, output = timed(["-m", "ogpy", "run", "work.py"], folder)
            if output != expected:
                raise SystemExit("the monitor changed the workload's output")
            found.append((plain, watched))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=WORKLOADS)
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    print(f"Python {platform.python_version()}, {platform.machine()}, median of {args.rounds}")
    for name in [args.only] if args.only else WORKLOADS:
        rounds = measure(WORKLOADS[name], args.rounds)
        plain, watched = map(statistics.median, zip(*rounds, strict=True))
        ratios = [b / a for a, b in rounds]
        print(
            f"{name:<16}{plain:6.2f} s -> {watched:5.2f} s  {statistics.median(ratios):.2f} times"
            f" ({min(ratios):.2f} to {max(ratios):.2f})"
        )


if __name__ == "__main__":
    main()
