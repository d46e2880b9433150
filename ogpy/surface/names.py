"""Follows imports and aliases: from a name to its definitions, and from a definition back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from ogpy.model.places import is_private, is_special
from ogpy.surface.bindings import last_of
from ogpy.surface.modules import Modules

T = TypeVar("T")


class Name(NamedTuple):
    """A path of names in a module. With no path, it is the module."""

    module: str
    path: str = ""

    def __str__(self) -> str:
        return f"{self.module}.{self.path}" if self.path else self.module

    @property
    def word(self) -> str:
        return last_of(self.path or self.module)

    @property
    def holder(self) -> Name:
        """The class or the module in whose body it stands."""
        return Name(self.module, self.path.rpartition(".")[0])


class Listed(NamedTuple):
    names: frozenset[str]
    #: There is no `__all__`, or part of it is computed, so every public name counts.
    takes_all: bool


class Memo:
    """Remembers answers that may depend on each other in a circle.

    A question that comes round again adds nothing. What was worked out on that assumption is not
    kept, so that no answer depends on which was asked for first.
    """

    def __init__(self) -> None:
        self._known: dict[object, Any] = {}
        self._open: dict[object, int] = {}
        self._lowest = 0

    def known(self, key: object) -> Any:
        return self._known.get(key)

    def get(self, key: object, empty: T, compute: Callable[[], T]) -> T:
        if key in self._known:
            return self._known[key]  # type: ignore[no-any-return]
        if key in self._open:
            self._lowest = min(self._lowest, self._open[key])
            return empty
        outer = self._lowest
        depth = self._lowest = self._open[key] = len(self._open)
        try:
            found = compute()
        finally:
            del self._open[key]
        if self._lowest == depth:
            self._known[key] = found
        self._lowest = min(outer, self._lowest)
        return found


class Names:
    def __init__(self, modules: Modules) -> None:
        self.modules = modules
        self.outline = modules.outline
        self._memo = Memo()

    def is_class(self, name: Name) -> bool:
        return name.path in self.outline(name.module).classes

    def is_variable(self, name: Name) -> bool:
        bindings = self.outline(name.module).bindings.get(name.path, ())
        is_assigned = bool(bindings) and all(each.how in ("value", "alias") for each in bindings)
        return is_assigned and not self.is_class(name)

    def members(self, cls: Name) -> Sequence[str]:
        return self.outline(cls.module).members.get(cls.path, ())

    def resolve(self, module: str, dotted: str, around: str = "") -> list[Name]:
        """The definitions and modules that a dotted name can mean, maybe in a class's body."""
        if around and f"{around}.{dotted.partition('.')[0]}" in self.outline(module).bindings:
            dotted = f"{around}.{dotted}"
        start = Name(module, dotted)
        return self._memo.get(start, [], lambda: self._resolve(start))

    def _resolve(self, start: Name) -> list[Name]:
        found: list[Name] = []
        pending, seen = [start], {start}
        for name in pending:
            # A chain of imports is followed once, and not again from each of its links.
            if name is pending[-1] and (rest := self._memo.known(name)) is not None:
                found += rest
                break
            for each, is_final in self._step(name):
                if is_final:
                    found.append(each)
                elif each not in seen:
                    seen.add(each)
                    pending.append(each)
        return list(dict.fromkeys(found))

    def _step(self, name: Name) -> Iterator[tuple[Name, bool]]:
        """What a name is bound to, and whether that is a definition or a module at last."""
        module, path = name
        outline = self.outline(module)
        bindings = outline.bindings.get(path, ())
        head, _, last = path.rpartition(".")
        if head and not bindings:
            for outer in self.resolve(module, head):
                bases = self.mro(outer) if self.is_class(outer) else ()
                if home := next((each for each in bases if last in self.members(each)), None):
                    yield Name(home.module, f"{home.path}.{last}"), False
                elif not outer.path:
                    yield Name(outer.module, last), False
            return
        for how, target in bindings:
            if how in ("def", "value", "alias"):
                yield name, True
            if how == "alias":
                sibling = f"{head}.{target.partition('.')[0]}"
                is_near = sibling in outline.bindings and sibling != path
                yield Name(module, f"{head}.{target}" if is_near else target), False
            elif how == "module" or target == str(name):
                yield Name(target), True
            elif target:
                yield self._absolute(target), False
        if head:
            return
        yield from ((Name(each, path), False) for each in self.star_sources(name))
        if not bindings and (str(name) in self.modules.files or module not in self.modules.files):
            yield Name(str(name)), True  # A namespace package has no file, but has modules.
        elif not bindings and path in outline.table:
            yield from ((each, False) for each in self._looked_up(name))

    def _absolute(self, target: str) -> Name:
        parts = target.split(".")
        cuts = range(len(parts) - 1, 0, -1)
        files = self.modules.files
        cut = next((n for n in cuts if ".".join(parts[:n]) in files), len(parts) - 1)
        return Name(".".join(parts[:cut]), ".".join(parts[cut:]))

    def _looked_up(self, name: Name) -> list[Name]:
        """What a lazy module's table may mean by a name: best, that of a module beside it there."""
        beside = self.outline(name.module).table[name.path]
        others = [each for each in self.modules.words.mentioning(name.path) if each != name.module]
        hinted = [each for each in others if last_of(each) in beside]
        return [Name(m, name.path) for m in hinted or others if self._binds(m, name.path, hinted)]

    def _binds(self, module: str, name: str, may_import: object) -> bool:
        bindings = self.outline(module).bindings.get(name, ())
        return any(may_import or not each.target for each in bindings)

    def star_sources(self, name: Name) -> Iterator[str]:
        """The modules from which a star import may bring this name."""
        stars = self.outline(name.module).stars
        if stars[1:]:
            key, nothing = ("stars", name.module, ""), dict[str, list[int]]()
            places = self._memo.get(key, nothing, lambda: self._places(stars))
            stars = [stars[n] for n in sorted({*places.get(name.path, ()), *places.get("*", ())})]
        return (each for each in stars if self._gives(each, name.path))

    def _gives(self, source: str, word: str) -> bool:
        """Whether a star takes a name from a module, if that has it."""
        listed, files = self.listed(source), self.modules.files
        if word in listed.names or not listed.takes_all:
            return word in listed.names
        if not is_public(word) or source not in files:
            return False
        bindings = self.outline(source).bindings.get(word)
        return (
            any(e.how != "typing" for e in bindings)
            if bindings
            else f"{source}.{word}" not in files
        )

    def _places(self, sources: Sequence[str]) -> dict[str, list[int]]:
        """For each name, which of some modules have it. Under `*`, those that may have any."""
        found: dict[str, list[int]] = {}
        for n, source in enumerate(sources):
            outline = self.outline(source)
            own = ["*"] if outline.stars else [*outline.bindings, *outline.table]
            for word in (*own, *self.listed(source).names):
                found.setdefault(word, []).append(n)
        return found

    def listed(self, module: str) -> Listed:
        return self._memo.get(module, Listed(frozenset(), False), lambda: self._listed(module))

    def _listed(self, module: str) -> Listed:
        listing = self.outline(module).listing
        if listing is None:
            return Listed(frozenset(), True)
        names, is_open = set(listing.names), listing.is_open
        for spelled, taken in listing.others.items():
            others = [Name(spelled[1:])] if spelled[0] == ":" else self.resolve(module, spelled)
            sources = [each.module for each in others if not each.path]
            # After `from .pool import *`, a function `pool` may hide the module only from us.
            sources = sources or [m for m in [f"{module}.{spelled}"] if m in self.modules.files]
            is_open |= not sources
            for source in (each for each in sources if each in self.modules.files):
                theirs = self.listed(source)
                names |= theirs.names.difference(taken)
                is_open |= theirs.takes_all
        return Listed(frozenset(names), is_open)

    def bases(self, cls: Name) -> list[Name]:
        """Those in this library."""
        spelled = self.outline(cls.module).classes.get(cls.path, ())
        around = cls.holder.path
        found = (
            base
            for each in spelled
            for base in self.resolve(cls.module, each, "" if each == cls.word else around)
        )
        return [each for each in found if each != cls and self.is_class(each)]

    def mro(self, cls: Name) -> list[Name]:
        """A class and its bases. Of a repeated base, the last place counts."""

        def compute() -> list[Name]:
            order = [cls, *(each for base in self.bases(cls) for each in self.mro(base))]
            return list(dict.fromkeys(reversed(order)))[::-1]

        return self._memo.get(("mro", cls), [cls], compute)

    def routes(self, name: Name) -> Iterator[Name]:
        """Every name for a definition. Its own comes first, and takes no search."""
        yield name
        others: list[Name] = self._memo.get(("routes", name), [], lambda: self._routes(name))
        yield from others

    def _routes(self, name: Name) -> list[Name]:
        found, seen, searched = [name], {name}, set()
        for route in found:
            word = route.word
            others = [] if word in searched else [*self._standing_for(word).get(name, ())]
            searched.add(word)
            starred = []
            if route.path == word and (is_public(word) or word in self.listed(route.module).names):
                starred = [Name(each, word) for each in self._starring(route.module)]
            # Past the first, a star that takes a route's name is a route too, with no search.
            is_sure = starred and route is not name and self._gives(*route)
            for other in (*others, *starred):
                is_known = is_sure and other in starred
                if other not in seen and (is_known or name in self.resolve(*other)):
                    seen.add(other)
                    found.append(other)
        return found[1:]

    def _standing_for(self, word: str) -> Mapping[Name, Sequence[Name]]:
        """The names that are bound to something called `word`, by what each means."""
        return self._grouped(word, "by_target", lambda other: self.resolve(*other))

    def _grouped(
        self, word: str, table: str, keys: Callable[[Name], Iterable[Name]]
    ) -> Mapping[Name, Sequence[Name]]:
        """One search serves every definition of the same name, of which there may be thousands."""

        def compute() -> Mapping[Name, Sequence[Name]]:
            found: dict[Name, list[Name]] = {}
            for module in self.modules.words.mentioning(word):
                for path in getattr(self.outline(module), table).get(word, ()):
                    for key in dict.fromkeys(keys(other := Name(module, path))):
                        found.setdefault(key, []).append(other)
            return found

        return self._memo.get((table, word, ""), {}, compute)

    def _starring(self, module: str) -> list[str]:
        def compute() -> list[str]:
            others = self.modules.words.starring(module)
            return [each for each in others if module in self.outline(each).stars]

        return self._memo.get(("starring", module), [], compute)

    def sightings(self, name: Name) -> Iterator[tuple[str, str]]:
        """Each module that may refer to a definition, and the word by which it would."""
        searched = set()
        for route in self.routes(name):
            if (word := route.word) not in searched:
                searched.add(word)
                yield from ((each, word) for each in self.modules.words.mentioning(word))

    def heirs(self, cls: Name, stops: Callable[[Name], bool] | None = None) -> Iterator[Name]:
        """The subclasses of a class, but none below one at which the search `stops`."""
        pending, seen = [cls], {cls}
        for base in pending:
            for heir in self.children(base):
                if heir not in seen:
                    seen.add(heir)
                    yield heir
                    pending += [] if stops and stops(heir) else [heir]

    def children(self, cls: Name) -> Iterator[Name]:
        for word in dict.fromkeys(each.word for each in self.routes(cls)):
            yield from self._grouped(word, "by_base", self.bases).get(cls, ())


def is_public(name: str) -> bool:
    return not is_private(name) and not is_special(name)
