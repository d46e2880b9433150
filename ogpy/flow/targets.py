"""The left side of an assignment, and the patterns of `match`."""

from __future__ import annotations

from dataclasses import replace

from ogpy.flow import containers, expressions, intrinsics, members, moves, stores
from ogpy.flow.frame import Frame
from ogpy.flow.narrowing import classes_in
from ogpy.flow.values import (
    Object,
    Value,
    fresh,
    join,
    narrowed,
    retyped,
    type_of,
    value_of,
)
from ogpy.model import code
from ogpy.model.confinement import reachable_scopes
from ogpy.model.facts import Root, Source, Way
from ogpy.model.generics import bindings_of
from ogpy.model.matching import fits, reowned
from ogpy.model.places import Origin, Span
from ogpy.model.program import Sort
from ogpy.model.types import (
    ANY,
    NOTHING,
    Function,
    Instance,
    Owned,
    Role,
    Type,
    arms,
    bare,
    instances,
    is_object,
    union,
)


def assign(frame: Frame, target: code.Expression, value: Value, at: Span) -> None:
    """`at` is where the value is written."""
    if isinstance(target, code.Name):
        _assign_name(frame, target.name, value, at)
    elif isinstance(target, code.Attribute):
        holder = expressions.evaluate(frame, target.value)
        stores.attribute(frame, holder, target.name, value, target.span, at)
    elif isinstance(target, code.Index):
        if attribute := intrinsics.reflected_name(frame, target):
            assign(frame, attribute, value, at)
        else:
            containers.store_item(frame, target, value, at)
    elif isinstance(target, code.Display):
        stars = [isinstance(each, code.Star) for each in target.items]
        pairs = zip(target.items, _spread(frame, value, stars, at), strict=True)
        for each, part in sorted(pairs, key=lambda pair: not isinstance(pair[0], code.Name)):
            assign(frame, each.value if isinstance(each, code.Star) else each, part, at)


def _spread(frame: Frame, value: Value, stars: list[bool], span: Span) -> list[Value]:
    """What each target of an unpacking receives."""
    found: list[list[Value]] = [[] for _ in stars]
    for item in value:
        fixed = containers.unpack_fixed((item,))
        if fixed is None or len(fixed) < len(stars) - any(stars):
            fixed = [containers.elements(frame, (item,), span)] * len(stars)
        if any(stars):
            start = stars.index(True)
            end = len(fixed) - (len(stars) - start - 1)
            rest = frame.analysis.program.builtin("list", type_of(join(fixed[start:end])))
            fixed = [*fixed[:start], value_of(rest, fresh(span, is_copy=True)), *fixed[end:]]
        for received, part in zip(found, fixed, strict=False):
            received.append(part)
    return [join(each) for each in found]


def slot_of(frame: Frame, target: code.Expression) -> Type:
    """The declared type of a simple target, without evaluating anything that could be noted."""
    if isinstance(target, code.Name):
        return frame.declared.get(target.name, ANY)
    if isinstance(target, code.Attribute) and isinstance(target.value, code.Name):
        for item in expressions.local(frame, target.value.name) or ():
            for instance in instances(item.type):
                member = instance.cls.member(target.name)
                if member and member.role is Role.FIELD and not member.is_inferred:
                    return members.field_type(frame, item, instance, member)
    return ANY


def _assign_name(frame: Frame, name: str, value: Value, at: Span) -> None:
    is_local = frame.function is not None and name not in frame.outer_names
    if is_local or frame.comprehending:
        if name in frame.declared:
            value = retype(frame, value, frame.declared[name], Way.ASSIGN, at)
        frame.bind(name, tuple(map(_settled, value)))
    elif frame.function and not frame.outer_names[name]:
        _assign_nonlocal(frame, name, value, at)
    elif frame.cls and not frame.function:
        member = frame.cls.own_member(name)
        if member and member.role is Role.FIELD:
            target = Root(Source.GLOBAL, f"{frame.cls.name}.{name}")
            slot = frame.analysis.derived.field_type(member)
            moves.move(frame, value, slot, moves.Move(Way.STORE, at, target))
    else:
        symbol = frame.analysis.program.lookup(frame.module, name)
        if symbol is None or symbol.sort is Sort.VARIABLE:
            stores.variable(frame, symbol, value, at)


