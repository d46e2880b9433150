"""What the rules that need no markers ask about a value that leaves, beyond its type."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.facts import arrays
from ogpy.facts.givers import Givers, may_be_given
from ogpy.facts.mentions import Mention, Mentions
from ogpy.facts.receivers import dotted
from ogpy.flow.context import Context
from ogpy.graph import nodes
from ogpy.model import code
from ogpy.model.facts import Flow, Source
from ogpy.model.generics import has_any, walk
from ogpy.model.immutable import replace
from ogpy.model.places import short
from ogpy.model.program import Sort
from ogpy.model.types import ANY, Class, Instance
from ogpy.model.ways import Way
from ogpy.surface.names import Name
from ogpy.surface.signatures import names_in


def described(flow: Flow, at: Mention, mentions: Mentions) -> Flow:
    held = (each.cls for each in walk(flow.value) if isinstance(each, Instance))
    internal = [each for each in held if mentions.view.is_internal(each)]
    if not internal or (not has_any(flow.slot) and not flow.target):
        return flow
    written = _annotation(flow, at)
    context, module = mentions.context, at.holder.module
    if written and mentions.once(written, lambda: _is_unresolved(context, module, written)):
        return replace(flow, is_unresolved=True)
    call = at.node
    if flow.way is not Way.CALLBACK or not isinstance(call, nodes.Call):
        return flow
    if _is_near(flow, at, mentions) or _is_made_here(at, call, internal, mentions.context):
        return replace(flow, giver=Givers(mentions).of(at.at, call.inputs[0]))
    return flow


def with_field(flow: Flow, at: Mention, mentions: Mentions) -> Flow:
    if flow.way not in (Way.RETURN, Way.YIELD) or flow.root.source is not Source.OWN_FIELD:
        return flow
    holder, _, field = flow.root.name.rpartition(".")
    family = mentions.receivers.family(at.at.cls) if at.at.cls and not flow.root.is_element else []
    cls = next((each for each in family if str(each) == holder), None)
    if cls is None:
        return flow
    missing = tuple(arrays.classes_in(mentions, cls, field)) if flow.value is ANY else ()
    is_array = bool(missing) or any(_is_array(each) for each in walk(flow.value))
    is_frozen = is_array and arrays.is_frozen(mentions, cls, field)
    return replace(flow, missing=missing, is_frozen=is_frozen)


def _is_array(type_: object) -> bool:
    return isinstance(type_, Instance) and type_.cls.inherits("numpy.ndarray")


def _is_near(flow: Flow, at: Mention, mentions: Mentions) -> bool:
    """Whether the callback is in a field of `self`, or is a public function's own parameter."""
    assert flow.target is not None
    if flow.target.source is Source.OWN_FIELD:
        return True
    is_own = flow.target.via.partition("(")[0] == at.place.symbol
    is_own = is_own and flow.target.source is Source.PARAMETER
    return is_own and not flow.target.name.startswith("_") and _is_entry(at.holder, mentions)


def _is_entry(function: Name, mentions: Mentions) -> bool:
    surface, cls = mentions.view.own, function.holder
    return surface.shows(cls, function.word, True) if cls.path else surface.is_exported(function)


def _is_made_here(at: Mention, call: nodes.Call, internal: list[Class], context: Context) -> bool:
    """Any other callback is followed only where `reading.py` can tell that it is worth it."""
    callee = call.written.callee
    called = (
        f".{callee.name}" if isinstance(callee, code.Attribute) else code.dotted(callee) or "[]"
    )
    made = (dotted(e.inputs[0]) for e in at.at.graph.nodes if isinstance(e, nodes.Call))
    classes = (context.program.cls(at.holder.module, e) for e in made if e and "." not in e)
    return may_be_given(at.at.source, called) and any(each in internal for each in classes)


def _annotation(flow: Flow, at: Mention) -> code.Expression | None:
    """What is written for the slot, or for the container or the callback that has it."""
    body, index, target = at.node.body, at.at.source, flow.target
    if flow.way in (Way.RETURN, Way.YIELD):
        return body.written.returns if isinstance(body.written, code.Def) else None
    if target is None:
        return None
    if target.source is Source.PARAMETER:
        formals = (each.formal for body in at.at.graph.bodies for each in body.parameters)
        return next((each.annotation for each in formals if each.name == target.name), None)
    cls, _, name = target.name.removeprefix(f"{index.module.name}.").rpartition(".")
    stores = index.stores(cls, name) if cls else index.variable(name)
    return stores[0].annotation if stores else None


def _is_unresolved(context: Context, module: str, annotation: code.Expression | None) -> bool:
    """Whether an annotation is vague only because something that it names cannot be found."""
    found = set(_vagueness(context, module, annotation, set()))
    return found == {"unresolved"}


def _vagueness(
    context: Context, module: str, annotation: code.Expression | None, seen: set[str]
) -> Iterator[str]:
    for name in names_in(annotation):
        symbol = context.program.resolve(module, name)
        if short(name) in ("Any", "object"):
            yield "written"
        elif symbol is None or (symbol.sort is Sort.VARIABLE and symbol.type is ANY):
            head = context.program.resolve(module, name.partition(".")[0])
            is_special_form = head is not None and head.module.startswith(("typing", "collections"))
            yield from () if is_special_form else ["unresolved"]
        elif symbol.sort is Sort.ALIAS and symbol.name not in seen:
            seen.add(symbol.name)
            index = context.program.index(symbol.module)
            stated = [*index.variable(symbol.path), index.aliases.get(symbol.path)] if index else []
            for each in filter(None, stated):
                yield from _vagueness(context, symbol.module, each.value, seen)
