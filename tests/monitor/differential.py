"""Compare the monitor with the machine and with `ogpy check`: python -m tests.monitor.differential.

`verdicts` says what the machine has found in each program, and so what the monitor must say.
"""

import argparse
import importlib
import sys
import tempfile
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ogpy.monitor._session import Monitor
from ogpy.project.config import Config
from ogpy.reference import check, load
from tests.monitor.verdicts import REPORTED, Verdict, verdict
from tests.reference.corpus import EXAMPLES
from tests.reference.differential import BATCH, findings_of
from tests.reference.sample import Sample, samples
from tests.reference.to_python import to_python


@dataclass(frozen=True)
class Trial:
    sample: Sample
    verdict: Verdict
    calculus_accepts: bool
    ogpy_accepts: bool
    is_reported: bool

    def disagreements(self):
        name = self.sample.name
        if self.is_reported != (self.verdict in REPORTED):
            said = "reports it" if self.is_reported else "is silent"
            yield f"{name}: the monitor {said}, and the verdict is {self.verdict.name}"
        if self.is_reported and self.calculus_accepts:
            yield f"{name}: the monitor reports what the calculus accepts"
        if self.is_reported and self.ogpy_accepts:
            yield f"{name}: the monitor reports what ogpy accepts"


def programs(first_seed=0):
    """The papers' examples, and then generated programs and their mutants. No end."""
    examples = (Sample("e" + path.stem.title().replace("-", ""), load(path)) for path in EXAMPLES)
    for each in chain(examples, samples(first_seed)):
        is_typed = all(v.constraint != "FGJ" for v in check(each.program).violations)
        if is_typed and each.program._tree.main:
            yield each


def is_reported(root, sample, translation):
    """Run a translated program under the monitor, in this process."""
    translation.write(root)
    sys.path.insert(0, str(root))
    importlib.invalidate_caches()
    # Each new monitor would parse these again, which takes longer than all the rest.
    ours = {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("tests.")}
    monitor = Monitor(Config(Path(root)))
    try:
        entry = importlib.import_module(translation.entry)
        monitor.start()
        # The machine gives the last result to nobody, so it must not come to this module.
        exec("_main()", vars(entry))
    finally:
        monitor.stop()
        sys.modules.update(ours)
        sys.path.remove(str(root))
        for name in [each for each in sys.modules if each.startswith(f"{sample.name}_")]:
            del sys.modules[name]
    if troubles := [*monitor.log.failures, *monitor.log.warnings]:
        raise RuntimeError(f"{sample.name}: {troubles}")
    return bool(monitor.log.findings)


def trials(count, first_seed=0):
    stream = islice(programs(first_seed), count)
    while batch := list(islice(stream, BATCH)):
        with tempfile.TemporaryDirectory() as root:
            for each, (_, findings) in zip(batch, findings_of(batch, root), strict=True):
                seen = is_reported(root, each, to_python(each.program, each.name, shared=True))
                is_accepted = check(each.program).accepted
                yield Trial(each, verdict(each.program), is_accepted, not findings, seen)


def summary(found):
    """For each kind of program, how many there are and how many the monitor reports."""
    kinds = {each.value: [t for t in found if t.verdict is each] for each in Verdict}
    kinds["Accepted by its calculus"] = [each for each in found if each.calculus_accepts]
    kinds["Accepted by ogpy"] = [each for each in found if each.ogpy_accepts]
    kinds["All"] = found
    return "\n".join(
        f"{len(own):6} programs, {sum(each.is_reported for each in own):5} reported: {kind}"
        for kind, own in kinds.items()
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=300, metavar="N")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    options = parser.parse_args(arguments)
    if options.programs < 1:
        parser.error("--programs must be at least 1")
    found, wrong = [], 0
    for trial in trials(options.programs, options.seed):
        found.append(trial)
        for disagreement in trial.disagreements():
            wrong += 1
            print(disagreement, flush=True)
    print(summary(found), f"{wrong:6} disagreements", sep="\n")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
