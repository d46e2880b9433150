"""The few functions whose effect no signature or stub can state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from ogpy.declarations import spellings
from ogpy.declarations.annotations import ANY_PARAMETERS
from ogpy.flow import calls, expressions, records, targets, tracing
from ogpy.flow.binding import bind
from ogpy.flow.frame import Frame
from ogpy.flow.values import ANYTHING, Object, Value, join, type_of, value_of
from ogpy.model import code
from ogpy.model.confinement import own_scopes
from ogpy.model.facts import Way, Written
from ogpy.model.generics import signatures_of
from ogpy.model.places import Origin
from ogpy.model.scopes import OWNER_WORDS
from ogpy.model.types import (
    ANY,
    ClassObject,
    Definition,
    Function,
    Instance,
    Owned,
    OwnerType,
    Passing,
    Signature,
    bare,
    instances,
    union,
)

_DECLARATIONS = {"TypeVar", "ParamSpec", "TypeVarTuple", "NewType", "TypeAliasType", "TypedDict"}
_SINGLE = (Passing.POSITIONAL, Passing.EITHER, Passing.KEYWORD)


def name_of(callee: Value) -> str:
    type_ = callee[0].type if len(callee) == 1 else None
    if isinstance(type_, Function) and type_.definition:
        return type_.definition.name
    if isinstance(type_, ClassObject) and isinstance(type_.item, Instance):
        return type_.item.cls.name
    return ""


def evaluate(frame: Frame, node: code.Call, callee: Value) -> Value | None:
    """The value of the call, if it is one of these."""
    program = frame.analysis.program
    written = [each.value for each in node.arguments]
    marker = program.marker(frame.names.symbol(node.callee)) if frame.analysis.is_marked else None
    if marker in OWNER_WORDS and frame.facts:
        owner = frame.names.type(node.callee)
        frame.facts.written.append(Written(owner, frame.place(node.span), frame.cls is not None))
    if marker or frame.names.special(node.callee) in _DECLARATIONS:
        return ANYTHING
    name = name_of(callee).replace("typing_extensions", "typing")
    if any(each.passing in (Passing.STAR, Passing.DOUBLE_STAR) for each in node.arguments):
        return _partial(frame, node) if name == "functools.partial" and written else None
    if frame.analysis.is_marked and (same := _respelled(frame, node, name)):
        return expressions.evaluate(frame, same)
    if name == "typing.cast" and len(written) == 2:
        return _cast(frame, written[0], written[1])
    if name == "builtins.type" and len(written) == 1:
        value = expressions.evaluate(frame, written[0])
        return value_of(union(ClassObject(tracing.class_of(frame, each.type)) for each in value))
    if name == "builtins.vars" and len(written) == 1:
        return expressions.evaluate(frame, code.Attribute(node.span, written[0], "__dict__"))
    if name in ("builtins.locals", "builtins.vars") and not written:
        held = union(type_of(value) for value in frame.locals.values())
        return value_of(program.builtin("dict", program.builtin("str"), union([ANY, held])))
    if name == "functools.partial" and written:
        return _partial(frame, node)
    if name in records.REPLACERS and written:
        return records.replaced(frame, node, name)
    if name in records.DUMPERS and written and frame.analysis.is_marked:
        return records.dumped(frame, node, callee)
    if name.endswith("._asdict") and not written and frame.analysis.is_marked:
        return records.as_dict(frame, node, callee)
    if name == "builtins.memoryview" and len(written) == 1 and frame.analysis.is_marked:
        return _window(frame, written[0])
    if name == "builtins.iter" and len(written) == 1 and frame.analysis.is_marked:
        return _iterator(frame, node, callee)
    attribute = _attribute(node, written)
    if attribute and name in ("builtins.getattr", "builtins.object.__getattribute__"):
        return join(expressions.evaluate(frame, each) for each in [attribute, *written[2:]])
    is_setter = name in ("builtins.setattr", "builtins.object.__setattr__")
    if attribute and is_setter and len(written) == 3:
        targets.assign(frame, attribute, expressions.evaluate(frame, written[2]), written[2].span)
        return ANYTHING
    return None


def _respelled(frame: Frame, node: code.Call, name: str) -> code.Expression | None:
    """Closures are known by their node, so each round of a loop must get the same one."""
    known = frame.analysis.respelled
    if node not in known and (found := spellings.respelled(name, node)):
        known[node] = found
    return known.get(node)


def _attribute(node: code.Node, written: Sequence[code.Expression]) -> code.Attribute | None:
    name = written[1] if len(written) > 1 else None
    if isinstance(name, code.Constant) and isinstance(name.value, str):
        return code.Attribute(node.span, written[0], name.value)
    return None


def reflected_name(frame: Frame, node: code.Index) -> code.Attribute | None:
    """`vars(x)["name"]` and `x.__dict__["name"]` are `x.name`."""
    holder = node.value
    if isinstance(holder, code.Attribute) and holder.name == "__dict__":
        return _attribute(node, [holder.value, node.index])
    if isinstance(holder, code.Call) and code.dotted(holder.callee) == "vars" and holder.arguments:
        return _attribute(node, [holder.arguments[0].value, node.index])
    return None


def _cast(frame: Frame, written: code.Expression, node: code.Expression) -> Value:
    return targets.retype(
        frame, expressions.evaluate(frame, node), frame.annotation(written), Way.CAST, node.span
    )


def _partial(frame: Frame, node: code.Call) -> Value:
    """The arguments go to the function's parameters, and stay on show in `.args`."""
    function, *given = expressions.arguments_of(frame, node.arguments)
    was_live = frame.is_live
    result = type_of(calls.call(frame, function.value, given, node.span))
    frame.is_live = was_live
    carried = [type_of(each.value) for each in given]
    signatures: list[Signature] = []
    for item in function.value:
        inner = bare(item.type)
        if isinstance(inner, Function):
            carried += [*inner.captured, *([inner.receiver] if inner.receiver else [])]
            for each in signatures_of(inner):
                taken = [p for _, p in bind(each.parameters, given)[0] if p.passing in _SINGLE]
                left = tuple(p for p in each.parameters if p not in taken)
                signatures.append(Signature(left, result, each.variables))
    return value_of(
        Function(tuple(signatures) or (Signature(ANY_PARAMETERS, result),), captured=tuple(carried))
    )


