"""Whether a confined object can have moved since the last whole check of the heap.

A whole check leaves a *trail*: the objects that lead from the roots to the confined ones. A short
check walks only the trail and what is new beside it. If that explains every reference to the
confined objects and their containers, nothing else holds one. And since each instance refers to its
class, the count of references to the class shows an instance that the walk has not met.
"""

from __future__ import annotations

import gc
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ogpy.monitor._catalog import Catalog
from ogpy.monitor._heap import HeapCheck


@dataclass(frozen=True)
class Tally:
    """What a check has counted. It refers to none of the program's objects."""

    #: By the `id` of a class, how many instances were met.
    instances: Mapping[int, int]
    #: The references to each confined object or container that the walk does not explain. A
    #: test's fixture goes by its name, since pytest refers to each value of it in the same way.
    surplus: Mapping[int | str, int]
    is_whole: bool


NOTHING = Tally({}, {}, True)


def tally_of(check: HeapCheck) -> Tally:
    graph, names = check.graph, {k: r.name for k, r in check.roots.items() if r.is_passing}
    surplus = {names.get(key, key): n for key in check.carriers if (n := graph.surplus(key))}
    instances = Counter(map(id, map(type, graph.objects.values())))
    return Tally(instances, surplus, graph.is_whole and check.owned.keys() <= graph.objects.keys())


class Census:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.trail: set[int] = set()
        #: What else the lasting roots led to. An `id` may have gone to a new object since, which
        #: then goes unmet, and so brings on a whole check.
        self.dull: set[int] = set()
        self._surplus: Mapping[int | str, int] = {}
        #: For each class, the references that are not those of the instances that were met: at
        #: the last count, and the fewest ever.
        self._last: dict[int, int] = {}
        self._fewest: dict[int, int] = {}
        self._collected = 0

    def follow(self, check: HeapCheck) -> None:
        """Take the trail from a whole check."""
        graph, counted = check.graph, self._catalog.counted
        pending = [key for key, value in graph.objects.items() if id(type(value)) in counted]
        pending += [h for key in check.carriers for h in (key, *graph.holders[key]) if h]
        self.trail = set()
        while pending:
            if (key := pending.pop()) not in self.trail:
                self.trail.add(key)
                pending += filter(None, graph.holders[key][:1])
        self.dull = graph.first_keys() - self.trail

    def record(self, tally: Tally) -> bool:
        """Take the counts of a whole check. Gives whether more is unexplained than before."""
        others = self._others(tally)
        has_grown = self._has_more(tally) or any(
            n > self._last.get(key, n) for key, n in others.items()
        )
        named: Mapping[int | str, int] = {k: n for k, n in self._surplus.items() if type(k) is str}
        self._surplus = {**named, **tally.surplus}
        self._fewest = {key: min(n, self._fewest.get(key, n)) for key, n in others.items()}
        self._last, self._collected = others, _collected()
        return has_grown

    def is_still(self, tally: Tally) -> bool:
        """Whether a short check has shown all that a whole one would."""
        if not tally.is_whole or self._has_more(tally):
            return False
        others, collected = self._others(tally), _collected()
        # Garbage that went may hide an instance that came.
        known = self._last if collected == self._collected else self._fewest
        if any(n != known.get(key) and n != self._fewest.get(key) for key, n in others.items()):
            return False
        self._last, self._collected = others, collected
        return True

    def _has_more(self, tally: Tally) -> bool:
        return any(n > self._surplus.get(key, 0) for key, n in tally.surplus.items())

    def _others(self, tally: Tally) -> dict[int, int]:
        """The check itself must be gone by now, for it refers to the classes too."""
        classes = list(self._catalog.counted.items())
        return {key: sys.getrefcount(cls()) - tally.instances.get(key, 0) for key, cls in classes}


def _collected() -> int:
    return sum(each["collected"] for each in gc.get_stats())
