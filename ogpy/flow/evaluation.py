"""The value of each kind of node."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ogpy.declarations.annotations import ANY_PARAMETERS
from ogpy.flow import (
    closures,
    containers,
    definitions,
    implicit,
    intrinsics,
    members,
    narrowing,
    operators,
    qualifying,
    records,
    settings,
    stores,
    variables,
)
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, type_of, value_of
from ogpy.graph import nodes
from ogpy.graph.nodes import Level, Node, Part
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Root, Source, Written
from ogpy.model.immutable import replace
from ogpy.model.places import Span
from ogpy.model.program import Sort
from ogpy.model.qualifiers import anywhere, is_readonly
from ogpy.model.scopes import OWNER_WORDS
from ogpy.model.types import (
    ANY,
    NONE,
    ClassObject,
    Definition,
    Function,
    Instance,
    OwnerType,
    Passing,
    Role,
    Signature,
    Trait,
    bare,
    instances,
    union,
)
from ogpy.model.ways import Way

_DECLARATIONS = {"TypeVar", "ParamSpec", "TypeVarTuple", "NewType", "TypeAliasType", "TypedDict"}
_CASTS = ("typing.cast", "typing_extensions.cast")
#: Only containers have these, so one that is called on an unknown object changes it.
_CHANGING = {"append", "extend", "insert", "pop", "popitem", "setdefault", "sort", "update"}
#: Other objects have these too, so they count only against `Readonly`.
_MAYBE_CHANGING = {"add", "clear", "discard", "remove", "reverse", "write", "writelines"}


def _obtained(frame: Frame, span: Span, value: Value, had: Sequence[Value]) -> Value:
    if frame.is_checking and frame.is_marked:
        # A function is judged by what comes out of it, when it is called.
        shown = [
            e.type for e in value if not getattr(e.type, "definition", None) and scopes_of(e.type)
        ]
        if shown:
            frame.use(shown, span, "gets", map(type_of, had))
    return value


def _constant(frame: Frame, node: nodes.Constant) -> Value:
    if node.value is None or node.value is ...:
        return value_of(NONE) if node.value is None else ()
    return value_of(frame.program.builtin(type(node.value).__name__))


def _name(frame: Frame, node: nodes.Name) -> Value:
    is_in_class = node.body.level in (Level.TOP, Level.CLASS)
    member = frame.setting.cls.own_member(node.name) if frame.setting.cls and is_in_class else None
    if member and member.role is not Role.PROPERTY and not _is_storing(frame, node):
        is_field = member.role is Role.FIELD
        type_ = (
            frame.context.field_type(member) if is_field else members.revealed(frame, member).type
        )
        found = value_of(type_, Root(Source.GLOBAL, f"{member.cls.name}.{member.name}"))
    elif node.inputs:
        return frame.value(node.inputs[0])
    elif symbol := frame.program.resolve(frame.module, node.name):
        found = members.symbol_value(frame, symbol)
    else:
        found = ANYTHING
    return _obtained(frame, node.span, found, ())


def _is_storing(frame: Frame, node: nodes.Name) -> bool:
    """In a class body, `x = x` takes the `x` from outside."""
    return any(
        isinstance(e, nodes.StoreName) and e.name == node.name for e in frame.graph.users(node)
    )


def _import(frame: Frame, node: nodes.Import) -> Value:
    symbol = settings.imported(frame.program, frame.module, node.written)
    if symbol and symbol.sort is not Sort.FUNCTION:
        frame.use([symbol.type], node.span, "imports")
    elif symbol and not node.is_named:
        members.name_function(frame, symbol.type, node.span)
    return members.symbol_value(frame, symbol) if symbol and node.is_named else ANYTHING


def _annotation(frame: Frame, node: nodes.Annotation) -> Value:
    written, around = node.written, frame.setting
    if isinstance(written, code.Alias):
        frame.setting = replace(around, names=around.names.with_parameters(written.type_parameters))
        frame.annotation(written.value, is_alias=True)
        frame.setting = around
    else:
        frame.annotation(written)
    return ()


def _read(frame: Frame, node: nodes.Read) -> Value:
    holder = frame.value(node.inputs[0])
    after = frame.setting.cls if node.is_super else None
    for item in holder if node.name in _CHANGING or node.name in _MAYBE_CHANGING else ():
        if bare(item.type) is ANY and (node.name in _CHANGING or is_readonly(item.type)):
            frame.mutate(item, node.span, _is_namesake(frame, node))
    return _obtained(
        frame, node.span, members.read(frame, holder, node.name, node.span, after), [holder]
    )


def _is_namesake(frame: Frame, method: nodes.Read) -> bool:
    """A container's `insert` or `update` gives None, so no code goes on with its result."""
    if method.name in ("pop", "popitem", "setdefault"):
        return False
    uses = frame.graph.uses
    calls = (e for e, n in uses(method) if isinstance(e, nodes.Call) and n == 0)
    idle = nodes.Leave, nodes.Touch, nodes.Make
    return any(not isinstance(e, idle) for call in calls for e, _ in uses(call))


