"""Which files of a library have a word in them.

This only spares parsing: a file without a name in its text cannot refer to it. What a file that
has the name does with it is decided from its syntax tree.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

from ogpy import This

_SPACED = bytes(n if n < 128 and f"_{chr(n)}".isidentifier() else 32 for n in range(256))
_BLANK = b" \t\f\r\n\\"


class Words:
    def __init__(self, files: Mapping[str, str]) -> None:
        self._all = sorted(files, key=lambda module: (module.count("."), module))
        self._modules: Annotated[dict[bytes, list[str]], This] = defaultdict(list)
        for module in self._all:
            try:
                with open(files[module], "rb", buffering=0) as file:
                    data = file.read()
            except OSError:  # It has no outline either.
                continue
            for word in {*data.translate(_SPACED).split(), *_starred(data)}:
                self._modules[word].append(module)
        self._lazy = frozenset(self.mentioning("__getattr__"))

    def mentioning(self, word: str) -> Sequence[str]:
        """Those nearest the top come first."""
        return tuple(self._modules.get(word.encode(), ()) if word.isascii() else self._all)

    def starring(self, module: str) -> list[str]:
        """The modules that may take every name of another, with a star or a `__getattr__`."""
        last = module.rpartition(".")[2]
        below = (each for each in self.mentioning("*") if each.startswith(f"{module}."))
        lazy = self._lazy
        delegating = (each for each in self.mentioning(last) if each in lazy) if lazy else ()
        return list(dict.fromkeys([*self.mentioning(f"*{last}"), *below, *delegating]))


def _starred(data: bytes) -> Iterator[bytes]:
    """`*b` for `from a.b import *`, and `*` for `from . import *`."""
    pieces = data.split(b"import") if b"*" in data else []
    for before, after in zip(pieces, pieces[1:], strict=False):  # noqa: RUF007
        if after.lstrip(_BLANK).startswith(b"*"):
            yield b"*" + before.rstrip(_BLANK)[-256:].translate(_SPACED).rpartition(b" ")[2]
