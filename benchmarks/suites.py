"""Test suites of published libraries that need no network, from their source distributions."""

import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HOME = Path(tempfile.gettempdir()) / "ogpy-suites"
#: Each release, and the folder of its package.
SUITES = {
    "cachetools": ("8.0.5", "src/cachetools"),
    "click": ("8.5.1", "src/click"),
    "jinja2": ("3.1.6", "src/jinja2"),
    "pyrsistent": ("0.20.0", "pyrsistent"),
    "tomlkit": ("0.15.3", "tomlkit"),
}
#: What they need besides pytest.
NEEDS = ("hypothesis", "markupsafe", "pyyaml", "trio")
_LIBRARIES = HOME / f"needs-{sys.implementation.cache_tag}"


def _pip(*arguments):
    done = subprocess.run([sys.executable, "-m", "pip", *arguments], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)


def unpack(name, folder):
    """A fresh copy of a library's source distribution, below a folder."""
    version = SUITES[name][0]
    archive = HOME / f"{name}-{version}.tar.gz"
    if not archive.exists():
        _pip("download", "--no-deps", "--no-binary", name, "--dest", HOME, f"{name}=={version}")
    if not _LIBRARIES.exists():
        _pip("install", "--target", _LIBRARIES / "site-packages", *NEEDS)
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")
    root = Path(folder, f"{name}-{version}")
    # Some suites ask for their own library's version.
    record = (root / SUITES[name][1]).parent / f"{name}-{version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_bytes((root / "PKG-INFO").read_bytes())
    return root


def environment(root):
    """Every run has cached bytecode, as it does in daily use, and no plugin but ogpy's."""
    paths = (root / "src", root, _LIBRARIES / "site-packages")
    settings = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, paths))}
    settings["PYTHONPYCACHEPREFIX"] = str(HOME / "bytecode")
    settings["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    settings["PYTEST_ADDOPTS"] = "-p ogpy.monitor._pytest_plugin -p no:cacheprovider"
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    return settings


def python(root, *arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=root, env=environment(root), capture_output=True, text=True)


def outcomes(output):
    """From the output of `pytest -v`, a line for each test with its name and how it ended."""
    found = re.findall(r"^(\S+::.*? (?:PASSED|FAILED|ERROR|SKIPPED|XFAIL|XPASS))\b", output, re.M)
    if not found:
        raise SystemExit(f"no test ran:\n{output}")
    return {re.sub(r"0x[0-9a-f]+", "0x", each) for each in found}
