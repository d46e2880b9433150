"""From one module's facts to clauses.

The analysis runs as if every candidate were confined, each to a scope of its own. Whatever a
declared rule would then report becomes a reason for which that candidate gets out.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from ogpy import Module, confined
from ogpy.checking.subject import Subject, analyse
from ogpy.declarations import markers
from ogpy.infer import readonly
from ogpy.infer.horn import Clause
from ogpy.model.confinement import Confinement, losses, scopes_of
from ogpy.model.facts import Facts, Flow
from ogpy.model.findings import Note
from ogpy.model.generics import as_base, rebuild, walk
from ogpy.model.index import has_decorator
from ogpy.model.inference import Unchanged
from ogpy.model.places import Place, short
from ogpy.model.scopes import Kind, Scope, is_inside
from ogpy.model.types import Class, Function, Instance, Mark, Type
from ogpy.model.ways import Way
from ogpy.rules import leak_interface, wording

_WAYS = {
    Way.ASSIGN: "widened",
    Way.CAST: "widened",
    Way.DEFAULT: "widened",
    Way.STORE: "stored",
    Way.ARGUMENT: "passed",
    Way.CALLBACK: "passed",
    Way.RETURN: "returned",
    Way.YIELD: "returned",
    Way.OVERRIDE: "returned",
    Way.RAISE: "raised",
    Way.RECEIVER: "inherited method",
    Way.INSTANTIATE: "generic",
}


@dataclass(frozen=True)
class Found:
    """A class of the code under study."""

    #: With `@line` for a local class, whose `symbol` says which function has it.
    name: str
    symbol: str
    module: str
    package: Scope
    note: Note
    is_public: bool
    is_declared: bool


@dataclass
class Constraints:
    #: The modules under study. A class from elsewhere cannot be confined from here.
    modules: frozenset[str]
    classes: dict[str, Found] = field(default_factory=dict)
    #: Reasons for which a class leaves its package, and more for which it leaves its module.
    clauses: list[Clause] = field(default_factory=list)
    module_clauses: list[Clause] = field(default_factory=list)
    #: `(a, b)`: `a` stays confined only if the scope of `b` lies within its own.
    nestings: list[tuple[str, str, Clause]] = field(default_factory=list)
    methods: dict[str, bool] = field(default_factory=dict)
    containers: set[str] = field(default_factory=set)
    unchanged: list[Unchanged] = field(default_factory=list)
    #: The classes that code outside their own body makes or names.
    used: set[str] = field(default_factory=set)
    #: What is certain to get out already, and so is followed no further.
    settled: set[str] = field(default_factory=set)
    #: The definitions that were not followed to their end.
    stopped: set[str] = field(default_factory=set)

    def add(self, subject: Subject, patterns: tuple[str, ...]) -> None:
        program, view = subject.program, subject.view
        if subject.index.module.name not in self.modules:
            return

        def is_candidate(name: str, cls: Class) -> bool:
            if cls.module not in self.modules or name in self.settled:
                return False
            return name != cls.name or not view.is_passed_on(cls)

        program.is_candidate, program.settled = is_candidate, self.settled
        facts, engine = analyse(subject, with_state=False), subject.engine
        reader = _Reader(self, subject, facts)
        self.stopped.update(each.name for each in facts.stops)
        for fact in facts.classes:
            cls = fact.cls
            is_declared = markers.declared_scope(program, cls, patterns) is not None
            package = program.owner("Package", cls.module, "")
            assert package is not None
            is_public = not view.is_internal(cls) and not is_declared
            note = reader.note(fact.place, f"`{short(cls.name)}` is public")
            self.classes[cls.name] = Found(
                cls.name, fact.place.symbol, cls.module, package, note, is_public, is_declared
            )
            if view.is_passed_on(cls):
                self.clauses.append(Clause(cls.name, None, "exported", (note,)))
            members = filter(None, map(cls.own_member, cls.own_names()))
            self.containers.update(
                f"{cls.name}.{m.name}"
                for m in members
                if subject.index.stores(cls.path, m.name) and engine.context.is_supposed_owned(m)
            )
            for node in (
                subject.index.methods(cls.path) if engine.context.source_of(cls.module) else ()
            ):
                if (
                    node.formals
                    and not has_decorator(node, "staticmethod", "classmethod", "overload")
                    and node.name != "__new__"
                ):
                    name = f"{fact.place.symbol}.{node.name}"
                    self.methods[name] = self.methods.get(
                        name, True
                    ) and engine.summaries.is_anonymous(cls, node)
        self.unchanged += readonly.unchanged(subject)
        for clause in reader.clauses():
            self.clauses.append(clause)
            if clause.premise is None:
                self.settled.add(clause.subject)


@confined(Module)
class _Reader:
    def __init__(self, constraints: Constraints, subject: Subject, facts: Facts) -> None:
        self._all, self._subject, self._facts = constraints, subject, facts

    def note(self, place: Place, message: str) -> Note:
        path = self._subject.program.path(place.module) or place.module
        return Note(os.path.abspath(path), place.span.line, message)

    def _clause(self, name: str, premise: str | None, way: str, place: Place, said: str) -> Clause:
        return Clause(name, premise, way, (self.note(place, f"`{short(name)}` {said}"),))

    def clauses(self) -> Iterator[Clause]:
        yield from self._interface()
        for export in self._facts.exports:
            yield self._clause(export.cls.name, None, "exported", export.place, "is exported")
        yield from self._bases()
        for flow in self._facts.flows:
            yield from self._flow(flow)
        yield from self._uses()
        for name, premise, place in self._facts.reliances:
            said = (
                f"is lent to a method that can be overridden unless `{short(premise)}` is confined"
            )
            yield self._clause(name, premise, "passed", place, said)
        for reach in self._facts.reaches:
            yield Clause(f"{reach.member.cls.name}.{reach.member.name}", None, "shared", ())
        yield from (
            Clause(each.field, None, "shared", ())
            for each in self._facts.lasting_sharings(self._facts.flows)
        )

    def _interface(self) -> Iterator[Clause]:
        for entry, position, each in leak_interface.shown(self._facts, self._subject.view):
            if _is_candidate(each):
                # The members of a class are no part of the interface if it is itself confined.
                holder = entry.name.rpartition(".")[0]
                premise = holder if holder in self._all.classes else None
                is_certain = premise is None or (
                    self._all.classes[holder].is_public and holder != each.scope.name
                )
                said = f"is in the interface: {wording.shown(entry.name, position)}"
                yield self._clause(
                    each.scope.name, None if is_certain else premise, "interface", entry.place, said
                )

    def _bases(self) -> Iterator[Clause]:
        for fact in self._facts.classes:
            name = fact.cls.name
            for each in filter(
                _is_candidate, (c for base in fact.cls.bases for c in scopes_of(base))
            ):
                said = f"is in a base of `{short(name)}`"
                clause = self._clause(each.scope.name, name, "subclass", fact.place, said)
                self._all.nestings.append((each.scope.name, name, clause))
                yield clause

    def _flow(self, flow: Flow) -> Iterator[Clause]:
        for each in filter(_is_candidate, flow.claimed):
            yield Clause(each.scope.name, None, "shared", ())
        for each in filter(_is_candidate, flow.lost):
            name = each.scope.name
            base = self._keeper(name, flow) if each.mark is not Mark.REFLECTED else None
            way = "reflection" if each.mark is Mark.REFLECTED else _WAYS[flow.way]
            clause = self._clause(name, base, way, flow.place, wording.moved(flow))
            steps = tuple(self.note(step.place, step.message) for step in flow.steps)
            if base:
                self._all.nestings.append((name, base, clause))
            yield clause if base else Clause(name, None, way, clause.notes + steps)

    def _keeper(self, name: str, flow: Flow) -> str | None:
        """The base that a class is widened to, if that may prove to be confined as well."""
        classes = (part.cls for part in walk(flow.value) if isinstance(part, Instance))
        receivers = (p.receiver for p in walk(flow.value) if isinstance(p, Function) and p.receiver)
        cls = next((c for c in classes if c.name == name), None)
        if cls is None or any(scopes_of(each) for each in receivers):
            return None
        offered = [c.scope.name for c in scopes_of(flow.slot) if _is_candidate(c)]
        for base in cls.mro[1:]:
            if base.name in offered and not any(
                c.scope.name in (name, base.name)
                for c in losses(_widened(flow.value, cls, base), flow.slot)
            ):
                return base.name
        return None

    def _uses(self) -> Iterator[Clause]:
        program = self._subject.program
        for use in self._facts.uses:
            if not _is_candidate(use.confinement) or use.confinement.mark is Mark.ANNOTATED:
                continue
            name = use.confinement.scope.name
            self._all.used.add(name)
            module = max((m for m in _prefixes(name) if m in self._all.modules), key=len)
            if use.place.module != module:
                package = program.owner("Package", module, "")
                assert package is not None
                clause = self._clause(
                    name, None, "used outside", use.place, f"is used outside {package}"
                )
                self._all.module_clauses.append(clause)
                if not is_inside(use.place, package):
                    yield clause


def _is_candidate(confinement: Confinement) -> bool:
    return confinement.scope.kind is Kind.CANDIDATE


def _prefixes(name: str) -> Iterator[str]:
    parts = name.split(".")
    return (".".join(parts[:n]) for n in range(1, len(parts)))


def _widened(type_: Type, cls: Class, base: Class) -> Type:
    """The type with each instance of one class seen as its base."""
    if isinstance(type_, Instance) and type_.cls is cls:
        type_ = as_base(type_, base) or type_
    return rebuild(type_, lambda part: _widened(part, cls, base))
