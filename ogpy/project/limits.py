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
_CONTINUING = re.compile(r"\n[ \t]*(?:[-+*/%@&|^.]|and |or )")
_CONTINUED = re.compile(r"\n(?:(?<=[-+*/%@&|^(\[{\\]\n)|(?<=[-+*/%@&|^(\[{\\]\r\n))")


def check_limits(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise Unreadable(1, 1, f"the file is larger than {MOST_CHARACTERS // 2**20} MiB")
    if text.count("elif") > MOST_LINKS:
        _check_branches(text)
    # Such an expression needs a very long line or very many continued ones, and few files have.
    is_long = max(map(len, text.split("\n"))) > 2 * MOST_BRACKETS
    if is_long or (text.count("\n") > MOST_LINKS and _continued(text) > MOST_LINKS):
        _check_expressions(text)


def _continued(text: str) -> int:
    return len(_CONTINUED.findall(text)) + len(_CONTINUING.findall(text))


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
