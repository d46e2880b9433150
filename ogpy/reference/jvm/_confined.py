"""The policy for confined types (figure 7), and its invariant (figure 8).

In the premises, `at` is the context and `e` the event. The rules for statics, arrays and
exceptions are not the paper's.
"""

from . import _events as events
from ._discipline import Discipline, Premise, Rules
from ._events import Context, is_safe, is_visible
from ._states import State

THIS, OTHER, TOP = "this", "other", "top"
PLAIN, ANON = "plain", "anon"


def _is_lent(context: Context, annotation: str) -> bool:
    """Whether the reference may be the `this` of an anonymous method."""
    return annotation != OTHER and context.method == ANON


_CONVERT: dict[str, Premise] = {
    "visible": lambda at, e: is_visible(e.target.type, at.cls),
    "annotation": lambda at, e: e.target.annotation in (e.source.annotation, TOP),
    "safe": lambda at, e: (
        is_safe(e.source.type, e.target.type) or _is_lent(at, e.target.annotation)
    ),
}
_NEW: dict[str, Premise] = {
    "visible": lambda at, e: is_visible(e.made.type, at.cls),
    "annotation": lambda at, e: e.made.annotation == OTHER,
}
_FIELD: dict[str, Premise] = {
    "visible": lambda at, e: is_visible(e.declarer, at.cls),
    "safe": lambda at, e: is_safe(e.value.type, e.declarer),
}
_READ: dict[str, Premise] = {"annotation": lambda at, e: e.value.annotation == OTHER}
_STORE: dict[str, Premise] = {"anonymous": lambda at, e: not _is_lent(at, e.value.annotation)}
_CALL: dict[str, Premise] = {
    "result-annotation": lambda at, e: e.result.in_caller == OTHER,
    "arguments-annotation": lambda at, e: all(each.in_callee == OTHER for each in e.arguments),
    "visible": lambda at, e: is_visible(e.declared.cls, at.cls),
    "result-safe": lambda at, e: is_safe(e.result.type, e.declared.cls),
    "result-anonymous": lambda at, e: not _is_lent(e.callee, e.result.in_callee),
    "arguments-safe": lambda at, e: all(is_safe(each.type, e.declared.cls) for each in e.arguments),
    "arguments-anonymous": lambda at, e: (
        not any(_is_lent(at, each.in_caller) for each in e.arguments)
    ),
}
_RECEIVER: dict[str, Premise] = {
    "receiver-annotation": lambda at, e: e.receiver.in_callee == THIS,
    "override": lambda at, e: e.declared.method != ANON or e.callee.method == ANON,
    "receiver-safe": lambda at, e: (
        e.declared.method == ANON or is_safe(e.receiver.type, e.declared.cls)
    ),
    "receiver-anonymous": lambda at, e: (
        e.declared.method == ANON or not _is_lent(at, e.receiver.in_caller)
    ),
}


def _invariant(state: State) -> bool:
    frames = state.frames()
    return (
        all(
            is_safe(link.type, link.declarer) and is_safe(link.target.cls, link.type)
            for link in state.links
        )
        and all(
            is_visible(label.type, context.cls)
            and (is_safe(each.cls, label.type) or _is_lent(context, label.annotation))
            for frame, context in frames
            for each, label in frame
        )
        and all(
            is_visible(result.type, caller.context.cls)
            and not _is_lent(callee, result.in_callee)
            and result.in_caller == OTHER
            for caller, (_, callee) in zip(state.stack, frames[1:], strict=True)
            for result in caller.results
        )
    )


_RULES = Rules(
    {
        events.Widen: _CONVERT,
        events.Cast: _CONVERT,
        events.New: _NEW,
        events.Get: _FIELD | _READ,
        events.Put: _FIELD | _STORE,
        events.Invoke: _RECEIVER | _CALL,
        events.GetStatic: _FIELD | _READ,
        events.PutStatic: _FIELD | _STORE,
        events.InvokeStatic: _CALL,
        events.NewArray: _NEW,
        events.GetArray: {"anonymous": lambda at, e: not _is_lent(at, e.array.annotation), **_READ},
        events.PutArray: _STORE,
        # Any frame may catch it, so only what is known to be public may be thrown.
        events.Throw: {
            "public": lambda at, e: not e.thrown.type.confined,
            "anonymous": lambda at, e: not _is_lent(at, e.thrown.annotation),
            "annotation": lambda at, e: e.caught.annotation == OTHER,
        },
    },
    _invariant,
)
CONFINED = Discipline(
    _RULES,
    annotations=(OTHER, THIS, TOP),
    methods=(PLAIN, ANON),
    is_lent=_is_lent,
)
