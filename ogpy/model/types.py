"""Types and the declarations that they refer to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import auto
from typing import Any

from ogpy.model.cached import cached_property
from ogpy.model.immutable import immutable
from ogpy.model.places import Origin, Place, Step
from ogpy.model.scopes import Scope
from ogpy.model.tags import Tag
from ogpy.model.ways import Way


class Type:
    __slots__ = ("scopes",)
    #: Where `scopes_of` keeps its answer, of a type that is built on this one. Unset until then.
    scopes: tuple[Any, ...]


@dataclass(slots=True, eq=False)
class Atom(Type):
    name: str


#: `Any`, or no annotation: as a slot it forgets every scope.
ANY = Atom("Any")
NONE = Atom("None")
#: No value, or one not yet inferred, or one already reported: it neither has nor loses a scope.
NOTHING = Atom("Never")


@immutable
class Instance(Type):
    cls: Class
    args: tuple[Type, ...] = ()
    #: The items of a tuple of known length, or the values of a typed dict in `cls.keys` order.
    items: tuple[Type, ...] | None = None


@immutable
class Union(Type):
    arms: tuple[Type, ...]


@immutable
class ClassObject(Type):
    """`type[item]`."""

    item: Type


@immutable
class ModuleObject(Type):
    name: str


@immutable
class OwnerType(Type):
    """An owner as a type argument. `World` has no scope."""

    scope: Scope | None


WORLD = OwnerType(None)


@immutable
class Variable(Type):
    """A type variable, known by its name: substitution is simultaneous, so none is captured."""

    name: str
    bound: Type = field(default=ANY, compare=False)
    default: Type | None = field(default=None, compare=False)
    is_invariant: bool = field(default=True, compare=False)
    #: A `ParamSpec` or `TypeVarTuple`, which stands for many types.
    is_variadic: bool = field(default=False, compare=False)
    is_contravariant: bool = field(default=False, compare=False)

    @property
    def is_owner(self) -> bool:
        return isinstance(self.bound, OwnerType)


SELF = Variable("Self")


class Nature(Tag):
    REFINEMENT = "Refinement"
    RESTRICTION = "Restriction"
    READONLY = "Readonly"


@immutable
class Qualifier(Type):
    cls: Class
    nature: Nature
    #: It was put on a parameter, to see what a function does with an argument that has it.
    is_traced: bool = False


class Mark(Tag):
    """Why a value has a scope."""

    CLASS = auto()  #: Its class is confined.
    OWNER = auto()  #: It has an owner argument.
    ANNOTATED = auto()  #: `Annotated[X, This]`.
    REFLECTED = auto()  #: It came out of a `__dict__`.
    CARRIED = auto()  #: Its type is unknown, so it may be or hold what went into a call.
    HELD = auto()  #: A function gave it back for a confined argument, which it may be or hold.
    WIDENED = auto()  #: It has the scope anyway, and a slot inside that scope has hidden it.
    RELEASED = auto()  #: The field that owned it has been given another object.
    QUALIFIED = auto()  #: It has no scope by this, but a `Qualifier` in place of an owner.
    TRACED = auto()  #: Its scope is a label.


@immutable
class Widening:
    """Where a confined object was put into a slot that does not show its scope."""

    place: Place
    way: Way
    slot: Type
    callee: str = ""
    #: The way through that callee, to where it gives the object back.
    steps: tuple[Step, ...] = field(default=(), compare=False)


@immutable
class Owned(Type):
    """One object with an owner that its class knows nothing of. Its elements are not owned."""

    inner: Type
    owner: Type
    mark: Mark = Mark.ANNOTATED
    subject: str = field(default="", compare=False)
    widening: Widening | None = None

    def around(self, inner: Type) -> Type:
        """Another type with this owner."""
        if isinstance(inner, Union):
            return union(map(self.around, inner.arms))
        if inner is NONE or inner is NOTHING:
            return inner
        return Owned(inner, self.owner, self.mark, self.subject, self.widening)


class Passing(Tag):
    POSITIONAL = auto()
    EITHER = auto()
    STAR = auto()
    KEYWORD = auto()
    DOUBLE_STAR = auto()


@immutable
class Parameter:
    name: str
    passing: Passing
    type: Type = ANY
    has_default: bool = False


@immutable
class Signature:
    parameters: tuple[Parameter, ...]
    result: Type
    variables: tuple[Variable, ...] = ()


@immutable
class Definition:
    """A `def`: its module, and its path of names from there."""

    module: str
    path: str
    cls: Class | None = None
    is_final: bool = False

    @property
    def name(self) -> str:
        return f"{self.module}.{self.path}"

    @property
    def member(self) -> str:
        """Its own name. A property's setter has the path `name:setter`."""
        return self.path.rpartition(".")[2].partition(":")[0]


@immutable
class Function(Type):
    """Anything with a signature. Overloads have several."""

    signatures: tuple[Signature, ...]
    definition: Definition | None = None
    #: What a bound method passes as its first argument, which `signatures` still has.
    receiver: Type | None = None
    #: The type arguments of that receiver's class, not yet put into `signatures`.
    bindings: tuple[tuple[Variable, Type], ...] = ()
    #: Values that travel with the function and can be taken back out of it.
    captured: tuple[Type, ...] = ()
    #: What a lambda, a nested `def` or a getter does, for the engine to follow.
    closure: object | None = None
    #: In a declaration: the scope that alone may name the function.
    confined: Scope | None = None


