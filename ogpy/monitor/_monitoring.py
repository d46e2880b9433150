"""Events on Python 3.12 and later, from `sys.monitoring`.

A callback on every return would double the time of a program, and most returns stay in their
scopes. So there are two tools. The *examiner* sees each line and exit a few times, and then lets it
rest. The *watcher* sees every result of the code that the examiner has found at a boundary. Outside
code may reach a resting function from any line that has hardly run yet, so such a line wakes it.
"""

from __future__ import annotations

import builtins
import dis
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from inspect import CO_ASYNC_GENERATOR, CO_GENERATOR
from types import CodeType, FrameType
from typing import Any

from ogpy.model.findings import CheckError
from ogpy.model.scopes import Scope
from ogpy.monitor._events import Events
from ogpy.monitor._modules import Role
from ogpy.monitor._objects import ATOMS, WeakTable, reference
from ogpy.monitor._sites import Site

#: How often an exit is seen to stay in its scopes before it rests.
STAYS = 32
#: How many runs of a line of outside code wake the exits that rest.
WAKES = 2
#: The optimiser's identifier is unused. Other tools take the lower of the two unassigned ones.
_FREE_TOOLS = (5, 4, 3)
_RETURN_CONST = dis.opmap.get("RETURN_CONST")
_BUILTIN_ERRORS = frozenset(
    id(each)
    for each in vars(builtins).values()
    if type(each) is type and issubclass(each, BaseException) and each.__module__ == "builtins"
)


@dataclass(eq=False)
class _Armed:
    """A piece of code that has events."""

    site: Site
    is_pinned: bool = False
    #: Whether it can be outside some scope, and answers for what it has.
    is_outsider: bool = False
    #: Whether it has been examined often enough as it raises.
    has_raised: bool = False
    #: By offset, how often each exit has been seen since it was woken.
    exits: dict[int, int] = field(default_factory=dict)
    #: By offset, how often each of its lines and calls has woken others.
    wakes: dict[int, int] = field(default_factory=dict)


