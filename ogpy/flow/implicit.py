"""The special methods that Python runs on a confined object with no call to show for it."""

from __future__ import annotations

from ogpy.flow import calls, members
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value
from ogpy.model.confinement import own_scopes
from ogpy.model.generics import walk
from ogpy.model.places import Origin, Span
from ogpy.model.types import Type, bare, instances

#: A container passes these on to its elements.
_DEEP = ("__repr__", "__eq__", "__lt__", "__hash__")
_ARGUMENTS = {"__eq__": 1, "__lt__": 1, "__delitem__": 1, "__delattr__": 1, "__setattr__": 2}


def run(frame: Frame, value: Value, span: Span, *names: str) -> None:
    """Follow the receiver alone through each of these methods that it has."""
    if not frame.analysis.is_marked:
        return
    was_live = frame.is_live
    for item in value:
        for name in names:
            seen: set[Type] = set()
            for part in walk(item.type) if name in _DEEP else [item.type]:
                if _has_own(part, name) and bare(part) not in seen:
                    seen.add(bare(part))
                    holder = item if part is item.type else Object(part)
                    method = members.read(frame, (holder,), name, span)
                    calls.call(frame, method, [Actual((), span)] * _ARGUMENTS.get(name, 0), span)
    frame.is_live = was_live


def _has_own(type_: Type, name: str) -> bool:
    if not own_scopes(type_):
        return False
    own = (each.cls for each in instances(type_) if each.cls.origin is not Origin.STANDARD)
    return any(cls.member(name) for cls in own)


def test(frame: Frame, value: Value, span: Span) -> None:
    """A truth test."""
    for item in value if frame.analysis.is_marked else ():
        has_bool = any(each.cls.member("__bool__") for each in instances(item.type))
        run(frame, (item,), span, "__bool__" if has_bool else "__len__")
