"""Shows that fixes leave importing as it was, on copies of published libraries.

Unlike ogpy itself, this imports the libraries, before and after `--strict --fix --unsafe-fixes`.
Usage: python benchmarks/fixes.py [NAME ...], with names from packages.txt. It needs `fork`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from releases import download

PROBE = Path(__file__).absolute().with_name("import_probe.py")
LIBRARIES = """
    anyio asgiref attrs beautifulsoup4 click filelock flask h11 httpcore httpx jinja2 markdown
    marshmallow packaging pluggy pyparsing requests starlette structlog tenacity tomlkit urllib3
    websockets werkzeug
""".split()  # noqa: SIM905
#: What those import. Any other dependency is missing both before and after.
NEEDED = """
    blinker certifi idna itsdangerous markupsafe sniffio soupsieve
""".split()  # noqa: SIM905


def snapshot(root, modules, search_path):
    with tempfile.TemporaryDirectory() as folder:
        compiled = str(root.parent.parent / "compiled")
        path = os.pathsep.join(map(str, [root, *search_path]))
        environment = {**os.environ, "PYTHONPATH": path, "PYTHONPYCACHEPREFIX": compiled}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, PROBE, folder, *modules]
        quiet = {"stdin": subprocess.DEVNULL, "capture_output": True}
        for _ in range(2):  # The first compiles, which itself can load modules and warn.
            subprocess.run(command, cwd=folder, env=environment, check=True, **quiet)
        return {each: json.loads(Path(folder, each).read_text()) for each in modules}


def differences(before, after):
    """Gives the faults, and the names that are new. A fix may add a name and do nothing else."""
    faults, added = [], set()
    for module, old in before.items():
        new = after[module]
        for key in ("error", "warnings"):
            if old.get(key) != new.get(key):
                faults.append(f"{module}: {key} was {old.get(key)}, and is {new.get(key)}")
        if moved := set(old.get("loaded", ())) ^ set(new.get("loaded", ())):
            faults.append(f"{module}: differs in loading {', '.join(sorted(moved))}")
        names = new.get("names", {})
        faults += (f"{n} changed" for n, e in old.get("names", {}).items() if names.get(n) != e)
        added |= names.keys() - old.get("names", {}).keys()
    return sorted(set(faults)), added


def compare(requirement, search_path, scratch):
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        root = Path(shutil.copytree(download(requirement), Path(folder, "copy")))
        paths = (each.relative_to(root).with_suffix("").parts for each in root.rglob("*.py"))
        names = (".".join(each).removesuffix(".__init__") for each in paths)
        modules = sorted(each for each in names if not re.search(r"__main__|\btests?\b|-", each))
        before = snapshot(root, modules, search_path)
        flags = ["--strict", "--fix", "--unsafe-fixes", "--output-format", "concise"]
        command = [sys.executable, "-I", "-m", "ogpy", "check", *flags]
        done = subprocess.run(command, cwd=root, capture_output=True, text=True)
        if done.returncode == 2:
            return {}, [done.stderr.strip()]
        faults, added = differences(before, snapshot(root, modules, search_path))
    counts = {
        "modules": len(modules),
        "import": sum("error" not in each for each in before.values()),
        "fixed": int(re.search(r"Fixed (\d+)", done.stderr)[1]),
        "withheld": done.stderr.count("fix withheld"),
        "new names": len(added),
    }
    return counts, faults


def main(names, scratch):
    listed = Path(__file__).with_name("packages.txt").read_text().split()
    pinned = {each.partition("==")[0]: each for each in listed}
    search_path = [download(pinned[each]) for each in (*LIBRARIES, *NEEDED)]
    totals, failed = {}, 0
    for name in names or LIBRARIES:
        counts, faults = compare(pinned[name], search_path, scratch)
        print(pinned[name], counts, *faults, sep="\n    " if faults else " ", flush=True)
        totals = {key: totals.get(key, 0) + value for key, value in counts.items()} or totals
        failed += bool(faults)
    print(f"{failed} of {len(names or LIBRARIES)} libraries differ; {totals}")
    return int(failed > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as everything:
        sys.exit(main(sys.argv[1:], everything))
