"""The definitions and bindings in a file.

The markers leave no trace at run time, and the annotation of `self.x` is never evaluated, so the
monitor reads them where the static check does. The running Python parses whatever it can run.
"""

from __future__ import annotations

import ast
import sys
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

Function = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass(frozen=True, eq=False)
class Block:
    """A class or function. `path` is its qualified name in the module, without `<locals>`."""

    path: str
    node: ast.ClassDef | Function
    outer: Block | None

    @property
    def first_line(self) -> int:
        return min(each.lineno for each in (self.node, *self.node.decorator_list))

    def outwards(self) -> Iterator[Block]:
        block: Block | None = self
        while block:
            yield block
            block = block.outer

    @property
    def cls(self) -> Block | None:
        """The nearest class, this one included."""
        return next((b for b in self.outwards() if isinstance(b.node, ast.ClassDef)), None)

    @property
    def receiver(self) -> str | None:
        """What the method around this code calls `self`."""
        for block in self.outwards():
            if isinstance(block.node, ast.ClassDef):
                return None
            if block.outer and isinstance(block.outer.node, ast.ClassDef):
                marks = {ast.unparse(each) for each in block.node.decorator_list}
                names = [each.arg for each in (*block.node.args.posonlyargs, *block.node.args.args)]
                return names[0] if names and not marks & {"staticmethod", "classmethod"} else None
        return None


@dataclass(frozen=True)
class Import:
    target: str


@dataclass(frozen=True)
class TypeParameter:
    bound: ast.expr | None


@dataclass(frozen=True)
class Store:
    """An assignment to a variable, or to a field in a class body or through `self`."""

    name: str
    line: int
    annotation: ast.expr | None
    value: ast.expr | None


Binding = Import | TypeParameter | Block | Store


@dataclass
class Source:
    tree: ast.Module
    #: The package that relative imports start from.
    package: str
    #: By the path of the block, which is empty for the module, and the name.
    bindings: dict[tuple[str, str], Binding] = field(default_factory=dict)
    stores: dict[str, list[Store]] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    classes: dict[str, Block] = field(default_factory=dict)
    stars: list[str] = field(default_factory=list)
    #: Each module, and each member of one, that an import statement names.
    imports: set[str] = field(default_factory=set)

    def block_at(self, line: int) -> Block | None:
        around = (b for b in reversed(self.blocks) if b.first_line <= line <= _last_line(b.node))
        return next(around, None)

    def calls_at(self, line: int) -> list[ast.Call]:
        block = self.block_at(line)
        nodes = ast.walk(block.node if block else self.tree)
        return [n for n in nodes if isinstance(n, ast.Call) and n.lineno <= line <= _last_line(n)]


def parse(text: str, path: str, mode: str = "exec") -> Any:
    with warnings.catch_warnings():  # Python gave them when it compiled the file.
        warnings.simplefilter("ignore")
        return ast.parse(text, path, mode)


def parsed(text: str) -> ast.expr | None:
    """A type that is written as a string."""
    try:
        return parse(f"({text}\n)", "<type>", "eval").body  # type: ignore[no-any-return]
    except (SyntaxError, ValueError):  # A string that is not a type, as in `Literal["a b"]`.
        return None


def imported_words(source: Source, words: Collection[str]) -> set[str]:
    """Those of some names that the code uses, and that may come from outside the standard library.

    A quoted type counts, and so does a name that an import has changed.
    """
    targets: dict[str, set[str]] = {}
    for (_, name), binding in source.bindings.items():
        if isinstance(binding, Import) and not _is_standard(binding.target):
            targets.setdefault(name, set()).add(binding.target.rpartition(".")[2])
    found: set[str] = set()
    pending: list[ast.AST] = [source.tree]
    while pending:
        for node in ast.walk(pending.pop()):
            if isinstance(node, ast.Name):
                found.update(targets.get(node.id) or ([node.id] if source.stars else ()))
            elif isinstance(node, ast.Attribute) and node.attr in words:
                root = node.value
                while isinstance(root, ast.Attribute):
                    root = root.value
                if isinstance(root, ast.Name) and (root.id in targets or source.stars):
                    found.add(node.attr)
            elif isinstance(node, ast.Constant) and isinstance(text := node.value, str):
                names = (name for name, last in targets.items() if not last.isdisjoint(words))
                if any(each in text for each in (*words, *names)):
                    pending += filter(None, [parsed(text)])
    return found.intersection(words)


