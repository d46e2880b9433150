"""The Featherweight JVM: its theorems, the need for each premise, and the search itself."""

import dataclasses
import random
import re
import zlib
from collections import deque

import pytest

from ogpy.reference import Calculus, Program, jvm
from ogpy.reference.jvm import CAPABILITY, CONFINED, NONE, Bounds, Discipline, Verdict, explore
from ogpy.reference.jvm._machine import Machine
from ogpy.reference.jvm._search import classes_of
from ogpy.reference.jvm._states import Held, Link, Object, breach, renamings, safe_state

from .corpus import ROOT
from .profiles import PROFILE, SCALES

POLICIES = {"confined": CONFINED, "capability": CAPABILITY}
EXTENSIONS = ("getstatic", "putstatic", "invokestatic", "newarray", "getarray", "putarray", "throw")


def table(text):
    return Program(text, Calculus.CONFINED_FGJ)


KEY = table("conf class p.Key extends Object { }")
SAFE = table(KEY.text + "class p.Safe extends Object { }")


def random_table(seed, size):
    """Its last class is confined, and it keeps C4."""
    rng, bases, lines = random.Random(seed), {"Object": None}, []
    for number in range(size):
        base = rng.choice(list(bases))
        package = bases[base] or rng.choice("pq")
        is_confined = bool(bases[base]) or number == size - 1 or rng.random() < 0.4
        bases[f"{package}.C{number}"] = package if is_confined else None
        lines.append(f"{'conf' * is_confined} class {package}.C{number} extends {base} {{ }}")
    return table("\n".join(lines))


@pytest.mark.parametrize("seed", range(4 * SCALES[PROFILE]))
@pytest.mark.parametrize("extended", [False, True])
def test_the_policies_hold_on_random_tables(seed, extended):
    program = random_table(seed, 2 if extended else 3)
    # Odd seeds go deep, and even ones wide.
    bounds = Bounds(objects=1) if seed % 2 else Bounds(depth=2)
    for policy in POLICIES.values():
        found = explore(program, policy, extended=extended, bounds=bounds, invariants=True)
        assert (found.verdict, found.notes) == (Verdict.HOLDS, ()), found
    assert explore(program, NONE, extended=extended).verdict is Verdict.BROKEN


def redundant(name):
    """The rows of the manual's table that are about this policy."""
    text = (ROOT / "docs" / "jvm.md").read_text(encoding="utf-8")
    rows = re.findall(rf"^\| (?:`{name}`|both) \| (.*?) \|", text, re.MULTILINE)
    return [premise for row in rows for premise in re.findall(r"`(\S+)`", row)]


#: The least bounds that show the need for a premise, if one object and two frames do not.
ROOMS = {
    "put.safe": Bounds(2, 1),
    "put.anonymous": Bounds(2, 1),
    "put.annotation": Bounds(2, 1),
    "get.annotation": Bounds(2, 1),
    "invoke.visible": Bounds(1, 3, 0),
    "invoke.result-safe": Bounds(2, 2, 0),
    "invoke.arguments-safe": Bounds(2, 2),
    "invoke.arguments-anonymous": Bounds(2, 2),
    "invoke.arguments-annotation": Bounds(2, 2),
    "invokestatic.arguments-safe": Bounds(1, 2),
    "invokestatic.arguments-anonymous": Bounds(1, 2),
    "invokestatic.arguments-annotation": Bounds(1, 2),
    "getarray.anonymous": Bounds(2, 1),
    "getarray.safe": Bounds(2, 1),
    "putarray.anonymous": Bounds(2, 1),
    "putarray.safe": Bounds(2, 1),
}


@pytest.mark.parametrize(
    ("name", "premise"),
    [
        (name, premise)
        for name, discipline in POLICIES.items()
        for premise in discipline.policy.premises
        if premise not in redundant(name)
    ],
)
def test_a_premise_is_needed(name, premise):
    found = explore(
        SAFE if premise.endswith(".result-safe") else KEY,
        POLICIES[name],
        without=[premise],
        extended=premise.startswith(EXTENSIONS),
        bounds=ROOMS.get(premise, Bounds(1, 2, 0)),
    )
    assert found.verdict is Verdict.BROKEN
    kind = premise.partition(".")[0]
    assert any(f" {kind}(" in str(step) for step in found.steps)


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("confined", {"cast.visible"}),
        ("confined", {"get.visible", "invoke.visible"}),
        ("capability", set()),
    ],
)
def test_the_redundant_premises_can_go_together(name, kept):
    without = set(redundant(name)) - kept
    for bounds in Bounds(objects=1), Bounds(depth=2):
        found = explore(SAFE, POLICIES[name], without=without, extended=True, bounds=bounds)
        assert found.verdict is Verdict.HOLDS


@pytest.mark.parametrize("use", ["get.visible", "invoke.visible"])
def test_a_cast_or_its_use_must_be_guarded(use):
    found = explore(KEY, CONFINED, without=["cast.visible", use], bounds=Bounds(1, 3, 0))
    assert found.verdict is Verdict.BROKEN


