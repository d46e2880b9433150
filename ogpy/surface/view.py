"""The questions that the analysis and the rules ask about libraries."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from ogpy.model.facts import Entry
from ogpy.model.findings import Reach
from ogpy.model.generics import signatures_of, walk
from ogpy.model.matching import result_of
from ogpy.model.places import Origin, Place, is_private, is_special, short
from ogpy.model.scopes import public_twin
from ogpy.model.types import ANY, SELF, Class, Definition, Function, Role, Trait, is_mutable
from ogpy.project.config import matches_name
from ogpy.surface.names import Name
from ogpy.surface.questions import Surface

#: Syntax runs these, so an object that has no others is never held by a name.
_SYNTAX = {"__enter__", "__aenter__", "__call__", "__get__"}
#: These give an object something to be used for, although they are special.
_USES = {"__getitem__", "__getattr__", "__iter__", "__aiter__", "__next__", "__anext__"}
_OPERATIONS = {*_SYNTAX, *_USES, "__exit__", "__aexit__", "__await__", "__len__", "__contains__"}
_OPERATIONS |= {"__setitem__", "__delitem__"}
#: A schema's compiler gives its modules such names.
_WIRE_FORMATS = ("_pb2", "_pb2_grpc")


class View:
    """The libraries of the project, as seen while one module is checked."""

    def __init__(
        self, module: str, surface_of: Callable[[str], Surface | None], mutable: Sequence[str]
    ) -> None:
        self._mutable = ("numpy.ndarray", "numpy.typing.NDArray", *mutable)
        self._surface_of = surface_of
        own = surface_of(module)
        assert own is not None
        self.own = own

    def surface(self, cls: Class) -> Surface | None:
        """The surface of a class's library, unless that is somebody else's."""
        return None if cls.origin is Origin.STANDARD else self._surface_of(cls.module)

    def library_of(self, module: str) -> Surface | None:
        return self._surface_of(module)

    def is_internal(self, cls: Class) -> bool:
        """Whether users have no name for it."""
        surface = self.surface(cls)
        return surface is not None and ("@" in cls.name or surface.is_internal(name_of(cls)))

    def is_public(self, definition: Definition) -> bool:
        """Whether users can call a function by a public name, be it meant for them or not."""
        if definition.cls:
            return self.shows(definition.cls, definition.member)
        surface = self._surface_of(definition.module)
        return surface is not None and surface.is_exported(Name(definition.module, definition.path))

    def shows(self, cls: Class, member: str, is_class_level: bool = True) -> bool:
        """Whether a member is that of an exported class, or is inherited by one."""
        surface = None if "@" in cls.name else self.surface(cls)
        return surface is not None and surface.shows(name_of(cls), member, is_class_level)

    def is_own(self, cls: Class) -> bool:
        return self.surface(cls) is self.own

    def is_exported(self, cls: Class) -> bool:
        surface = self.surface(cls)
        return surface is None or surface.is_exported(name_of(cls))

    def is_passed_on(self, cls: Class) -> bool:
        """Whether a class is public by more than its own name: by an import, an alias or a list."""
        surface = self.surface(cls)
        return surface is None or surface.is_passed_on(name_of(cls))

    def reach(self, what: Definition | Class | Entry) -> Reach:
        """Whether users get to it. This may search the library, so ask only about a problem."""
        if isinstance(what, Definition) and what.cls:
            return Reach.NONE if is_private(what.member) else self.reach(what.cls)
        if isinstance(what, Entry):
            surface = self._surface_of(what.place.module)
            return Reach(surface.reach_of_members(holder_of(what.place))) if surface else Reach.NONE
        surface = self._surface_of(what.module)
        return Reach(surface.reach(Name(what.module, what.path))) if surface else Reach.NONE

    def strict_reach(self, what: Entry | Class, cls: Class | None = None) -> Reach:
        """As `concern`, but quicker, for a strict rule: it does not tell `DEFAULT` apart."""
        surface = cls and self.surface(cls)
        if cls and surface and surface.is_importable(name_of(cls)):
            return self.concern(what, cls)
        name = holder_of(what.place) if isinstance(what, Entry) else name_of(what)
        return Reach.STRICT if self.own.is_reached(name) else Reach.NONE

    def need(self, cls: Class) -> Reach:
        """Whether users who meet an internal class have a reason to name it."""
        surface = self.surface(cls)
        name = name_of(cls)
        if surface and (surface.is_for_types(name) or surface.is_fallback(name)):
            return Reach.STRICT
        if surface and surface.is_only_in_stub(name) and not surface.is_typed_apart(name):
            return Reach.STRICT
        if surface and Trait.TYPED_DICT in cls.traits and surface.is_only_aliased(name):
            return Reach.STRICT
        is_generated = cls.module.endswith(_WIRE_FORMATS)
        return Reach.STRICT if is_generated or _is_for_syntax(cls) else Reach.DEFAULT

    def concern(self, what: Definition | Class | Entry | Reach, cls: Class) -> Reach:
        """When it is worth a finding that something shows an internal class or lets it out."""
        reach, surface = what if isinstance(what, Reach) else self.reach(what), self.surface(cls)
        if reach < Reach.DEFAULT and surface and surface.is_importable(name_of(cls)):
            return Reach.NONE  # Whoever goes so far into the library can import that too.
        if isinstance(what, Entry) and _is_hook(short(what.name)):
            reach = min(reach, Reach.STRICT)
        is_constant = isinstance(what, Entry) and _is_constant(what)
        if is_constant and (_is_one_off(cls) or self.covering_base(cls)):
            return min(reach, Reach.STRICT)  # The class is only the way to write one such value.
        return min(reach, self.need(cls))

    def covering_base(self, cls: Class) -> Class | None:
        """A nameable base that has all that users can do with an instance."""
        own = operations(cls)
        bases = (each for each in cls.mro[1:-1] if not self.is_internal(each))
        return next((each for each in bases if own and own <= operations(each)), None)

    def is_sentinel(self, cls: Class) -> bool:
        if Trait.ENUM in cls.traits:
            members = (cls.member(name) for name in cls.own_names() if not name.endswith("_"))
            return sum(1 for each in members if each and each.role is Role.FIELD) == 1
        surface = self.surface(cls)
        is_bare = all(name.startswith("_") for base in cls.mro for name in base.own_names())
        return surface is not None and is_bare and surface.has_constant(name_of(cls))

    def has_stand_in(self, cls: Class) -> bool:
        """Whether a caller can make something that passes for this class without naming it."""
        surface = self.surface(cls)
        is_structural = bool(cls.traits & {Trait.PROTOCOL, Trait.TYPED_DICT})
        return is_structural or surface is None or surface.has_nameable_heir(name_of(cls))

    def has_nameable_base(self, cls: Class) -> bool:
        """Whether its own library has a public name for what an instance of it is."""
        surface = self.surface(cls)
        return any(self.surface(b) is surface and not self.is_internal(b) for b in cls.mro[1:])

    def is_mutable(self, cls: Class) -> bool:
        is_listed = any(matches_name(name, self._mutable) for b in cls.mro for name in _names(b))
        return is_listed or is_mutable(cls) or Trait.TYPED_DICT in cls.traits

    def names_mutable(self, name: str) -> bool:
        """For a class that is not installed."""
        return matches_name(name, self._mutable)


def operations(cls: Class) -> set[str]:
    """What users can do with an instance."""
    names = (name for base in cls.mro[:-1] for name in base.own_names())
    return {each for each in names if not each.startswith("_") or each in _OPERATIONS}


def _is_hook(name: str) -> bool:
    """Another library calls a special method such as `__array_namespace__`, and users do not."""
    return is_special(name) and "_" in name.strip("_") and name != "__class_getitem__"


def _is_constant(entry: Entry) -> bool:
    is_global = entry.name.rpartition(".")[0] == entry.place.module
    return not entry.is_function and (is_global or short(entry.name).isupper())


def _is_one_off(cls: Class) -> bool:
    """A constant of this class is a class itself, a marker, or a prefix as in `BORDERS.DOUBLE`."""
    if cls.inherits("builtins.type") or "sentinel" in cls.path.lower():
        return True
    written = (base for base in cls.mro if base.origin is not Origin.STANDARD)
    names = [name for base in written for name in base.own_names() if not name.startswith("_")]
    return bool(names) and all(name[0].isupper() for name in names)


def _is_for_syntax(cls: Class) -> bool:
    names = {name for base in cls.mro[:-1] for name in base.own_names() if not is_private(name)}
    if names & {"__enter__", "__aenter__"}:
        names.discard("__getattr__")  # It passes for another object, and changes only `with`.
    if Trait.UNKNOWN_BASE in cls.traits or names & _USES or not names & _SYNTAX:
        return False
    plain = [cls.member(name) for name in names if not is_special(name)]
    if any(each and each.role is not Role.FIELD for each in plain):
        return False
    constructor = cls.member("__init__")
    made = (
        signatures_of(constructor.type)
        if constructor and isinstance(constructor.type, Function)
        else ()
    )
    if {each.name for each in plain if each} <= {p.name for each in made for p in each.parameters}:
        return True  # Its fields only hold what it was made from.
    # `with` does not give the helper itself to its block, so nobody reads the helper's fields.
    entered = [each.type for each in map(cls.member, ("__enter__", "__aenter__")) if each]
    given = [part for each in entered for part in walk(result_of(each) or ANY)]
    is_held = any(getattr(e, "cls", None) in cls.mro[:-1] or e == SELF for e in given)
    return bool(entered) and not is_held


def name_of(cls: Class) -> Name:
    return Name(cls.module, cls.path)


def holder_of(place: Place) -> Name:
    """The class whose member a place is in, or else the function, variable or class itself."""
    path = place.symbol[len(place.module) + 1 :]
    return Name(place.module, path.rpartition(".")[0] or path)


def _names(cls: Class) -> Iterator[str]:
    """Its own name, and those by which users may know it: `io.StringIO` for `_io.StringIO`."""
    yield cls.name
    parts = public_twin(cls.module).split(".")
    yield from (".".join([*parts[:n], cls.path]) for n in range(1, len(parts) + 1))