class Monitoring(Events):
    def claim(self, has_gates: bool) -> None:
        self._api: Any = vars(sys)["monitoring"]
        api, events = self._api, self._api.events
        tools = [each for each in _FREE_TOOLS if api.get_tool(each) is None][:2]
        if len(tools) < 2:
            raise CheckError("other tools have taken the free identifiers of `sys.monitoring`")
        self._watcher, self._examiner = tools
        self._codes: dict[int, Any] = {}
        self._armed = WeakTable[_Armed]()
        #: The code that has a resting exit, by the scopes that it is in and by its name.
        self._resting: dict[frozenset[Scope], dict[str, set[int]]] = {}
        #: The code that has run since the last renewal.
        self._used: set[int] = set()
        self._marked = 0
        self._stays = self.catalog.sampling.limit(STAYS)
        self._callbacks = {
            (self._watcher, events.PY_START): self._started,
            (self._watcher, events.PY_RESUME): self._started,
            (self._watcher, events.PY_RETURN): self._watching("returned"),
            (self._watcher, events.PY_YIELD): self._watching("yielded"),
            (self._watcher, events.PY_UNWIND): self._unwinding(),
            (self._examiner, events.PY_RETURN): self._examining("returned"),
            (self._examiner, events.PY_YIELD): self._examining("yielded"),
            (self._examiner, events.LINE): self._at_line,
        }
        self.frames.on_relay = self._pin
        for tool in tools:
            api.use_tool_id(tool, "ogpy")

    def start(self) -> None:
        api, events = self._api, self._api.events
        for (tool, event), callback in self._callbacks.items():
            api.register_callback(tool, event, callback)
        self._meet_again()
        api.set_events(self._watcher, events.PY_START | events.PY_RESUME | events.PY_UNWIND)

    def _meet_again(self) -> None:
        """Code that was idle may no longer be. What is running will not start again."""
        self._marked = len(self.catalog.modules.marked)
        self._api.restart_events()
        for top in sys._current_frames().values():
            for frame, _ in traceback.walk_stack(top):
                self._meet(frame)

    def stop(self) -> None:
        self._api.set_events(self._watcher, 0)
        for tool, event in self._callbacks:
            self._api.register_callback(tool, event, None)
        for tool in (self._watcher, self._examiner):
            for code in self._live(set(self._codes)):
                self._api.set_local_events(tool, code, 0)
            self._api.free_tool_id(tool)
        self.verify()

    def renew(self, is_all: bool = False) -> None:
        super().renew()
        used, self._used = set(self._codes) if is_all else self._used, set()
        self._resting.clear()
        for code in self._live(used):
            armed = self._armed.rows[id(code)][0]
            armed.wakes.clear()
            if is_all or armed.is_outsider or not armed.is_pinned:
                self._arm(code)

    def _live(self, keys: set[int]) -> list[CodeType]:
        references = filter(None, map(self._codes.get, list(keys)))
        return [code for each in references if (code := each()) is not None]

    def _started(self, code: CodeType, _: int) -> object:
        return self._api.DISABLE if self.guarded(self._meet, sys._getframe(1)) else None

    def _meet(self, frame: FrameType) -> bool:
        code = frame.f_code
        if not self._armed.get(code) and not self.is_idle(frame):
            site = self.meet(frame)
            if site.is_watched or site.is_examined or self.hooks.get(code):
                self._arm(code)
                if (armed := self._armed.rows[id(code)][0]).is_outsider and self._skips_lines(site):
                    self._wake(frame, armed)
        # A library may import its markers only after some of its code has run.
        if len(self.catalog.modules.marked) > self._marked:
            self._meet_again()
        return True

    def _arm(self, code: CodeType) -> None:
        """Give the examiner all of a piece of code, including what has been resting."""
        site, api = self.sites.of(code, {}), self._api
        if not (armed := self._armed.get(code)):
            armed = self._armed.put(code, _Armed(site))
            self._codes[id(code)] = reference(code, self._codes, id(code))
        armed.is_outsider = self.outsiders.answers(site)
        armed.exits.clear()
        armed.has_raised = False
        lines = api.events.LINE if armed.is_outsider and not self._skips_lines(site) else 0
        api.set_local_events(self._examiner, code, 0)
        api.set_local_events(self._examiner, code, self._exits(code) | lines)
        # These pass on the results of any code, or can cross a scope within one module.
        if site.forwards or site.module.role is Role.RELAY or not site.region.is_uniform:
            self._pin(code)

    def _skips_lines(self, site: Site) -> bool:
        """Generated code has no paths to follow, and there may be no end of it."""
        return site.is_generated and not self.catalog.sampling.has_room

    def _exits(self, code: CodeType) -> int:
        events = self._api.events
        yields = code.co_flags & (CO_GENERATOR | CO_ASYNC_GENERATOR)
        return int(events.PY_RETURN | (events.PY_YIELD if yields else 0))

    def _pin(self, code: CodeType) -> None:
        """Give it to the watcher, for good."""
        armed = self._armed.get(code)
        if armed and not armed.is_pinned and armed.site.is_watched:
            armed.is_pinned = True
            self._api.set_local_events(self._watcher, code, self._exits(code))

    def _wake(self, frame: FrameType, armed: _Armed) -> None:
        """`frame` is about to go on, perhaps to call into a scope that it is not in.

        When looks are scarce it wakes only the functions that it names.
        """
        count = armed.wakes[frame.f_lasti] = armed.wakes.get(frame.f_lasti, 0) + 1
        for scopes, resting in list(self._resting.items()) if count <= WAKES else ():
            if not scopes <= armed.site.region.scopes:
                names = list(resting) if self.catalog.sampling.has_room else frame.f_code.co_names
                for name in resting.keys() & names:
                    for code in self._live(resting.pop(name, set())):
                        self._arm(code)

    def _at_line(self, code: CodeType, _: int) -> object:
        return None if self.guarded(self._line, sys._getframe(1)) else self._api.DISABLE

    def _line(self, frame: FrameType) -> bool:
        armed = self._armed.rows[key := id(frame.f_code)][0]
        self._used.add(key)
        self._wake(frame, armed)
        return self.outsiders.line(frame) or armed.wakes.get(frame.f_lasti, 0) < WAKES

    def _examining(self, verb: str) -> Callable[[CodeType, int, object], object]:
        def examining(code: CodeType, offset: int, value: object) -> object:
            is_done = self.guarded(self._examine, sys._getframe(1), offset, value, verb)
            return self._api.DISABLE if is_done else None

        return examining

    def _examine(self, frame: FrameType, offset: int, value: object, verb: str) -> bool:
        """Gives whether the exit may rest."""
        code, caller = frame.f_code, frame.f_back
        armed = self._armed.rows[key := id(code)][0]
        site, was_pinned = armed.site, armed.is_pinned
        self._used.add(key)
        self.catalog.sampling.looks += 1
        if hook := self.hooks.rows.get(key):
            hook[0](frame, value)
        if not was_pinned and value is not None:
            self.left(frame, value, verb)
        is_wanted = armed.is_outsider and self.outsiders.exit(frame)
        if caller and self._crosses(site, caller):
            self._pin(code)
            if outer := self._armed.get(caller.f_code):
                self._wake(caller, outer)
        count = armed.exits[offset] = armed.exits.get(offset, 0) + 1
        if count < self._stays or hook or is_wanted:
            return False
        if not armed.is_pinned and self._has_boundary(frame, armed):
            self._pin(code)
        if not armed.is_pinned and site.is_watched and code.co_code[offset] != _RETURN_CONST:
            self.catalog.sampling.busy.add((site.module.path, frame.f_lineno))
        if not armed.is_pinned or armed.is_outsider:
            resting = self._resting.setdefault(site.region.scopes, {})
            resting.setdefault(code.co_name, set()).add(key)
        return armed.is_pinned == was_pinned  # Not while the interpreter takes in a change.

    def _crosses(self, site: Site, caller: FrameType) -> bool:
        if self.is_alone:
            module = self.catalog.modules.of(caller.f_globals)
            if module.role is Role.FRIEND or module.role is Role.MACHINERY:
                return False
        region = self.sites.at(caller).region
        return region is not site.region and not site.region.scopes <= region.scopes

    def _has_boundary(self, frame: FrameType, armed: _Armed) -> bool:
        """Whether it is generic outside code, or has an outer call that has yet to cross."""
        if armed.is_outsider and armed.site.variables:
            return True
        code = frame.f_code
        while caller := frame.f_back:
            if frame.f_code is code and self._crosses(armed.site, caller):
                return True
            frame = caller
        return False

    def _watching(self, verb: str) -> Callable[[CodeType, int, object], object]:
        """It runs on every result at a boundary, so it tests the commonest cases first."""
        plain, sites, owning = self.catalog.plain, self.sites.known.rows, self.catalog.owning
        frame_at, disable = sys._getframe, self._api.DISABLE

        def watching(code: CodeType, offset: int, value: object) -> object:
            cls = type(value)
            if cls is str or cls is int:
                return None
            if value is None or cls is bool:
                return disable if code.co_code[offset] == _RETURN_CONST else None
            if (cls is dict or cls is list) and not value and not owning:
                return None
            kind = id(cls)
            if kind in plain:
                return None
            try:
                target = sites[id(frame_at(2).f_code)][0]
                if target.takes_anything:
                    return None
                if kind in target.region.passes and target.region is sites[id(code)][0].region:
                    return None
            except (KeyError, ValueError):  # The caller is new, or there is none.
                pass
            self.guarded(self.left, frame_at(1), value, verb)
            return None

        return watching

    def _unwinding(self) -> Callable[[CodeType, int, object], None]:
        """This event cannot be switched off for one piece of code."""
        rows, owning = self._armed.rows, self.catalog.owning

        def unwinding(code: CodeType, _: int, error: Any) -> None:
            if not (row := rows.get(id(code))):
                return
            armed = row[0]
            is_bare = (
                id(type(error)) in _BUILTIN_ERRORS
                and not (owning or error.__dict__)
                and ATOMS.issuperset(map(id, map(type, error.args)))
            )
            if not is_bare or (armed.is_outsider and not armed.has_raised):
                self.guarded(self._unwound, sys._getframe(1), armed, error)

        return unwinding

    def _unwound(self, frame: FrameType, armed: _Armed, error: object) -> None:
        self.left(frame, error, "raised")
        if armed.is_outsider and not armed.has_raised:
            self._used.add(id(frame.f_code))
            armed.has_raised = not self.outsiders.exit(frame)
