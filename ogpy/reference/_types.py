"""Types and substitution.

Polymorphic recursion makes types that are deep, and exponentially large when read as trees. So a
type sums up its contents when it is built, and nothing here recurses.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ._fold import fold
from ._results import Position

NOWHERE = Position(0, 0)


@dataclass(frozen=True)
class TypeVariable:
    name: str
    at: Position = field(default=NOWHERE, compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset({self.name})

    @property
    def mentions(self) -> frozenset[str]:
        return frozenset()


@dataclass(frozen=True, eq=False)
class ClassType:
    """`C<T...>`.

    At run time `This` carries the serial number of the object that it stands for, as `instance`.
    Only the confinement predicate reads that: equality ignores it, so casts behave as in FGJ.
    """

    name: str
    args: tuple[Type, ...] = ()
    at: Position = field(default=NOWHERE, repr=False)
    instance: int | None = field(default=None, repr=False)
    variables: frozenset[str] = field(init=False, repr=False)
    mentions: frozenset[str] = field(init=False, repr=False)
    _hash: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        variables: frozenset[str] = frozenset()
        mentions = frozenset({self.label})
        for arg in self.args:
            variables |= arg.variables
            mentions |= arg.mentions
        object.__setattr__(self, "variables", variables)
        object.__setattr__(self, "mentions", mentions)
        object.__setattr__(self, "_hash", hash((self.name, self.args)))

    @property
    def label(self) -> str:
        return self.name if self.instance is None else f"{self.name}#{self.instance}"

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ClassType) or self._hash != other._hash:
            return False
        pending: list[tuple[Type, Type]] = [(self, other)]
        compared: set[tuple[int, int]] = set()
        while pending:
            left, right = pending.pop()
            if left is right or (id(left), id(right)) in compared:
                continue
            compared.add((id(left), id(right)))
            if type(left) is not type(right) or left.name != right.name:
                return False
            if len(arguments(left)) != len(arguments(right)):
                return False
            pending.extend(zip(arguments(left), arguments(right), strict=True))
        return True


Type = TypeVariable | ClassType
Substitution = Mapping[str, Type]

OBJECT = ClassType("Object")
WORLD = ClassType("World")
THIS = ClassType("This")
COBJECT = "CObject"


def arguments(type_: Type) -> tuple[Type, ...]:
    return type_.args if isinstance(type_, ClassType) else ()


def fold_type(root: Type, combine: Callable[[Type, tuple[Type, ...]], Type]) -> Type:
    return fold(root, arguments, combine)


def package_of(class_name: str) -> str:
    """The package of a class; empty for the built-in ones."""
    return class_name.rpartition(".")[0]


def substitute(type_: Type, substitution: Substitution) -> Type:
    """Replace variables, all at once. The key `This` replaces the owner of that name."""
    if isinstance(type_, TypeVariable):
        return substitution.get(type_.name, type_)
    return substitute_class(type_, substitution)


def substitute_class(type_: ClassType, substitution: Substitution) -> ClassType:
    if not substitution or not (type_.variables or THIS.name in type_.mentions):
        return type_

    def rebuild(node: Type, args: tuple[Type, ...]) -> Type:
        if isinstance(node, TypeVariable) or node.label == THIS.name:
            return substitution.get(node.name, node)
        return ClassType(node.name, args, node.at) if args else node

    result = fold_type(type_, rebuild)
    assert isinstance(result, ClassType)
    return result
