"""Fong's Featherweight JVM: every access that any code could make under a policy.

>>> from ogpy.reference import Calculus, Program
>>> program = Program("conf class p.Key extends Object { }", Calculus.CONFINED_FGJ)
>>> explore(program, CONFINED).verdict
<Verdict.HOLDS: 'holds'>
>>> explore(program, NONE).breach
'a frame of Object holds p.Key#1, which is confined to `p`'
"""

from ._capability import CAPABILITY
from ._confined import CONFINED
from ._discipline import NONE, Discipline
from ._events import (
    Cast,
    Context,
    Event,
    Get,
    GetArray,
    GetStatic,
    Invoke,
    InvokeStatic,
    Label,
    New,
    NewArray,
    Passed,
    Policy,
    Put,
    PutArray,
    PutStatic,
    Return,
    Throw,
    Type,
    Widen,
)
from ._machine import Bounds, Step
from ._search import Exploration, Verdict, explore

__all__ = [
    "CAPABILITY",
    "CONFINED",
    "NONE",
    "Bounds",
    "Cast",
    "Context",
    "Discipline",
    "Event",
    "Exploration",
    "Get",
    "GetArray",
    "GetStatic",
    "Invoke",
    "InvokeStatic",
    "Label",
    "New",
    "NewArray",
    "Passed",
    "Policy",
    "Put",
    "PutArray",
    "PutStatic",
    "Return",
    "Step",
    "Throw",
    "Type",
    "Verdict",
    "Widen",
    "explore",
]