def _actual(frame: Frame, node: Node, span: Span, name: str = "") -> Actual:
    return Actual(frame.value(node), span, Passing.POSITIONAL, name, _written(node), node)


def _written(node: Node) -> str | int | None:
    if isinstance(node, nodes.Operation) and node.operator == "-" and len(node.inputs) == 1:
        inner = _written(node.inputs[0])
        return -inner if isinstance(inner, int) else None
    is_plain = isinstance(node, nodes.Constant) and isinstance(node.value, str | int)
    return node.value if isinstance(node, nodes.Constant) and is_plain else None  # type: ignore[return-value]


def _item(frame: Frame, node: nodes.Item) -> Value:
    if _is_generic(frame, node):
        type_ = frame.annotation(node.written)
        return value_of(ClassObject(type_)) if isinstance(bare(type_), Instance) else ANYTHING
    source, key = node.inputs[0], _actual(frame, node.inputs[1], node.written.index.span)
    if isinstance(key.constant, str) and (owner := records.dict_holder(source)):
        holder = frame.value(owner)  # `vars(x)["name"]` is `x.name`.
        return _obtained(frame, node.span, frame.read(holder, key.constant, node.span), [holder])
    holder = frame.value(source)
    return _obtained(frame, node.span, containers.item(frame, holder, key, node.span), [holder])


def _is_generic(frame: Frame, node: nodes.Item) -> bool:
    head = node.inputs[0]
    while isinstance(head, nodes.Read):
        head = head.inputs[0]
    is_global = isinstance(head, nodes.Name) and not head.inputs
    if not is_global and not (
        frame.graph.has_declarations
        and all(isinstance(e, nodes.Import | nodes.DefineClass) for e in nodes.sources(head))
    ):
        return False
    names = frame.setting.names
    symbol = names.symbol(node.written.value)
    if symbol is None or symbol.sort not in (Sort.CLASS, Sort.ALIAS):
        return symbol is not None and bool(names.special(node.written.value))
    made = symbol.type.item if isinstance(symbol.type, ClassObject) else None
    return not isinstance(made, Instance) or Trait.ENUM not in made.cls.traits


def _call(frame: Frame, node: nodes.Call) -> Value:
    callee = frame.value(node.inputs[0])
    special = _written_out(frame, node, callee)
    if special is not None:
        return special
    arguments: list[Actual] = []
    for each, source in zip(node.written.arguments, node.inputs[1:], strict=False):
        if each.passing in (Passing.STAR, Passing.DOUBLE_STAR):
            arguments += containers.spread(
                frame, Actual(frame.value(source), each.span, each.passing)
            )
        else:
            arguments.append(_actual(frame, source, each.span, each.name))
    if _writes_dict(frame, node, arguments):
        return value_of(NONE)
    found = frame.call(_modelled(frame, node, callee), arguments, node.span)
    if not frame.is_checking or not frame.is_marked:
        return found
    had = [each.value for each in arguments]
    for item in callee:
        receiver, is_named = (
            getattr(item.type, "receiver", None),
            getattr(item.type, "definition", None),
        )
        had.append(value_of(receiver) if receiver else () if is_named else (item,))
    return _obtained(frame, node.span, found, had)


