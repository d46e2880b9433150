"""Downloads published releases, without their dependencies and without running them."""

import subprocess
import sys
import tempfile
from pathlib import Path

DOWNLOADS = Path(tempfile.gettempdir()) / "ogpy-releases"


def download(requirement):
    folder = DOWNLOADS / requirement
    if not folder.exists():
        flags = ["--no-deps", "--no-compile", "--ignore-requires-python", "--only-binary", ":all:"]
        command = [sys.executable, "-m", "pip", "install", *flags, "--target", folder, requirement]
        subprocess.run(command, check=True, capture_output=True)
    return folder


def listed(names=()):
    """The pinned releases that have these names, or all."""
    pinned = (Path(__file__).parent / "packages.txt").read_text().split()
    return [each for each in pinned if not names or each.split("==")[0] in names]
