"""Code that is harmless, but hard to prove so: each finding's help gives a rewrite that works."""

import textwrap

import pytest

from tests.support import ogpy, write

START = """
import copy
from collections.abc import Callable, Sized
from typing import Annotated, Any, Generic, TypeVar
from ogpy import Borrowed, This, confined
K = TypeVar("K")
class Clock: ...
@confined
class _Wall(Clock): ...
class Base:
    def __init__(self) -> None:
        self._rows: Annotated[list[int], This] = []
"""
#: The code, words of its help, and what those say to write in place of what.
CASES = {
    "a public wrapper that is dropped": (
        """
        class Window:
            def __init__(self, rows: Sized) -> None:
                self.rows = rows
        class Log(Base):
            def size(self) -> int:
                return len(Window(self._rows).rows)
        """,
        "pass a copy",
        ("Window(self._rows)", "Window(list(self._rows))"),
    ),
    "a method that can be overridden": (
        """
        class Log(Base):
            def measure(self, rows: Sized) -> int:
                return len(rows)
            def size(self) -> int:
                return self.measure(self._rows)
        """,
        "declare it `Borrowed`",
        ("rows: Sized", "rows: Annotated[Sized, Borrowed]"),
    ),
    "a copy that a helper mends": (
        """
        class Log(Base):
            def fork(self) -> "Log":
                new = copy.copy(self)
                new._detach()
                return new
            def _detach(self) -> None:
                self._rows = self._rows[:]
        """,
        "store a copy in the new object's `_rows`",
        ("new._detach()", "new._rows = self._rows[:]"),
    ),
    "fields that are chosen at run time": (
        """
        class Log(Base):
            title = ""
            def fields(self) -> dict[str, Any]:
                return {k: v for k, v in vars(self).items() if k.istitle()}
        """,
        "name the fields",
        ("{k: v for k, v in vars(self).items() if k.istitle()}", "{'title': self.title}"),
    ),
    "a private table of callbacks": (
        """
        class Log(Base):
            _later: list[Callable[[], object]]
            def add(self) -> None:
                self._later.append(self._rows.pop)
        """,
        "a lambda that calls it",
        ("self._rows.pop", "lambda: self._rows.pop()"),
    ),
    "a private field of a public type": (
        """
        class Timer:
            def __init__(self, clock: Clock | None) -> None:
                self._clock: Clock = clock or _Wall()
        """,
        "declare it `Clock | _Wall`",
        ("_clock: Clock", "_clock: Clock | _Wall"),
    ),
    "a second private field": (
        """
        class Log(Base):
            def mark(self) -> None:
                self._marked: list[int] = self._rows
        """,
        "declare it `Annotated[list[int], This]`",
        ("_marked: list[int]", "_marked: Annotated[list[int], This]"),
    ),
    "a generic that would raise with its key": (
        """
        class Index(Generic[K]):
            def find(self, key: K) -> int:
                raise LookupError(key)
        _index = Index[_Wall]()
        """,
        "let out only a `repr` of it",
        ("LookupError(key)", "LookupError(repr(key))"),
    ),
}


@pytest.fixture(scope="module")
def helps(tmp_path_factory):
    files = {}
    for n, (code, _, (old, new)) in enumerate(CASES.values()):
        assert code.count(old) == 1
        files[f"before{n}.py"] = START + textwrap.dedent(code)
        files[f"after{n}.py"] = START + textwrap.dedent(code.replace(old, new))
    root = write(tmp_path_factory.mktemp("help"), files)
    said = ogpy("check", cwd=root).stdout.split("\n\n")
    return {path: [e.partition("help: ")[2] for e in said if f"--> {path}" in e] for path in files}


@pytest.mark.xdist_group("help")
@pytest.mark.parametrize(("number", "name"), list(enumerate(CASES)), ids=list(CASES))
def test_the_help_works(helps, number, name):
    (advice,) = helps[f"before{number}.py"]
    assert CASES[name][1] in advice
    assert helps[f"after{number}.py"] == []
