"""The cycles of a graph, found without recursion."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

_N = TypeVar("_N", bound=Hashable)


def components(start: _N, successors: Callable[[_N], Iterable[_N]]) -> Iterator[list[_N]]:
    """The sets of nodes that all lead to each other, each after those that it leads to."""
    places, stack, heads = {start: 0}, [start], [0]
    way = [(start, iter(successors(start)))]
    while way:
        node, rest = way[-1]
        for each in rest:
            if each not in places:
                heads.append(len(stack))
                places[each] = len(stack)
                stack.append(each)
                way.append((each, iter(successors(each))))
                break
            while 0 <= places[each] < heads[-1]:
                heads.pop()
        else:
            way.pop()
            if heads[-1] == places[node]:
                found = stack[heads[-1] :]
                del stack[heads.pop() :]
                places.update(dict.fromkeys(found, -1))
                yield found
