"""When the heap is checked under pytest, and which test answers for what is found."""

import json
import re
import sys

import pytest

from ogpy.monitor._session import FIRST_TESTS
from tests.monitor.programs import project
from tests.monitor.test_pytest import pytest_in

LIBRARY = """
    from lib._bucket import Bucket

    _SPARES = [Bucket()]

    class Table:
        def __init__(self):
            self._buckets = [Bucket() for _ in range(3)]
    def get():
        return Bucket()
"""
#: Counts the walks, and takes away the time for whole checks if asked to.
COUNTER = """
    import gc, json, os, pathlib
    from ogpy.monitor import _graph, _rounds

    gc.disable()
    walks, walk = [], _graph.walk
    def counting(stages, catalog, limit, short=None):
        graph = walk(stages, catalog, limit, short)
        walks.append([short is None, len(graph.objects)])
        return graph
    _graph.walk = counting
    _rounds._Budget.has_room = lambda *_: {has_time}

    def pytest_unconfigure():
        pathlib.Path("walks.json").write_text(json.dumps(walks))
"""


def session(root, files, *flags, has_time=True):
    files = {"lib/__init__.py": LIBRARY, "conftest.py": COUNTER.format(has_time=has_time), **files}
    done, failed = pytest_in(project(root, files), "--ogpy-monitor", *flags)
    assert "error: the monitor failed" not in done.stdout, done.stdout
    return done, failed, json.loads((root / "walks.json").read_text())


def test_a_clean_test_costs_what_its_confined_objects_do(tmp_path):
    tests = """
        import lib, pytest
        BALLAST = [[] for _ in range(5000)]

        @pytest.fixture
        def table():
            return lib.Table()
        @pytest.fixture(scope="module")
        def shared():
            return lib.Table(), [[] for _ in range(5000)]

        @pytest.mark.parametrize("n", range(10))
        def test_passing(n):
            lib.Table()
        @pytest.mark.parametrize("n", range(10))
        def test_fixture(n, table): ...
        @pytest.mark.parametrize("n", range(10))
        def test_growing(n):
            lib._SPARES.append(lib.get())
        @pytest.mark.parametrize("n", range(10))
        def test_shared(n, shared): ...
    """
    done, _, walks = session(tmp_path, {"test_it.py": tests})
    assert done.returncode == 0 and "the whole heap check" not in done.stdout, done.stdout
    assert sum(size > 5000 for _, size in walks) <= 4 and len(walks) > 40


def test_nothing_is_walked_while_nothing_confined_is_alive(tmp_path):
    tests = "import lib\n" + "".join(f"def test_{n}(): lib.Table()\n" for n in range(10))
    files = {"test_it.py": tests, "lib/__init__.py": LIBRARY.replace("[Bucket()]\n", "[]\n")}
    assert [is_whole for is_whole, _ in session(tmp_path, files)[2]] == [True, True]


def test_each_way_of_moving_fails_its_own_test(tmp_path):
    library = """
        from typing import Annotated, Generic
        from ogpy import Module, Owner, Package, This

        _names: Annotated[list, Module] = []

        class Stack(Generic[Owner]): ...
        class Car:
            def __init__(self, parts):
                self._parts: Annotated[list, This] = parts
        def stack():
            return Stack[Package]()
    """
    tests = """
        import gc, lib, lib.more, pytest
        new = []
        old = []
        container = []
        heir = []
        tagged = []
        owned = []
        variable = []
        late = []
        behind_garbage = []
        swapped = []
        parts = []
        cars = []

        @pytest.fixture
        def table():
            return lib.Table()
        @pytest.fixture
        def leaves_late():
            yield
            late.append(lib.get())

        def test_clean(table): ...
        def test_new():
            new.append(lib.get())
        def test_old():
            old.append(lib._SPARES[0])
        def test_clean_between(table): ...
        def test_container(table):
            container.append(table._buckets)
        def test_heir():
            heir.append(type("Heir", (lib.Bucket,), {})())
        def test_tagged():
            tagged.append(lib.more.stack())
        def test_owned():
            owned.append((car := lib.more.Car([]))._parts)
            cars.append(car)
        def test_captured():
            cars.append(lib.more.Car(parts))
        def test_variable():
            variable.append(lib.more._names)
        def test_late(leaves_late): ...
        def test_clean_with_garbage():
            bucket = lib.get()
            bucket.itself = bucket
        def test_behind_garbage():
            gc.collect()
            behind_garbage.append(lib.get())
        def test_swapped():
            swapped.append(lib._SPARES.pop())
        def test_clean_at_last(table): ...
    """
    done, failed, _ = session(tmp_path, {"test_it.py": tests, "lib/more.py": library}, "-rfE")
    names = set(re.findall(r"def (test_\w+)", tests))
    assert failed == {each for each in names if "clean" not in each} - {"test_late"}, done.stdout
    assert re.findall(r"^ERROR \S+::(\w+)", done.stdout, re.MULTILINE) == ["test_late"]
    assert "it got there in" not in done.stdout


