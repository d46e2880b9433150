"""What can be asked about one library. Every answer is plain data, and is recorded."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

from ogpy.model.findings import Reach
from ogpy.model.places import is_private
from ogpy.project.library import STUBS
from ogpy.surface.bindings import last_of
from ogpy.surface.exports import Exports, How, is_shown
from ogpy.surface.modules import Modules
from ogpy.surface.names import Name, Names
from ogpy.surface.reach import INHERITED, Reachability

T = TypeVar("T")


class Row(NamedTuple):
    is_nameable: bool
    reach: Reach


def _recorded(question: Callable[[Surface, Name], T]) -> Callable[[Surface, Name], T]:
    @wraps(question)
    def ask(surface: Surface, name: Name) -> T:
        key = question.__name__, *name
        if key not in surface.answers:
            surface.answers[key] = question(surface, name)
        return surface.answers[key]  # type: ignore[no-any-return]

    return ask


class Surface:
    """Nothing is worked out, and no file is read, until a question needs it."""

    def __init__(
        self, library: str, modules: Modules, public: Sequence[str], internal: Sequence[str]
    ) -> None:
        self.library = library
        self.names = Names(modules)
        self.exports = Exports(library, self.names, public, internal)
        self.reachability = Reachability(self.exports)
        #: By question, module and path. A cached finding holds as long as these do.
        self.answers: dict[tuple[str, str, str], Any] = {}

    def unasked(self) -> Surface:
        """The same library, with a record of its own."""
        found = copy.copy(self)
        found.answers = {}
        return found

    def table(self) -> Mapping[str, Row]:
        """For every class. This reads the whole library."""
        return {str(e): Row(self.is_nameable(e), Reach(self.reach(e))) for e in self._classes()}

    @cached_property
    def classes(self) -> frozenset[str]:
        return frozenset(map(str, self._classes()))

    @cached_property
    def internal(self) -> frozenset[str]:
        return frozenset(str(each) for each in self._classes() if self.is_internal(each))

    def _classes(self) -> Iterator[Name]:
        for module in self.names.modules.files:
            yield from (Name(module, path) for path in self.names.outline(module).classes)

    def is_home_of(self, name: str) -> bool:
        """Whether a qualified name is of this library, or of its private twin."""
        *outer, last = self.library.split(".")
        return any(name.startswith(".".join([*outer, each, ""])) for each in (last, f"_{last}"))

    def shows(self, cls: Name, member: str, is_class_level: bool) -> bool:
        """Whether a member is that of an exported class, or is inherited by one."""
        if not is_shown(member):
            return False
        if self.is_exported(cls):
            return True
        shadowed = self.shadowed(cls)
        return shadowed is not None and not (is_class_level and member in shadowed)

    @_recorded
    def is_internal(self, name: Name) -> bool:
        return self.names.is_class(name) and not self.exports.is_nameable(name)

    @_recorded
    def is_nameable(self, name: Name) -> bool:
        return self.exports.is_nameable(name)

    @_recorded
    def is_importable(self, name: Name) -> bool:
        return self.exports.is_importable(name)

    @_recorded
    def is_exported(self, name: Name) -> bool:
        return self.exports.is_exported(name)

    @_recorded
    def shadowed(self, cls: Name) -> list[str] | None:
        return self.exports.shadowed(cls)

    @_recorded
    def reach(self, name: Name) -> int:
        return int(self.reachability.way(name).reach)

    @_recorded
    def is_reached(self, name: Name) -> bool:
        return self.reachability.is_reached(name)

    @_recorded
    def reach_of_members(self, name: Name) -> int:
        return int(self.reachability.of_members(name))

    @_recorded
    def way(self, name: Name) -> list[str]:
        """The public name at which users start, and each definition that leads on from there."""
        _, offer, links = self.reachability.way(name)
        steps = ["" if each.how == INHERITED else each.through.path for each in links]
        return [str(offer.name), *steps] if offer else []

    @_recorded
    def is_only_demanded(self, cls: Name) -> bool:
        return self.reachability.is_only_demanded(cls)

    @_recorded
    def is_only_aliased(self, cls: Name) -> bool:
        return self.reachability.is_only_aliased(cls)

    @_recorded
    def is_large(self, library: Name) -> bool:
        return self.reachability.is_large()

    @_recorded
    def shown_whole(self, enum: Name) -> list[str] | None:
        return self.reachability.shown_whole(enum)

    @_recorded
    def is_second_name(self, alias: Name) -> bool:
        """Whether an alias stands for a plain name that users can write."""
        if alias.path not in self.names.outline(alias.module).second_names:
            return False
        others = [each for each in self.names.resolve(*alias) if each != alias]
        hidden = (each for each in others if self.names.is_variable(each))
        return all(map(self.exports.is_nameable, hidden))

    @_recorded
    def mentioning(self, word: Name) -> list[str]:
        """The modules whose text has the last word of a name. No other can refer to it."""
        return list(self.names.modules.words.mentioning(word.word))

    @_recorded
    def meanings(self, spelled: Name) -> list[list[str]]:
        """The definitions and modules for which a dotted name stands in a module."""
        return [list(each) for each in self.names.resolve(*spelled)]

    @_recorded
    def family(self, cls: Name) -> list[list[str]]:
        return [list(each) for each in self.names.mro(cls)]

    @_recorded
    def is_for_types(self, name: Name) -> bool:
        return name.path in self.names.outline(name.module).for_types

    @_recorded
    def is_fallback(self, cls: Name) -> bool:
        """Whether it stands in for another library's class where that cannot be imported."""
        bindings = self.names.outline(cls.module).bindings.get(cls.path, ())
        imports = (each.target for each in bindings if each.how in ("plain", "explicit"))
        return any(not self.is_home_of(each) for each in imports)

    @_recorded
    def has_nameable_heir(self, cls: Name) -> bool:
        return any(map(self.exports.is_nameable, self.names.heirs(cls)))

    @_recorded
    def has_constant(self, cls: Name) -> bool:
        return any(
            last_of(each) == word and cls in self.names.resolve(module, each)
            for module, word in self.names.sightings(cls)
            for each in self.names.outline(module).constants
        )

    @_recorded
    def is_passed_on(self, cls: Name) -> bool:
        """Whether a class is public in some other way than by its statement with no `__all__`."""
        is_at_home = self.exports.is_importable(Name(cls.module))
        return any(
            not is_at_home
            or each.how is How.LISTED
            or (each.name != cls and "." not in each.name.path)
            for each in self.exports.offers(cls)
        )

    @_recorded
    def public_name(self, name: Name) -> str | None:
        """The best name that users have for a definition: one that is exported, near the top."""
        offers = [each for each in self.exports.offers(name) if each.names]
        reach_of = self.reachability.reach_of
        best = min(offers, key=lambda e: (-reach_of(e), str(e.name).count(".")), default=None)
        return best and str(best.name)

    @_recorded
    def exporter(self, name: Name) -> str | None:
        """The public module, nearest the top, that offers a definition or leads users to it."""
        exports, reach_of = self.exports, self.reachability.reach_of
        start = self.reachability.way(name).offer
        offers = [*exports.offers(name), *([start] if start else [])]
        ranked = [
            (-reach_of(each), module.count("."), module)
            for each in offers
            if each.exports and exports.is_nameable(Name(module := each.name.module))
        ]
        top = self.library if exports.is_nameable(Name(self.library)) else None
        return min(ranked)[2] if ranked else top

    @_recorded
    def protocol_of(self, cls: Name) -> str | None:
        """A nameable protocol that has the same public members."""
        names = self.names

        def members(name: Name) -> set[str]:
            return {each for base in names.mro(name) for each in names.members(base)}

        own = members(cls)
        needed = {each for each in own if not each.startswith("_")}
        having = set(names.modules.words.mentioning(min(needed))) if needed else set()
        for module in (e for e in names.modules.words.mentioning("Protocol") if e in having):
            for path in names.outline(module).by_base.get("Protocol", ()):
                theirs = members(protocol := Name(module, path))
                is_match = needed <= {each for each in theirs if not is_private(each)} <= own
                if is_match and (public := self.public_name(protocol)):
                    return public
        return None

    @_recorded
    def is_typed_apart(self, name: Name) -> bool:
        """Whether a stub-only package declares it. There the stubs are all that is shipped."""
        top = name.module.partition(".")[0]
        return f"{os.sep}{top}{STUBS}{os.sep}" in self.names.modules.files.get(name.module, "")

    @_recorded
    def is_only_in_stub(self, name: Name) -> bool:
        """Whether the source behind a stub certainly lacks one of its names."""
        source = self.names.modules.behind_stub(name.module)
        if source is None or source.is_broken or source.is_lazy:
            return False
        if name.path in self.names.outline(name.module).for_types:
            return False
        bindings = source.bindings.get(name.path)
        if bindings and bindings[-1].how != "deleted" and name.path not in source.for_types:
            return False
        files = self.names.modules.files
        if str(name) in files or self.names.modules.may_bind_unseen(name.module, name.path):
            return False
        return not any(e not in files or self.names.resolve(e, name.path) for e in source.stars)
