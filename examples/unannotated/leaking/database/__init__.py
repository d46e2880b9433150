"""A library with no annotations, and no markers."""

from database import _pool


class Database:
    def __init__(self):
        self._idle = []

    def connect(self):
        connection = _pool.Connection()
        self._idle.append(connection)
        return connection
