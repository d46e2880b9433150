"""The questions that the analysis and the rules ask about libraries."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from ogpy.model.places import Origin
from ogpy.model.scopes import public_twin
from ogpy.model.types import Class, Definition, Role, Trait, is_mutable
from ogpy.project.config import matches_name
from ogpy.surface.exports import Surface


class View:
    """The libraries of the project, as seen while one module is checked."""

    def __init__(
        self, module: str, surface_of: Callable[[str], Surface | None], mutable: Sequence[str]
    ) -> None:
        self._mutable = ("numpy.ndarray", *mutable)
        self._surface_of = surface_of
        own = surface_of(module)
        assert own is not None
        self.own = own

    def surface(self, cls: Class) -> Surface | None:
        """The surface of a class's library, unless that is somebody else's."""
        return None if cls.origin is Origin.STANDARD else self._surface_of(cls.module)

    def is_internal(self, cls: Class) -> bool:
        surface = self.surface(cls)
        return surface is not None and (cls.name in surface.internal or "@" in cls.name)

    def is_public(self, definition: Definition) -> bool:
        """Whether a function is part of the interface of this module's library."""
        if definition.cls is None:
            return definition.name in self.own.exported
        return self.own.shows(definition.cls.name, definition.member, is_class_level=True)

    def is_own(self, cls: Class) -> bool:
        return self.surface(cls) is self.own

    def is_exported(self, cls: Class) -> bool:
        surface = self.surface(cls)
        return surface is None or cls.name in surface.exported

    def is_passed_on(self, cls: Class) -> bool:
        """Whether a class is public by more than its own name: by an import, an alias or a list."""
        surface = self.surface(cls)
        return surface is None or cls.name in surface.passed_on

    def exporter(self, symbol: str) -> str | None:
        """The public module, nearest the top, that offers the definition around a symbol."""
        parts = symbol.split(".")
        names = (".".join(parts[:n]) for n in range(2, len(parts) + 1))
        modules = [
            m
            for n in names
            if n not in self.own.public_modules
            for m in self.own.offering.get(n, ())
        ]
        return min(
            modules or self.own.public_modules, key=lambda m: (m.count("."), m), default=None
        )

    def is_sentinel(self, cls: Class) -> bool:
        if Trait.ENUM in cls.traits:
            members = (cls.member(name) for name in cls.own_names() if not name.endswith("_"))
            return sum(1 for each in members if each and each.role is Role.FIELD) == 1
        surface = self.surface(cls)
        if surface is None or cls.name not in surface.constants:
            return False
        return all(name.startswith("_") for base in cls.mro for name in base.own_names())

    def has_stand_in(self, cls: Class) -> bool:
        """Whether a caller can make something that passes for this class without naming it."""
        surface = self.surface(cls)
        is_structural = bool(cls.traits & {Trait.PROTOCOL, Trait.TYPED_DICT})
        return is_structural or surface is None or cls.name in surface.subclassed

    def has_nameable_base(self, cls: Class) -> bool:
        """Whether its own library has a public name for what an instance of it is."""
        surface = self.surface(cls)
        return any(self.surface(b) is surface and not self.is_internal(b) for b in cls.mro[1:])

    def is_mutable(self, cls: Class) -> bool:
        is_listed = any(matches_name(name, self._mutable) for b in cls.mro for name in _names(b))
        return is_listed or is_mutable(cls) or Trait.TYPED_DICT in cls.traits


def _names(cls: Class) -> Iterator[str]:
    """Its own name, and those by which users may know it: `io.StringIO` for `_io.StringIO`."""
    yield cls.name
    parts = public_twin(cls.module).split(".")
    yield from (".".join([*parts[:n], cls.path]) for n in range(1, len(parts) + 1))
