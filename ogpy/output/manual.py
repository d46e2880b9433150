"""The rules' pages, which serve the manual, `ogpy explain` and SARIF."""

from __future__ import annotations

import re

from ogpy.storage.files import shipped


def page(code: str) -> str:
    return (shipped("pages", "docs/rules") / f"{code}.md").read_text(encoding="utf-8")


def paragraphs(code: str) -> list[str]:
    """A page without its headings and examples. The first paragraph says what is reported."""
    prose = re.sub(r"^```.*?^```|^#[^\n]*", "", page(code), flags=re.M | re.S)
    return [" ".join(each.split()) for each in prose.split("\n\n") if each.strip()]
