"""Where a library uses one of its functions, and whether users do."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar, cast

from ogpy.facts.receivers import ANY_CLASS, Code, Receivers, dotted, is_receiver
from ogpy.flow.context import Context
from ogpy.graph import building, nodes
from ogpy.graph.nodes import Graph, Node, Part
from ogpy.model import code
from ogpy.model.findings import Reach
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import Place, is_private, is_special, short
from ogpy.surface.names import Name
from ogpy.surface.view import View

_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__attrs_post_init__")
#: Methods of these names are on so many objects that a call of one says nothing.
_COMMON = {name for kind in (dict, list, set, str) for name in dir(kind)}
_COMMON |= {"close", "open", "read", "run", "send", "start", "stop", "write"}
#: The syntax that runs a special method on its first input.
_SYNTAX: dict[str, type[Node] | Part] = {
    "__call__": nodes.Call,
    "__getitem__": nodes.Item,
    "__setitem__": nodes.StoreItem,
    **dict.fromkeys(("__iter__", "__next__"), Part.ELEMENTS),
    **dict.fromkeys(("__aiter__", "__anext__"), Part.ASYNC_ELEMENTS),
    **dict.fromkeys(("__enter__", "__exit__"), Part.ENTERED),
    **dict.fromkeys(("__aenter__", "__aexit__"), Part.ASYNC_ENTERED),
}


#: For each name, the assignments of a module and its classes that use it, with their targets.
_Tables = dict[str, list[tuple[code.Assign, str]]]

_T = TypeVar("_T")


class Mention(NamedTuple):
    at: Code
    node: Node
    #: It is taken for a use of the function by the function's name alone.
    is_guess: bool = False
    #: For a method, the classes of the object that it is taken from.
    classes: frozenset[Name] = frozenset({ANY_CLASS})

    @property
    def holder(self) -> Name:
        """The function in which it stands, or the variable that it is put in."""
        return Name(self.at.source.module.name, self.at.path)

    @property
    def is_on_self(self) -> bool:
        read = self.node
        holders = nodes.sources(read.inputs[0]) if isinstance(read, nodes.Read) else ()
        return getattr(read, "is_super", False) or any(map(is_receiver, holders))

    @property
    def place(self) -> Place:
        return Place(self.holder.module, str(self.holder).partition(":")[0], self.node.span)


class Mentions:
    """One serves the check of one module."""

    def __init__(self, context: Context, view: View) -> None:
        self.context, self.view = context, view
        self.receivers = Receivers(context, view)
        self._known: dict[tuple[Name, bool], list[Mention]] = {}
        self._tables: dict[Index, _Tables] = {}
        self._statements: dict[code.Assign, Graph] = {}
        self._worked_out: dict[Hashable, object] = {}

    def once(self, key: Hashable, work: Callable[[], _T]) -> _T:
        """Keep what another part of the search works out, under a key of its own."""
        if key not in self._worked_out:
            self._worked_out[key] = work()
        return cast("_T", self._worked_out[key])

    def written(self, function: Name) -> code.Def | None:
        index = self.context.source_of(function.module)
        return index.function(function.path) if index else None

    def reach(self, function: Name) -> Reach:
        """Whether users call it themselves."""
        surface, name, own = self.view.library_of(function.module), word(function), function.holder
        if surface is None or self.written(function) is None:
            return Reach.NONE
        if not own.path:
            return Reach(surface.reach(function))
        if is_private(name):
            return Reach.NONE
        if name in _CONSTRUCTORS:  # Users cannot construct what is only handed to them.
            return Reach(surface.shows(own, name, True) and surface.reach_of_members(own))
        # An internal class may be handed out as a base that users know.
        bases = self.receivers.family(own)[1:]
        known = (e for e in bases if self.written(Name(e.module, f"{e.path}.{name}")))
        return Reach(max([surface.reach_of_members(own), *map(surface.reach, known)]))

    def mentioning(self, module: str, name: str) -> Iterator[Index]:
        """The modules of a module's library that have a word."""
        surface = self.view.library_of(module)
        others = surface.mentioning(Name("", name)) if surface else ()
        return filter(None, map(self.context.source_of, dict.fromkeys([module, *others])))

    def may_be_on(self, mention: Mention, cls: Name) -> bool:
        """Whether a method is taken from what may be an instance of a class."""
        answers = (self.receivers.is_related(each, cls) for each in mention.classes)
        return any(each is not False for each in answers)

    def of(self, function: Name, is_sure: bool = False) -> Sequence[Mention]:
        """Where the library may use a function. `is_sure` asks for every place that could."""
        if (function, is_sure) not in self._known:
            self._known[function, is_sure] = []  # A class may seem to inherit from itself.
            self._known[function, is_sure] = list(self._find(function, is_sure))
        return self._known[function, is_sure]

    def _find(self, function: Name, is_sure: bool) -> Iterator[Mention]:
        name, cls = word(function), function.holder
        if name in _CONSTRUCTORS and cls.path:
            yield from self._constructions(cls, name)
        elif name in _SYNTAX and cls.path:
            yield from self._by_syntax(function, _SYNTAX[name])
        elif not is_special(name):
            for index in self.mentioning(function.module, name):
                find = self._of_member if cls.path else self._of_global
                yield from find(index, function, is_sure)

    def _functions(self, index: Index, names: set[str], attribute: str) -> Iterator[Code]:
        for path, written in index.users([attribute, *names, *["import"] * bool(names)]):
            usage = written.usage
            if attribute in usage.attributes or names & usage.names or "import" in usage.keywords:
                yield Code(index, self.context.graph(written), path)

    def _constructions(self, cls: Name, method: str) -> Iterator[Mention]:
        yield from (each for each in self.of(cls) if calls_of(each))
        for index in self.mentioning(cls.module, cls.word):
            for path, written in list(index.classes.items()):
                bases = (short(code.dotted(code.head_of(each)) or "") for each in written.bases)
                heir = Name(index.module.name, f"{path}.{method}")
                if cls.word in bases and heir.holder != cls:
                    at = self.receivers.code_of(heir)
                    yield from _found(at, method, set()) if at else self.of(heir)

    def _by_syntax(self, method: Name, syntax: type[Node] | Part) -> Iterator[Mention]:
        for index in self.mentioning(method.module, method.holder.word):
            for path, many in list(index.functions.items()):
                at = Code(index, self.context.graph(many[-1]), path)
                for node in at.graph.nodes:
                    if type(node) is syntax or getattr(node, "part", None) is syntax:
                        is_named = syntax is nodes.Call and dotted(node.inputs[0])
                        classes = () if is_named else self.receivers.classes(at, node.inputs[0])
                        yield from [Mention(at, node)] if self._may_run(classes, method) else ()

    def _may_run(self, classes: Iterable[Name], method: Name) -> bool | None:
        answers = {self.receivers.may_run(each, method) for each in classes}
        return True if True in answers else None if None in answers else False

    def _of_member(self, index: Index, method: Name, is_sure: bool) -> Iterator[Mention]:
        name, usage = word(method), index.module.usage
        is_home = index.module.name == method.module
        knows_class = is_home or method.holder.word in usage.names | usage.attributes
        is_likely = is_private(name) or (knows_class and name not in _COMMON)
        for at in self._functions(index, set(), name):
            for each in _found(at, name, set()):
                read = each.node
                if is_sure or not isinstance(read, nodes.Read):
                    yield each
                    continue
                classes = frozenset(self.receivers.classes(at, read.inputs[0]))
                is_run = self._may_run(classes, method)
                if read.is_super and at.cls:
                    is_run = method.holder in self.receivers.family(at.cls)[1:]
                elif is_run is False and each.is_on_self and self._is_mixin(at, name):
                    is_run, classes = None, each.classes
                if is_run is not False:
                    yield each._replace(is_guess=not is_run and not is_likely, classes=classes)
        yield from self._in_tables(index, {name} if is_home else set())

    def _is_mixin(self, at: Code, name: str) -> bool:
        """Whether a class counts on a subclass's other bases for a method."""
        family = self.receivers.family(at.cls) if at.cls else []
        sources = ((self.context.source_of(each.module), each.path) for each in family)
        return not any(
            index.function(f"{path}.{name}") or index.stores(path, name)
            for index, path in sources
            if index
        )

    def _of_global(self, index: Index, function: Name, is_sure: bool) -> Iterator[Mention]:
        module, name = index.module.name, function.word
        names = {each.bound for each in imports(index) if each.member == name}
        if module == function.module or not (name in index.functions or name in index.classes):
            names.add(name)
        for at in self._functions(index, names, name):
            for each in _found(at, name, names):
                if is_sure or self._may_mean(each, function):
                    yield each
        yield from self._in_tables(index, names)

    def _in_tables(self, index: Index, names: set[str]) -> Iterator[Mention]:
        """A function that is put in a variable runs wherever that is used."""
        if names and index not in self._tables:
            self._tables[index] = _tables(index)
        found = {e: path for name in names for e, path in self._tables[index].get(name, ())}
        for written in sorted(found, key=lambda each: each.span):
            if written not in self._statements:
                self._statements[written] = building.of_statement(written)
            at = Code(index, self._statements[written], found[written])
            yield from (e for e in _found(at, "", names) if not is_run(at.graph, e.node))

    def _may_mean(self, mention: Mention, function: Name) -> bool:
        node = mention.node
        if meant := self.receivers.meanings(mention.holder.module, dotted(node)):
            return function in meant or ANY_CLASS in meant
        while isinstance(node, nodes.Read):
            node = node.inputs[0]
        return all(isinstance(each, nodes.Import) for each in nodes.sources(node)) or (
            node is mention.node
        )


