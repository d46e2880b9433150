"""A module's definitions, by their path of names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ogpy.model import code
from ogpy.model.cached import cached_property
from ogpy.model.immutable import immutable
from ogpy.model.places import Span


@immutable
class Store:
    """A statement that gives a variable or a field its value or its annotation."""

    span: Span
    annotation: code.Expression | None
    value: code.Expression | None
    #: The method in which it stands, if it goes through `self`.
    method: code.Def | None = None


class Index:
    def __init__(self, module: code.Module) -> None:
        self.module = module
        self.classes: dict[str, code.ClassDef] = {}
        #: Overloads and redefinitions come in source order.
        self.functions: dict[str, list[code.Def]] = {}
        self.aliases: dict[str, code.Alias] = {}
        self._variables: dict[str, list[Store]] = {}
        self._fields: dict[str, dict[str, list[Store]]] = {}
        self._through_self: dict[code.Def, dict[str, list[Store]]] = {}
        self._mentioning: dict[str, dict[str, list[code.Def]]] = {}
        self._users: dict[str, list[tuple[int, tuple[str, code.Def]]]] = {}
        self._counted = 0
        self._add(module.body, "")

    def _add(self, block: code.Block, prefix: str) -> None:
        for statement in code.statements(block):
            if isinstance(statement, code.ClassDef):
                if self.classes.setdefault(prefix + statement.name, statement) is statement:
                    self._add(statement.body, f"{prefix}{statement.name}.")
            elif isinstance(statement, code.Def):
                self.functions.setdefault(prefix + key_of(statement), []).append(statement)
            elif isinstance(statement, code.Alias):
                self.aliases[prefix + statement.name] = statement
            elif not isinstance(statement, code.Import):
                for target, store in _stores(statement, None):
                    if isinstance(target, code.Name):
                        self._variables.setdefault(prefix + target.name, []).append(store)

    def is_ambiguous(self, name: str) -> bool:
        """Whether a name of the module is also bound in code for some other platform."""
        return name in self._dead

    @cached_property
    def _dead(self) -> set[str]:
        dead = (s for s in code.statements(self.module.body) if isinstance(s, code.Dead))
        inner = [s for each in dead for s in code.statements(each.body, dead=True)]
        assigned = (target for each in inner for target, _ in _stores(each, None))
        found = {s.name for s in inner if isinstance(s, code.Def | code.ClassDef | code.Alias)}
        found |= {each.bound for each in inner if isinstance(each, code.Import)}
        return found | {each.name for each in assigned if isinstance(each, code.Name)}

    @cached_property
    def imports(self) -> Mapping[str, Sequence[code.Import]]:
        """Those in the body of the module, by the name that they bind."""
        found: dict[str, list[code.Import]] = {}
        for each in code.statements(self.module.body):
            if isinstance(each, code.Import):
                found.setdefault(each.bound, []).append(each)
        return found

    def users(self, words: Iterable[str]) -> list[tuple[str, code.Def]]:
        """The functions, by path, that have one of these names, attributes or keywords."""
        if self._counted != len(self.functions):  # A local class brings more.
            self._counted, self._users = len(self.functions), {}
            every = ((path, each) for path, many in self.functions.items() for each in many)
            for entry in enumerate(every):
                usage = entry[1][1].usage
                for word in usage.names | usage.attributes | usage.keywords:
                    self._users.setdefault(word, []).append(entry)
        found = {n: each for word in words for n, each in self._users.get(word, ())}
        return [found[n] for n in sorted(found)]

    def function(self, path: str) -> code.Def | None:
        """The `def` that runs: the one that is not an overload."""
        for each in self.functions.get(path, ()):
            if not each.decorators or not is_overload(each):
                return each
        return None

    def cls(self, path: str) -> code.ClassDef | None:
        if "@" in path and path not in self.classes and (local := self._local(path)):
            self.classes[path] = local
            self._add(local.body, path + ".")
        return self.classes.get(path)

    def symbol_of(self, path: str) -> str:
        """A class's path, with the functions around it in place of a local class's `@line`."""
        local, _, rest = path.partition(".")
        name, _, line = local.partition("@")
        around: list[str] = []
        block = self.module.body if line.isdigit() else ()
        while holder := next((s for s in code.statements(block) if _holds(s, int(line))), None):
            assert isinstance(holder, code.Def | code.ClassDef)
            around.append(holder.name)
            block = holder.body
        return ".".join(filter(None, [*around, name, rest]))

    def _local(self, path: str) -> code.ClassDef | None:
        """A class in a function is named `Name@line`."""
        name, _, line = path.partition("@")
        pending: list[code.Node] = list(self.module.body) if line.isdigit() else []
        while pending:
            node = pending.pop()
            if isinstance(node, code.ClassDef) and (node.name, node.span.line) == (name, int(line)):
                return node
            if not isinstance(node, code.Def) or node.span.line <= int(line) <= node.last_line:
                pending += (e for e in code.children(node) if not isinstance(e, code.Expression))
        return None

    def rebinding(self, name: str) -> Iterator[tuple[str, code.Def]]:
        """The functions, by path, that declare a name `global`."""
        for path, nodes in (
            list(self.functions.items()) if name in self.module.usage.globals else ()
        ):
            yield from ((path, each) for each in nodes if name in each.usage.globals)

    def variable(self, path: str) -> Sequence[Store]:
        """The stores to a name in the body of the module or of a class."""
        return self._variables.get(path, [])

    def variables(self) -> list[tuple[str, list[Store]]]:
        """The module's own variables."""
        return [(path, stores) for path, stores in self._variables.items() if "." not in path]

    def fields(self, cls: str) -> Mapping[str, Sequence[Store]]:
        """The stores that a class's methods make through `self`."""
        if cls not in self._fields:
            found = self._fields[cls] = {}
            for method in self.methods(cls):
                for name, stores in self._stored(method).items() if method.usage.stored else ():
                    found.setdefault(name, []).extend(stores)
        return self._fields[cls]

    def _stored(self, method: code.Def) -> dict[str, list[Store]]:
        if method not in self._through_self:
            receiver = method.formals[0].name if method.formals else None
            found = self._through_self[method] = {}
            for statement in code.statements(method.body):
                for target, store in _stores(statement, method):
                    if isinstance(target, code.Attribute) and code.dotted(target.value) == receiver:
                        found.setdefault(target.name, []).append(store)
        return self._through_self[method]

    def methods(self, cls: str) -> list[code.Def]:
        node = self.cls(cls)
        return [s for s in code.statements(node.body if node else ()) if isinstance(s, code.Def)]

    def methods_with(self, cls: str, attribute: str) -> Sequence[code.Def]:
        """Those that mention an attribute of that name, of any object."""
        if cls not in self._mentioning:
            found = self._mentioning[cls] = {}
            for method in self.methods(cls):
                for each in method.usage.attributes | method.usage.stored:
                    found.setdefault(each, []).append(method)
        return self._mentioning[cls].get(attribute, ())

    def stores(self, cls: str, name: str) -> list[Store]:
        """Every store to a field, the one that declares it first."""
        methods = (each for each in self.methods_with(cls, name) if name in each.usage.stored)
        stored = (store for each in methods for store in self._stored(each).get(name, ()))
        found = [*self.variable(f"{cls}.{name}"), *stored]
        return sorted(found, key=lambda store: store.annotation is None)


