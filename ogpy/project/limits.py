"""Refuses source that would overflow the stack of a parser, before any parser sees it."""

from __future__ import annotations

import re

from ogpy.project.text import Unreadable

MOST_CHARACTERS = 16 * 2**20
#: Python's own limit.
MOST_BRACKETS = 200
#: Operators, attributes and calls in one expression, and `elif` branches in one statement.
MOST_LINKS = 3000

_TOKEN = re.compile(
    r"""\#[^\n]*|\"\"\"(?:\\.|[^\\])*?\"\"\"|'''(?:\\.|[^\\])*?'''"""
    r"""|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\\\r?\n|\d[\w.]*"""
    r"|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<end>[,;\n])"
    r"|(?P<link>[-+*/%@&|^~.]|<<|>>|\b(?:and|or|not|if|lambda|await)\b)",
    re.S,
)
_BRANCH = re.compile(r"^([ \t]*)(if|elif)\b", re.M)
_SIGNS = (*"-+*/%@&|^~.", "<<", ">>")
_CONTINUING = (*_SIGNS, "and ", "or ", "if ", "else ", "(", "[")
_CONTINUED = (*_SIGNS, " and", " or", " else", "(", "[", "{", "\\")


def check_limits(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise Unreadable(1, 1, f"the file is larger than {MOST_CHARACTERS // 2**20} MiB")
    if text.count("elif") > MOST_LINKS:
        _check_branches(text)
    if _has_long_stretch(text):
        _check_expressions(text)


def _has_long_stretch(text: str) -> bool:
    """Whether some lines that go on from each other are long enough for such an expression."""
    length, brackets, is_continued = 0, 0, False
    for line in map(str.strip, text.split("\n")) if len(text) > MOST_BRACKETS else ():
        if not line or line[0] == "#":
            continue
        if is_continued or line.startswith(_CONTINUING):
            length += len(line)
        else:
            length, brackets = len(line), 0
        if "#" in line:
            is_continued = line.partition("#")[0].rstrip().endswith(_CONTINUED)
        else:
            is_continued = line.endswith(_CONTINUED)
        if length > MOST_BRACKETS:
            brackets += sum(map(line.count, "([{"))
            if length > MOST_LINKS or brackets > MOST_BRACKETS:
                return True
    return False


def _refused(text: str, offset: int, what: str) -> Unreadable:
    return Unreadable(text.count("\n", 0, offset) + 1, 1, f"nested too deeply: more than {what}")


def _check_branches(text: str) -> None:
    counts: dict[str, int] = {}
    for found in _BRANCH.finditer(text):
        counts[found[1]] = counts.get(found[1], 0) + 1 if found[2] == "elif" else 0
        if counts[found[1]] > MOST_LINKS:
            raise _refused(text, found.start(), f"{MOST_LINKS} `elif` branches")


def _check_expressions(text: str) -> None:
    links = [0]
    for found in _TOKEN.finditer(text):
        kind = found.lastgroup
        if kind == "close" and len(links) > 1:
            links.pop()
        elif kind == "end" and (found[0] != "\n" or len(links) == 1):
            links[-1] = 0
        elif kind in ("open", "link"):
            links[-1] += 1
            if links[-1] > MOST_LINKS:
                raise _refused(text, found.start(), f"{MOST_LINKS} operators in one expression")
            links += [0] * (kind == "open")
            if len(links) > MOST_BRACKETS + 1:
                raise _refused(text, found.start(), f"{MOST_BRACKETS} brackets")