def _is_standard(name: str) -> bool:
    return name.partition(".")[0] in sys.stdlib_module_names


def _last_line(node: ast.stmt | ast.expr) -> int:
    return node.end_lineno or node.lineno


def index(tree: ast.Module, package: str) -> Source:
    source = Source(tree, package)
    _add_children(source, tree, None)
    return source


def _add_children(source: Source, parent: ast.AST, block: Block | None) -> None:
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.ClassDef | Function):
            _add_block(source, node, block)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            _add_import(source, node, block.path if block else "")
        elif isinstance(node, ast.Assign):
            for target in node.targets:
                _add_store(source, target, None, node.value, block)
        elif isinstance(node, ast.AnnAssign):
            _add_store(source, node.target, node.annotation, node.value, block)
        elif type(node).__name__ == "TypeAlias":  # Not in `ast` before 3.12.
            _add_store(source, vars(node)["name"], None, vars(node)["value"], block)
        elif isinstance(node, ast.stmt | ast.ExceptHandler | ast.match_case):
            _add_children(source, node, block)


def type_parameters(node: ast.AST) -> dict[str, TypeParameter]:
    written = getattr(node, "type_params", ())
    return {each.name: TypeParameter(getattr(each, "bound", None)) for each in written}


def _add_block(source: Source, node: ast.ClassDef | Function, outer: Block | None) -> None:
    block = Block(f"{outer.path}.{node.name}" if outer else node.name, node, outer)
    source.blocks.append(block)
    source.bindings[outer.path if outer else "", node.name] = block
    if isinstance(node, ast.ClassDef):
        source.classes[block.path] = block
    for name, parameter in type_parameters(node).items():
        source.bindings[block.path, name] = parameter
    _add_children(source, node, block)


def _add_import(source: Source, node: ast.Import | ast.ImportFrom, path: str) -> None:
    for alias in node.names:
        if isinstance(node, ast.Import):
            source.imports.add(alias.name)
            target = alias.name if alias.asname else alias.name.partition(".")[0]
            source.bindings.setdefault((path, alias.asname or target), Import(target))
            if not alias.asname and alias.name != target:
                source.imports.add(target)
            continue
        parts = source.package.split(".")
        start = parts[: len(parts) - node.level + 1] if node.level else []
        module = ".".join(filter(None, [*start, node.module]))
        source.imports.update((module, f"{module}.{alias.name}"))
        if alias.name == "*":
            source.stars.append(module)
        else:
            key = path, alias.asname or alias.name
            source.bindings.setdefault(key, Import(f"{module}.{alias.name}"))
            source.stores.setdefault(path, []).append(Store(key[1], alias.lineno, None, None))


def _add_store(
    source: Source,
    target: ast.expr,
    annotation: ast.expr | None,
    value: ast.expr | None,
    block: Block | None,
) -> None:
    if isinstance(target, ast.Name):
        path = block.path if block else ""
        store = Store(target.id, target.lineno, annotation, value)
        source.bindings.setdefault((path, target.id), store)
        source.stores.setdefault(path, []).append(store)
    elif isinstance(target, ast.Tuple | ast.List):
        values = value.elts if isinstance(value, ast.Tuple) else []
        is_paired = len(values) == len(target.elts)
        for n, each in enumerate(target.elts):
            _add_store(source, each, None, values[n] if is_paired else None, block)
    elif isinstance(target, ast.Attribute) and block and block.cls:
        holder = target.value
        if isinstance(holder, ast.Name) and holder.id == block.receiver:
            store = Store(target.attr, target.lineno, annotation, value)
            source.stores.setdefault(block.cls.path, []).append(store)


def mangled(name: str, cls: str) -> str:
    """The name under which a field of a class is stored."""
    is_mangled = name.startswith("__") and not name.endswith("__")
    return f"_{cls.rpartition('.')[2].lstrip('_')}{name}" if is_mangled else name