def _window(frame: Frame, buffer: code.Expression) -> Value:
    """A `memoryview` can write to its buffer, so it has the buffer's owners."""
    view = frame.analysis.program.builtin("memoryview")
    found = []
    for each in expressions.evaluate(frame, buffer):
        owners = [(OwnerType(c.scope), c.mark, c.subject) for c in own_scopes(each.type)]
        found.append(Object(reduce(lambda inner, by: Owned(inner, *by), owners, view), each.root))
    return join([tuple(found)])


def _iterator(frame: Frame, node: code.Call, callee: Value) -> Value:
    """An iterator is its own, if it leaves `__iter__` to its abstract base."""
    (given,) = expressions.arguments_of(frame, node.arguments)
    own = tuple(each for each in given.value if any(map(_iterates_itself, instances(each.type))))
    others = replace(given, value=tuple(each for each in given.value if each not in own))
    return join([own, calls.call(frame, callee, [others], node.span) if others.value else ()])


def _iterates_itself(instance: Instance) -> bool:
    member = instance.cls.member("__iter__")
    is_inherited = member is not None and member.cls.name == "typing.Iterator"
    return is_inherited and instance.cls.origin is not Origin.STANDARD


def modelled(frame: Frame, node: code.Call, callee: Value) -> Value:
    """A function that cannot be found may still have a stub, under the name it is imported by."""
    path = code.dotted(node.callee)
    if not frame.analysis.is_marked or path is None or type_of(callee) is not ANY:
        return callee
    index = frame.analysis.source_of(frame.module)
    head, _, rest = path.partition(".")
    for each in code.statements(index.module.body if index else ()):
        if isinstance(each, code.Import) and each.bound == head:
            imported = each.module if each.member or each.alias else head
            module, _, name = ".".join(filter(None, [imported, each.member, rest])).rpartition(".")
            if model := frame.analysis.stubs.named(module, name):
                signature = Signature(model.parameters or ANY_PARAMETERS, ANY)
                return value_of(Function((signature,), Definition(module, name)))
    return callee
