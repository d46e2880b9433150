"""Words what becomes of a restriction."""

from __future__ import annotations

from ogpy.model.display import show
from ogpy.model.facts import Breach, Fault, Flow
from ogpy.model.places import short
from ogpy.model.types import Qualifier
from ogpy.model.ways import Way
from ogpy.summary.effects import Act, Steps

FAULTS = {Act.KEPT: Fault.DROPPED, Act.EMITTED: Fault.EMITTED, Act.MUTATED: Fault.CHANGED}


def breach(qualifier: Qualifier, act: Act, flow: Flow, steps: Steps) -> Breach:
    """With no steps, a change or an output is the flow's own."""
    what = moved(flow)
    if act is not Act.KEPT and not steps:
        what = "is changed" if act is Act.MUTATED else f"is emitted by `{short(flow.callee)}`"
    return Breach(FAULTS[act], qualifier.cls.name, flow.place, what, steps, qualifier.nature)


def moved(flow: Flow) -> str:
    name = short(flow.callee.removesuffix(".__init__").removesuffix(".__new__").partition(":")[0])
    if flow.way is Way.RAISE:
        return "is raised"
    if flow.way in (Way.RECEIVER, Way.INSTANTIATE):
        return f"is the {'receiver' if flow.way is Way.RECEIVER else 'type argument'} of `{name}`"
    if name == "__setitem__":
        return f"is stored as `{show(flow.slot)}`"
    return f"is {flow.way.value} `{show(flow.slot)}`" + (f" to `{name}`" if name else "")
