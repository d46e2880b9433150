"""When the heap is checked, and how far."""

from __future__ import annotations

import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from time import process_time

from ogpy.model.findings import Finding
from ogpy.monitor import _graph
from ogpy.monitor._catalog import Catalog
from ogpy.monitor._census import NOTHING, Census, Tally, tally_of
from ogpy.monitor._generics import Generics
from ogpy.monitor._heap import HeapCheck, Root
from ogpy.monitor._sites import Sites

#: Short checks, and whole ones, may each take so many seconds, and this share of all the time.
ALLOWANCE = 0.15
SHARE = 0.07
#: A short check may always meet this many objects.
SMALL = 150
#: Without the global lock, references to a class are not all counted.
_HAS_COUNTS = not sysconfig.get_config_var("Py_GIL_DISABLED")


@dataclass
class Run:
    """Tests that ran one after another, and their numbers."""

    first: tuple[int, str]
    last: tuple[int, str]

    def __str__(self) -> str:
        if self.first == self.last:
            return f"`{self.last[1]}`"
        count = self.last[0] - self.first[0] + 1
        return f"one of the {count} tests from `{self.first[1]}` to `{self.last[1]}`"


class _Budget:
    def __init__(self) -> None:
        self._start = process_time()
        self.spent = 0.0

    def has_room(self, now: float) -> bool:
        return self.spent < ALLOWANCE + SHARE * (now - self._start)


class Rounds:
    def __init__(self, catalog: Catalog, sites: Sites, generics: Generics) -> None:
        self._catalog, self._sites, self._generics = catalog, sites, generics
        self._census = Census(catalog)
        self._short, self._whole = _Budget(), _Budget()
        self._test = (0, "")
        #: The tests since the heap was last known to be clean.
        self._owed: Run | None = None
        #: The tests that left references which only an installed library may explain.
        self._unexplained: Run | None = None
        self._put_off = 0
        #: The program's modules at the last whole check, and those that a short one starts from.
        self._count = -1
        self._starts: set[int] = set()
        self._can_count = False
        #: The fixtures that outlived a test at the last whole check.
        self._lasting: set[int] = set()
        #: The findings about a test's own fixtures, which no earlier test can have caused.
        self._passing: set[Finding] = set()

    def begin(self, test: str) -> None:
        self._test = self._test[0] + 1, test

    def after_test(self, fixtures: Sequence[Root]) -> list[Run | None]:
        """Check as far as is needed and affordable. See `whole` for the result."""
        sampling, start = self._catalog.sampling, process_time()
        before = len(self._catalog.log.findings)
        self._owed = Run(self._owed.first if self._owed else self._test, self._test)
        if sampling.is_exhaustive:
            return self.whole(fixtures)
        is_still = self._is_still(fixtures, self._short.has_room(start))
        found = self._blame(before, self._owed)
        self._short.spent += (middle := process_time()) - start
        if is_still:
            self._owed = None
        elif self._whole.has_room(middle):
            found += self.whole(fixtures)
            self._whole.spent += process_time() - middle
        elif self._put_off != self._test[0]:
            self._put_off = self._test[0]
            sampling.put_off += 1
        return found

    def whole(self, fixtures: Sequence[Root] = (), is_last: bool = False) -> list[Run | None]:
        """Check from all the program's modules.

        For each new finding, gives the tests that may have caused it, if that is not just this one.
        """
        catalog, run = self._catalog, self._owed
        before, self._owed = len(catalog.log.findings), None
        modules = [Root(module.name, value) for module, value in catalog.roots()]
        check = self._check([*modules, *fixtures])
        self._census.follow(check)
        self._count = len(modules)
        self._lasting = {id(each.value) for each in fixtures if not each.is_passing}
        self._starts = {
            id(value)
            for module, value in catalog.roots()
            if id(value) in self._census.trail or catalog.has_owned_variables(module)
        }
        self._can_count = _HAS_COUNTS and not any(
            catalog.makes_classes(module) for module, _ in catalog.roots()
        )
        tally, met, carriers = tally_of(check), set(check.graph.objects), check.carriers
        carriers.update(check.owned, catalog.held)
        del check
        found = self._blame(before, run, is_last)
        has_grown = self._census.record(tally)
        if is_last or (has_grown and catalog.sampling.is_exhaustive):
            before = len(catalog.log.findings)
            self._check_installed([*modules, *fixtures], met, carriers)
            found += self._blame(before, self._since(run, has_grown), is_last)
        elif has_grown:
            self._unexplained = self._since(run, has_grown)
        return found

    def _since(self, run: Run | None, has_grown: bool) -> Run | None:
        if run and has_grown:
            return Run((self._unexplained or run).first, run.last)
        return self._unexplained

    def _blame(self, before: int, run: Run | None, is_last: bool = False) -> list[Run | None]:
        is_this_test = run and run.first == self._test and not is_last
        new = self._catalog.log.findings[before:]
        return [None if is_this_test or each in self._passing else run for each in new]

    def _is_still(self, fixtures: Sequence[Root], has_room: bool) -> bool:
        census, modules = self._census, self._catalog.roots()
        is_current = self._can_count and len(modules) == self._count
        if is_current and not self._starts and not census.trail and census.is_still(NOTHING):
            return True  # Nothing confined is alive.
        roots = list(fixtures)
        if has_room or len(census.trail) < SMALL:
            roots += [Root(m.name, value) for m, value in modules if id(value) in self._starts]
        else:
            is_current = False
        tally = self._short_check(roots, _graph.HEAP_LIMIT if has_room else SMALL)
        is_new = any(
            not each.is_passing and id(each.value) not in self._lasting for each in fixtures
        )
        if (
            is_new
            and sum(tally.instances.values()) > SMALL
            and self._whole.has_room(process_time())
        ):
            return False  # After one whole check, the short ones can pass by most of that fixture.
        return is_current and census.is_still(tally)

    def _short_check(self, roots: Sequence[Root], limit: int) -> Tally:
        # What only a fixture holds cannot wait for a later check, so it comes first.
        stages = [[r.value for r in roots if r.is_passing is each] for each in (True, False)]
        skipped = self._census.dull, self._census.trail
        graph = _graph.walk(stages, self._catalog, limit, skipped)
        return tally_of(self._run(roots, graph))

    def _check(self, roots: Sequence[Root]) -> HeapCheck:
        stages = [[r.value for r in roots if r.is_passing is each] for each in (False, True)]
        return self._run(roots, _graph.whole(stages, self._catalog, self._catalog.log))

    def _run(self, roots: Sequence[Root], graph: _graph.Graph) -> HeapCheck:
        check = HeapCheck(self._catalog, self._sites, self._generics, roots, graph)
        check.run()
        self._passing.update(check.passing)
        return check

    def _check_installed(self, roots: Sequence[Root], met: set[int], carriers: set[int]) -> None:
        """Add the installed libraries that confine nothing, if they lead to anything confined."""
        catalog = self._catalog
        loaded = [
            Root(m.name, value) for m, value in catalog.modules.loaded() if not m.is_machinery
        ]
        others = [each.value for each in loaded if id(each.value) not in met]
        if not self._can_count or _graph.may_reach(others, catalog, met, carriers):
            self._check([*loaded, *roots])
