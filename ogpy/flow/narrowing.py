"""What a test tells about a local, for code whose types mypy has not inferred."""

from __future__ import annotations

from ogpy.flow.frame import Frame
from ogpy.flow.values import narrowed
from ogpy.model import code
from ogpy.model.types import ANY, NONE, ClassObject, Instance, Type, arms, bare, union


def assume(frame: Frame, test: code.Expression, truth: bool) -> None:
    if isinstance(test, code.Operation):
        first, last = test.operands[0], test.operands[-1]
        if test.operator == "not":
            assume(frame, first, not truth)
        elif test.operator == ("and" if truth else "or"):
            for each in test.operands:
                assume(frame, each, truth)
        elif test.operator in ("is", "is not") and _is_none(last):
            restrict(frame, first, NONE, truth == (test.operator == "is"))
        elif (
            test.operator in (("is", "==") if truth else ("is not", "!="))
            and isinstance(first, code.Call)
            and code.dotted(first.callee) == "type"
            and len(first.arguments) == 1
        ):
            restrict(frame, first.arguments[0].value, classes_in(frame, last), True)
    elif isinstance(test, code.Call):
        if code.dotted(test.callee) == "isinstance" and len(test.arguments) == 2:
            subject, classes = (each.value for each in test.arguments)
            restrict(frame, subject, classes_in(frame, classes), truth)
    elif truth:
        restrict(frame, test, NONE, False)


def _is_none(node: code.Expression) -> bool:
    return isinstance(node, code.Constant) and node.value is None


def classes_in(frame: Frame, node: code.Expression) -> Type:
    """The classes of an `isinstance`, an `except` or a class pattern, with no type arguments."""
    if isinstance(node, code.Display | code.Operation):
        inner = node.items if isinstance(node, code.Display) else node.operands
        return union(classes_in(frame, each) for each in inner)
    symbol = frame.names.symbol(node)
    found = symbol.type if symbol else ANY
    found = found.item if isinstance(found, ClassObject) else frame.names.type(node)
    if isinstance(found, Instance):
        return Instance(found.cls, (ANY,) * len(found.cls.parameters))
    return found if found is NONE else ANY


def restrict(frame: Frame, subject: code.Expression, to: Type, truth: bool) -> None:
    name = subject.target if isinstance(subject, code.Walrus) else subject
    if not isinstance(name, code.Name) or name.name not in frame.locals or ANY in arms(to):
        return
    value = frame.locals[name.name]
    if truth:
        frame.locals[name.name] = narrowed(value, to)
    else:
        frame.locals[name.name] = tuple(each for each in value if not _is_surely(each.type, to))


def _is_surely(type_: Type, classes: Type) -> bool:
    inner = bare(type_)
    return any(
        each.cls in inner.cls.mro
        if isinstance(each, Instance) and isinstance(inner, Instance)
        else each is inner
        for each in arms(classes)
    )
