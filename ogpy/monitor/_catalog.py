"""Which of the program's objects are confined, and to what."""

from __future__ import annotations

import ast
import contextlib
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any

from ogpy.model.findings import Note
from ogpy.model.places import Place, Span, short
from ogpy.model.scopes import Kind, Scope, is_inside, is_within, public_twin, starts_with
from ogpy.monitor import _objects
from ogpy.monitor._log import Log
from ogpy.monitor._markers import INHERITED, Markers, Where
from ogpy.monitor._modules import Module, Modules, Role, fixed_start
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._sampling import Sampling
from ogpy.monitor._source import mangled
from ogpy.project.config import Config

_NO_SPAN = Span(0, 0, 0, 0)
#: Python shares these between unrelated holders, so that identity says nothing about an owner.
_UNOWNABLE = (tuple, frozenset, Enum, type, FunctionType)


class Reason(Enum):
    CLASS = "class"
    OWNER = "owner"
    ARGUMENT = "type argument"
    FIELD = "field"
    INTERNAL = "internal"


@dataclass(frozen=True)
class Confinement:
    scope: Scope
    subject: str
    reason: Reason
    #: Where it is declared, if that is known without reading more source.
    note: Note | None = None
    #: For `This`: the `id` of the owner, and the names of its class and bases.
    instance: int = 0
    classes: frozenset[str] = frozenset()

    def __str__(self) -> str:
        if self.scope.kind is Kind.THIS:
            return f"`{short(self.subject)}` is owned by its instance"
        verb = "internal" if self.reason is Reason.INTERNAL else "confined"
        return f"`{short(self.subject)}` is {verb} to {self.scope}"

    @property
    def notes(self) -> list[Note]:
        return [self.note] if self.note else []

    def admits(self, module: str, symbol: str) -> bool:
        """Whether code is inside. For `This` it must also be running on the right instance."""
        if self.scope.kind is Kind.THIS:
            return any(symbol == each or symbol.startswith(each + ".") for each in self.classes)
        if self.reason is Reason.INTERNAL:  # In a namespace too, `_lib` belongs to `lib`.
            namespace, dot, last = self.scope.name.rpartition(".")
            if starts_with(module, f"{namespace}{dot}_{last}"):
                return True
        return is_inside(Place(module, symbol, _NO_SPAN), self.scope)

    def implies(self, other: Confinement) -> bool:
        return self.instance == other.instance and is_within(self.scope, other.scope)


@dataclass(frozen=True)
class ClassFacts:
    module: Module
    #: Qualified by the module that defines it, whatever `__module__` says.
    name: str
    confinements: tuple[Confinement, ...]
    #: The fields that own their values, inherited ones included.
    fields: Mapping[str, tuple[Confinement, ...]]
    #: The module and name of the class and of each base.
    lineage: tuple[tuple[Module, str], ...]
    read: Callable[[Any], Iterable[object]] | None


