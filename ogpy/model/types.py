"""Types and the declarations that they refer to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import auto
from operator import itemgetter
from typing import NamedTuple, Protocol, cast

from ogpy.model.cached import cached_property
from ogpy.model.immutable import immutable
from ogpy.model.interning import ANNOTATED, FOLDED, GENERIC, MERGED, Interned, intern, interned
from ogpy.model.places import Origin, Place, Step
from ogpy.model.scopes import Scope
from ogpy.model.tags import Tag
from ogpy.model.ways import Way


class Type(Interned):
    __slots__ = ()


@interned
class Atom(Type):
    name: str

    def __new__(kind, name: str) -> Atom:
        return intern(kind, (name,), ())


#: `Any`, or no annotation: as a slot it forgets every scope.
ANY: Type = Atom("Any")
NONE: Type = Atom("None")
#: No value, or one not yet inferred, or one already reported: it neither has nor loses a scope.
NOTHING: Type = Atom("Never")


@interned
class Instance(Type):
    cls: Class
    args: tuple[Type, ...] = ()
    #: The items of a tuple of known length, or the values of a typed dict in `cls.keys` order.
    items: tuple[Type, ...] | None = None

    def __new__(
        kind, cls: Class, args: tuple[Type, ...], items: tuple[Type, ...] | None
    ) -> Instance:
        parts = args + items if items else args
        # A record with no type arguments is as large as it was written, and cannot grow.
        size = 1 if args else -sum([each.size for each in parts])
        return intern(kind, (cls, args, items), parts, size)


@interned
class Union(Type):
    arms: tuple[Type, ...]

    def __new__(kind, arms: tuple[Type, ...]) -> Union:
        return intern(kind, (arms,), arms)


@interned
class ClassObject(Type):
    """`type[item]`."""

    item: Type

    def __new__(kind, item: Type) -> ClassObject:
        return intern(kind, (item,), (item,), type(item) is not Instance)


@interned
class ModuleObject(Type):
    name: str

    def __new__(kind, name: str) -> ModuleObject:
        return intern(kind, (name,), ())


@interned
class OwnerType(Type):
    """An owner as a type argument. `World` has no scope."""

    scope: Scope | None

    def __new__(kind, scope: Scope | None) -> OwnerType:
        return intern(kind, (scope,), ())


WORLD = OwnerType(None)


@interned
class Variable(Type):
    """A type variable, known by its name: substitution is simultaneous, so none is captured."""

    name: str
    bound: Type = ANY
    default: Type | None = None
    is_invariant: bool = True
    #: A `ParamSpec` or `TypeVarTuple`, which stands for many types.
    is_variadic: bool = False
    is_contravariant: bool = False

    def __new__(
        kind,
        name: str,
        bound: Type,
        default: Type | None,
        is_invariant: bool,
        is_variadic: bool,
        is_contravariant: bool,
    ) -> Variable:
        fields = name, bound, default, is_invariant, is_variadic, is_contravariant
        return intern(kind, fields, (), has=GENERIC)

    def __eq__(self, other: object) -> bool:
        return type(other) is Variable and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def is_owner(self) -> bool:
        return isinstance(self.bound, OwnerType)


SELF = Variable("Self")


class Named(Protocol):
    """An alias, a typed dict or a named tuple. `model/folding.py` has the rest."""

    name: str
    is_annotated: bool

    @property
    def contents(self) -> Type: ...

    def expanded(self, args: tuple[Type, ...]) -> Type: ...


@interned
class Folded(Type):
    """A named type that is recursive or large, where it stands inside another named type."""

    named: Named
    args: tuple[Type, ...]

    def __new__(kind, named: Named, args: tuple[Type, ...]) -> Folded:
        has = FOLDED | ANNOTATED * named.is_annotated
        return intern(kind, (named, args), args, bool(args), has)


class Nature(Tag):
    REFINEMENT = "Refinement"
    RESTRICTION = "Restriction"
    READONLY = "Readonly"


@interned
class Qualifier(Type):
    cls: Class
    nature: Nature
    #: In a summary: the value has it only if the object with this label has.
    label: Scope | None = None

    def __new__(kind, cls: Class, nature: Nature, label: Scope | None) -> Qualifier:
        return intern(kind, (cls, nature, label), ())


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
    AMONG = auto()  #: It has no scope by this, but is of one of too many classes to tell apart.


class Widening(NamedTuple):
    """Where a confined object was put into a slot that does not show its scope."""

    place: Place
    way: Way
    slot: Type
    callee: str = ""
    #: The way through that callee, to where it gives the object back.
    steps: tuple[Step, ...] = ()


@interned
class Owned(Type):
    """One object with an owner that its class knows nothing of. Its elements are not owned."""

    inner: Type
    owner: Type
    mark: Mark = Mark.ANNOTATED
    subject: str = ""
    widening: Widening | None = None

    def __new__(
        kind,
        inner: Type,
        owner: Type,
        mark: Mark,
        subject: str,
        widening: Widening | None,
    ) -> Owned:
        fields = inner, owner, mark, subject, widening
        layer = inner
        while type(layer) is Owned:
            if layer.owner is owner and layer.fields[2:] == fields[2:]:
                return cast("Owned", inner)  # To say it twice adds nothing.
            layer = layer.inner
        has = MERGED if mark is Mark.AMONG else ANNOTATED
        return intern(kind, fields, (inner, owner), layer is not inner, has)

    def around(self, inner: Type) -> Type:
        """Another type with this owner."""
        if inner is self.inner:
            return self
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


@interned
class Parameter(Interned):
    name: str
    passing: Passing
    type: Type = ANY
    has_default: bool = False

    def __new__(kind, name: str, passing: Passing, type: Type, has_default: bool) -> Parameter:
        return intern(kind, (name, passing, type, has_default), (type,))


@interned
class Signature(Interned):
    parameters: tuple[Parameter, ...]
    result: Type
    variables: tuple[Variable, ...] = ()

    def __new__(
        kind, parameters: tuple[Parameter, ...], result: Type, variables: tuple[Variable, ...]
    ) -> Signature:
        return intern(kind, (parameters, result, variables), (*parameters, result, *variables))


@interned
class Definition(Interned):
    """A `def`: its module, and its path of names from there."""

    module: str
    path: str
    cls: Class | None = None
    is_final: bool = False

    def __new__(kind, module: str, path: str, cls: Class | None, is_final: bool) -> Definition:
        return intern(kind, (module, path, cls, is_final), ())

    @property
    def name(self) -> str:
        return f"{self.module}.{self.path}"

    @property
    def member(self) -> str:
        """Its own name. A property's setter has the path `name:setter`."""
        return self.path.rpartition(".")[2].partition(":")[0]


@interned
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
    closure: Interned | None = None
    #: In a declaration: the scope that alone may name the function.
    confined: Scope | None = None

    def __new__(
        kind,
        signatures: tuple[Signature, ...],
        definition: Definition | None,
        receiver: Type | None,
        bindings: tuple[tuple[Variable, Type], ...],
        captured: tuple[Type, ...],
        closure: Interned | None,
        confined: Scope | None,
    ) -> Function:
        fields = signatures, definition, receiver, bindings, captured, closure, confined
        parts = (*signatures, *captured, receiver or ANY, closure or ANY, *map(_BOUND, bindings))
        # The parameters of a `def` are as large as they were written, and cannot grow.
        written = sum([each.size - each.result.size for each in signatures]) if definition else 0
        return intern(kind, fields, parts, 1 - written)


_BOUND = itemgetter(1)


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
