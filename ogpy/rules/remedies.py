"""Which fix, if any, mends a problem. `ogpy/source/fixes.py` carries it out."""

from __future__ import annotations

from ogpy.model.codes import CODES
from ogpy.model.confinement import not_kept, scopes_of
from ogpy.model.facts import Facts, Flow
from ogpy.model.findings import Problem
from ogpy.model.places import Origin, Place, short
from ogpy.model.scopes import Kind, is_inside, public_twin
from ogpy.model.types import ANY, NONE, Class, Instance, Mark, Trait, arms, bare
from ogpy.model.ways import Way
from ogpy.surface.names import Name
from ogpy.surface.view import View, holder_of, name_of, operations

#: These change a library's interface or its behaviour.
UNSAFE = ("export", "copy")
_BY_NAME = ("builtins.list", "builtins.dict", "builtins.set", "builtins.bytearray")
_PROTOCOLS = {
    "contextlib.AbstractContextManager": {"__enter__", "__exit__"},
    "contextlib.AbstractAsyncContextManager": {"__aenter__", "__aexit__"},
    "collections.abc.Callable": {"__call__"},
    "collections.abc.Awaitable": {"__await__"},
    "collections.abc.Iterable": {"__iter__"},
    "collections.abc.Iterator": {"__iter__", "__next__"},
    "collections.abc.AsyncIterable": {"__aiter__"},
    "collections.abc.AsyncIterator": {"__aiter__", "__anext__"},
    "collections.abc.Collection": {"__iter__", "__len__", "__contains__"},
}


def remedy(problem: Problem, facts: Facts, view: View) -> tuple[str, ...]:
    if problem.code == "unused-suppression":
        return ("unsuppress", problem.subject) if problem.subject in CODES else ()
    if problem.code == "owner-subclass":
        return _subclass(problem, facts)
    if problem.code.startswith("internal-") and problem.code != "internal-stub":
        exporter = view.own.exporter(holder_of(problem.place))
        is_ours = "@" not in problem.subject and view.own.is_home_of(problem.subject)
        return ("export", problem.subject, exporter) if exporter and is_ours else ()
    if problem.code in ("leak-widening", "owner-capture", "state-exposed", "state-shared"):
        is_cached = problem.subject == problem.place.symbol  # A copy would be cached in its turn.
        flows = facts.held if problem.code.startswith("state-") else facts.flows
        return () if is_cached else _copy([each for each in flows if each.place == problem.place])
    return ()


def advice(cls: Class, place: Place, view: View, is_handed_out: bool = True) -> str:
    """The help for an internal class that is shown at a place."""
    name = short(cls.name)
    if "@" in cls.name:
        export = f"define `{name}` in a public module"
    else:
        export = exporting(cls, holder_of(place), view)
    if cls.inherits("builtins.BaseException"):
        return f"{export}, or derive it from a public exception"
    if not is_handed_out or cls.traits & {Trait.PROTOCOL, Trait.TYPED_DICT, Trait.ENUM}:
        return export
    own = operations(cls)
    bases = [b for b in cls.mro[1:] if operations(b) and not view.is_internal(b)]
    if whole := view.covering_base(cls):
        return f"declare its base `{_public_name(whole, view)}` instead, or {export}"
    surface = view.surface(cls)
    protocol = surface.protocol_of(name_of(cls)) if surface else None
    protocol = protocol or next((p for p, has in _PROTOCOLS.items() if has == own), None)
    if protocol:
        return f"declare the protocol `{protocol}` instead, or {export}"
    if bases:
        lost = ", ".join(f"`{each}`" for each in sorted(own - operations(bases[0]))[:3])
        return f"{export}, or declare its base `{_public_name(bases[0], view)}`, without {lost}"
    return export


def exporting(cls: Class, holder: Name, view: View) -> str:
    name, module = short(cls.name), view.own.exporter(holder)
    if not view.is_own(cls) or module is None:
        return f"have `{cls.module.partition('.')[0]}` export `{name}`"
    if name.startswith("_"):
        return f"give `{name}` a public name in `{module}`"
    return f"export `{name}` from `{module}`"


def _public_name(cls: Class, view: View) -> str:
    surface = view.surface(cls)
    found = surface.public_name(name_of(cls)) if surface else None
    return found or public_twin(cls.name).removeprefix("builtins.")


def _subclass(problem: Problem, facts: Facts) -> tuple[str, ...]:
    cls = next((each.cls for each in facts.classes if each.place == problem.place), None)
    if cls is None:  # The problem is a method's.
        return ()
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
