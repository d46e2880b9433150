"""Z3's encoding and ogpy's evaluator, against Python's own evaluation of generated expressions.

`OGPY_PROOFS=5000` lengthens the comparison.
"""

import os
import random
from collections import Counter
from itertools import product

import pytest

from ogpy.discipline import proving, terms
from ogpy.discipline.proving import Claim, Obligation, Verdict
from ogpy.discipline.terms import Compound, Constant, Variable

COUNT = int(os.environ.get("OGPY_PROOFS", "120"))
CLASSES = {"a": "int", "b": "int", "s": "str", "t": "str", "p": "bool"}
CONSTANTS = {
    "int": [-7, -2, -1, 0, 1, 2, 3, 2**64],
    "str": ["", "a", "ab", "A", "\\u0041", "\\u{41}", "\0", "€\n", "\ud800", "\U0001ffff"],
    "bool": [False, True],
}
VALUES = {**CONSTANTS, "str": [*CONSTANTS["str"], "\U0002ffff", "\U000e0001"]}
#: For each class of result: a form, and the classes of its parts. `x` is one class, `?` any.
FORMS = {
    "int": [
        *(f"{sign} int int" for sign in (*terms.ARITHMETIC, "min", "max")),
        *("- int", "+ int", "abs int", "len str", "len tuple", "max int int int", "+ bool bool"),
    ],
    "str": ["+ str str", "min str str", "max str str"],
    "bool": [
        *(f"{sign} x x" for sign in terms.COMPARISONS),
        *("== ? ?", "not ?", "in str str", "in ? tuple", "not_in ? tuple", "not_in str str"),
        *("startswith str str", "endswith str str", "startswith str tuple", "and ? ? bool"),
    ],
    "tuple": ["tuple", "tuple ?", "tuple x x", "+ tuple tuple"],
}


def generated(rng, cls, depth):
    if cls == "?" or rng.random() < 0.03:
        cls = rng.choice(list(FORMS))
    if cls != "tuple" and (depth <= 0 or rng.random() < 0.15):
        names = [name for name, each in CLASSES.items() if each == cls]
        constants = VALUES if rng.random() < 0.1 else CONSTANTS
        return rng.choice([Variable(rng.choice(names)), Constant(rng.choice(constants[cls]))])
    choices = [*FORMS[cls], f"if ? {cls} {cls}", f"or {cls} {cls}", f"and ? {cls}"]
    form, *parts = rng.choice(choices if depth > 0 else ["tuple", "tuple x x"]).split()
    same = rng.choice(["int", "str"])
    parts = [generated(rng, same if each == "x" else each, depth - 1) for each in parts]
    return Compound(form.replace("_", " "), parts)


def source(term):
    if not isinstance(term, Compound):
        return f"({term.value!a})" if isinstance(term, Constant) else term.name
    form, parts = term.form, list(map(source, term.parts))
    if form in terms.METHODS:
        return f"{parts[0]}.{form}({parts[1]})"
    if form == "tuple" or form in terms.FUNCTIONS:
        return f"{form.removeprefix('tuple')}({''.join(f'{each}, ' for each in parts)})"
    if form == "if":
        return "({1} if {0} else {2})".format(*parts)
    return f"({form} {parts[0]})" if len(parts) == 1 else "(" + f" {form} ".join(parts) + ")"


def python(term, values):
    """The value in a list, which is empty if Python raises."""
    try:
        return [eval(source(term), dict(values))]
    except (TypeError, ArithmeticError, AttributeError, ValueError, MemoryError):
        return []


def literal(value):
    is_tuple = isinstance(value, tuple)
    return Compound("tuple", list(map(literal, value))) if is_tuple else Constant(value)


def equals(value, about):
    return Claim(Compound("==", [Variable("value"), literal(value)]), "value", about)


def variables(*found):
    names = {name for term in found for name in terms.variables_of(term)}
    return {name: f"builtins.{CLASSES[name]}" for name in sorted(names)}


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_each_expression_has_pythons_value():
    """With its variables pinned, Z3 must prove the value that Python gives, and refute another."""
    rng, agreed = random.Random(1), 0
    for _ in range(COUNT):
        term = generated(rng, "?", 3)
        values = {name: rng.choice(CONSTANTS[CLASSES[name]]) for name in variables(term)}
        pins = [equals(value, Variable(name)) for name, value in values.items()]
        for real in python(term, values):
            right, wrong = (
                proving.prove(Obligation(variables(term), pins, equals(each, term)))
                for each in (real, (real,))
            )
            assert right.counter_example is None, (source(term), values)
            assert wrong != Verdict(), (source(term), values)
            assert "confirm" not in right.unproved + wrong.unproved, (source(term), values)
            agreed += right == Verdict() and wrong == Verdict(values)
    assert agreed > COUNT * 0.6


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_z3_proves_nothing_that_python_refutes():
    rng, seen = random.Random(2), Counter()
    for _ in range(COUNT):
        term = generated(rng, "bool", 3)
        claim = Claim(Variable("value"), "value", term)
        verdict = proving.prove(Obligation(variables(term), [], claim), steps=100_000)
        if verdict.counter_example is not None:
            assert [bool(e) for e in python(term, verdict.counter_example)] == [False], source(term)
            seen["refuted"] += 1
        elif not verdict.unproved:
            names = list(variables(term))
            every = list(product(*(VALUES[CLASSES[name]] for name in names)))
            for each in rng.sample(every, min(len(every), 300)):
                assert all(python(term, zip(names, each, strict=True))), (source(term), each)
            seen["proved"] += 1
    assert min(seen["proved"], seen["refuted"]) > COUNT / 10


@pytest.mark.parametrize("text", ["€\n", "\\u{41}", "\\u0041", "'\"\\", "\0\ud800\U0001f600"])
def test_a_counter_example_is_the_text_itself(text):
    differs = Compound("!=", [Variable("value"), Constant(text)])
    obligation = Obligation({"s": "builtins.str"}, [], Claim(differs, "value", Variable("s")))
    assert proving.prove(obligation) == Verdict({"s": text})


def test_a_text_that_would_fill_the_memory_is_not_made():
    short = Compound("<", [Compound("len", [Variable("value")]), Constant(2**64)])
    obligation = Obligation({"s": "builtins.str"}, [], Claim(short, "value", Variable("s")))
    assert proving.prove(obligation).unproved


def test_a_hard_proof_ends_with_its_steps():
    cubes = [Compound("*", [e, Compound("*", [e, e])]) for e in map(Variable, "abc")]
    positive = Compound(">", [Variable("value"), Constant(0)])
    fermat = Compound("!=", [Compound("+", cubes[:2]), cubes[2]])
    obligation = Obligation(
        dict.fromkeys("abc", "builtins.int"),
        [Claim(positive, "value", Variable(each)) for each in "abc"],
        Claim(Variable("value"), "value", fermat),
    )
    assert proving.prove(obligation, 5000) == Verdict(unproved="Z3 cannot tell within 5,000 steps")
