"""`# ogpy: ignore[code]` and `# type: ignore[code]`."""

from __future__ import annotations

import io
import re
import tokenize
from collections.abc import Collection, Iterator, Sequence

from ogpy.model import code
from ogpy.model.codes import CODES, Level
from ogpy.model.findings import Problem
from ogpy.model.places import Place, Span, split_lines
from ogpy.project.config import nearest

COMMENT = re.compile(r"#\s*ogpy:\s*ignore\b(?:\s*\[([^\]]*)\])?")


def apply(
    module: code.Module, problems: Sequence[Problem], enabled: Collection[str], type_ignores: bool
) -> list[Problem]:
    """Drop what is silenced, and add a problem for each suppression that silences nothing.

    Under mypy, `type_ignores` is off: mypy applies those itself, and must see them used.
    """
    written = dict(_written(module.text))
    used: set[tuple[int, str]] = set()

    def is_silenced(problem: Problem) -> bool:
        span = problem.place.span
        lines = range(span.line, span.end_line + 1)
        own = {(n, problem.code) for n in lines if n in written and problem.code in written[n][1]}
        used.update(own)
        theirs = (problem.code in module.type_ignores.get(line, ()) for line in lines)
        return bool(own) or (type_ignores and any(theirs))

    kept = [each for each in problems if not is_silenced(each)]
    dead = _dead_lines(module) if written else set()
    for line, (span, codes) in written.items() if "unused-suppression" in enabled else ():
        for name in codes or [""]:
            is_static = name in enabled and CODES[name].level is not Level.RUNTIME
            is_unused = is_static and (line, name) not in used and line not in dead
            if name not in CODES or (is_unused and name != "unused-suppression"):
                problem = _unused(Place(module.name, module.name, span), name)
                kept += [] if is_silenced(problem) else [problem]
    return kept


def has_type_ignore(module: code.Module, problem: Problem) -> bool:
    """Whether mypy would hide a problem. A comment with no code hides all."""
    lines = range(problem.place.span.line, problem.place.span.end_line + 1)
    written = (module.type_ignores[line] for line in lines if line in module.type_ignores)
    return any(problem.code in codes or not codes for codes in written)


def _unused(place: Place, name: str) -> Problem:
    if not name:
        message, advice = "this suppression names no code", "write `# ogpy: ignore[code]`"
    elif name not in CODES:
        message, advice = f"`{name}` is not a code", f"did you mean `{nearest(name, CODES)}`?"
    else:
        message, advice = f"there is no `{name}` here to suppress", "remove it"
    return Problem("unused-suppression", place, name, message, advice)


def _written(text: str) -> Iterator[tuple[int, tuple[Span, list[str]]]]:
    if not COMMENT.search(text):
        return
    for line, column, comment in comments(text):
        if matches := list(COMMENT.finditer(comment)):
            codes = [
                c.strip().lower() for m in matches for c in (m[1] or "").split(",") if c.strip()
            ]
            span = Span(line, column + matches[0].start(), line, column + matches[-1].end())
            yield line, (span, codes)


def comments(text: str) -> list[tuple[int, int, str]]:
    """The line, column and text of each comment."""
    try:
        tokens = list(tokenize.generate_tokens(io.StringIO(text, newline=None).readline))
        return [(*each.start, each.string) for each in tokens if each.type == tokenize.COMMENT]
    except (tokenize.TokenError, SyntaxError):  # Newer syntax than this Python's.
        return [(n, 0, line) for n, line in enumerate(split_lines(text), 1)]


def _dead_lines(module: code.Module) -> set[int]:
    """A suppression in another platform's branch may well be needed there."""
    dead = (each for each in code.descendants(module.body) if isinstance(each, code.Dead))
    spans = [node.span for each in dead for node in code.descendants(each.body)]
    return {line for span in spans for line in range(span.line, span.end_line + 1)}
