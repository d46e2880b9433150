"""How a check tells what it is at, also from mypy's workers."""

from __future__ import annotations

import contextlib
import json
import threading
from collections.abc import Callable, Iterator
from typing import Protocol

#: How often the workers' journal is read, in seconds.
_PAUSE = 0.1


class Progress(Protocol):
    """Paths are absolute."""

    def begin(self, path: str) -> None:
        """A file's check starts."""

    def end(self, path: str) -> None:
        """A file's findings are known, perhaps from the cache."""

    def follow(self, reading: Callable[[], str | None]) -> None:
        """`reading` gives the file that mypy is in, for the time between two checks."""


class Journal:
    """A worker's progress, in a file that all of them add to."""

    def __init__(self, path: str) -> None:
        self._path = path

    def begin(self, path: str) -> None:
        self.add("begin", path)

    def end(self, path: str) -> None:
        self.add("end", path)

    def follow(self, reading: Callable[[], str | None]) -> None:
        """Nobody can ask a worker."""

    def add(self, event: str, text: str) -> None:
        # On a full disk only the progress is lost.
        with contextlib.suppress(OSError), open(self._path, "ab", buffering=0) as file:
            file.write(json.dumps([event, text]).encode() + b"\n")


@contextlib.contextmanager
def relayed(path: str, progress: Progress, warn: Callable[[str], None]) -> Iterator[None]:
    """Pass on what workers write in a new journal."""
    places: list[str] = []
    handlers: dict[str, Callable[[str], None]] = {
        "begin": progress.begin,
        "end": progress.end,
        "warn": warn,
        "interrupted": places.append,
    }
    done = threading.Event()

    def relay() -> None:
        rest, is_last = b"", False
        while not is_last:
            is_last = done.wait(_PAUSE)
            *lines, rest = (rest + file.read()).split(b"\n")
            for line in lines:
                with contextlib.suppress(ValueError):  # It was cut short.
                    event, text = json.loads(line)
                    handlers[event](text)

    with open(path, "w+b", buffering=0) as file:
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            if places:  # This says more than the interrupt that came here, or a lost worker.
                raise KeyboardInterrupt(places[0])
