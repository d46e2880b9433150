"""Runs the real commands on projects that a test writes."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent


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


def ogpy(*arguments, cwd, env=None):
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
