"""What a long run is at: one line on a terminal, or a line for each file in a log."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable

from ogpy.output.plain import printable

#: In seconds: how long a command runs before it shows progress, and how often that is drawn.
_QUIET, _PAUSE = 2.0, 0.1
_BAR = 20
_START = time.monotonic()


class Progress:
    """A context around some work. An interrupt that does not say where it came leaves with that."""

    def __init__(self, paths: Iterable[str], is_verbose: bool, stage: str = "reading") -> None:
        """`stage` says what goes on while no file is being checked."""
        self._here = os.path.join(os.getcwd(), "")
        self._left = set(paths)
        self._total = len(self._left)
        self._is_verbose = is_verbose
        self._stage = stage
        #: The files that are being checked, oldest first. Workers have one each.
        self._current: dict[str, None] = {}
        self._reading: Callable[[], str | None] = lambda: None
        self._done = threading.Event()
        self._drawer = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Progress:
        if sys.stderr.isatty() and not self._is_verbose:
            self._drawer.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        self._done.set()
        if self._drawer.is_alive():
            self._drawer.join()
        if isinstance(error, KeyboardInterrupt) and not error.args:
            doing, path = self._doing()
            error.args = (f"while {doing} {path}",) if path else ()

    def begin(self, path: str) -> None:
        self._current[path] = None
        if self._is_verbose:
            print(f"ogpy: checking {printable(self._shown(path))}", file=sys.stderr, flush=True)

    def end(self, path: str) -> None:
        self._current.pop(path, None)
        self._left.discard(path)

    def follow(self, reading: Callable[[], str | None]) -> None:
        """A new build has begun, so what an earlier one left unfinished is no longer current."""
        self._current.clear()
        self._reading = reading

    def _shown(self, path: str) -> str:
        return path.removeprefix(self._here).replace(os.sep, "/")

    def _doing(self) -> tuple[str, str]:
        for path in list(self._current):
            return "checking", self._shown(path)
        return self._stage, self._shown(self._reading() or "")

    def _draw(self) -> None:
        """It needs no more of a terminal than a carriage return."""
        pause, drawn = max(_START + _QUIET - time.monotonic(), _PAUSE), ""
        while not self._done.wait(pause):
            pause, line = _PAUSE, self._line()
            if line != drawn:
                _put(f"\r{line}{' ' * (_width(drawn) - _width(line))}")
                drawn = line
        if drawn:
            _put(f"\r{' ' * _width(drawn)}\r")

    def _line(self) -> str:
        done = self._total - len(self._left)
        room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        doing, path = self._doing()
        head = f"{done}/{self._total} {doing} " if self._total else f"{doing} "
        if self._total and room >= 3 * _BAR:
            head = f"[{'#' * (_BAR * done // self._total):{_BAR}}] {head}"
        whole = path = printable(path)
        while path and _width(head + path) + 3 * (path != whole) > room:  # It must not wrap.
            path = path[1:]
        return (head + "..." * (path != whole) + path)[:room]


def _width(text: str) -> int:
    from unicodedata import east_asian_width

    return len(text) + sum(east_asian_width(each) in "WF" for each in text)


def _put(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()
