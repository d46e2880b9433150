"""Runs `check --strict`, `lint` and `infer` on widely used packages: `python benchmarks/corpus.py`.

It looks for crashes and hangs, and prints the inference figures of each package. The exit status
is 1 if any command failed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import venv

from releases import download, listed

COMMANDS = {"check": ["check", "--strict"], "lint": ["lint"], "infer": ["infer"]}
LIMIT = 900


def run(name, folder, cache):
    command = [sys.executable, "-m", "ogpy", *COMMANDS[name], "--output-format", "json"]
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [*command, "--cache-dir", cache, "--python", f"{cache}/empty"],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=LIMIT,
        )
    except subprocess.TimeoutExpired:
        return f"{name} took more than {LIMIT} s", 0
    if done.returncode not in (0, 1):
        broken = [
            f for f in json.loads(done.stdout or "{}").get("findings", ()) if f["code"] == "syntax"
        ]
        return f"{name}: {done.stderr.strip()[-300:]} {broken[:1]}", 0
    return json.loads(done.stdout), time.perf_counter() - start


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
    names = parser.parse_args().names
    failed = 0
    print("| Library | Classes | Internal | Confined | Anonymous | Way out | A class | Findings |")
    # One cache serves all, so that the standard library is read once and not counted.
    with tempfile.TemporaryDirectory() as cache:
        venv.create(f"{cache}/empty")  # No dependencies, so that figures do not vary with them.
        for requirement in listed(names):
            results = [run(name, download(requirement), cache) for name in COMMANDS]
            if faults := [result for result, _ in results if isinstance(result, str)]:
                failed += 1
                print(f"FAILED {requirement}", *faults, sep="\n    ", flush=True)
            else:
                print(row(requirement, results[0][0], *results[2]), flush=True)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
