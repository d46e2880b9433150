"""The markers that say who owns an object. They do nothing at run time.

PYTEST_DONT_REWRITE: without this word, pytest warns if it starts after the markers were imported.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, overload

__all__ = [
    "Borrowed",
    "Class",
    "Module",
    "Owner",
    "Package",
    "This",
    "World",
    "anonymous",
    "confined",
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


_C = TypeVar("_C", bound=type)
_F = TypeVar("_F", bound=Callable[..., Any])


@overload
def confined(target: type[World], /) -> Callable[[_C], _C]: ...
@overload
def confined(target: _C, /) -> _C: ...
@overload
def confined() -> Callable[[_C], _C]: ...
def confined(target: Any = Package, /) -> Any:
    """Give every instance of a class one owner: `@confined`, or `@confined(Module)`."""
    if isinstance(target, type) and issubclass(target, World):
        return lambda cls: cls
    return target


def anonymous(method: _F, /) -> _F:
    """Promise that a method uses `self` only to reach fields and other anonymous methods."""
    return method
