"""The monitor against the reference machine, and against the static check, on translated programs.

Run with `-rP` to see the counts.
"""

from dataclasses import replace

import pytest

from ogpy.monitor._frames import Frames
from ogpy.monitor._outsiders import Outsiders
from ogpy.monitor._sites import Site
from tests.monitor import differential
from tests.monitor.verdicts import LEAKS, Verdict
from tests.reference.profiles import PROFILE, SCALES
from tests.reference.to_python import to_python

pytestmark = pytest.mark.xdist_group("monitor-differential")
PROGRAMS = 200 * SCALES[PROFILE]


@pytest.fixture(scope="module")
def trials():
    return list(differential.trials(PROGRAMS))


def test_it_agrees_with_the_machine_and_with_ogpy(trials):
    print(differential.summary(trials))
    assert {*LEAKS, Verdict.CLEAN} <= {each.verdict for each in trials}
    assert sum(each.ogpy_accepts for each in trials) >= PROGRAMS / 4
    assert [said for each in trials for said in each.disagreements()] == []


@pytest.mark.parametrize(
    ("cls", "method", "kind"),
    [
        (Frames, "_report", Verdict.RETURNED),
        (Outsiders, "_report", Verdict.CONSTRUCTED),
        (Outsiders, "_find_kept", Verdict.STORED),
        (Site, "is_inside", Verdict.CLEAN),
    ],
    ids=["returns", "constructions", "stores", "false-alarms"],
)
def test_a_faulty_monitor_is_found_out(trials, tmp_path, monkeypatch, cls, method, kind):
    def again(trial):
        each = trial.sample
        translation = to_python(each.program, each.name, shared=True)
        return replace(trial, is_reported=differential.is_reported(tmp_path, each, translation))

    monkeypatch.setattr(cls, method, lambda *_: False)
    assert any(any(again(each).disagreements()) for each in trials if each.verdict is kind)
