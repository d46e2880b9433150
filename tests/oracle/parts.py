"""What programs are made of. The parts themselves are in the TOML files beside this one.

In a part's text, `$x` is the value that comes in, `$T` its type, and `$a` and `$b` are locals.
`$_` starts the name of a helper that may as well be public, in a module outside the scope.
"""

from dataclasses import dataclass
from pathlib import Path

import tomli


@dataclass(frozen=True)
class Part:
    family: str
    name: str
    #: Statements of `Service.run`. Except in an exit, the last line is the value that goes on.
    code: str
    #: The type of that value, if it is known.
    type: str = ""
    #: The tag that the incoming value needs. An `item` can be hashed and ordered, a `list` holds
    #: items, `elements` says that those are the confined objects, a `field` is `self._held`
    #: itself, and `this` says that no other instance may have that.
    takes: str = ""
    #: What it adds to the module, to the class, to the class's bases and to its constructor.
    defs: str = ""
    members: str = ""
    base: str = ""
    init: str = ""
    #: What it adds to the signature of `run`.
    parameters: str = ""
    decorator: str = ""
    result: str = "None"
    is_async: bool = False
    is_sync: bool = False
    #: Whether it leaves the value where other instances, or code outside the class, can have it.
    shares: bool = False
    #: For a source: the tags of its value, and harmless values to send in its place.
    tags: tuple[str, ...] = ()
    decoys: tuple[str, ...] = ()
    decoy_type: str = ""

    @property
    def text(self):
        return "\n".join([self.code, self.defs, self.members, self.init])

    def __str__(self):
        return f"{self.family}: {self.name}"


def _read(name):
    text = Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8")
    return [
        Part(family, name, **{k: tuple(v) if isinstance(v, list) else v for k, v in keys.items()})
        for family, parts in tomli.loads(text).items()
        for name, keys in parts.items()
    ]


SOURCES, CARRIERS, EXITS = _read("sources"), _read("carriers"), _read("exits")

#: A harmless twin sends a decoy all the way, or ends the real object's way with one of these.
CUTS = [
    Part("cut", "repr", "repr($x)", "str"),
    Part("cut", "id", "id($x)", "int"),
    Part("cut", "is", "$x is None", "bool"),
    Part("cut", "isinstance", "isinstance($x, int)", "bool"),
    Part("cut", "f-string", '$a = $x\nf"{$a!r}"', "str"),
    Part("cut", "a field", "$x.size", "int", takes="item"),
    Part("cut", "len", "len($x)", "int", takes="list"),
]


def decoys_of(source):
    plain = source.decoy_type or source.type.replace("_Secret", "Item")
    return [Part("decoy", code, code, plain) for code in source.decoys]
