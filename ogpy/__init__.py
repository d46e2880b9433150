"""The markers that say who owns an object. They do nothing at run time.

PYTEST_DONT_REWRITE: without this word, pytest warns if it starts after the markers were imported.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, overload

__all__ = [
    "Borrowed",
    "Capability",
    "Class",
    "Module",
    "Owner",
    "Package",
    "Readonly",
    "Refinement",
    "Restriction",
    "This",
    "World",
    "anonymous",
    "confined",
    "qualify",
    "rule",
]


class World:
    """The owner that restricts nothing, and the base of the other owners."""


class Package(World):
    """Owned by the package in which this word is written, and everything below it."""


class Module(World):
    """Owned by the module in which this word is written."""


class Class(World):
    """Owned by the class in which this word is written: any of its instances may use it."""


class This(World):
    """Owned by one instance, and reached only through `self`."""


class Borrowed:
    """In `Annotated[X, Borrowed]`: the function neither keeps this parameter nor hands it on."""


class Refinement:
    """The base of a qualifier that a value earns, and may forget. A subclass is stronger."""


class Restriction:
    """The base of a qualifier that any value may gain, and none may drop."""


class Readonly(Restriction):
    """Nothing is changed through this reference: not the object, its elements or its fields."""


class Capability:
    """The base of a type argument that says which methods may be called. A subclass grants more."""


if TYPE_CHECKING:
    import typing_extensions

    Owner = typing_extensions.TypeVar("Owner", bound=World, default=World)
    """A ready owner parameter, to stand last in `Generic[...]`."""
else:

    def __getattr__(name: str) -> Any:
        """`Owner` is made when first used: its import takes longer than all else here."""
        if name != "Owner":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from typing_extensions import TypeVar

        return globals().setdefault(name, TypeVar("Owner", bound=World, default=World))


_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])


@overload
def confined(target: type[World], /) -> Callable[[_F], _F]: ...
@overload
def confined(target: _F, /) -> _F: ...
@overload
def confined() -> Callable[[_F], _F]: ...
def confined(target: Any = Package, /) -> Any:
    """Give every instance of a class one owner, or let only that scope name a function.

    It is written `@confined`, or `@confined(Module)`.
    """
    if isinstance(target, type) and issubclass(target, World):
        return lambda cls: cls
    return target


def anonymous(method: _F, /) -> _F:
    """Promise that a method uses `self` only to reach fields and other anonymous methods."""
    return method


def qualify(value: _T, qualifier: type[Refinement | Restriction] | None = None, /) -> _T:
    """Grant a value a qualifier, or with none lift its restrictions."""
    return value


def rule(pattern: _F, /) -> _F:
    """State that what this function returns has its qualifier, given those of the parameters."""
    return pattern
