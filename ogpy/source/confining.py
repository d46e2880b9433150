"""Adds `@confined` to the classes that inference has found to be."""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from ogpy.model.findings import CheckError
from ogpy.model.inference import Verdict
from ogpy.source.editing import Files, Replace, Withheld, decorated, with_markers
from ogpy.source.names import find
from ogpy.source.parsing import positions_in
from ogpy.storage.files import Edit


def confine(classes: Sequence[Verdict], markers: str) -> list[Edit]:
    """All or nothing, since one class may be confined only because another is."""
    files = Files()
    for path in dict.fromkeys(each.path for each in classes):
        try:
            file = files.to_change(path)
        except Withheld as reason:
            raise CheckError(f"{reason}; nothing was changed, and --config needs no edit") from None
        tree, at = file.tree, positions_in(file.tree, file.text)
        lines = {each.line for each in classes if each.path == path}
        (name,) = with_markers(file, tree, markers, ["confined"])[1]
        chosen = (each for each in find(tree, cst.ClassDef) if at[each.name].start.line in lines)
        changed = tree.visit(Replace({each: [decorated(name)] for each in chosen}))
        file.tree = with_markers(file, changed, markers, ["confined"])[0]
    return files.edits()
