"""The frame check: a confined object may not go to a caller outside its scope."""

from __future__ import annotations

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from inspect import CO_COROUTINE
from types import (
    AsyncGeneratorType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MethodType,
    WrapperDescriptorType,
)
from typing import Any

from ogpy.model.findings import Note
from ogpy.model.scopes import Kind, starts_with
from ogpy.monitor import _objects
from ogpy.monitor._catalog import Catalog, Confinement, Reason, distinct
from ogpy.monitor._generics import Generics
from ogpy.monitor._log import Spot
from ogpy.monitor._modules import Role
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._sites import Site, Sites

#: The most references that are followed in one value.
VALUE_LIMIT = 10_000
#: How deep a callback or a generator is looked for in an argument.
_ADAPTORS = 6
#: What lies below these on the stack did not ask for the result.
_FLOORS = ("asyncio.events", "ogpy.monitor")
_HELP = "hand out a copy or a public wrapper"

_Owned = Mapping[int, tuple[Confinement, ...]]


class Frames:
    def __init__(self, catalog: Catalog, sites: Sites, generics: Generics) -> None:
        self._catalog = catalog
        self._generics = generics
        self._sites = sites
        self._limit = catalog.sampling.limit(VALUE_LIMIT)
        #: Told of outside code that has been handed something confined, and may pass it on.
        self.on_relay: Callable[[CodeType], None] | None = None
        self._task_makers = WeakTable[tuple[Site, Spot]]()
        #: The objects that have been reported. Who hands them on is no news.
        self._escaped = WeakTable[bool]()
        #: The last object that left its scope for a wrapper, and where. If the wrapper passes it
        #: on, that is the line to mend.
        self._relayed: tuple[int, str, Spot] | None = None

    def stored(self, frame: FrameType, _: object) -> None:
        """`frame` may have filled an owned field or variable."""
        catalog, site = self._catalog, self._sites.at(frame)
        variables = _objects.variables(frame)
        catalog.remember_fields(site.receiver(variables))
        for value, owned in catalog.owned_among(site.owned_variables, variables):
            catalog.remember_variable(value, owned)

    def task_made(self, frame: FrameType, task: object) -> None:
        """A task's result goes to the event loop, so its maker stands in for the caller."""
        for each, site in self.stack(frame):
            if not site.module.is_machinery:
                if task is not None and not site.is_generic:
                    self._task_makers.put(task, (site, site.spot(each)))
                return

    def passed(self, frame: FrameType, caller: FrameType, value: object, verb: str) -> None:
        """Judge a value that `frame` has returned, yielded or raised."""
        site, target = self._sites.at(frame), self._sites.at(caller)
        if target.takes_anything:
            return
        if site.region is target.region and self._stays(site, type(value)):
            return
        role = target.module.role
        if target.module.name == "asyncio.events" and frame.f_code.co_flags & CO_COROUTINE:
            self._finished_task(frame, site, value, verb)
        elif role is Role.PROGRAM or (role is Role.RELAY and verb != "raised"):
            for found, confinement in self._confined_in(value, frame, site):
                target.received.add(confinement.subject)
                if not self._may_receive(frame, caller, found, confinement):
                    self._report(frame, target.spot(caller), found, confinement, verb)
                elif not self._escaped.get(found):
                    self._check_loan(frame, site, confinement, verb)

    def _may_receive(
        self, frame: FrameType, caller: FrameType, value: object, confinement: Confinement
    ) -> bool:
        site, target = self._sites.at(frame), self._sites.at(caller)
        if self._is_inside(caller, target, confinement):
            return True
        if self.on_relay:
            self.on_relay(caller.f_code)
        if not self._is_wrapper(caller, target, frame.f_code):
            return self._was_lent(frame, value, confinement)
        if site.is_inside(confinement):
            self._relayed = id(value), confinement.subject, site.spot(frame)
        return True

    def _check_loan(
        self, frame: FrameType, site: Site, confinement: Confinement, verb: str
    ) -> None:
        """An outsider that hands an object on, under a type that lacks its scope, is no borrower.

        With no annotation it may be as generic as can be, and only where the object goes counts.
        """
        if verb == "raised" or not site.is_examined or site.forwards:
            return
        if site.is_inside(confinement) and confinement.scope.kind is not Kind.THIS:
            return
        log, generics = self._catalog.log, self._generics
        if site.result is None:
            return
        given = _objects.arguments(frame)
        if site.admits(confinement, given) or generics.sees(site, given, confinement):
            return
        if generics.result_sees(site, given, confinement) is False:
            spot = site.spot(frame)
            message = f"{confinement} but is {verb} by `{spot.symbol}`, which may only borrow it"
            help_ = "give the result a type variable or `Self`, or pass in a copy"
            log.add(spot, confinement.subject, message, help_, confinement.notes)

    def _stays(self, site: Site, cls: type) -> bool:
        """Whether instances can pass within a region unexamined; if so, tell the hot path."""
        if not site.region.is_uniform:
            return False
        facts = self._catalog.facts(cls)
        if not facts.confinements and not facts.read:
            return not self._catalog.is_singled_out(cls)
        is_thorough = facts.read and self._catalog.sampling.is_exhaustive
        if is_thorough and site.is_examined and self._catalog.modules.is_outsider(site.module):
            return False  # A container may have something in it that the code may not have.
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
            for each in self.contents([value], self._limit, frame)
            for confinement in distinct(catalog.of(each) + owned.get(id(each), ()))
        ]

    def _owned_at(self, frame: FrameType, site: Site) -> _Owned:
        """What the code's own module and receiver own now, however it got there."""
        catalog = self._catalog
        if site.module.library not in catalog.modules.marked:
            return {}
        found = list(catalog.owned_in(site.module, frame.f_globals))
        if site.where.block and site.where.block.cls:
            found += catalog.owned_by(site.receiver(_objects.arguments(frame)))
        if site.owned_variables:
            variables = _objects.variables(frame)
            found += catalog.owned_among(site.owned_variables, variables)
        for value, _ in found:
            catalog.single_out(type(value))
        return {id(value): owned for value, owned in found}

    def contents(
        self,
        values: list[object],
        budget: int,
        blamed: FrameType,
        skip: Callable[[object], bool] | None = None,
    ) -> Iterator[object]:
        """The values and what builtin containers among them hold, less what is plainly public.

        If the budget of elements runs out, that is noted for the frame that is `blamed`. `skip`
        picks containers that are not to be entered.
        """
        plain, facts = self._catalog.plain, self._catalog.facts
        seen, is_sample = set(), budget < VALUE_LIMIT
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
            inner = [each for each in inner if id(type(each)) not in plain]
            if inner and not (skip and skip(value)):
                values += inner
            if budget < 0:
                path, line = self._sites.at(blamed).module.path, blamed.f_lineno
                self._catalog.sampling.large.add((path, line))
                if not is_sample:
                    self._catalog.log.warn(
                        f"{path}:{line}: only the first {VALUE_LIMIT:,} elements of a"
                        " value were examined"
                    )
                yield from values
                return

    def _is_inside(self, frame: FrameType, site: Site, confinement: Confinement) -> bool:
        is_this = confinement.scope.kind is Kind.THIS
        return site.admits(confinement, _objects.arguments(frame) if is_this else {})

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

        Only code inside the scope can bind a type variable to a confined type. So generic code
        whose type arguments are not known is as entitled as the nearest caller that is not generic.
        """
        for frame, site in self.stack(callee):
            if site.module.role is Role.FRIEND or self._is_inside(frame, site, confinement):
                return True
            if not site.module.is_machinery:
                arguments = _objects.arguments(frame)
                given = list(arguments.values())
                if any(each is value for each in self.contents(given.copy(), self._limit, frame)):
                    return True
                if sees := self._generics.sees(site, arguments, confinement):
                    return True
                is_generic = sees is None or site.forwards or site.is_generated
                may_have_it = is_generic or _objects.has_snapshot(frame.f_code)
                if not may_have_it and not self._was_given(given, callee, confinement):
                    return False
            callee = frame
        return True

    def _was_given(self, given: list[object], callee: FrameType, confinement: Confinement) -> bool:
        """Whether the callee is a callback, a generator or a container among the arguments."""
        if any(_code_of(each) is callee.f_code for each in self._unwrapped(given)):
            return True
        site = self._sites.at(callee)
        if site.module.role is Role.MACHINERY or site.is_inside(confinement):
            return False
        arguments = _objects.arguments(callee)
        receiver = arguments.get("self") if site.module.is_machinery else site.receiver(arguments)
        return receiver is not None and any(each is receiver for each in given)

    def _unwrapped(self, values: list[object]) -> Iterator[object]:
        """The values, and what is behind the adaptors among them, such as `map` and `partial`."""
        for _ in range(_ADAPTORS):
            yield from values
            adaptors = [each for each in values if self._is_adaptor(type(each))]
            values = gc.get_referents(*adaptors)[: self._limit]

    def _is_adaptor(self, cls: type) -> bool:
        if cls is tuple or cls is partial:  # `map` and `zip` keep their iterators in a tuple.
            return True
        step = _objects.class_member(cls, "__next__")
        return type(step) is WrapperDescriptorType and cls is not GeneratorType

    def stack(self, top: FrameType) -> Iterator[tuple[FrameType, Site]]:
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
        with contextlib.suppress(TypeError):  # It takes no weak reference.
            self._escaped.put(value, True)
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