def test_a_confined_class_that_a_function_defines(tmp_path):
    library = """
        from ogpy import confined
        def give(take):
            @confined
            class Local: ...
            take(Local())
    """
    tests = "import lib\nkept = []\ndef test_a(): lib.give(kept.append)\ndef test_b(): ..."
    assert session(tmp_path, {"lib/__init__.py": library, "test_it.py": tests})[1] == {"test_a"}


PUT_OFF = """
    import lib, pytest
    kept = []

    class Basket: ...
    @pytest.fixture
    def basket():
        return Basket()

    def test_1(): ...
    def test_2():
        kept.append(lib.get())
    def test_3(basket):
        basket.item = lib.get()
    def test_4(): ...
"""


@pytest.mark.parametrize("flags", [[], ["-n", "1"]], ids=["alone", "xdist"])
def test_a_check_that_was_put_off_names_its_run_of_tests(tmp_path, flags):
    done, failed, _ = session(tmp_path, {"test_it.py": PUT_OFF}, *flags, has_time=False)
    assert (done.returncode, failed) == (1, {"test_3"})
    assert "in one of the 3 tests from `test_it.py::test_2` to `test_it.py::test_4`" in done.stdout
    assert "Sampling skipped the whole heap check after 3 tests." in done.stdout


def test_an_exhaustive_session_puts_nothing_off(tmp_path):
    files = {"test_it.py": PUT_OFF}
    done, failed, _ = session(tmp_path, files, "--ogpy-exhaustive", has_time=False)
    assert failed == {"test_2", "test_3"} and "Sampling" not in done.stdout


@pytest.mark.parametrize("flags", [[], ["--ogpy-exhaustive"]], ids=["default", "exhaustive"])
def test_what_an_installed_library_holds(tmp_path, flags):
    tests = """
        import sys
        sys.path.append("site-packages")
        import lib, registry
        def test_1(): ...
        def test_2():
            registry.SEEN.append(lib.get())
        def test_3(): ...
    """
    files = {"test_it.py": tests, "site-packages/registry.py": "SEEN = []"}
    done, failed, _ = session(tmp_path, files, *flags)
    assert (done.returncode, failed) == (1, {"test_2"} if flags else set())
    assert flags or "`registry.SEEN[0]`; it got there in `test_it.py::test_2`" in done.stdout


def test_with_nothing_confined_it_does_nothing_and_says_so_once(tmp_path):
    tests = """
        "import ogpy"  # from ogpy import confined
        import sys
        from ogpy.monitor import assert_confined
        def test_idle():
            assert sys.getprofile() is None
            assert sys.version_info < (3, 12) or not any(map(sys.monitoring.get_events, (4, 5)))
    """
    done, _, walks = session(tmp_path, {"test_it.py": tests, "lib/__init__.py": ""})
    assert (done.returncode, walks, done.stdout.count("nothing was watched")) == (0, [], 1)


def test_outside_code_is_watched_however_late_a_test_imports_it(tmp_path):
    tests = "import lib\n" + "".join(f"def test_{n}(): ...\n" for n in range(FIRST_TESTS + 5))
    tests += "def test_import():\n    import app\n    app.first()\n"
    tests += "def test_after():\n    import app\n    app.second()\n"
    app = "import lib\ndef first():\n    lib.get()\ndef second():\n    lib.Bucket().touch()"
    done, failed, _ = session(tmp_path, {"test_it.py": tests, "app.py": app})
    assert failed == {"test_import", "test_after"}
    assert ("Sampling skipped the calls in" in done.stdout) == (sys.version_info < (3, 12))


def test_a_function_that_is_named_is_woken_when_looks_are_scarce(tmp_path):
    library = LIBRARY + "    def work():\n        [get() for _ in range(100)]\n"
    tests = """
        import app, lib
        from ogpy.monitor import _session
        _session.FIRST_LOOKS = _session.LOOKS_A_TEST = 0
        def test_busy():
            lib.work()
        def test_leak():
            app.use()
    """
    files = {"lib/__init__.py": library, "app.py": "import lib\ndef use():\n    lib.get()"}
    assert session(tmp_path, {**files, "test_it.py": tests})[1] == {"test_leak"}


def test_a_test_case_is_made_no_more_often_than_without_the_monitor(tmp_path):
    tests = """
        import unittest, lib
        class TestIt(unittest.TestCase):
            def __init__(self, *arguments):
                super().__init__(*arguments)
                print("made one")
            def test_it(self):
                self.table = lib.Table()
    """
    watched = session(tmp_path, {"test_it.py": tests}, "-s")[0].stdout
    assert watched.count("made one") == pytest_in(tmp_path, "-s")[0].stdout.count("made one") > 0
