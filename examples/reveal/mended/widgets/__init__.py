"""A base class from another package, which knows nothing of confinement."""


class Widget:
    def reveal(self) -> object:
        return self

    def describe(self) -> str:
        return "a widget"