def _assign_nonlocal(frame: Frame, name: str, value: Value, at: Span) -> None:
    """The outer function has been followed already, so its idea of the variable must hold."""
    outer = frame.outer
    while outer and name not in outer.ever and name not in outer.declared:
        outer = outer.outer
    slot = (outer.declared.get(name) or type_of(outer.ever[name])) if outer else ANY
    moves.move(frame, value, slot, moves.Move(Way.STORE, at))


def _settled(item: Object) -> Object:
    """Once it has a name, a container can change, and an owner that nobody gave is `World`."""
    inner = item.type
    if not isinstance(inner, Instance):
        return item
    if inner.items is None and item.parts is not None:
        item = replace(item, parts=None)
    if NOTHING in inner.args and inner.cls.origin is not Origin.STANDARD:
        filled = (v.default or ANY if a is NOTHING else a for v, a in bindings_of(inner).items())
        item = replace(item, type=replace(inner, args=tuple(filled)))
    return item


def retype(frame: Frame, value: Value, declared: Type, way: Way, span: Span) -> Value:
    """A cast or an annotated local: the object takes the class, and keeps its outside owner."""
    found: list[Object] = []
    for item in value:
        fitting = [arm for arm in arms(declared) if fits(item.type, arm)] or arms(declared)
        slot = union(arm if isinstance(arm, Owned) else reowned(item.type, arm) for arm in fitting)
        moves.move(frame, (item,), slot, moves.Move(way, span))
        frame.pinned.add(item.root)
        if _says_more(item.type, slot, way):
            found.append(item)
        else:
            found += retyped(replace(item, parts=None), [slot])
    return join([tuple(found)]) or value_of(declared)


def _says_more(actual: Type, slot: Type, way: Way) -> bool:
    """The convention rules see an internal instance through `Any`, or a local's base class."""
    if reachable_scopes(actual) or reachable_scopes(slot) or not isinstance(actual, Instance):
        return False
    if slot is ANY or is_object(slot):
        return True
    return way is Way.ASSIGN and actual.cls.origin is Origin.PROJECT and not actual.args


def match(frame: Frame, pattern: code.Pattern, value: Value) -> Value:
    """Bind a pattern's names, and give the part of the subject that it accepts."""
    span, inner = pattern.span, pattern.patterns
    bound = value
    if pattern.kind in ("as", "or") and inner:
        bound = value = join(match(frame, each, value) for each in inner)
    elif pattern.kind == "value" and pattern.value:
        expressions.evaluate(frame, pattern.value)
    elif pattern.kind == "sequence":
        iterable = tuple(each for each in value if _may_have(each, "__getitem__"))
        stars = [each.kind == "star" for each in inner]
        for each, part in zip(inner, _spread(frame, iterable, stars, span), strict=True):
            match(frame, each, part)
    elif pattern.kind == "mapping":
        keys, values = containers.entries(
            frame, tuple(e for e in value if _may_have(e, "keys")), span
        )
        for each in inner:
            match(frame, each, values)
        rest = frame.analysis.program.builtin("dict", type_of(keys), type_of(values))
        bound = value_of(rest, fresh(span, is_copy=True))
    elif pattern.kind == "class" and pattern.value:
        expressions.evaluate(frame, pattern.value)
        classes = classes_in(frame, pattern.value)
        bound = value = value if classes is ANY else narrowed(value, classes)
        positional = iter(_match_args(frame, classes))
        for each, name in zip(inner, pattern.attributes, strict=True):
            name = name or next(positional, "")
            match(frame, each, members.read(frame, value, name, each.span) if name else value)
    if pattern.target:
        frame.use([type_of(bound)], span, "gets", [type_of(frame.subject)])
        assign(frame, pattern.target, bound, span)
    return value


def _may_have(item: Object, name: str) -> bool:
    known = list(instances(item.type))
    return bare(item.type) is ANY or any(each.cls.member(name) for each in known)


def _match_args(frame: Frame, classes: Type) -> list[str]:
    for instance in instances(classes):
        member = instance.cls.member("__match_args__")
        index = frame.analysis.source_of(member.cls.module) if member else None
        if member and index and not member.is_generated:
            for store in index.variable(f"{member.cls.path}.__match_args__"):
                items = store.value.items if isinstance(store.value, code.Display) else ()
                return [str(each.value) for each in items if isinstance(each, code.Constant)]
        init = instance.cls.member("__init__" if instance.cls.instance.items is None else "__new__")
        if member and init and isinstance(init.type, Function):
            return [each.name for each in init.type.signatures[0].parameters[1:]]
    return []