def _tables(index: Index) -> _Tables:
    found: _Tables = {}
    blocks = [("", index.module.body), *((f"{p}.", c.body) for p, c in index.classes.items())]
    for prefix, block in blocks:
        for written in code.statements(block):
            if isinstance(written, code.Assign) and written.value:
                path = prefix + (code.dotted(written.targets[0]) or "")
                for each in code.descendants([written.value]):
                    if isinstance(each, code.Name):
                        found.setdefault(each.name, []).append((written, path))
    return found


def _found(at: Code, attribute: str, names: set[str]) -> Iterator[Mention]:
    named = {node for word in (attribute, *names) for node in at.graph.named(word)}
    for node in sorted(named, key=lambda each: each.number):
        is_global = isinstance(node, nodes.Name) and node.name in names and not node.inputs
        if is_global or (isinstance(node, nodes.Read) and node.name == attribute):
            yield Mention(at, node)
        elif isinstance(node, nodes.Import) and node.written.member == attribute:
            yield from (Mention(at, user) for user, _ in at.graph.uses(node))


def calls_of(mention: Mention) -> list[nodes.Call]:
    """The calls of what is mentioned. That of a local import is itself the mention."""
    node, graph = mention.node, mention.at.graph
    if isinstance(node, nodes.Call):
        return [node]
    return [user for user, n in graph.uses(node) if isinstance(user, nodes.Call) and n == 0]


def is_run(graph: Graph, node: Node, written: code.Def | None = None) -> bool:
    """Whether a mention of a function runs it there and then."""
    if written and has_decorator(written, "property"):
        return True
    users = graph.users(node)
    calls = [each for each in users if isinstance(each, nodes.Call) and each.inputs[0] is node]
    if not calls or len(calls) < len(users) or node.is_named:
        return False
    after = [user for each in calls for user in graph.users(each)]
    is_awaited = bool(after) and all(getattr(e, "part", None) is Part.AWAITED for e in after)
    return written is None or not written.is_async or is_awaited


def imports(index: Index) -> Iterator[code.Import]:
    return (each for many in index.imports.values() for each in many)


def word(function: Name) -> str:
    """A function's own name. A setter has that of its property."""
    return function.word.partition(":")[0]


def title(function: Name) -> str:
    """What to call it in a message: a constructor goes by its class."""
    is_constructor = word(function) in _CONSTRUCTORS and function.holder.path
    return function.holder.word if is_constructor else word(function)
