"""Gets returns, yields and raises from the interpreter to the frame check.

The callbacks here run on every return, so they are closures that test the commonest cases first.
"""

from __future__ import annotations

import dis
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR
from types import CodeType, FrameType
from typing import Any

from ogpy.model.findings import CheckError
from ogpy.monitor._catalog import Catalog
from ogpy.monitor._frames import Frames
from ogpy.monitor._objects import WeakTable, reference
from ogpy.monitor._sites import Site, Sites

_Hook = Callable[[FrameType, object], None]


def _opcodes(*names: str) -> frozenset[int]:
    return frozenset(dis.opmap[name] for name in names if name in dis.opmap)


_RETURNS = _opcodes("RETURN_VALUE", "RETURN_CONST")
_YIELDS = _opcodes("YIELD_VALUE")
_CONSTANT = _opcodes("RETURN_CONST")
#: The identifiers that `sys.monitoring` does not set aside for debuggers, coverage or profilers.
_FREE_TOOLS = (4, 3)
#: Counting every return would cost as much as checking it. A prime falls into step with few loops.
_SAMPLE = 61
_SAMPLES_NEEDED = 8


class Events:
    """What the two ways of watching share."""

    def __init__(self, catalog: Catalog, sites: Sites) -> None:
        self.catalog = catalog
        self.sites = sites
        self.frames = Frames(catalog, sites)
        #: The code whose return tells the monitor something, whatever it returns.
        self.hooks = WeakTable[_Hook]()
        self.overflowed = False

    def start(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        raise NotImplementedError

    def verify(self) -> None:
        """Say what may have been missed since the last call."""
        if self.overflowed:
            self.catalog.log.warn("returns close to the recursion limit were not examined")

    def renew(self) -> None:
        """Watch again the busy returns that were switched off."""

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Spare the monitor's own work the cost of events."""
        yield

    def meet(self, frame: FrameType) -> Site:
        code, site = frame.f_code, self.sites.at(frame)
        name = site.module.name, site.name
        if name == ("typing", "__call__"):
            self.hooks.put(code, self.frames.constructed)
        elif name == ("asyncio.base_events", "create_task"):
            self.hooks.put(code, self.frames.task_made)
        elif site.stores_owned(code):
            self.hooks.put(code, self.frames.stored)
        return site

    def left(self, frame: FrameType, value: object, verb: str) -> None:
        if verb != "raised" and (hook := self.hooks.get(frame.f_code)):
            hook(frame, value)
        caller = frame.f_back
        if caller and id(type(value)) not in self.catalog.plain and self.sites.at(frame).is_watched:
            self.frames.passed(frame, caller, value, verb)

    def guarded(self, action: Callable[..., object], *arguments: object) -> object:
        """A failure of the monitor must not reach the program, nor pass for a clean run."""
        try:
            return action(*arguments)
        except RecursionError:
            self.overflowed = True
        except Exception as error:
            frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
            modules = [self.catalog.modules.of(each.f_globals) for each in frames]
            if any(not each.is_machinery and each.library != "ogpy" for each in modules):
                raise  # A signal handler of the program's ran in here.
            place = f"{frames[-1].f_code.co_filename}:{frames[-1].f_lineno}"
            self.catalog.log.fail(f"the monitor failed at {place}: {error!r}")
        return None


class _Monitoring(Events):
    """Python 3.12 and later. Each piece of code is met once, and has events only if it matters."""

    def start(self) -> None:
        self._api: Any = vars(sys)["monitoring"]
        api = self._api
        tool = next((each for each in _FREE_TOOLS if api.get_tool(each) is None), None)
        if tool is None:
            raise CheckError("other tools have taken the free identifiers of `sys.monitoring`")
        self._tool = tool
        self._armed: dict[int, Any] = {}
        self._dormant: dict[str, dict[int, Any]] = {}
        self._resting: dict[int, Any] = {}
        self._marked = 0
        #: The hooks that matter when they return nothing. Most programs have none.
        self._fillers: dict[int, Any] = {}
        api.use_tool_id(tool, "ogpy")
        self._callbacks = {
            api.events.PY_START: self._started,
            api.events.PY_RETURN: self._leaving("returned"),
            api.events.PY_YIELD: self._leaving("yielded"),
            api.events.PY_UNWIND: self._unwinding(),
        }
        for event, callback in self._callbacks.items():
            api.register_callback(tool, event, callback)
        api.set_events(tool, api.events.PY_START | api.events.PY_UNWIND)
        api.restart_events()  # An earlier monitor in this process has switched some off.

    def stop(self) -> None:
        self._api.set_events(self._tool, 0)
        for each in list(self._armed.values()):
            if (code := each()) is not None:
                self._api.set_local_events(self._tool, code, 0)
        for event in self._callbacks:
            self._api.register_callback(self._tool, event, None)
        self._api.free_tool_id(self._tool)
        self.verify()

    def _started(self, code: CodeType, _: int) -> object:
        self.guarded(self._meet, sys._getframe(1))
        return self._api.DISABLE if self.sites.known.get(code) else None

    def _meet(self, frame: FrameType) -> None:
        code, site = frame.f_code, self.meet(frame)
        if site.is_watched or self.hooks.get(code):
            self._arm(code)
            if self.hooks.get(code) == self.frames.stored:
                self._fillers[id(code)] = reference(code, self._fillers, id(code))
        elif site.module.is_installed and not site.module.is_machinery:
            waiting = self._dormant.setdefault(site.module.library, {})
            waiting[id(code)] = reference(code, waiting, id(code))
        # A library may import its markers only after some of its code has run.
        if len(self.catalog.modules.marked) > self._marked:
            self._marked = len(self.catalog.modules.marked)
            for library in self.catalog.modules.marked & self._dormant.keys():
                for each in list(self._dormant.pop(library).values()):
                    if (woken := each()) is not None and self.sites.of(woken, {}).is_watched:
                        self._arm(woken)

    def _arm(self, code: CodeType) -> None:
        events = self._api.events
        yields = events.PY_YIELD if code.co_flags & (CO_GENERATOR | CO_ASYNC_GENERATOR) else 0
        self._api.set_local_events(self._tool, code, events.PY_RETURN | yields)
        self._armed[id(code)] = reference(code, self._armed, id(code))

    def _leaving(self, verb: str) -> Callable[[CodeType, int, object], object]:
        plain, hooks, sites = self.catalog.plain, self.hooks.rows, self.sites.known.rows
        frame_at, fillers, owning = sys._getframe, self._fillers, self.catalog.owning
        countdown = _SAMPLE

        def leaving(code: CodeType, offset: int, value: object) -> object:
            nonlocal countdown
            countdown -= 1
            if countdown <= 0:
                countdown = _SAMPLE
                return self.guarded(self._sampled, frame_at(1), offset, value, verb)
            cls = type(value)
            if value is None or cls is bool or cls is str or cls is int:
                if not fillers or id(code) not in fillers:
                    return None
            elif (cls is dict or cls is list) and not value and not owning:
                return None
            elif (key := id(code)) not in hooks:
                kind = id(cls)
                if kind in plain:
                    return None
                try:
                    region = sites[key][0].region
                    if region is sites[id(frame_at(2).f_code)][0].region and kind in region.passes:
                        return None
                except (KeyError, ValueError):  # The caller is new, or there is none.
                    pass
            self.guarded(self.left, frame_at(1), value, verb)
            return None

        return leaving

    def _sampled(self, frame: FrameType, offset: int, value: object, verb: str) -> object:
        """Switch off a busy return that is declared, and seen, to give nothing confined.

        The static check is sure of such a return, unless its annotation is false only at times.
        """
        self.left(frame, value, verb)
        code, site = frame.f_code, self.sites.at(frame)
        count = site.samples.get(offset, 0)
        if count < 0 or self.hooks.get(code):
            return None
        if code.co_code[offset] in _CONSTANT:
            return self._api.DISABLE
        if count < _SAMPLES_NEEDED:
            site.samples[offset] = -1 if self.frames.is_confined(frame, value) else count + 1
            return None
        if not site.is_declared_public:
            site.samples[offset] = -1
            return None
        self._resting[id(code)] = reference(code, self._resting, id(code))
        return self._api.DISABLE

    def renew(self) -> None:
        while self._resting:
            if (code := self._resting.popitem()[1]()) is not None:
                self.sites.of(code, {}).samples.clear()
                self._api.set_local_events(self._tool, code, 0)
                self._arm(code)

    def _unwinding(self) -> Callable[[CodeType, int, object], None]:
        armed = self._armed

        def unwinding(code: CodeType, _: int, error: object) -> None:
            if id(code) in armed:  # This event cannot be switched off for one piece of code.
                self.guarded(self.left, sys._getframe(1), error, "raised")

        return unwinding


class _Profiling(Events):
    """Python 3.10 and 3.11."""

    def start(self) -> None:
        if sys.getprofile() is not None:
            raise CheckError("a profiler is running, and before Python 3.12 there is room for one")
        self._is_on = True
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

    def _profiler(self) -> Callable[[FrameType, str, object], None]:
        plain, hooks = self.catalog.plain, self.hooks.rows
        met = WeakTable[Site]()
        rows = met.rows

        def returned(frame: FrameType, value: object) -> None:
            code = frame.f_code
            site = met.get(code) or met.put(code, self.meet(frame))
            opcode = code.co_code[frame.f_lasti]
            if value is None and opcode not in _RETURNS:
                if site.is_watched and frame.f_back:
                    self._catch(frame, frame.f_back)
            elif opcode in _RETURNS or not code.co_flags & CO_COROUTINE:
                self.left(frame, value, "returned" if opcode in _RETURNS else "yielded")

        def profiler(frame: FrameType, event: str, value: object) -> None:
            if event != "return":
                return
            code = frame.f_code
            if id(code) in rows and id(code) not in hooks:
                if value is None:
                    if code.co_code[frame.f_lasti] in _RETURNS:
                        return
                elif id(type(value)) in plain:
                    return
            if self._is_on:
                self.guarded(returned, frame, value)

        return profiler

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


def events_for(catalog: Catalog, sites: Sites) -> Events:
    return (_Monitoring if hasattr(sys, "monitoring") else _Profiling)(catalog, sites)
