__default__ = Borrowed

class Repr:
    def repr(self): ...
