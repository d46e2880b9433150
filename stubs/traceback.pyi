__default__ = Borrowed
