"""What a test leaves of a value, and what is left where paths meet."""

from __future__ import annotations

from ogpy.flow.context import Site
from ogpy.flow.frame import Frame
from ogpy.flow.values import Object, Value, join, met, narrowed, retyped, type_of
from ogpy.graph import nodes
from ogpy.graph.nodes import Test
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import UNKNOWN, Source
from ogpy.model.generics import rebuild
from ogpy.model.immutable import replace
from ogpy.model.labels import class_hop, label_of, labels_of, relabelled
from ogpy.model.matching import is_kind_of
from ogpy.model.places import Origin, short
from ogpy.model.qualifiers import is_right
from ogpy.model.scopes import THIS, By, Kind
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    ClassObject,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Role,
    Trait,
    Type,
    arms,
    bare,
    instances,
    is_vague,
    union,
)


def joined(frame: Frame, node: nodes.Join) -> Value:
    if node.is_loop:
        first = frame.value(node.inputs[0])
        return met([first, *map(frame.last_round, node.inputs[1:])], len(first))
    given = [frame.value(each) for each in node.inputs]
    if node.base is None:
        return met(given, max(map(len, given), default=0))
    found = join(given)
    # What a test made of an object, in a branch that has ended, is that object again.
    left = {(bare(each.type), each.root) for each in found}
    whole = [each for each in frame.value(node.base) if (bare(each.type), each.root) in left]
    same = {(bare(each.type), each.root) for each in whole}
    narrow = (
        each
        for each in found
        if (bare(each.type), each.root) not in same
        and not any(
            each.root == other.root and _is_form_of(each.type, other.type) for other in whole
        )
    )
    return (*whole, *narrow)


def _is_form_of(narrow: Type, wide: Type) -> bool:
    return bare(narrow) == bare(wide) or is_vague(wide) or is_kind_of(narrow, wide)


def filtered(frame: Frame, node: nodes.Filter) -> Value:
    value, test, truth = frame.value(node.inputs[0]), node.test, node.truth
    if test is Test.NONE:
        if truth:
            return (Object(NONE),) if any(_may_be_none(each.type) for each in value) else ()
        return tuple(each for each in value if each.type is not NONE)
    if test is Test.TRUE:
        return tuple(e for e in value if (e.type is not NONE if truth else _may_be_false(e.type)))
    if test is Test.WITHOUT:
        return tuple(replace(each, type=_without(each.type, node.name)) for each in value)
    if test is Test.SAME and truth:
        return value
    if test is Test.SAME and not any(Trait.ENUM in e.cls.traits for e in instances(type_of(value))):
        return value
    if test is Test.GUARD:
        return _guarded(frame, value, frame.value(node.inputs[1]), truth)
    if test is Test.RETURNS:
        return value if _may_return(frame, node.inputs[1]) else ()
    operand = frame.value(node.inputs[-1])
    if test is Test.RELEASED:
        return tuple(_released(each, node.name, operand) for each in value)
    if test is Test.SAME:
        return tuple(
            e for e in value if not (_is_single(e.type) and bare(e.type) == type_of(operand))
        )
    return (
        _restricted(value, classes_in(operand), truth) if truth or test is Test.INSTANCE else value
    )


def _may_return(frame: Frame, call: nodes.Node) -> bool:
    callees = [bare(each.type) for each in frame.value(call.inputs[0])]
    return not callees or not all(
        isinstance(each, Function) and all(s.result is NOTHING for s in each.signatures)
        for each in callees
    )


def _may_be_none(type_: Type) -> bool:
    return type_ is NONE or is_vague(type_)


def _may_be_false(type_: Type) -> bool:
    known = list(instances(type_))
    return not known or any(
        each.cls.origin is Origin.STANDARD
        or each.cls.member("__bool__")
        or each.cls.member("__len__")
        for each in known
    )


def _is_single(type_: Type) -> bool:
    """An enum with one member, as sentinels are written."""
    inner = bare(type_)
    if not isinstance(inner, Instance) or Trait.ENUM not in inner.cls.traits:
        return False
    named = (inner.cls.member(name) for name in inner.cls.own_names() if not name.endswith("_"))
    return sum(1 for each in named if each and each.role is Role.FIELD) == 1


def classes_in(value: Value) -> Type:
    """The classes of an `isinstance`, an `except` or a class pattern, with no type arguments."""
    return union(_classes(each.type) for each in value) if value else ANY


