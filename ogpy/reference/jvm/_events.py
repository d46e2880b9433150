"""All that a policy sees: types, annotations and events (Fong, figures 4 and 11). No objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True, eq=False)
class Type:
    """A class, or an array of one, which has its element's package and mark."""

    name: str
    package: str = field(repr=False)
    confined: bool = field(repr=False)
    base: Type | None = field(repr=False)
    element: Type | None = field(default=None, repr=False)

    @property
    def supertypes(self) -> list[Type]:
        """The type itself, and so on up to `Object` or `Object[]`."""
        found = [self]
        while base := found[-1].base:
            found.append(base)
        return found

    def __lt__(self, other: Type) -> bool:
        return self.name < other.name

    def __str__(self) -> str:
        return self.name


def is_visible(type_: Type, to: Type) -> bool:
    """The paper's hollow triangle: code in `to` may name the type."""
    return not type_.confined or type_.package == to.package


def is_safe(type_: Type, slot: Type) -> bool:
    """The paper's solid triangle: the type is visible wherever `slot` is."""
    return not type_.confined or (slot.confined and type_.package == slot.package)


def _marked(name: object, sign: str, mark: str) -> str:
    return f"{name}{sign}{mark}" if mark else str(name)


class Label(NamedTuple):
    """What a frame knows of a reference."""

    type: Type
    annotation: str

    def __str__(self) -> str:
        return _marked(self.type, "^", self.annotation)


class Context(NamedTuple):
    """A method, known only by its class and its designator."""

    cls: Type
    method: str

    def __str__(self) -> str:
        return _marked(self.cls, ":", self.method)


class Passed(NamedTuple):
    """A receiver, argument or result, with its annotation on each side of the call."""

    type: Type
    in_caller: str
    in_callee: str

    def __str__(self) -> str:
        return _marked(self.type, "^", self.in_caller and f"{self.in_caller}/{self.in_callee}")


@dataclass(frozen=True)
class Widen:
    source: Label
    target: Label


@dataclass(frozen=True)
class Cast:
    source: Label
    target: Label


@dataclass(frozen=True)
class New:
    made: Label


@dataclass(frozen=True)
class Get:
    receiver: Label
    declarer: Type
    field: str
    value: Label


@dataclass(frozen=True)
class Put:
    receiver: Label
    declarer: Type
    field: str
    value: Label


# The two calls are tuples, which are made faster: a search makes them by the million.
class Invoke(NamedTuple):
    """A call of the method `declared`, which `callee` overrides or is."""

    receiver: Passed
    declared: Context
    callee: Context
    arguments: tuple[Passed, ...]
    result: Passed


@dataclass(frozen=True)
class GetStatic:
    declarer: Type
    field: str
    value: Label


@dataclass(frozen=True)
class PutStatic:
    declarer: Type
    field: str
    value: Label


class InvokeStatic(NamedTuple):
    callee: Context
    arguments: tuple[Passed, ...]
    result: Passed

    @property
    def declared(self) -> Context:
        return self.callee


@dataclass(frozen=True)
class NewArray:
    made: Label


@dataclass(frozen=True)
class GetArray:
    array: Label
    value: Label


@dataclass(frozen=True)
class PutArray:
    array: Label
    value: Label


@dataclass(frozen=True)
class Throw:
    thrown: Label
    caught: Label


@dataclass(frozen=True)
class Return:
    """No policy is asked: it allowed the result with the call."""

    result: Passed


Call = Invoke | InvokeStatic
Event = (
    Widen | Cast | New | Get | Put | Call
    | GetStatic | PutStatic | NewArray | GetArray | PutArray | Throw
)  # fmt: skip
Policy = Callable[[Context, Event], bool]


def name_of(kind: type) -> str:
    return kind.__name__.lower()


def show(event: Event | Return) -> str:
    values = {name: getattr(event, name) for name in event.__match_args__}
    parts = {
        name: " ".join(map(str, part)) if type(part) is tuple else str(part)
        for name, part in values.items()
    }
    shown = ", ".join(f"{name} {part}" for name, part in parts.items() if part)
    return f"{name_of(type(event))}({shown})"
