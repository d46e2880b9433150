"""Source files as text, however they were saved."""

from __future__ import annotations

import io

from ogpy.model.findings import Finding

_HELP = "mend the file; if it is a template or other data, add it to `exclude` in [tool.ogpy]"


class Unreadable(Exception):
    def __init__(self, line: int, column: int, message: str) -> None:
        super().__init__(line, column, message)
        self.line, self.column, self.message = line, column, message

    def finding(self, module: str, path: str) -> Finding:
        line, column = self.line, self.column
        place = path, line, column, line, column + 1
        return Finding(*place, "syntax", self.message, module, help=_HELP)


def read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return decode(file.read())[0]
    except OSError as error:
        raise Unreadable(1, 1, f"cannot be read: {error.strerror}") from None


def decode(data: bytes) -> tuple[str, str]:
    """The text, with its line ends as they are, and the encoding that gives the bytes back."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in data[:2]:
        wide = "UTF-32" if b"\0\0" in data[:4] else "UTF-16"
        raise Unreadable(1, 1, f"the file is {wide}, which Python cannot read; save it as UTF-8")
    encoding = "utf-8"
    try:
        # Only ASCII can name an encoding, so other bytes on the first two lines must not matter.
        mark = data[:3] * data.startswith(b"\xef\xbb\xbf")
        head = mark + data[:2000].decode("ascii", "ignore").encode()
        if mark or b"coding" in head:
            import tokenize

            encoding = tokenize.detect_encoding(io.BytesIO(head).readline)[0]
        text = data.decode(encoding)
        if encoding != "utf-8":
            text.encode()  # An escaping codec can give half a surrogate pair, which is no text.
        return text, encoding
    except UnicodeEncodeError:
        raise Unreadable(1, 1, f"in {encoding}, the file has a lone surrogate") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(line, 1, f"the file is not valid {encoding}") from None
    except (SyntaxError, LookupError) as error:
        raise Unreadable(1, 1, str(error)) from None


def has_word(text: str, word: str) -> bool:
    """Whether a name stands by itself, and not as an attribute or as part of a longer one."""
    start = text.find(word)
    while start >= 0:
        end = start + len(word)
        before, following = text[start - 1 : start], text[end : end + 1] or "\n"
        is_ended = not f"_{following}".isidentifier()
        if is_ended and not (before == "." or (before and f"_{before}".isidentifier())):
            return True
        start = text.find(word, end)
    return False
