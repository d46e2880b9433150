"""Compare `ogpy check` with the calculi: python -m tests.reference.differential --programs N."""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ogpy.model.codes import CODES, Level
from ogpy.reference import Status, check, run
from tests import support

from .differences import Difference, Judge
from .sample import Sample, samples
from .to_python import to_python

DECLARED = tuple(name for name, code in CODES.items() if code.level is Level.DECLARED)
BATCH = 400

_FLOWS = {"leak-widening", "leak-self", "leak-generic"}
#: The rules that answer for each constraint, so that a finding of another kind hides no miss.
ANSWERS = {
    "C3": _FLOWS,
    "C4": {"owner-subclass"},
    "C5": _FLOWS,
    "C6": {"anonymous-method"},
    "C7": _FLOWS,
    "C8": _FLOWS,
    "A1": {"anonymous-method"},
    "visibility": {"owner-visibility"},
    "subclassing": {"owner-subclass"},
    "owner-naming": {"owner-visibility"},
    "This": {"owner-this", "owner-capture", *_FLOWS},
}


@dataclass
class Verdict:
    sample: Sample
    is_accepted: bool
    leaks: bool
    has_findings: bool
    differences: set[Difference] = field(default_factory=set)
    unexplained: list[str] = field(default_factory=list)

    def note(self, difference, disagreement):
        if difference:
            self.differences.add(difference)
        else:
            self.unexplained.append(disagreement)


def findings_of(batch, root):
    """Each sample's translation and findings, from one run of `ogpy check`."""
    translations = {each.name: to_python(each.program, each.name, shared=True) for each in batch}
    for translation in translations.values():
        # The last expression belongs to no package and may do anything, so it is not judged.
        del translation.files[f"{translation.entry.replace('.', '/')}.py"]
        translation.write(root)
    report = support.report(root, "--no-cache", "--select", ",".join(DECLARED), ".")
    if missing := report["summary"]["unresolved_imports"]:
        raise ValueError(f"the translation imports what does not exist: {missing}")
    rows = defaultdict(list)
    for row in report["findings"]:
        rows[row["path"].partition("_")[0]].append(row)
    return [(translations[each.name], rows[each.name]) for each in batch]


def compare(sample, translation, findings):
    program = sample.program
    violations, judge = check(program).violations, Judge(program)
    leaks = run(program, unchecked=True).status is Status.LEAKED
    verdict = Verdict(sample, not violations, leaks, bool(findings))
    if leaks and not violations:
        verdict.note(None, "the calculus accepts it, and it leaks")
    for row in findings if not violations else ():
        places = [(Path(each["path"]).as_posix(), each["line"]) for each in (row, *row["notes"])]
        origins = [translation.origins[place] for place in places if place in translation.origins]
        said = f"false alarm: {row['path']}:{row['line']}: [{row['code']}] {row['message']}"
        verdict.note(judge.excuse_finding(row["code"], origins), said)
    codes = {row["code"] for row in findings}
    for violation in (v for v in violations if not codes & ANSWERS[v.constraint]):
        difference = judge.excuse_violation(violation)
        verdict.note(
            difference, f"miss: {violation.at}: [{violation.constraint}] {violation.message}"
        )
    # The machine knows no borrowing: it stops when a frame holds the object, however briefly.
    is_lent = not verdict.differences.isdisjoint((Difference.BORROWED, Difference.IN_SIGHT))
    if leaks and not findings and not is_lent:
        verdict.note(None, "it leaks, and ogpy accepts it")
    return verdict


def verdicts(programs, first_seed=0, keep=None):
    """Compare that many programs. `keep` is a folder for those with unexplained disagreements."""
    stream = islice(samples(first_seed), programs)
    while batch := list(islice(stream, BATCH)):
        with tempfile.TemporaryDirectory() as root:
            results = findings_of(batch, root)
        for sample, (translation, findings) in zip(batch, results, strict=True):
            verdict = compare(sample, translation, findings)
            if keep and verdict.unexplained:
                translation.write(keep)
                path = Path(keep, sample.name + sample.program.calculus.value)
                path.write_text(sample.program.text, encoding="utf-8")
            yield verdict


def figures(verdict):
    """The lines of the summary that a program counts towards."""
    yield "accepted by its calculus" if verdict.is_accepted else "rejected by its calculus"
    yield "rejected by ogpy" if verdict.has_findings else "accepted by ogpy"
    if verdict.leaks:
        yield "leaks"
        yield "leaks, rejected by ogpy" if verdict.has_findings else "leaks, accepted by ogpy"
    yield from (difference.value for difference in verdict.differences)
    if verdict.unexplained:
        yield "unexplained"


_LINES = (
    "accepted by its calculus",
    "rejected by its calculus",
    "accepted by ogpy",
    "rejected by ogpy",
    "leaks",
    "leaks, rejected by ogpy",
    "leaks, accepted by ogpy",
    *(difference.value for difference in Difference),
    "unexplained",
)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=300, metavar="N")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--keep", metavar="FOLDER", help="write the unexplained programs here")
    options = parser.parse_args(arguments)
    if options.programs < 1:
        parser.error("--programs must be at least 1")
    counts = Counter()
    for verdict in verdicts(options.programs, options.seed, options.keep):
        counts.update(figures(verdict))
        for disagreement in verdict.unexplained:
            print(f"{verdict.sample.name}: {disagreement}", flush=True)
    print(f"{options.programs:6} programs")
    for line in _LINES:
        print(f"{counts[line]:6} {counts[line] / options.programs:6.1%}  {line}")
    return int(counts["unexplained"] > 0)


if __name__ == "__main__":
    sys.exit(main())
