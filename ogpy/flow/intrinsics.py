"""The few functions whose effect no signature or stub can state."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ogpy.declarations.annotations import ANY_PARAMETERS
from ogpy.flow import containers, members, operators, records, returning, stores
from ogpy.flow.binding import bind
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.values import (
    ANYTHING,
    Actual,
    Object,
    Part,
    Value,
    join,
    type_of,
    value_of,
)
from ogpy.model.bounds import flattened
from ogpy.model.confinement import scopes_of
from ogpy.model.generics import signatures_of
from ogpy.model.immutable import replace
from ogpy.model.interning import Interned, intern, interned
from ogpy.model.labels import class_hop, labels_of, relabelled
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import By
from ogpy.model.types import (
    ANY,
    NONE,
    ClassObject,
    Function,
    Instance,
    Parameter,
    Passing,
    Signature,
    Trait,
    Type,
    bare,
    instances,
    union,
)
from ogpy.model.ways import Way

_COUNTING = ("collections.Counter", "collections.Counter.update")
_SINGLE = (Passing.POSITIONAL, Passing.EITHER, Passing.KEYWORD)
_OPERATORS = {stem: sign for sign, stem in (*operators.BINARY.items(), *operators.UNARY.items())}
_OPERATORS |= {"concat": "+", "inv": "~"}

#: The call as it would go with no special knowledge, given its arguments.
Plain = Callable[[Sequence[Actual]], Value]


@interned
class Getter(Interned):
    """What `attrgetter`, `itemgetter` or `methodcaller` makes. With no keys it does nothing."""

    kind: str
    keys: tuple[str | int | None, ...]

    def __new__(cls, kind: str, keys: tuple[str | int | None, ...]) -> Getter:
        return intern(cls, (kind, keys), ())


def name_of(type_: Type) -> str:
    inner = bare(type_)
    if isinstance(inner, Function) and inner.definition:
        return inner.definition.name
    if isinstance(inner, ClassObject) and isinstance(inner.item, Instance):
        return inner.item.cls.name
    return ""


def evaluate(
    frame: Frame, callee: Object, given: Sequence[Actual], span: Span, plain: Plain
) -> Value | None:
    """The value of the call, if it is one of these."""
    function, name = bare(callee.type), name_of(callee.type)
    if isinstance(function, Function) and isinstance(function.closure, Getter) and given:
        return _get(frame, function.closure, given[0].value, span)
    if frame.is_marked and name in _COUNTING and given:
        return _count(frame, given, span, plain)
    if isinstance(function, Function) and function.receiver and function.definition:
        return _method(frame, Object(function.receiver, callee.root), function, given, span)
    if name == "builtins.zip" and [each.passing for each in given] == [Passing.STAR]:
        return _columns(frame, given, plain)
    if name == "functools.partial" and given:
        return _partial(frame, given, span)
    if name == "functools.partialmethod" and scopes_of(held := _all_given(given)):
        return value_of(flattened(held))  # Any part may be an argument.
    if not given or any(each.passing is not Passing.POSITIONAL for each in given):
        return None
    if name in _BUILTINS:
        return _BUILTINS[name](frame, given, span, plain)
    module, _, short = name.removeprefix("_").partition(".")
    return (
        _operator(frame, short, given, span) if module == "operator" and frame.is_marked else None
    )


def _all_given(given: Sequence[Actual]) -> Type:
    return union(type_of(each.value) for each in given)


def _method(
    frame: Frame, receiver: Object, function: Function, given: Sequence[Actual], span: Span
) -> Value | None:
    assert function.definition is not None
    name, inner = function.definition.member, bare(receiver.type)
    if isinstance(inner, Instance) and Trait.TYPED_DICT in inner.cls.traits:
        return records.of_typed_dict(frame, receiver, name, given, span)
    if function.definition.name == "builtins.list.__add__" and frame.is_marked:
        return _joined(frame, receiver, given, span)
    if name == "_asdict" and not given:
        return records.of_named_tuple(frame, receiver)
    rule = _BUILTINS.get(function.definition.name)
    is_named = bool(given) and isinstance(given[0].constant, str)
    first = Actual((receiver,), span)
    return rule(frame, [first, *given], span, lambda _: ()) if rule and is_named else None


def _count(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value:
    """A counter takes the values of a mapping for counts, whatever they are."""
    first, found = given[0], plain(given)
    mappings = (e for e in first.value if any(i.cls.member("keys") for i in instances(e.type)))
    counts = Actual(containers.values(frame, tuple(mappings), first.span), first.span)
    rest, held = ([counts], []) if type_of(found) is NONE else returning.taken_in(frame, [counts])
    move(
        frame,
        rest[0].value if scopes_of(type_of(rest[0].value)) else (),
        ANY,
        How(Way.ARGUMENT, first.span),
    )
    return returning.holding(found, held)


def _columns(frame: Frame, given: Sequence[Actual], plain: Plain) -> Value | None:
    """`zip(*rows)` gives a tuple for each column."""
    rows = [containers.fixed_items(frame, (each,)) for each in given[0].value]
    if not rows or any(row is None or len(row) != len(rows[0] or ()) for row in rows):
        return None
    columns = zip(*filter(None, rows), strict=True)
    items = tuple(frame.program.builtin("tuple", type_of(join(each))) for each in columns)
    made = next(instances(type_of(plain(given))), None)
    if made is None:
        return None
    return value_of(Instance(made.cls, (union(items),), items), frame.fresh(is_copy=True))


def _type(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    classes = (members.class_of(each.type) for each in given[0].value)
    return value_of(union(classes)) if len(given) == 1 else None


def _vars(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value:
    return frame.read(given[0].value, "__dict__", span)


def _getattr(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    names = given[1].texts if len(given) > 1 else ()
    if not names:
        return None
    found = join(frame.read(given[0].value, each, span) for each in names)
    frame.use([type_of(found)], span, "gets", [type_of(given[0].value)])
    return join([found, *(each.value for each in given[2:])])


def _setattr(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    if len(given) != 3:
        return None
    holder, name, value = given
    if isinstance(name.constant, str):
        stores.attribute(frame, holder.value, name.constant, value.value, span, value.span)
    else:
        for item in holder.value:
            stores.any_field(frame, item, value.value, value.span)
    return value_of(NONE)


def _iter(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    """An iterator is its own iterator, unless it says otherwise."""
    if len(given) != 1 or not frame.is_marked:
        return None
    found: list[Value] = []
    iterator = frame.program.builtin("typing.Iterator")
    for item in given[0].value:
        if any(map(_iterates_itself, instances(item.type))):
            found.append((item,))
            continue
        found.append(plain([replace(given[0], value=(item,))]))
        if labels_of(item.type) and isinstance(iterator, Instance):
            found.append(value_of(relabelled(item.type, class_hop(By.IS, iterator.cls))))
    return join(found)


def _iterates_itself(instance: Instance) -> bool:
    member = instance.cls.member("__iter__")
    is_standard = member is not None and member.cls.origin is Origin.STANDARD
    return is_standard and instance.cls.member("__next__") is not None


def _sum(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    """With nothing to add, the start is the result."""
    start = tuple(each for each in given[1].value if not each.is_fresh) if given[1:] else ()
    return join([plain(given), start]) if start else None


def _starmap(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value | None:
    if len(given) != 2 or not frame.is_marked:
        return None
    rows = containers.elements(frame, given[1].value, span)
    spread = (containers.spread(frame, Actual((each,), span, Passing.STAR)) for each in rows)
    found = join(frame.call(given[0].value, each, span) for each in spread)
    return (containers.made(frame, "typing.Generator", [Part(found, span)]),)


def _joined(frame: Frame, first: Object, given: Sequence[Actual], span: Span) -> Value | None:
    """A sum of lists is a new list, in which no element need take another's type."""
    lists = [(first,), *(each.value for each in given)]
    types = [bare(item.type) for value in lists for item in value]
    is_plain = all(isinstance(e, Instance) and e.cls.name == "builtins.list" for e in types)
    if not is_plain:
        return None
    parts = [Part(containers.elements(frame, each, span), span) for each in lists]
    return (containers.made(frame, "list", parts),)


