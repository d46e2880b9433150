"""Looks for code on which cost grows faster than size: `python benchmarks/growth.py --seeds 2000`.

Each seed's library from `shapes.py` is checked at one size, and at ten times that. A step is one
call of a Python function while a module is checked. The exit status is 1 if a run hangs or crashes,
misses the planted leak, runs out of a budget, or takes over fifteen times the steps.
"""

import argparse
import contextlib
import cProfile
import io
import json
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import shapes

SIZE = 12
MOST = 15
SECONDS, MEMORY = 600, 4 << 30


def counted(arguments):
    """Run ogpy in this process, and give its report with the steps that each package took."""
    import resource

    from ogpy.cli import main
    from ogpy.plugin.checks import Checks

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    profiles, inner = defaultdict(lambda: cProfile.Profile(builtins=False)), Checks.check

    def check(self, module, *rest):
        return profiles[module.partition(".")[0]].runcall(inner, self, module, *rest)

    Checks.check = check
    with contextlib.redirect_stdout(io.StringIO()) as said:
        main(["check", "--output-format", "json", *arguments])
    calls = {name: Counter() for name in profiles}
    for name, profile in profiles.items():
        for each in profile.getstats():
            where = f"{Path(each.code.co_filename).name}:{each.code.co_firstlineno}"
            calls[name][f"{where} {each.code.co_name}"] += each.callcount
    return {"calls": calls, **json.loads(said.getvalue())}


def growth(small, large):
    """How many times the steps the large library takes, and the functions that are to blame."""
    excess = Counter({name: count - 10 * small.get(name, 0) for name, count in large.items()})
    return sum(large.values()) / sum(small.values()), [each for each, _ in excess.most_common(12)]


def written(folder, seed, size):
    """The names of a small package and a large one.

    Both import a tiny one, which is thus checked first, and pays for what a run does only once.
    """
    names = [f"lib{seed}_{n}" for n in (1, size, 10 * size)]
    for name, n in zip(names, (1, size, 10 * size), strict=True):
        Path(folder, name).mkdir()
        for file, text in shapes.library(seed, n).items():
            Path(folder, name, file).write_text(text + f"import {names[0]}\n" * (n > 1))
    return names[1:]


def faults(seeds, size=SIZE):
    """What is wrong with each seed, if anything, and how its steps grew."""
    with tempfile.TemporaryDirectory() as folder:
        names = {seed: written(folder, seed, size) for seed in seeds}
        command = [sys.executable, __file__, "--count", *["--strict"] * is_strict(seeds[0])]
        try:
            done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, timeout=SECONDS)
            report = json.loads(done.stdout)
        except (subprocess.TimeoutExpired, ValueError) as error:
            for half in (seeds[::2], seeds[1::2]) if seeds[1:] else ():
                yield from faults(half, size)
            fault = "it crashes" if isinstance(error, ValueError) else "it hangs"
            yield from [] if seeds[1:] else [(seeds[0], fault, 0)]
            return
    found = {each["symbol"] for each in report["findings"]}
    for seed in seeds:
        small, large = names[seed]
        ratio, blamed = growth(report["calls"][small], report["calls"][large])
        if not {f"{small}.planted", f"{large}.planted"} <= found:
            yield seed, "the planted leak is missed", ratio
        elif any(f"lib{seed}_" in each for each in report["summary"].get("notices", ())):
            yield seed, "a budget runs out", ratio
        else:
            yield seed, f"it grows too fast, in {', '.join(blamed)}" * (ratio > MOST), ratio


def is_strict(seed):
    """A round has each shape once."""
    return seed // len(shapes.SHAPES) % 2


def main():
    if sys.argv[1:2] == ["--count"]:
        return print(json.dumps(counted(["--no-cache", *sys.argv[2:]])))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2 * len(shapes.SHAPES), help="how many")
    parser.add_argument("--first", type=int, default=0, help="the seed to start from")
    parser.add_argument("--size", type=int, default=SIZE)
    args = parser.parse_args()
    rounds = defaultdict(list)
    for seed in range(args.first, args.first + args.seeds):
        rounds[seed // len(shapes.SHAPES)].append(seed)
    failed, worst = 0, 0
    for seeds in rounds.values():
        for seed, fault, ratio in faults(seeds, args.size):
            failed, worst = failed + bool(fault), max(worst, ratio)
            if fault:
                draw = shapes.Draw(seed)
                print(f"{seed}: {fault} ({ratio:.1f}): {draw.shape}, {draw.marking}", flush=True)
    print(f"{failed} of {args.seeds} seeds failed; at worst, {worst:.1f} times the steps")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
