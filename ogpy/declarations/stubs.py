"""Models of code that cannot be read: what it borrows, keeps, copies or views.

`docs/stubs.md` describes the files.
"""

from __future__ import annotations

import ast
import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ogpy.model.findings import CheckError
from ogpy.model.immutable import replace
from ogpy.model.places import Origin, is_special
from ogpy.model.types import Class, Definition, Parameter, Passing, Role
from ogpy.project.config import relative
from ogpy.storage.files import shipped

SHIPPED = shipped("stubs", "stubs")
_PARAMETER_WORDS = ("Borrowed", "Viewed", "Mutated", "Kept", "Stored")
_RESULT_WORDS = ("Fresh", "Deep", "View", "Element")
_DECORATORS = ("anonymous", "borrows", "mutates", "runs", "transparent")
_CALLED_DECORATORS = ("copies", "emits", "reflects", "runs", "schedules", "wrapping")
#: The special methods that are there to change their receiver.
_CHANGING = {
    *("__delattr__", "__delitem__", "__init__", "__setattr__", "__setitem__", "__setstate__"),
    *(f"__i{stem}__" for stem in ("add", "and", "floordiv", "lshift", "matmul", "mod", "mul")),
    *(f"__i{stem}__" for stem in ("or", "pow", "rshift", "sub", "truediv", "xor")),
}


@dataclass(frozen=True)
class Model:
    parameters: tuple[Parameter, ...] = ()
    #: One of `_PARAMETER_WORDS` for each parameter that has one.
    words: Mapping[str, str] = field(default_factory=dict)
    #: The word for every other parameter.
    default: str = ""
    result: str = ""
    decorators: frozenset[str] = frozenset()
    #: The special methods that it runs on its borrowed arguments.
    runs: tuple[str, ...] = ()
    #: The parameter whose function it only calls, and then those that hold the arguments.
    schedules: tuple[str, ...] = ()
    #: The parameters whose objects the result is a way to, and so whose owners it has.
    wrapping: tuple[str, ...] = ()
    #: The parameter of which the result is a shallow copy, with the keywords as new fields.
    copies: tuple[str, ...] = ()
    #: The parameters whose fields the result holds, wherever its type says `Any`.
    reflects: tuple[str, ...] = ()
    #: The parameters whose text or data it puts where anyone may read it.
    emits: tuple[str, ...] = ()
    #: The dotted names in each parameter's annotation, and under "return" in the result's.
    qualifiers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The name of a method's first parameter.
    receiver: str = ""


