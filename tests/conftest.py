import compileall
import os

from tests.support import ROOT

#: The tests of these files are slow. With OGPY_TURN set to a number, a sixth of them run.
SLOW = {
    *("test_adoption", "test_against", "test_bounds", "test_cache", "test_check", "test_claims"),
    *("test_differential", "test_engine", "test_jvm", "test_layout", "test_oracle"),
    *("test_progress", "test_same_answer", "test_staleness", "test_theorems", "test_unseen"),
    *("test_work", "test_workspace"),
}
TURNS = 6


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, each command that a test starts would compile ogpy anew."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(ROOT / "ogpy", quiet=1)


def pytest_collection_modifyitems(config, items):
    if not (turn := os.environ.get("OGPY_TURN")):
        return
    places, now, later = {}, [], []
    for item in items:
        group = item.get_closest_marker("xdist_group")  # These share a costly fixture.
        if item.path.stem in SLOW:
            place = places.setdefault(group.args[0] if group else item.nodeid, len(places))
            (later if (place - int(turn)) % TURNS else now).append(item)
        else:
            now.append(item)
    config.hook.pytest_deselected(items=later)
    items[:] = now
