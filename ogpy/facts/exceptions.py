"""Follows an exception from its `raise` out through the callers, to where users get it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ogpy.facts.handlers import Code, Handlers, imports
from ogpy.flow.context import Context, Site
from ogpy.graph import building, nodes
from ogpy.graph.nodes import Caught, Graph, Node
from ogpy.model import code
from ogpy.model.findings import Reach
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import Place, Step, is_private, is_special, short
from ogpy.model.scopes import Scope, is_inside
from ogpy.model.types import Class, Definition, Trait
from ogpy.model.ways import Way
from ogpy.surface.names import Name
from ogpy.surface.view import View

_CATCH_ALL = ("builtins.Exception", "builtins.BaseException")
_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__attrs_post_init__")
#: Methods of these names are on so many objects that a call of one says nothing.
_COMMON = {name for kind in (dict, list, set, str) for name in dir(kind)}
_COMMON |= {"close", "open", "read", "run", "send", "start", "stop", "write"}


def is_uncatchable(cls: Class, view: View) -> bool:
    """Whether users can catch it only as an `Exception`."""
    if not cls.inherits(_CATCH_ALL[1]) or Trait.UNKNOWN_BASE in cls.traits:
        return False
    named = (b for b in cls.mro if b.inherits(_CATCH_ALL[1]) and not view.is_internal(b))
    return all(base.name in _CATCH_ALL for base in named) and cls.name not in _CATCH_ALL


class Holder(NamedTuple):
    """A function that the exception leaves, or a variable that holds such a function."""

    module: str
    path: str


class Mention(NamedTuple):
    holder: Holder
    at: Code
    node: Node
    #: It is taken for a use of the function by the function's name alone.
    is_guess: bool

    @property
    def place(self) -> Place:
        symbol = f"{self.holder.module}.{self.holder.path}".partition(":")[0]
        return Place(self.holder.module, symbol, self.node.span)


class Search:
    """For one class of exception."""

    def __init__(self, context: Context, view: View, cls: Class) -> None:
        self._context, self._view, self._cls = context, view, cls
        self._handlers = Handlers(context, cls)

    def way_out(self, start: Holder, at: Code, node: Node) -> tuple[Reach, tuple[Step, ...]]:
        """The way that concerns users most, and the shortest of those."""
        if self._is_stopped(at, node):
            return Reach.NONE, ()
        best: tuple[Reach, tuple[Step, ...]] = Reach.NONE, ()
        pending = [(start, Reach.DEFAULT, tuple[Step, ...]())]
        seen = {start: Reach.DEFAULT}
        for holder, limit, steps in pending:
            if limit <= best[0] or self._is_wrapped(holder):
                continue
            reach = min(limit, self._reach(holder))
            if reach and self._is_signal(holder):
                reach = Reach.STRICT
            if reach > best[0]:
                best = reach, steps
            for each in self._mentions(holder) if best[0] < limit else ():
                further = min(limit, Reach.STRICT) if each.is_guess else limit
                if further > seen.get(each.holder, Reach.NONE) and self._passes(holder, each):
                    seen[each.holder] = further
                    said = f"`{short(each.place.symbol)}` lets it out of `{_name(holder)}`"
                    pending.append((each.holder, further, (Step(each.place, said), *steps)))
        return best

    def stays_inside(self, start: Holder, at: Code, node: Node, scope: Scope) -> bool:
        """Whether every way from a `raise` ends in a handler that is inside the scope."""
        pending, seen = [Mention(start, at, node, False)], {start}
        for each in pending:
            if not is_inside(each.place, scope):
                return False
            if caught := self._handlers.absorbing(each.at, each.node):
                if not self._holds(each.at, caught):
                    return False
                continue
            callers = list(self._mentions(each.holder, is_sure=True))
            if each.node.body.outer or not callers or not self._is_closed(each.holder, callers):
                return False
            if each is pending[0] or each.holder not in seen:
                seen.add(each.holder)
                pending += callers
        return True

    def _holds(self, at: Code, caught: Caught) -> bool:
        """Whether a handler keeps the exception to itself, as far as its type is followed."""
        raises = (e for e in at.graph.nodes if isinstance(e, nodes.Leave) and e.way is Way.RAISE)
        if caught.is_manager or any(each.block.handling is caught for each in raises):
            return False  # Another exception would have it as its context.
        return self._handlers.is_named_by(at, caught) or not at.graph.users(caught)

    def _is_closed(self, holder: Holder, callers: list[Mention]) -> bool:
        """Whether a function runs only where it is seen to be called."""
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        if index is None or written is None or written.is_generator or is_special(written.name):
            return False
        names = self._context.names(Site(holder.module))
        is_plain = all(self._context.is_transparent(names, each) for each in written.decorators)
        cls = self._class_of(holder)
        is_hidden = is_private(written.name) or (cls.confined if cls else "." not in holder.path)
        is_offered = self._view.is_public(Definition(holder.module, holder.path, cls))
        is_run = all(_is_run(each.at.graph, each.node, written) for each in callers)
        return (
            is_plain
            and is_run
            and bool(is_hidden)
            and not is_offered
            and written.name not in index.module.usage.strings
        )

    def _passes(self, holder: Holder, mention: Mention) -> bool:
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        is_lazy = written is not None and (written.is_generator or written.is_async)
        is_handed = self._handlers.is_run_by_handler(mention.at, mention.node, is_lazy)
        return not is_handed and not self._is_stopped(mention.at, mention.node)

    def _is_stopped(self, at: Code, node: Node) -> bool:
        """Whether a handler absorbs it, here or wherever a nested function is called."""
        if self._handlers.absorbing(at, node) or self._handlers.takes_over(at, node):
            return True
        if node.body.outer is None:
            return False
        made = at.graph.definer(node.body)
        is_lazy = isinstance(made, nodes.Define) and made.written.is_generator
        if self._handlers.is_run_by_handler(at, made, is_lazy):
            return True
        outside = [e for e in at.graph.downstream([made]) if not e.body.is_within(node.body)]
        uses = [
            e for e in outside if isinstance(e, nodes.Call | nodes.Leave) and _holds_it(e, made)
        ]
        return bool(uses) and all(self._handlers.absorbing(at, each) for each in uses)

    def _class_of(self, holder: Holder) -> Class | None:
        path = holder.path.rpartition(".")[0]
        return self._context.program.cls(holder.module, path) if path else None

    def _reach(self, holder: Holder) -> Reach:
        surface, name = self._view.library_of(holder.module), _name(holder, whole=False)
        cls_path = holder.path.rpartition(".")[0]
        index = self._context.source_of(holder.module)
        if surface is None or index is None or holder.path not in index.functions:
            return Reach.NONE
        if not cls_path:
            return Reach(surface.reach(Name(holder.module, holder.path)))
        if is_private(name):
            return Reach.NONE
        own = Name(holder.module, cls_path)
        if name in _CONSTRUCTORS:  # Users cannot construct what is only handed to them.
            return (
                Reach(surface.reach_of_members(own))
                if surface.shows(own, name, True)
                else Reach.NONE
            )
        # An internal class may be handed out as a base that users know.
        cls = self._class_of(holder)
        bases = (
            b for b in (cls.mro[1:] if cls else ()) if self._view.is_own(b) and b.own_member(name)
        )
        return max([Reach(surface.reach_of_members(own)), *map(self._view.reach, bases)])

    def _is_signal(self, holder: Holder) -> bool:
        """A function that never returns may only be telling the library's own runner something."""
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        if written is None or short(code.dotted(written.returns) or "") not in (
            "NoReturn",
            "Never",
        ):
            return False
        return any(
            self._handlers.absorbs_somewhere(Code(index, self._context.graph(each)), by_name=True)
            for index in self._mentioning(holder.module, self._handlers.name)
            for many in list(index.functions.values())
            for each in many
            if each.usage.called
        )

    def _is_wrapped(self, holder: Holder) -> bool:
        """Whether a decorator of the function has a handler for it."""
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        for decorator in written.decorators if written and index else ():
            assert index is not None
            name = short(code.dotted(code.head_of(decorator)) or "")
            for home, path in self._handlers.definitions(index, name, with_methods=False):
                found = home.function(path)
                if found and self._handlers.absorbs_somewhere(
                    Code(home, self._context.graph(found))
                ):
                    return True
        return False

    def _mentioning(self, module: str, word: str) -> Iterator[Index]:
        surface = self._view.library_of(module)
        for each in dict.fromkeys(
            [module, *(surface.mentioning(Name("", word)) if surface else ())]
        ):
            if index := self._context.source_of(each):
                yield index

    def _mentions(self, holder: Holder, is_sure: bool = False) -> Iterator[Mention]:
        """Where the library may use a function. `is_sure` asks for every place that could."""
        name, cls_path = _name(holder, whole=False), holder.path.rpartition(".")[0]
        if name in _CONSTRUCTORS and cls_path:
            yield from self._constructions(Holder(holder.module, cls_path), name)
        elif not is_special(name):
            for index in self._mentioning(holder.module, name):
                yield from self._mentions_in(index, holder, name, is_sure)

    def _constructions(self, cls: Holder, method: str) -> Iterator[Mention]:
        for each in self._mentions(cls):
            if any(
                isinstance(e, nodes.Call) and e.inputs[0] is each.node
                for e in each.at.graph.users(each.node)
            ):
                yield each
        for index in self._mentioning(cls.module, short(cls.path)):
            for path, written in list(index.classes.items()):
                if short(cls.path) in (
                    short(code.dotted(code.head_of(e)) or "") for e in written.bases
                ):
                    own = index.function(f"{path}.{method}")
                    heir = Holder(index.module.name, f"{path}.{method}")
                    if own:
                        yield from _found(
                            heir, Code(index, self._context.graph(own)), {method}, set(), False
                        )
                    elif heir[:2] != (cls.module, f"{cls.path}.{method}"):
                        yield from self._mentions(Holder(index.module.name, path))

    def _mentions_in(
        self, index: Index, holder: Holder, name: str, is_sure: bool
    ) -> Iterator[Mention]:
        module, cls_path = index.module.name, holder.path.rpartition(".")[0]
        is_home = module == holder.module
        plain = (
            {each.bound for each in imports(index) if each.member == name}
            if not cls_path
            else set()
        )
        if is_home or not (name in index.functions or name in index.classes or cls_path):
            plain.add(name)
        knows_class = (
            is_home or short(cls_path) in index.module.usage.names | index.module.usage.attributes
        )
        is_guess = (
            bool(cls_path)
            and not is_private(name)
            and (name in _COMMON or not knows_class)
            and not is_sure
        )
        for path, many in list(index.functions.items()):
            is_other = bool(cls_path) and not is_sure and _has_another(index, path, holder, name)
            for written in many:
                names = plain & written.usage.names if not cls_path else set()
                if names or name in written.usage.attributes:
                    at = Code(index, self._context.graph(written))
                    for each in _found(Holder(module, path), at, {name}, names, is_guess):
                        on_self = isinstance(each.node, nodes.Read) and _is_self(
                            each.node.inputs[0]
                        )
                        if (
                            not cls_path
                            and isinstance(each.node, nodes.Read)
                            and not is_sure
                            and not _is_module(each.node)
                        ):
                            continue
                        if not (on_self and is_other):
                            yield each._replace(is_guess=each.is_guess and not on_self)
        yield from _in_tables(index, plain if not cls_path or is_home else set(), name)


