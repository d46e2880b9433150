"""Each example is accepted or rejected as its paper says, for the reason that the paper gives."""

import pytest

from ogpy.reference import Program, Status, check, format_program, load, run

from .corpus import EXAMPLES, expectation

RUNNABLE = [path for path in EXAMPLES if expectation(path, "run")]


def test_the_examples_are_found():
    assert {path.suffix for path in RUNNABLE} == {".cfgj", ".fgjc", ".fgj"}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_check(path):
    reasons = [f"{v.rule} {v.constraint}" for v in check(load(path)).violations]
    assert (", ".join(reasons) or "accepted") == expectation(path, "check")


@pytest.mark.parametrize("path", RUNNABLE, ids=lambda path: path.stem)
def test_run(path):
    outcome = run(load(path), unchecked=True)
    result = outcome.message if outcome.status is Status.FINISHED else outcome.status.value
    assert result == expectation(path, "run")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_printing_keeps_the_program(path):
    program = load(path)
    assert Program(format_program(program), program.calculus)._tree == program._tree
