"""What kind of leak the reference machine has found, worked out from the machine's own run.

The machine stops at any frame that has, or is about to get, an object that it may not see. ogpy's
guarantee is about objects, and allows a loan. Nothing here looks at the monitor.
"""

from dataclasses import replace
from enum import Enum

from ogpy.reference import Status, run
from ogpy.reference._machine import Activation, Frame, Halt, focus, step
from ogpy.reference._predicate import breach
from ogpy.reference._syntax import SELF, Method, Value, parts
from ogpy.reference._table import Found, Table
from ogpy.reference._types import COBJECT, OBJECT, ClassType


class Verdict(Enum):
    """The first that applies is the program's."""

    RETURNED = "An object is returned to a frame that may not see it"
    READ = "Such a frame reads one from a field"
    CONSTRUCTED = "Such a frame constructs one"
    KEPT = "Such a frame is passed one, and returns or stores it"
    NAMED = "Such a frame gives its owner to a method, which in Python takes an object of it"
    STORED = "Inside code stores one in an outside object, where the machine does not look"
    LENT = "Such a frame only borrows one"
    TYPE = "Such a frame only names a type, and never has an object of it"
    CLEAN = "The machine finds no leak"


#: The machine leaks, and so does the translated program by ogpy's guarantee.
LEAKS = (Verdict.RETURNED, Verdict.READ, Verdict.CONSTRUCTED, Verdict.KEPT, Verdict.NAMED)
#: The monitor must report these, and no others.
REPORTED = (*LEAKS, Verdict.STORED)


def verdict(program):
    """Unlike the machine, go on after a loan, since a worse leak may follow."""
    found = set(_events(Table.of(program._tree), Frame(program._tree.main)))
    if run(program, unchecked=True).status is not Status.LEAKED:
        return Verdict.STORED if Verdict.STORED in found else Verdict.CLEAN
    found.add(Verdict.TYPE)
    return next(each for each in Verdict if each in found)


def _events(table, frame):
    def is_hidden(value, viewer):
        return bool(breach(table, replace(viewer, expr=value), objects_only=True))

    def outside_fields(holder):
        """The values that neither the holder's class nor the one with the field may see."""
        method = Method("holds", (), (), OBJECT, SELF)
        lineage = list(table.supertypes(holder.type))
        declarers = [each for each in lineage[::-1] for _ in table.classes[each.name].fields]
        for value, declarer in zip(holder.fields, declarers, strict=True):
            classes = holder.type, declarer
            views = [Frame(value, Activation(holder, Found(method, c, {}), ())) for c in classes]
            # A class that only inherits its confinement shows the machine no scope as a type
            # argument. Its instances are held through a type variable all the same.
            bound = (replace(value, type=each) for each in declarer.args if fits(value, each))
            is_generic = any(is_hidden(each, views[0]) for each in bound)
            if not is_generic and all(is_hidden(value, each) for each in views):
                yield value

    def fits(value, type_):
        return table.is_subtype(value.type, type_, {})

    def witnesses(call):
        """The objects that `to_python` makes to stand for a call's owner arguments."""
        owners = (each for each in call.type_args if table.is_owner_class(each.name))
        return (Value(ClassType(COBJECT, (each,)), (), 0, call.at) for each in owners)

    loans, serial = [set()], 0
    while not frame.is_final:
        serial += 1
        try:
            reduction = step(table, frame, serial)
        except Halt:
            return
        before, frame = frame, reduction.frame
        if reduction.rule == "GR-Ret":
            loans.pop()
            if is_hidden(before.expr, frame) and before.expr not in loans[-1]:
                yield Verdict.RETURNED
            if is_hidden(before.expr, before):
                yield Verdict.KEPT
            continue
        hole, redex = focus(before.expr)
        operands = parts(redex)
        if reduction.rule == "GR-Invk":
            if any(is_hidden(each, before) for each in witnesses(redex)):
                yield Verdict.NAMED
            loans.append({each for each in operands if is_hidden(each, frame)})
            if loans[-1]:
                yield Verdict.LENT
            continue
        result = frame.expr
        for _, index in hole:
            result = parts(result)[index]
        if reduction.rule == "GR-Field" and is_hidden(result, frame):
            if operands[0] in loans[-1]:  # A borrower may reach the fields of what it borrows.
                loans[-1].add(result)
            elif result not in loans[-1]:
                yield Verdict.READ
        elif reduction.rule == "GR-New":
            if is_hidden(result, frame):
                yield Verdict.CONSTRUCTED
            for each in outside_fields(result):
                yield Verdict.KEPT if is_hidden(each, frame) else Verdict.STORED