class Catalog:
    def __init__(
        self, config: Config, log: Log, internal: Mapping[str, str], sampling: Sampling
    ) -> None:
        """`internal` gives the library of each internal class that is to be watched."""
        self.config = config
        self.log = log
        self.sampling = sampling
        self.modules = Modules(config, log)
        self.markers = Markers(config, self.modules)
        self._internal = internal
        self.modules.packages.update(Scope(Kind.PACKAGE, each) for each in internal.values())
        self._libraries = {each.partition(".")[0] for each in internal.values()}
        self._libraries |= {public_twin(each.partition(".")[0]) for each in config.confined}
        self._is_open = any(fixed_start(each) != each for each in self._libraries)
        self._classes = WeakTable[ClassFacts]()
        self._scopes: dict[Where, list[Scope]] = {}
        self._declared: dict[Where, dict[str, tuple[Confinement, ...]]] = {}
        #: The classes and modules that are known to have an owned field or variable.
        self.owning: set[Where] = set()
        self._tags = WeakTable[tuple[Confinement, ...]]()
        #: From the `id` of an owned value, which may take no weak reference, to its last holder.
        self._holders: dict[int, weakref.ref[Any]] = {}
        #: The `id` of each class whose instances need no look, for the hot path.
        self.plain: dict[int, object] = dict.fromkeys(_objects.ATOMS)
        self._singled_out = WeakTable[bool]()
        #: By `id`, the classes that have confined instances or owned fields.
        self.counted: dict[int, weakref.ref[type]] = {}
        #: The `id` of each class whose instances hold just what the collector says that they do.
        self.ordinary: dict[int, object] = {}
        self._roots: tuple[object, list[tuple[Module, weakref.ref[ModuleType]]]] = None, []
        self._is_alone: tuple[object, bool] = None, False
        self._makes_classes: dict[Module, bool] = {}

    @property
    def is_empty(self) -> bool:
        return not self._libraries and not self.modules.marked

    @property
    def files(self) -> int:
        """How many files of the program have been seen, less the installed ones with no scope."""
        own = (m for m in self.modules.seen() if not m.is_machinery and m.library != "ogpy")
        return len({m.path for m in own if not m.is_installed or self.confines(m.library)})

    def confines(self, library: str) -> bool:
        """Whether a library may have a scope."""
        return self._is_open or library in self._libraries or library in self.modules.marked

    def is_foreign(self, module: Module) -> bool:
        """Whether it is installed and confines nothing, so that it has only what it was lent."""
        return module.is_installed and not self.confines(module.library)

    def roots(self) -> list[tuple[Module, ModuleType]]:
        """The loaded modules of the program, without the foreign ones."""
        modules = self.modules
        modules.refresh()
        if self._roots[0] != (stamp := (modules.version, len(modules.marked))):
            own = (p for p in modules.loaded() if not (p[0].is_machinery or self.is_foreign(p[0])))
            self._roots = stamp, [(m, weakref.ref(v)) for m, v in own if m.library != "ogpy"]
        return [(module, value) for module, ref in self._roots[1] if (value := ref()) is not None]

    def is_alone(self) -> bool:
        """Whether all the program's own code is inside every scope, or is a test.

        Then only installed and generated code could be handed what it may not have.
        """
        modules, roots = self.modules, self.roots()
        if self._is_alone[0] != (stamp := (modules.version, modules.knowledge)):
            self._is_alone = stamp, not any(self.needs_frames(module) for module, _ in roots)
        return self._is_alone[1]

    def needs_frames(self, module: Module) -> bool:
        """Whether a module can be outside a scope, or can give an object an owner as it runs."""
        if module.words - {"confined"}:
            return True
        is_own = module.role is Role.PROGRAM and not self.is_foreign(module)
        return is_own and module.library != "ogpy" and self.modules.is_outsider(module)

    def has_owned_variables(self, module: Module) -> bool:
        return bool(self.declared(Where(module)))

    def makes_classes(self, module: Module) -> bool:
        """Whether one of its functions defines a class with a scope or an owned field."""
        if not (module.words or module.is_configured):
            return False
        if module not in self._makes_classes:
            local = (
                Where(module, block)
                for block in module.source.classes.values()
                if any(not isinstance(each.node, ast.ClassDef) for each in block.outwards())
            )
            self._makes_classes[module] = any(self.scopes(w) or self.declared(w) for w in local)
        return self._makes_classes[module]

    def facts(self, cls: type) -> ClassFacts:
        return self._classes.get(cls) or self._classes.put(cls, self._facts(cls))

    def _facts(self, cls: type) -> ClassFacts:
        module, path = self._definition(cls)
        name = f"{module.name}.{path}"
        bases = [self.facts(each) for each in _objects.mro(cls)[1:]]
        # Being internal is not inherited: a public class may well have an internal base.
        found = [c for b in bases for c in b.confinements if c.reason is not Reason.INTERNAL]
        fields = {key: value for base in reversed(bases) for key, value in base.fields.items()}
        block = module.source.classes.get(path) if module.library in self.modules.marked else None
        if block:
            note = Note(module.path, block.node.lineno, "confined here")
            scopes = self.markers.class_scopes(where := Where(module, block))
            found += [Confinement(each, name, Reason.CLASS, note) for each in scopes]
            fields |= self.declared(where)
            for each in scopes:
                self.modules.learn(module, each)
        elif not module.is_machinery and (scope := self.markers.configured(module, path)):
            found.append(Confinement(scope, name, Reason.CLASS))
        if not found and name in self._internal:
            scope = Scope(Kind.PACKAGE, self._internal[name])
            found.append(Confinement(scope, name, Reason.INTERNAL))
        if type.__subclasscheck__(type, cls):  # A class is no secret because its metaclass is one.
            found = []
        confinements = {each.scope: replace(each, subject=name) for each in found}
        lineage = ((module, name), *(base.lineage[0] for base in bases))
        read = _objects.reader_of(cls)
        if not (found or read or self._singled_out.get(cls)):
            self.plain[id(cls)] = _objects.reference(cls, self.plain, id(cls))
        if found or fields:
            self._count(cls)
        return ClassFacts(module, name, tuple(confinements.values()), fields, lineage, read)

    def _count(self, cls: type) -> None:
        if id(cls) not in self.counted:
            self.counted[id(cls)] = _objects.reference(cls, self.counted, id(cls))

    def _definition(self, cls: type) -> tuple[Module, str]:
        module = self.modules.named(_objects.module_name(cls)) or self.modules.of({})
        path = _objects.qualname(cls).replace(".<locals>", "")
        # Libraries set `__module__` to the public module that only imports the class.
        is_moved = (
            self.confines(module.library)
            and module.has_text
            and not _has_method_from(cls, module.name)
            and path not in module.source.classes
        )
        where = self.markers.class_named(module, path) if is_moved else None
        return (where.module, where.block.path) if where and where.block else (module, path)

    def where(self, cls: type) -> Where | None:
        """The statement that defines a class."""
        facts = self.facts(cls)
        block = facts.module.source.classes.get(facts.name.removeprefix(facts.module.name + "."))
        return Where(facts.module, block) if block else None

    def scopes(self, cls: Where) -> list[Scope]:
        """The declared scopes of a class that a type names, which may not have been loaded."""
        if cls not in self._scopes:
            self._scopes[cls] = []  # A class may be among the arguments of its own base.
            found = self.markers.class_scopes(cls)
            found += [each for base in self.markers.bases(cls) for each in self.scopes(base.cls)]
            self._scopes[cls] = list(dict.fromkeys(found))
        return self._scopes[cls]

    def is_internal(self, cls: Where) -> bool:
        return cls.name in self._internal

    def declared(
        self, where: Where, is_function: bool = False
    ) -> dict[str, tuple[Confinement, ...]]:
        """The owned fields of a class, or the owned variables of a module or a function."""
        if where not in self._declared:
            path, found = where.block.path if where.block else "", {}
            cls = where.block.cls.path if where.block and where.block.cls else ""
            is_marked = where.module.library in self.modules.marked
            for store in where.module.source.stores.get(path, ()) if is_marked else ():
                made = store.value.func if isinstance(store.value, ast.Call) else None
                if is_function and not store.annotation:
                    continue  # The call itself gives the instance its owner.
                note = Note(where.module.path, store.line, "confined here")
                owners = self.markers.owners(where, store.annotation or made)
                subject = f"{where.name}.{store.name}"
                if scopes := [each for each in owners if each != INHERITED]:
                    owned = tuple(Confinement(s, subject, Reason.FIELD, note) for s in scopes)
                    found[mangled(store.name, cls) if cls else store.name] = owned
                    for each in scopes:
                        self.modules.learn(where.module, each)
            self._declared[where] = found
            if found:
                self.owning.add(where)
        return self._declared[where]

    def owned_by(self, holder: object) -> Iterator[tuple[object, tuple[Confinement, ...]]]:
        """The values in an object's owned fields."""
        for name, owned in self.facts(type(holder)).fields.items():
            if _can_be_owned(value := _objects.field(holder, name)):
                yield value, tuple(self.of_instance(each, holder) for each in owned)

    def owned_in(
        self, module: Module, variables: Mapping[str, object]
    ) -> Iterator[tuple[object, tuple[Confinement, ...]]]:
        """The values of a module's owned variables."""
        return self.owned_among(self.declared(Where(module)), variables)

    def owned_among(
        self, declared: Mapping[str, tuple[Confinement, ...]], variables: Mapping[str, object]
    ) -> Iterator[tuple[object, tuple[Confinement, ...]]]:
        for name, owned in declared.items():
            if _can_be_owned(value := variables.get(name)):
                yield value, tuple(each for each in owned if each.scope.name)

    def of_instance(self, confinement: Confinement, owner: object) -> Confinement:
        if confinement.scope.kind is not Kind.THIS:
            return confinement
        classes = frozenset(name for _, name in self.facts(type(owner)).lineage)
        return replace(confinement, instance=id(owner), classes=classes)

    def remember_fields(self, holder: object) -> None:
        for value, _ in self.owned_by(holder):
            self.single_out(type(value))
            try:
                self._holders[id(value)] = _objects.reference(holder, self._holders, id(value))
            except TypeError:  # Its own methods and the heap check still see its fields.
                return

    def remember_variable(self, value: object, owned: tuple[Confinement, ...]) -> None:
        self.single_out(type(value))
        known = self._tags.get(value) or ()
        with contextlib.suppress(TypeError):  # A list is known only as it leaves the function.
            self._tags.put(value, (*known, *(c for c in owned if c not in known)))
            self._count(type(value))

    def single_out(self, cls: type) -> None:
        """Some instances of this class are confined, although the class is not."""
        if not self._singled_out.get(cls):
            self._singled_out.put(cls, True)
            self.plain.pop(id(cls), None)

    def is_singled_out(self, cls: type) -> bool:
        return bool(self._singled_out.get(cls))

    def tag(self, made: object, found: Iterable[Confinement]) -> None:
        """Record the owner in `Stack[int, Package]()`."""
        try:
            self._tags.put(made, tuple(found))
        except TypeError:
            self.log.warn(
                f"`{self.facts(type(made)).name}` has no `__weakref__` slot, so the owner of an"
                " instance is known only while an owned field holds it"
            )
        else:
            self.single_out(type(made))
            self._count(type(made))

    @property
    def held(self) -> Collection[int]:
        """The `id` of each object that an owned field may hold."""
        return self._holders.keys()

    def of(self, value: object) -> tuple[Confinement, ...]:
        found = self.facts(type(value)).confinements + (self._tags.get(value) or ())
        holder = reference() if (reference := self._holders.get(id(value))) else None
        if holder is not None:
            # The field may have changed since, and the `id` may have gone to another object.
            found += tuple(c for v, owned in self.owned_by(holder) if v is value for c in owned)
        return found


def distinct(confinements: tuple[Confinement, ...]) -> list[Confinement]:
    """One confinement for each scope, as a field may repeat what its value's class says."""
    found: dict[object, Confinement] = {}
    for each in confinements:
        found.setdefault((each.scope, each.instance), each)
    return list(found.values())


def _has_method_from(cls: type, module: str) -> bool:
    """Whether a method shows, with no parsing, that the class statement stands in a module."""
    prefix = _objects.qualname(cls) + "."
    return any(
        type(each) is FunctionType
        and getattr(each.__code__, "co_qualname", each.__qualname__).startswith(prefix)
        and dict.get(each.__globals__, "__name__") == module
        for each in list(_objects.members(cls).values())
    )


def _can_be_owned(value: object) -> bool:
    is_shared = any(_objects.is_a(value, each) for each in _UNOWNABLE)
    return id(type(value)) not in _objects.ATOMS and not is_shared
