"""The oracle's own parts. If these were wrong, it would excuse ogpy or blame it for nothing."""

from dataclasses import replace

import pytest

from .causes import causes
from .client import leaks, running
from .judge import LIMITS, Outcome, Verdict, stated_limits, type_errors
from .parts import CARRIERS, CUTS, EXITS, SOURCES, decoys_of
from .programs import Recipe, write


def fitting(carriers, exit_):
    recipes = (Recipe(source, carriers, exit_, slot="$V") for source in SOURCES)
    return next(recipe for recipe in recipes if recipe.types())


#: Each written part, with as few others as can be.
ALONE = [
    *[Recipe(source, (), EXITS[0]) for source in SOURCES],
    *[fitting((carrier,), EXITS[0]) for carrier in CARRIERS],
    *[fitting((), exit_) for exit_ in EXITS],
]


def test_each_part_leaks_and_its_twins_do_not():
    with running() as run:
        for recipe in ALONE:
            twins = [replace(recipe, twin=twin) for twin in (CUTS[0], *decoys_of(recipe.source))]
            for each in filter(Recipe.types, (recipe, replace(recipe, is_split=True), *twins)):
                modules = write(each, "lib")
                assert run(leaks(each.source, modules)) is (each.twin is None), modules["lib"]


def test_each_part_is_valid_for_mypy():
    wrong = fitting((replace(CARRIERS[0], code="$x + 1"),), EXITS[0])
    errors = list(type_errors([(recipe, True) for recipe in (*ALONE, wrong)]))
    assert {recipe for recipe, _ in errors} == {wrong}, errors


def test_a_crash_is_no_verdict():
    recipe = fitting((replace(CARRIERS[0], code="[$x, 1 / 0]"),), EXITS[0])
    with running() as run, pytest.raises(ZeroDivisionError):
        run(leaks(recipe.source, write(recipe, "lib")))


def test_the_limits_are_of_real_parts():
    written = {str(part) for part in (*CARRIERS, *EXITS)}
    walked = ("methods: ", "copy: copy.")
    assert all(name in written or name.startswith(walked) for name in LIMITS)
    assert "copies: computed getattr" in stated_limits()


def test_misses_are_grouped_by_the_part_that_causes_them(monkeypatch):
    culprit, *others = CARRIERS[:3]

    def blind_to_the_culprit(programs):
        for recipe, _ in programs:
            yield Verdict(
                recipe, Outcome.MISS if culprit in recipe.carriers else Outcome.CAUGHT, ()
            )

    monkeypatch.setattr("tests.oracle.causes.verdicts", blind_to_the_culprit)
    recipes = [
        Recipe(SOURCES[1], (others[0], culprit, others[1]), EXITS[3], slot="Any"),
        Recipe(SOURCES[7], (culprit, others[1]), EXITS[9], is_nested=True),
    ]
    (cause,) = causes(blind_to_the_culprit((recipe, True) for recipe in recipes))
    assert (str(cause), cause.count) == (str(culprit), 2)
    assert cause.smallest.recipe == Recipe(SOURCES[0], (culprit,), EXITS[0])