def _holds(statement: code.Statement, line: int) -> bool:
    if isinstance(statement, code.ClassDef):
        inner = code.statements(statement.body)
        return statement.span.line < line and any(_holds(each, line) for each in inner)
    return isinstance(statement, code.Def) and statement.span.line < line <= statement.last_line


def _stores(
    statement: code.Statement, method: code.Def | None
) -> Iterator[tuple[code.Expression, Store]]:
    if isinstance(statement, code.Assign):
        for whole in statement.targets:
            for target in code.targets_of(whole):
                if target is whole:
                    yield target, Store(target.span, statement.annotation, statement.value, method)
                else:
                    yield target, Store(target.span, None, None, method)
    elif isinstance(statement, (code.Loop, code.With)) and statement.target:
        for target in code.targets_of(statement.target):
            yield target, Store(target.span, None, None, method)


def key_of(function: code.Def) -> str:
    """A function's name, which a property's setter or deleter extends to stand apart."""
    for decorator in function.decorators:
        if isinstance(decorator, code.Attribute) and decorator.name in ("setter", "deleter"):
            return f"{function.name}:{decorator.name}"
    return function.name


def is_overload(function: code.Def) -> bool:
    return has_decorator(function, "overload")


def has_decorator(node: code.Def | code.ClassDef, *names: str) -> bool:
    written = (code.dotted(code.head_of(each)) or "" for each in node.decorators)
    return any(each.rpartition(".")[2] in names for each in written)
