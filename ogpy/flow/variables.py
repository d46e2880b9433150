"""Parameters, annotated locals and casts."""

from __future__ import annotations

from ogpy.flow import returning
from ogpy.flow.closures import Closure, collected
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.values import Object, Value, join, retyped, value_of
from ogpy.graph import nodes
from ogpy.model import code
from ogpy.model.confinement import is_borrowed, losses, noted, reachable_scopes
from ogpy.model.facts import Root, Source, parameter_name
from ogpy.model.generics import bindings_of, substitute
from ogpy.model.immutable import replace
from ogpy.model.labels import inherit, layers
from ogpy.model.matching import fits, reowned
from ogpy.model.places import Origin, Span
from ogpy.model.qualifiers import anywhere, dropped
from ogpy.model.types import (
    ANY,
    NOTHING,
    Function,
    Instance,
    Mark,
    Owned,
    Passing,
    Trait,
    Type,
    Widening,
    arms,
    bare,
    is_inert,
    is_mutable,
    is_object,
    is_vague,
    union,
)
from ogpy.model.ways import Way


def parameter(frame: Frame, node: nodes.Parameter) -> Value:
    setting, formal = frame.setting, node.formal
    type_ = collected(frame.program, formal.passing, setting.given[node.position])
    if formal.passing in (Passing.STAR, Passing.DOUBLE_STAR):
        frame.growth.declared.add(str(node.number))
        return value_of(type_, frame.fresh(is_copy=True))
    if type_ is ANY and isinstance(formal.default, code.Display | code.DictDisplay):
        # With no annotation, `rows=[]` is all that says what `rows` is.
        kind = formal.default.kind if isinstance(formal.default, code.Display) else "dict"
        type_ = union([ANY, frame.program.builtin(kind)])
    is_self = node.position == 0 and setting.has_receiver
    via = parameter_name(setting.symbol, formal.name)
    root = (
        Root(Source.SELF, formal.name) if is_self else Root(Source.PARAMETER, formal.name, via=via)
    )
    return value_of(type_, root)


def declare(frame: Frame, node: nodes.Declare) -> Value:
    written, source = node.declaration, node.inputs[0]
    if isinstance(written, nodes.Parameter):
        setting = frame.setting_of(written.body)
        declared = substitute(setting.signature.parameters[written.position].type, setting.bindings)
        # The promise to borrow is about the argument, and not about what replaces it.
        declared = union(map(bare, arms(declared))) if is_borrowed(declared) else declared
    else:
        declared = substitute(frame.setting.names.type(written), frame.setting.bindings)
        if declared is ANY and frame.setting.names.special(written) == "Final":
            return frame.value(source)
    found = join(_declared(frame, each, declared, node.span) for each in frame.as_written(source))
    return found or value_of(declared)


def _declared(frame: Frame, item: Object, declared: Type, span: Span) -> Value:
    """A local is wholly in sight, so one that is too wide goes on showing what it holds."""
    slot = _slot(item, declared)
    if item.is_fresh:
        frame.growth.declared.add(item.root.name)
    is_record = any(
        isinstance(e, Instance) and Trait.TYPED_DICT in e.cls.traits for e in map(bare, arms(slot))
    )
    lost = losses(item.type, slot) if frame.is_marked and not is_record else []
    is_hidden = bool(lost) or (
        frame.is_qualified and not is_record and bool(dropped(item.type, slot))
    )
    move(frame, (item,), slot, How(Way.ASSIGN, span, is_revealed=is_hidden))
    if not is_hidden:
        return _as(frame, item, slot, Way.ASSIGN)
    shown = noted(item.type, lost, Widening(frame.place(span), Way.ASSIGN, slot))
    inner, place = bare(shown), bare(slot)
    if isinstance(inner, Instance) and isinstance(place, Instance) and item.is_fresh:
        args = tuple(map(_merged, place.args, inner.args))
        is_same = inner.cls is place.cls and inner.items is None
        shown = reowned(shown, Instance(inner.cls, args)) if is_same else shown
    owner = next((each for each in arms(slot) if isinstance(each, Owned)), ANY)
    return (settled(frame, replace(item, type=reowned(owner, shown) if owner is slot else shown)),)