def _written_out(frame: Frame, node: nodes.Call, callee: Value) -> Value | None:
    """The calls whose arguments are types, or that have no arguments to show what they take."""
    written, names = node.written, frame.setting.names
    name = intrinsics.name_of(callee[0].type) if len(callee) == 1 else ""
    if name in _CASTS and len(written.arguments) == 2:
        declared = frame.annotation(written.arguments[0].value)
        return variables.cast(
            frame, frame.value(node.inputs[2]), declared, written.arguments[1].span
        )
    if name in ("builtins.locals", "builtins.vars") and not written.arguments:
        held = union([ANY, *(type_of(frame.value(each)) for each in node.inputs[1:])])
        return value_of(frame.program.builtin("dict", frame.program.builtin("str"), held))
    if (
        name.partition(".")[0] in ("typing", "typing_extensions", "")
        and names.special(written.callee) in _DECLARATIONS
    ):
        return ANYTHING
    marker = frame.program.marker(names.symbol(written.callee)) if frame.is_marked else None
    if marker in OWNER_WORDS and frame.is_checking:
        in_class = frame.setting.cls is not None
        frame.emit(Written(names.type(written.callee), frame.place(node.span), in_class))
    return ANYTHING if marker and marker != "qualify" else None


def _writes_dict(frame: Frame, node: nodes.Call, arguments: Sequence[Actual]) -> bool:
    """`x.__dict__.update(...)` stores to the fields of `x`."""
    method = node.inputs[0]
    is_update = isinstance(method, nodes.Read) and method.name == "update"
    owners = records.dict_holders(frame.graph, method.inputs[0]) if is_update else []
    if not owners:
        return False
    holder = join(map(frame.value, owners))
    source = node.inputs[1] if len(node.inputs) == 2 else None
    for each in arguments:
        if each.name:
            stores.attribute(frame, holder, each.name, each.value, node.span, each.span)
            continue
        spread = [each]
        if each.passing is Passing.POSITIONAL:
            spread = _entries(frame, each)
        for entry in spread:
            if entry.name:
                stores.attribute(frame, holder, entry.name, entry.value, node.span, entry.span)
            else:
                records.write_dict(frame, holder, source, entry.value, node.span)
    return True


def _entries(frame: Frame, mapping: Actual) -> list[Actual]:
    """The values of a mapping, or of an iterable of pairs."""
    pairs = tuple(
        e
        for e in mapping.value
        if (known := list(instances(e.type))) and not any(k.cls.member("keys") for k in known)
    )
    rest = replace(
        mapping,
        value=tuple(e for e in mapping.value if e not in pairs),
        passing=Passing.DOUBLE_STAR,
    )
    found = containers.spread(frame, rest) if rest.value else []
    rows = containers.elements(frame, pairs, mapping.span)
    if rows:
        found.append(
            Actual(containers.unpacked(frame, rows, 1, (False, False), mapping.span), mapping.span)
        )
    return found


def _modelled(frame: Frame, node: nodes.Call, callee: Value) -> Value:
    """A function that cannot be found may still have a stub, under the name it is imported by."""
    if len(callee) != 1 or callee[0].type is not ANY:
        return callee
    module, _, name = frame.context.unresolved(frame.module, node.written.callee).rpartition(".")
    model = frame.context.stubs.named(module, name) if module else None
    if model is None:
        return callee
    signature = Signature(model.parameters or ANY_PARAMETERS, ANY)
    return value_of(Function((signature,), Definition(module, name)))


