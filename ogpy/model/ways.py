"""The ways in which a value moves."""

from ogpy.model.tags import Tag


class Way(Tag):
    """Each value completes the sentence "it is ... `Slot`"."""

    ASSIGN = "assigned to"
    STORE = "stored as"
    ARGUMENT = "passed as"
    CALLBACK = "given to a callback as"
    DEFAULT = "the default of"
    RETURN = "returned as"
    YIELD = "yielded as"
    CAST = "cast to"
    OVERRIDE = "returned by an override of"
    RAISE = "raised as"
    RECEIVER = "run as"
    INSTANTIATE = "the type argument of"
