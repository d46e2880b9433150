"""Events on Python 3.10 and 3.11, from `sys.setprofile`.

The callback runs on every call and return, so it is a closure that tests the commonest cases first.
"""

from __future__ import annotations

import dis
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import CO_COROUTINE
from types import FrameType
from typing import Any

from ogpy.model.findings import CheckError
from ogpy.monitor._events import Events
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._sites import Site

_RETURNS = frozenset({dis.opmap["RETURN_VALUE"]})
_YIELDS = frozenset({dis.opmap["YIELD_VALUE"]})


class Profiling(Events):
    def start(self) -> None:
        if sys.getprofile() is not None:
            raise CheckError("a profiler is running, and before Python 3.12 there is room for one")
        self._is_on = True
        #: For each piece of code, the offsets of the calls and exits that need no more looks.
        self._done = WeakTable[set[int]]()
        self._callback = self._profiler()
        threading.setprofile(self._callback)
        sys.setprofile(self._callback)

    def stop(self) -> None:
        self.verify()
        self._is_on = False
        threading.setprofile(None)
        if sys.getprofile() is self._callback:
            sys.setprofile(None)

    def verify(self) -> None:
        super().verify()
        current = sys.getprofile()
        if current is not self._callback:
            self.catalog.log.warn(
                "frames were not watched for part of the run: before Python 3.12 a profiler, an"
                " interrupt or a stack overflow switches the monitor off"
            )
        if current is None:
            sys.setprofile(self._callback)

    @contextmanager
    def paused(self) -> Iterator[None]:
        is_ours = sys.getprofile() is self._callback
        if is_ours:
            sys.setprofile(None)
        try:
            yield
        finally:
            if is_ours:
                sys.setprofile(self._callback)

    def renew(self, is_all: bool = False) -> None:
        super().renew()
        self._done.rows.clear()

    def _profiler(self) -> Callable[[FrameType, str, object], None]:
        plain, hooks, done = self.catalog.plain, self.hooks.rows, self._done.rows
        met = WeakTable[Site]()

        def called(frame: FrameType, is_reporting: bool) -> None:
            """There are no events for lines, so a line is examined when it calls something."""
            if not met.get(frame.f_code):
                met.put(frame.f_code, self.meet(frame))
            if not self.outsiders.line(frame, is_reporting, is_sparing=True):
                self._finish(frame)

        def returned(frame: FrameType, value: object) -> None:
            code = frame.f_code
            site = met.get(code) or met.put(code, self.meet(frame))
            opcode = code.co_code[frame.f_lasti]
            if opcode in _RETURNS and (hook := self.hooks.get(code)):
                hook(frame, value)
            if value is None and opcode not in _RETURNS:
                if site.is_watched and frame.f_back:
                    self._catch(frame, frame.f_back)
            elif opcode in _RETURNS or not code.co_flags & CO_COROUTINE:
                self.left(frame, value, "returned" if opcode in _RETURNS else "yielded")
            # Reading the variables of a frame that goes on would keep them alive.
            if opcode in _YIELDS or not self.outsiders.exit(frame):
                self._finish(frame)

        def profiler(frame: FrameType, event: str, value: object) -> None:
            if event == "return":
                code = frame.f_code
                if (
                    (row := done.get(id(code)))
                    and frame.f_lasti in row[0]
                    and id(code) not in hooks
                ):
                    if value is None:
                        if code.co_code[frame.f_lasti] in _RETURNS:
                            return
                    elif id(type(value)) in plain:
                        return
                if self._is_on:
                    self.guarded(returned, frame, value)
            elif event == "call" or event == "c_call":
                caller = frame if event == "c_call" else frame.f_back
                if caller is None or (
                    (row := done.get(id(caller.f_code))) and caller.f_lasti in row[0]
                ):
                    return
                if self._is_on:
                    self.guarded(called, caller, caller is frame)

        return profiler

    def _finish(self, frame: FrameType) -> None:
        (self._done.get(frame.f_code) or self._done.put(frame.f_code, set())).add(frame.f_lasti)

    def _catch(self, frame: FrameType, caller: FrameType) -> None:
        """A profiler is not shown the exception, so trace the caller for one event to see it.

        The tracer that was there, such as coverage.py's, gets that event too.
        """
        if frame.f_code.co_code[frame.f_lasti] in _YIELDS:
            return
        tracer, local = sys.gettrace(), caller.f_trace

        def once(at: FrameType, event: Any, argument: Any) -> Any:
            sys.settrace(tracer)
            caller.f_trace = local
            if event == "exception" and at is caller:
                self.guarded(self.frames.passed, frame, caller, argument[1], "raised")
            heir = tracer if event == "call" else tracer and local
            return heir(at, event, argument) if heir else None

        caller.f_trace = once
        sys.settrace(once)
