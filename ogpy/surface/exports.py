"""From the outlines of a library's modules to its surface."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ogpy import Module, confined
from ogpy.model.places import is_private, is_special
from ogpy.project.config import matches_name
from ogpy.surface.outline import Binding, Outline

#: Special names that only Python's own machinery reads.
_BOOKKEEPING = {"__slots__", "__match_args__", "__all__", "__getstate__", "__setstate__"}
_BOOKKEEPING |= {"__reduce__", "__reduce_ex__", "__getnewargs__", "__getnewargs_ex__"}


def is_shown(member: str) -> bool:
    return not is_private(member) and member not in _BOOKKEEPING


@dataclass(frozen=True)
class Surface:
    """Sets of definitions, each qualified by the module that defines it."""

    #: Where the interface starts.
    exported: frozenset[str]
    classes: frozenset[str]
    #: The classes that no public module names.
    internal: frozenset[str]
    #: The members of classes that are not exported, which an exported class inherits.
    inherited: frozenset[str]
    #: The classes with a nameable subclass.
    subclassed: frozenset[str]
    #: The classes of which a module constant is an instance.
    constants: frozenset[str]
    caught: frozenset[str]
    #: The modules whose names users can import.
    public_modules: frozenset[str]
    #: `definition module`, for each public module that offers a definition or inherits from it.
    offers: frozenset[str]
    #: The classes that are public in some other way than by a `class` statement with no `__all__`.
    passed_on: frozenset[str]

    @cached_property
    def offering(self) -> Mapping[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, module in map(str.split, self.offers):
            found.setdefault(name, []).append(module)
        return found

    def shows(self, cls: str, name: str, is_class_level: bool) -> bool:
        """Whether a member of a class is part of the interface."""
        if not is_shown(name):
            return False
        if cls in self.exported:
            return True
        return (f"{cls}.{name}" if is_class_level else cls) in self.inherited

    def to_json(self) -> dict[str, list[str]]:
        return {each.name: sorted(getattr(self, each.name)) for each in fields(self)}

    @staticmethod
    def from_json(row: dict[str, Any]) -> Surface:
        return Surface(**{name: frozenset(value) for name, value in row.items()})


def surface_of(
    outlines: Mapping[str, Outline], public: Sequence[str] = (), internal: Sequence[str] = ()
) -> Surface:
    """`public` and `internal` are patterns of modules and definitions that override the rules."""
    names = _Names(outlines)
    exported, nameable, modules = _reach(names, public, internal)
    subclassed = {base for cls in nameable & names.classes.keys() for base in names.mro(cls)[1:]}
    inherited: set[str] = set()
    for cls in exported & names.classes.keys():
        seen: set[str] = set()
        for base in names.mro(cls):
            own = names.members(base)
            if base not in exported:
                inherited.update(f"{base}.{name}" for name in own - seen)
                # Attributes that methods assign are not in an outline.
                inherited.add(base)
            seen |= own
    return Surface(
        exported=frozenset(exported),
        classes=frozenset(names.classes),
        internal=frozenset(names.classes.keys() - nameable),
        inherited=frozenset(inherited),
        subclassed=frozenset(subclassed),
        constants=frozenset(
            each for m, o in outlines.items() for n in o.constants for each in names.resolve(m, n)
        ),
        caught=frozenset(
            each for m, o in outlines.items() for n in o.caught for each in names.resolve(m, n)
        ),
        public_modules=frozenset(modules),
        offers=frozenset(_offers(names, modules)),
        passed_on=frozenset(_passed_on(names, modules, nameable)),
    )


def _offers(names: _Names, modules: set[str]) -> Iterator[str]:
    for module in modules:
        for name, is_listed in names.offered(module):
            for target in names.resolve(module, name) if is_listed else ():
                family = names.mro(target) if target in names.classes else [target]
                yield from (f"{each} {module}" for each in family)


def _passed_on(names: _Names, modules: set[str], nameable: set[str]) -> Iterator[str]:
    yield from (
        each for each in nameable & names.classes.keys() if names.classes[each][0] not in modules
    )
    for module in modules:
        listed = names.listed(module)
        for name, _ in names.offered(module):
            targets = names.resolve(module, name) & names.classes.keys()
            yield from (each for each in targets if name in listed or each != f"{module}.{name}")


def _reach(
    names: _Names, public: Sequence[str], internal: Sequence[str]
) -> tuple[set[str], set[str], set[str]]:
    """What is exported, what is nameable, and which modules are public."""
    exported: set[str] = set()
    nameable: set[str] = set()
    modules: set[str] = set()

    def add(name: str, is_exported: bool) -> None:
        if name in (exported if is_exported else nameable):
            return
        if matches_name(name, internal) and not matches_name(name, public):
            return
        nameable.add(name)
        if is_exported:
            exported.add(name)
        if name in names.outlines:
            if name not in modules:
                modules.add(name)
                for offered, is_listed in names.offered(name):
                    for target in names.resolve(name, offered):
                        add(target, is_listed)
        elif name in names.classes:
            for base in names.mro(name):
                module, path = names.classes[base]
                for member in names.members(base):
                    for target in names.resolve(module, f"{path}.{member}"):
                        if not is_private(member) and target in names.classes:
                            add(target, is_exported)

    for module in names.outlines:
        parts = module.split(".")
        prefixes = (".".join(parts[:n]) for n in range(1, len(parts)))
        is_hidden = any(matches_name(prefix, internal) for prefix in prefixes)
        if not is_hidden and not any(part.startswith("_") for part in parts):
            add(module, True)
    if public:
        for module, outline in names.outlines.items():
            defined = (
                n
                for n, each in outline.bindings.items()
                if {Binding("def"), Binding("value")} & {*each}
            )
            for name in (module, *(f"{module}.{each}" for each in defined if "." not in each)):
                if matches_name(name, public):
                    add(name, True)
        for name in names.classes:
            if matches_name(name, public):
                add(name, True)
    return exported, nameable, modules


@confined(Module)
class _Names:
    """Follows imports and aliases to definitions."""

    def __init__(self, outlines: Mapping[str, Outline]) -> None:
        self.outlines = outlines
        self.classes = {f"{m}.{c}": (m, c) for m, each in outlines.items() for c in each.classes}
        self._members: dict[str, set[str]] = {}
        for module, outline in outlines.items():
            for path in outline.bindings:
                cls, _, member = path.rpartition(".")
                if cls:
                    self._members.setdefault(f"{module}.{cls}", set()).add(member)
        self._variables = {
            f"{module}.{name}"
            for module, outline in outlines.items()
            for name, bindings in outline.bindings.items()
            if all(each.how in ("value", "alias") for each in bindings)
        } - self.classes.keys()
        self._resolved: dict[tuple[str, str], set[str]] = {}
        self._mros: dict[str, list[str]] = {}
        self._starred: dict[str, set[str]] = {}

    def members(self, cls: str) -> set[str]:
        return self._members.get(cls, set())

    def mro(self, cls: str) -> list[str]:
        """A class and its bases in this library. Of a repeated base, the last place counts."""
        if cls not in self._mros:
            self._mros[cls] = [cls]
            module, path = self.classes[cls]
            outer = path.rpartition(".")[0]
            order = [cls]
            for spelled in self.outlines[module].classes[path]:
                sibling = self.resolve(module, f"{outer}.{spelled}") if outer else None
                for base in sorted((sibling or self.resolve(module, spelled)) - {cls}):
                    order += self.mro(base) if base in self.classes else ()
            self._mros[cls] = list(dict.fromkeys(reversed(order)))[::-1]
        return self._mros[cls]

    def resolve(self, module: str, dotted: str) -> set[str]:
        """The definitions and modules that a dotted name in a module can mean."""
        key = module, dotted
        if key not in self._resolved:
            self._resolved[key] = set()  # An import cycle adds nothing.
            self._resolved[key] = set(self._resolve(module, dotted))
        return self._resolved[key]

    def _resolve(self, module: str, dotted: str) -> Iterator[str]:
        outline = self.outlines[module]
        if "." in dotted and dotted not in outline.bindings:
            head, _, last = dotted.rpartition(".")
            for outer in self.resolve(module, head):
                if outer in self.classes:
                    for base in self.mro(outer):
                        if last in self.members(base):
                            home, path = self.classes[base]
                            yield from self.resolve(home, f"{path}.{last}")
                            break
                else:
                    yield from self._absolute(f"{outer}.{last}")
            return
        for how, target in outline.bindings.get(dotted, ()):
            if how in ("def", "value"):
                yield f"{module}.{dotted}"
            elif how == "alias":
                outer = dotted.rpartition(".")[0]
                sibling = self.resolve(module, f"{outer}.{target}") if outer else None
                yield f"{module}.{dotted}"
                # A second name for a variable is a variable itself, and stands for the first.
                yield from (sibling or self.resolve(module, target)) - self._variables
            elif how == "module":
                yield target
            elif how != "deleted":
                yield from self._absolute(target)
        for source in outline.stars:
            if dotted in self.starred(source):
                yield from self.resolve(source, dotted)
        if dotted not in outline.bindings and f"{module}.{dotted}" in self.outlines:
            yield f"{module}.{dotted}"

    def _absolute(self, name: str) -> set[str]:
        module, _, last = name.rpartition(".")
        found = self.resolve(module, last) if module in self.outlines else set()
        # A namespace package has no outline, but modules below it do.
        return found or {name}

    def listed(self, module: str) -> set[str]:
        found: set[str] = set()
        for name in self.outlines[module].listed or ():
            found |= self.starred(name[1:]) if name.startswith("*") else {name}
        return found

    def starred(self, module: str) -> set[str]:
        """The names that `from module import *` binds."""
        if module in self.outlines and module not in self._starred:
            self._starred[module] = set()
            outline = self.outlines[module]
            found = self.listed(module)
            if outline.listed is None or outline.is_open:
                for name, bindings in outline.bindings.items():
                    if _is_public(name) and any(each.how != "typing" for each in bindings):
                        found.add(name)
                for source in outline.stars:
                    found |= self.starred(source)
            self._starred[module] = found
        return self._starred.get(module, set())

    def offered(self, module: str) -> Iterator[tuple[str, bool]]:
        """The names that a public module offers, and whether each is part of the interface."""
        outline = self.outlines[module]
        listed = self.listed(module)
        lists_all = outline.listed is None or outline.is_open
        is_lazy = "__getattr__" in outline.bindings
        yield from ((name, True) for name in listed)
        for source in outline.stars:
            yield from ((name, lists_all) for name in self.starred(source))
        takes_plain = lists_all and not outline.is_stub
        for name, bindings in outline.bindings.items():
            if not _is_public(name) or bindings[-1].how == "deleted":
                continue
            is_passed_on = outline.is_package or outline.is_open or name in outline.unused
            for how, _ in bindings:
                if (
                    how in ("def", "value", "alias", "explicit")
                    or (how == "plain" and takes_plain and is_passed_on)
                    or (how == "typing" and is_lazy)
                ):
                    yield name, lists_all


def _is_public(name: str) -> bool:
    return "." not in name and not is_private(name) and not is_special(name)
