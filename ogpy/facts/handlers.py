"""Whether the handlers around a node stop an exception.

A handler's classes are those that its names mean. One that cannot be told goes by its spelling, but
not where the guarantee rests on it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ogpy.facts.givers import arguments_for
from ogpy.facts.mentions import Mentions
from ogpy.facts.receivers import Code, dotted, is_receiver
from ogpy.graph import nodes
from ogpy.graph.nodes import Caught, Node, Test
from ogpy.model import code
from ogpy.model.index import Index
from ogpy.model.places import Origin, short
from ogpy.model.types import Class, ClassObject, Instance
from ogpy.model.ways import Way
from ogpy.surface.names import Name

#: How many helpers deep an exception is followed, to see whether one of them raises it.
_HELPERS = 3
#: What these of the standard library are given runs apart, and nobody gets what it raises.
_APART = {"Thread", "Timer", "Process", "start_new_thread", "add_done_callback", "finalize"}
_APART |= {"call_at", "call_later", "call_soon", "call_soon_threadsafe"}


def _by_short_name(index: Index) -> dict[str, list[str]]:
    paths: dict[str, list[str]] = {}
    for path in (*index.functions, *index.classes):
        paths.setdefault(short(path), []).append(path)
    return paths


class Handlers:
    def __init__(self, mentions: Mentions, cls: Class, is_sure: bool = False) -> None:
        self._context, self._receivers = mentions.context, mentions.receivers
        self._once = mentions.once

        def names(classes: Iterable[Class]) -> set[str]:
            return {e for each in classes for e in (each.name, short(each.name))[: 2 - is_sure]}

        own = [each for each in cls.mro if each.origin is not Origin.STANDARD]
        self._name, self._names, self._own = names([cls]), names(cls.mro), names(own)
        #: A handler for one of these has this very kind of exception in mind.
        self.own_names = [short(each.name) for each in own]

    def absorbing(self, at: Code, node: Node) -> Caught | None:
        """The handler that takes the exception from a node, and does not raise it again."""
        for handlers in node.block.handlers:
            caught = self._taker(at, handlers)
            if caught and (caught.is_manager or not self._is_raised_again(at, caught, _HELPERS)):
                return caught
        return None

    def takes_over(self, at: Code, node: Node) -> bool:
        """Whether a handler names the class and raises it again, and so answers for it."""
        caught = next(filter(None, (self._taker(at, each) for each in node.block.handlers)), None)
        return bool(
            caught and self.is_named_by(at, caught) and self._is_raised_again(at, caught, 0)
        )

    def is_run_by_handler(self, at: Code, function: Node, is_lazy: bool) -> bool:
        """Whether a function, or the generator that it makes, only goes to code that handles it."""
        uses = list(at.graph.uses(function))
        if is_lazy:
            uses = [
                each for user, n in uses for each in ([(user, n)] if n else at.graph.uses(user))
            ]
        return bool(uses) and all(
            isinstance(user, nodes.Call) and n and self._handles(at, user) for user, n in uses
        )

    def _handles(self, at: Code, call: nodes.Call) -> bool:
        callee = call.inputs[0]
        if _last_name(callee) in _APART:
            return True
        return any(
            self.absorbs_somewhere(Code(index, self._context.graph(written), path))
            for index, path in self._callees(at, callee)
            if (written := index.function(path))
        )

    def is_named_by(self, at: Code, caught: Caught) -> bool:
        return any(self._name & self._names_in(at, each) for each in caught.inputs)

    def wraps(self, index: Index, function: code.Def) -> bool:
        """Whether a decorator of a function has a handler for it."""
        names = (short(code.dotted(code.head_of(each)) or "") for each in function.decorators)
        return any(
            self.absorbs_somewhere(Code(home, self._context.graph(written)))
            for name in names
            for home, path in self._definitions(index, name, with_methods=False)
            if (written := home.function(path))
        )

    def absorbs_somewhere(self, at: Code) -> bool:
        """Whether a decorator, a context manager or a runner has a handler for it."""
        return any(self._absorbers(at))

    def expects(self, at: Code) -> bool:
        """Whether a function absorbs it by name: that of a handler, or in a test in one."""
        tests = (
            e for e in at.graph.nodes if isinstance(e, nodes.Filter) and e.test is Test.INSTANCE
        )
        named = [each.inputs[1] for each in tests]
        return any(
            self._names_in(at, each) & self._own
            for caught in self._absorbers(at)
            for each in (*caught.inputs, *named)
        )

    def _absorbers(self, at: Code) -> Iterator[Caught]:
        handlers = (e for e in at.graph.nodes if isinstance(e, Caught) and not e.is_manager)
        taking = (each for each in handlers if self._takes(at, each))
        return (each for each in taking if not self._is_raised_again(at, each, _HELPERS))

    def _taker(self, at: Code, handlers: Sequence[Caught]) -> Caught | None:
        """The first of a statement's handlers that takes it."""
        if handlers[0].is_manager:
            return handlers[0] if self._takes(at, handlers[0]) else None
        places = self._once(handlers[0], lambda: self._places(at, handlers))
        first = min((places[name] for name in self._names if name in places), default=None)
        return None if first is None else handlers[first]

    def _places(self, at: Code, handlers: Sequence[Caught]) -> dict[str, int]:
        """For each class that is named, the first handler that names it."""
        places: dict[str, int] = {}
        for n, caught in reversed(list(enumerate(handlers))):
            names = (name for each in caught.inputs for name in self._names_in(at, each))
            places.update(dict.fromkeys(names if caught.inputs else ["builtins.BaseException"], n))
        return places

    def _names_in(self, at: Code, classes: Node) -> set[str]:
        return self._once(("names", classes), lambda: set(self._meant(at.source, classes)))

    def _meant(self, index: Index, node: Node) -> Iterator[str]:
        """The classes in an `except` or an `isinstance`: qualified names, or else last words."""
        module = index.module.name
        for each in nodes.sources(node):
            if isinstance(each, nodes.Make | nodes.Operation | nodes.Take):
                yield from (name for inner in each.inputs for name in self._meant(index, inner))
            elif isinstance(each, nodes.DefineClass):
                yield f"{module}.{each.written.name}@{each.written.span.line}"
            elif isinstance(each, nodes.Import):
                yield from self._classes(each.written.module, each.written.member or "", set())
            elif name := dotted(each):
                yield from self._classes(module, name, set())
            else:
                yield _last_name(each)

    def _classes(self, module: str, name: str, seen: set[Name]) -> Iterator[str]:
        symbol = self._context.program.resolve(module, name)
        made = symbol.type.item if symbol and isinstance(symbol.type, ClassObject) else None
        if isinstance(made, Instance):
            yield made.cls.name
            return
        found = [each for each in self._receivers.meanings(module, name) if each.path]
        yield from [] if found else [short(name)]
        for each in (each for each in found if each not in seen):
            seen.add(each)
            index = self._context.source_of(each.module)
            if index is None or each.path in index.classes:
                yield str(each)
            values = [e.value for e in index.variable(each.path) if e.value] if index else []
            named = (e for e in code.descendants(values) if isinstance(e, code.Expression))
            for inner in filter(None, map(code.dotted, named)):
                yield from self._classes(each.module, inner, seen)
            yield from [each.word] if values else []

    def _takes(self, at: Code, caught: Caught) -> bool:
        if not caught.is_manager:
            return not caught.inputs or any(self._matches(at, each) for each in caught.inputs)
        for index, path in self._callees(at, caught.inputs[0]):
            written = index.function(path) or index.function(f"{path}.__exit__")
            is_exit = written is not None and written.name == "__exit__"
            if written and is_exit and not written.usage.names.isdisjoint(self.own_names):
                return True
            is_generator = written is not None and written.is_generator
            if (
                written
                and is_generator
                and self._guards_yield(Code(index, self._context.graph(written)))
            ):
                return True
        return False

    def _guards_yield(self, at: Code) -> bool:
        yields = (each for each in at.graph.bodies[0].exits if each.way is Way.YIELD)
        plain = (
            e for e in yields if not any(c.is_manager for many in e.block.handlers for c in many)
        )
        return any(self.absorbing(at, each) for each in plain)

    def _matches(self, at: Code, classes: Node) -> bool:
        return not self._names.isdisjoint(self._names_in(at, classes))

    def _is_raised_again(self, at: Code, start: Node, helpers: int) -> bool:
        """Whether what a handler or a parameter receives gets to a `raise`."""
        pending, seen = [start], {start}
        barred = set(self._for_others(at, start))
        for node in pending:
            for user in (each for each in at.graph.users(node) if each.span.line not in barred):
                if isinstance(user, nodes.Leave) and user.way is Way.RAISE and not user.is_cause:
                    return True
                if isinstance(user, nodes.Call) and node is not user.inputs[0]:
                    if helpers and self._helper_raises(at, user, node, helpers):
                        return True
                elif user not in seen and self._passes(at, user, node):
                    seen.add(user)
                    pending.append(user)
        calls = (each for each in at.graph.handled(start) if isinstance(each, nodes.Call))
        return bool(helpers) and any(self._helper_raises(at, each, None, helpers) for each in calls)

    def _for_others(self, at: Code, start: Node) -> Iterator[int]:
        """The lines under a test that it fails, where it may go by another name."""
        calls = (e for e, _ in at.graph.uses(start) if isinstance(e, nodes.Call) and e.inputs[2:])
        failed = [
            each.written
            for each in calls
            if _last_name(each.inputs[0]) == "isinstance"
            and list(nodes.sources(each.inputs[1])) == [start]
            and not self._matches(at, each.inputs[2])
        ]
        written = start.body.written
        for each in code.statements(written.body) if failed and written else ():
            if isinstance(each, code.If) and each.test in failed:
                yield from (inner.span.line for inner in code.descendants(each.body))

    def _passes(self, at: Code, user: Node, node: Node) -> bool:
        if isinstance(user, nodes.Filter) and user.test is Test.INSTANCE:
            return user.inputs[0] is node and self._matches(at, user.inputs[1]) == user.truth
        is_same = isinstance(user, nodes.Join | nodes.Filter | nodes.Declare | nodes.Name)
        is_method = isinstance(user, nodes.Read) and user.name == "with_traceback"
        return (
            is_same or is_method or (isinstance(user, nodes.Call) and isinstance(node, nodes.Read))
        )

    def _helper_raises(self, at: Code, call: nodes.Call, given: Node | None, helpers: int) -> bool:
        """With nothing given, whether it has a bare `raise` outside any handler of its own."""
        for index, path in self._callees(at, call.inputs[0]):
            written = index.function(path)
            if written is None or not (written.usage.raised or given):
                continue
            helper = Code(index, self._context.graph(written), path)
            if given is None:
                if any(isinstance(e, nodes.Leave) and not e.inputs for e in helper.graph.nodes):
                    return True
                continue
            parameters = helper.graph.bodies[0].parameters
            skipped = any(map(is_receiver, parameters))
            taking = (e for e in parameters if given in arguments_for(call, e, skipped))
            if any(self._is_raised_again(helper, each, helpers - 1) for each in taking):
                return True
        return False

    def _callees(self, at: Code, callee: Node) -> Iterator[tuple[Index, str]]:
        for each in dict.fromkeys(self._receivers.callees(at, callee)):
            if not each.path:
                is_method = isinstance(callee, nodes.Read)
                yield from self._definitions(at.source, _last_name(callee), is_method)
            elif index := self._context.source_of(each.module):
                yield index, each.path

    def _definitions(
        self, index: Index, name: str, with_methods: bool
    ) -> Iterator[tuple[Index, str]]:
        """The functions and classes that a name may stand for in a module."""
        for path in self._once(("paths", index), lambda: _by_short_name(index)).get(name, ()):
            if path == name or with_methods:
                yield index, path
        for each in index.imports.get(name, ()):
            home = self._context.source_of(each.module) if each.member else None
            if home and each.member:
                yield home, each.member


def _last_name(node: Node) -> str:
    return node.name if isinstance(node, nodes.Name | nodes.Read) else ""
