"""The lambda calculus with qualifiers: soundness, inference, and bad input."""

import doctest
import random
import re
from collections import Counter
from itertools import combinations, product

import pytest

from ogpy.reference import InputError, Status, qualifiers
from ogpy.reference.qualifiers import Term, check, run
from ogpy.reference.qualifiers._inference import Constraint, solve

from .profiles import PROFILE, SCALES

NAMES = "abcd"
#: Neither `a` and `b` nor `c` and `d` have a nearest common bound, so it is no lattice.
CROWN = "a <= c; a <= d; b <= c; b <= d;"


class Maker:
    """Well-shaped terms with arbitrary qualifiers. A `?` stands for one that is left out."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        pairs = [pair for pair in combinations(NAMES, 2) if rng.random() < 0.5]
        self.order = CROWN if seed % 3 == 0 else "".join(f"{a} <= {b};" for a, b in pairs)
        self.gaps = rng.choice((0.3, 0.6, 0.9))

    def qualifier(self):
        return "?" if self.rng.random() < self.gaps else self.rng.choice(NAMES)

    def shape(self, depth=2):
        is_arrow = depth and self.rng.random() < 0.4
        return (self.shape(depth - 1), self.shape(depth - 1)) if is_arrow else ()

    def type(self, shape):
        text = f"({self.type(shape[0])} -> {self.type(shape[1])})" if shape else "int"
        return f"{self.qualifier()} {text}"

    def make(self, shape, scope, depth):
        rng, names = self.rng, [f"x{n}" for n, each in enumerate(scope) if each == shape]
        kind = rng.choice(("apply", "apply", "assert", "leaf")) if depth else "leaf"
        if kind == "assert":
            return f"assert({self.make(shape, scope, depth - 1)}, {rng.choice(NAMES)})"
        if kind == "apply":
            taken = rng.choice([self.shape(), *[s[0] for s in scope if s and s[1] == shape]])
            parts = [self.make(each, scope, depth - 1) for each in ((taken, shape), taken)]
            return "({} {})".format(*parts)
        if names and rng.random() < 0.8:
            return rng.choice(names)
        if shape:
            body = self.make(shape[1], [*scope, shape[0]], depth)
            text = f"fun x{len(scope)}: {self.type(shape[0])}. {body}"
        else:
            text = " + ".join(self.make((), scope, depth - 1) for _ in "ab") if depth else "1"
        return f"annot({text}, {self.qualifier()})"


def with_gaps(order, text):
    """Leaves out each `?`, and the `annot` that it belongs to."""
    opened, parts = [], re.split(r"(annot\(|, \?\)|\(|\))", text)
    for number, part in enumerate(parts):
        if part.endswith("("):
            opened.append(number)
        elif part.endswith(")"):
            start = opened.pop()
            if "?" in part:
                parts[start], parts[number] = "(", ")"
    return Term(order + "".join(parts).replace("? ", ""))


def test_an_accepted_term_never_fails_an_assertion():
    seen = Counter()
    for seed in range(500 * SCALES[PROFILE]):
        maker = Maker(seed)
        program = with_gaps(maker.order, maker.make((), [], 4))
        steps, report = [], check(program)
        outcome = run(program, unchecked=True, trace=steps.append)
        seen[report.accepted, outcome.status, any(s.rule == "E-Assert" for s in steps)] += 1
        if report.accepted:
            assert outcome.status is Status.FINISHED, program.text
            # What was inferred can be written down, and the value has the type.
            text, _, type_ = report.inferred.rpartition(" : ")
            full = Term(f"{maker.order} assert({text}, {type_.split()[0]})")
            assert run(full).message == outcome.message, program.text
    assert seen[True, Status.FINISHED, True] > 50
    assert seen[False, Status.STUCK, True] + seen[False, Status.STUCK, False] > 50


def test_inference_finds_qualifiers_whenever_there_are_any():
    verdicts = Counter()
    for seed in range(400 * SCALES[PROFILE]):
        maker = Maker(seed)
        text = maker.make((), [], 2)
        if 1 <= text.count("?") <= 3:
            ways = product(NAMES, repeat=text.count("?"))
            filled = (Term(maker.order + text.replace("?", "{}").format(*way)) for way in ways)
            exists = any(check(each).accepted for each in filled)
            assert check(with_gaps(maker.order, text)).accepted is exists, text
            verdicts[exists] += 1
    assert min(verdicts[True], verdicts[False]) > 20


def test_a_choice_that_fails_is_taken_back():
    """No one constraint rules out `a` for `v`, which is tried first, but no solution has it."""
    source = Term("a <= e; a <= g; c <= g; c <= h; d <= e; d <= h; 0 + 0 + 0")._source
    names = dict(zip("vwxyz", source.unknowns, strict=True))
    pairs = "vx", "vy", "wx", "wy", "dx", "cy", "vg", "wh"
    constraints = [Constraint(names.get(a, a), names.get(b, b), "", None) for a, b in pairs]
    assert list(solve(source, constraints).values()) == ["c", "h", "h", "h", "q1"]


@pytest.mark.parametrize(
    ("text", "inferred"),
    [
        ("fun x: int. fun y: int. assert(y, t)", "q3 (q1 int -> q2 (t int -> t int))"),
        ("(fun x: int. x) 1", "q1 int"),
        ("annot(1, q1) + 2", "q3 int"),
        ("p <= n; n <= i; assert(annot(1, p), i)", "p int"),
        ("p <= n; (fun f: (p int -> n int). 0) (fun x: n int. annot(1, p))", "q2 int"),
    ],
)
def test_inferred_types(text, inferred):
    assert check(Term(text)).inferred.endswith(f" : {inferred}")


@pytest.mark.parametrize(
    ("text", "rule", "constraint"),
    [
        ("fun x: int. assert(x, t) + assert(x, u)", "Q-Assert", "order"),
        ("p <= n; assert(annot(1, n), p)", "Q-Assert", "order"),
        ("p <= n; (fun f: (n int -> int). 0) (fun x: p int. x)", "Q-App", "order"),
        ("1 2", "Q-App", "shape"),
        ("(fun x: int. x + 1) (fun x: int. x)", "Q-App", "shape"),
        ("1 + (fun x: int. x)", "Q-Plus", "shape"),
    ],
)
def test_rejected_terms(text, rule, constraint):
    (violation,) = check(Term(text)).violations
    assert (violation.rule, violation.constraint) == (rule, constraint)
    assert run(Term(text)).status is Status.REJECTED
    if constraint == "shape":
        assert run(Term(text), unchecked=True).status is Status.STUCK


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", "1:1: expected an expression, found the end of the file"),
        ("fun x: int. y", "1:13: unknown variable `y`"),
        ("fun x: a. x", "expected `int` or `("),
        ("a <= b;\nb <= c;\nc <= a; 1", "3:1: `c` and `a` are each below the other"),
        ("fun x: int. annot(x, a)", "1:13: `annot` takes a number, a sum or a function"),
        ("annot(annot(1, a), b)", "tagged once"),
        ("1 - 2", "unexpected character '-'"),
        pytest.param("(" * 5000, "nested more than 100", id="brackets"),
        pytest.param("1 + " * 5000 + "1", "nested more than 100", id="sums"),
        pytest.param("fun x: " + "(" * 5000, "nested more than 100", id="types"),
    ],
)
def test_bad_input(text, error):
    with pytest.raises(InputError, match=re.escape(error)):
        Term(text)


def test_large_numbers_and_endless_runs():
    assert run(Term(f"annot({'9' * 5000} + 1, big)")).message == "big 1" + "0" * 5000
    endless = Term("(fun x: int. 1 + x x) (fun x: int. 1 + x x)")
    assert run(endless, unchecked=True, max_steps=5000).status is Status.STEP_LIMIT


def test_the_example_in_the_docstring():
    results = doctest.testmod(qualifiers)
    assert results.attempted and not results.failed