class Stubs:
    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = [*(each.resolve() for each in folders), SHIPPED]
        self._modules: dict[str, dict[str, Model]] = {}
        self._methods: dict[tuple[str, str], Model | None] = {}
        self._listings: dict[tuple[Class, str], tuple[Class | None, Model | None]] = {}

    def is_among(self, path: str) -> bool:
        """Whether a file is one of the stubs, whose words need no import."""
        return path.endswith(".pyi") and any(
            map(Path(path).resolve().is_relative_to, self._folders)
        )

    def model(self, definition: Definition) -> Model | None:
        if definition.cls is None:
            return self.named(definition.module, definition.path)
        key = definition.cls.name, definition.member
        if key not in self._methods:
            self._methods[key] = self._method(definition.cls, definition.member)
        return self._methods[key]

    def model_for(self, definition: Definition, receiver: Class) -> Model | None:
        """A stub may say more of an inherited method, under the class that inherits it."""
        lister, model = self._listed(receiver, definition.member)
        is_heir = lister and lister is not definition.cls and definition.cls in lister.mro
        return model if is_heir else self.model(definition)

    def _listed(self, cls: Class, name: str) -> tuple[Class | None, Model | None]:
        """The nearest class whose stub lists a method, and what that says."""
        if (cls, name) not in self._listings:
            found = ((each, self._find(each.module, f"{each.path}.{name}")) for each in cls.mro)
            self._listings[cls, name] = next((each for each in found if each[1]), (None, None))
        return self._listings[cls, name]

    def only_reads(self, definition: Definition, receiver: Class) -> bool:
        """Whether a method whose code cannot be read is known to leave its receiver as it is."""
        name = definition.member
        is_lookup = name == "__getitem__" and receiver.member("__missing__")
        if model := self._listed(receiver, "__missing__" if is_lookup else name)[1]:
            return "mutates" not in model.decorators and name not in _CHANGING
        return name not in _CHANGING if is_special(name) else _is_value(definition.cls)

    def named(self, module: str, path: str) -> Model | None:
        return self._find(module, path) or self._find(module, "")

    def _method(self, cls: Class, name: str) -> Model | None:
        """A class's model of a method, or else a base's, if the class is modelled at all."""
        whole = self._find(cls.module, cls.path) or self._find(cls.module, "")
        own = self._find(cls.module, f"{cls.path}.{name}")
        if own or whole is None:
            return own
        for base in cls.mro[1:] if name not in ("__init__", "__new__") else ():
            if found := self._find(base.module, f"{base.path}.{name}"):
                return replace(found, default=whole.default or found.default)
        return whole

    def _find(self, module: str, path: str) -> Model | None:
        """A name may be modelled where users import it: `_heapq.heappush` in `heapq.pyi`."""
        parts = module.removeprefix("_").split(".")
        homes = [module, *(".".join(parts[:n]) for n in range(len(parts), 0, -1))]
        return next((found for home in homes if (found := self.module(home).get(path))), None)

    def module(self, name: str) -> Mapping[str, Model]:
        """The models in one module, by path. A class, and the module itself, may have one."""
        if name not in self._modules:
            found = self._modules[name] = {}
            stem = name.replace(".", "/")
            for folder in reversed(self._folders):
                for file in (folder / f"{stem}.pyi", folder / stem / "__init__.pyi"):
                    if file.is_file():
                        found.update(_read(file, is_shipped=folder == SHIPPED))
        return self._modules[name]


def _is_value(cls: Class | None) -> bool:
    """A standard class that is hashed by its value cannot change, as a date or a path cannot."""
    member = cls.member("__hash__") if cls and cls.origin is Origin.STANDARD else None
    return bool(member and member.role is Role.METHOD and member.cls.name != "builtins.object")


def _read(file: Path, is_shipped: bool) -> list[tuple[str, Model]]:
    try:
        tree = ast.parse(file.read_bytes())
        found = list(_models(tree))
    except (SyntaxError, ValueError, OSError) as error:
        where = relative(file, Path.cwd())
        if isinstance(error, SyntaxError):
            raise CheckError(f"{where}:{error.lineno}: invalid stub: {error.msg}") from None
        raise CheckError(f"{where}: invalid stub: {error}") from None
    if not is_shipped:
        _check_spelling(file, tree)
    return found


def _models(tree: ast.Module) -> Iterator[tuple[str, Model]]:
    whole = Model()
    for node in tree.body:
        if isinstance(node, ast.Assign) and _words(node.targets[0]) == ["__default__"]:
            whole = Model(
                default=_word(node.value, _PARAMETER_WORDS), decorators=frozenset({"anonymous"})
            )
            yield "", whole
    yield from _definitions(tree.body, "", whole)


def _check_spelling(file: Path, tree: ast.Module) -> None:
    """Any other name is taken for a type and passed over, unless it is nearly one of the words."""
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        more = _CALLED_DECORATORS if node in called else ()
        words = (*_PARAMETER_WORDS, *_RESULT_WORDS, *_DECORATORS, *more)
        if isinstance(node, ast.Name) and node.id not in words:
            for close in difflib.get_close_matches(node.id, words, n=1, cutoff=0.85):
                where = f"{relative(file, Path.cwd())}:{node.lineno}"
                raise CheckError(f"{where}: unknown word `{node.id}`; did you mean `{close}`?")


