"""The monitor against the reference machine, and against the static check, on translated programs.

The machine stops at any frame that has, or is about to get, an object that it may not see. The
monitor lets Python lend an argument, and sees no read of a field. So they must agree in two ways:
whatever the monitor reports, the machine calls a leak; and whenever a method's result is such an
object, and new to its receiver, the monitor reports it.
"""

import importlib
import sys
from dataclasses import dataclass, replace

import pytest

from ogpy.config import Config
from ogpy.monitor._session import Monitor
from ogpy.reference import Calculus, Status, check, load, run
from ogpy.reference._machine import Frame, Halt, focus, step
from ogpy.reference._predicate import breach
from ogpy.reference._syntax import Value, parts
from ogpy.reference._table import Table
from tests import support
from tests.reference.corpus import EXAMPLES
from tests.reference.generate import generate
from tests.reference.mutate import BREAKABLE, mutate
from tests.reference.profiles import PROFILE, SCALES
from tests.reference.to_python import to_python

pytestmark = pytest.mark.xdist_group("monitor-differential")

#: The owner reaches the constructor through a type variable that is not the class's own owner.
UNSEEN = {"this-header"}


@dataclass(frozen=True)
class Trial:
    name: str
    prefix: str
    is_accepted: bool
    machine_leaks: bool
    leaks_by_return: bool
    monitor_leaks: bool


def programs():
    scale = SCALES[PROFILE]
    yield from ((path.stem, load(path)) for path in EXAMPLES)
    for calculus in (Calculus.CONFINED_FGJ, Calculus.FGJ_C):
        for seed in range(6 * scale):
            yield f"{calculus.name}-{seed}", generate(seed, calculus, portable=True)
    for calculus, constraint in BREAKABLE:
        for seed in range(2 * scale):
            if mutant := mutate(seed, calculus, constraint, portable=True):
                yield f"{calculus.name}-{constraint}-{seed}", mutant


def leaks_by_return(program):
    """Run the machine to the end, looking only at what each method returns."""
    table, frame, serial = Table.of(program._tree), Frame(program._tree.main), 0
    while not frame.is_final:
        caller = frame.caller
        if caller and caller.caller and isinstance(frame.expr, Value):
            held = parts(focus(caller.caller.expr)[1])
            is_new = all(each.serial != frame.expr.serial for each in held)
            if is_new and breach(table, replace(caller, expr=frame.expr), objects_only=True):
                return True
        serial += 1
        try:
            frame = step(table, frame, serial).frame
        except Halt:
            break
    return False


def monitor_leaks(root, translation):
    entry = importlib.import_module(translation.entry)
    monitor = Monitor(Config(root))
    monitor.start()
    try:
        # The machine gives the last result to nobody, so it must not come to this module.
        exec("_main()", vars(entry))
    finally:
        monitor.stop()
    assert not monitor.log.failures and not monitor.log.warnings
    return bool(monitor.log.findings)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    root, found = tmp_path_factory.mktemp("programs"), []
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root)
        for n, (name, program) in enumerate(programs()):
            verdict, prefix = check(program), f"monitored{n}"
            if program._tree.main is None or any(v.constraint == "FGJ" for v in verdict.violations):
                continue
            translation = to_python(program, prefix)
            translation.write(root)
            importlib.invalidate_caches()
            leaks = run(program, unchecked=True).status is Status.LEAKED
            seen = monitor_leaks(root, translation)
            found.append(
                Trial(name, prefix, verdict.accepted, leaks, leaks_by_return(program), seen)
            )
            for module in [each for each in sys.modules if each.startswith(f"{prefix}_")]:
                del sys.modules[module]
    return root, found


def test_what_the_monitor_reports_is_a_leak_for_the_machine(trials):
    reported = [each for each in trials[1] if each.monitor_leaks]
    assert len(reported) >= 8
    assert [each.name for each in reported if not each.machine_leaks] == []


def test_what_the_machine_returns_to_an_outsider_is_reported(trials):
    leaking = [each for each in trials[1] if each.leaks_by_return]
    assert len(leaking) >= 6
    missed = {each.name for each in leaking if not each.monitor_leaks}
    assert missed >= UNSEEN
    # Generic code with unknown type arguments gets the benefit of the doubt. The quick profile has
    # no such leak, and too few programs for this to allow one.
    assert len(missed - UNSEEN) <= len(leaking) // 20, missed


def test_it_is_silent_on_what_the_calculi_accept(trials):
    accepted = [each for each in trials[1] if each.is_accepted]
    assert len(accepted) >= 20
    assert [each.name for each in accepted if each.monitor_leaks] == []


def test_it_is_silent_on_what_ogpy_accepts(trials):
    root, found = trials
    rows = support.check(root, "--no-cache")
    rejected = {path.partition("_")[0] for path, _, code in rows if not code.startswith("internal")}
    accepted = [each for each in found if each.prefix not in rejected]
    assert len(accepted) >= 10
    assert [each.name for each in accepted if each.monitor_leaks] == []
