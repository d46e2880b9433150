"""What a function returns and what a field holds, where no annotation says."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ogpy.declarations.markers import names_in
from ogpy.flow.calls import unsolved_as
from ogpy.flow.frame import Purpose
from ogpy.flow.values import Object, Value, join
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import UNKNOWN, Root, Source
from ogpy.model.generics import is_loose, rebuild, signatures_of, walk
from ogpy.model.index import Store, has_decorator, key_of
from ogpy.model.places import Origin, is_private
from ogpy.model.program import Symbol
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    Definition,
    Function,
    Instance,
    Member,
    OwnerType,
    Passing,
    Role,
    Type,
    arms,
    bare,
    instances,
    is_mutable,
    is_object,
    owned,
    union,
)

if TYPE_CHECKING:
    from ogpy.flow.analysis import Analysis
    from ogpy.surface.view import View

#: How many functions deep a result or a field is followed. Past it, the value is unknown.
_DERIVE_DEPTH = 3


class Derivation:
    def __init__(self, analysis: Analysis, view: View) -> None:
        self._analysis = analysis
        self._view = view
        #: The fields whose type is being derived.
        self.deriving: set[str] = set()
        self._results: dict[Definition, Value] = {}
        self._fields: dict[str, Type] = {}
        self._depth = 0

    def explain(self, item: Object, is_claimed: bool = False) -> Value:
        """Look into the function that returned an object, for where it came from and what it is.

        Where it came from matters if an owner `is_claimed` for it, or to the state rules.
        """
        definition = item.maker
        if definition is None:
            return (item,)
        plain = replace(item, maker=None)
        is_loose = item.type is ANY or is_object(item.type)
        is_state = not self._analysis.relevance and any(
            is_mutable(each.cls) for each in instances(item.type)
        )
        if not is_loose and not is_claimed and not is_state:
            return (plain,)
        found = tuple(each for each in self._result(definition) if each.type is not NONE)
        if is_loose and found and not self._view.is_public(definition):
            # What is confined has been reported where it was widened.
            return tuple(plain if scopes_of(each.type) else each for each in found)
        if self._view.is_public(definition) and any(not each.is_fresh for each in found):
            return (plain,)
        return join((replace(plain, root=each.root),) for each in found) or (plain,)

    def _result(self, definition: Definition) -> Value:
        if definition not in self._results:
            node = self._analysis.code_of(definition) if self._depth < _DERIVE_DEPTH else None
            index = self._analysis.program.index(definition.module) if node else None
            if node is None or index is None or node.is_generator:
                return ()
            self._results[definition] = ()
            names = names_in(
                self._analysis.program, index, definition.cls.path if definition.cls else ""
            )
            if has_decorator(node, "cache", "lru_cache", "cached_property"):
                # Every call gives the same object, which the cache goes on holding.
                is_per_instance = has_decorator(node, "cached_property")
                root = Root(Source.OWN_FIELD if is_per_instance else Source.GLOBAL, definition.name)
                made = self._returned(definition, node)
                self._results[definition] = tuple(
                    replace(e, root=root) if e.is_fresh else e for e in made
                )
            elif all(self._analysis.is_transparent(names, each) for each in node.decorators):
                self._results[definition] = self._returned(definition, node)
        return self._results[definition]

    def _returned(self, definition: Definition, node: code.Def) -> Value:
        self._depth += 1
        try:
            returned = join(self._analysis.run(definition, node, Purpose.DERIVE).returned)
            explained = join(self.explain(each, is_claimed=True) for each in returned)
        finally:
            self._depth -= 1
        return tuple(map(_as_result, explained))

    def is_supposed_owned(self, member: Member) -> bool:
        """Inference supposes that each private container belongs to its instance."""
        is_candidate = self._analysis.program.is_candidate
        if is_candidate is None or member.role is not Role.FIELD or not is_private(member.name):
            return False
        name = f"{member.cls.name}.{member.name}"
        if name in self.deriving or not is_candidate(name, member.cls):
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
        """A field's type. Where nobody wrote it and mypy has none, it is what gets stored."""
        is_vague = member.type is NONE or ANY in walk(member.type)
        # With nothing confined, what a generic class of the project holds is of no interest.
        is_vague &= member.type is NONE or self._analysis.is_marked or is_loose(member.type)
        if not member.is_inferred or not is_vague or member.cls.origin is Origin.STANDARD:
            return member.type
        name = f"{member.cls.name}.{member.name}"
        if name in self.deriving:
            return self._fields.get(name, member.type)
        if name not in self._fields:
            if self._depth >= _DERIVE_DEPTH:
                return member.type
            self._depth += 1
            self.deriving.add(name)
            try:
                self._derive(member, name)
            finally:
                self._depth -= 1
                self.deriving.discard(name)
        return self._fields[name]

    def _derive(self, member: Member, name: str) -> None:
        index, cls = self._analysis.source_of(member.cls.module), member.cls
        stores = index.stores(cls.path, member.name) if index else []
        if stores and stores[0].annotation:  # mypy calls `self.x: Any = ...` inferred too.
            self._fields[name] = member.type
            return
        found = [member.type] if member.is_class_level else []

        def follow(method: code.Def) -> None:
            definition = Definition(cls.module, f"{cls.path}.{key_of(method)}", cls)
            found.extend(
                self._analysis.run(definition, method, Purpose.DERIVE).stored.get(name, ())
            )
            self._fields[name] = _merged(found)

        followed = dict.fromkeys(
            each.method for each in stores if each.method and not _is_plain(each)
        )
        found += (
            NONE if isinstance(e.value, code.Constant) else ANY for e in stores if _is_plain(e)
        )
        for method in followed:
            follow(method)
        # An empty container is typed by what other methods put in it.
        can_grow = any(
            isinstance(each, Instance) and each.args and is_mutable(each.cls) for each in found
        )
        for method in index.methods(cls.path) if index and can_grow else ():
            is_worth = self._analysis.is_marked or self._may_add_internal(member, method)
            if is_worth and method.mentions[f".{member.name}"] > (method in followed):
                follow(method)
        self._fields[name] = _unowned(unsolved_as(_merged(found), ANY)) if found else member.type

    def _may_add_internal(self, member: Member, method: code.Def) -> bool:
        """From its text, which spares parsing it: it uses the field, and names such a class."""
        program, module = self._analysis.program, member.cls.module
        index = program.index(module)
        text = index.text_of(method) if index else ""
        named = (
            re.findall(r"(?<![\w.])(?:[\w.]+(?=\()|_[A-Z]\w*)", text)
            if f".{member.name}" in text
            else ()
        )
        made = (program.cls(module, each) for each in named if not each.startswith("self."))
        return any(cls and self._view.is_internal(cls) for cls in made)

    def variable_type(self, symbol: Symbol) -> Type:
        """A private variable that starts as `None` is typed by what functions store in it."""
        is_vague = NONE in arms(symbol.type) and set(arms(symbol.type)) <= {NONE, ANY}
        is_vague &= symbol.is_inferred and is_private(symbol.path)
        if not is_vague or symbol.name in self.deriving:
            return self._fields.get(symbol.name, symbol.type)
        if symbol.name not in self._fields and self._depth < _DERIVE_DEPTH:
            index = self._analysis.source_of(symbol.module)
            found = [symbol.type]
            self._depth += 1
            self.deriving.add(symbol.name)
            try:
                for path, node in index.rebinding(symbol.path) if index else ():
                    cls = self._analysis.program.cls(symbol.module, path.rpartition(".")[0])
                    definition = Definition(symbol.module, path, cls)
                    frame = self._analysis.run(definition, node, Purpose.DERIVE)
                    found += frame.stored.get(symbol.name, ())
            finally:
                self._depth -= 1
                self.deriving.discard(symbol.name)
            self._fields[symbol.name] = _unowned(unsolved_as(_merged(found), ANY))
        return self._fields.get(symbol.name, symbol.type)