def _definitions(
    body: Sequence[ast.stmt], prefix: str, around: Model
) -> Iterator[tuple[str, Model]]:
    for node in body:
        if not isinstance(node, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            continue
        decorators = around.decorators | {w for each in node.decorator_list for w in _words(each)}
        default = "Borrowed" if "borrows" in decorators else around.default
        model = Model(default=default, decorators=decorators)
        if isinstance(node, ast.ClassDef):
            yield prefix + node.name, model
            yield from _definitions(node.body, f"{prefix}{node.name}.", model)
        else:
            is_method = bool(prefix) and "staticmethod" not in decorators
            yield prefix + node.name, _function(node, model, is_method)


def _function(node: ast.FunctionDef | ast.AsyncFunctionDef, model: Model, is_method: bool) -> Model:
    given = node.args
    formals = [
        *((each, Passing.POSITIONAL) for each in given.posonlyargs),
        *((each, Passing.EITHER) for each in given.args),
        *([(given.vararg, Passing.STAR)] if given.vararg else []),
        *((each, Passing.KEYWORD) for each in given.kwonlyargs),
        *([(given.kwarg, Passing.DOUBLE_STAR)] if given.kwarg else []),
    ]
    words = {each.arg: _word(each.annotation, _PARAMETER_WORDS) for each, _ in formals}
    written = [("return", node.returns), *((each.arg, each.annotation) for each, _ in formals)]
    receiver = formals.pop(0)[0].arg if is_method and formals else ""
    if words.get(receiver) == "Borrowed":
        model = replace(model, decorators=model.decorators | {"anonymous"})
    given_to: dict[str, tuple[str, ...]] = dict.fromkeys(_CALLED_DECORATORS, ())
    for call in (each for each in node.decorator_list if isinstance(each, ast.Call)):
        names = tuple(str(each.value) for each in call.args if isinstance(each, ast.Constant))
        word = _word(call.func, _CALLED_DECORATORS) or "runs"
        given_to[word] += names
        if word != "runs" and (unknown := [each for each in names if each not in words]):
            raise SyntaxError(
                f"`{node.name}` has no parameter `{unknown[0]}`", ("", call.lineno, 0, "")
            )
    return replace(
        model,
        parameters=tuple(Parameter(each.arg, how, has_default=True) for each, how in formals),
        words={name: word for name, word in words.items() if word},
        result=_word(node.returns, _RESULT_WORDS),
        runs=given_to["runs"],
        schedules=given_to["schedules"],
        wrapping=given_to["wrapping"],
        copies=given_to["copies"],
        reflects=given_to["reflects"],
        emits=given_to["emits"],
        qualifiers={name: found for name, each in written if (found := _metadata(each))},
        receiver=receiver,
    )


def _metadata(annotation: ast.expr | None) -> tuple[str, ...]:
    """Those of the names in `Annotated[X, ...]` that may be qualifiers."""
    is_annotated = isinstance(annotation, ast.Subscript) and "Annotated" in _words(annotation.value)
    inner = annotation.slice if is_annotated and isinstance(annotation, ast.Subscript) else None
    given = inner.elts[1:] if isinstance(inner, ast.Tuple) else [annotation] if annotation else []
    names = (ast.unparse(each) for each in given if isinstance(each, ast.Name | ast.Attribute))
    return tuple(each for each in names if each == "Readonly" or (inner and "." in each))


def _word(annotation: ast.expr | None, choices: Sequence[str]) -> str:
    return next((word for word in _words(annotation) if word in choices), "")


def _words(node: ast.expr | None) -> list[str]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value.replace("]", " ").replace(",", " ").replace(".", " ").split()
    found = ast.walk(node) if node else ()
    return [
        each.id if isinstance(each, ast.Name) else each.attr
        for each in found
        if isinstance(each, ast.Name | ast.Attribute)
    ]
