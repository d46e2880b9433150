"""An enum for hot paths."""

from enum import Enum


class Tag(Enum):
    #: Members are singletons, and `Enum`'s own hash, written in Python, is much slower.
    __hash__ = object.__hash__
