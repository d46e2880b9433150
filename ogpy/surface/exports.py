"""What users can import from a library, and by which names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from ogpy.model.places import is_private
from ogpy.project.config import matches_name
from ogpy.surface import purposes
from ogpy.surface.names import Memo, Name, Names, is_public

#: Special names that only Python's own machinery reads.
_BOOKKEEPING = {"__slots__", "__match_args__", "__all__", "__getstate__", "__setstate__"}
_BOOKKEEPING |= {"__reduce__", "__reduce_ex__", "__getnewargs__", "__getnewargs_ex__"}
VENDORED = frozenset({"vendor", "vendored", "third_party", "thirdparty"})
#: A module of such a name is private, although Python does not know it.
_SHELTERS = frozenset({"internal", "internals", "vendor", "vendored"})


def is_shown(member: str) -> bool:
    return not is_private(member) and member not in _BOOKKEEPING


class How(Enum):
    """Each value says it of the module or the class in which the name stands."""

    CONFIGURED = "the setting `public` matches it"
    DEFINED = "`{}` defines it"
    LISTED = "`{}` lists it in `__all__`"
    PASSED_ON = "`{}` passes it on"
    USED = "`{}` imports it for its own use"
    STARRED = "`{}` has it by a star, from a module that imports it for its own use"
    LEFT_OVER = "`{}` imports it beside names that it uses"
    ATTRIBUTE = "it is an attribute of `{}`"
    SETTING = "a lower-case attribute of `{}` is a setting, and no name"


class Offer(NamedTuple):
    """A name with no underscore by which a definition can be had."""

    name: Name
    how: How
    #: Users may rely on it. They may not on a setting, or in a module such as `internal`.
    names: bool
    #: It is in `__all__`, if there is one.
    exports: bool


class Exports:
    def __init__(
        self, library: str, names: Names, public: Sequence[str], internal: Sequence[str]
    ) -> None:
        """`public` and `internal` are patterns of modules and definitions that override this."""
        self.library = library
        self.names = names
        self._public, self._internal = public, internal
        self._memo = Memo()

    def is_importable(self, name: Name) -> bool:
        return self._memo.get(("importable", name), False, lambda: any(self.offers(name)))

    def is_nameable(self, name: Name) -> bool:
        offers = self.offers(name)
        return self._memo.get(("nameable", name), False, lambda: any(e.names for e in offers))

    def is_exported(self, name: Name) -> bool:
        """Whether its signature, or its members, are looked at. Not all of those are reachable."""
        offers = self.offers(name)
        return self._memo.get(("exported", name), False, lambda: any(e.exports for e in offers))

    def is_configured(self, name: Name) -> bool:
        """By the setting `public`."""
        if not self._public or not matches_name(str(name), self._public):
            return False
        return "." not in name.path or self.names.is_class(name)

    def is_hidden(self, name: Name) -> bool:
        """By the setting `internal`."""
        if not self._internal or matches_name(str(name), self._public):
            return False
        return matches_name(str(name), self._internal)

    def is_sheltered(self, module: str) -> bool:
        return not _SHELTERS.isdisjoint(module.split(".")[self.library.count(".") + 1 :])

    def offers(self, name: Name) -> Iterator[Offer]:
        if self.is_hidden(name):
            return
        if self.is_configured(name):
            yield Offer(name, How.CONFIGURED, True, True)
        is_variable = self.names.is_variable(name)
        for route in self.names.routes(name):
            if not route.path:
                yield from self._by_own_name(route)
                continue
            if not name.path and route.word in _SHELTERS:
                continue  # `from . import internal` says no more than the module's name.
            for offer in (
                self._in_class(route, name) if "." in route.path else self.offers_in(route)
            ):
                # A second name for a variable is a variable itself, and stands for the first.
                is_second = is_variable and any(
                    each != name and self.names.is_variable(each)
                    for each in self.names.resolve(*route)
                    if each not in self.names.resolve(*name)
                )
                yield offer._replace(exports=False) if is_second else offer
        yield from self._behind_stubs(name)

    def _behind_stubs(self, name: Name) -> Iterator[Offer]:
        """A stub may declare a twin of the class that its module really passes on."""
        names, word = self.names, name.word
        may_have_twin = names.modules.has_stubs and names.is_class(name)
        for module in names.modules.words.mentioning(word) if may_have_twin else ():
            is_stub = names.modules.files[module].endswith(".pyi")
            source = names.modules.behind_stub(module) if is_stub else None
            imports = source.bindings.get(word, ()) if source else ()
            homes = (each.target.rpartition(".") for each in imports if each.how != "alias")
            if any(home and name in names.resolve(home, last) for home, _, last in homes):
                yield from (e._replace(exports=False) for e in self.offers_in(Name(module, word)))

    def _by_own_name(self, module: Name) -> Iterator[Offer]:
        parts = module.module.split(".")
        prefixes = (".".join(parts[:n]) for n in range(1, len(parts)))
        is_hidden = self._internal and any(matches_name(e, self._internal) for e in prefixes)
        is_there = module.module in self.names.modules.files
        if is_there and not is_hidden and not any(part.startswith("_") for part in parts):
            yield Offer(module, How.DEFINED, not self.is_sheltered(module.module), True)

    def _in_class(self, route: Name, name: Name) -> Iterator[Offer]:
        if is_private(route.word) or not self.names.is_class(name):
            return
        is_setting = route != name and route.word[0].islower()
        for holder in self._with_heirs(route.holder):
            if self.is_importable(holder):
                yield Offer(
                    Name(holder.module, f"{holder.path}.{route.word}"),
                    How.SETTING if is_setting else How.ATTRIBUTE,
                    self.is_nameable(holder) and not is_setting,
                    self.is_exported(holder),
                )

    def _with_heirs(self, cls: Name) -> Iterator[Name]:
        yield cls
        yield from self.names.heirs(cls, self.is_exported) if not self.is_exported(cls) else ()

    def offers_in(self, route: Name) -> Iterator[Offer]:
        """By one name in the body of a module."""
        module, word = route
        listed = self.names.listed(module)
        if word in listed.names:
            if self.is_importable(Name(module)):
                yield Offer(route, How.LISTED, True, True)
        elif is_public(word) and self.is_importable(Name(module)):
            for how in self._ways(route, listed.takes_all):
                yield Offer(route, how, self.is_nameable(Name(module)), listed.takes_all)

    def _ways(self, route: Name, takes_all: bool) -> Iterator[How]:
        module, word = route
        modules, outline = self.names.modules, self.names.outline(module)
        bindings = outline.bindings.get(word, ())
        if bindings and bindings[-1].how == "deleted":
            return
        for how in dict.fromkeys(each.how for each in bindings):
            if how in ("def", "value", "alias"):
                yield How.DEFINED
            elif how in ("explicit", "lazy") or (how == "typing" and outline.is_lazy):
                yield How.PASSED_ON
            elif how == "plain" and outline.is_stub:
                source = modules.behind_stub(module)
                yield from [How.PASSED_ON] if source and source.attaches_stub else []
            elif how == "plain" and takes_all:
                purpose = modules.purpose(module, word)
                if outline.listing or purpose == purposes.PASSED_ON:
                    yield How.PASSED_ON
                elif purpose == purposes.LEFT_OVER:
                    yield How.LEFT_OVER
                elif outline.is_package:
                    yield How.USED
        sources = [m for m in self.names.star_sources(route) if self.names.resolve(m, word)]
        if word in outline.table or not all(self._only_uses(each, word) for each in sources):
            yield How.PASSED_ON
        elif sources:
            yield How.STARRED

    def _only_uses(self, module: str, word: str) -> bool:
        outline = self.names.outline(module)
        is_imported = {each.how for each in outline.bindings.get(word, ())} == {"plain"}
        if not is_imported or outline.listing or outline.is_stub or outline.is_package:
            return False
        return self.names.modules.purpose(module, word) == purposes.USED

    def shadowed(self, base: Name) -> list[str] | None:
        """The members that no exported subclass inherits, or `None` if there is no such class."""
        found: set[str] | None = None
        for heir in filter(self.is_exported, self.names.heirs(base, self.is_exported)):
            order = self.names.mro(heir)
            earlier = order[: order.index(base)] if base in order else ()
            hidden = {name for each in earlier for name in self.names.members(each)}
            found = hidden.intersection(self.names.members(base) if found is None else found)
            if not found:
                break
        return None if found is None else sorted(found)
