"""Runs small programs under the monitor. A line that ends in `# leak` must be reported."""

import json
from pathlib import Path

from tests import support

BUCKET = """
    from ogpy import confined

    @confined
    class Bucket:
        def touch(self):
            return 1
"""


def monitor(root, *arguments):
    """The finished process, and its findings."""
    report = Path(root, "report.json")
    flags = "--output-format", "json", "--output-file", report
    done = support.ogpy("run", *flags, *(arguments or ["main.py"]), cwd=root)
    assert report.exists() and report.read_text(), done.stderr
    return done, json.loads(report.read_text())["findings"]


def project(root, files):
    return support.write(root, {"pyproject.toml": "", "lib/_bucket.py": BUCKET, **files})


def marked(root):
    return sorted(
        (path.relative_to(root).as_posix(), n)
        for path in root.rglob("*.py")
        for n, line in enumerate(path.read_text().splitlines(), 1)
        if line.endswith("# leak")
    )


def expect(root, files, *arguments):
    """Require exactly the marked findings and nothing on standard error. Gives the messages."""
    done, rows = monitor(project(root, files), *arguments)
    assert done.stderr == "", done.stderr
    found = sorted((row["path"], row["line"]) for row in rows)
    assert found == marked(root), [(r["path"], r["line"], r["message"]) for r in rows]
    assert {row["code"] for row in rows} <= {"runtime-leak"}
    assert done.returncode == int(bool(rows))
    return [row["message"] for row in rows]