def _merged(declared: Type, given: Type) -> Type:
    """What a container holds: those inside it of one class take the elements of them all."""
    if not isinstance(declared, Instance) or not declared.args or declared.items is not None:
        return union([declared, given])
    rest = []
    for arm in arms(given):
        if isinstance(arm, Instance) and arm.cls is declared.cls and is_mutable(arm.cls):
            declared = Instance(arm.cls, tuple(map(_merged, declared.args, arm.args)))
        else:
            rest.append(arm)
    return union([declared, *rest])


def cast(frame: Frame, value: Value, declared: Type, span: Span) -> Value:
    found: list[Value] = []
    for item in value:
        if isinstance(item.type, Function) and isinstance(item.type.closure, Closure):
            found.append((item,))  # What it is and holds is in sight, whatever it is called.
            continue
        slot = _slot(item, declared)
        lost = losses(item.type, slot) if frame.is_marked and frame.graph.users(frame.node) else []
        marks = {each.mark for each in lost} - {Mark.WIDENED}
        is_held = bool(marks) and marks <= {Mark.CLASS, Mark.OWNER}
        move(frame, (item,), slot, How(Way.CAST, span, is_revealed=is_held))
        if item.is_fresh:
            frame.growth.declared.add(item.root.name)
        held = (
            returning.hidden(lost, Widening(frame.place(span), Way.CAST, slot)) if is_held else []
        )
        found.append(returning.holding(_as(frame, item, slot, Way.CAST), held))
    return join(found) or value_of(declared)


def _slot(item: Object, declared: Type) -> Type:
    """The object takes the declared class, and keeps its outside owner."""
    fitting = [arm for arm in arms(declared) if fits(item.type, arm)] or arms(declared)
    is_unknown = is_vague(item.type)
    return union(
        arm
        if isinstance(arm, Owned) and not is_unknown
        else inherit(item.type, arm)
        if is_unknown
        else reowned(_outside(item.type), arm)
        for arm in fitting
    )


def _outside(type_: Type) -> Type:
    """Without the notes of a widening that are about its class, and would pass for an owner."""
    real = {each.owner for each in layers(type_) if each.mark is not Mark.WIDENED}
    found = bare(type_)
    for layer in reversed(list(layers(type_))):
        found = layer.around(found) if layer.owner in real else found
    return found


def _as(frame: Frame, item: Object, slot: Type, way: Way) -> Value:
    if _says_more(item.type, slot, way):
        return (settled(frame, item),)
    return tuple(retyped(settled(frame, item, keeps_parts=False), [slot]))


def _says_more(actual: Type, slot: Type, way: Way) -> bool:
    """The convention rules see an internal instance through `Any`, or a local's base class."""
    if anywhere(slot):
        return False
    if reachable_scopes(actual) or reachable_scopes(slot) or not isinstance(actual, Instance):
        return False
    if slot is ANY or is_object(slot):
        return True
    return way is Way.ASSIGN and actual.cls.origin is Origin.PROJECT and not actual.args


def settled(frame: Frame, item: Object, keeps_parts: bool = True) -> Object:
    """Once it has a name, a container can change, and an owner that nobody gave is `World`."""
    inner = bare(item.type)
    if not isinstance(inner, Instance):
        return item
    if item.parts is not None and (inner.items is None or not keeps_parts):
        held = (each for part in item.parts for each in part.value)
        is_shared = any(not is_inert(bare(e.type)) and not frame.is_private(e) for e in held)
        item = Object(item.type, item.root._replace(is_copy=is_shared or item.root.is_copy))
    if NOTHING in inner.args and inner.cls.origin is not Origin.STANDARD:
        filled = (v.default or ANY if a is NOTHING else a for v, a in bindings_of(inner).items())
        item = replace(item, type=reowned(item.type, replace(inner, args=tuple(filled))))
    return item
