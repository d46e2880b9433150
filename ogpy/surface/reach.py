"""What users get to, starting from what a library really offers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ogpy.model.findings import Reach
from ogpy.model.places import is_private
from ogpy.model.scopes import starts_with
from ogpy.surface import signatures
from ogpy.surface.bindings import last_of
from ogpy.surface.exports import Exports, How, Offer
from ogpy.surface.names import Memo, Name, is_public

INHERITED = "inherited"
#: A top level with no `__all__` that passes on so many names has gathered the interface too.
_MANY = 8
#: In a library of fewer modules, nothing is taken for a helper just because it is shared.
_LARGE = 12
#: What is in these is run, and not imported.
_PROGRAMS = frozenset({"cli", "demo", "demos", "examples", "scripts"})
#: Such a name is no starting point.
_PASSIVE = (How.USED, How.STARRED, How.LEFT_OVER, How.ATTRIBUTE, How.SETTING)
_DEMANDS = (signatures.DEMANDED, signatures.BUILT_FROM)


class Link(NamedTuple):
    """One definition leads users to another."""

    source: Name
    #: The source, or the member of it that does.
    through: Name
    how: str


class Way(NamedTuple):
    reach: Reach
    #: The name at which it starts.
    offer: Offer | None = None
    links: tuple[Link, ...] = ()


class Reachability:
    def __init__(self, exports: Exports) -> None:
        self._exports = exports
        self._names = exports.names
        self._memo = Memo()

    def way(self, name: Name) -> Way:
        """The shortest of the best ways to a definition. The search goes backwards from it."""
        best = Way(Reach.NONE)
        pending: list[tuple[Name, tuple[Link, ...], bool]] = [(name, (), False)]
        seen = {(name, False)}
        for current, links, is_demanded in pending:
            # A helper that nobody has thought to hide may well demand the library's own parts.
            start = self._start(current, is_meant=is_demanded)
            if start.reach > best.reach:
                best = start._replace(links=links)
            if best.reach is Reach.DEFAULT:
                break
            for link in self._links(current):
                # Users do not build an object that they are only handed.
                if link.how == signatures.BUILT_FROM and not self._is_offered(link.source):
                    continue
                state = link.source, is_demanded or link.how in _DEMANDS
                if state not in seen:
                    seen.add(state)
                    pending.append((link.source, (link, *links), state[1]))
        return best

    def is_reached(self, name: Name) -> bool:
        """If only under `--strict`. That seldom takes a search."""
        offers = (each for each in self._exports.offers(name) if each.exports)
        plain = (each.name.module for each in offers if each.how not in _PASSIVE)
        is_offered = any(self._start(Name(each)).reach for each in plain)
        return is_offered or self.way(name).reach > Reach.NONE

    def of_members(self, name: Name) -> Reach:
        """An internal class that users are handed is one finding, whatever its members show."""
        exports = self._exports
        reach = self.way(name).reach
        if exports.is_nameable(name) or not self._names.is_class(name):
            return reach
        heirs = filter(exports.is_nameable, self._names.heirs(name, exports.is_nameable))
        is_inherited = any(self.way(each).reach is Reach.DEFAULT for each in heirs)
        return reach if is_inherited else min(reach, Reach.STRICT)

    def is_only_demanded(self, cls: Name) -> bool:
        """Whether users supply instances of a typed dict, and are never given one."""
        pending, is_demanded = [cls] if self._is_typed_dict(cls) else [], False
        for current in pending:
            for source, _, how in self._links(current):
                if how in _DEMANDS:
                    is_demanded = True
                elif how == signatures.ALIASED or self._is_typed_dict(source):
                    pending += [] if source in pending else [source]
                elif self.way(source).reach is Reach.DEFAULT:
                    return False
        return is_demanded

    def is_only_aliased(self, cls: Name) -> bool:
        """Whether signatures show a typed dict only through aliases that users can name."""
        links = [e for e in self._links(cls) if e.how != INHERITED and self._is_typed_dict(cls)]
        return bool(links) and all(
            each.how == signatures.ALIASED and self._exports.is_nameable(each.through)
            for each in links
        )

    def shown_whole(self, enum: Name) -> list[str] | None:
        """Where an enum is a type by itself, if elsewhere a member of it is a marker."""
        hows = {each.how for each in self._links(enum)}
        if signatures.LITERAL not in hows or signatures.ALIASED in hows:
            return None
        return [str(each.through) for each in self._links(enum) if each.how == signatures.GIVEN]

    def _is_typed_dict(self, name: Name) -> bool:
        family = self._names.mro(name) if self._names.is_class(name) else ()
        return any(
            e.path in self._names.outline(e.module).by_base.get("TypedDict", ()) for e in family
        )

    def _is_offered(self, name: Name) -> bool:
        return self._start(name).reach is Reach.DEFAULT

    def _start(self, name: Name, is_meant: bool = False) -> Way:
        """What `is_meant` for users is offered in so many words, and not just defined."""

        def compute() -> Way:
            best = Way(Reach.NONE)
            for offer in self._exports.offers(name):
                reach = self.reach_of(offer)
                if reach is Reach.DEFAULT and offer.name == name and self.is_helper(offer):
                    reach = Reach.STRICT
                if is_meant and not self._is_deliberate(offer) and self.gatherer(offer.name.module):
                    reach = min(reach, Reach.STRICT)
                if reach > best.reach:
                    best = Way(reach, offer)
                if best.reach is Reach.DEFAULT:
                    break
            return best

        return self._memo.get(("start", name, is_meant), Way(Reach.NONE), compute)

    def _is_deliberate(self, offer: Offer) -> bool:
        """It is listed, or a package at or next to the top passes it on."""
        module = offer.name.module
        is_high = module.count(".") <= self._exports.library.count(".") + 1
        is_front = is_high and self._names.outline(module).is_package
        return offer.how in (How.LISTED, How.CONFIGURED) or (
            offer.how is How.PASSED_ON and is_front
        )

    def reach_of(self, offer: Offer) -> Reach:
        module = offer.name.module
        if not offer.exports or offer.how in _PASSIVE:
            return Reach.NONE
        if offer.how is How.CONFIGURED:
            return Reach.DEFAULT
        if not offer.name.path:
            return Reach.DEFAULT if offer.names else Reach.STRICT
        reach = self._start(Name(module)).reach
        is_guessed = reach is Reach.DEFAULT and not self._is_deliberate(offer)
        return Reach.STRICT if is_guessed and self.is_plumbing(module) else reach

    def is_helper(self, offer: Offer) -> bool:
        """In a large library, an unlisted variable, or a function that it defines for itself."""
        module, word = name = offer.name
        modules = self._names.modules
        if not word or module == self._exports.library or self._names.is_class(name):
            return False
        if not self.is_large() or offer.how is How.CONFIGURED or self._is_chosen(module):
            return False
        if offer.how is How.LISTED and not self.gatherer(module):
            return False  # Then such lists are all that the library says of its interface.
        if offer.how is not How.LISTED and self._names.is_variable(name):
            return not self._names.outline(module).bindings[word][-1].target  # Not an alias.
        if offer.how is How.DEFINED and word in modules.called(module):
            return True
        return any(
            str(name) in (imports := modules.imports(each))
            or (module in imports and word in modules.attributes(each))
            for each in modules.words.mentioning(word)
            if each != module
        )

    def is_large(self) -> bool:
        return len(self._names.modules.files) >= _LARGE

    def _is_chosen(self, module: str) -> bool:
        """Whether a list or the configuration offers the whole module."""
        offers = self._exports.offers(Name(module))
        return any(each.how in (How.LISTED, How.CONFIGURED) for each in offers)

    def is_program(self, module: str) -> bool:
        return not _PROGRAMS.isdisjoint(module.removeprefix(self._exports.library).split(".")[1:])

    def is_plumbing(self, module: str) -> bool:
        """A module with no list of its own, which a library that has one imports for its work."""

        def compute() -> bool:
            if self._names.outline(module).listing or module == self._exports.library:
                return False
            if not (self.is_program(module) or self.gatherer(module)) or self._is_chosen(module):
                return False
            if self.is_program(module):
                return True
            others = self._names.modules.words.mentioning(last_of(module))
            outside = (each for each in others if not starts_with(each, module))
            return any(self._imports(each, module) for each in outside)

        return self._memo.get(("plumbing", module), False, compute)

    def gatherer(self, module: str) -> str | None:
        """The package that says what is for users in a module: the top level, or its own."""
        top, parent = self._exports.library, module.rpartition(".")[0]
        return next(filter(self._gathers, [top, parent] if len(parent) > len(top) else [top]), None)

    def _gathers(self, package: str) -> bool:
        """Whether it takes names from its public submodules, by `__all__` or in numbers."""

        def compute() -> bool:
            names, outline = self._names, self._names.outline(package)
            if outline.listing:
                return any(is_gathered(each) for each in sorted(names.listed(package).names))
            starred = (
                e for m in outline.stars for e in names.listed(m).names or names.members(Name(m))
            )
            words = filter(is_public, sorted({*names.members(Name(package)), *starred}))
            passed = (each for each in words if is_gathered(each) and is_passed_on(each))
            return package == self._exports.library and len(list(islice(passed, _MANY))) == _MANY

        def is_gathered(word: str) -> bool:
            homes = (each.module for each in self._names.resolve(package, word) if each.path)
            return any(e.startswith(f"{package}.") and self._is_plainly_public(e) for e in homes)

        def is_passed_on(word: str) -> bool:
            offers = self._exports.offers_in(Name(package, word))
            return any(each.how is How.PASSED_ON for each in offers)

        return self._memo.get(("gathers", package), False, compute)

    def _is_plainly_public(self, module: str) -> bool:
        is_ours = module in self._names.modules.files and not self._exports.is_sheltered(module)
        return is_ours and not any(part.startswith("_") for part in module.split("."))

    def _imports(self, importer: str, module: str) -> bool:
        """An `__init__` that imports a whole submodule only makes it available."""
        modules = self._names.modules
        is_package = modules.outline(importer).is_package
        return any(
            (each == module and (is_local or not is_package))
            or (each.rpartition(".")[0] == module and each not in modules.files)
            for each, is_local in modules.imports(importer).items()
        )

    def _links(self, name: Name) -> list[Link]:
        return self._memo.get(("links", name), [], lambda: list(self._find_links(name)))

    def _find_links(self, name: Name) -> Iterator[Link]:
        names = self._names
        if "." in name.path and not is_private(name.word):
            yield Link(name.holder, name, signatures.GIVEN)
        for module, word in names.sightings(name):
            for path, spelled, how in names.modules.showing(module, word):
                through = Name(module, path)
                near = names.resolve(module, spelled, through.holder.path)
                if name in near or name in names.resolve(module, spelled):
                    is_member = "." in path and not names.is_class(through)
                    yield Link(through.holder if is_member else through, through, how)
        if names.is_class(name):
            yield from (Link(each, each, INHERITED) for each in names.children(name))
