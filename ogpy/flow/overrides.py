"""The other methods that a call may run, when borrowing is inferred from the one that it names.

A module is checked without those that import it, so only the subclasses in sight are found.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ogpy.flow.values import Object
from ogpy.model import code
from ogpy.model.confinement import not_kept, own_scopes
from ogpy.model.index import has_decorator
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, Step, short
from ogpy.model.types import SELF, Class, Definition, Function, Type, instances

if TYPE_CHECKING:
    from ogpy.flow.analysis import Analysis
    from ogpy.flow.calls import Call


class Overrides:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._known: dict[tuple[Class, Definition], dict[Definition, Class]] = {}

    def keep(self, call: Call, position: int | None, type_: Type) -> tuple[Step, ...] | None:
        """Follow an argument, or with no position the receiver, through each override."""
        named, receiver = call.definition, call.receiver
        for definition, registered in self._registered(named):
            other = replace(call, definition=definition)
            if steps := self._analysis.probes.argument(other, position, type_, node=registered):
                place = self._analysis.place_of(definition, registered)
                return Step(place, "this is registered for it"), *steps
        if named is None or named.is_final or receiver is None or receiver.is_fresh:
            return None
        for instance in instances(receiver.type):
            for definition, cls in self._of(instance.cls, named).items():
                given = type_ if position is not None else reowned(type_, cls.instance)
                if position is None and not not_kept(own_scopes(given), own_scopes(cls.instance)):
                    continue  # The subclass is confined too, and answers for its own `self`.
                other = replace(
                    call,
                    definition=definition,
                    receiver=Object(cls.instance, receiver.root),
                    bindings={SELF: cls.instance},
                )
                node = self._analysis.code_of(definition)
                if node and (steps := self._analysis.probes.argument(other, position, given)):
                    place = self._analysis.place_of(definition, node)
                    return Step(place, f"`{short(cls.name)}` overrides `{named.member}`"), *steps
        return None

    def dispatcher(self, definition: Definition | None) -> bool:
        """Whether a function hands its calls to others that are registered with it."""
        node = self._analysis.code_of(definition) if definition else None
        return node is not None and has_decorator(node, "singledispatch", "singledispatchmethod")

    def _registered(self, named: Definition | None) -> Iterator[tuple[Definition, code.Def]]:
        if named is None or not self.dispatcher(named):
            return
        index = self._analysis.source_of(named.module)
        for path, nodes in list(index.functions.items()) if index else ():
            for node in nodes:
                written = (code.dotted(code.head_of(each)) for each in node.decorators)
                if f"{named.member}.register" in written:
                    cls = self._analysis.program.cls(named.module, path.rpartition(".")[0])
                    yield Definition(named.module, path, cls), node

    def _of(self, base: Class, named: Definition) -> dict[Definition, Class]:
        if (base, named) not in self._known:
            found = self._known[base, named] = {}
            for cls in self._subclasses(base):
                member = cls.member(named.member)
                method = member and (member.setter if ":" in named.path else member.type)
                definition = method.definition if isinstance(method, Function) else None
                if definition and definition.name != named.name:
                    found.setdefault(definition, cls)
        return self._known[base, named]

    def _subclasses(self, base: Class) -> Iterator[Class]:
        program = self._analysis.program
        for module in dict.fromkeys([base.module, *self._in_sight]):
            index = self._analysis.source_of(module)
            for path, node in list(index.classes.items()) if index else ():
                cls = program.cls(module, path) if node.bases and "@" not in path else None
                if cls and base in cls.mro[1:]:
                    yield cls

    @cached_property
    def _in_sight(self) -> list[str]:
        """The module under check, and those of the project from which it takes something."""
        program, module = self._analysis.program, self._analysis.index.module
        found = [module.name]
        for node in code.descendants(module.body):
            if isinstance(node, code.Import):
                named = (node.module, f"{node.module}.{node.member}")
                if followed := [each for each in named if program.imports(module.name, each)]:
                    symbol = program.lookup(node.module, node.member or "")
                    found += [*followed, *([symbol.module] if symbol else [])]
        return [each for each in dict.fromkeys(found) if program.origin(each) is Origin.PROJECT]