class Role(Tag):
    FIELD = auto()
    PROPERTY = auto()
    METHOD = auto()
    CLASS_METHOD = auto()
    STATIC_METHOD = auto()
    CLASS = auto()


@immutable
class Member:
    name: str
    cls: Class
    role: Role
    #: For a property, its getter.
    type: Type
    setter: Function | None = None
    is_inferred: bool = False
    is_generated: bool = False
    #: Given its value in the class body, so that a descriptor or a function binds.
    is_class_level: bool = False


class Trait(Tag):
    PROTOCOL = auto()
    FINAL = auto()
    ENUM = auto()
    TYPED_DICT = auto()
    NEW_TYPE = auto()
    UNKNOWN_BASE = auto()


class Class(ABC):
    """A class. A front end fills in the parts when they are first asked for."""

    def __init__(self, name: str, module: str, origin: Origin, traits: frozenset[Trait]) -> None:
        self.name = name
        self.module = module
        self.origin = origin
        self.traits = traits
        self.path = name[len(module) + 1 :]
        #: The class with no type arguments given.
        self.plain = Instance(self)
        self._seen_as: dict[Class, Instance | None] = {}
        self._declarers: dict[str, Class | None] = {}

    def __repr__(self) -> str:
        return f"<class {self.name}>"

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Variable]: ...

    @property
    @abstractmethod
    def bases(self) -> Sequence[Instance]: ...

    @property
    @abstractmethod
    def mro(self) -> Sequence[Class]: ...

    @property
    @abstractmethod
    def confined(self) -> Scope | None:
        """The scope that `@confined`, or the configuration, gives every instance."""

    @property
    @abstractmethod
    def keys(self) -> Sequence[str]:
        """The keys of a typed dict."""

    @property
    @abstractmethod
    def instance(self) -> Instance:
        """The type of `self`."""

    def with_owners(self, items: tuple[Type, ...]) -> tuple[Type, ...]:
        """The items of a typed dict or a named tuple, with the owners that types do not carry."""
        return items

    @abstractmethod
    def own_names(self) -> Sequence[str]: ...

    @abstractmethod
    def own_member(self, name: str) -> Member | None: ...

    def member(self, name: str) -> Member | None:
        if name not in self._declarers:
            self._declarers[name] = next((cls for cls in self.mro if cls.own_member(name)), None)
        declarer = self._declarers[name]
        return declarer.own_member(name) if declarer else None

    @cached_property
    def field_names(self) -> Sequence[str]:
        """Of its own fields and those that it inherits, but for those of the standard library."""
        own = (base for base in self.mro if base.origin is not Origin.STANDARD)
        members = map(self.member, dict.fromkeys(name for base in own for name in base.own_names()))
        return [e.name for e in members if e and e.role is Role.FIELD and not e.is_generated]

    def seen_as(
        self, base: Class, work: Callable[[Instance, Class], Instance | None]
    ) -> Instance | None:
        """Keeps an answer of `as_base`, in terms of this class's own parameters."""
        if base not in self._seen_as:
            self._seen_as[base] = work(Instance(self, tuple(self.parameters)), base)
        return self._seen_as[base]

    def inherits(self, name: str) -> bool:
        return name in self._ancestors

    @cached_property
    def _ancestors(self) -> frozenset[str]:
        return frozenset(cls.name for cls in self.mro)


Bindings = Mapping[Variable, Type]


def union(types: Iterable[Type]) -> Type:
    """Join types, losing nothing: `Any | X` keeps `X`, whose scopes still matter."""
    found: list[Type] = []
    for each in types:
        if isinstance(each, Union):
            found += each.arms
        elif each is not NOTHING:
            found.append(each)
    if len(found) > 1 and len(unique := tuple(dict.fromkeys(found))) > 1:
        return Union(unique)
    return found[0] if found else NOTHING


def arms(type_: Type) -> tuple[Type, ...]:
    return type_.arms if isinstance(type_, Union) else (type_,)


def owned(inner: Type, owner: Type, mark: Mark = Mark.ANNOTATED, subject: str = "") -> Type:
    """Give an owner to each arm of a type that can be an object of its own."""
    if not isinstance(owner, OwnerType | Variable) or owner == WORLD:
        return inner
    return union(
        arm if arm is NONE or arm is NOTHING else Owned(arm, owner, mark, subject)
        for arm in arms(inner)
    )


def bare(type_: Type) -> Type:
    """The type without the owners that were put on it from outside its class."""
    while isinstance(type_, Owned):
        type_ = type_.inner
    return type_


def instances(type_: Type) -> Iterator[Instance]:
    """The classes that a value of this type can itself belong to."""
    for arm in map(bare, arms(type_)):
        if isinstance(arm, Instance):
            yield arm
        elif isinstance(arm, Variable):
            yield from instances(arm.bound)


def is_object(type_: Type) -> bool:
    return isinstance(type_, Instance) and type_.cls.name == "builtins.object"


def is_vague(type_: Type) -> bool:
    """Whether nothing is known of what the object is."""
    type_ = bare(type_)
    return (
        is_vague(type_.bound) if isinstance(type_, Variable) else type_ is ANY or is_object(type_)
    )


def is_inert(type_: Type) -> bool:
    """Whether it can hold no other object."""
    return type_ is NONE or (isinstance(type_, Instance) and type_.cls.name in _INERT)


_INERT = {f"builtins.{name}" for name in ("bool", "bytes", "complex", "float", "int", "str")}


def is_mutable(cls: Class) -> bool:
    return any(cls.inherits(f"typing.Mutable{kind}") for kind in ("Sequence", "Mapping", "Set"))
