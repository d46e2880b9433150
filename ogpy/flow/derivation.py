"""What a function returns and what a field holds, where no annotation says all of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ogpy.declarations.stubs import Stubs
from ogpy.flow import closures, reflection
from ogpy.flow.closures import Closure
from ogpy.flow.context import Context, Site
from ogpy.flow.events import Move
from ogpy.flow.growth import Additions
from ogpy.flow.origins import Origins
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object, Value, absorbed, join, met, unsolved_as
from ogpy.graph import building, nodes
from ogpy.model import code
from ogpy.model.bounds import bounded, joined, widened
from ogpy.model.confinement import Confinement, losses, noted, scopes_of
from ogpy.model.facts import UNKNOWN, Root, Source
from ogpy.model.fixpoint import Solver
from ogpy.model.generics import classes_within, has_any, is_loose, rebuild, signatures_of
from ogpy.model.immutable import replace
from ogpy.model.index import Index, has_decorator, key_of
from ogpy.model.interning import remembered
from ogpy.model.places import Origin, Place, is_private
from ogpy.model.program import Program, Symbol
from ogpy.model.qualifiers import obtainable, restrictions
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Class,
    Definition,
    Function,
    Instance,
    Mark,
    Member,
    Owned,
    OwnerType,
    Qualifier,
    Role,
    Type,
    Widening,
    arms,
    bare,
    is_inert,
    is_mutable,
    owned,
    union,
)
from ogpy.model.ways import Way

#: How large a type may be that goes from one function to another.
_LARGEST = 20
_CACHES = ("cache", "lru_cache", "cached_property")
_PLAIN = ("staticmethod", "classmethod", "property", "final", "anonymous")


class Stored(NamedTuple):
    """An object that is put into a field or a variable."""

    item: Object
    place: Place


class Derivation(Context):
    def __init__(self, program: Program, stubs: Stubs) -> None:
        super().__init__(program, stubs)
        self.solver = Solver(program)

    def evaluate(self, site: Site, written: code.Expression) -> Value:
        """The value of an expression in the body of a module or a class."""
        graph = building.of_statement(code.Evaluate(written.span, written))
        root = graph.bodies[0].roots[-1]
        return Typed(self, graph, site).run([root]).known(root)

    def result(self, definition: Definition) -> Value:
        def work(known: Value) -> Value:
            found = self._result(definition)
            return met([known, found]) if known else join([found])

        about = definition.module, definition.path
        return self.solver.ask(("result", *about), work, (), about)

    def _result(self, definition: Definition) -> Value:
        written = self.code_of(definition)
        if written is None or written.is_generator:
            return ()
        is_cached = has_decorator(written, *_CACHES)
        if not is_cached and not self.is_plain(Site.of(definition), written):
            return ()
        typed, exits = self._exits(definition, written)
        homes = {
            event.item.root.name: event.target
            for _, event in typed.events()
            if isinstance(event, Move) and event.item.is_fresh and event.way is Way.STORE
        }
        if is_cached:  # Every call gives the same object, which the cache goes on holding.
            source = (
                Source.OWN_FIELD if has_decorator(written, "cached_property") else Source.GLOBAL
            )
        found = []
        for item in (each for _, value in exits for each in value):
            root = item.root if item.root.source in _LASTING else UNKNOWN
            if item.is_fresh:
                root = Root(source, definition.name) if is_cached else homes.get(root.name) or root
            found.append(Object(_portable(item.type), root, None, item.maker))
        return tuple(found)

    def _exits(
        self, definition: Definition, written: code.Def
    ) -> tuple[Typed, list[tuple[nodes.Leave, Value]]]:
        graph = self.graph(written)
        exits = graph.bodies[0].exits
        typed = Typed(self, graph, Site.of(definition)).run(each.inputs[0] for each in exits)
        return typed, [(each, typed.known(each.inputs[0])) for each in exits]

    def reveals(self, definition: Definition) -> bool:
        if not is_private(definition.member) or not self.program.sees_markers(definition.module):
            return False
        index, name = self.source_of(definition.module), definition.member
        written = self.code_of(definition)
        if index is None or written is None or len(index.functions[definition.path]) > 1:
            return False
        usage = index.module.usage
        is_called = name in (usage.attributes if definition.cls else usage.names)
        bases = definition.cls.mro[1:] if definition.cls else ()
        decorators = (code.dotted(each) or "" for each in written.decorators)
        return (
            is_called
            and name not in usage.strings
            and "return" in written.usage.keywords
            and all(each.rpartition(".")[2] in _PLAIN for each in decorators)
            and not any(base.own_member(name) for base in bases)
        )

    def revealed(self, function: Function) -> Function:
        definition = function.definition
        if definition is None or not is_private(definition.member) or len(function.signatures) > 1:
            return function
        declared = function.signatures[0].result
        if all(map(is_inert, arms(declared))) or not self.reveals(definition):
            return function

        def work(known: Type) -> Type:
            written = self.code_of(definition)
            assert written is not None
            typed, exits = self._exits(definition, written)
            setting = typed.setting_of(typed.graph.bodies[0])
            where = Place(definition.module, setting.symbol, written.span)
            slots = setting.returns, setting.yields
            found = closures.revealed_result(self.program, written, declared, slots, exits, where)
            return joined([known, _portable(found)]) if found is not declared else known

        about = definition.module, definition.path
        found = self.solver.ask(("revealed", *about), work, declared, about)
        if found == declared:
            return function
        return replace(function, signatures=(replace(function.signatures[0], result=found),))

    def is_supposed_owned(self, member: Member) -> bool:
        """Inference supposes that each private container belongs to its instance."""
        is_candidate = self.program.is_candidate
        if is_candidate is None or member.role is not Role.FIELD or not is_private(member.name):
            return False
        if not is_candidate(f"{member.cls.name}.{member.name}", member.cls):
            return False
        held = [arm for arm in arms(self._field_type(member)) if arm is not NONE]
        return bool(held) and all(
            isinstance(each, Instance)
            and each.cls.origin is Origin.STANDARD
            and is_mutable(each.cls)
            for each in held
        )

    def field_type(self, member: Member) -> Type:
        found = self._field_type(member)
        if not self.is_supposed_owned(member):
            return found
        name = f"{member.cls.name}.{member.name}"
        return owned(found, OwnerType(Scope(Kind.CANDIDATE, name)), subject=name)

    def _field_type(self, member: Member) -> Type:
        """Where nobody wrote a type and mypy has none, it is what gets stored.

        A field of a confined class is wholly in sight, and shows what its type would hide.
        """
        cls, declared = member.cls, member.type
        if cls.origin is Origin.STANDARD or (is_inert(declared) and declared is not NONE):
            return declared
        key, about = ("field", cls, member.name), (cls.module, f"{cls.path}.{member.name}")
        if member.is_inferred and self._is_vague(member):
            found = self.solver.ask(key, partial(self._derived, member), NOTHING, about)
            return unsolved_as(found, ANY) if self.solver.is_settled(key) else found
        if cls.confined and cls.confined.kind is not Kind.CANDIDATE and not member.is_generated:
            return self.solver.ask(key, partial(self._shown, member), declared, about)
        return declared

    def _is_vague(self, member: Member) -> bool:
        if member.type is NONE:
            return True
        if isinstance(member.type, Function) and scopes_of(member.type):
            return not member.is_class_level  # mypy's type says nothing of a method's receiver.
        if _is_generic(member.type) and self.program.sees_markers(member.cls.module):
            return is_private(member.name) and not member.is_class_level  # Nor of which it is.
        # With nothing confined, what a generic class of the project holds is of no interest.
        is_marked = self.program.sees_markers(member.cls.module)
        return (is_marked or is_loose(member.type)) and has_any(member.type)

    def _derived(self, member: Member, known: Type) -> Type:
        index = self.source_of(member.cls.module)
        stores = index.stores(member.cls.path, member.name) if index else []
        if index is None or not stores or stores[0].annotation:  # mypy calls those inferred too.
            return member.type
        stored, added = self._stored(index, member, known)
        types = [each for store in stored for each in self._seen_through(store.item)]
        if any(map(_can_grow, types)):
            self._field_type(member)  # So that there is another round, in which it is filled.
        found = absorbed(map(added.applied, arms(union([known, *map(_unowned, types)]))))
        # What a signature has declared is large only because somebody wrote it so.
        largest = _LARGEST + member.type.size
        found = widened(known, _unowned(found), largest) if stored else member.type
        # Arms that were merged come back with the next round's stores, and would never settle.
        return known if stored and set(arms(found)) <= set(arms(known)) else found

    def _shown(self, member: Member, known: Type) -> Type:
        index = self.source_of(member.cls.module)
        stored, added = self._stored(index, member, known) if index else ([], Additions())
        found = [known]
        for item, place in stored:
            if lost := losses(item.type, member.type):
                found.append(
                    _portable(noted(item.type, lost, Widening(place, Way.STORE, member.type)))
                )
        # What others hold too must not be given what it hides.
        is_own = all(each.item.is_fresh or each.item.type is NONE for each in stored)
        added.nested.clear()
        whole = union(map(added.applied, arms(union(found)))) if is_own and stored else union(found)
        return widened(known, _without_closures(whole), _LARGEST) if whole != known else known

    def stored(self, member: Member) -> list[Stored]:
        index = self.source_of(member.cls.module)
        return self._stored(index, member, ANY)[0] if index else []

    def _stored(self, index: Index, member: Member, known: Type) -> tuple[list[Stored], Additions]:
        """What the class puts into a field, and into the container that is there."""
        cls, name = member.cls, member.name
        found, added = (
            list(self._initial(Site(cls.module, cls), index, f"{cls.path}.{name}")),
            Additions(),
        )
        can_grow = any(map(_can_grow, arms(known)))
        for method in index.methods_with(cls.path, name):
            usage = method.usage
            may_add = can_grow and name in usage.attributes and self._may_add(cls, method)
            if not may_add and name not in usage.stored:
                continue
            graph = self.graph(method)
            stores = [e for e in graph.named(name) if isinstance(e, nodes.StoreAttribute)]
            reads = (e for e in graph.named(name) if isinstance(e, nodes.Read))
            site = Site.of(Definition(cls.module, f"{cls.path}.{key_of(method)}", cls))
            typed = Typed(self, graph, site, state=f"{cls.name}.{name}")
            if not member.is_inferred or not self._is_vague(member):
                typed.growth.declared.add(f"{cls.name}.{name}")
            typed.run(
                [
                    *(i for e in stores for i in e.inputs),
                    *graph.downstream(reads if may_add else ()),
                ]
            )
            for store in stores:
                if any(each.root.source is Source.SELF for each in typed.known(store.inputs[0])):
                    place = Place(cls.module, typed.setting_of(store.body).symbol, store.at)
                    found += (Stored(each, place) for each in typed.known(store.inputs[1]))
            own = typed.growth.additions.get(f"{cls.name}.{name}", Additions())
            added.own |= own.own
            added.nested |= own.nested
        return found, added

    def _may_add(self, cls: Class, method: code.Def) -> bool:
        """With nothing confined, only the classes that a method makes itself are of interest."""
        if self.program.sees_markers(cls.module):
            return True
        made = (self.program.cls(cls.module, e) for e in method.usage.called if e.isidentifier())
        return any(each and each.origin is Origin.PROJECT for each in made)

    def _initial(self, site: Site, index: Index, path: str) -> Iterator[Stored]:
        """What the body of a module or a class assigns to a name."""
        for store in index.variable(path):
            is_told = store.value is not None
            place = Place(site.module, site.cls.name if site.cls else site.module, store.span)
            value = self.evaluate(site, store.value) if store.value else ()
            for item in value if is_told else () if store.annotation else (Object(ANY),):
                yield Stored(item, place._replace(span=store.value.span) if store.value else place)

    def _seen_through(self, item: Object) -> list[Type]:
        """The types of an object that an untyped function has returned."""
        return [each.type for each in Origins(self, self.solver).of(item)]

    def variable_type(self, symbol: Symbol) -> Type:
        """A private variable whose type mypy leaves open is typed by what is stored in it."""
        declared = symbol.type
        if not symbol.is_inferred or not is_private(symbol.path):
            return declared
        is_unset = NONE in arms(declared) and set(arms(declared)) <= {NONE, ANY}
        if not is_unset and not (self.program.sees_markers(symbol.module) and has_any(declared)):
            return declared
        index = self.source_of(symbol.module)
        if index is None:
            return declared

        def work(known: Type) -> Type:
            stored = [each.item for each in self._initial(Site(symbol.module), index, symbol.path)]
            for path, written in index.rebinding(symbol.path):
                cls = self.program.cls(symbol.module, path.rpartition(".")[0])
                graph = self.graph(written)
                stores = (e for e in graph.nodes if isinstance(e, nodes.StoreName))
                given = [each.inputs[0] for each in stores if each.name == symbol.path]
                typed = Typed(self, graph, Site.of(Definition(symbol.module, path, cls))).run(given)
                stored += (each for node in given for each in typed.known(node))
            types = [_unowned(each) for item in stored for each in self._seen_through(item)]
            return bounded(union([known, unsolved_as(absorbed(types), ANY)]), _LARGEST)

        return self.solver.ask(
            ("variable", symbol.name), work, NOTHING, (symbol.module, symbol.path)
        )

    def holders(self, module: str, name: str) -> Sequence[Member]:
        def work(_: Sequence[Member]) -> Sequence[Member]:
            own = (cls.own_member(name) for cls in self._declaring(module).get(name, ()))
            return [e for e in own if e and e.role is Role.FIELD and scopes_of(self.field_type(e))]

        return self.solver.ask(("holders", module, name), work, [], (module, name))

    def _declaring(self, module: str) -> dict[str, list[Class]]:
        """A module's classes, under the name of each of their own members."""

        def work(found: dict[str, list[Class]]) -> dict[str, list[Class]]:
            index = self.source_of(module)
            paths = [each for each in index.classes if "@" not in each] if index else []
            for cls in filter(None, (self.program.cls(module, each) for each in paths)):
                for name in cls.own_names():
                    found.setdefault(name, []).append(cls)
            return found

        return self.solver.ask(("declaring", module), work, {}, (module, ""))

    def hides(self, type_: Type) -> bool:
        return any(map(self._hides, classes_within(type_)))

    def restrictions_in(self, cls: Class) -> Sequence[Qualifier]:
        def work(_: Sequence[Qualifier]) -> Sequence[Qualifier]:
            bases = (e for e in cls.mro if self.program.sees_qualifiers(e.module))
            members = filter(None, (e.own_member(name) for e in bases for name in e.own_names()))
            given = (each for member in members for each in obtainable(member.type))
            return restrictions(dict.fromkeys(given))

        return self.solver.ask(("restrictions", cls), work, (), (cls.module, cls.path))

    def _hides(self, cls: Class) -> bool:
        def work(_: Sequence[Confinement]) -> Sequence[Confinement]:
            is_marked = self.program.sees_markers(cls.module)
            fields = reflection.fields_of(cls.instance) if is_marked else ()
            return [each for member, _ in fields for each in scopes_of(self.field_type(member))]

        start: Sequence[Confinement] = []
        found = self.solver.ask(("hides", cls), work, start, (cls.module, cls.path))
        return bool(self.unsettled(found))