def _operation(frame: Frame, node: nodes.Operation) -> Value:
    given = [Actual(frame.value(e), span) for e, span in zip(node.inputs, node.spans, strict=True)]
    return operators.evaluate(frame, node.operator, given, node.span, node.is_in_place)


def _take(frame: Frame, node: nodes.Take) -> Value:
    value, span, part = frame.value(node.inputs[0]), node.span, node.part
    if part in (Part.SEQUENCE, Part.MAPPING):
        needed = "__getitem__" if part is Part.SEQUENCE else "keys"
        return tuple(each for each in value if _may_have(each, needed))
    if part in (Part.ELEMENTS, Part.ASYNC_ELEMENTS):
        found = containers.elements(frame, value, span, part is Part.ASYNC_ELEMENTS)
    elif part in (Part.ENTERED, Part.ASYNC_ENTERED):
        found = containers.entered(frame, value, span, part is Part.ASYNC_ENTERED)
    elif part is Part.UNPACKED:
        found = containers.unpacked(frame, value, node.index, node.stars, span)
    elif part is Part.MATCHED:
        names = _match_args(frame, frame.value(node.inputs[1]))[node.index :]
        found = frame.read(value, names[0], span) if names else value
    elif part is Part.FINISHED:
        found = containers.finished(value)
    else:
        take = {Part.KEYS: containers.keys, Part.VALUES: containers.values}.get(
            part, containers.awaited
        )
        found = take(frame, value, span)
    return _obtained(frame, span, found, [value])


def _may_have(item: Object, name: str) -> bool:
    known = [each for each in instances(item.type) if each.cls.name != "builtins.object"]
    return item.type is not NONE and (not known or any(each.cls.member(name) for each in known))


def _match_args(frame: Frame, classes: Value) -> list[str]:
    for instance in instances(narrowing.classes_in(classes)):
        member = instance.cls.member("__match_args__")
        index = frame.context.source_of(member.cls.module) if member else None
        if member and index and not member.is_generated:
            for store in index.variable(f"{member.cls.path}.__match_args__"):
                items = store.value.items if isinstance(store.value, code.Display) else ()
                return [str(each.value) for each in items if isinstance(each, code.Constant)]
        init = instance.cls.member("__init__" if instance.cls.instance.items is None else "__new__")
        if member and init and isinstance(init.type, Function):
            return [each.name for each in init.type.signatures[0].parameters[1:]]
    return []


def _caught(frame: Frame, node: nodes.Caught) -> Value:
    return value_of(narrowing.classes_in(join(map(frame.value, node.inputs))))


def _store_name(frame: Frame, node: nodes.StoreName) -> Value:
    setting, source = frame.setting, node.inputs[0]
    cls = setting.cls if node.body.level in (Level.TOP, Level.CLASS) else None
    symbol = frame.program.lookup(frame.module, f"{cls.path}.{node.name}" if cls else node.name)
    if symbol and symbol.sort in (Sort.ALIAS, Sort.TYPE_VARIABLE, Sort.CLASS) and node.statement:
        written = node.statement.value
        if symbol.sort is Sort.ALIAS and not isinstance(setting.names.type(written), OwnerType):
            frame.annotation(written, is_alias=True)
        return ()
    member = cls.own_member(node.name) if cls else None
    is_default = cls is not None and isinstance(source, nodes.Call)
    value = (
        records.default_of_field(frame, source)
        if is_default and isinstance(source, nodes.Call)
        else frame.value(source)
    )
    if cls and member and member.role is Role.FIELD:
        target = Root(Source.GLOBAL, f"{cls.name}.{node.name}")
        move(frame, value, frame.context.field_type(member), How(Way.STORE, node.at, target))
    elif not cls and (symbol is None or symbol.sort is Sort.VARIABLE):
        stores.variable(frame, symbol, value, node.at)
    return ()


