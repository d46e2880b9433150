"""Shallow copies, dumps, typed dicts and the defaults of dataclass fields."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ogpy.flow import containers, reflection, stores
from ogpy.flow.events import Copy
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, key_slot, move
from ogpy.flow.resolving import Call
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.graph import nodes
from ogpy.model.confinement import Confinement, foreign, own_scopes, scopes_of
from ogpy.model.facts import Root, Source
from ogpy.model.generics import rebuild, substitute, walk
from ogpy.model.immutable import replace
from ogpy.model.labels import relabelled
from ogpy.model.matching import reowned
from ogpy.model.places import Span
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NONE,
    Class,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Role,
    Type,
    bare,
    instances,
    is_object,
    union,
)
from ogpy.model.ways import Way


def copy(call: Call) -> Value:
    """A shallow copy, in which each keyword that the stub does not name is stored to its field."""
    assert call.model is not None and call.definition is not None
    frame, model = call.frame, call.model
    changes = [call.arguments[position] for position in call.changes]
    name = call.definition.member if call.definition.cls else call.definition.name
    found = []
    for item in (each for value in call.given_for(model.copies) for each in value):
        is_custom = name == "copy.copy" and any(
            e.cls.member("__copy__") for e in instances(item.type)
        )
        if not is_custom:
            skipped = frozenset(key for each in changes for key in (each.name, f"_{each.name}"))
            frame.emit(Copy(item.type, f"`{name}`", skipped, frame.place(call.span)))
        for change in changes:
            for slot, target in list(_fields_named(frame, item, change.name)) or [(ANY, None)]:
                move(frame, change.value, slot, How(Way.STORE, change.span, target))
        found.append(value_of(reflection.copied(item.type), frame.fresh(is_copy=True)))
    return join(found)


def _fields_named(frame: Frame, item: Object, name: str) -> Iterator[tuple[Type, Root | None]]:
    for instance in instances(item.type):
        member = instance.cls.member(name) or instance.cls.member(f"_{name}")
        if member and member.role is Role.FIELD:
            slot = foreign(reflection.field_type(frame.context, item.type, instance, member))
            yield slot, Root(Source.OTHER_FIELD, f"{member.cls.name}.{member.name}")


def reflected(call: Call, result: Type, is_deep: bool) -> Type:
    """The result of a call that takes an object apart, with its fields wherever it says `Any`."""
    assert call.model is not None
    frame = call.frame
    found: list[Type] = []
    for item in (each for value in call.given_for(call.model.reflects) for each in value):
        values = reflection.field_values(frame.context, item.type, item.root.source is Source.SELF)
        if is_deep:
            labels = [each for each in own_scopes(values) if each.mark is Mark.TRACED]
            values = ANY
            for label in labels:
                values = Owned(values, OwnerType(label.scope), Mark.TRACED)
            values = relabelled(values, Hop(By.DEEP_COPY))
            for field, each in _kept_whole(frame, item.type, set()):
                values = Owned(values, OwnerType(each.scope), Mark.REFLECTED, field)
        found.append(values)

    def filled(type_: Type) -> Type:
        return union(found) if type_ is ANY or is_object(type_) else rebuild(type_, filled)

    # A predicate may seem to choose among the fields, but nothing is taken on its word.
    loose = substitute(call.signature.result, dict.fromkeys(call.signature.variables, ANY))
    return filled(call.solved(loose)) if found else result


def _kept_whole(frame: Frame, type_: Type, seen: set[Class]) -> Iterator[tuple[str, Confinement]]:
    """A dump turns records into dicts, and copies every other object as what it is."""
    for member, instance in reflection.fields_of(type_):
        for part in map(
            bare, walk(reflection.field_type(frame.context, instance, instance, member))
        ):
            if not isinstance(part, Instance) or part.cls in seen:
                continue
            seen.add(part.cls)
            if _is_record(part.cls) and _is_record(part.cls) == _is_record(instance.cls):
                yield from _kept_whole(frame, part, seen)
            else:
                yield from ((f"{member.cls.name}.{member.name}", c) for c in own_scopes(part))


def _is_record(cls: Class) -> str:
    """The name by which a class lists its fields for a dump, if it does."""
    names = ("__dataclass_fields__", "__attrs_attrs__")
    return next((each for each in names if cls.member(each)), "")


def write_dict(
    frame: Frame, holder: Value, source: nodes.Node | None, value: Value, at: Span
) -> None:
    """The values of a mapping become the fields of an object."""
    for item in holder:
        stores.any_field(frame, item, value, at)
    for original in _reflected_in(frame, source) if source else ():
        frame.emit(Copy(original.type, "copying `__dict__`", frozenset(), frame.place(at)))


def _reflected_in(frame: Frame, source: nodes.Node) -> Iterator[Object]:
    """The objects whose `__dict__` a mapping is, or is a shallow copy of."""
    seen, pending = {source}, [source]
    while pending:
        node = pending.pop()
        holder = dict_holder(node)
        callee = node.inputs[0] if isinstance(node, nodes.Call) else None
        if holder:
            yield from frame.value(holder)
        elif getattr(callee, "name", "") != "deepcopy":
            pending += (each for each in node.inputs if each not in seen)
            seen.update(node.inputs)


def dict_holders(graph: nodes.Graph, node: nodes.Node) -> list[nodes.Node]:
    """The objects whose `__dict__` a value is, if it can be nothing else."""
    is_possible = graph.named("__dict__") or graph.named("vars")
    found = [dict_holder(each) for each in nodes.sources(node)] if is_possible else []
    return [] if None in found else list(filter(None, found))


def dict_holder(node: nodes.Node) -> nodes.Node | None:
    """The `x` of `x.__dict__` and of `vars(x)`."""
    if isinstance(node, nodes.Read) and node.name == "__dict__":
        return node.inputs[0]
    callee = node.inputs[0] if isinstance(node, nodes.Call) and len(node.inputs) == 2 else None
    is_vars = isinstance(callee, nodes.Name) and callee.name == "vars" and not callee.inputs
    return node.inputs[1] if is_vars else None


def of_typed_dict(
    frame: Frame, row: Object, name: str, given: Sequence[Actual], span: Span
) -> Value | None:
    """A method of a typed dict, whose declared types say only `object`."""
    inner = bare(row.type)
    assert isinstance(inner, Instance)
    key = given[0].constant if given else None
    held = key_slot(inner, key) if key in inner.cls.keys else union(inner.items or ())
    root = containers.root_within(frame, row)
    if name in ("update", "__ior__", "setdefault", "pop"):
        frame.mutate(row, span)
    if name in ("update", "__ior__"):
        for each in given:
            slot = key_slot(inner, each.name) if each.name else inner
            copies = tuple(replace(o, type=reflection.copied(o.type)) for o in each.value)
            move(frame, each.value if each.name else copies, slot, How(Way.STORE, each.span))
        return (row,) if name == "__ior__" else value_of(NONE)
    if name == "setdefault" and len(given) == 2:
        move(frame, given[1].value, key_slot(inner, key), How(Way.STORE, given[1].span))
        return value_of(held, root)
    if name in ("get", "pop"):
        return join([value_of(held, root), given[1].value if given[1:] else value_of(NONE)])
    if name == "copy":
        return value_of(reflection.copied(row.type), frame.fresh(is_copy=True))
    if name not in ("values", "items", "keys", "__or__", "__ror__"):
        return None
    plain = frame.program.builtin("dict", frame.program.builtin("str"), union(inner.items or ()))
    return frame.call_method(value_of(reowned(row.type, plain), row.root), name, given, span)


def of_named_tuple(frame: Frame, row: Object) -> Value | None:
    """The items of a named tuple, by name."""
    inner = bare(row.type)
    if not isinstance(inner, Instance) or inner.items is None:
        return None
    values = union([ANY, *filter(scopes_of, inner.items)])
    made = frame.program.builtin("dict", frame.program.builtin("str"), values)
    return value_of(made, frame.fresh(is_copy=True))


def default_of_field(frame: Frame, node: nodes.Call) -> Value:
    """`field(default_factory=list)` and its like stand for a new object in each instance."""
    whole = frame.value(node)
    given = {
        each.name: arg for each, arg in zip(node.written.arguments, node.inputs[1:], strict=False)
    }
    factory = given.get("converter") or given.get("default_factory") or given.get("factory")
    made: Value = ()
    if factory and frame.is_marked:
        arguments = [Actual(ANYTHING, factory.span)] * ("converter" in given)
        made = frame.call(frame.value(factory), arguments, factory.span)
    if "converter" in given and made:
        return made
    return tuple(
        each
        if each.root.source is Source.GLOBAL or each.maker
        else replace(each, root=frame.fresh())
        for each in made or whole
    )
