"""What each module's findings rest on, beyond what mypy's own cache knows.

mypy checks a module again when an interface that it imports changes. Findings also rest on other
modules' bodies, on what the library exports, and on the configuration. And where mypy checks a
whole import cycle again, most of its findings rest on nothing that has changed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ogpy.model.findings import Finding
from ogpy.project.library import Library, file_of
from ogpy.storage.cache import Cache, digest
from ogpy.surface.store import Surfaces

if TYPE_CHECKING:
    from ogpy.plugin.signing import Signer

    #: Gives nothing if the declarations of some of these modules cannot be named yet.
    SignerFor = Callable[[Sequence[str]], Signer | None]

STALE = "stale"


class Code(NamedTuple):
    """Among an answer's grounds: a file was read. A plain string is for `Signer`."""

    path: str


class Listing(NamedTuple):
    """Among an answer's grounds: a library's modules were listed."""

    library: Library


class Sought(NamedTuple):
    """Among an answer's grounds: a module that is not imported was looked for, found or not."""

    library: Library
    module: str


class Records:
    def __init__(
        self, cache: Cache, surfaces: Surfaces, locate: Callable[[str], str | None]
    ) -> None:
        """`locate` gives the file that mypy now takes for a module."""
        self._cache = cache
        self._locate = locate
        self._surfaces = surfaces
        self._holding: dict[str, Any] = {}
        self._listings: dict[Library, str] = {}
        #: The findings of each module that has been checked or found unchanged.
        self.findings: dict[str, list[Finding]] = {}

    def pass_over(self, module: str, path: str, stamp: str, imported: Sequence[str]) -> None:
        """`stamp` is what mypy was given for its own cache, and `imported` what it looked for."""
        record = {
            "stamp": stamp,
            "own": [path, self._cache.stamped_digest(path, None)],
            "imported": self._located(imported),
        }
        self._cache.save(f"module-{module}", record)

    def save(
        self,
        module: str,
        stamp: str,
        imported: Sequence[str],
        grounds: Iterable[Hashable],
        signer_for: SignerFor,
    ) -> list[str]:
        """Gives the modules on whose declarations the findings rest."""
        words = sorted(each for each in grounds if isinstance(each, str))
        declared = [each for each in words if ":" not in each]
        # All of a module's own declarations are among its grounds.
        names = [e for e in words if not e.startswith(f"{module}:") or e[-1] == ":"]
        signer = signer_for(declared)
        paths = (each.path for each in grounds if isinstance(each, Code))
        listed = (each.library for each in grounds if isinstance(each, Listing))
        libraries = (each for each in grounds if isinstance(each, Library))
        sought = (each for each in grounds if isinstance(each, Sought))
        exact = signer and signer.exactly(module, names)
        if exact:  # They are most of a record, and a run with nothing to check needs none.
            self._cache.save(f"names-{module}", [exact, " ".join(names)])
        record = {
            "stamp": stamp,
            "imported": self._located(imported),
            "sought": [[*each.library, each.module, file_of(*each)] for each in sought],
            "files": {path: self._cache.file_digest(path) for path in paths},
            "listings": [[*each, self._listing(each)] for each in listed],
            "surfaces": [[*each, self._surfaces.proof(each)] for each in libraries],
            "declared": [" ".join(declared), signer and signer.roughly(module, declared)],
            "exact": exact,
            "findings": self.findings[module],
        }
        self._cache.save(f"module-{module}", record)
        return declared

    def recall(self, module: str) -> str | None:
        """The stamp of a module whose record holds, as far as files can tell."""
        record = self._cache.load(f"module-{module}")
        if record is None:
            return None
        if not self._holds(record):
            return STALE
        if "findings" in record:
            self.findings[module] = [Finding.from_row(row) for row in record["findings"]]
            self._holding[module] = record["stamp"], record["declared"], record["exact"]
        return str(record["stamp"])

    def reuse(self, module: str, stamp: str, signer_for: SignerFor) -> list[str] | None:
        """If a module's findings still hold, the modules whose declarations they rest on."""
        if module not in self._holding:
            self.recall(module)
        if module not in self._holding:
            return None
        old, (modules, rough), exact = self._holding[module]
        declared: list[str] = modules.split()
        signer = signer_for(declared) if old == stamp and rough else None
        is_same = signer and (
            rough == signer.roughly(module, declared)
            or (exact and self._has_same_names(module, exact, signer))
        )
        return declared if is_same else None

    def _has_same_names(self, module: str, exact: str, signer: Signer) -> bool:
        signed, names = self._cache.load(f"names-{module}") or (None, "")
        return signed == exact and exact == signer.exactly(module, names.split())

    def _holds(self, record: Any) -> bool:
        if record["imported"] != self._located(record["imported"][0].split()):
            return False
        if "own" in record:
            path, old = record["own"]
            return bool(self._cache.stamped_digest(path, old)[1] == old[1])
        # Surfaces come first, since they know the digests of unchanged files without reading them.
        return (
            all(self._surfaces.holds(Library(b, n), old) for b, n, old in record["surfaces"])
            and all(self._cache.file_digest(path) == old for path, old in record["files"].items())
            and all(self._listing(Library(b, n)) == old for b, n, old in record["listings"])
            and all(file_of(Library(b, n), m) == old for b, n, m, old in record["sought"])
        )

    def _located(self, modules: Sequence[str]) -> list[str]:
        paths = "\0".join([self._locate(each) or "" for each in modules])
        return [" ".join(modules), paths and digest(paths.encode(errors="surrogatepass"))]

    def _listing(self, library: Library) -> str:
        if library not in self._listings:
            self._listings[library] = digest(library.files())
        return self._listings[library]
