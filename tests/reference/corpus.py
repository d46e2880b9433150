"""The example programs, and what their comments say should happen to them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples" / "calculi").glob("*/*.*fgj*"))


def example(name):
    (path,) = (path for path in EXAMPLES if path.stem == name)
    return path


def expectation(path, command):
    """The text after `// check:` or `// run:`, or None."""
    match = re.search(rf"^// {command}: (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    return match and match.group(1)


def sessions(manual):
    """The arguments and output of each `ogpy core` command that a page shows."""
    found = re.findall(r"^\$ ogpy core (.*)\n((?:(?![$`]).*\n)*)", manual, re.MULTILINE)
    assert found
    return [(shlex.split(words), output) for words, output in found]
