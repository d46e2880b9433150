"""libcst's parser and positions, brought into line with the file as it was saved."""

from __future__ import annotations

import re
from collections.abc import Mapping

import libcst as cst
from libcst.metadata import CodePosition, CodeRange, MetadataWrapper, PositionProvider

from ogpy.model.places import split_lines
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable

_Errors = tuple[type[Exception], ...]

#: Not every supported libcst has this.
_UNSUPPORTED: _Errors = (cst.CSTLogicError,) if hasattr(cst, "CSTLogicError") else ()
#: All that libcst raises for text that it cannot take.
REFUSALS: _Errors = (
    cst.ParserSyntaxError,
    cst.CSTValidationError,
    UnicodeEncodeError,
    *_UNSUPPORTED,
)
#: Its messages repeat the position, in bytes.
_NOISE = re.compile(r"^(parser|tokenizer) error: (error at \d+:\d+: )?| at byte range [\d.]+$")
#: libcst drops a form feed before a statement, or takes it for indentation.
_FEED = re.compile(r"(?<![^\r\n])[ \t\f]*\f(?=[ \t]*[^\s#])")


class Unsupported(Unreadable):
    """The syntax is right, but libcst has no tree for it."""


def parse(text: str) -> cst.Module:
    check_limits(text)
    try:
        tree = cst.parse_module(_FEED.sub("", text) if "\f" in text else text)
    except cst.ParserSyntaxError as error:
        cause = _NOISE.sub("", error.message.splitlines()[0])
        raise Unreadable(max(error.raw_line, 1), error.raw_column + 1, cause) from None
    except _UNSUPPORTED as error:
        raise Unsupported(1, 1, repr(error)) from None
    except REFUSALS as error:
        raise Unreadable(1, 1, str(error)) from None
    return tree.with_changes(has_trailing_newline=True) if text.endswith("\r") else tree


def _shared(one: str, other: str) -> int:
    """The length of what two lines start with."""
    return next((n for n, c in enumerate(other) if one[n : n + 1] != c), len(other))


def positions_in(tree: cst.Module, text: str) -> Mapping[cst.CSTNode, CodeRange]:
    """libcst measures the code that it would write, which lacks a few blanks and form feeds."""
    found = MetadataWrapper(tree, unsafe_skip_copy=True).resolve(PositionProvider)
    if not re.search(r"\f|\s:", text):
        return found
    pairs = enumerate(zip(split_lines(text), split_lines(tree.code), strict=False), 1)
    gaps = {n: (_shared(a, b), len(a) - len(b)) for n, (a, b) in pairs if a != b}

    def moved(at: CodePosition) -> CodePosition:
        start, width = gaps.get(at.line, (0, 0))
        return CodePosition(at.line, at.column + width) if at.column > start or not start else at

    return {n: CodeRange(moved(r.start), moved(r.end)) for n, r in found.items()} if gaps else found