def _in_tables(index: Index, plain: set[str], name: str) -> Iterator[Mention]:
    """A function that is put in a variable runs wherever that is used."""
    blocks = [("", index.module.body), *((f"{p}.", c.body) for p, c in index.classes.items())]
    for prefix, block in blocks:
        for written in code.statements(block):
            if isinstance(written, code.Assign) and written.value:
                named = (
                    e.name for e in code.descendants([written.value]) if isinstance(e, code.Name)
                )
                if not plain.isdisjoint(named):
                    path = prefix + (code.dotted(written.targets[0]) or "")
                    at = Code(index, building.of_statement(written))
                    found = _found(Holder(index.module.name, path), at, set(), plain, False)
                    yield from (each for each in found if not _is_run(at.graph, each.node, None))


def _found(
    holder: Holder, at: Code, attributes: set[str], names: set[str], is_guess: bool
) -> Iterator[Mention]:
    for node in at.graph.nodes:
        is_global = isinstance(node, nodes.Name) and node.name in names and not node.inputs
        is_imported = isinstance(node, nodes.Import) and node.written.member in attributes
        if is_global or (isinstance(node, nodes.Read) and node.name in attributes):
            yield Mention(holder, at, node, is_guess)
        for user in at.graph.users(node) if is_imported else ():
            yield Mention(holder, at, user, is_guess)


