"""The special methods that Python runs on a confined object with no call to show for it."""

from __future__ import annotations

from ogpy.flow.events import Run
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value
from ogpy.model.confinement import own_scopes, scopes_of
from ogpy.model.generics import walk
from ogpy.model.labels import labels_of, stepped
from ogpy.model.places import Origin, Span
from ogpy.model.scopes import By, Hop
from ogpy.model.types import Owned, Type, bare, instances, is_vague

#: A container passes these on to its elements.
_DEEP = ("__repr__", "__eq__", "__lt__", "__hash__")
_ARGUMENTS = {"__eq__": 1, "__lt__": 1, "__delitem__": 1, "__delattr__": 1, "__setattr__": 2}


def run(frame: Frame, value: Value, span: Span, *names: str) -> None:
    """Follow the receiver alone through each of these methods that it has."""
    for item in value if frame.is_marked else ():
        for name in names if scopes_of(item.type) else ():
            for part in _objects(item.type) if name in _DEEP else [item.type]:
                holder = item if part is item.type else Object(part)
                if labels_of(part):
                    frame.emit(Run(holder, bare(part), name, None, frame.place(span)))
                elif _has_own(part, name):
                    given = [Actual((), span)] * _ARGUMENTS.get(name, 0)
                    frame.call_method((holder,), name, given, span)


def _objects(type_: Type) -> list[Type]:
    """The object and those in it, each with all of its owners."""
    every = list(walk(type_))
    covered = {id(part.inner) for part in every if isinstance(part, Owned)}
    found = [part for part in every if part is type_ or id(part) not in covered]
    return found + [stepped(each, Hop(By.PARTS)) for each in found if is_vague(each)]


def _has_own(type_: Type, name: str) -> bool:
    if not own_scopes(type_):
        return False
    own = (each.cls for each in instances(type_) if each.cls.origin is not Origin.STANDARD)
    return any(cls.member(name) for cls in own)


def test(frame: Frame, value: Value, span: Span) -> None:
    """A truth test."""
    for item in value if frame.is_marked else ():
        has_bool = any(each.cls.member("__bool__") for each in instances(item.type))
        run(frame, (item,), span, *(["__bool__"] if has_bool else ["__bool__", "__len__"]))
