"""Carries out the fixes that `rules/remedies.py` chooses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import libcst as cst

from ogpy.checking.suppression import COMMENT
from ogpy.model.findings import Finding
from ogpy.project.config import Config
from ogpy.source.declarations import Reader
from ogpy.source.editing import Change, File, Files, Replace, Withheld, decorated, with_markers
from ogpy.source.exporting import Exporter
from ogpy.source.inheriting import pass_owner
from ogpy.source.loading import Loads
from ogpy.source.names import bindings, find, walk
from ogpy.source.parsing import positions_in
from ogpy.source.project import Project

_Places = dict[cst.CSTNode, tuple[int, int, int, int]]
_SIMPLE = (cst.Name, cst.Attribute, cst.Subscript, cst.Call)
_BRACKETS = {"lpar": (cst.LeftParen(),), "rpar": (cst.RightParen(),)}


@dataclass
class Outcome:
    files: Files = field(default_factory=Files)
    fixed: list[Finding] = field(default_factory=list)
    withheld: list[tuple[Finding, str]] = field(default_factory=list)


def fix(findings: Sequence[Finding], project: Project, config: Config) -> Outcome:
    """Work out the changes. Nothing is written."""
    outcome = Outcome()
    loads = Loads(project, outcome.files)
    reader, exporter = Reader(project, config), Exporter(project, outcome.files, loads)
    in_place = [each for each in findings if each.fix[0] != "export"]
    for path in dict.fromkeys(each.path for each in in_place):
        here = [each for each in in_place if each.path == path]
        try:
            _fix_file(outcome.files.to_change(path), here, reader, loads, outcome)
        except Withheld as reason:
            outcome.withheld += [(each, str(reason)) for each in here]
    verdicts: dict[str, str] = {}
    for finding in (each for each in findings if each.fix[0] == "export"):
        if finding.subject not in verdicts:
            try:
                exporter.export(*finding.fix[1:])
                verdicts[finding.subject] = ""
            except Withheld as reason:
                verdicts[finding.subject] = str(reason)
                outcome.withheld.append((finding, str(reason)))
        if not verdicts[finding.subject]:
            outcome.fixed.append(finding)
    return outcome


def _fix_file(
    file: File, findings: Sequence[Finding], reader: Reader, loads: Loads, outcome: Outcome
) -> None:
    tree = file.tree
    places = {
        node: (at.start.line, at.start.column + 1, at.end.line, at.end.column + 1)
        for node, at in positions_in(tree, file.text).items()
    }
    words = sorted({each.fix[1] for each in findings if each.fix[0] == "confine"})
    home = reader.config.markers or "ogpy"
    module = reader.project.module(file.path)
    can_mark = bool(words) and (file.path.endswith(".pyi") or loads.is_loaded(home, module))
    needed = ["confined", *(each for each in words if each != "Package")] if can_mark else []
    spelled = dict(zip(needed, with_markers(file, tree, home, needed)[1], strict=True))
    changes: dict[cst.CSTNode, list[Change]] = {}
    node: cst.CSTNode
    for finding in findings:
        kind, *given = finding.fix
        try:
            if kind == "unsuppress":
                node, change = _unsuppress(tree, places, finding.line, given[0])
            elif kind == "copy":
                node, change = _copy(tree, places, finding, given[0], bool(given[1]))
            elif kind == "confine":
                node, change = _class(tree, places, finding.line), _confine(spelled, given[0], home)
            else:
                node = cls = _class(tree, places, finding.line)
                change = pass_owner(cls, reader.names(file.path), *given)
        except Withheld as reason:
            outcome.withheld.append((finding, str(reason)))
            continue
        if kind != "copy" or node not in changes:
            changes.setdefault(node, []).append(change)
        outcome.fixed.append(finding)
    file.tree = with_markers(file, tree.visit(Replace(changes)), home, needed)[0]


def _class(tree: cst.Module, places: _Places, line: int) -> cst.ClassDef:
    for each in find(tree, cst.ClassDef):
        if places[each][0] <= line <= places[each.name][0]:
            return each
    raise Withheld("the class is not defined by a `class` statement")


def _confine(spelled: dict[str, str], word: str, home: str) -> Change:
    if not spelled:
        raise Withheld(
            f"`@confined` would make the module need {home}; list the class in `confined`"
        )
    decorator = spelled["confined"] + ("" if word == "Package" else f"({spelled[word]})")
    return decorated(decorator)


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
    is_hidden = any(each.value == how for each in bindings(tree))

    def change(old: cst.CSTNode) -> cst.CSTNode:
        assert isinstance(old, cst.BaseExpression)
        bare = old.with_changes(lpar=(), rpar=()) if isinstance(old, _SIMPLE) else old
        if how == ".copy" or is_hidden:
            is_tight = isinstance(bare, _SIMPLE) or bare.lpar
            held = bare if is_tight else bare.with_changes(**_BRACKETS)
            new: cst.BaseExpression = cst.Call(cst.Attribute(held, cst.Name("copy")))
        else:
            new = cst.Call(cst.Name(how), [cst.Arg(bare)])
        if is_optional:
            is_none = cst.Comparison(bare, [cst.ComparisonTarget(cst.Is(), cst.Name("None"))])
            new = cst.IfExp(is_none, cst.Name("None"), new)
        # Brackets stay on the outside, where `return(x)` and a line break need them.
        if bare is old:
            return new.with_changes(**_BRACKETS) if old.lpar else new
        return new.with_changes(lpar=old.lpar, rpar=old.rpar)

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


def _unsuppress(
    tree: cst.Module, places: _Places, line: int, code: str
) -> tuple[cst.CSTNode, Change]:
    holders = (n for n in walk(tree) if isinstance(n, cst.TrailingWhitespace | cst.EmptyLine))
    node = next((n for n in holders if n.comment and places[n.comment][0] == line), None)
    if node is None:
        raise Withheld("the comment cannot be found")

    def change(old: cst.CSTNode) -> cst.CSTNode | None:
        assert isinstance(old, cst.TrailingWhitespace | cst.EmptyLine)
        text = old.comment.value if old.comment else ""
        for match in reversed(list(COMMENT.finditer(text))):
            listed = [each.strip() for each in (match[1] or "").split(",") if each.strip()]
            left = [each for each in listed if each.lower() != code]
            before, after = text[: match.start()], text[match.end() :]
            if left and left != listed:
                text = text[: match.start(1)] + ", ".join(left) + text[match.end(1) :]
            elif listed and not left:  # Whatever else the comment says stays.
                rest = after.lstrip()
                text = (before + (rest if rest[:1] in ("", "#") else f"# {rest}")).rstrip()
        if text:
            return old.with_changes(comment=cst.Comment(text))
        if isinstance(old, cst.EmptyLine):
            return None
        return old.with_changes(comment=None, whitespace=cst.SimpleWhitespace(""))

    return node, change