@pytest.mark.parametrize(
    ("name", "premise", "verdict"),
    [
        ("confined", "new.annotation", Verdict.HOLDS),  # Note 6.
        ("confined", "get.safe", Verdict.HOLDS),  # Note 7.
        ("confined", "put.visible", Verdict.HOLDS),  # Note 8.
        ("confined", "cast.visible", Verdict.BROKEN),
        ("capability", "cast.visible", Verdict.BROKEN),
    ],
)
def test_which_redundant_premises_the_invariant_needs(name, premise, verdict):
    bounds = Bounds(depth=2)
    found = explore(SAFE, POLICIES[name], without=[premise], bounds=bounds, invariants=True)
    assert found.verdict is verdict


def test_the_policies_rest_on_c4():
    program = table(KEY.text + "class o.Open extends p.Key { }")
    for policy in POLICIES.values():
        found = explore(program, policy)
        assert found.verdict is Verdict.BROKEN
        assert "`o.Open` extends `p.Key`" in found.notes[0]


def every_state(machine):
    """The search with no reduction. Gives each state with its distance from a start."""
    distances = dict.fromkeys(machine.starts(), 0)
    queue = deque(distances)
    while queue:
        yield (state := queue.popleft()), distances[state]
        for _, after in machine.moves(state):
            if after not in distances:
                distances[after] = distances[state] + 1
                queue.append(after)


def arbitrary(seed):
    """A policy with no pattern, except that only `p` makes what is confined."""

    def policy(context, event):
        if isinstance(event, jvm.New | jvm.NewArray):
            return context.cls.package == "p" or not event.made.type.confined
        return zlib.crc32(repr((seed, context, event)).encode()) % 100 < 8

    return Discipline(policy)


def test_the_reductions_change_no_answer():
    lengths, bounds = set(), Bounds(2, 2)
    for seed in range(30 * SCALES[PROFILE]):
        discipline, extended = arbitrary(seed), seed % 3 == 0
        machine = Machine(classes_of(KEY), discipline, extended, bounds)
        states = every_state(machine)
        length = next((n for state, n in states if breach(state, discipline.is_lent)), 0)
        found = explore(KEY, discipline, extended=extended, bounds=bounds)
        assert found.verdict is (Verdict.BROKEN if length else Verdict.HOLDS)
        assert len(found.steps) == length
        assert all(
            isinstance(step.event, jvm.Return) or discipline.policy(step.context, step.event)
            for step in found.steps
        )
        lengths.add(length)
    assert {0, 2, 3} <= lengths


@pytest.mark.parametrize("extended", [False, True])
def test_every_event_keeps_a_state_safe(extended):
    """Theorems 1 and 6, on random walks of the machine with no policy."""
    rng, kinds = random.Random(1), set()
    machine = Machine(classes_of(random_table(1, 3)), NONE, extended, Bounds(4, 4))
    for _ in range(25):
        state = rng.choice(machine.starts())
        for _ in range(20):
            moves = {}
            for step, after in machine.moves(state):
                moves.setdefault(type(step.event), []).append(after)
            if not moves:
                break
            kinds.add(kind := rng.choice(list(moves)))
            state = rng.choice(moves[kind])
            assert safe_state(state)
    assert len(kinds) == (14 if extended else 7)


def test_safe_state_refuses_a_false_label():
    key, top = classes_of(KEY)
    plain = Object(top, 1)
    state = Machine([key, top], NONE, False, Bounds()).starts()[0]._replace(pool={plain})
    assert safe_state(state._replace(frame={Held(plain, jvm.Label(top, ""))}))
    assert not safe_state(state._replace(frame={Held(plain, jvm.Label(key, ""))}))
    assert not safe_state(state._replace(links={Link(plain, key, top, "", plain)}))
    assert not safe_state(state._replace(links={Link(plain, top, key, "", plain)}))


def test_states_that_differ_in_names_count_once():
    key, top = classes_of(KEY)
    one, two = Object(key, 1), Object(key, 2)
    start = Machine([key, top], NONE, False, Bounds()).starts()[0]._replace(pool={one, two})

    def linked(holder, target):
        return start._replace(links=frozenset({Link(target, key, key, "", holder)}))

    assert linked(two, one) in renamings(linked(one, two))
    assert linked(one, one) not in renamings(linked(one, two))


def test_a_call_may_be_allowed_only_with_its_arguments():
    def policy(context, event):
        if isinstance(event, jvm.Invoke):
            marks = [each.type.confined for each in (event.receiver, *event.arguments)]
            return marks == [False, True, False]
        return isinstance(event, jvm.New) and context.cls.package == "p"

    assert explore(KEY, Discipline(policy)).verdict is Verdict.HOLDS
    assert len(explore(KEY, Discipline(policy), bounds=Bounds(arguments=2)).steps) == 3


def test_events_of_different_kinds_are_unequal():
    label = jvm.Label(classes_of(KEY)[0], "")
    assert jvm.Widen(label, label) != jvm.Cast(label, label)


def test_a_discipline_needs_words():
    for words in (), "anon":
        with pytest.raises(ValueError, match="methods must be a tuple"):
            dataclasses.replace(CONFINED, methods=words)
