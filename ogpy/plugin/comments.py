"""The comments by which a file tells mypy to leave code out."""

from __future__ import annotations

import io


def unhidden(text: str) -> str:
    """The text without a `# type: ignore` above the first statement, which hides it all."""
    end = 0
    for line in io.StringIO(text, newline="") if "type:" in text else ():
        if line.strip()[:1] not in ("", "#"):
            break
        end += len(line)
    head = text[:end]
    return head.replace("type:", "....:") + text[end:] if "ignore" in head else text


def with_bodies(text: str) -> str:
    """The text without `# mypy: ignore-errors`, for which mypy's parser drops function bodies."""
    for setting in settings(text):
        if "ignore_errors" in setting.replace("-", "_"):
            text = text.replace(setting, setting.replace("mypy", "....", 1))
    return text


def settings(text: str) -> list[str]:
    """The lines that configure mypy."""
    lines = text.split("\n") if "# mypy: " in text else ()
    return [each for each in lines if each.startswith("# mypy: ")]
