"""The results of inference, as one page that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path

from ogpy.model.findings import Note
from ogpy.model.inference import Inference, Verdict
from ogpy.output import shown_path
from ogpy.output.inferred import headline, warnings
from ogpy.output.plain import printable, source_line

_HERE = Path(__file__).parent
_WIDTH = 200


def as_html(inference: Inference) -> str:
    def step(note: Note) -> dict[str, object]:
        source = source_line(note.path, note.line).strip().expandtabs(4)[:_WIDTH]
        return {
            "at": f"{shown_path(note.path)}:{note.line}",
            "message": note.message,
            "source": printable(source),
        }

    def row(each: Verdict) -> dict[str, object]:
        steps = [step(note) for note in (Note(each.path, each.line, "defined here"), *each.why)]
        return {
            "name": each.name,
            "package": each.package,
            "status": each.status,
            "scope": each.scope,
            "way": each.way,
            "steps": steps,
        }

    data = {
        "lines": [headline(inference), *warnings(inference)],
        "classes": list(map(row, inference.classes)),
    }
    page, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("page.html", "page.js"))
    # The policy lets this one script run, and nothing load.
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = page.replace("{{hash}}", allowed).replace("{{script}}", script)
    return page.replace("{{data}}", json.dumps(data).replace("<", "\\u003c"))
