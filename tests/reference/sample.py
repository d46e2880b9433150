"""The programs of the differential test: small, since each one goes through mypy."""

from dataclasses import dataclass, replace
from itertools import count

from ogpy.reference import Calculus, Program
from ogpy.reference._check import check_tree
from ogpy.reference._fold import walk
from ogpy.reference._printer import show_tree
from ogpy.reference._syntax import Call, New, Tree, parts, types_in_class
from ogpy.reference._types import WORLD, package_of

from .generate import draft
from .mutate import EDITS, break_only
from .synthesis import DRIVER, is_driver

STEPS = 1
ATTEMPTS = 6


@dataclass(frozen=True)
class Sample:
    #: A Python name that tells the seed, the calculus and the broken constraint.
    name: str
    program: Program


def samples(first_seed=0):
    """For each seed and calculus, accepted programs and a mutant for each constraint. No end."""
    for seed in count(first_seed):
        for calculus in Calculus:
            # Plain FGJ confines nothing, so a few of its programs will do.
            if calculus is not Calculus.FGJ or seed % 8 == 0:
                yield from _family(seed, calculus)


def _family(seed, calculus):
    stem = f"s{seed}{calculus.value[1:]}"
    original = draft(seed, calculus, True, STEPS)
    accepted = {stem: original}
    if calculus is not Calculus.FGJ and seed % 2:
        accepted[f"{stem}Free"] = draft(f"free {seed}", calculus, False, STEPS)
    for name, made in accepted.items():
        for package in made.packages[:2]:
            yield Sample(name + package.upper(), _slice(made, package))
    for constraint in EDITS.get(calculus, ()):
        if edited := break_only(original, constraint, ATTEMPTS):
            yield Sample(stem + constraint.title().replace("-", ""), _aimed(edited))


def _aimed(made):
    """The slice of a mutant whose driver is broken, or else calls what is."""
    violation = check_tree(made.tree()).violations[0]
    package = package_of(violation.class_name)
    if violation.method_name and not is_driver(made.classes[violation.class_name]):
        package = made.rng.choice([package, *made.packages])
        made.drive(package, favourite=violation.method_name)
    return _slice(made, package, {violation.class_name}, {violation.method_name})


def _slice(made, package, classes=frozenset(), methods=frozenset()):
    """One package's driver, the given classes and methods, and all that they can reach."""
    starts = [made.start(other) for other in made.packages]
    stop, driver = New(made.root(WORLD), ()), f"{package}.{DRIVER}"

    def trimmed(cls):
        # Every driver has the same steps by name, but the others are only shown values.
        is_idle = is_driver(cls) and cls.name != driver
        own = (m for m in cls.methods if not is_idle or m.name == "take")
        return [replace(m, body=stop) if m.body in starts else m for m in own]

    bodies = {name: trimmed(cls) for name, cls in made.classes.items()}
    called = _closure(
        {"run", *methods},
        lambda name: (_called(m.body) for own in bodies.values() for m in own if m.name == name),
    )
    kept = {
        name: replace(cls, methods=tuple(m for m in bodies[name] if m.name in called))
        for name, cls in made.classes.items()
    }

    def mentioned(name):
        if name in made.packages:  # An owner exists only while its package has a class.
            return [{f"{name}.{DRIVER}"}]
        return [type_.mentions for type_ in types_in_class(kept[name])] if name in kept else []

    used = _closure({driver, *classes}, mentioned)
    tree = Tree(
        made.calculus, tuple(kept[name] for name in kept if name in used), made.start(package)
    )
    return Program(show_tree(tree), made.calculus)


def _called(root):
    return {expr.name for expr in walk(root, parts) if isinstance(expr, Call)}


def _closure(start, successors):
    found, pending = set(start), list(start)
    while pending:
        new = set().union(*successors(pending.pop())) - found
        found |= new
        pending += new
    return found
