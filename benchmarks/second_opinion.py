"""The monitor against the static check: `python benchmarks/second_opinion.py [SUITE ...]`.

Each published suite runs under `--ogpy-internal --ogpy-exhaustive`. For each internal class that
reaches a test through the public interface, `ogpy check --strict` or `ogpy infer` must know of a
way out. The exit status is 1 if neither does.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import suites


def witnessed(name):
    """The classes that reach a test that names only public things, each with how it does."""
    with tempfile.TemporaryDirectory() as folder:
        root = suites.unpack(name, folder)
        shutil.copy(Path(__file__).with_name("witness.py"), root)
        with (root / "pyproject.toml").open("a", encoding="utf-8") as file:
            file.write(f'\n[tool.ogpy]\npaths = ["{suites.SUITES[name][1]}"]\nfriends = []\n')
        flags = "--verbosity=1", "-p", "witness", "--ogpy-internal", "--ogpy-exhaustive"
        done = suites.python(root, "-m", "pytest", *flags)
        if done.returncode not in (0, 1):
            raise SystemExit(
                f"{name}: status {done.returncode}\n{done.stdout[-3000:]}{done.stderr}"
            )
        for each in sorted(suites.outcomes(done.stdout)):
            if each.endswith(("FAILED", "ERROR")):
                print(f"  {each}")
        rows = json.loads((root / "witnessed.json").read_text(encoding="utf-8"))
    return {cls: how for cls, is_public, how in rows if is_public}


def known(name):
    """The status that `infer` gives to each class, and the subjects of `check --strict`."""
    with tempfile.TemporaryDirectory() as folder:
        root = suites.unpack(name, folder)

        def ask(*command):
            flags = "--output-format", "json", suites.SUITES[name][1]
            done = suites.python(root, "-m", "ogpy", *command, *flags)
            if done.returncode not in (0, 1):
                raise SystemExit(f"{name}: status {done.returncode}\n{done.stderr}")
            return json.loads(done.stdout)

        statuses = {each["name"]: each["status"] for each in ask("infer")["classes"]}
        return statuses, {each["subject"] for each in ask("check", "--strict")["findings"]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites.SUITES))
    parser.add_argument("--reuse", action="store_true", help="take the monitor's last results")
    args = parser.parse_args()
    if unknown := set(args.suites) - suites.SUITES.keys():
        parser.error(f"no suite is called {unknown.pop()}")
    wrong = 0
    for name in args.suites or suites.SUITES:
        saved = suites.HOME / f"{name}.json"
        if not (args.reuse and saved.exists()):
            saved.write_text(json.dumps(witnessed(name)), encoding="utf-8")
        seen, (statuses, subjects) = json.loads(saved.read_text(encoding="utf-8")), known(name)
        escaping = {cls for cls in seen if statuses.get(cls) == "escapes"}
        unknown = seen.keys() - escaping - subjects
        wrong += len(unknown)
        internal = sum(each != "public" for each in statuses.values())
        print(
            f"{name}: {internal} internal classes, {len(seen)} reach a test; `infer` knows"
            f" {len(escaping)}, `check --strict` {len(seen.keys() & subjects)},"
            f" neither {len(unknown)}"
        )
        for cls, how in seen.items():
            verdict = "UNKNOWN" if cls in unknown else "check" if cls in subjects else "infer"
            print(f"  {verdict:<8}{cls}: {how}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
