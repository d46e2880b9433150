"""The results of inference, as one page that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from ogpy.model.findings import Note
from ogpy.output import shown_path
from ogpy.output.page_kinds import Drawn
from ogpy.output.plain import printable, source_line

_HERE = Path(__file__).parent
_WIDTH = 200


def as_html(classes: Sequence[Drawn], lines: Sequence[str]) -> str:
    def step(note: Note) -> dict[str, object]:
        source = source_line(note.path, note.line).strip().expandtabs(4)[:_WIDTH]
        return {
            "at": f"{shown_path(note.path)}:{note.line}",
            "message": note.message,
            "source": printable(source),
        }

    def row(drawn: Drawn) -> dict[str, object]:
        each = drawn.verdict
        found = [Note(f.path, f.line, f"{f.code}: {f.message}") for f in drawn.findings]
        notes = Note(each.path, each.line, "defined here"), *(found or each.why)
        return {
            "name": each.name,
            "package": each.package,
            "kind": drawn.kind,
            "scope": each.scope,
            "way": drawn.findings[0].code if found else each.way,
            "help": drawn.findings[0].help if found else "",
            "steps": list(map(step, notes)),
        }

    data = {"lines": lines, "classes": list(map(row, classes))}
    page, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("page.html", "page.js"))
    # The policy lets this one script run, and nothing load.
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = page.replace("{{hash}}", allowed).replace("{{script}}", script)
    return page.replace("{{data}}", json.dumps(data).replace("<", "\\u003c"))
