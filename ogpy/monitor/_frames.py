"""The frame check: a confined object may not go to a caller outside its scope."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Mapping
from inspect import CO_COROUTINE
from types import AsyncGeneratorType, CodeType, FrameType, FunctionType, GeneratorType, MethodType
from typing import Any

from ogpy.model.findings import Note
from ogpy.model.scopes import Kind, starts_with
from ogpy.monitor import _objects
from ogpy.monitor._catalog import Catalog, Confinement, Reason, distinct
from ogpy.monitor._log import Spot
from ogpy.monitor._modules import Role
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._sites import Site, Sites

#: The most references that are followed in one value.
VALUE_LIMIT = 10_000
#: What lies below these on the stack did not ask for the result.
_FLOORS = ("asyncio.events", "ogpy.monitor")
_HELP = "hand out a copy or a public wrapper"

_Owned = Mapping[int, tuple[Confinement, ...]]


class Frames:
    def __init__(self, catalog: Catalog, sites: Sites) -> None:
        self._catalog = catalog
        self._sites = sites
        self._task_makers = WeakTable[tuple[Site, Spot]]()
        #: The instances of generic classes whose type arguments are known to be public.
        self._public = WeakTable[bool]()
        #: The last object that left its scope for a wrapper, and where. If the wrapper passes it
        #: on, that is the line to mend.
        self._relayed: tuple[int, str, Spot] | None = None

    def constructed(self, frame: FrameType, made: object) -> None:
        """`frame` is typing's call of a subscripted class."""
        caller = frame.f_back
        site = self._sites.at(caller) if caller else None
        if not caller or not site or site.module.is_machinery:
            return
        if not self._catalog.confines(site.module.library):
            return
        making = site.making(caller, self._catalog.facts(type(made)).name)
        if making.is_public:
            with contextlib.suppress(TypeError):  # With no weak reference, it just stays generic.
                self._public.put(made, True)
        elif given := making.confinements:
            needs_self = any(not each.scope.name for each in given)
            maker = site.receiver(_objects.arguments(caller)) if needs_self else None
            self._catalog.tag(made, given, maker)

    def stored(self, frame: FrameType, _: object) -> None:
        """`frame` may have filled an owned field."""
        arguments = _objects.arguments(frame, is_reporting=True)
        self._catalog.remember_fields(self._sites.at(frame).receiver(arguments))

    def task_made(self, frame: FrameType, task: object) -> None:
        """A task's result goes to the event loop, so its maker stands in for the caller."""
        for each, site in self._stack(frame):
            if not site.module.is_machinery:
                if task is not None and not site.is_generic:
                    self._task_makers.put(task, (site, site.spot(each)))
                return

    def passed(self, frame: FrameType, caller: FrameType, value: object, verb: str) -> None:
        """Judge a value that `frame` has returned, yielded or raised."""
        site, target = self._sites.at(frame), self._sites.at(caller)
        if site.region is target.region and self._stays(site, type(value)):
            return
        role = target.module.role
        if target.module.name == "asyncio.events" and frame.f_code.co_flags & CO_COROUTINE:
            self._finished_task(frame, site, value, verb)
        elif role is Role.PROGRAM or (role is Role.RELAY and verb != "raised"):
            for found, confinement in self._confined_in(value, frame, site):
                if self._is_inside(caller, target, confinement):
                    continue
                if self._is_wrapper(caller, target, frame.f_code):
                    if site.is_inside(confinement):
                        self._relayed = id(found), confinement.subject, site.spot(frame)
                elif not self._was_lent(frame, found, confinement):
                    self._report(frame, target.spot(caller), found, confinement, verb)

    def is_confined(self, frame: FrameType, value: object) -> bool:
        """Whether a frame's result is or contains anything confined."""
        if id(type(value)) in _objects.ATOMS:
            return False
        return bool(self._confined_in(value, frame, self._sites.at(frame)))

    def _stays(self, site: Site, cls: type) -> bool:
        """Whether instances can pass within a region unexamined; if so, tell the hot path."""
        if not site.region.is_uniform:
            return False
        facts = self._catalog.facts(cls)
        if not facts.confinements and not facts.read:
            return not self._catalog.is_singled_out(cls)
        if all(c.scope.kind is not Kind.CLASS and site.is_inside(c) for c in facts.confinements):
            site.region.passes[id(cls)] = _objects.reference(cls, site.region.passes, id(cls))
            return True
        return False

    def _finished_task(self, frame: FrameType, site: Site, value: object, verb: str) -> None:
        maker = self._task_makers.get(sys.modules["asyncio"].current_task())
        if maker and maker[0].module.role is Role.PROGRAM:
            for found, confinement in self._confined_in(value, frame, site):
                if not maker[0].is_inside(confinement):
                    self._report(frame, maker[1], found, confinement, verb)

    def _confined_in(
        self, value: object, frame: FrameType, site: Site
    ) -> list[tuple[object, Confinement]]:
        catalog, owned = self._catalog, self._owned_at(frame, site)
        return [
            (each, confinement)
            for each in self._contents([value], frame)
            for confinement in distinct(catalog.of(each) + owned.get(id(each), ()))
        ]

    def _owned_at(self, frame: FrameType, site: Site) -> _Owned:
        """What the code's own module and receiver own now, however it got there."""
        catalog = self._catalog
        if site.module.library not in catalog.modules.marked:
            return {}
        found = list(catalog.owned_in(site.module, frame.f_globals))
        if site.where.block and site.where.block.cls:
            found += catalog.owned_by(site.receiver(_objects.arguments(frame, is_reporting=True)))
        for value, _ in found:
            catalog.single_out(type(value))
        return {id(value): owned for value, owned in found}

    def _contents(self, values: list[object], frame: FrameType) -> Iterator[object]:
        """The values and what builtin containers among them hold, less what is plainly public."""
        plain, facts = self._catalog.plain, self._catalog.facts
        seen, budget = set(), VALUE_LIMIT
        while values:
            value = values.pop()
            if id(value) in seen:
                continue
            seen.add(id(value))
            yield value
            known = facts(type(value))
            if known.read is None or known.confinements:
                continue
            inner = _objects.take(known.read, value, budget + 1)
            budget -= len(inner)
            values += [each for each in inner if id(type(each)) not in plain]
            if budget < 0:
                spot = self._sites.at(frame).spot(frame)
                self._catalog.log.warn(
                    f"{spot.path}:{spot.line}: only the first {VALUE_LIMIT:,} elements of a value"
                    " were examined"
                )
                yield from values
                return

    def _is_inside(self, frame: FrameType, site: Site, confinement: Confinement) -> bool:
        if not site.is_inside(confinement):
            return False
        if confinement.scope.kind is not Kind.THIS:
            return True
        receiver = site.receiver(_objects.arguments(frame))
        # A comprehension or a lambda that does not use `self` cannot say whose it is.
        return receiver is None or id(receiver) == confinement.instance

    def _is_wrapper(self, frame: FrameType, site: Site, callee: CodeType) -> bool:
        """Whether code stands in for the callee, so that only what it passes on counts."""
        if site.module.role is Role.RELAY or site.name == "__get__":
            return True
        if not frame.f_code.co_freevars:
            return site.forwards and site.name == "__call__"
        given = _objects.arguments(frame)
        closure = (given.get(name) for name in frame.f_code.co_freevars)
        return any(type(each) is FunctionType and each.__code__ is callee for each in closure)

    def _was_lent(self, callee: FrameType, value: object, confinement: Confinement) -> bool:
        """Whether the caller borrows the value, or has it through a type variable.

        Only code inside the scope can bind a type variable to a confined type. So generic code is
        as entitled as the nearest caller that is not generic.
        """
        for frame, site in self._stack(callee):
            if site.module.role is Role.FRIEND or self._is_inside(frame, site, confinement):
                return True
            if not site.module.is_machinery:
                arguments = _objects.arguments(frame)
                given = list(arguments.values())
                if any(each is value for each in self._contents(given.copy(), frame)):
                    return True
                is_generic = site.is_generic and not self._is_settled(site, arguments)
                if not is_generic and not self._was_given(given, callee, confinement):
                    return False
            callee = frame
        return True

    def _is_settled(self, site: Site, arguments: Mapping[str, object]) -> bool:
        """Whether all of a method's type variables are known to stand for public types."""
        receiver, block = site.receiver(arguments), site.where.block
        if site.is_generic_itself or not self._public.get(receiver) or not block or not block.cls:
            return False
        # A subclass may have given its base other arguments.
        return self._catalog.facts(type(receiver)).name == f"{site.module.name}.{block.cls.path}"

    def _was_given(self, given: list[object], callee: FrameType, confinement: Confinement) -> bool:
        """Whether the callee is a callback, a generator or a container among the arguments."""
        if any(_code_of(each) is callee.f_code for each in given):
            return True
        site = self._sites.at(callee)
        if site.module.is_machinery or site.is_inside(confinement):
            return False
        receiver = site.receiver(_objects.arguments(callee, is_reporting=True))
        return receiver is not None and any(each is receiver for each in given)

    def _stack(self, top: FrameType) -> Iterator[tuple[FrameType, Site]]:
        frame = top.f_back
        while frame:
            site = self._sites.at(frame)
            if any(starts_with(site.module.name, each) for each in _FLOORS):
                return
            yield frame, site
            frame = frame.f_back

    def _report(
        self, frame: FrameType, arrival: Spot, value: object, confinement: Confinement, verb: str
    ) -> None:
        site, relayed = self._sites.at(frame), self._relayed
        spot = arrival if site.module.is_machinery or site.is_generated else site.spot(frame)
        is_relayed = relayed and relayed[:2] == (id(value), confinement.subject)
        if relayed and is_relayed and not site.is_inside(confinement):
            spot = relayed[2]
        notes = confinement.notes
        if spot != arrival:
            notes.append(Note(arrival.path, arrival.line, "received here"))
        message = f"{confinement} but is {verb} to `{arrival.symbol}`"
        help_ = "export the class, or hand out a public one"
        is_internal = confinement.reason is Reason.INTERNAL
        self._catalog.log.add(
            spot, confinement.subject, message, help_ if is_internal else _HELP, notes
        )


def _code_of(value: Any) -> object:
    if type(value) is MethodType:
        value = value.__func__
    if type(value) is FunctionType:
        return value.__code__
    if type(value) is AsyncGeneratorType:
        return value.ag_code
    return value.gi_code if type(value) is GeneratorType else None
