"""Goes through a module, and gathers the facts about each of its functions and statements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ogpy.facts import classes, qualifying
from ogpy.facts.disciplines import Disciplines
from ogpy.facts.engine import Engine
from ogpy.facts.reading import Choice, Reading
from ogpy.facts.recording import Recorder
from ogpy.flow.context import Site
from ogpy.flow.typed import Typed
from ogpy.graph import building
from ogpy.graph.nodes import Graph, Node
from ogpy.model import code
from ogpy.model.budget import Exhausted, Stop, interrupted
from ogpy.model.facts import ClassFact, Entry, Facts, Routine
from ogpy.model.immutable import replace
from ogpy.model.index import Index, has_decorator, is_overload, key_of
from ogpy.model.places import Place, is_private
from ogpy.model.types import Definition, Instance, Mark
from ogpy.surface.view import View


def gather(
    engine: Engine,
    index: Index,
    view: View,
    entries: list[Entry],
    with_state: bool,
    reads_all: bool,
) -> Facts:
    """Unless it `reads_all`, code that can give no finding is left unread."""
    module = index.module.name
    is_marked = engine.program.sees_markers(module)
    is_qualified = engine.program.sees_qualifiers(module)
    reading = None if reads_all or is_marked else Reading(engine.context, module, view, entries)
    facts = Facts(module, entries=entries)
    recorder = Recorder(engine, index, view, facts)

    def record(site: Site, graph: Graph, wanted: Sequence[Node] | None) -> None:
        """The other rules are done before more is read for state, which thus cannot sway them."""
        typed = Typed(engine.context, graph, site, is_checking=True)
        if wanted is None or wanted:
            recorder.record(typed.run(wanted), site)
        if with_state:
            recorder.record_state(typed.run(), site)

    blocks: dict[Site, dict[code.Statement, bool]] = {}
    for site, written in _units(engine, index, Site(module), index.module.body):
        if isinstance(written, code.Def) and site.definition:
            facts.routines += _routine(site.definition, written) if with_state else ()
            with _budgeted(engine, site):
                choices = reading.of_function(site.definition, written) if reading else None
                if (choices != [] or with_state) and not index.module.is_stub:
                    graph = engine.context.graph(written)
                    record(site, graph, None if choices is None else _chosen(graph, choices))
        elif is_marked or not _only_defines(written):
            is_wanted = not reading or reading.of_statement(written)
            if is_wanted or with_state:
                blocks.setdefault(site, {})[written] = is_wanted
    for site, block in blocks.items():
        for is_wanted in dict.fromkeys(block.values()):
            with _budgeted(engine, site):
                graph = building.of_statements([e for e in block if block[e] is is_wanted])
                record(site, graph, None if is_wanted else [])
    known = {each.cls for each in facts.classes}
    facts.classes += (each for each in _classes(engine, index) if each.cls not in known)
    for fact in facts.classes if with_state or is_marked else ():
        facts.sharings += classes.declared_sharing(index, fact.cls)
        judges = [engine.summaries] if is_marked else []
        for each in judges + (engine.context.restricting(fact.cls.plain) if is_qualified else []):
            for flow, outcomes in classes.inherited_reflection(each, fact):
                recorder.add(each, flow, outcomes)
    own = [each.cls for each in facts.classes]
    for cls in own if is_marked and not engine.program.is_candidate else ():
        facts.breaches += qualifying.of_overrides(index, cls, is_qualified)
    if is_qualified:
        facts.breaches += (e for cls in own for e in qualifying.of_record(engine, index, cls))
        facts.breaches += Disciplines(engine.summaries).breaches(index, own)
    _settle_releases(facts, recorder)
    return facts


@contextmanager
def _budgeted(engine: Engine, site: Site) -> Iterator[None]:
    try:
        yield
    except Exhausted as spent:
        engine.program.stopped(spent.stop)
    except KeyboardInterrupt as interrupt:
        raise interrupted(interrupt, Stop(*site.about)) from None


def _units(
    engine: Engine, index: Index, site: Site, block: code.Block
) -> Iterator[tuple[Site, code.Statement]]:
    """Each statement of a module and its classes, and each function in them under its own site."""
    prefix = f"{site.cls.path}." if site.cls else ""
    for statement in block:
        yield site, statement
        for each in code.statements([statement]):
            if isinstance(each, code.Def) and not is_overload(each):
                yield Site.of(Definition(site.module, prefix + key_of(each), site.cls)), each
            elif isinstance(each, code.ClassDef):
                cls = engine.program.cls(site.module, prefix + each.name)
                yield from (
                    _units(engine, index, Site(site.module, cls), each.body)
                    if cls
                    else _loose(site, each)
                )


def _loose(site: Site, written: code.ClassDef) -> Iterator[tuple[Site, code.Statement]]:
    """With no class to look members up in, methods are just functions."""
    for each in code.statements(written.body):
        if isinstance(each, code.Def):
            yield Site.of(Definition(site.module, f"{written.name}.{key_of(each)}")), each


def _only_defines(written: code.Statement) -> bool:
    return isinstance(written, code.Def | code.ClassDef | code.Import | code.Alias)


def _chosen(graph: Graph, choices: Sequence[Choice]) -> list[Node]:
    return [node for choose in choices for node in choose(graph)]


def _routine(definition: Definition, written: code.Def) -> Iterator[Routine]:
    """A class with an underscore name is constructed and called only by its own library."""
    if not any(map(is_private, definition.path.partition(":")[0].split("."))):
        place = Place(definition.module, definition.name.partition(":")[0], written.span)
        skipped = definition.cls is not None and not has_decorator(written, "staticmethod")
        names = tuple(each.name for each in written.formals[skipped:])
        yield Routine(definition, place, names, written)


def _classes(engine: Engine, index: Index) -> Iterator[ClassFact]:
    module = index.module.name
    for path, written in list(index.classes.items()):
        cls = engine.program.cls(module, path) if "@" not in path else None
        if cls:
            names = engine.context.names(Site(module))
            stated = map(names.type, written.bases) if cls.keys else cls.bases
            bases = [each for each in stated if isinstance(each, Instance)]
            yield ClassFact(cls, Place(module, cls.name, written.span), bases)


def _settle_releases(facts: Facts, recorder: Recorder) -> None:
    """A field gives up its object only if the object is never in another field as well."""
    if not recorder.released:
        return
    for flow in recorder.released:
        fields = {each.subject for each in flow.lost}
        if not fields.isdisjoint(recorder.aliased):
            lost = tuple(each._replace(mark=Mark.ANNOTATED) for each in flow.lost)
            facts.flows.append(replace(flow, lost=lost))
