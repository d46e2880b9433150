"""The heap check: nothing outside a scope may hold what is confined to it.

It walks forwards from the roots to find the confined objects. From each it walks back, through
containers and generic objects, to the holders that answer for it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from types import AsyncGeneratorType, CoroutineType, FunctionType, GeneratorType, ModuleType
from typing import Any

from ogpy.model.findings import Finding
from ogpy.model.places import short
from ogpy.model.scopes import Kind
from ogpy.monitor import _graph, _objects
from ogpy.monitor._catalog import Catalog, Confinement, distinct
from ogpy.monitor._generics import Generics
from ogpy.monitor._log import Log, Spot
from ogpy.monitor._modules import Module
from ogpy.monitor._sites import Site, Sites
from ogpy.monitor._source import mangled

#: The modules of the standard library whose objects are plain containers of what they are given.
_CONTAINER_MODULES = ("collections", "queue", "_queue", "asyncio.queues", "types")
_FRAMES = {id(GeneratorType): "gi", id(CoroutineType): "cr", id(AsyncGeneratorType): "ag"}
_SHOWN_STEPS = 24


@dataclass(frozen=True)
class Root:
    name: str
    value: object
    #: The code that answers for holding it, and where.
    holder: tuple[Site, Spot] | None = None
    #: Whether it ends with the current test.
    is_passing: bool = False


class _Verdict(Enum):
    INSIDE = auto()
    OUTSIDE = auto()
    #: It holds things for whoever holds it.
    CONTAINER = auto()


class HeapCheck:
    """One check. Drop it afterwards, as it refers to everything that it saw."""

    def __init__(
        self,
        catalog: Catalog,
        sites: Sites,
        generics: Generics,
        roots: Sequence[Root],
        graph: _graph.Graph,
        log: Log | None = None,
    ) -> None:
        self._generics = generics
        self._catalog = catalog
        self._log = log or catalog.log
        self._sites = sites
        self.roots = {id(each.value): each for each in roots}
        self.graph = graph
        self.owned: dict[int, tuple[Confinement, ...]] = {}
        #: The confined objects, and the containers through which they are held.
        self.carriers: set[int] = set()
        #: The findings about what only a passing root leads to.
        self.passing: list[Finding] = []
        self._visited: dict[tuple[object, ...], set[int]] = {}

    def run(self) -> None:
        catalog, objects = self._catalog, self.graph.objects
        classes = {id(type(each)): type(each) for each in objects.values()}
        owners = {k for k, c in classes.items() if catalog.facts(c).fields or _is_module_class(c)}
        for value in [each for each in objects.values() if id(type(each)) in owners]:
            if _objects.is_a(value, ModuleType):
                variables = _objects.namespace(value)
                self._own(catalog.owned_in(catalog.modules.of(variables), variables))
            else:
                self._own(catalog.owned_by(value))
        counted, held = catalog.counted, catalog.held
        for key, value in objects.items():
            if id(type(value)) not in counted and key not in self.owned and key not in held:
                continue
            if not (confinements := self._confinements(value)):
                continue
            self.carriers.add(key)
            if not self._is_shared(confinements):
                for confinement in confinements:
                    self._trace(key, confinement)

    def run_for(self, values: Sequence[object]) -> None:
        """Judge the holders of these objects only."""
        for key in self.graph.objects.keys() & set(map(id, values)):
            for confinement in self._confinements(self.graph.objects[key]):
                self._trace(key, confinement)

    def _own(self, found: Iterator[tuple[object, tuple[Confinement, ...]]]) -> None:
        for value, owned in found:
            # Two owners show that it is shared, and thousands would show no more.
            if len(known := self.owned.get(id(value), ())) < _SHOWN_STEPS:
                self.owned[id(value)] = known + owned

    def _confinements(self, value: object) -> list[Confinement]:
        found = self._catalog.of(value) + self.owned.get(id(value), ())
        return distinct(found) if len(found) > 1 else list(found)

    def _is_shared(self, confinements: list[Confinement]) -> bool:
        if len(confinements) < 2:
            return False
        owned = [each for each in confinements if each.instance in self.graph.objects]
        if len(owned) < 2 or not (note := owned[-1].note):
            return False
        first, last = sorted(self._shown(self.graph.path_to(owned[n].instance)) for n in (0, -1))
        subject = owned[-1].subject
        self._log.add(
            Spot(note.path, note.line, subject.rpartition(".")[0]),
            subject,
            f"{owned[-1]} but `{first}` and `{last}` share it",
            "give each instance a copy of its own",
            [],
        )
        return True

    def _trace(self, start: int, confinement: Confinement) -> None:
        graph = self.graph
        # What holds one element of a container holds them all, so each is passed only once.
        group = confinement.scope, confinement.instance, confinement.subject
        visited = self._visited.setdefault(group, set())
        if visited.issuperset(graph.holders[start]):
            return
        towards: dict[int, int] = {}
        pending = deque([start])

        def tail(key: int) -> list[Any]:
            path = [graph.objects[key]]
            while id(path[-1]) != start:
                path.append(graph.objects[towards[id(path[-1])]])
            return path

        while pending:
            key = pending.popleft()
            for holder in graph.holders[key]:
                if holder is None:
                    root = self.roots[key]
                    if root.holder and not root.holder[0].is_inside(confinement):
                        self._report(root.holder[1], tail(key), confinement)
                    continue
                if holder in visited or holder == start:
                    continue
                verdict = self._verdict(graph.objects[holder], graph.objects[key], confinement)
                if verdict is _Verdict.CONTAINER:
                    visited.add(holder)
                    self.carriers.add(holder)
                    towards[holder] = key
                    pending.append(holder)
                elif verdict is _Verdict.OUTSIDE:
                    self._blame([graph.objects[holder], *tail(key)], confinement)

    def _verdict(self, holder: Any, held: object, confinement: Confinement) -> _Verdict:
        if _objects.is_a(holder, ModuleType):
            module = self._catalog.modules.of(_objects.namespace(holder))
            is_inside = module.is_machinery or confinement.admits(module.name, module.name)
            return _Verdict.INSIDE if is_inside else _Verdict.OUTSIDE
        if site := self._site_of(holder):
            if site.module.is_machinery or site.is_inside(confinement):
                return _Verdict.INSIDE
            # A suspended generator may be borrowing.
            is_lent = site.is_generic or type(holder) is not FunctionType
            return _Verdict.CONTAINER if is_lent else _Verdict.OUTSIDE
        if id(holder) == confinement.instance:
            return _Verdict.INSIDE
        if any(each.implies(confinement) for each in self._confinements(holder)):
            return _Verdict.INSIDE  # If it has got out itself, that is the finding.
        if _objects.is_collection(holder) and not _is_field(holder, held):
            return _Verdict.CONTAINER  # Whoever defined the class, anybody can take an element.
        is_class = _objects.is_a(holder, type)
        cls = holder if is_class else type(holder)
        facts = self._catalog.facts(cls)
        can_be_inside = is_class or confinement.scope.kind is not Kind.THIS
        if can_be_inside and confinement.admits(facts.module.name, facts.name):
            return _Verdict.INSIDE
        if is_class:
            return _Verdict.OUTSIDE
        if facts.module.is_machinery:
            is_error = _objects.is_a(holder, BaseException)
            is_container = facts.read or facts.module.name in _CONTAINER_MODULES
            return _Verdict.CONTAINER if is_container and not is_error else _Verdict.INSIDE
        sees = self._generics.instance_sees(holder, confinement)
        if sees is None:  # A class whose source is not read says for itself whether it is generic.
            parameters = _objects.class_member(cls, "__parameters__")
            sees = type(parameters) is tuple and bool(parameters)
        has_base_inside = can_be_inside and self._has_base_inside(cls, confinement)
        if sees:
            return _Verdict.INSIDE if has_base_inside else _Verdict.CONTAINER
        # With a base inside, it depends on the field: see `_blame`.
        is_container = _objects.is_collection(holder) and not has_base_inside
        return _Verdict.CONTAINER if is_container else _Verdict.OUTSIDE

    def _has_base_inside(self, cls: type, confinement: Confinement) -> bool:
        lineage = self._catalog.facts(cls).lineage
        return any(confinement.admits(module.name, name) for module, name in lineage)

    def _site_of(self, holder: Any) -> Site | None:
        if type(holder) is FunctionType:
            return self._sites.of(holder.__code__, holder.__globals__)
        prefix = _FRAMES.get(id(type(holder)))
        frame = getattr(holder, f"{prefix}_frame") if prefix else None
        return self._sites.at(frame) if frame else None

    def _blame(self, path: list[Any], confinement: Confinement) -> None:
        holder = path[0]
        name = next(filter(None, _graph.steps(path[:3])), "").removeprefix(".")
        if _objects.is_a(holder, ModuleType):
            module = self._catalog.modules.of(_objects.namespace(holder))
            spot = _store(module, "", name) or Spot(module.path, 1, module.name)
        elif site := self._site_of(holder):
            spot = Spot(site.module.path, site.line, site.where.name)
        else:
            cls = holder if _objects.is_a(holder, type) else type(holder)
            facts = self._catalog.facts(cls)
            stores = (
                (store, confinement.admits(module.name, base))
                for module, base in reversed(facts.lineage)
                if (store := _store(module, base.removeprefix(module.name + "."), name))
            )
            store, is_inside = next(stores, (None, True))
            # An outsider's subclass has the fields of its base, which are inside.
            is_heir = confinement.scope.kind is not Kind.THIS and is_inside
            if is_heir and self._has_base_inside(cls, confinement):
                return
            module = facts.module
            block = module.source.classes.get(facts.name.removeprefix(module.name + "."))
            spot = store or Spot(module.path, block.node.lineno if block else 1, facts.name)
        if self._log.is_new(spot, confinement.subject):
            self._report(spot, self.graph.path_to(id(holder)) + path[1:], confinement)

    def _report(self, spot: Spot, path: list[Any], confinement: Confinement) -> None:
        message = f"{confinement} but `{spot.symbol}` holds it: `{self._shown(path)}`"
        help_ = f"find where `{short(confinement.subject)}` is passed out, and pass a copy"
        before = len(self._log.findings)
        self._log.add(spot, confinement.subject, message, help_, confinement.notes)
        if self.roots[id(path[0])].is_passing:
            self.passing += self._log.findings[before:]

    def _shown(self, path: list[Any]) -> str:
        name = self.roots[id(path[0])].name
        if len(path) <= _SHOWN_STEPS:
            return name + "".join(_graph.steps(path))
        half = _SHOWN_STEPS // 2
        return "".join([name, *_graph.steps(path[:half]), " ... ", *_graph.steps(path[-half:])])


def _is_module_class(cls: type) -> bool:
    return type.__subclasscheck__(ModuleType, cls)


def _is_field(holder: object, held: object) -> bool:
    named = _objects.fields(holder).values()
    return held is _objects.namespace(holder) or any(each is held for each in named)


def _store(module: Module, cls: str, name: str) -> Spot | None:
    """Where a variable or a field is first assigned."""
    for each in module.source.stores.get(cls, ()):
        if name == (mangled(each.name, cls) if cls else each.name):
            return Spot(module.path, each.line, f"{module.name}.{cls}" if cls else module.name)
    return None
