"""Which fix, if any, mends a problem. `ogpy/source/fixes.py` carries it out."""

from __future__ import annotations

from ogpy.model.codes import CODES
from ogpy.model.confinement import not_kept, scopes_of
from ogpy.model.facts import Facts, Flow, Way
from ogpy.model.findings import Problem
from ogpy.model.places import Origin, short
from ogpy.model.scopes import Kind, is_inside
from ogpy.model.types import ANY, NONE, Instance, Mark, arms, bare
from ogpy.surface.view import View

#: These change a library's interface or its behaviour.
UNSAFE = ("export", "copy")
_BY_NAME = ("builtins.list", "builtins.dict", "builtins.set", "builtins.bytearray")


def remedy(problem: Problem, facts: Facts, view: View) -> tuple[str, ...]:
    if problem.code == "unused-suppression":
        return ("unsuppress", problem.subject) if problem.subject in CODES else ()
    if problem.code == "owner-subclass":
        return _subclass(problem, facts)
    if problem.code.startswith("internal-"):
        exporter = view.exporter(problem.place.symbol)
        is_ours = problem.subject in view.own.internal
        return ("export", problem.subject, exporter) if exporter and is_ours else ()
    if problem.code in ("leak-widening", "owner-capture", "state-exposed", "state-shared"):
        is_cached = problem.subject == problem.place.symbol  # A copy would be cached in its turn.
        return () if is_cached else _copy([f for f in facts.flows if f.place == problem.place])
    return ()


def _subclass(problem: Problem, facts: Facts) -> tuple[str, ...]:
    cls = next(each.cls for each in facts.classes if each.place == problem.place)
    own = cls.parameters[-1] if cls.parameters and cls.parameters[-1].is_owner else None
    for position, base in enumerate(cls.bases):
        wanted = base.cls.parameters
        if own and wanted and wanted[-1].is_owner and base.args[-1] != own:
            return "pass-owner", str(position), str(len(wanted)), own.name
    lost = {c.scope for b in cls.bases for c in not_kept(scopes_of(b), scopes_of(cls.instance))}
    if len(lost) != 1 or cls.confined:
        return ()
    scope = lost.pop()
    can_be_said = scope.kind in (Kind.PACKAGE, Kind.MODULE) and is_inside(problem.place, scope)
    return ("confine", scope.word) if can_be_said else ()


def _copy(flows: list[Flow]) -> tuple[str, ...]:
    """How to copy whatever one expression may be: `list`, say, or `.copy`."""
    ways = set()
    for flow in flows:
        value = bare(flow.value)
        is_deep = any(each.mark is not Mark.ANNOTATED for each in flow.lost)
        if flow.way not in (Way.RETURN, Way.YIELD, Way.STORE, Way.ARGUMENT) or is_deep:
            return ()
        if value is NONE:
            continue
        slots = [each for each in map(bare, arms(flow.slot)) if each is not NONE]
        if len(slots) == 1 and (value is ANY or _is_abstract(value)):
            value = slots[0]
        if not isinstance(value, Instance) or value.cls.origin is not Origin.STANDARD:
            return ()
        if any(scopes_of(each) for each in value.args) and (flow.lost or flow.claimed):
            return ()  # Its elements would still be shared.
        if value.cls.name in _BY_NAME:
            ways.add(short(value.cls.name))
        else:
            ways.add(".copy" if value.cls.member("copy") else "")
    is_optional = any(f.value is NONE or (f.value is ANY and NONE in arms(f.slot)) for f in flows)
    return ("copy", *ways, "optional" * is_optional) if len(ways) == 1 and all(ways) else ()


def _is_abstract(value: object) -> bool:
    return isinstance(value, Instance) and value.cls.module == "typing"
