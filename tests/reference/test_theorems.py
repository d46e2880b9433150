"""Progress, preservation and confinement on generated programs, and that each rule is needed."""

from collections import Counter

import pytest
from hypothesis import given

from ogpy.reference import (
    DEFAULT_MAX_STEPS,
    Calculus,
    Program,
    Status,
    _confined,
    check,
    fgj_to_fgjc,
    load,
    run,
)
from ogpy.reference._fgj import Context, IllTyped, type_expression
from ogpy.reference._machine import focus
from ogpy.reference._printer import show_tree
from ogpy.reference._run import run_tree
from ogpy.reference._table import Table
from ogpy.reference._types import package_of

from .corpus import example
from .generate import draft, generate
from .mutate import BREAKABLE, mutate, near_misses
from .profiles import examples, seeds

calculi = pytest.mark.parametrize("calculus", Calculus, ids=lambda calculus: calculus.name)
constraints = pytest.mark.parametrize(
    ("calculus", "constraint"), BREAKABLE, ids=[f"{c.name}-{name}" for c, name in BREAKABLE]
)


def assert_sound(program):
    """Run the program, and type every state that it passes through (definition 3)."""
    table = Table.of(program._tree)
    context, safe = Context(table), program.calculus is Calculus.CONFINED_FGJ
    types = [type_expression(context, program._tree.main).type]

    def assert_narrower(type_, before):
        assert context.is_subtype(type_, before)
        assert not safe or _confined.conf_pack(table, type_) <= _confined.conf_pack(table, before)

    def preserved(_, reduction):
        frame = reduction.frame
        typed = type_expression(context, frame.expr)
        assert not safe or not list(_confined.check_expression(context, typed))
        if reduction.rule == "GR-Invk":
            types.append(type_expression(context, focus(frame.caller.expr)[1]).type)
        elif reduction.rule == "GR-Ret":
            types.pop()
        assert_narrower(typed.type, types[-1])
        types[-1] = typed.type

    outcome = run_tree(program._tree, DEFAULT_MAX_STEPS, preserved)
    allowed = {Status.FINISHED} if safe else {Status.FINISHED, Status.CAST_FAILED}
    assert outcome.status in allowed, f"{outcome}\n{program.text}"


def really_leaks(program):
    """A frame gets hold of an object, where figure 18 would stop at an expression already."""
    return run_tree(program._tree, DEFAULT_MAX_STEPS, objects_only=True).status is Status.LEAKED


@calculi
@examples(20)
@given(seed=seeds)
def test_generated_programs_are_accepted_and_sound(calculus, seed):
    program = generate(seed, calculus, portable=seed % 3 == 0)
    assert check(program).violations == (), program.text
    assert_sound(program)


@constraints
@examples(2)
@given(seed=seeds)
def test_an_edit_that_the_checker_lets_through_is_sound(calculus, constraint, seed):
    for program in near_misses(seed, calculus, constraint, attempts=6):
        if check(program).accepted:
            assert_sound(program)


@constraints
def test_without_one_rule_the_search_finds_a_leak(calculus, constraint):
    def leaks(program):
        if constraint == "owner-naming":
            # The frame that gets the object was handed its owner, so the forger is to blame.
            return run(program, unchecked=True).status is Status.LEAKED
        return really_leaks(program)

    mutants = filter(None, (mutate(seed, calculus, constraint) for seed in range(200)))
    program = next(filter(leaks, mutants), None)
    assert program is not None
    assert check(program, without=[constraint]).accepted
    assert not check(program).accepted
    assert run(program, unchecked=True).status is Status.LEAKED


@pytest.mark.parametrize("name", ["table-breach", "self-reveal", "stacks-client"])
def test_the_soundness_check_can_fail(name):
    with pytest.raises((AssertionError, IllTyped)):
        assert_sound(load(example(name)))


@examples(10)
@given(seed=seeds)
def test_fgj_translates_into_fgjc(seed):
    program = generate(seed, Calculus.FGJ)
    owned = fgj_to_fgjc(program)
    assert check(owned).violations == (), owned.text
    before, after = [], []
    outcomes = run(program, trace=before.append), run(owned, trace=after.append)
    assert outcomes[0].status is outcomes[1].status
    assert [(s.rule, s.frame) for s in before] == [(s.rule, s.frame) for s in after]


@calculi
@examples(5)
@given(seed=seeds)
def test_printing_and_parsing_are_inverse(calculus, seed):
    tree = draft(seed, calculus, portable=False).tree()
    assert Program(show_tree(tree), calculus)._tree == tree


@calculi
def test_a_seed_fixes_the_program(calculus):
    assert generate(7, calculus) == generate(7, calculus) != generate(8, calculus)


@calculi
def test_the_generator_uses_the_whole_language(calculus):
    seen = Counter()
    for seed in range(15):
        program = generate(seed, calculus)
        table = Table.of(program._tree)
        for cls in program._tree.classes:
            seen["foreign base"] += package_of(cls.base.name) not in ("", package_of(cls.name))
            seen["generic class"] += any(p.name != "Owner" for p in cls.type_params)
            seen["confined"] += cls.confined or any(p.bound.name == "p" for p in cls.type_params)
            for method in cls.methods:
                seen["override"] += table.method(cls.base, method.name) is not None
                seen["anonymous or generic method"] += method.anonymous or bool(method.type_params)
        run(program, trace=lambda step: seen.update([step.rule]))
    wanted = {"foreign base", "generic class", "override", "anonymous or generic method"}
    wanted |= {"GR-Field", "GR-Cast", "GR-Invk", "GR-Ret", "GR-New"}
    if calculus is not Calculus.FGJ:
        wanted.add("confined")
    assert {feature for feature in wanted if seen[feature] < 5} == set()
