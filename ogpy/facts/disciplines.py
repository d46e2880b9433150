"""Reads each refinement's `holds` and each `@rule`, and says which of them are wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ogpy.declarations.annotations import qualifier_of
from ogpy.discipline import proving, terms
from ogpy.discipline.proving import Claim, Obligation
from ogpy.flow.context import Site
from ogpy.model import code
from ogpy.model.display import show
from ogpy.model.facts import Breach, Fault
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import Place, Span, short
from ogpy.model.qualifiers import implies, is_refinement, own
from ogpy.model.scopes import is_inside
from ogpy.model.types import Class, Qualifier, Type, bare
from ogpy.summary.summaries import Summaries

_SUBSET = "is outside the subset of Python that ogpy evaluates"


class Meaning(NamedTuple):
    term: code.Expression
    name: str
    cls: str


class Rule(NamedTuple):
    pattern: code.Expression
    operands: Mapping[str, Type]
    gives: Sequence[Qualifier]


class Malformed(NamedTuple):
    span: Span
    what: str


class Disciplines:
    def __init__(self, summaries: Summaries) -> None:
        self._summaries, self._context = summaries, summaries.context

    def is_at_home(self, qualifier: Class, place: Place) -> bool:
        package = self._context.program.owner("Package", qualifier.module, "")
        return package is not None and is_inside(place, package)

    def meaning(self, cls: Class) -> Meaning | None:
        """Only its own `holds` counts, since a subclass claims more than its base."""
        found = self._read_meaning(cls)
        return found if isinstance(found, Meaning) else None

    def _read_meaning(self, cls: Class) -> Meaning | Malformed | None:
        index = self._context.source_of(cls.module)
        written = index.function(f"{cls.path}.holds") if index else None
        if written is None:
            return None
        term = terms.body_of(written)
        if len(written.formals) != 1 or not has_decorator(written, "staticmethod") or term is None:
            return Malformed(written.span, "is not a static method of one value, with one `return`")
        name = written.formals[0].name
        if part := terms.outside(term, [name]):
            return Malformed(written.span, f"has a part on line {part.span.line} that {_SUBSET}")
        type_ = self._context.names(Site(cls.module, cls)).type(written.formals[0].annotation)
        return Meaning(term, name, show(type_) if written.formals[0].annotation else "int")

    def rules_for(self, qualifier: Qualifier, module: str) -> Iterator[Rule]:
        """Those that give a refinement, in its own module or in one that `module` imports."""
        homes = dict.fromkeys([qualifier.cls.module, *self._summaries.overrides.in_sight(module)])
        for home in homes:
            for _, rule in self._rules(home):
                if isinstance(rule, Rule) and any(implies(e, qualifier) for e in rule.gives):
                    yield rule

    def _rules(self, module: str) -> Sequence[tuple[Place, Rule | Malformed]]:
        def work(_: object) -> Sequence[tuple[Place, Rule | Malformed]]:
            index, program = self._context.source_of(module), self._context.program
            names, found = self._context.names(Site(module)), []
            for path, many in list(index.functions.items()) if index else ():
                for written in many:
                    if "rule" in map(program.marker, map(names.symbol, written.decorators)):
                        place = Place(module, f"{module}.{path}", written.span)
                        found.append((place, self._read_rule(written, place)))
            return found

        is_seen = self._context.program.sees_qualifiers(module)
        return (
            self._context.solver.ask(("rules", module), work, (), (module, "")) if is_seen else ()
        )

    def _read_rule(self, written: code.Def, place: Place) -> Rule | Malformed:
        names, pattern = self._context.names(Site(place.module)), terms.body_of(written)
        operands = {each.name: names.type(each.annotation) for each in written.formals}
        gives = list(filter(is_refinement, own(names.type(written.returns))))
        if pattern is None:
            return Malformed(written.span, "has more than one `return` of an expression")
        if not gives:
            return Malformed(written.span, "gives no refinement in the annotation of its result")
        if part := terms.outside(pattern, operands):
            return Malformed(written.span, f"has a part on line {part.span.line} that {_SUBSET}")
        used = {each.name for each in code.descendants([pattern]) if isinstance(each, code.Name)}
        if unused := [each for each in operands if each not in used]:
            return Malformed(written.span, f"does not use `{unused[0]}`")
        if foreign := [each.cls for each in gives if not self.is_at_home(each.cls, place)]:
            return Malformed(written.span, f"stands outside the package of `{foreign[0].path}`")
        return Rule(pattern, operands, gives)

    def breaches(self, index: Index, classes: Sequence[Class]) -> Iterator[Breach]:
        for place, rule in self._rules(index.module.name):
            if isinstance(rule, Malformed):
                yield Breach(Fault.MALFORMED, place.symbol, place, rule.what)
            else:
                yield from (e for each in rule.gives for e in self._prove_rule(place, rule, each))
        for cls in classes:
            qualifier = qualifier_of(self._context.program, cls.plain)
            if qualifier and is_refinement(qualifier):
                yield from self._check_refinement(index, cls)

    def _claims(self, qualifier: Class, about: code.Expression) -> list[Claim]:
        meanings = filter(None, map(self.meaning, qualifier.mro))
        return [Claim(each.term, each.name, about) for each in meanings]

    def _prove_rule(self, place: Place, rule: Rule, gives: Qualifier) -> Iterator[Breach]:
        meaning = self.meaning(gives.cls)
        if meaning is None:
            yield Breach(Fault.UNPROVED, place.symbol, place, f"`{gives.cls.path}` has no `holds`")
            return
        premises = [
            claim
            for name, type_ in rule.operands.items()
            for each in filter(is_refinement, own(type_))
            for claim in self._claims(each.cls, code.Name(place.span, name))
        ]
        variables = {name: show(bare(type_)) for name, type_ in rule.operands.items()}
        obligation = Obligation(
            variables, premises, Claim(meaning.term, meaning.name, rule.pattern)
        )
        yield from _judged(obligation, place, f"its result is not `{gives.cls.path}`")

    def _check_refinement(self, index: Index, cls: Class) -> Iterator[Breach]:
        meaning, written = self._read_meaning(cls), index.function(f"{cls.path}.holds")
        if meaning is None or written is None:
            return
        place = Place(cls.module, f"{cls.name}.holds", written.span)
        if isinstance(meaning, Malformed):
            yield Breach(Fault.MALFORMED, place.symbol, place, meaning.what)
            return
        value = code.Name(written.span, meaning.name)
        premise = Claim(meaning.term, meaning.name, value)
        for base in cls.mro[1:]:
            if weaker := self.meaning(base):
                conclusion = Claim(weaker.term, weaker.name, value)
                obligation = Obligation({meaning.name: meaning.cls}, [premise], conclusion)
                yield from _judged(
                    obligation, place, f"that of its base `{short(base.name)}` fails"
                )


def _judged(obligation: Obligation, place: Place, failure: str) -> Iterator[Breach]:
    verdict = proving.prove(obligation)
    if verdict.unproved:
        yield Breach(Fault.UNPROVED, place.symbol, place, verdict.unproved)
    elif verdict.counter_example is not None:
        given = ", ".join(f"{name} = {each!r}" for name, each in verdict.counter_example.items())
        yield Breach(
            Fault.REFUTED, place.symbol, place, f"with {given}, {failure}" if given else failure
        )
