"""Which rule answers for a scope that a flow loses, so that one cause gives one finding."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import Confinement
from ogpy.model.facts import Facts, Flow
from ogpy.model.scopes import Kind
from ogpy.model.types import Mark
from ogpy.model.ways import Way

_BY_WAY = {
    Way.INSTANTIATE: "leak-generic",
    Way.RECEIVER: "leak-self",
    Way.RAISE: "leak-exception",
}


def losses_for(code: str, facts: Facts) -> Iterator[tuple[Flow, Confinement]]:
    for flow in facts.flows:
        promised = [each for each in flow.lost if each.scope.kind is Kind.BORROWED]
        reflected = [each for each in flow.lost if each.mark is Mark.REFLECTED]
        if promised:
            answering, lost = "anonymous-method", promised
        elif reflected:
            answering, lost = "leak-reflection", reflected[:1]
        else:
            answering, lost = _BY_WAY.get(flow.way, "leak-widening"), list(flow.lost)
        if answering == code:
            yield from ((flow, each) for each in lost)
