"""A pytest plugin for `second_opinion.py`: writes down each internal class that reaches a test.

With no `friends`, a test is outside code, and the monitor sees all that it is given. This takes
the place of the monitor's reports, so that no test fails for them.
"""

import json
import sys
from pathlib import Path

from ogpy.monitor._frames import Frames
from ogpy.monitor._log import Log
from ogpy.monitor._outsiders import Outsiders

#: For each class, and whether it came through the public interface, the first such event.
SEEN = {}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def names_only_public_things(frame, catalog):
    """Whether code has no private name, and uses nothing that users could not import."""
    modules = [v for m, v in catalog.roots() if not any(map(is_private, m.name.split(".")))]
    modules = [each for each in modules if catalog.confines(each.__name__.partition(".")[0])]
    offered = {id(v) for each in modules for n, v in vars(each).items() if not is_private(n)}
    offered.update(map(id, modules))
    for name in frame.f_code.co_names:
        value = frame.f_globals.get(name)
        home = getattr(value, "__module__", None) or getattr(value, "__name__", "")
        is_theirs = callable(value) or type(value) is type(sys)
        is_theirs = is_theirs and catalog.confines(str(home).partition(".")[0])
        if any(map(is_private, name.split("."))) or (is_theirs and id(value) not in offered):
            return False
    return True


def note(catalog, test, subject, how):
    path = Path(test.f_code.co_filename)
    if (subject, True) not in SEEN and "tests" in path.parts:
        where = f"{path.name}:{test.f_lineno}"
        SEEN.setdefault((subject, names_only_public_things(test, catalog)), f"{how} at {where}")


def returned(self, frame, arrival, value, confinement, verb):
    callers = (each for each, site in self.stack(frame) if not site.module.is_machinery)
    how = f"{verb} by {self._sites.at(frame).where.name}"
    note(self._catalog, next(callers, frame), confinement.subject, how)


def read(self, view, line, confinement, how):
    if "constructed" not in how:
        note(self._catalog, view.frame, confinement.subject, how.removeprefix("is "))


def lent(self, view, values):
    """The library has called a test's function with it."""
    catalog, caller = self._catalog, view.frame.f_back
    if caller and catalog.confines(self._sites.at(caller).module.library):
        for each in (found for value in values for found in catalog.of(value)):
            note(
                catalog, view.frame, each.subject, f"passed by {self._sites.at(caller).where.name}"
            )


Frames._report, Outsiders._report, Outsiders._find_kept = returned, read, lent
Log.add = lambda *_: None


def pytest_unconfigure():
    rows = [[*key, how] for key, how in sorted(SEEN.items())]
    Path("witnessed.json").write_text(json.dumps(rows), encoding="utf-8")
