"""Scopes: the regions of a program to which an object can be confined."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ogpy.model.places import Place, short
from ogpy.model.tags import Tag


class Kind(Tag):
    PACKAGE = "Package"
    MODULE = "Module"
    CLASS = "Class"
    THIS = "This"
    #: An owner parameter: some scope, unknown to the generic code that is inside it.
    PARAMETER = "parameter"
    #: One call of a function that has promised not to keep a parameter.
    BORROWED = "Borrowed"
    #: What inference supposes of one class or field, whose name it has.
    CANDIDATE = "candidate"
    #: The labels by which a summary follows a parameter, a type variable or a new object.
    LENT = "lent"
    GENERIC = "generic"
    MADE = "made"
    #: No scope, but a restriction, whose name it has, where a summary speaks of both.
    QUALIFIER = "qualifier"


LABELS = (Kind.LENT, Kind.GENERIC, Kind.MADE)
#: What a function has only for the length of a call: as supposed, or as promised.
LOANS = (Kind.LENT, Kind.BORROWED)


class By(Tag):
    """How one object is got from another. Each value is how a summary prints it."""

    ATTRIBUTE = ".{name}"
    CALL = "()"
    #: A type argument of the class `name`, such as the elements of an `Iterable`.
    ARGUMENT = "<{name} {position}>"
    ITEM = "[{position}]"
    IS = " if {name}"
    IS_NOT = " unless {name}"
    CLASS = ".__class__"
    COPY = " copied"
    DEEP_COPY = " deeply copied"
    DICT = ".__dict__"
    #: The value of any field that the class `name` does not show. At position 1, any public one.
    FIELDS = ".*"
    #: Whatever a container holds.
    PARTS = "<*>"
    #: Whatever is derived from the object, and has its restrictions but not those of its parts.
    DATA = " as data"
    #: Whatever is or holds the object, and whatever is got from that.
    WITHIN = " or its holder"
    #: The object or anything that it leads to. It ends a path that has grown too long.
    BEYOND = "..."


class Hop(NamedTuple):
    by: By
    #: A member, or a class as `module:path`.
    name: str = ""
    position: int = 0


Path = tuple[Hop, ...]


class Scope(NamedTuple):
    kind: Kind
    name: str = ""
    #: For a label: how this object is got from the one that is being followed.
    path: Path = ()
    #: For a label: the qualifier that its object is supposed to have, if one is being followed.
    supposed: object = None

    def __str__(self) -> str:
        if self.kind is Kind.THIS:
            return "its instance"
        if self.kind is Kind.PARAMETER:
            return f"the owner `{self.name}`"
        if self.kind is Kind.BORROWED:
            return "this call"
        return f"the module `{self.name}`" if self.kind is Kind.MODULE else f"`{self.name}`"

    @property
    def word(self) -> str:
        """The owner as its author wrote it."""
        return short(self.name) if self.kind is Kind.PARAMETER else self.kind.value


THIS = Scope(Kind.THIS)
OWNER_WORDS = ("World", "Package", "Module", "Class", "This")
#: Code that has none of these words in sight has no qualifier and no capability.
QUALIFYING = ("Capability", "Readonly", "Refinement", "Restriction")
_NAMED = (Kind.PACKAGE, Kind.MODULE, Kind.CLASS)


def owner_scope(word: str, module: str, is_package: bool, cls: str, boundary: str) -> Scope | None:
    """What an owner means where it is written. `cls` is empty outside a class."""
    if word == "World":
        return None
    if word == "This":
        return THIS
    if word == "Class":
        return Scope(Kind.CLASS, cls)
    if word == "Module":
        return Scope(Kind.MODULE, module)
    return Scope(Kind.PACKAGE, _package_of(module, is_package, boundary))


def _package_of(module: str, is_package: bool, boundary: str) -> str:
    if boundary == "module":
        return module
    parts = module.split(".")
    if boundary == "top-level":
        del parts[1:]
    elif not is_package and len(parts) > 1:
        parts.pop()
    while len(parts) > 1 and parts[-1].startswith("_"):
        parts.pop()
    return public_twin(parts[0]) if len(parts) == 1 else ".".join(parts)


def public_twin(name: str) -> str:
    """`_lib.x` belongs to `lib`."""
    return name[1:] if name.startswith("_") and not name.startswith("__") else name


def starts_with(name: str, prefix: str) -> bool:
    return name == prefix or name.startswith(prefix + ".")


def is_inside(place: Place, scope: Scope) -> bool:
    """Whether code may handle what is confined to a scope.

    `This` is judged by the receiver instead, and generic code is inside its owner parameters.
    """
    if scope.kind is Kind.PACKAGE:
        return _in_package(place.module, scope.name)
    if scope.kind is Kind.MODULE:
        return place.module == scope.name
    if scope.kind is Kind.CLASS and scope.name:
        if "@" in scope.name:  # A local class is named by its line, not by its function.
            return short(scope.name) in place.symbol.split(".")
        return starts_with(place.symbol, scope.name)
    if scope.kind is Kind.CANDIDATE:
        return starts_with(place.symbol, scope.name)  # Only its own body is of no interest.
    return True


def _in_package(name: str, package: str) -> bool:
    return starts_with(name, package) or ("." not in package and starts_with(name, "_" + package))


def is_within(inner: Scope, outer: Scope) -> bool:
    """Whether all code inside `inner` is inside `outer` too."""
    if inner == outer:
        return True
    if inner.kind not in _NAMED:
        # What has a label answers for all that is got from it.
        is_same = inner.kind in LABELS and inner[:2] == outer[:2]
        return is_same and outer.path[: len(inner.path)] == inner.path
    if outer.kind is Kind.PACKAGE:
        return _in_package(inner.name, outer.name)
    return inner.kind is Kind.CLASS and outer.kind in _NAMED and starts_with(inner.name, outer.name)


class Scopeset:
    """Scopes, for asking whether any of them is within another."""

    def __init__(self, scopes: Iterable[Scope]) -> None:
        self._all = set(scopes)

    def keeps(self, outer: Scope) -> bool:
        if outer in self._all:
            return True
        if outer.kind in _NAMED:
            return any(is_within(each, outer) for each in self._all if each.kind in _NAMED)
        kind, name, path, supposed = outer
        return any((kind, name, path[:n], supposed) in self._all for n in range(len(path)))
