"""Extends a probe's trace to what a callee gets out of the traced object.

A callee that takes `object`, a base or a protocol cannot know that a member gives something
confined, so its own check says nothing of where that goes.
"""

from __future__ import annotations

from dataclasses import replace

from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.values import Object, Value
from ogpy.model.confinement import own_scopes, reachable_scopes, traced
from ogpy.model.facts import Source
from ogpy.model.places import Origin
from ogpy.model.types import ANY, Class, Function, Mark, Type, bare, instances


def _is_traced(frame: Frame, type_: Type) -> bool:
    """Whether a probe follows this object for the sake of its own class."""
    if frame.purpose is not Purpose.PROBE or not own_scopes(bare(type_)):
        return False
    return any(each.mark is Mark.TRACED for each in own_scopes(type_))


def _is_foreseen(frame: Frame, holder: Object, declarer: Class | None) -> bool:
    if declarer is None or declarer.origin is Origin.STANDARD:
        return False
    if holder.root.source is Source.SELF:
        return frame.cls is not None and declarer in frame.cls.mro
    declared = frame.declared.get(holder.root.name, ANY)
    return any(declarer in each.cls.mro for each in instances(declared))


def part_of(frame: Frame, holder: Object, part: Type, declarer: Class | None = None) -> Type:
    """What a member of `declarer` gives, or with none what the object holds."""
    if not _is_traced(frame, holder.type) or _is_foreseen(frame, holder, declarer):
        return part
    return traced(part, [each for each in reachable_scopes(part) if each.mark is not Mark.TRACED])


def result_of_lambda(frame: Frame, function: Function, result: Value) -> Value:
    """A lambda's body is run anew, and knows nothing of the trace on its signature."""
    if frame.purpose is not Purpose.PROBE:
        return result
    scopes = [c for c in reachable_scopes(function.signatures[0].result) if c.mark is Mark.TRACED]
    return (
        tuple(replace(e, type=traced(e.type, scopes), parts=None) for e in result)
        if scopes
        else result
    )


def class_of(frame: Frame, type_: Type) -> Type:
    """The argument of `type[...]` for an object: whoever has its class can make another."""
    return type_ if _is_traced(frame, type_) else bare(type_)