def _as_result(item: Object) -> Object:
    is_kept = item.is_fresh or item.root.source in (Source.OWN_FIELD, Source.GLOBAL)
    type_ = item.type
    if isinstance(type_, Function) and type_.closure:
        type_ = replace(type_, closure=None)
    return Object(unsolved_as(type_, ANY), item.root if is_kept else UNKNOWN)


def _is_plain(store: Store) -> bool:
    """`None`, or a parameter that has no annotation and no other use: no need to follow it."""
    value, method = store.value, store.method
    if method is None or not isinstance(value, code.Name):
        return method is not None and isinstance(value, code.Constant) and value.value is None
    formal = next((each for each in method.formals[1:] if each.name == value.name), None)
    if formal is None or formal.annotation or formal.passing in (Passing.STAR, Passing.DOUBLE_STAR):
        return False
    is_shown = isinstance(formal.default, code.Display | code.DictDisplay)
    return not is_shown and method.mentions[value.name] == 1


def _merged(types: list[Type]) -> Type:
    """Join stores, so that `[]` and `[bucket]` make one list type and not two."""
    merged: dict[object, Type] = {}
    for each in types:
        key = each.cls if isinstance(each, Instance) and each.items is None else each
        known = merged.setdefault(key, each)
        if isinstance(known, Instance) and isinstance(each, Instance) and known != each:
            merged[key] = replace(
                each, args=tuple(map(union, zip(known.args, each.args, strict=False)))
            )
    return union(merged.values())


def _unowned(type_: Type) -> Type:
    """Only locals inherit an owner; a field has one only if it says so."""
    inner = bare(type_)
    if isinstance(inner, Function):
        return replace(
            inner,
            closure=None,
            definition=None,
            receiver=None,
            signatures=signatures_of(inner),
            captured=(),
        )
    return rebuild(inner, _unowned)
