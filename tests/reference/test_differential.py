"""`ogpy check` against the calculi, on generated programs."""

from collections import Counter
from itertools import islice

import pytest

from ogpy.reference import Calculus, Program

from . import differential
from .differences import Difference
from .differential import ANSWERS, compare, figures, findings_of
from .mutate import BREAKABLE
from .sample import Sample, samples

pytestmark = pytest.mark.xdist_group("differential")

PROGRAMS = 300


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    batch = list(islice(samples(), PROGRAMS))
    results = findings_of(batch, tmp_path_factory.mktemp("programs"))
    return [(sample, *result) for sample, result in zip(batch, results, strict=True)]


@pytest.fixture(scope="module")
def verdicts(checked):
    return [compare(*each) for each in checked]


def test_every_disagreement_is_intended(verdicts):
    assert len(verdicts) == PROGRAMS
    assert {each.sample.name: each.unexplained for each in verdicts if each.unexplained} == {}


def test_the_programs_are_of_every_kind(verdicts):
    counts = Counter(line for each in verdicts for line in figures(each))
    assert counts["accepted by its calculus"] >= 100
    assert counts["rejected by its calculus"] >= 100
    assert counts["leaks, rejected by ogpy"] >= 30
    names = [each.sample.name for each in verdicts]
    for calculus, constraint in BREAKABLE:
        ending = calculus.value[1:] + constraint.title().replace("-", "")
        assert any(name.endswith(ending) for name in names), ending


@pytest.mark.parametrize("code", sorted(set().union(*ANSWERS.values()) - {"owner-capture"}))
def test_a_checker_without_one_rule_is_caught(checked, code):
    affected = (each for each in checked if any(row["code"] == code for row in each[2]))
    assert any(
        compare(sample, translation, [row for row in rows if row["code"] != code]).unexplained
        for sample, translation, rows in affected
    )


def test_a_finding_in_a_portable_program_is_never_excused(checked):
    for sample, translation, _ in checked[:60]:
        if sample.name.endswith("cfgjP"):
            for path, line in translation.origins:
                row = {"code": "leak-widening", "path": path, "line": line, "message": ""}
                assert compare(sample, translation, [{**row, "notes": []}]).unexplained
            return
    pytest.fail("no accepted program")


LENT = """
conf class p.Key extends Object { }
class o.Desk extends Object {
  Object see(Object x) { return this.drop(x); }
  Object drop(Object x) { return new Object(); }
}
class o.Spy extends o.Desk { Object see(Object x) { return %s; } }
class p.Main extends Object { Object main() { return new o.Desk().see(new p.Key()); } }
new p.Main().main()
"""


@pytest.mark.parametrize(("body", "excused"), [("new Object()", True), ("x", False)])
def test_a_loan_is_excused_only_if_no_override_keeps_it(body, excused):
    verdict = compare(Sample("lent", Program(LENT % body, Calculus.CONFINED_FGJ)), None, [])
    assert verdict.leaks
    assert verdict.differences == ({Difference.BORROWED} if excused else set())
    assert bool(verdict.unexplained) is not excused


@pytest.mark.parametrize("silenced", [False, True])
def test_the_command_fails_on_an_unexplained_disagreement(
    checked, monkeypatch, capsys, tmp_path, silenced
):
    known = {
        sample: (translation, [] if silenced else rows) for sample, translation, rows in checked
    }
    monkeypatch.setattr(differential, "findings_of", lambda batch, _: [known[s] for s in batch])
    assert differential.main(["--programs", "20", "--keep", str(tmp_path)]) == int(silenced)
    said = capsys.readouterr().out
    assert "    20 programs\n" in said
    assert (": miss: " in said) is silenced
    assert any(tmp_path.iterdir()) is silenced