def _classes(type_: Type) -> Type:
    inner = bare(type_)
    if isinstance(inner, Instance) and inner.cls.name == "builtins.tuple" and inner.args:
        return union(map(_classes, arms(inner.args[0])))
    made = inner.item if isinstance(inner, ClassObject) else inner if inner is NONE else ANY
    if isinstance(made, Instance):
        # A test that would gain a capability is reported, and then grants them all.
        return Instance(
            made.cls, tuple(NOTHING if is_right(e) else ANY for e in made.cls.parameters)
        )
    return made if made is NONE else ANY


def _restricted(value: Value, classes: Type, truth: bool) -> Value:
    if ANY in arms(classes):
        return value
    if truth:
        found = (retyped(e, [_noting(e.type, By.IS, e.type)]) for e in narrowed(value, classes))
    else:
        rest = (each for each in value if not is_surely(each.type, classes))
        found = (retyped(each, [_noting(each.type, By.IS_NOT, classes)]) for each in rest)
    return join(map(tuple, found))


def _noting(type_: Type, by: By, classes: Type) -> Type:
    """A label remembers the test, so that a summary holds only for what passes it."""
    for each in instances(classes) if labels_of(type_) else ():
        type_ = relabelled(type_, class_hop(by, each.cls))
    return type_


def is_surely(type_: Type, classes: Type) -> bool:
    inner = bare(type_)
    return any(
        each.cls in inner.cls.mro
        if isinstance(each, Instance) and isinstance(inner, Instance)
        else each is inner
        for each in arms(classes)
    )


def _guarded(frame: Frame, value: Value, callee: Value, truth: bool) -> Value:
    """A `TypeIs` narrows as `isinstance` does. Nothing is taken on a `TypeGuard`'s word alone."""
    function = callee[0].type if len(callee) == 1 else None
    definition = function.definition if isinstance(function, Function) else None
    is_test = isinstance(function, Function) and function.signatures[
        0
    ].result is frame.program.builtin("bool")
    written = frame.context.code_of(definition) if definition and is_test else None
    if not definition or not written or not isinstance(written.returns, code.Index):
        return value
    names = frame.context.names(Site.of(definition))
    form, to = names.special(written.returns), names.type(written.returns.index)
    if form not in ("TypeIs", "TypeGuard") or ANY in arms(to):
        return value
    if not truth:
        return tuple(e for e in value if form == "TypeGuard" or not is_surely(e.type, to))
    kept = tuple(each for each in value if form == "TypeGuard" and scopes_of(each.type))
    return join([narrowed(value, to), kept])


def _released(item: Object, field: str, given: Value) -> Object:
    """An object that its field has let go of."""
    root = item.root
    is_held = root.source is Source.OWN_FIELD and not root.is_element and short(root.name) == field
    if not is_held or any(each.root == root for each in given):
        return item

    def release(type_: Type) -> Type:
        if not isinstance(type_, Owned):
            return type_
        scope = type_.owner.scope if isinstance(type_.owner, OwnerType) else None
        is_field = scope is not None and (scope == THIS or scope.kind is Kind.CANDIDATE)
        mark = Mark.RELEASED if is_field and type_.mark is Mark.ANNOTATED else type_.mark
        return replace(type_, inner=release(type_.inner), mark=mark)

    return Object(release(item.type), UNKNOWN)


def _without(type_: Type, key: str) -> Type:
    """A `__dict__`, or a copy of one, without what one field gave it."""
    if isinstance(type_, Owned) and type_.mark is Mark.REFLECTED and _names(type_.subject, key):
        return _without(type_.inner, key)
    label = label_of(type_) if isinstance(type_, Owned) and key == nodes.PRIVATE_KEYS else None
    if label and label.path and label.path[-1].by is By.FIELDS and isinstance(type_, Owned):
        public = label._replace(path=(*label.path[:-1], label.path[-1]._replace(position=1)))
        return replace(type_, inner=_without(type_.inner, key), owner=OwnerType(public))
    return rebuild(type_, lambda part: _without(part, key)) if scopes_of(type_) else type_


def _names(field: str, key: str) -> bool:
    """A key may be the field's name as Python mangles it."""
    cls, _, name = field.rpartition(".")
    if key == nodes.PRIVATE_KEYS:
        return name.startswith("_")
    return key in (name, f"_{short(cls).lstrip('_')}{name}")