_LASTING = (Source.FRESH, Source.OWN_FIELD, Source.GLOBAL)


def _is_generic(type_: Type) -> bool:
    return isinstance(type_, Function) and any(each.variables for each in type_.signatures)


def _can_grow(type_: Type) -> bool:
    return isinstance(type_, Instance) and bool(type_.args) and is_mutable(type_.cls)


def _portable(type_: Type) -> Type:
    """A type that means the same outside the graph that it came from."""
    return bounded(_without_closures(type_), _LARGEST)


@remembered
def _without_closures(type_: Type) -> Type:
    if isinstance(type_, Function) and isinstance(type_.closure, Closure):
        type_ = replace(type_, closure=None)
    return rebuild(type_, _without_closures) if type_ is not NOTHING else ANY


@remembered
def _unowned(type_: Type) -> Type:
    """Only locals inherit an owner; a field has one only if it says so."""
    if isinstance(type_, Owned) and type_.mark is Mark.AMONG:
        return type_
    inner = bare(type_)
    if (
        isinstance(inner, Function)
        and _is_generic(inner)
        and inner.definition
        and not inner.receiver
    ):
        return inner
    if isinstance(inner, Function) and (
        inner.closure is None or isinstance(inner.closure, Closure)
    ):
        held = map(_unowned, (*inner.captured, inner.receiver or ANY))
        inner = Function(signatures_of(inner), captured=tuple(filter(scopes_of, held)))
    return rebuild(inner, _unowned)
