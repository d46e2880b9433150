"""The monitor against the reference machine, and against the static check, on translated programs.

`verdicts` says what kind of leak the machine has found in each. Run with `-rP` to see the counts.
"""

import importlib
import sys
from collections import Counter
from dataclasses import dataclass

import pytest

from ogpy.config import Config
from ogpy.monitor._session import Monitor
from ogpy.reference import Calculus, check, load
from tests import support
from tests.monitor.verdicts import LEAKS, Verdict, verdict
from tests.reference.corpus import EXAMPLES
from tests.reference.generate import generate
from tests.reference.mutate import BREAKABLE, mutate
from tests.reference.profiles import PROFILE, SCALES
from tests.reference.to_python import to_python

pytestmark = pytest.mark.xdist_group("monitor-differential")


@dataclass(frozen=True)
class Trial:
    name: str
    prefix: str
    is_accepted: bool
    verdict: Verdict
    monitor_leaks: bool


def programs():
    scale = SCALES[PROFILE]
    yield from ((path.stem, load(path)) for path in EXAMPLES)
    for calculus in (Calculus.CONFINED_FGJ, Calculus.FGJ_C):
        for seed in range(6 * scale):
            yield f"{calculus.name}-{seed}", generate(seed, calculus, portable=True)
    for calculus, constraint in BREAKABLE:
        for seed in range(2 * scale):
            if mutant := mutate(seed, calculus, constraint, portable=True):
                yield f"{calculus.name}-{constraint}-{seed}", mutant


def monitor_leaks(root, translation):
    entry = importlib.import_module(translation.entry)
    monitor = Monitor(Config(root))
    monitor.start()
    try:
        # The machine gives the last result to nobody, so it must not come to this module.
        exec("_main()", vars(entry))
    finally:
        monitor.stop()
    assert not monitor.log.failures and not monitor.log.warnings
    return bool(monitor.log.findings)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    root, found = tmp_path_factory.mktemp("programs"), []
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root)
        for n, (name, program) in enumerate(programs()):
            report, prefix = check(program), f"monitored{n}"
            if program._tree.main is None or any(v.constraint == "FGJ" for v in report.violations):
                continue
            translation = to_python(program, prefix)
            translation.write(root)
            importlib.invalidate_caches()
            seen = monitor_leaks(root, translation)
            found.append(Trial(name, prefix, report.accepted, verdict(program), seen))
            for module in [each for each in sys.modules if each.startswith(f"{prefix}_")]:
                del sys.modules[module]
    return root, found


def test_it_agrees_with_the_machine(trials):
    counts = Counter((each.verdict, each.monitor_leaks) for each in trials[1])
    for kind in Verdict:
        programs = counts[kind, True] + counts[kind, False]
        print(f"{programs:4} programs, {counts[kind, True]:4} reported: {kind.value}")
    assert all(counts[kind, True] for kind in LEAKS) and counts[Verdict.CLEAN, False] >= 20
    # Where the machine objects only to a type, the translation may make a witness of that type.
    judged = [each for each in trials[1] if each.verdict is not Verdict.TYPE]
    wrong = [e for e in judged if e.monitor_leaks != (e.verdict in (*LEAKS, Verdict.STORED))]
    assert [(each.name, each.verdict.name) for each in wrong] == []


def test_it_is_silent_on_what_the_calculi_accept(trials):
    accepted = [each for each in trials[1] if each.is_accepted]
    assert len(accepted) >= 20
    assert [each.name for each in accepted if each.monitor_leaks] == []


def test_it_is_silent_on_what_ogpy_accepts(trials):
    root, found = trials
    rows = support.check(root, "--no-cache")
    rejected = {path.partition("_")[0] for path, _, code in rows if not code.startswith("internal")}
    accepted = [each for each in found if each.prefix not in rejected]
    assert len(accepted) >= 10
    assert [each.name for each in accepted if each.monitor_leaks] == []
