"""Runs `check --strict`, `lint` and `infer` on widely used packages: `python benchmarks/corpus.py`.

It looks for crashes, hangs and budgets that run out, under a cap of 4 GB, and prints the inference
figures of each package. With `--mypy`, `check` starts cold, and is timed against a cold mypy. The
exit status is 1 if any command failed.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from releases import download, listed

COMMANDS = {"check": ["check", "--strict"], "lint": ["lint"], "infer": ["infer"]}
LIMIT, MEMORY = 900, 4 << 30


def timed(command, folder):
    """A finished process, and the processor time that it took."""
    before = sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=LIMIT,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY)),
    )
    return done, sum(os.times()[2:4]) - before


def plain_mypy(folder, cache):
    entries = (each for each in sorted(folder.iterdir()) if each.stem.isidentifier())
    own = (each for each in entries if each.suffix == ".py" or each.is_dir())
    targets = [word for each in own for word in ("-p" if each.is_dir() else "-m", each.stem)]
    flags = ["--cache-dir", os.devnull, "--python-executable", f"{cache}/empty/bin/python"]
    return timed(["mypy", *flags, *targets], folder)[1]


def run(name, folder, cache, is_cold=False):
    flags = ["--no-cache"] if is_cold else ["--cache-dir", cache]
    flags += ["--output-format", "json", "--python", f"{cache}/empty"]
    try:
        done, seconds = timed(["ogpy", *COMMANDS[name], *flags], folder)
    except subprocess.TimeoutExpired:
        return f"{name} took more than {LIMIT} s", 0
    if done.returncode not in (0, 1):
        broken = [
            f for f in json.loads(done.stdout or "{}").get("findings", ()) if f["code"] == "syntax"
        ]
        return f"{name}: {done.stderr.strip()[-300:]} {broken[:1]}", 0
    if "stopped following" in done.stdout + done.stderr:
        return f"{name}: a budget ran out", 0
    return json.loads(done.stdout), seconds


def row(requirement, findings, inferred, seconds):
    classes, summary = inferred["classes"], inferred["summary"]
    internal = [each for each in classes if each["status"] != "public"]
    confined = sum(each["status"] == "confined" for each in internal)

    def share(part, whole):
        return f"{part / whole:.0%}" if whole else "-"

    cells = [
        requirement.replace("==", " "),
        len(classes),
        len(internal),
        share(confined, len(internal)),
        share(len(inferred["anonymous_methods"]), summary["methods"]),
        next(iter(summary["ways_out"]), "-"),
        f"{1000 * seconds / len(classes):.0f} ms" if classes else "-",
        len(findings["findings"]),
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="default: all of packages.txt")
    parser.add_argument("--mypy", action="store_true", help="also compare the time with mypy's")
    parser.add_argument("--keep", type=Path, help="a folder for the findings, for differences.py")
    args = parser.parse_args()
    failed = 0
    print("| Library | Classes | Internal | Confined | Anonymous | Way out | A class | Findings |")
    # One cache serves all, so that the standard library is read once and not counted.
    with tempfile.TemporaryDirectory() as cache:
        venv.create(f"{cache}/empty")  # No dependencies, so that figures do not vary with them.
        for requirement in listed(args.names):
            folder = download(requirement)
            results = [run(e, folder, cache, args.mypy and e == "check") for e in COMMANDS]
            if faults := [result for result, _ in results if isinstance(result, str)]:
                failed += 1
                print(f"FAILED {requirement}", *faults, sep="\n    ", flush=True)
            else:
                (report, seconds), _, inferred = results
                times = (
                    f" {seconds / plain_mypy(folder, cache):.1f} times mypy" if args.mypy else ""
                )
                print(row(requirement, report, *inferred) + times, flush=True)
                if args.keep:
                    args.keep.mkdir(parents=True, exist_ok=True)
                    (args.keep / f"{requirement}.json").write_text(json.dumps(report["findings"]))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
