"""Drive the machine, testing confinement after every step."""

from collections.abc import Callable

from ._machine import Frame, Halt, Reduction, step
from ._predicate import breach
from ._printer import show
from ._results import Outcome, Status
from ._syntax import Tree
from ._table import Table


def run_tree(
    tree: Tree,
    max_steps: int,
    observe: Callable[[int, Reduction], None] | None = None,
    objects_only: bool = False,
) -> Outcome:
    assert tree.main
    table, frame = Table.of(tree), Frame(tree.main)
    steps, at = 0, tree.main.at
    while not frame.is_final:
        if steps >= max_steps:
            message = f"stopped at the limit of {max_steps} steps; the program may never end"
            return Outcome(Status.STEP_LIMIT, steps, message, at)
        try:
            reduction = step(table, frame, steps + 1)
        except Halt as halt:
            return Outcome(halt.status, steps, str(halt), halt.at)
        steps, frame, at = steps + 1, reduction.frame, reduction.at
        if observe:
            observe(steps, reduction)
        # A step changes only the top frame, and the others passed when they were on top.
        if problem := breach(table, frame, objects_only):
            return Outcome(Status.LEAKED, steps, problem, at)
    return Outcome(Status.FINISHED, steps, show(frame.expr), tree.main.at)
