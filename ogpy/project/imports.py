"""What a file imports, without parsing it, so that any Python's syntax will do."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence

_GAP = rb"(?:[ \t\f]|\\\r?\n)"
#: It consumes only a keyword, so that no match in a string or a comment can swallow a real one.
_LIKE_IMPORT = (
    rb"from(?=((?:[\w.\x80-\xff]|%s)+?)\bimport\b%s*" % (_GAP, _GAP)
    + rb"(\((?:#[^\r\n]*|[^)#])*|(?:\\\r?\n|[^\r\n;#])*))"
    + rb"|import\b(?=()((?:\\\r?\n|[^\r\n;#])*))"
)


def has_any(data: bytes, package: str, modules: Sequence[str]) -> bool:
    """Whether a file imports one of some modules, or anything in them."""
    if not any(each.rpartition(".")[2].encode() in data for each in modules):
        return False
    starts = tuple(f"{each}." for each in modules)
    return any(f"{name}.".startswith(starts) for name in actual(data, package))


def possible(data: bytes, package: str = "") -> Iterator[str]:
    """All that `actual` gives, and more, many times faster. Good only for ruling a file out."""
    for source, names, _, modules in re.findall(_LIKE_IMPORT, data):
        listed = (names or modules).decode(errors="ignore")
        written = re.sub(r"[\s\\]", "", source.decode(errors="ignore"))
        joined = re.sub(r"[\s\\]*\.[\s\\]*", ".", listed) if modules else listed
        yield from _absolute(written, re.findall(r"[\w.]+|\*", joined), package)


def actual(data: bytes, package: str = "") -> Iterator[str]:
    """The dotted name of each module, and of each member, that an import statement has."""
    return (each for each in _imported(data, package) if not each.endswith("*"))


def starred(data: bytes, package: str) -> set[str]:
    """The modules that a file imports `*` from."""
    is_possible = re.search(rb"import[\s\\]*\*", data)
    return {e[:-2] for e in _imported(data, package) if e.endswith("*")} if is_possible else set()


def _imported(data: bytes, package: str) -> Iterator[str]:
    import tokenize

    lines = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    last = lines.count(b"\n", 0, max(lines.rfind(b"import"), 0)) + 1
    words: list[str] = []
    try:
        for token in tokenize.tokenize(io.BytesIO(lines).readline):
            if token.type == tokenize.NEWLINE or token.string in (";", ":"):
                yield from _statement(words, package) if "import" in words else ()
                words = []
                if token.start[0] > last:
                    return
            elif token.type in (tokenize.NAME, tokenize.OP):
                words.append(token.string)
    except (tokenize.TokenError, SyntaxError, ValueError):
        yield from possible(data, package)  # The fault is reported when the file is checked.


def _statement(words: list[str], package: str) -> Iterator[str]:
    at = words.index("import")
    source = "".join(words[words.index("from") + 1 : at]) if "from" in words[:at] else ""
    listed = "".join(" " if each == "as" else each for each in words[at + 1 :]).strip("()")
    names = [each.partition(" ")[0] for each in listed.split(",")]
    return _absolute(source, list(filter(None, names)), package)


def _absolute(source: str, names: list[str], package: str) -> Iterator[str]:
    parts = package.split(".")
    dots = len(source) - len(source.lstrip("."))
    above = parts[: max(len(parts) - dots + 1, 0)] if dots else []
    head = list(filter(None, [*above, source[dots:]]))
    if source and not head and not package:
        return
    yield from [".".join(head)] if head else ()
    yield from (".".join([*head, name]) for name in names)
