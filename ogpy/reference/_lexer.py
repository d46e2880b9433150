"""Text to tokens."""

import re
from dataclasses import dataclass

from ._results import InputError, Position

KEYWORDS = frozenset({"anon", "class", "conf", "extends", "new", "return", "super", "this"})
NAME = "a name"
END = "the end of the file"

_TOKEN = re.compile(
    r"(?P<newline>\r\n?|\n)|(?P<blank>[ \t\f]+|//[^\r\n]*)"
    r"|(?P<word>[A-Za-z_][A-Za-z0-9_]*)|(?P<mark>[.,;=<>(){}])|(?P<other>.)"
)


@dataclass(frozen=True)
class Token:
    """`kind` is `NAME`, `END`, or the text of a keyword or mark."""

    kind: str
    text: str
    at: Position


def tokenize(text: str) -> list[Token]:
    tokens = []
    line, line_start = 1, 0
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "newline":
            line, line_start = line + 1, match.end()
        elif match.lastgroup != "blank":
            word, at = match.group(), Position(line, match.start() - line_start + 1)
            if match.lastgroup == "other":
                raise InputError(f"unexpected character {word!r}", at)
            is_name = match.lastgroup == "word" and word not in KEYWORDS
            tokens.append(Token(NAME if is_name else word, word, at))
    tokens.append(Token(END, "", Position(line, len(text) - line_start + 1)))
    return tokens
