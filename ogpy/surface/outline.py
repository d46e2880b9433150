"""The little of a module that decides what its library exports."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ogpy.model import code
from ogpy.model.index import Index
from ogpy.model.places import is_private
from ogpy.project.library import is_package_file
from ogpy.project.text import has_word

_CATCHES = re.compile(r"except[ *]*(?:\(([^)]*)\)|([\w., ]+):)")
_SUPPRESSES = re.compile(r"suppress\(([^)]*)\)")
# Each pattern starts with a fixed character, which makes the search several times faster.
_FROM = r"\n[ \t]*from[ \t]+\S+[ \t]+import[ \t]*(?:\((?:#.*\n|[^)#])*\)|(?:\\\r?\n|[^\n;])*)"
_DOCSTRING = r"""\n[ \t]*[rRuU]?(\"\"\"|''')(?s:.*?)\1"""
_NO_USE = re.compile(rf"{_DOCSTRING}|\n[ \t]*#.*|{_FROM}")
_COMMENT = re.compile(r"#(?<=[ \t]#)[ \t].*")
_CLASS_FACTORIES = {"NamedTuple", "namedtuple", "TypedDict", "NewType", "Enum", "IntEnum", "Flag"}


class Binding(NamedTuple):
    #: "def" for a function or a class; "alias" for `name = other`, and "value" for any other
    #: assignment; for an import "explicit" (`X as X`), "plain", "typing" (under `TYPE_CHECKING`)
    #: or "module" (`import a.b`).
    how: str
    #: The dotted name: as this module spells it for an alias, and absolute for an import.
    target: str = ""


@dataclass
class Outline:
    is_package: bool
    is_stub: bool
    #: By path, so the names in class bodies are here too.
    bindings: dict[str, list[Binding]] = field(default_factory=dict)
    stars: list[str] = field(default_factory=list)
    #: `__all__`, in which `*other` stands for another module's.
    listed: list[str] | None = None
    #: Part of `__all__` is computed, so it may list any public name.
    is_open: bool = False
    #: Each class's bases, as they are spelled.
    classes: dict[str, list[str]] = field(default_factory=dict)
    #: The class of each constant of the module or of a class, as it is spelled.
    constants: list[str] = field(default_factory=list)
    caught: list[str] = field(default_factory=list)
    #: Imported names that the module itself never uses.
    unused: list[str] = field(default_factory=list)

    @staticmethod
    def from_json(row: dict[str, Any]) -> Outline:
        bindings = {name: [Binding(*b) for b in each] for name, each in row["bindings"].items()}
        return Outline(**{**row, "bindings": bindings})


def outline_of(index: Index) -> Outline:
    module = index.module
    outline = Outline(is_package_file(module.path), module.is_stub)
    _add_block(outline, [each for each in module.body if not _is_main_guard(each)], "")
    demo = Outline(False, False)
    _add_block(demo, list(filter(_is_main_guard, module.body)), "")
    outline.classes = demo.classes | outline.classes
    outline.caught = sorted({*outline.caught, *caught_in(module.text)})
    if outline.listed is None and not outline.is_package and not outline.is_stub:
        outline.unused = _unused(outline, module.text)
    return outline


def _add_block(outline: Outline, block: code.Block, prefix: str) -> None:
    def bind(name: str, how: str, target: str = "") -> None:
        outline.bindings.setdefault(prefix + name, []).append(Binding(how, target))

    for statement in code.statements(block, dead=True):
        if isinstance(statement, code.Def):
            bind(statement.name, "def")
        elif isinstance(statement, code.ClassDef):
            bind(statement.name, "def")
            bases = (code.dotted(code.head_of(base)) for base in statement.bases)
            outline.classes.setdefault(prefix + statement.name, []).extend(filter(None, bases))
            _add_block(outline, statement.body, f"{prefix}{statement.name}.")
        elif isinstance(statement, code.Import):
            if statement.member == "*":
                outline.stars.append(statement.module)
            else:
                bind(statement.bound, *_imported(statement))
                if statement.bound == "__all__":
                    outline.listed = [f"*{statement.module}"]
        elif isinstance(statement, code.Alias):
            bind(statement.name, *_assigned(statement.value))
        elif isinstance(statement, code.Assign):
            if not prefix and (annotation := code.dotted(statement.annotation)):
                outline.constants.append(annotation)
            if isinstance(statement.value, code.Display) and statement.value.kind == "tuple":
                # A named tuple of exceptions is there for an `except`.
                outline.caught += filter(None, map(code.dotted, statement.value.items))
            for whole in statement.targets:
                if _is_own_module(whole):  # Its replacement can have a `__getattr__`.
                    bind("__getattr__", "def")
                for target, value in _pairs(whole, statement.value):
                    bind(target, *_assigned(value))
                    if isinstance(value, code.Call) and (callee := code.dotted(value.callee)):
                        if callee.rpartition(".")[2] in _CLASS_FACTORIES:
                            outline.classes.setdefault(prefix + target, [])
                        elif not prefix or target.isupper():
                            outline.constants.append(callee)
        elif isinstance(statement, code.Delete):
            for deleted in code.targets_of(statement.target):
                if isinstance(deleted, code.Name):
                    bind(deleted.name, "deleted")
        if not prefix:
            _read_all(outline, statement)


def _is_main_guard(statement: code.Statement) -> bool:
    """An import binds none of the names under `if __name__ == "__main__"`."""
    test = statement.test if isinstance(statement, code.If) and not statement.otherwise else None
    compared = test.operands if isinstance(test, code.Operation) and test.operator == "==" else ()
    return "__name__" in map(code.dotted, compared)


def _is_own_module(target: code.Expression) -> bool:
    """`sys.modules[__name__]`, or its `__class__`."""
    if isinstance(target, code.Attribute) and target.name == "__class__":
        target = target.value
    return isinstance(target, code.Index) and code.dotted(target.index) == "__name__"


def _imported(statement: code.Import) -> tuple[str, str]:
    if statement.member is None:
        return "module", statement.module if statement.alias else statement.bound
    target = f"{statement.module}.{statement.member}"
    if statement.is_for_types:
        return "typing", target
    return "explicit" if statement.alias == statement.member else "plain", target


def _assigned(value: code.Expression | None) -> tuple[str, str]:
    if isinstance(value, code.Index):
        value = value.value
    name = code.dotted(value)
    return ("alias", name) if name else ("value", "")


def _pairs(
    target: code.Expression, value: code.Expression | None
) -> list[tuple[str, code.Expression | None]]:
    if isinstance(target, code.Display):
        matched = isinstance(value, code.Display) and len(value.items) == len(target.items)
        values = value.items if isinstance(value, code.Display) and matched else None
        return [
            p for n, t in enumerate(target.items) for p in _pairs(t, (values and values[n]) or None)
        ]
    return [(each.name, value) for each in code.targets_of(target) if isinstance(each, code.Name)]


def _read_all(outline: Outline, statement: code.Statement) -> None:
    added: list[code.Expression] = []
    if isinstance(statement, code.Assign) and "__all__" in map(code.dotted, statement.targets):
        added = [statement.value] if statement.value else []
    elif isinstance(statement, code.Update) and code.dotted(statement.target) == "__all__":
        added = [statement.value]
    elif isinstance(statement, code.Evaluate) and isinstance(statement.value, code.Call):
        method = code.dotted(statement.value.callee)
        arguments = [each.value for each in statement.value.arguments]
        if method in ("__all__.append", "__all__.extend"):
            added = arguments
        elif method == "__all__.remove" and outline.listed:
            gone = [each.value for each in arguments if isinstance(each, code.Constant)]
            outline.listed = [name for name in outline.listed if name not in gone]
    for value in added:
        outline.listed = [*(outline.listed or ()), *_listed(outline, value)]


def _listed(outline: Outline, value: code.Expression) -> list[str]:
    if isinstance(value, code.Constant) and isinstance(value.value, str):
        return [value.value]
    if isinstance(value, code.Display | code.Star | code.Operation):
        return [name for part in code.children(value) for name in _listed(outline, part)]  # type: ignore[arg-type]
    if isinstance(value, code.Call) and code.dotted(value.callee) in ("list", "tuple", "sorted"):
        return [name for each in value.arguments[:1] for name in _listed(outline, each.value)]
    name = code.dotted(value) or ""
    if name.endswith(".__name__"):
        return [name.split(".")[-2]]
    head, _, rest = name.partition(".")
    for binding in outline.bindings.get(head, ()) if name != "__all__" else ():
        full = ".".join(filter(None, [binding.target, rest]))
        if binding.how not in ("def", "value", "alias") and full.endswith(".__all__"):
            return ["*" + full.removesuffix(".__all__")]
    outline.is_open |= name != "__all__"
    return []


def caught_in(text: str) -> set[str]:
    """Read from the text, which spares parsing every body. A comment may add a name too many."""
    lists = [*map("".join, _CATCHES.findall(text)), *_SUPPRESSES.findall(text)]
    return set(re.findall(r"[\w.]+", " ".join(lists)))


def _unused(outline: Outline, text: str) -> list[str]:
    """Also read from the text. A name in a one-line string may be a forward reference: a use."""
    rest = _COMMENT.sub("", _NO_USE.sub(" ", "\n" + text))
    # An import that tells a linter not to mind its being unused is there to pass names on.
    imports = re.findall(_FROM, "\n" + text) if "F401" in text else ()
    kept = {name for each in imports if "F401" in each for name in re.findall(r"\w+", each)}
    plain = (
        n for n, bindings in outline.bindings.items() if any(b.how == "plain" for b in bindings)
    )
    return sorted(n for n in plain if not is_private(n) and (n in kept or not has_word(rest, n)))