def _wraps(frame: Frame, given: Sequence[Actual], span: Span, plain: Plain) -> Value:
    signature = Signature((Parameter("", Passing.POSITIONAL),), ANY)
    return value_of(Function((signature,), closure=Getter("wraps", ())))


def _operator(frame: Frame, name: str, given: Sequence[Actual], span: Span) -> Value | None:
    """The functions of `operator`, whose types say only `Any`."""
    name, first = name.strip("_"), given[0]
    if name in ("attrgetter", "itemgetter", "methodcaller"):
        keys = given[:1] if name == "methodcaller" else given
        if any(scopes_of(item.type) for each in given for item in each.value):
            return None
        parameters = (Parameter("", Passing.POSITIONAL),)
        getter = Getter(name, tuple(each.constant for each in keys))
        return value_of(Function((Signature(parameters, ANY),), closure=getter))
    if name == "getitem" and len(given) == 2:
        return containers.item(frame, first.value, given[1], span)
    if name == "setitem" and len(given) == 3:
        containers.store_item(frame, first.value, given[1], given[2], span)
        return value_of(NONE)
    if name == "call":
        return frame.call(first.value, given[1:], span)
    is_in_place = name not in _OPERATORS and name.startswith("i")
    sign = _OPERATORS.get(name[is_in_place:])
    return operators.evaluate(frame, sign, given, span, is_in_place) if sign else None


