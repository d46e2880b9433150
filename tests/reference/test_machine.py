"""Evaluation: its order, its endings, and its independence of Python's stack."""

import sys

import pytest

from ogpy.reference import Calculus, Program, Status, load, run

from .corpus import example


def test_a_leak_is_reported_at_the_step_that_hands_the_object_over():
    steps = []
    outcome = run(load(example("table-breach")), unchecked=True, trace=steps.append)
    assert (outcome.status, outcome.steps) == (Status.LEAKED, len(steps))
    assert [(step.rule, step.depth, step.frame) for step in steps[-3:]] == [
        ("GR-Invk", 2, "p.Table.get"),
        ("GR-Field", 2, "p.Table.get"),
        ("GR-Ret", 1, "o.Breach.main"),
    ]
    assert steps[-1].expression == "new p.Buck(new Object())"


def test_a_rejected_program_does_not_start():
    outcome = run(load(example("table-breach")), trace=pytest.fail)
    assert outcome.status is Status.REJECTED
    assert [violation.constraint for violation in outcome.violations] == ["C5"]


def test_evaluation_is_by_value_from_left_to_right():
    text = """
    class A extends Object {
      A a() { return this; }  A b() { return this; }  A c() { return this; }
      A drop(A x, A y) { return this; }
      A main() { return this.a().drop(this.b(), this.c()); }
    }
    new A().main()
    """
    steps = []
    run(Program(text, Calculus.FGJ), trace=steps.append)
    calls = [step.frame for step in steps if step.rule == "GR-Invk"]
    assert calls == ["A.main", "A.a", "A.b", "A.c", "A.drop"]


def test_a_receiver_may_be_confined_but_not_stored():
    text = """
    class o.Box extends Object { Object val; }
    class o.Base extends Object { Object f;  Object m() { return BODY; } }
    conf class p.C extends o.Base { }
    new p.C(new Object()).m()
    """
    for body, status in ("this.f", Status.FINISHED), ("new o.Box(this)", Status.LEAKED):
        program = Program(text.replace("BODY", body), Calculus.CONFINED_FGJ)
        assert run(program, unchecked=True).status is status


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ("x", Status.STUCK, "`x` is undefined"),
        ("this.f", Status.STUCK, "no field `f`"),
        ("this.n()", Status.STUCK, "no method `n`"),
        ("this.m(this)", Status.STUCK, "wrong number of arguments"),
        ("this.m<A>()", Status.STUCK, "wrong number of arguments"),
        ("new A(this)", Status.STUCK, "takes 0 argument(s), not 1"),
        ("(A) new Object()", Status.CAST_FAILED, "is not a `A`"),
        ("this.m()", Status.STEP_LIMIT, "limit of 50 steps"),
    ],
)
def test_endings(body, status, cause):
    text = f"class A extends Object {{ Object m() {{ return {body}; }} }} new A().m()"
    outcome = run(Program(text, Calculus.FGJ), unchecked=True, max_steps=50)
    assert outcome.status is status
    assert cause in outcome.message


def test_a_run_that_needs_exactly_the_limit_finishes():
    program = load(example("table"))
    steps = run(program).steps
    assert run(program, max_steps=steps).status is Status.FINISHED
    assert run(program, max_steps=steps - 1).status is Status.STEP_LIMIT


def test_stack_values_and_types_may_outgrow_the_recursion_limit():
    # Every call doubles the size of both a type and a value, and the cast compares two copies.
    text = """
    class p.Pair<X extends Object, Y extends Object> extends Object { X a;  Y b; }
    class p.Grow<X extends Object, Y extends Object> extends Object {
      p.Pair<X, X> twice(X x) { return new p.Pair<X, X>(x, x); }
      Object go(X x) {
        return new p.Grow<p.Pair<X, X>, p.Pair<Y, Y>>().go((p.Pair<Y, Y>) this.twice(x));
      }
    }
    new p.Grow<Object, Object>().go(new Object())
    """
    steps = 6 * (sys.getrecursionlimit() + 100)
    outcome = run(Program(text, Calculus.CONFINED_FGJ), unchecked=True, max_steps=steps)
    assert (outcome.status, outcome.steps) == (Status.STEP_LIMIT, steps)


def test_a_vast_result_is_cut_short():
    text = f"""
    class A extends Object {{ A twice() {{ return new Two(this, this); }} }}
    class Two extends A {{ A a;  A b; }}
    class Main extends Object {{ A main() {{ return new A(){".twice()" * 80}; }} }}
    new Main().main()
    """
    outcome = run(Program(text, Calculus.FGJ))
    assert outcome.status is Status.FINISHED
    assert outcome.message.startswith("new Two(new Two(")
    assert outcome.message.endswith("...")
