"""What the default mode skips and says, and what `--exhaustive` finds."""

import sys

import pytest

from tests import support
from tests.monitor.programs import expect, marked, monitor, project

LIBRARY = """
    from lib._bucket import Bucket

    class Cell:
        def __init__(self, is_full):
            self.value = Bucket() if is_full else None
            self.parts = {**dict.fromkeys(range(200)), "last": is_full and Cell(False)}
            self._rows = [*range(200), Bucket()]
"""
MISSES = {
    "busy line": """
        import lib
        def read(cell):
            value = cell.value  # leak
        for cell in [lib.Cell(False)] * 2000 + [lib.Cell(True)]:
            read(cell)
        del cell
    """,
    "large value": """
        import lib
        def read(cell):
            len(cell._rows)  # leak
        read(lib.Cell(False))
    """,
    "large value on": """
        import lib
        CELL = lib.Cell(True)
        len(CELL.parts["last"]._rows)  # leak
    """,
}


@pytest.mark.parametrize("kind", MISSES)
def test_what_is_skipped_is_said_and_is_found_when_exhaustive(tmp_path, kind):
    files = {"lib/__init__.py": LIBRARY, "main.py": MISSES[kind]}
    done = support.ogpy("run", "main.py", cwd=project(tmp_path, files))
    summary, notice = done.stderr.splitlines()
    assert done.returncode == 0 and summary.startswith("No findings")
    assert kind in notice and notice.endswith("`--exhaustive` skips nothing.")
    expect(tmp_path, files, "--exhaustive", "main.py")
    assert "notices" not in (tmp_path / "report.json").read_text()


def test_a_short_run_has_nothing_to_say(tmp_path):
    files = {"lib/__init__.py": LIBRARY, "main.py": "import lib\nlib.Cell(True)"}
    done = support.ogpy("run", "main.py", cwd=project(tmp_path, files))
    assert done.stderr == "No findings in 3 files.\n"


def test_an_exhaustive_run_has_no_limits(tmp_path):
    library = """
        from lib._bucket import Bucket

        def many():
            return [*range(20_000), Bucket()]  # leak
        def get(n):
            return Bucket()  # leak
        def work(n):
            for n in range(500):
                get(n)
        def lend(borrower):
            borrower(Bucket())
    """
    main = """
        import lib
        lib.many()
        for function in [lib.work] * 5 + [lib.get]:
            function(0)
        def listed(item) -> list[object]:
            return [item]  # leak
        def borrower(item):
            listed(item)
        lib.lend(borrower)
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main}, "--exhaustive", "main.py")


GIVER = """
    from ogpy import confined
    @confined
    class _Secret: ...
    def get():
        return _Secret()  # leak
"""


BY_PATH = (
    "from importlib import util; spec = util.spec_from_file_location('plugin', 'plugin.py'); "
    "plugin = sys.modules['plugin'] = util.module_from_spec(spec); spec.loader.exec_module(plugin)"
)


@pytest.mark.parametrize("load", ["import plugin", BY_PATH], ids=["import", "path"])
def test_it_wakes_for_the_first_marked_module(tmp_path, load):
    main = f"""
        import sys
        def steps():
            yield
            plugin.get()
            yield
        assert sys.getprofile() is None
        next(begun := steps())
        {load}
        next(begun)
        assert "Lookout" not in str(sys.meta_path)
    """
    expect(tmp_path, {"plugin.py": GIVER, "main.py": main})


def test_a_thread_that_began_before_the_first_marked_module(tmp_path):
    main = """
        import threading
        def work():
            ready.wait()
            plugin.get()
        ready = threading.Event()
        threading.Thread(target=work).start()
        import plugin
        ready.set()
    """
    expect(tmp_path, {"plugin.py": GIVER, "main.py": main})


def test_a_first_import_in_a_thread_is_watched_or_said(tmp_path):
    main = """
        import threading
        thread = threading.Thread(target=__import__, args=["plugin"])
        thread.start(), thread.join()
        __import__("plugin").get()
    """
    done, rows = monitor(project(tmp_path, {"plugin.py": GIVER, "main.py": main}))
    if sys.version_info < (3, 12):
        assert "frames were not watched in a thread" in done.stderr
        done, rows = monitor(tmp_path, "--exhaustive", "main.py")
    assert (done.stderr, [(row["path"], row["line"]) for row in rows]) == ("", marked(tmp_path))
