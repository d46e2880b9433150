"""The little of a module that decides what its library exports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from ogpy.model import code
from ogpy.model.index import Index, has_decorator
from ogpy.project.library import is_package_file
from ogpy.surface.bindings import Binding, assigned, imported, last_of
from ogpy.surface.lazy import lazy_of
from ogpy.surface.listing import Listing, listing_of

_CLASS_FACTORIES = {"NamedTuple", "namedtuple", "TypedDict", "NewType", "Enum", "IntEnum", "Flag"}


@dataclass
class Outline:
    is_package: bool = False
    is_stub: bool = False
    #: By path, so the names in class bodies are here too.
    bindings: dict[str, list[Binding]] = field(default_factory=dict)
    stars: list[str] = field(default_factory=list)
    listing: Listing | None = None
    #: Each class's bases, as they are spelled.
    classes: dict[str, list[str]] = field(default_factory=dict)
    #: The class of each constant of the module or of a class, as it is spelled.
    constants: list[str] = field(default_factory=list)
    #: The names that only a type checker sees.
    for_types: list[str] = field(default_factory=list)
    #: The variables that are given another name and nothing more, as in `_Path = str`.
    second_names: list[str] = field(default_factory=list)
    #: As `Lazy.table`.
    table: dict[str, list[str]] = field(default_factory=dict)
    #: It takes its exports from the imports in its stub, with `lazy_loader`.
    attaches_stub: bool = False
    is_broken: bool = False

    def to_json(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @staticmethod
    def from_json(row: dict[str, Any]) -> Outline:
        bindings = {name: [Binding(*b) for b in each] for name, each in row["bindings"].items()}
        listing = row["listing"] and Listing(*row["listing"])
        return Outline(**{**row, "bindings": bindings, "listing": listing})

    @property
    def is_lazy(self) -> bool:
        return "__getattr__" in self.bindings

    @cached_property
    def members(self) -> Mapping[str, Sequence[str]]:
        """The names in the body of each class."""
        found: dict[str, list[str]] = {}
        for path in self.bindings:
            cls, _, member = path.rpartition(".")
            found.setdefault(cls, []).append(member)
        return found

    @cached_property
    def by_target(self) -> Mapping[str, Sequence[str]]:
        """The paths that may stand for something of a name, by that name."""
        found = {name: [name] for name in self.table}
        for path, bindings in self.bindings.items():
            for target in {last_of(each.target) for each in bindings if each.target}:
                found.setdefault(target, []).append(path)
        return found

    @cached_property
    def by_base(self) -> Mapping[str, Sequence[str]]:
        found: dict[str, list[str]] = {}
        for path, bases in self.classes.items():
            for base in bases:
                found.setdefault(last_of(base), []).append(path)
        return found


def outline_of(index: Index) -> Outline:
    module = index.module
    outline = Outline(is_package_file(module.path), module.is_stub)
    body = [each for each in module.body if not _is_main_guard(each)]
    _add_block(outline, body, "")
    demo = Outline()
    _add_block(demo, list(filter(_is_main_guard, module.body)), "")
    outline.classes = demo.classes | outline.classes
    outline.listing = listing_of(body)
    outline.for_types = _for_types(body, outline)
    if outline.is_lazy:
        lazy = lazy_of(body)
        for name, binding in lazy.bindings:
            outline.bindings.setdefault(name, []).append(binding)
        outline.table = {name: sorted({*words} - {name}) for name, words in lazy.table.items()}
        outline.stars += lazy.delegates
    return outline


def _add_block(outline: Outline, block: code.Block, prefix: str) -> None:
    def bind(name: str, binding: Binding) -> None:
        outline.bindings.setdefault(prefix + name, []).append(binding)

    for statement in code.statements(block, dead=True):
        if isinstance(statement, code.Def):
            bind(statement.name, Binding("def"))
        elif isinstance(statement, code.ClassDef):
            bind(statement.name, Binding("def"))
            bases = (code.dotted(code.head_of(base)) for base in statement.bases)
            outline.classes.setdefault(prefix + statement.name, []).extend(filter(None, bases))
            _add_block(outline, statement.body, f"{prefix}{statement.name}.")
        elif isinstance(statement, code.Import) and statement.member == "*":
            outline.stars.append(statement.module)
        elif isinstance(statement, code.Import):
            bind(statement.bound, imported(statement))
        elif isinstance(statement, code.Alias):
            bind(statement.name, assigned(statement.value, is_type=True))
        elif isinstance(statement, code.Assign):
            annotation = _declared(statement.annotation)
            outline.constants += [annotation] if annotation and not prefix else []
            for whole in statement.targets:
                if _is_own_module(whole):  # Its replacement can have a `__getattr__`.
                    bind("__getattr__", Binding("def"))
                for target, value in _pairs(whole, statement.value):
                    bind(target, assigned(value, last_of(annotation) == "TypeAlias"))
                    is_plain = code.dotted(value) and not prefix
                    outline.second_names += [target] if is_plain else []
                    _add_made(outline, prefix, target, value)
            if isinstance(statement.value, code.Call):
                callee = code.dotted(statement.value.callee) or ""
                outline.attaches_stub |= last_of(callee) == "attach_stub"
        elif isinstance(statement, code.Delete):
            for deleted in code.targets_of(statement.target):
                if isinstance(deleted, code.Name):
                    bind(deleted.name, Binding("deleted"))


def _declared(annotation: code.Expression | None) -> str:
    """`X` for `X` and `Final[X]`."""
    if isinstance(annotation, code.Index) and last_of(_declared(annotation.value)) == "Final":
        inner = annotation.index
        return _declared(
            inner.items[0] if isinstance(inner, code.Display) and inner.items else inner
        )
    return code.dotted(annotation) or ""


def _add_made(outline: Outline, prefix: str, target: str, value: code.Expression | None) -> None:
    if isinstance(value, code.Call) and (callee := code.dotted(value.callee)):
        if last_of(callee) in _CLASS_FACTORIES:
            outline.classes.setdefault(prefix + target, [])
        elif not prefix or target.isupper():
            outline.constants.append(callee)


def _for_types(body: code.Block, outline: Outline) -> list[str]:
    """A name that the other branch binds by `class` or by import is there at run time too."""
    hidden = Outline()
    for statement in code.statements(body, dead=True):
        if isinstance(statement, code.If):
            test, then, otherwise = statement.test, statement.body, statement.otherwise
            if isinstance(test, code.Operation) and test.operator == "not":
                test, then, otherwise = test.operands[0], otherwise, then
            if last_of(code.dotted(test) or "") == "TYPE_CHECKING":
                _add_block(hidden, then, "")
        elif isinstance(statement, code.ClassDef) and has_decorator(statement, "type_check_only"):
            _add_block(hidden, [statement], "")

    def count(bindings: list[Binding], path: str) -> int:
        is_class = path in hidden.classes
        return sum(1 for each in bindings if not is_class or each.how not in ("value", "alias"))

    return [
        path
        for path, bindings in hidden.bindings.items()
        if count(bindings, path) >= count(outline.bindings[path], path)
    ]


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
