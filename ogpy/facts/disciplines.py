"""Reads each refinement's `holds` and each `@rule`, and says which of them are wrong."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ogpy.declarations.annotations import qualifier_of
from ogpy.discipline import proving, terms
from ogpy.discipline.proving import Claim, Obligation
from ogpy.discipline.terms import Term, Variable
from ogpy.flow.context import Site
from ogpy.model import code
from ogpy.model.display import show
from ogpy.model.facts import Breach, Fault
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import Place, Span, short
from ogpy.model.qualifiers import implies, is_refinement, own
from ogpy.model.scopes import is_inside
from ogpy.model.types import Class, Instance, Qualifier, Type, bare
from ogpy.summary.summaries import Summaries


class Meaning(NamedTuple):
    term: Term
    name: str
    #: What `holds` takes.
    type: Type


class Rule(NamedTuple):
    pattern: Term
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

    def term(self, written: code.Expression, variables: Collection[str], module: str) -> Term:
        """Raises `Outside` for a call of anything but the builtins, whatever its name."""
        names = self._context.names(Site(module))
        return terms.read(written, variables, lambda e: getattr(names.symbol(e), "name", ""))

    def is_met(self, cls: Class, value: object) -> bool:
        """A base's `holds` is asked too, since the proof may be about another class of values."""
        meanings = filter(None, map(self.meaning, cls.mro))
        is_true = (terms.is_true(each.term, {each.name: value}) for each in meanings)
        return self.meaning(cls) is not None and all(is_true)

    def meaning(self, cls: Class) -> Meaning | None:
        """Only its own `holds` counts, since a subclass claims more than its base."""
        found = self._read_meaning(cls)
        return found if isinstance(found, Meaning) else None

    def _read_meaning(self, cls: Class) -> Meaning | Malformed | None:
        index = self._context.source_of(cls.module)
        written = index.function(f"{cls.path}.holds") if index else None
        if written is None:
            return None
        body = terms.body_of(written)
        if len(written.formals) != 1 or not has_decorator(written, "staticmethod") or body is None:
            return Malformed(written.span, "is not a static method of one value, with one `return`")
        name = written.formals[0].name
        type_ = self._context.names(Site(cls.module, cls)).type(written.formals[0].annotation)
        try:
            return Meaning(self.term(body, [name], cls.module), name, type_)
        except terms.Outside as error:
            return _outside(written, error)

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
        names, body = self._context.names(Site(place.module)), terms.body_of(written)
        operands = {each.name: names.type(each.annotation) for each in written.formals}
        gives = list(filter(is_refinement, own(names.type(written.returns))))
        if body is None:
            return Malformed(written.span, "has more than one `return` of an expression")
        if not gives:
            return Malformed(written.span, "gives no refinement in the annotation of its result")
        try:
            pattern = self.term(body, operands, place.module)
        except terms.Outside as error:
            return _outside(written, error)
        if unused := [each for each in operands if each not in terms.variables_of(pattern)]:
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

    def _claims(self, qualifier: Class, about: Term) -> list[Claim]:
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
            for claim in self._claims(each.cls, Variable(name))
        ]
        variables = {name: _class_of(type_) for name, type_ in rule.operands.items()}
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
        value = Variable(meaning.name)
        premise = Claim(meaning.term, meaning.name, value)
        for base in cls.mro[1:]:
            if weaker := self.meaning(base):
                conclusion = Claim(weaker.term, weaker.name, value)
                variables = {meaning.name: _class_of(meaning.type)}
                obligation = Obligation(variables, [premise], conclusion)
                yield from _judged(
                    obligation, place, f"that of its base `{short(base.name)}` fails"
                )


def _outside(written: code.Def, error: terms.Outside) -> Malformed:
    where = f"has a part on line {error.part.span.line}"
    return Malformed(
        written.span, f"{where} that is outside the subset of Python that ogpy evaluates"
    )


def _class_of(type_: Type) -> str:
    inner = bare(type_)
    return inner.cls.name if isinstance(inner, Instance) else show(inner)


def _judged(obligation: Obligation, place: Place, failure: str) -> Iterator[Breach]:
    verdict = proving.prove(obligation)
    if verdict.unproved:
        yield Breach(Fault.UNPROVED, place.symbol, place, verdict.unproved)
    elif verdict.counter_example is not None:
        given = ", ".join(f"{name} = {each!a}" for name, each in verdict.counter_example.items())
        yield Breach(
            Fault.REFUTED, place.symbol, place, f"with {given}, {failure}" if given else failure
        )
