"""No line here mentions the lock in a public type: an inherited method does the leaking."""

from widgets import Widget

from ogpy import confined


@confined
class _Lock(Widget):
    combination = "1234"


class Vault:
    def __init__(self) -> None:
        self._lock = _Lock()

    def inspect(self) -> object:
        return self._lock.describe()
