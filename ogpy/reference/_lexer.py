"""Text to tokens, and a parser's way through them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ._results import InputError, Position

MAX_NESTING = 100

KEYWORDS = frozenset({"anon", "class", "conf", "extends", "new", "return", "super", "this"})
NAME = "a name"
END = "the end of the file"

_MARKS = r"[.,;=<>(){}]"
_TOKEN = (
    r"(?P<newline>\r\n?|\n)|(?P<blank>[ \t\f]+|//[^\r\n]*)"
    r"|(?P<word>[A-Za-z_][A-Za-z0-9_]*)|(?P<mark>%s)|(?P<other>.)"
)


@dataclass(frozen=True)
class Token:
    """`kind` is `NAME`, `END`, or the text of a keyword or mark."""

    kind: str
    text: str
    at: Position


def tokenize(text: str, keywords: frozenset[str] = KEYWORDS, marks: str = _MARKS) -> list[Token]:
    tokens = []
    line, line_start = 1, 0
    for match in re.finditer(_TOKEN % marks, text):
        if match.lastgroup == "newline":
            line, line_start = line + 1, match.end()
        elif match.lastgroup != "blank":
            word, at = match.group(), Position(line, match.start() - line_start + 1)
            if match.lastgroup == "other":
                raise InputError(f"unexpected character {word!r}", at)
            is_name = match.lastgroup == "word" and word not in keywords
            tokens.append(Token(NAME if is_name else word, word, at))
    tokens.append(Token(END, "", Position(line, len(text) - line_start + 1)))
    return tokens


def too_deep(at: Position) -> InputError:
    return InputError(f"nested more than {MAX_NESTING} levels deep", at)


class Cursor:
    """A parser's place in the tokens."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.index = 0
        self.depth = 0

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise too_deep(self.peek().at)
        yield
        self.depth -= 1

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def accept(self, kind: str) -> bool:
        found = self.peek().kind == kind
        self.index += found
        return found

    def expect(self, kind: str, wanted: str | None = None) -> Token:
        token = self.peek()
        if not self.accept(kind):
            wanted = wanted or (kind if kind in (NAME, END) else f"`{kind}`")
            found = END if token.kind == END else f"`{token.text}`"
            raise InputError(f"expected {wanted}, found {found}", token.at)
        return token
