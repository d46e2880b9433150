"""`pytest --ogpy-monitor`."""

import re

import pytest

from tests import support
from tests.monitor.programs import project

FILES = {
    "lib/__init__.py": """
        from lib._bucket import Bucket
        def get():
            return Bucket()
        def give(take):
            take(Bucket())
    """,
    "app.py": """
        import lib
        def use():
            lib.get()
    """,
    "test_it.py": """
        import types, pytest, app, lib

        class Basket: ...

        @pytest.fixture
        def bucket():
            return lib.get()
        @pytest.fixture
        def basket():
            return Basket()

        def test_friend(bucket, request):
            assert lib.get().touch() == bucket.touch()
        def test_frame():
            app.use()
        def test_same_place_again():
            app.use()
        def test_heap(basket):
            basket.item = lib.get()
    """,
}


def pytest_in(root, *arguments):
    done = support.run("pytest", "-rf", "-p", "no:hypothesispytest", *arguments, cwd=root)
    return done, set(re.findall(r"^FAILED \S+::(\w+)", done.stdout, re.MULTILINE))


def test_the_test_that_leaks_fails(tmp_path):
    done, failed = pytest_in(project(tmp_path, FILES), "--ogpy-monitor")
    assert (done.returncode, failed) == (1, {"test_frame", "test_heap"})
    assert "lib/__init__.py:3: error[runtime-leak]: `Bucket` is confined" in done.stdout
    assert "holds it: `basket.item`" in done.stdout
    assert "warning" not in done.stdout


def test_nothing_is_loaded_or_installed_without_the_option(tmp_path):
    probe = """
        import sys
        def test_idle():
            loaded = {name for name in sys.modules if name.startswith("ogpy.")}
            assert loaded == {"ogpy.monitor", "ogpy.monitor._pytest_plugin"}
            assert sys.getprofile() is None
    """
    done, _ = pytest_in(project(tmp_path, {**FILES, "test_idle.py": probe}))
    assert done.returncode == 0 and "5 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("flags", [[], ["-n", "1"]], ids=["alone", "xdist"])
def test_a_leak_at_import_fails_the_session_and_no_test(tmp_path, flags):
    files = {**FILES, "test_it.py": "import app\napp.use()\ndef test_nothing(): ..."}
    done, failed = pytest_in(project(tmp_path, files), "--ogpy-monitor", *flags)
    assert (done.returncode, failed) == (1, set()), done.stdout
    assert done.stdout.count("error[runtime-leak]") == 1


def test_internal_classes(tmp_path):
    files = {**FILES, "lib/_bucket.py": "class _Plain: ...\nBucket = _Plain"}
    files["lib/__init__.py"] = "from lib import _bucket\ndef get():\n    return _bucket.Bucket()"
    done, failed = pytest_in(project(tmp_path, files), "--ogpy-internal", "-k", "frame")
    assert failed == {"test_frame"}
    assert "`_Plain` is internal to `lib`" in done.stdout


def test_bad_configuration(tmp_path):
    project(tmp_path, {"pyproject.toml": "[tool.ogpy]\nconfine = []"})
    done, _ = pytest_in(tmp_path, "--ogpy-monitor")
    assert done.returncode == pytest.ExitCode.USAGE_ERROR
    assert "did you mean `confined`?" in done.stderr


def test_a_busy_line_is_examined_again_in_the_next_test(tmp_path):
    tests = """
        import app, lib
        def test_busy():
            app.use([lib.Cell(0)] * 5000)
        def test_leak():
            app.use([lib.Cell(lib.Bucket())])
    """
    library = """
        from lib._bucket import Bucket
        class Cell:
            def __init__(self, value):
                self.value = value
    """
    app = "def use(cells):\n    for cell in cells:\n        read(cell)\n"
    app += "def read(cell):\n    value = cell.value"
    project(tmp_path, {"lib/__init__.py": library, "app.py": app, "test_it.py": tests})
    assert pytest_in(tmp_path, "--ogpy-monitor")[1] == {"test_leak"}


@pytest.mark.parametrize("first", ["lib", "ogpy.monitor"])
def test_no_warning_if_ogpy_was_imported_before_pytest(tmp_path, first):
    """pytest goes by the files that a distribution lists, and an editable install lists none."""
    files = {"test_it.py": "def test_nothing(): ..."}
    files["marks-1.dist-info/METADATA"] = "Name: marks\nVersion: 1"
    files["marks-1.dist-info/RECORD"] = "ogpy/__init__.py,,"
    files["marks-1.dist-info/entry_points.txt"] = "[pytest11]\nogpy = ogpy.monitor._pytest_plugin"
    files["main.py"] = f"import {first}, pytest\nraise SystemExit(pytest.main(['-W', 'error']))"
    done = support.run("main", cwd=project(tmp_path, {**FILES, **files}))
    assert done.returncode == 0 and "1 passed in" in done.stdout, done.stdout + done.stderr
