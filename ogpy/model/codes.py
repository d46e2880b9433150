"""The rule codes. They are public: none is ever renamed."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple


class Level(Enum):
    DECLARED = auto()  #: Fires only where markers are used.
    DEFAULT = auto()
    STRICT = auto()
    RUNTIME = auto()  #: Comes from the monitor, never from a static check.


class Code(NamedTuple):
    level: Level
    title: str


CODES = {
    "owner-declaration": Code(Level.DECLARED, "An owner is declared or used wrongly"),
    "owner-subclass": Code(Level.DECLARED, "A subclass drops its base's owner"),
    "owner-visibility": Code(Level.DECLARED, "Code outside a scope handles what is confined to it"),
    "owner-this": Code(Level.DECLARED, "What one instance owns is reached without `self`"),
    "owner-capture": Code(Level.DECLARED, "An owned slot takes somebody else's object"),
    "owner-capability": Code(Level.DECLARED, "Code uses or gains a capability that it lacks"),
    "leak-interface": Code(Level.DECLARED, "The public interface shows a confined type"),
    "leak-widening": Code(
        Level.DECLARED, "A confined value moves to a slot that forgets its scope"
    ),
    "leak-generic": Code(Level.DECLARED, "A generic forgets a confined type argument"),
    "leak-self": Code(Level.DECLARED, "An inherited method lets a confined `self` go"),
    "anonymous-method": Code(Level.DECLARED, "A function keeps what it promised to borrow"),
    "leak-exception": Code(Level.DECLARED, "An exception carries a confined value"),
    "leak-reflection": Code(Level.DECLARED, "A `__dict__` with confined fields flows on"),
    "qualifier-missing": Code(Level.DECLARED, "A value lacks a refinement that is demanded"),
    "qualifier-dropped": Code(Level.DECLARED, "A value loses a restriction, or is emitted"),
    "qualifier-readonly": Code(Level.DECLARED, "Something is changed through `Readonly`"),
    "qualifier-rule": Code(Level.DECLARED, "A qualifier is granted or defined wrongly"),
    "internal-type": Code(Level.DEFAULT, "The public interface shows an internal class"),
    "internal-value": Code(Level.DEFAULT, "An internal instance gets out untyped"),
    "internal-exception": Code(Level.DEFAULT, "Users cannot name an exception to catch it"),
    "internal-name": Code(Level.STRICT, "A public signature mentions an internal class"),
    "internal-base": Code(Level.STRICT, "An exported class has an internal base"),
    "internal-alias": Code(Level.STRICT, "A public signature uses an alias with no public name"),
    "internal-stub": Code(Level.STRICT, "A stub offers a name that is missing at run time"),
    "state-argument": Code(Level.STRICT, "A public function changes its caller's container"),
    "state-exposed": Code(Level.STRICT, "A public member hands out the library's container"),
    "state-shared": Code(Level.STRICT, "A field's container is shared without a copy"),
    "runtime-leak": Code(Level.RUNTIME, "A running program lets a confined object out"),
    "syntax": Code(Level.DEFAULT, "A file does not parse"),
    "unused-suppression": Code(Level.DEFAULT, "A suppression silences nothing"),
}
