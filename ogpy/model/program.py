"""What a front end knows of the whole program."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from enum import auto

from ogpy.model import code
from ogpy.model.budget import Stop
from ogpy.model.folding import NamedType
from ogpy.model.grounds import Grounds, Trail
from ogpy.model.immutable import immutable
from ogpy.model.index import Index
from ogpy.model.places import Origin
from ogpy.model.scopes import OWNER_WORDS, QUALIFYING, Scope, owner_scope
from ogpy.model.tags import Tag
from ogpy.model.types import ANY, Class, ClassObject, Function, Instance, Type, Variable

MARKERS = {*OWNER_WORDS, *QUALIFYING, "Borrowed", "anonymous", "confined", "qualify", "rule"}


class Sort(Tag):
    MODULE = auto()
    CLASS = auto()
    FUNCTION = auto()
    VARIABLE = auto()
    ALIAS = auto()
    TYPE_VARIABLE = auto()


@immutable
class Symbol:
    """What a name in a module or a class refers to, with imports followed."""

    module: str
    path: str
    sort: Sort
    #: Its type as a value; for an alias or a type variable, the type that it stands for.
    type: Type
    parameters: tuple[Variable, ...] = ()
    is_inferred: bool = False

    @property
    def name(self) -> str:
        return f"{self.module}.{self.path}" if self.path else self.module


class Program(ABC):
    """One serves a whole run. Each lookup is recorded, so that a check knows what it rests on."""

    #: The slot that code which cannot be seen offers. A front end that sees only part of the
    #: program makes it `NOTHING`, so as to say only what is certain.
    unknown_slot: Type = ANY

    def __init__(self, marker_modules: Collection[str], boundary: str) -> None:
        self.markers = marker_modules
        self._boundary = boundary
        self._builtins: dict[str, Class | None] = {}
        self.trail = Trail()
        #: Until some budget has run out, no grounds need be searched for a `Stop`.
        self.has_stopped = False
        #: What the engine has learnt, which lasts as long as the declarations that it rests on.
        self.engine: object = None
        #: What a plain name means in an annotation, by module, class and name.
        self.annotations: dict[tuple[str, str, str], tuple[Type, Grounds]] = {}
        #: The aliases that are read from their source, by name.
        self.aliases: dict[str, NamedType] = {}
        #: Set by inference: whether to suppose a class, or a field of it, confined.
        self.is_candidate: Callable[[str, Class], bool] | None = None
        #: The candidates that are certain to get out, and need be followed no further.
        self.settled: Collection[str] = ()

    def capture(self) -> Grounds:
        """`with program.capture() as grounds:` records what an answer that is to be kept uses."""
        return Grounds(self.trail)

    def replay(self, grounds: Grounds) -> None:
        """Record that a kept answer is used again."""
        self.trail.current.add(grounds)

    def stopped(self, stop: Stop) -> None:
        """Record that a budget has run out."""
        self.has_stopped = True
        self.trail.current.add(stop)

    def modules_of(self, module: str) -> Sequence[str]:
        """The modules of a module's library. Each has an `index`, whoever imports it."""
        return [module]

    def is_declared(self, module: str) -> bool:
        """Whether a module's names can be looked up from the module under check."""
        return True

    def submodule(self, importer: str, package: str, name: str) -> Symbol | None:
        """`package.name`, if that is a module that `importer` loads, however indirectly."""
        found = self.lookup(package, name)
        return found if found and found.sort is Sort.MODULE else None

    @abstractmethod
    def lookup(self, module: str, path: str) -> Symbol | None:
        """A name in a module, or a dotted path through its submodules and classes."""

    @abstractmethod
    def written(self, module: str, path: str) -> Function | None:
        """A function's own signatures, whatever its decorators make of them."""

    @abstractmethod
    def index(self, module: str) -> Index | None:
        """A module's code, unless it is of the standard library or cannot be read."""

    @abstractmethod
    def imports(self, importer: str, module: str) -> bool:
        """Whether an import was followed, so that the module's names can be looked up."""

    @abstractmethod
    def origin(self, module: str) -> Origin: ...

    @abstractmethod
    def sees_markers(self, module: str) -> bool:
        """Whether anything that a module imports, however indirectly, can be confined."""

    def sees_qualifiers(self, module: str) -> bool:
        """Whether anything that a module imports, however indirectly, can have a qualifier."""
        return False

    def marker_of(self, cls: Class) -> str | None:
        """The nearest of the markers from which a class derives."""
        return next((each.path for each in cls.mro if each.module in self.markers), None)

    def may_write_markers(self, module: str) -> bool:
        """If not, only the configuration confines what it sees, and its source need not be read."""
        return self.sees_markers(module)

    @abstractmethod
    def path(self, module: str) -> str | None:
        """The file of a module that is part of the program."""

    def marker(self, symbol: Symbol | None) -> str | None:
        """The name of the marker that a symbol is, such as `This` or `confined`."""
        if symbol is None:
            return None
        if symbol.module in self.markers:
            return symbol.path if symbol.path in MARKERS else None
        if symbol.sort is Sort.ALIAS and isinstance(symbol.type, Instance):
            cls = symbol.type.cls
            return cls.path if cls.module in self.markers and cls.path in MARKERS else None
        function = self.aliased(symbol) if self.may_write_markers(symbol.module) else None
        return self.marker(function)

    def aliased(self, variable: Symbol) -> Symbol | None:
        """The function to which `show = describe` gives a second name."""
        is_named = variable.sort is Sort.VARIABLE and variable.is_inferred
        index = (
            self.index(variable.module)
            if is_named and isinstance(variable.type, Function)
            else None
        )
        stores = index.variable(variable.path) if index else ()
        name = code.dotted(stores[0].value) if len(stores) == 1 else None
        found = self.resolve(variable.module, name) if name else None
        return found if found and found.sort is Sort.FUNCTION and "." not in found.path else None

    def owner(self, word: str, module: str, cls: str) -> Scope | None:
        """The scope of an owner that is written in this module and class."""
        is_package = (self.path(module) or "").removesuffix("i").endswith("__init__.py")
        return owner_scope(word, module, is_package, cls, self._boundary)

    def cls(self, module: str, path: str) -> Class | None:
        symbol = self.lookup(module, path)
        made = symbol.type if symbol and symbol.sort is Sort.CLASS else None
        item = made.item if isinstance(made, ClassObject) else None
        return item.cls if isinstance(item, Instance) else None

    def resolve(self, module: str, path: str) -> Symbol | None:
        """A dotted name as code in a module means it."""
        return self.lookup(module, path) or self.lookup("builtins", path)

    def builtin(self, name: str, *args: Type) -> Type:
        """An instance of a class of the standard library; a bare name is one of the builtins."""
        if not self._builtins.get(name):
            module, _, path = name.rpartition(".")
            self._builtins[name] = self.cls(module or "builtins", path)
        cls = self._builtins[name]
        if cls is None or not (args or cls.parameters):
            return cls.plain if cls else ANY
        return Instance(cls, args + (ANY,) * (len(cls.parameters) - len(args)))
