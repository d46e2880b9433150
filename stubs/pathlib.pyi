__default__ = Borrowed

class Path:
    def open(self, mode) -> Fresh: ...