def _get(frame: Frame, getter: Getter, holder: Value, span: Span) -> Value:
    found: list[Value] = [] if getter.keys else [holder]
    for key in getter.keys:
        value = holder
        if getter.kind == "itemgetter":
            value = containers.item(frame, holder, Actual(ANYTHING, span, constant=key), span)
        elif key is None:  # A computed name.
            value = ANYTHING
        for name in str(key).split(".") if getter.kind != "itemgetter" and key else ():
            value = frame.read(value, name, span)
        found.append(frame.call(value, [], span) if getter.kind == "methodcaller" else value)
    parts = [Part(each, span) for each in found]
    return found[0] if len(found) == 1 else (containers.made(frame, "tuple", parts, is_fixed=True),)


def _partial(frame: Frame, arguments: Sequence[Actual], span: Span) -> Value:
    """The arguments go to the function's parameters, and stay on show in `.args`."""
    function, *given = arguments
    result = type_of(frame.call(function.value, given, span))
    carried = [type_of(each.value) for each in given]
    signatures: list[Signature] = []
    for item in function.value:
        inner = bare(item.type)
        carried.append(
            item.type if not isinstance(inner, Function) or labels_of(item.type) else ANY
        )
        if isinstance(inner, Function):
            carried += [*inner.captured, *([inner.receiver] if inner.receiver else [])]
            for each in signatures_of(inner):
                taken = [p for _, p in bind(each.parameters, given)[0] if p.passing in _SINGLE]
                left = tuple(p for p in each.parameters if p not in taken)
                signatures.append(Signature(left, union([result, *_open(each)]), each.variables))
    whole = tuple(signatures) or (Signature(ANY_PARAMETERS, result),)
    return value_of(Function(whole, captured=tuple(dict.fromkeys(carried))))


def _open(signature: Signature) -> list[Type]:
    """The result of a generic function still depends on the arguments that are to come."""
    return [signature.result] if signature.variables else []


_BUILTINS: dict[str, Callable[[Frame, Sequence[Actual], Span, Plain], Value | None]] = {
    "builtins.type": _type,
    "builtins.vars": _vars,
    "builtins.getattr": _getattr,
    "builtins.object.__getattribute__": _getattr,
    "builtins.setattr": _setattr,
    "builtins.object.__setattr__": _setattr,
    "builtins.iter": _iter,
    "builtins.sum": _sum,
    "functools.update_wrapper": lambda frame, given, span, plain: given[0].value,
    "functools.wraps": _wraps,
    "itertools.starmap": _starmap,
}
