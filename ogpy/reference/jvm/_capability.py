"""The policy of capabilities (figure 9), and its invariant (figure 10, with appendix C).

In the premises, `at` is the context and `e` the event. Where figure 9 writes one letter twice in
an event, the equality is a premise here. The rules for statics, arrays and exceptions are not the
paper's.
"""

from . import _events as events
from ._discipline import Discipline, Premise, Rules
from ._events import Label, Passed, Type
from ._states import State

PUBLIC, CONF, ANON = CAPABILITIES = ("public", "conf", "anon")
_RANK = {capability: rank for rank, capability in enumerate(CAPABILITIES)}

#: A label, or a context read as the label of its `this`.
_Labelled = tuple[Type, str]


def _default(type_: Type) -> _Labelled:
    return type_, CONF if type_.confined else PUBLIC


def _is_visible(label: _Labelled, to: Type) -> bool:
    return label[1] == PUBLIC or label[0].package == to.package


def _may_hold(label: Label, cls: Type) -> bool:
    return _is_visible(label, cls) or label.annotation == ANON


def _is_safe(label: _Labelled, slot: _Labelled) -> bool:
    if label[1] == slot[1] == CONF:
        return label[0].package == slot[0].package
    return _RANK[label[1]] <= _RANK[slot[1]]


def _sent(passed: Passed) -> _Labelled:
    return passed.type, passed.in_caller


_CONVERT: dict[str, Premise] = {
    "visible": lambda at, e: _may_hold(e.target, at.cls),
    "safe": lambda at, e: _is_safe(e.source, e.target),
}
_NEW: dict[str, Premise] = {
    "visible": lambda at, e: _is_visible(_default(e.made.type), at.cls),
    "annotation": lambda at, e: e.made == _default(e.made.type),
}
_FIELD: dict[str, Premise] = {
    "annotation": lambda at, e: e.field == e.value.annotation,
    "visible": lambda at, e: _is_visible(_default(e.declarer), at.cls),
    "safe": lambda at, e: _is_safe(e.value, _default(e.declarer)),
}
_CALL: dict[str, Premise] = {
    "result-annotation": lambda at, e: e.result.in_caller == e.result.in_callee,
    "arguments-annotation": lambda at, e: all(
        each.in_caller == each.in_callee for each in e.arguments
    ),
    "visible": lambda at, e: _is_visible(_default(e.declared.cls), at.cls),
    "result-safe": lambda at, e: _is_safe(_sent(e.result), _default(e.declared.cls)),
    "arguments-safe": lambda at, e: all(
        _is_safe(_sent(each), _default(e.declared.cls)) for each in e.arguments
    ),
}
_RECEIVER: dict[str, Premise] = {
    "receiver-annotation": lambda at, e: e.receiver.in_callee == e.callee.method,
    "override": lambda at, e: _is_safe(e.declared, e.callee),
    "receiver-safe": lambda at, e: _is_safe(_sent(e.receiver), e.declared),
}


def _invariant(state: State) -> bool:
    def slot(type_: Type, declarer: Type, field: str) -> _Labelled:
        return _default(type_) if declarer.element else (type_, field)

    return (
        all(
            _is_safe(slot(type_, declarer, field), _default(declarer))
            and _is_safe(_default(target.cls), slot(type_, declarer, field))
            for target, type_, declarer, field, _ in state.links
        )
        and all(
            _may_hold(label, context.cls) and _is_safe(_default(each.cls), label)
            for frame, context in state.frames()
            for each, label in frame
        )
        and all(
            result.in_caller == result.in_callee and _is_visible(_sent(result), caller.context.cls)
            for caller in state.stack
            for result in caller.results
        )
    )


_RULES = Rules(
    {
        events.Widen: _CONVERT,
        events.Cast: _CONVERT,
        events.New: _NEW,
        events.Get: _FIELD,
        events.Put: _FIELD,
        events.Invoke: _RECEIVER | _CALL,
        events.GetStatic: _FIELD,
        events.PutStatic: _FIELD,
        events.InvokeStatic: _CALL,
        events.NewArray: _NEW,
        events.GetArray: {
            "visible": lambda at, e: _may_hold(e.value, at.cls),
            "safe": lambda at, e: _is_safe(e.array, e.value),
        },
        # The array's own capability proves nothing here: another reference to it may be public.
        events.PutArray: {"safe": lambda at, e: _is_safe(e.value, _default(e.value.type))},
        events.Throw: {
            "public": lambda at, e: e.thrown.annotation == PUBLIC,
            "annotation": lambda at, e: e.caught.annotation == PUBLIC,
        },
    },
    _invariant,
)
CAPABILITY = Discipline(
    _RULES,
    annotations=CAPABILITIES,
    methods=CAPABILITIES,
    fields=CAPABILITIES,
    is_lent=lambda context, annotation: annotation == ANON,
)
