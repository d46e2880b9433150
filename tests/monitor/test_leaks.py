"""The examples, and the leaks that the static check cannot see."""

import pytest

from tests import support
from tests.monitor.programs import expect, monitor
from tests.test_examples import EXAMPLES, FOLDER

SUBJECTS = {
    "stack": "stacks.Stack",
    "unannotated": "database._pool.Connection",
    "signers": "loader.LoadedClass._signers",
    "hash_table": "table._Bucket",
    "reveal": "vault._Lock",
    "key_factory": "secure._PrivateKey",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name, tmp_path):
    flags = ["--internal"] if name == "unannotated" else []
    done, rows = monitor(tmp_path, *flags, FOLDER / name / "leaking" / "main.py")
    assert {row["subject"] for row in rows} == {SUBJECTS[name]}
    assert (done.returncode, done.stdout.strip()) == (1, EXAMPLES[name].leaking_output)
    done, rows = monitor(tmp_path, *flags, FOLDER / name / "mended" / "main.py")
    assert (done.returncode, rows, done.stderr) == (0, [], "")


def test_misses_of_the_static_check(tmp_path):
    library = """
        import gc, sys
        from typing import Any
        from ext import Finalised
        from lib._bucket import Bucket
        from ogpy import confined

        @confined
        class _Doomed(Finalised): ...

        class Table:
            def __init__(self) -> None:
                self._bucket = Bucket()
            def computed(self, name: str) -> object:
                return getattr(self, name)  # leak

        def _from_frame() -> object:
            bucket = Bucket()
            return dict(sys._getframe().f_locals)
        def from_frame() -> object:
            return _from_frame()  # leak
        def _fill(out: list[Bucket]) -> None:
            out.append(Bucket())
        def fill(out: Any) -> None:
            _fill(out)
        def finalise() -> None:
            _Doomed()
    """
    ext = """
        KEPT: list[object] = []  # leak

        class Finalised:
            def __del__(self) -> None:
                KEPT.append(self)
    """
    main = """
        from typing import Any
        import lib

        def peek(table: Any) -> object:
            return table._bucket  # leak

        mine: list[object] = []  # leak
        lib.fill(mine)
        lib.Table().computed("_bucket")
        globals()["peek"](lib.Table())
        lib.from_frame()
        lib.finalise()
    """
    assert len(expect(tmp_path, {"lib/__init__.py": library, "ext.py": ext, "main.py": main})) == 5
    assert support.check(tmp_path, "--no-cache") == []
