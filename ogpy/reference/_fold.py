"""Tree walks that keep their own stack, since a running program can build trees of any depth."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Node = TypeVar("Node")
Result = TypeVar("Result")


def fold(
    root: Node,
    children: Callable[[Node], Sequence[Node]],
    combine: Callable[[Node, tuple[Result, ...]], Result],
) -> Result:
    """Combine each node with the results of its children, bottom up and left to right."""
    results: list[Result] = []
    pending: list[tuple[Node, int]] = [(root, 0)]
    while pending:
        node, waiting_for = pending.pop()
        if waiting_for:
            results[-waiting_for:] = [combine(node, tuple(results[-waiting_for:]))]
        elif below := children(node):
            pending.append((node, len(below)))
            pending.extend((child, 0) for child in reversed(below))
        else:
            results.append(combine(node, ()))
    return results[0]


def walk(root: Node, children: Callable[[Node], Sequence[Node]]) -> Iterator[Node]:
    """Yield every node, parents first."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))
