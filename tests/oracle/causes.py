"""Groups wrong verdicts by their causes.

A few programs at a time are made as small as they can be while their verdict stays wrong. What is
left of one is a cause, and it accounts for every program that has all of those parts.
"""

from dataclasses import dataclass, replace

from .client import running
from .judge import Outcome, Verdict, truth, verdicts
from .parts import CUTS, EXITS, SOURCES, decoys_of

_AT_ONCE = 100
_PLAINEST = list({source.family: source for source in reversed(SOURCES)}.values())[::-1]


@dataclass
class Cause:
    parts: frozenset[str]
    smallest: Verdict
    count: int = 0

    def __str__(self):
        # "a cut" says nothing beside "cut: len", nor a family of sources beside one of its members.
        heads = {part.partition(":")[0] for part in self.parts if ":" in part}
        named = [part for part in self.parts if part.removeprefix("a ") not in heads]
        return " + ".join(sorted(named)) or "every program"


def causes(wrong):
    """The commonest first."""
    found = {}
    left = sorted(wrong, key=lambda verdict: len(verdict.recipe.steps))
    while left:
        for smallest in _shrunk(left[:_AT_ONCE]):
            key = smallest.outcome, _essence(smallest.recipe)
            found.setdefault(key, Cause(key[1], smallest))
        known = sorted(found.items(), key=lambda each: len(each[1].parts))
        unexplained = []
        for verdict in left:
            traits = _traits(verdict.recipe)
            for (outcome, parts), cause in known:
                if outcome is verdict.outcome and parts <= traits:
                    cause.count += 1
                    break
            else:
                unexplained.append(verdict)
        left = unexplained
    return sorted(filter(lambda cause: cause.count, found.values()), key=lambda each: -each.count)


def _traits(recipe):
    source = recipe.source
    traits = {
        *map(str, (*recipe.steps, recipe.exit)),
        f"source {source.family}",
        f"source {source}",
    }
    return traits | ({f"a {recipe.twin.family}"} if recipe.twin else set())


def _essence(recipe):
    """Its traits, less those that it has only because it must have a source, a twin and an exit."""
    source = recipe.source
    plain = {str(EXITS[0]), str(CUTS[0]), str(decoys_of(source)[0]), f"source {SOURCES[0].family}"}
    return frozenset(_traits(recipe) - plain - {f"source {each}" for each in _PLAINEST})


def _simpler(recipe):
    """The boldest changes come first."""
    carriers, twin = recipe.carriers, recipe.twin
    plain = {"slot": "object", "is_nested": False, "is_split": False}
    changes = [{"carriers": ()}, *[{"carriers": (each,)} for each in carriers]]
    changes += [{"carriers": carriers[:n] + carriers[n + 1 :]} for n in range(len(carriers))]
    changes += [{"exit": EXITS[0], **plain}, {"exit": EXITS[0]}, plain]
    for source in SOURCES[0], next(s for s in _PLAINEST if s.family == recipe.source.family):
        is_decoy = twin and twin.family == "decoy"
        if not is_decoy or twin == decoys_of(recipe.source)[0]:
            changes.append({"source": source, "twin": decoys_of(source)[0] if is_decoy else twin})
    if twin:
        changes.append({"twin": CUTS[0] if twin.family == "cut" else decoys_of(recipe.source)[0]})
    changes += [{key: value} for key, value in plain.items()]
    tried = dict.fromkeys(replace(recipe, **change) for change in changes)
    return [each for each in tried if each != recipe and each.types()]


def _shrunk(wrong):
    known = {}
    while True:
        fresh = {each: None for v in wrong for each in _simpler(v.recipe) if each not in known}
        with running() as run:
            ran = [(recipe, truth(recipe, run)) for recipe in fresh]
        # As in the sample, only a twin counts as harmless.
        ran = [(recipe, leak) for recipe, leak in ran if leak or (leak is False and recipe.twin)]
        known |= fresh | {verdict.recipe: verdict for verdict in verdicts(ran)}
        smaller = list(dict.fromkeys(_step(verdict, known) for verdict in wrong))
        if smaller == wrong:
            return wrong
        wrong = smaller


def _step(verdict, known):
    for recipe in _simpler(verdict.recipe):
        if (other := known[recipe]) and other.outcome is verdict.outcome:
            return other
    return verdict


def wrong_ones(found):
    return [each for each in found if each.outcome in (Outcome.MISS, Outcome.FALSE_ALARM)]
