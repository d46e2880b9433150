"""One stack class. Whoever makes a stack says who owns it."""

from typing import Generic, TypeVar

from ogpy import Owner

T = TypeVar("T")


class Stack(Generic[T, Owner]):
    def __init__(self) -> None:
        self._items: list[T] = []

    def __len__(self) -> int:
        return len(self._items)

    def push(self, item: T) -> None:
        self._items.append(item)

    def pop(self) -> T:
        return self._items.pop()

    def top(self) -> T:
        return self._items[-1]