def _stored(frame: Frame, node: nodes.StoreAttribute | nodes.StoreItem) -> Value:
    """What a store puts in. After `+=`, that is only what was not there already."""
    source = node.inputs[-1]
    if not node.is_update:
        return frame.value(source)
    before = {each.root for each in frame.value(source.inputs[0])}
    return tuple(each for each in frame.value(source) if each.root not in before or each.is_fresh)


def _store_attribute(frame: Frame, node: nodes.StoreAttribute) -> Value:
    holder, value = frame.value(node.inputs[0]), _stored(frame, node)
    if node.name == "__dict__":
        held = join(each.value for each in _entries(frame, Actual(value, node.at)))
        records.write_dict(frame, holder, node.inputs[1], held, node.at)
    elif value or not node.is_update:
        stores.attribute(frame, holder, node.name, value, node.span, node.at)
    return ()


def _store_item(frame: Frame, node: nodes.StoreItem) -> Value:
    key, value = _actual(frame, node.inputs[1], node.key_at), _stored(frame, node)
    owners = records.dict_holders(frame.graph, node.inputs[0])
    if not owners:
        containers.store_item(
            frame, frame.value(node.inputs[0]), key, Actual(value, node.at), node.span
        )
        return ()
    holder = join(map(frame.value, owners))
    if isinstance(key.constant, str):
        stores.attribute(frame, holder, key.constant, value, node.span, node.at)
    else:
        records.write_dict(frame, holder, None, value, node.at)
    return ()


def _leave(frame: Frame, node: nodes.Leave) -> Value:
    setting, value = frame.setting, join(map(frame.value, node.inputs))
    if node.way is Way.RAISE:
        classes = tuple(each for each in value if isinstance(bare(each.type), ClassObject))
        made = frame.call(classes, [], node.span) if classes else ()
        thrown = join([tuple(each for each in value if each not in classes), made])
        move(frame, thrown, ANY, How(Way.RAISE, node.span))
        return ()
    if node.body.level is not Level.LAMBDA:
        slot = setting.yields if node.way is Way.YIELD else setting.returns
        definition = setting.definition
        is_revealed = frame.is_marked and (
            frame.context.reveals(definition)
            if definition
            else closures.is_revealing(frame, node.body)
        )
        is_inferred = frame.is_qualified and any(anywhere(each.type) for each in value)
        is_inferred = is_inferred and qualifying.is_result_inferred(frame.context, definition)
        move(frame, value, slot, How(node.way, node.span, None, "", None, is_revealed, is_inferred))
    return value_of(setting.receives) if node.way is Way.YIELD else ()


def _touch(frame: Frame, node: nodes.Touch) -> Value:
    value, *_ = [frame.value(each) for each in node.inputs] or [()]
    if node.method == "__bool__":
        implicit.test(frame, value, node.span)
        return ()
    for item in value:
        if node.method == "__delitem__" or is_readonly(item.type):
            frame.mutate(item, node.span)
    implicit.run(frame, value, node.span, node.method)
    return ()


RULES: dict[type, Callable[[Frame, Any], Value]] = {
    nodes.Parameter: variables.parameter,
    nodes.Constant: _constant,
    nodes.Opaque: lambda frame, node: ANYTHING,
    nodes.Name: _name,
    nodes.Import: _import,
    nodes.Join: narrowing.joined,
    nodes.Filter: narrowing.filtered,
    nodes.Declare: variables.declare,
    nodes.Annotation: _annotation,
    nodes.Read: _read,
    nodes.Item: _item,
    nodes.Call: _call,
    nodes.Operation: _operation,
    nodes.Make: containers.make,
    nodes.Take: _take,
    nodes.Define: definitions.function,
    nodes.DefineClass: definitions.cls,
    nodes.Caught: _caught,
    nodes.StoreName: _store_name,
    nodes.StoreAttribute: _store_attribute,
    nodes.StoreItem: _store_item,
    nodes.Leave: _leave,
    nodes.Touch: _touch,
}