def _has_another(index: Index, path: str, holder: Holder, name: str) -> bool:
    """Whether `self.name` is plainly some other method, in the class of this function."""
    cls_path, theirs = path.rpartition(".")[0], holder.path.rpartition(".")[0]
    written = index.classes.get(cls_path)
    if written is None or (index.module.name, cls_path) == (holder.module, theirs):
        return False
    if f"{cls_path}.{name}" not in index.functions:
        return not written.bases and not is_private(name)
    # It has its own, so only a subclass's can take the place of that.
    home = index.classes.get(theirs) if index.module.name == holder.module else None
    return home is not None and not home.bases


def _is_self(node: Node) -> bool:
    return any(
        isinstance(e, nodes.Parameter) and e.position == 0 and e.formal.name in ("self", "cls")
        for e in nodes.sources(node)
    )


def _is_module(read: Node) -> bool:
    """Whether an attribute is taken from a name of the module, as a function of another one is."""
    holder = read.inputs[0]
    while isinstance(holder, nodes.Read):
        holder = holder.inputs[0]
    return all(isinstance(each, nodes.Name | nodes.Import) for each in nodes.sources(holder))


def _is_run(graph: Graph, node: Node, written: code.Def | None) -> bool:
    """Whether a mention of a function runs it there and then."""
    if written and has_decorator(written, "property"):
        return True
    users = graph.users(node)
    calls = [each for each in users if isinstance(each, nodes.Call) and each.inputs[0] is node]
    if not calls or len(calls) < len(users) or node.is_named:
        return False
    after = [user for each in calls for user in graph.users(each)]
    is_awaited = bool(after) and all(getattr(e, "part", None) is nodes.Part.AWAITED for e in after)
    return written is None or not written.is_async or is_awaited


def _holds_it(user: Node, made: Node) -> bool:
    return any(made in nodes.sources(each) for each in user.inputs)


def _name(holder: Holder, whole: bool = True) -> str:
    """A function's own name. For a constructor, `whole` makes it that of the class."""
    parts = holder.path.partition(":")[0].split(".")
    return parts[-2] if whole and parts[-1] in _CONSTRUCTORS and parts[1:] else parts[-1]
