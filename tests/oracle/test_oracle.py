"""A few hundred generated programs. `python -m tests.oracle` runs as many as are asked for."""

from collections import Counter

from .__main__ import FALSE_ALARMS, summary
from .judge import Outcome, sample, verdicts
from .programs import write


def test_each_leak_is_reported_and_few_harmless_programs_are():
    found = list(verdicts(sample(300, seed=0)[0]))
    missed = [each for each in found if each.outcome is Outcome.MISS]
    assert not missed, write(missed[0].recipe, "lib")["lib"]
    counts = Counter(each.outcome for each in found)
    harmless = counts[Outcome.FALSE_ALARM] + counts[Outcome.ACCEPTED]
    assert min(counts[Outcome.CAUGHT], harmless) > 120
    # So small a sample strays further from the rate than the manual's does.
    assert counts[Outcome.FALSE_ALARM] <= 2 * FALSE_ALARMS * harmless, "\n".join(summary(found))
