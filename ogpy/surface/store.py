"""The surfaces of a project's libraries, and whether what they once answered still holds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from ogpy import This
from ogpy.project.config import Config
from ogpy.project.library import Library, source_behind
from ogpy.storage.cache import Cache, digest

if TYPE_CHECKING:  # A run in which no file has changed loads neither of these.
    from ogpy.model.index import Index
    from ogpy.surface.questions import Surface

    Read = Callable[[str, str], Index | None]


class Surfaces:
    def __init__(self, config: Config, cache: Cache, read: Read) -> None:
        self._setting = config, cache, read
        self._stored: Annotated[dict[Library, _Stored], This] = {}

    def surface(self, library: Library) -> Surface:
        return self._of(library).surface

    def proof(self, library: Library) -> list[str]:
        """Stands for every answer that a library's surface has given so far."""
        return self._of(library).proof()

    def holds(self, library: Library, proof: Sequence[str]) -> bool:
        """Whether it would give those answers again. An edit seldom changes any."""
        return self._of(library).holds(*proof)

    def _of(self, library: Library) -> _Stored:
        if library not in self._stored:
            self._stored[library] = _Stored(library, *self._setting)
        return self._stored[library]


class _Stored:
    """Answers are kept in pages. Each is named by its content, which names the page before it."""

    def __init__(self, library: Library, config: Config, cache: Cache, read: Read) -> None:
        self._library, self._config, self._cache, self._read = library, config, cache, read
        self._name = f"{library.name}-{digest(library.base)}"
        self._files = {m: p for m, p in library.files().items() if not config.is_friend(p)}
        self._internal = config.internal_in(library.base)
        self._last_page, self._written = "", 0

    @cached_property
    def surface(self) -> Surface:
        from ogpy.surface.modules import Modules
        from ogpy.surface.questions import Surface

        _ = self._content  # Before any file is read, so that a later change is noticed.
        modules = Modules(self._files, self._cache, self._read)
        return Surface(self._library.name, modules, self._config.public, self._internal)

    @cached_property
    def _witness(self) -> Surface:
        """Is asked the old questions, which are then not written down anew."""
        return self.surface.unasked()

    @cached_property
    def _content(self) -> str:
        """The digest of all of the library's files, and of what its project calls private."""
        old = self._cache.load(f"files-{self._name}") or {}
        hidden = (source_behind(*each) for each in self._files.items() if each[1][-1] == "i")
        paths = [*self._files.values(), *filter(None, hidden)]
        new = {path: self._cache.stamped_digest(path, old.get(path)) for path in paths}
        if new != old:
            self._cache.save(f"files-{self._name}", new)
        return digest([self._internal, *([path, each[1]] for path, each in new.items())])

    def proof(self) -> list[str]:
        answers = self.surface.answers
        if len(answers) > self._written:
            new = islice(reversed(answers.items()), len(answers) - self._written)
            rows = [[*key, value] for key, value in new][::-1]
            page = [self._last_page, rows]
            self._last_page, self._written = digest(page), len(answers)
            self._cache.save(f"answers-{self._last_page}", page)
        return [self._content, self._last_page]

    @cached_property
    def _verdicts(self) -> dict[str, bool]:
        """Whether each page holds, with all before it, for the files as they are now."""
        content, verdicts = self._cache.load(f"verdicts-{self._name}") or ("", {})
        return {**(verdicts if content == self._content else {}), "": True}

    def holds(self, content: str, last_page: str) -> bool:
        if content == self._content:
            return True
        verdicts, unread, name = self._verdicts, [], last_page
        while name not in verdicts:
            page = self._cache.load(f"answers-{name}")
            if page is None:
                return False
            unread.append((name, page[1]))
            name = page[0]
        verdict = verdicts[name]
        for name, rows in reversed(unread):
            verdict = verdicts[name] = verdict and all(self._is_same(*row) for row in rows)
        if unread:
            self._cache.save(f"verdicts-{self._name}", [self._content, verdicts])
        return verdict

    def _is_same(self, question: str, module: str, path: str, answer: object) -> bool:
        from ogpy.surface.names import Name

        return bool(getattr(self._witness, question)(Name(module, path)) == answer)
