"""What the type variables of running code stand for.

An instance made as `Stack[int, Package]()` keeps its type arguments. They give the variables of its
class and of its bases, and those of a function that takes it as a `Stack[T, O]`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import FrameType

from ogpy.model.scopes import Kind
from ogpy.monitor import _objects
from ogpy.monitor._catalog import Catalog, Confinement, Reason
from ogpy.monitor._markers import INHERITED, Applied, Term, Variable, Where
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._sites import Made, Site, Sites


@dataclass(frozen=True)
class _Argument:
    """The scopes that are found anywhere in a type."""

    scopes: tuple[Confinement, ...] = ()
    #: False if there may be more.
    is_known: bool = True


_UNKNOWN = _Argument(is_known=False)
_Bindings = Mapping[Variable, _Argument]


class Generics:
    """`sees` and its kin answer whether a type has a scope, or `None` if that is not known."""

    def __init__(self, catalog: Catalog, sites: Sites) -> None:
        self._catalog = catalog
        self._markers = catalog.markers
        self._sites = sites
        self._given = WeakTable[_Bindings]()

    def sees(self, site: Site, given: Mapping[str, object], wanted: Confinement) -> bool | None:
        """For the type variables of code that runs with these arguments."""
        bindings = self._bindings(site, given)
        return _has((bindings.get(each, _UNKNOWN) for each in site.variables), wanted)

    def result_sees(
        self, site: Site, given: Mapping[str, object], wanted: Confinement
    ) -> bool | None:
        """For the declared result of code that runs with these arguments."""
        if site.result is None:
            return None
        result = self._evaluated(site.result, self._bindings(site, given), site.receiver(given))
        return _has([result], wanted)

    def instance_sees(self, value: object, wanted: Confinement) -> bool | None:
        """For the type arguments of an object, as an instance of any of its classes."""
        lineage, parameters = self._lineage(value), self._markers.parameters
        declared = _objects.class_member(type(value), "__parameters__")
        own_class = next(iter(lineage), None)
        if not own_class or (type(declared) is tuple and declared and not parameters(own_class)):
            return None  # The source does not show the class, or its variables.
        found = (own.get(v, _UNKNOWN) for cls, own in lineage.items() for v in parameters(cls))
        return _has(found, wanted)

    def record(self, caller: FrameType, made: object) -> Made | None:
        """`caller` is making an object by calling a subscripted class."""
        catalog, site = self._catalog, self._sites.at(caller)
        is_wanted = site.is_examined or catalog.confines(site.module.library)
        if site.module.is_machinery or not is_wanted:
            return None
        name = catalog.facts(type(made)).name
        making = site.making(caller, name)
        terms = making.applied.arguments if making.applied else ()
        is_relative = any(not each.scope.name for each in making.confinements) or any(
            term.variables or term.owners for _, term in terms
        )
        given = _objects.arguments(caller) if is_relative else {}
        maker = site.receiver(given)
        self.prepare(caller, maker)
        bindings = self._bindings(site, given) if is_relative else {}
        with contextlib.suppress(TypeError):  # With no weak reference, they just stay unknown.
            self._given.put(made, {v: self._evaluated(t, bindings, maker) for v, t in terms})
        if found := [replace(c, subject=name) for c in self._owners(making, bindings, maker)]:
            catalog.tag(made, found)
        return making

    def prepare(self, frame: FrameType, receiver: object) -> None:
        """An object needs its type arguments before its constructor is done."""
        if receiver is None or self._given.get(receiver) is not None:
            return
        while frame.f_code.co_name == "__init__" and (caller := frame.f_back):
            site = self._sites.at(caller)
            if (site.module.name, site.name) == ("typing", "__call__") and caller.f_back:
                self.record(caller.f_back, receiver)
            if site.name != "__init__" or site.receiver(_objects.arguments(caller)) is not receiver:
                return
            frame = caller

    def _owners(self, making: Made, bindings: _Bindings, maker: object) -> Iterator[Confinement]:
        terms = [term for _, term in making.applied.arguments] if making.applied else []
        last = terms[-1].bare if terms else None
        owner = bindings.get(last, _UNKNOWN) if last and self._markers.is_owner(last) else _UNKNOWN
        for each in making.confinements:
            if each.scope != INHERITED:
                if each.scope.kind is not Kind.THIS or maker is not None:
                    yield self._catalog.of_instance(each, maker)
            elif not owner.is_known:
                own = (c for c in self._catalog.of(maker) if c.reason is not Reason.ARGUMENT)
                yield from (replace(c, reason=Reason.OWNER) for c in own)
        yield from owner.scopes
        for variable in (each for term in terms for each in term.variables):
            scopes = bindings.get(variable, _UNKNOWN).scopes
            yield from (each for each in scopes if each.reason is Reason.ARGUMENT)

    def _bindings(self, site: Site, given: Mapping[str, object]) -> _Bindings:
        if not site.variables or not site.where.block:
            return {}
        found: dict[Variable, _Argument] = {}
        cls = Where(site.module, site.where.block.cls) if site.where.block.cls else None
        if cls and (receiver := site.receiver(given)) is not None:
            found |= self._lineage(receiver).get(cls, {})
        of_class = self._markers.parameters(cls) if cls else []
        for variable in site.variables:
            if variable not in of_class:
                found[variable] = self._inferred(variable, site, given)
        return found

    def _inferred(self, variable: Variable, site: Site, given: Mapping[str, object]) -> _Argument:
        """A function's own variable, from the arguments whose declared types mention it."""
        found = [
            self._matched(variable, applied, given.get(name))
            for name, (term, applied) in site.parameters.items()
            if variable in term.variables
        ]
        if self._markers.is_owner(variable):  # It is invariant, so that any one of them tells.
            found = [each for each in found if each.is_known][:1]
        return _union(found) if found else _UNKNOWN

    def _matched(self, variable: Variable, declared: Applied | None, value: object) -> _Argument:
        for parameter, term in declared.arguments if declared else ():
            if declared and term.bare == variable:
                return self._lineage(value).get(declared.cls, {}).get(parameter, _UNKNOWN)
        return _UNKNOWN

    def _lineage(self, value: object) -> dict[Where, _Bindings]:
        """The type arguments that an object has for its class, and for each base."""
        found: dict[Where, _Bindings] = {}
        cls = self._catalog.where(type(value))
        pending = [(cls, self._given.get(value) or {})] if cls else []
        while pending:
            cls, own = pending.pop()
            if cls not in found:
                found[cls] = own
                pending += [
                    (base.cls, {v: self._evaluated(t, own, value) for v, t in base.arguments})
                    for base in self._markers.bases(cls)
                ]
        return found

    def _evaluated(self, term: Term, bindings: _Bindings, receiver: object) -> _Argument:
        catalog = self._catalog
        is_known = term.is_known and not any(map(catalog.is_internal, term.classes))
        found = []
        for cls in term.classes:
            marked = self._markers.marked_scopes(cls)
            for scope in catalog.scopes(cls):
                reason = Reason.ARGUMENT if scope in marked else Reason.OWNER
                found.append(Confinement(scope, cls.name, reason))
        for scope in term.owners:
            if scope.kind is Kind.THIS and receiver is None:
                is_known = False
            else:
                found.append(catalog.of_instance(Confinement(scope, "", Reason.OWNER), receiver))
        inner = [bindings.get(each, _UNKNOWN) for each in term.variables]
        return _union([_Argument(tuple(found), is_known), *inner])


def _union(arguments: list[_Argument]) -> _Argument:
    scopes = {(c.scope, c.instance, c.reason): c for each in arguments for c in each.scopes}
    return _Argument(tuple(scopes.values()), all(each.is_known for each in arguments))


def _has(arguments: Iterable[_Argument], wanted: Confinement) -> bool | None:
    whole = _union(list(arguments))
    if any(each.implies(wanted) for each in whole.scopes):
        return True
    return False if whole.is_known else None
