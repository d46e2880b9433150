"""What inference finds."""

from __future__ import annotations

from dataclasses import dataclass

from ogpy.model.findings import Note


@dataclass(frozen=True)
class Verdict:
    name: str
    package: str
    path: str
    line: int
    #: "confined", "escapes" or "public".
    status: str
    #: For a confined class, the tightest scope that holds it.
    scope: str | None = None
    is_declared: bool = False
    #: For one that escapes, the kind of its first step out, and all the steps.
    way: str = ""
    why: tuple[Note, ...] = ()


@dataclass(frozen=True, order=True)
class Unchanged:
    """A parameter that could be `Readonly`."""

    function: str
    parameter: str
    path: str
    #: That of the function's name.
    line: int

    @property
    def name(self) -> str:
        return f"{self.function}({self.parameter})"


@dataclass(frozen=True)
class Inference:
    classes: tuple[Verdict, ...]
    anonymous: tuple[str, ...]
    methods: int
    #: The private containers that could be owned by `This`.
    ownable: tuple[str, ...]
    #: The public classes that could be private.
    hideable: tuple[str, ...]
    files: int
    unresolved_imports: tuple[str, ...]
    unchanged: tuple[Unchanged, ...] = ()

    def having(self, status: str) -> list[Verdict]:
        return [each for each in self.classes if each.status == status]
