"""Runs programs, checks them in batches, and sets the two answers side by side."""

import os
import re
import tempfile
from dataclasses import dataclass
from enum import Enum
from itertools import islice

from ogpy.model.codes import CODES, Level
from tests import support

from .client import leaks, running
from .programs import Recipe, recipes, write
from .walk import walk

DECLARED = ",".join(name for name, code in CODES.items() if code.level is Level.DECLARED)
BATCH = 1000

#: Parts that go through a limit, each with the words that state it under "Limits" in the manual.
#: A miss is excused only while those words are there.
LIMITS = {
    "copies: computed getattr": "`getattr` with a computed name",
    "syntax: frame": "frames",
    "syntax: locals": "`locals()`",
    "container: taken as Any": "A caller's own list, taken as `Any`",
    "containers: keys of a dict": "The `mapping` of a dict's keys or values",
    **{
        f"methods: {cls}.{view}": "The `mapping` of a dict's keys or values"
        for cls in ("dict", "OrderedDict", "Counter", "defaultdict")
        for view in ("keys", "values")
    },
    "inheritance: a subclass with more": "A member that the declared type does not show",
    "containers: dataclass itself": "A member that the declared type does not show",
    "containers: key of a defaultdict": "the key that a lookup in a `defaultdict` stores",
    "copy: copy.deepcopy": "The memo of `deepcopy`",
    "exception: a missing key": "`KeyError`",
}


def stated_limits():
    manual = (support.ROOT / "docs" / "guarantee.md").read_text(encoding="utf-8")
    section = " ".join(manual.partition("\n## Limits")[2].split("\n## ")[0].split())
    return {part for part, words in LIMITS.items() if words in section}


class Outcome(Enum):
    CAUGHT = "caught"
    LIMIT = "limit"
    MISS = "miss"
    ACCEPTED = "accepted"
    FALSE_ALARM = "false alarm"


@dataclass(frozen=True)
class Verdict:
    recipe: Recipe
    outcome: Outcome
    findings: tuple[str, ...]


def truth(recipe, run):
    """Whether the program leaks, or None if it crashes, as a few pairs of parts do."""
    modules = write(recipe, "program")
    try:
        return run(leaks(recipe.source, modules))
    except Exception:
        return None


def sample(count, seed):
    """That many recipes, each with whether it leaks, and the number of pairs that were dropped.

    A pair is dropped if one crashes, or if the first loses its object on the way. That may be the
    luck of one run, for which a checker cannot be blamed.
    """
    found, dropped, stream = [], 0, recipes(seed, walk())
    with running() as run:
        while len(found) < count:
            pair = [(recipe, truth(recipe, run)) for recipe in islice(stream, 2)]
            if pair[0][1] and pair[1][1] is not None:
                found += pair
            else:
                dropped += 1
    return found[:count], dropped


def verdicts(programs):
    """Checks (recipe, whether it leaks) pairs."""
    limits = stated_limits()
    for batch, files in _batches(programs):
        with tempfile.TemporaryDirectory() as root:
            support.write(root, files)
            report = support.report(root, "--no-cache", "--select", DECLARED, ".")
        if missing := report["summary"]["unresolved_imports"]:
            raise ValueError(f"a program imports what does not exist: {missing}")
        found = [[] for _ in batch]
        for row in report["findings"]:
            said = f"line {row['line']}: [{row['code']}] {row['message']}"
            if row["code"] == "syntax":
                raise ValueError(f"{said}\n{files[row['path']].decode()}")
            found[_number(row["path"])].append(said)
        for (recipe, is_leak), findings in zip(batch, found, strict=True):
            yield Verdict(recipe, _outcome(recipe, is_leak, findings, limits), tuple(findings))


def _outcome(recipe, is_leak, findings, limits):
    if not is_leak:
        return Outcome.FALSE_ALARM if findings else Outcome.ACCEPTED
    if findings:
        return Outcome.CAUGHT
    return Outcome.LIMIT if limits & {*map(str, (*recipe.steps, recipe.exit))} else Outcome.MISS


def type_errors(programs):
    """What mypy, without the plugin, has against the programs: (recipe, message) pairs."""
    for batch, files in _batches(programs):
        with tempfile.TemporaryDirectory() as root:
            support.write(root, files)
            path = {"MYPYPATH": str(support.ROOT)}
            flags = "--config-file=", f"--cache-dir={os.devnull}", "--follow-imports=silent"
            done = support.run("mypy", *flags, ".", cwd=root, env=path)
        errors = [line for line in done.stdout.splitlines() if ": error: " in line]
        if done.returncode != bool(errors):
            raise ValueError(done.stdout + done.stderr)
        yield from [(batch[_number(line)][0], line) for line in errors]


def _batches(programs):
    for start in range(0, len(programs), BATCH):
        batch = programs[start : start + BATCH]
        texts = [write(recipe, f"p{n}") for n, (recipe, _) in enumerate(batch)]
        yield batch, {f"{name}.py": text.encode() for each in texts for name, text in each.items()}


def _number(path):
    return int(re.match(r"p(\d+)", path)[1])
