"""An editor whose undo stack must stay in this package."""

from stacks import Stack

from ogpy import Package


class Main:
    def __init__(self) -> None:
        self._undo = Stack[str, Package]()

    def edit(self, change: str) -> None:
        self._undo.push(change)

    def undo_steps(self) -> int:
        return len(self._undo)

    def history(self) -> Stack[str]:
        """A public stack with the last change on it."""
        copy = Stack[str]()
        copy.push(self._undo.top())
        return copy
