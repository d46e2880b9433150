"""The solver and the types by themselves, with no mypy."""

import gc
import random
import sys
import weakref

import pytest

from ogpy.model import bounds, fixpoint
from ogpy.model.budget import Exhausted, Stop
from ogpy.model.confinement import scopes_of
from ogpy.model.cycles import components
from ogpy.model.fixpoint import Solver
from ogpy.model.program import Program
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    ClassObject,
    Function,
    Owned,
    OwnerType,
    Signature,
    Variable,
    arms,
    union,
)


class Empty(Program):
    lookup = written = index = imports = origin = sees_markers = path = None


@pytest.fixture
def program():
    return Empty((), "package")


def graph(seed, size=40):
    rng = random.Random(seed)
    return {n: rng.sample(range(size), rng.choice([0, 1, 1, 2, 3])) for n in range(size)}


def closure(edges, start):
    found = [start]
    for each in found:
        found += (other for other in edges[each] if other not in found)
    return frozenset(found)


def reaching(solver, edges, node):
    def work(known):
        return known.union([node], *(reaching(solver, edges, each) for each in edges[node]))

    return solver.ask(node, work, frozenset(), ("lib", str(node)))


@pytest.mark.parametrize("nesting", [1, 2, 5, 1000])
def test_an_answer_does_not_depend_on_the_order_or_the_depth(program, monkeypatch, nesting):
    monkeypatch.setattr(fixpoint, "NESTING", nesting)
    monkeypatch.setattr(fixpoint, "_FRAMES", 1)
    for seed in range(150):
        edges, solver = graph(seed), Solver(program)
        for node in random.Random(seed).sample(sorted(edges), len(edges)):
            assert reaching(solver, edges, node) == closure(edges, node), (seed, node)
    assert not program.has_stopped


@pytest.mark.parametrize("is_ring", [False, True])
def test_a_chain_may_be_longer_than_the_stack_and_costs_no_more_than_its_length(
    program, monkeypatch, is_ring
):
    monkeypatch.setattr(fixpoint, "_FRAMES", 300)
    size, solver, runs = 5 * sys.getrecursionlimit(), Solver(program), []

    def is_leaking(node):
        def work(known):
            runs.append(node)
            onwards = (is_ring or node + 1 < size) and is_leaking((node + 1) % size)
            return known or onwards or node == size // 2

        return solver.ask(node, work, False, ("lib", str(node)))

    assert is_leaking(0) and is_leaking(size - 1) == is_ring
    assert len(runs) <= 4 * size


def test_a_cycle_that_never_settles_gets_its_worst_answer_and_is_named(program):
    solver = Solver(program)

    def count(name, other):
        return solver.ask(name, lambda _: count(other, name) + 1, 0, ("lib", name), lambda: -1)

    with program.capture() as grounds:
        assert (count("a", "b"), count("b", "a")) == (-1, -1)
    assert grounds.leaves() == {Stop("lib", "a", True), Stop("lib", "b", True)}


def test_a_budget_that_runs_out_is_among_the_grounds_of_every_later_reader(program):
    def work(_):
        raise Exhausted(Stop("lib", "huge"))

    solver = Solver(program)
    for _ in range(2):
        with program.capture() as grounds:
            assert solver.ask("key", work, "declared", ("lib", "field")) == "declared"
        assert grounds.leaves() == {Stop("lib", "huge")}


def test_an_interrupt_names_the_innermost_question(program):
    def interrupt(_):
        raise KeyboardInterrupt

    solver = Solver(program)
    with pytest.raises(KeyboardInterrupt, match=r"while reading `lib\.inner`"):
        solver.ask(1, lambda _: solver.ask(2, interrupt, 0, ("lib", "inner")), 0, ("lib", "outer"))
    assert solver.ask(2, lambda _: 7, 0, ("lib", "inner")) == 7


def test_components_are_the_cycles_each_after_those_that_it_leads_to():
    for seed in range(100):
        edges, done = graph(seed, 20), set()
        for cycle in components(0, edges.__getitem__):
            reached = closure(edges, cycle[0])
            assert set(cycle) == {each for each in reached if cycle[0] in closure(edges, each)}
            assert reached <= (done := done | set(cycle))
        assert done == closure(edges, 0)


def giving(*types):
    return Function((Signature((), union(types)),))


def test_equal_types_are_one_object_and_none_is_kept_alive():
    assert giving(ANY, ClassObject(ANY)) is giving(ANY, ClassObject(ANY))
    narrow, wide = Variable("T", giving(ANY)), Variable("T")
    assert narrow == wide and ClassObject(narrow).item is narrow and ClassObject(wide).item is wide
    gone = weakref.ref(giving(Variable("Unused")))
    gc.collect()
    assert gone() is None


def test_a_type_that_is_widened_is_small_and_keeps_every_scope():
    for seed in range(60):
        rng = random.Random(seed)
        owners = (OwnerType(Scope(Kind.MODULE, f"m{n}")) for n in range(50))
        made = [ANY, *(Owned(ANY, each) for each in owners)]
        for _ in range(60):
            made.append(giving(*rng.sample(made[-25:], 2), rng.choice(made)))
        whole = union(made[40:])
        small = bounds.joined(arms(bounds.bounded(whole)))
        assert (
            whole.size > 5 * bounds.LARGEST
            and max(each.size for each in arms(small)) <= bounds.LARGEST
        )
        assert {each.scope for each in scopes_of(small)} == {e.scope for e in scopes_of(whole)}
        assert bounds.bounded(bounds.flattened(whole), 1) is bounds.flattened(whole)
