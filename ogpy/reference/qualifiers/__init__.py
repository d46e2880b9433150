"""The simply typed lambda calculus with tags, an order on them, and their inference.

>>> check(Term("positive <= nonzero; assert(annot(3, positive), nonzero)")).inferred
'assert(annot(3, positive), nonzero) : positive int'
>>> run(Term("assert(annot(7, tainted), untainted)"), unchecked=True).message
'`tainted 7` fails the assertion of `untainted`'
"""

from ._api import Term, check, load, run

__all__ = ["Term", "check", "load", "run"]
