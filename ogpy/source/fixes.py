"""Carries out the fixes that `rules/remedies.py` chooses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import libcst as cst

from ogpy.config import Config
from ogpy.model.findings import Finding
from ogpy.source import exporting
from ogpy.source.editing import (
    Change,
    File,
    Files,
    Replace,
    Withheld,
    decorated,
    find,
    text_of,
    walk,
    with_markers,
)
from ogpy.source.lowering import positions_in
from ogpy.source.project import Project
from ogpy.suppression import COMMENT

_Places = dict[cst.CSTNode, tuple[int, int, int, int]]
_SIMPLE = (cst.Name, cst.Attribute, cst.Subscript, cst.Call)


@dataclass
class Outcome:
    files: Files = field(default_factory=Files)
    fixed: list[Finding] = field(default_factory=list)
    withheld: list[tuple[Finding, str]] = field(default_factory=list)


def fix(findings: Sequence[Finding], project: Project, config: Config) -> Outcome:
    """Work out the changes. Nothing is written."""
    outcome = Outcome()
    in_place = [each for each in findings if each.fix[0] != "export"]
    for path in dict.fromkeys(each.path for each in in_place):
        here = [each for each in in_place if each.path == path]
        try:
            _fix_file(outcome.files[path], here, config, outcome)
        except Withheld as reason:
            outcome.withheld += [(each, str(reason)) for each in here]
    verdicts: dict[str, str] = {}
    for finding in (each for each in findings if each.fix[0] == "export"):
        if finding.subject not in verdicts:
            try:
                exporting.export(finding.fix[1], finding.fix[2], project, outcome.files)
                verdicts[finding.subject] = ""
            except Withheld as reason:
                verdicts[finding.subject] = str(reason)
                outcome.withheld.append((finding, str(reason)))
        if not verdicts[finding.subject]:
            outcome.fixed.append(finding)
    return outcome


def _fix_file(file: File, findings: Sequence[Finding], config: Config, outcome: Outcome) -> None:
    tree = file.tree
    places = {
        node: (at.start.line, at.start.column + 1, at.end.line, at.end.column + 1)
        for node, at in positions_in(tree).items()
    }
    words = sorted({each.fix[1] for each in findings if each.fix[0] == "confine"})
    needed = ["confined", *(each for each in words if each != "Package")] if words else []
    home = config.markers or "ogpy"
    spelled = dict(zip(needed, with_markers(tree, home, needed)[1], strict=True))
    changes: dict[cst.CSTNode, list[Change]] = {}
    for finding in findings:
        kind, *given = finding.fix
        try:
            if kind == "unsuppress":
                node, change = _unsuppress(tree, places, finding.line, given[0])
            elif kind == "copy":
                node, change = _copy(tree, places, finding, given[0], bool(given[1]))
            else:
                classes = find(tree, cst.ClassDef)
                node = next(each for each in classes if places[each.name][0] == finding.line)
                change = (
                    _confine(spelled, given[0]) if kind == "confine" else _pass_owner(node, *given)
                )
        except Withheld as reason:
            outcome.withheld.append((finding, str(reason)))
            continue
        if kind != "copy" or node not in changes:
            changes.setdefault(node, []).append(change)
        outcome.fixed.append(finding)
    changed = tree.visit(Replace(changes))
    file.tree = with_markers(changed, home, needed, used_before=tree)[0]


def _confine(spelled: dict[str, str], word: str) -> Change:
    decorator = spelled["confined"] + ("" if word == "Package" else f"({spelled[word]})")
    return decorated(decorator)


def _pass_owner(node: cst.ClassDef, position: str, count: str, owner: str) -> Change:
    real = [
        e
        for e in node.bases
        if not text_of(e.value).split("[")[0].endswith(("Generic", "Protocol"))
    ]
    base = real[int(position)] if int(position) < len(real) else None
    written = base.value if base else None
    given = list(written.slice) if isinstance(written, cst.Subscript) else []
    if base is None or written is None or len(given) not in (int(count) - 1, int(count)):
        raise Withheld("the base's other type arguments are not written out")
    element = cst.SubscriptElement(cst.Index(cst.Name(owner)))
    if isinstance(written, cst.Subscript):
        new = written.with_changes(slice=[*given[: int(count) - 1], element])
    else:
        new = cst.Subscript(written, [element])
    bases = [each.with_changes(value=new) if each is base else each for each in node.bases]
    return lambda changed: changed.with_changes(bases=bases)


def _copy(
    tree: cst.Module,
    places: _Places,
    finding: Finding,
    how: str,
    is_optional: bool,
) -> tuple[cst.CSTNode, Change]:
    place = finding.line, finding.column, finding.end_line, finding.end_column
    node = next((each for each in _whole_values(tree) if places[each] == place), None)
    if node is None:
        raise Withheld("the container is not the whole of an expression")
    if is_optional and not all(
        isinstance(e, cst.Name | cst.Attribute)
        for e in walk(node)
        if isinstance(e, cst.BaseExpression)
    ):
        raise Withheld("the value may be `None`")
    is_hidden = any(each.value == how for each in _bound_names(tree))

    def change(old: cst.CSTNode) -> cst.CSTNode:
        text = text_of(old)
        if how == ".copy" or is_hidden:
            copied = f"{text}.copy()" if isinstance(old, _SIMPLE) else f"({text}).copy()"
        else:
            copied = f"{how}({text})"
        whole = f"None if {text} is None else {copied}" if is_optional else copied
        return cst.parse_expression(whole, tree.config_for_parsing)

    return node, change


def _whole_values(tree: cst.Module) -> list[cst.CSTNode]:
    """The expressions whose value moves as one object, with no unpacking."""
    found: list[cst.CSTNode | None] = []
    for node in walk(tree):
        if isinstance(
            node, cst.Return | cst.Yield | cst.AnnAssign | cst.Element | cst.DictElement
        ) or (isinstance(node, cst.Arg) and not node.star):
            found.append(node.value)
        elif isinstance(node, cst.Assign) and len(node.targets) == 1:
            is_unpacked = isinstance(node.targets[0].target, cst.Tuple | cst.List)
            found.append(None if is_unpacked else node.value)
    return [each for each in found if isinstance(each, cst.BaseExpression)]


def _bound_names(tree: cst.Module) -> list[cst.Name]:
    found: list[cst.CSTNode] = [
        e.name for e in tree.body if isinstance(e, cst.FunctionDef | cst.ClassDef)
    ]
    for node in walk(tree):
        if isinstance(node, cst.Param | cst.AsName | cst.ImportAlias):
            found.append(node.name)
        elif isinstance(node, cst.AssignTarget | cst.AnnAssign | cst.For):
            found.append(node.target)
    return [each for each in found if isinstance(each, cst.Name)]


def _unsuppress(
    tree: cst.Module, places: _Places, line: int, code: str
) -> tuple[cst.CSTNode, Change]:
    holders = (n for n in walk(tree) if isinstance(n, cst.TrailingWhitespace | cst.EmptyLine))
    node = next((n for n in holders if n.comment and places[n.comment][0] == line), None)
    if node is None:
        raise Withheld("the comment cannot be found")

    def change(old: cst.CSTNode) -> cst.CSTNode:
        assert isinstance(old, cst.TrailingWhitespace | cst.EmptyLine)
        text = old.comment.value if old.comment else ""
        for match in reversed(list(COMMENT.finditer(text))):
            listed = [each.strip() for each in (match[1] or "").split(",")]
            left = [each for each in listed if each.lower() != code]
            before, after = text[: match.start()], text[match.end() :]
            if left and left != listed:
                text = text[: match.start(1)] + ", ".join(left) + text[match.end(1) :]
            elif not left:  # Whatever else the comment says stays.
                rest = after.lstrip()
                text = (before + (rest if rest[:1] in ("", "#") else f"# {rest}")).rstrip()
        if text:
            return old.with_changes(comment=cst.Comment(text))
        bare = old.with_changes(comment=None, whitespace=cst.SimpleWhitespace(""))
        return bare.with_changes(indent=False) if isinstance(old, cst.EmptyLine) else bare

    return node, change
