"""Writes what inference has found: `@confined` on classes, and `Readonly` on parameters."""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from ogpy.model.findings import CheckError
from ogpy.model.inference import Unchanged, Verdict
from ogpy.source.editing import Change, Files, Replace, Withheld, decorated, with_markers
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


def make_readonly(parameters: Sequence[Unchanged], markers: str) -> list[Edit]:
    files = Files()
    for path in dict.fromkeys(each.path for each in parameters):
        try:
            file = files.to_change(path)
        except Withheld as reason:
            raise CheckError(f"{reason}; nothing was changed") from None
        tree, at = file.tree, positions_in(file.tree, file.text)
        wanted = {(each.line, each.parameter) for each in parameters if each.path == path}
        imports = ("typing", ["Annotated"]), (markers, ["Readonly"])
        spelled = [with_markers(file, tree, *each, cst.FunctionDef)[1][0] for each in imports]
        chosen = (
            each.annotation
            for function in find(tree, cst.FunctionDef)
            for each in find(function.params, cst.Param)
            if each.annotation and (at[function.name].start.line, each.name.value) in wanted
        )
        changed = tree.visit(Replace({each: [_annotated(*spelled)] for each in chosen}))
        for each in reversed(imports):
            changed = with_markers(file, changed, *each, cst.FunctionDef)[0]
        file.tree = changed
    return files.edits()


def _annotated(form: str, marker: str) -> Change:
    def change(node: cst.CSTNode) -> cst.CSTNode:
        given = cst.ensure_type(node, cst.Annotation).annotation, cst.parse_expression(marker)
        items = [cst.SubscriptElement(cst.Index(each)) for each in given]
        return node.with_changes(annotation=cst.Subscript(cst.parse_expression(form), items))

    return change
