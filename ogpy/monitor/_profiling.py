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
from ogpy.monitor._objects import WeakTable, reference
from ogpy.monitor._sites import Site

_RETURNS = frozenset({dis.opmap["RETURN_VALUE"]})
_YIELDS = frozenset({dis.opmap["YIELD_VALUE"]})


class Profiling(Events):
    def claim(self, has_gates: bool) -> None:
        if sys.getprofile() is not None:
            raise CheckError("a profiler is running, and before Python 3.12 there is room for one")
        #: For each piece of code, the offsets of the calls and exits that need no more looks.
        self._done = WeakTable[set[int]]()
        #: Those of them that are outside code, and are to be examined again after a renewal.
        self._sampled = WeakTable[set[int]]()
        #: By `id`, the code whose exits need no look at all, and that whose lines need none.
        self._idle: dict[int, object] = {}
        self._inside: dict[int, object] = {}
        self._callback = self._profiler()
        self._is_on, self._is_open, self._is_spared = False, not has_gates, False
        self._home = threading.current_thread()
        self._unwatched = set(threading.enumerate())
        self._has_gates = has_gates
        if not has_gates:  # Only a thread itself can turn its profiler on, and only as it starts.
            threading.setprofile(self._callback)

    def start(self) -> None:
        self._switch(True, self._is_open, self._is_spared)
        threading.setprofile(self._callback)
        here = threading.current_thread()
        missed = set(threading.enumerate()) - self._unwatched - {here} if self._has_gates else ()
        if missed or here is not self._home:
            self.catalog.log.warn(
                "frames were not watched in a thread: before Python 3.12, those that are running"
                " when the first marked module is imported are missed, unless the run is exhaustive"
            )

    def gate(self, is_open: bool) -> None:
        """Any profiler slows all code down, so there is none while only pytest runs."""
        self._switch(self._is_on, is_open, self._is_spared)

    def spare(self, is_spared: bool) -> bool:
        self._switch(self._is_on, self._is_open, is_spared)
        return is_spared

    def stop(self) -> None:
        self._switch(False, self._is_open, self._is_spared)
        self.verify()
        threading.setprofile(None)

    def _switch(self, is_on: bool, is_open: bool, is_spared: bool) -> None:
        was_wanted = self._is_on and self._is_open and not self._is_spared
        self._is_on, self._is_open, self._is_spared = is_on, is_open, is_spared
        if is_on and is_open and not is_spared:
            if not was_wanted and sys.getprofile() is None:
                sys.setprofile(self._callback)
        elif was_wanted:
            self._turn_off()

    def _turn_off(self) -> None:
        if sys.getprofile() is self._callback:
            sys.setprofile(None)
        else:
            self.catalog.log.warn(
                "frames were not watched for part of the run: before Python 3.12 a profiler, an"
                " interrupt or a stack overflow switches the monitor off"
            )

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
        for offsets, _ in list(self._sampled.rows.values()):
            offsets.clear()
        self._sampled.rows.clear()
        if is_all:
            self._done.rows.clear()
            self._idle.clear()
            self._inside.clear()

    def _profiler(self) -> Callable[[FrameType, str, object], None]:
        plain, hooks, done = self.catalog.plain, self.hooks.rows, self._done.rows
        sites = self.sites.known.rows
        idle, inside, met = self._idle, self._inside, WeakTable[Site]()

        def site_of(frame: FrameType) -> Site | None:
            code, key = frame.f_code, id(frame.f_code)
            if site := met.get(code):
                return site
            if not self.is_idle(frame):
                return met.put(code, self.meet(frame))
            self.catch_up()
            idle[key], inside[key] = reference(code, idle, key), reference(code, inside, key)
            return None

        def called(frame: FrameType) -> None:
            """There are no events for lines, so a line is examined when it calls something."""
            if not (site := site_of(frame)):
                return
            if not self.outsiders.answers(site):
                inside[id(frame.f_code)] = reference(frame.f_code, inside, id(frame.f_code))
            elif not self.outsiders.line(frame, is_sparing=True):
                self._finish(frame)

        def returned(frame: FrameType, value: object) -> None:
            if not (site := site_of(frame)):
                return
            code = frame.f_code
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
                if (key := id(code := frame.f_code)) in idle:
                    return
                if (row := done.get(key)) and frame.f_lasti in row[0] and key not in hooks:
                    if value is None:
                        if code.co_code[frame.f_lasti] in _RETURNS:
                            return
                    elif (kind := id(type(value))) in plain:
                        return
                    elif (caller := frame.f_back) and (outer := sites.get(id(caller.f_code))):
                        if outer[0].takes_anything:
                            return
                        region = outer[0].region
                        if kind in region.passes and region is sites[key][0].region:
                            return
                if self._is_on:
                    self.guarded(returned, frame, value)
            elif event != "c_return" and event != "c_exception":
                caller = frame if event == "c_call" else frame.f_back
                if caller is None or (key := id(caller.f_code)) in inside:
                    return
                if self._is_on and not ((row := done.get(key)) and caller.f_lasti in row[0]):
                    self.guarded(called, caller)

        return profiler

    def _finish(self, frame: FrameType) -> None:
        code = frame.f_code
        offsets = self._done.get(code) or self._done.put(code, set())
        offsets.add(frame.f_lasti)
        if self.outsiders.answers(self.sites.at(frame)):
            self._sampled.put(code, offsets)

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
