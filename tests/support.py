"""Runs the real commands on projects that a test writes."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent
_CACHES = {"check": ".ogpy_cache", "infer": ".ogpy_cache", "mypy": ".mypy_cache"}


def write(root, files):
    """Write a project. Text is dedented; bytes go as they are."""
    for name, content in files.items():
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        before = path.stat().st_mtime if path.exists() else None
        path.write_bytes(content)
        if (
            before is not None
        ):  # mypy's cache trusts a file whose size and whole second are the same.
            os.utime(path, (before + 2, before + 2))
    return Path(root)


def run(module, *arguments, cwd, env=None):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    environment = {**os.environ, "OGPY_TRACEBACK": "", **(env or {})}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")


@functools.cache
def _typeshed(command):
    """mypy's cache of the usual standard modules, with none of ogpy's records."""
    home = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    write(home, {"pyproject.toml": "", "usual_.py": "import dataclasses, functools, ogpy\n"})
    run("ogpy", command, "usual_.py", cwd=home)
    for records in list(home.rglob("ogpy")):
        shutil.rmtree(records)
    return home / _CACHES[command]


def ogpy(*arguments, cwd, env=None):
    """A project's first run starts with typeshed in its cache, which is most of a small run."""
    name = _CACHES.get(arguments[0]) if arguments and not env else None
    is_usual = name and not {"--no-cache", "--cache-dir"} & set(arguments)
    if is_usual and not Path(cwd).is_relative_to(ROOT) and not Path(cwd, name).exists():
        shutil.copytree(_typeshed(arguments[0]), Path(cwd, name))
    return run("ogpy", *arguments, cwd=cwd, env=env)


def report(root, *arguments, command="check"):
    done = ogpy(command, "--output-format", "json", *arguments, cwd=root)
    assert done.stdout, done.stderr
    found = json.loads(done.stdout)
    is_broken = any(row["code"] == "syntax" for row in found["findings"])
    assert done.returncode == (2 if is_broken else int(bool(found["findings"]))), done.stderr
    return found


def check(root, *arguments, command="check"):
    """The findings of `ogpy check`, as sorted (path, line, code)."""
    rows = report(root, *arguments, command=command)["findings"]
    return sorted((row["path"], row["line"], row["code"]) for row in rows)


def lint(root, *arguments):
    return check(root, *arguments, command="lint")


def mypy_errors(done):
    assert done.returncode in (0, 1), (done.stdout + done.stderr)[-1500:]
    rows = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    errors = [row for row in rows if row["severity"] == "error"]
    assert bool(errors) == bool(done.returncode), done.stdout + done.stderr
    return sorted((Path(row["file"]).as_posix(), row["line"], row["code"]) for row in errors)


def mypy(root, *arguments):
    """The errors of mypy with the plugin, as sorted (path, line, code)."""
    return mypy_errors(ogpy("mypy", "--output", "json", *arguments, cwd=root))
