"""Compares `check --strict` with another version's: `python benchmarks/differences.py FOLDER`.

`--record OGPY` runs that version's command on the packages of packages.txt, and keeps its findings
in FOLDER. Without it, this version runs, and each finding that is lost (-) or new (+) is printed.
Findings are the same if their path, line, code and subject are. The exit status is 1 if any
command failed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import venv
from collections import Counter
from pathlib import Path

from releases import download, listed

LIMIT = 900


def findings(ogpy, requirement, cache):
    flags = ["--output-format", "json", "--cache-dir", cache, "--python", f"{cache}/empty"]
    done = subprocess.run(
        [*ogpy, "check", "--strict", *flags],
        cwd=download(requirement),
        capture_output=True,
        text=True,
        timeout=LIMIT,
    )
    if not done.stdout:
        raise RuntimeError(done.stderr.strip()[-500:])
    return json.loads(done.stdout)["findings"]


def differences(old, new):
    def keyed(rows):
        return {(r["path"], r["line"], r["code"], r["subject"]): r["message"] for r in rows}

    old, new = keyed(old), keyed(new)
    for key in sorted(old.keys() ^ new.keys()):
        yield ("-", key, old[key]) if key in old else ("+", key, new[key])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="default: all of packages.txt")
    parser.add_argument("--record", metavar="OGPY", help="the other version's executable")
    parser.add_argument("--keep", type=Path, help="a folder for this version's findings")
    args = parser.parse_intermixed_args()
    ogpy = [args.record] if args.record else [sys.executable, "-m", "ogpy"]
    kept = args.folder if args.record else args.keep
    totals, failed = Counter(), False
    with tempfile.TemporaryDirectory() as cache:
        venv.create(f"{cache}/empty")  # No dependencies, so that findings do not vary with them.
        for requirement in listed(args.names):
            name = f"{requirement}.json"
            try:
                old = None if args.record else json.loads((args.folder / name).read_text())
                new = findings(ogpy, requirement, cache)
            except (OSError, RuntimeError, subprocess.SubprocessError) as error:
                failed = True
                print(f"FAILED {requirement}: {error}", flush=True)
                continue
            if kept:
                kept.mkdir(parents=True, exist_ok=True)
                (kept / name).write_text(json.dumps(new, indent=1))
            for sign, (path, line, code, _), text in differences(new if old is None else old, new):
                totals[code, sign] += 1
                print(f"{sign} {requirement}/{path}:{line} [{code}] {text}", flush=True)
    for code in sorted({code for code, _ in totals}):
        print(f"{code}: {totals[code, '-']} lost, {totals[code, '+']} new")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
