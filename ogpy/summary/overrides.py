"""The other functions that a call may run, beside the one that it names.

A module is checked without those that import it, so only the subclasses in sight are found.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ogpy.flow.context import Context, Site
from ogpy.model import code
from ogpy.model.fixpoint import Solver
from ogpy.model.index import has_decorator
from ogpy.model.interning import Interned, intern, interned
from ogpy.model.places import Origin, Step, short
from ogpy.model.types import Class, Definition, Function
from ogpy.summary.outcomes import step_at


class Override(NamedTuple):
    definition: Definition
    written: code.Def
    cls: Class

    @property
    def step(self) -> Step:
        said = f"`{short(self.cls.name)}` overrides `{self.definition.member}`"
        return step_at(self.definition, self.written, said)


@interned
class Alike(Interned):
    """Overrides with the same parameters and no wrappers, or else one. They share a summary."""

    overrides: tuple[Override, ...]

    def __new__(cls, overrides: tuple[Override, ...]) -> Alike:
        return intern(cls, (overrides,), ())


class Overrides:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._solver = Solver(context.program)

    def of(self, base: Class, named: Definition, module: str) -> Sequence[tuple[Definition, Class]]:
        """What runs for a method in the subclasses that a module can see."""
        key = "overrides", base, named, module
        start: Sequence[tuple[Definition, Class]] = ()
        return self._solver.ask(key, lambda _: list(self._of(*key[1:])), start, (module, ""))

    def alike(self, base: Class, named: Definition, module: str) -> Sequence[Alike]:
        """The same, in groups that a call cannot tell apart."""

        def work(_: Sequence[Alike]) -> Sequence[Alike]:
            groups: dict[object, list[Override]] = {}
            for other, cls in self.of(base, named, module):
                if written := self._context.code_of(other):
                    formals = tuple((each.name, each.passing) for each in written.formals)
                    is_plain = self._context.is_plain(Site(other.module, other.cls), written)
                    key = (written.name, formals) if is_plain else written
                    groups.setdefault(key, []).append(Override(other, written, cls))
            return [Alike(tuple(each)) for each in groups.values()]

        return self._solver.ask(("alike", base, named, module), work, (), (module, ""))

    def _of(
        self, base: Class, named: Definition, module: str
    ) -> Iterator[tuple[Definition, Class]]:
        seen = {named.name}
        for cls in self._subclasses(base, module):
            member = cls.member(named.member)
            method = member and (member.setter if ":" in named.path else member.type)
            definition = method.definition if isinstance(method, Function) else None
            if definition and definition.name not in seen:
                seen.add(definition.name)
                yield definition, cls

    def is_dispatcher(self, definition: Definition) -> bool:
        """Whether a function hands its calls to others that are registered with it."""
        written = self._context.code_of(definition)
        return written is not None and has_decorator(
            written, "singledispatch", "singledispatchmethod"
        )

    def registered(self, named: Definition) -> Iterator[tuple[Definition, code.Def]]:
        index = self._context.source_of(named.module) if self.is_dispatcher(named) else None
        for path, written in list(index.functions.items()) if index else ():
            for each in written:
                heads = (code.dotted(code.head_of(decorator)) for decorator in each.decorators)
                if f"{named.member}.register" in heads:
                    cls = self._context.program.cls(named.module, path.rpartition(".")[0])
                    yield Definition(named.module, path, cls), each

    def _subclasses(self, base: Class, module: str) -> Sequence[Class]:
        def work(_: Sequence[Class]) -> Sequence[Class]:
            homes = dict.fromkeys([base.module, *self.in_sight(module)])
            return [cls for home in homes for cls in self._heirs(home).get(base, ())]

        return self._solver.ask((base, module), work, (), (module, ""))

    def _heirs(self, module: str) -> dict[Class, list[Class]]:
        """The classes of a module, under each of their ancestors."""

        def work(_: object) -> dict[Class, list[Class]]:
            found: dict[Class, list[Class]] = {}
            index = self._context.source_of(module)
            for path, written in list(index.classes.items()) if index else ():
                cls = (
                    self._context.program.cls(module, path)
                    if written.bases and "@" not in path
                    else None
                )
                for base in cls.mro[1:] if cls else ():
                    assert cls is not None
                    found.setdefault(base, []).append(cls)
            return found

        return self._solver.ask(("heirs", module), work, {}, (module, ""))

    def in_sight(self, module: str) -> Sequence[str]:
        """A module, and those of the project from which it takes something."""
        program = self._context.program

        def work(_: Sequence[str]) -> Sequence[str]:
            found = [module]
            for written in self._imports(module):
                named = (written.module, f"{written.module}.{written.member}")
                if followed := [each for each in named if program.imports(module, each)]:
                    symbol = program.lookup(written.module, written.member or "")
                    found += [*followed, *([symbol.module] if symbol else [])]
            return [each for each in dict.fromkeys(found) if program.origin(each) is Origin.PROJECT]

        return self._solver.ask(module, work, (), (module, ""))

    def _imports(self, module: str) -> Iterator[code.Import]:
        index = self._context.source_of(module)
        every: list[code.Node] = list(code.statements(index.module.body if index else ()))
        for written in (
            each for many in (index.functions.values() if index else ()) for each in many
        ):
            every += code.descendants(written.body) if "import" in written.usage.keywords else ()
        return (each for each in every if isinstance(each, code.Import))
