"""What the two sources of events share: the way from an event to the checks of frames."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ogpy.monitor._catalog import Catalog
from ogpy.monitor._frames import Frames
from ogpy.monitor._generics import Generics
from ogpy.monitor._modules import Role
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._outsiders import Outsiders
from ogpy.monitor._sites import Site, Sites, forwards

#: The standard functions whose results tell the monitor something.
_TELLING = (("typing", "__call__"), ("asyncio.base_events", "create_task"))
_Hook = Callable[[FrameType, object], None]


class Events:
    def __init__(self, catalog: Catalog, sites: Sites, generics: Generics) -> None:
        self.catalog = catalog
        self.sites = sites
        self.frames = Frames(catalog, sites, generics)
        self.outsiders = Outsiders(catalog, sites, generics, self.frames)
        #: The code whose return tells the monitor something, whatever it returns.
        self.hooks = WeakTable[_Hook]()
        self.overflowed = False
        #: Whether the project has no outside code, so that a call from a test is no boundary.
        self.is_alone = False
        self._knowledge = 0

    def claim(self, has_gates: bool) -> None:
        """Make sure that events can be had later. `has_gates` promises calls of `gate`."""
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def gate(self, is_open: bool) -> None:
        """Say whether the program's own code is about to run, or only the test runner's."""

    def spare(self, is_spared: bool) -> bool:
        """Go without events for now, or have them again. Gives whether that saves anything."""
        return False

    def stop(self) -> None:
        raise NotImplementedError

    def verify(self) -> None:
        """Say what may have been missed since the last call."""
        if self.overflowed:
            self.catalog.log.warn("returns close to the recursion limit were not examined")

    def renew(self, is_all: bool = False) -> None:
        """Examine again what has had its share of looks; with `is_all`, reconsider the rest too."""
        self.outsiders.renew()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Spare the monitor's own work the cost of events."""
        yield

    def is_idle(self, frame: FrameType) -> bool:
        """Whether a frame's code needs no events, for as long as no new library is marked."""
        catalog, code = self.catalog, frame.f_code
        module = catalog.modules.of(frame.f_globals)
        if (module.name, code.co_name) in _TELLING or module.role is Role.RELAY:
            return False
        if module.role is Role.PROGRAM:
            return module.library == "ogpy" or (catalog.is_foreign(module) and not forwards(code))
        return module.role is Role.MACHINERY or module.library not in catalog.modules.marked

    def meet(self, frame: FrameType) -> Site:
        code, site = frame.f_code, self.sites.at(frame)
        name = site.module.name, site.name
        if name == _TELLING[0]:
            self.hooks.put(code, self.outsiders.constructed)
        elif name == _TELLING[1]:
            self.hooks.put(code, self.frames.task_made)
        elif site.stores_owned(code):
            self.hooks.put(code, self.frames.stored)
        self.catch_up()
        return site

    def catch_up(self) -> None:
        if self.catalog.modules.knowledge > self._knowledge:  # More code may now be outside.
            self._knowledge = self.catalog.modules.knowledge
            self.sites.update_regions()
            self.renew(is_all=True)

    def left(self, frame: FrameType, value: object, verb: str) -> None:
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
