"""Follows an exception from its `raise` out through the callers, to where users get it."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.facts.handlers import Handlers
from ogpy.facts.mentions import Mention, Mentions, is_run, title
from ogpy.facts.receivers import Code
from ogpy.flow.context import Site
from ogpy.graph import nodes
from ogpy.graph.nodes import Caught, Node
from ogpy.model import code
from ogpy.model.findings import Reach
from ogpy.model.fixpoint import Solver
from ogpy.model.places import Step, is_private, is_special, short
from ogpy.model.scopes import Scope, is_inside
from ogpy.model.types import Class, Definition, Trait
from ogpy.model.ways import Way
from ogpy.summary.outcomes import shortened
from ogpy.surface.names import Name
from ogpy.surface.view import View

_CATCH_ALL = ("builtins.Exception", "builtins.BaseException")


#: A function, and the class of the instance that it runs on.
_State = tuple[Name, Name | None]
_NOWHERE: tuple[Reach, tuple[Step, ...]] = Reach.NONE, ()


def search(mentions: Mentions, cls: Class, is_sure: bool = False) -> Search:
    return mentions.once((cls, is_sure), lambda: Search(mentions, cls, is_sure))


def is_uncatchable(cls: Class, view: View) -> bool:
    """Whether users can catch it only as an `Exception`."""
    if not cls.inherits(_CATCH_ALL[1]) or Trait.UNKNOWN_BASE in cls.traits:
        return False
    named = (b for b in cls.mro if b.inherits(_CATCH_ALL[1]) and not view.is_internal(b))
    return all(base.name in _CATCH_ALL for base in named) and cls.name not in _CATCH_ALL


class Search:
    """For one class of exception."""

    def __init__(self, mentions: Mentions, cls: Class, is_sure: bool = False) -> None:
        self._mentions, self._context, self._view = mentions, mentions.context, mentions.view
        self._handlers = Handlers(mentions, cls, is_sure)
        self._known: dict[_State, tuple[Reach, tuple[Step, ...]]] = {}
        self._solver = Solver(self._context.program)
        self._is_error = cls.inherits(_CATCH_ALL[0])

    def way_out(self, start: Mention) -> tuple[Reach, tuple[Step, ...]]:
        """The way from a `raise` that concerns users most, and the shortest of those."""
        if self._is_stopped(start.at, start.node):
            return _NOWHERE
        # A method that is run on `self` gets to the `raise` only for an instance of its class.
        first = start.holder, start.at.cls
        best, last = _NOWHERE, first
        pending = [(first, Reach.DEFAULT, tuple[Step, ...]())]
        seen: dict[_State, tuple[Reach, _State | None, Step | None]] = {
            first: (Reach.DEFAULT, None, None)
        }
        for state, limit, steps in pending:
            holder, cls = state
            if limit <= best[0] or self._is_wrapped(holder):
                continue
            reach, further = self._known.get(state) or (self._mentions.reach(holder), ())
            if reach and state not in self._known and self._is_signal(holder):
                limit = Reach.STRICT
            if min(limit, reach) > best[0]:
                best, last = (min(limit, reach), shortened((*further, *steps))), state
            is_open = best[0] < limit and state not in self._known
            for each in self._mentions.of(holder) if is_open else ():
                narrower = min(limit, Reach.STRICT) if each.is_guess else limit
                outer = each.holder, cls if each.is_on_self and cls else each.at.cls
                is_new = narrower > seen.get(outer, (Reach.NONE,))[0]
                is_possible = is_new and (not cls or self._mentions.may_be_on(each, cls))
                if is_possible and self._passes(holder, each):
                    step = Step(
                        each.place, f"`{title(each.holder)}` lets it out of `{title(holder)}`"
                    )
                    seen[outer] = narrower, state, step
                    pending.append((outer, narrower, shortened((step, *steps))))
        self._remember(best[0], last, seen)
        self._known[first] = best
        return best

    def _remember(
        self,
        reach: Reach,
        last: _State,
        seen: dict[_State, tuple[Reach, _State | None, Step | None]],
    ) -> None:
        """What one search has settled of the functions on its way, the next need not repeat."""
        if reach is Reach.NONE:
            self._known.update(dict.fromkeys(seen, _NOWHERE))
        steps = self._known.get(last, _NOWHERE)[1]
        while reach is Reach.DEFAULT:
            self._known.setdefault(last, (reach, steps))
            _, inner, step = seen[last]
            if inner is None or step is None:
                break
            last, steps = inner, shortened((*steps, step))

    def stays_inside(self, start: Mention, scope: Scope) -> bool:
        """Whether every way from a `raise` ends in a handler that is inside the scope."""
        if not is_inside(start.place, scope):
            return False
        if caught := self._handlers.absorbing(start.at, start.node):
            return self._holds(start.at, caught)

        def work(known: bool) -> bool:
            callers = self._mentions.of(start.holder, is_sure=True)
            is_closed = known and bool(callers) and self._is_closed(start.holder, callers)
            return is_closed and all(self.stays_inside(each, scope) for each in callers)

        key = start.holder, scope
        return not start.node.body.outer and self._solver.ask(key, work, True, start.holder)

    def _holds(self, at: Code, caught: Caught) -> bool:
        """Whether a handler keeps the exception to itself, as far as its type is followed."""
        leaves = (each for each in at.graph.handled(caught) if isinstance(each, nodes.Leave))
        if caught.is_manager or any(each.way is Way.RAISE for each in leaves):
            return False  # Another exception would have it as its context.
        return self._handlers.is_named_by(at, caught) or not at.graph.users(caught)

    def _is_closed(self, holder: Name, callers: Sequence[Mention]) -> bool:
        """Whether a function runs only where it is seen to be called."""
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        if index is None or written is None or written.is_generator or is_special(written.name):
            return False
        is_plain = self._context.is_plain(Site(holder.module), written)
        cls = self._context.program.cls(*holder.holder) if holder.holder.path else None
        is_hidden = is_private(written.name) or (cls.confined if cls else "." not in holder.path)
        is_offered = self._view.is_public(Definition(holder.module, holder.path, cls))
        is_called = all(is_run(each.at.graph, each.node, written) for each in callers)
        return (
            is_plain
            and is_called
            and bool(is_hidden)
            and not is_offered
            and written.name not in index.module.usage.strings
        )

    def _passes(self, holder: Name, mention: Mention) -> bool:
        written = self._mentions.written(holder)
        is_lazy = written is not None and (written.is_generator or written.is_async)
        is_handed = self._handlers.is_run_by_handler(mention.at, mention.node, is_lazy)
        if is_lazy and not is_handed:  # It raises only where it is awaited or iterated.
            after = mention.at.graph.downstream([mention.node])
            first = next((each for each in after if isinstance(each, nodes.Take)), None)
            is_handed = first is not None and bool(self._handlers.absorbing(mention.at, first))
        runs = _runs(mention) if written and not written.decorators else [mention.node]
        return not is_handed and not all(self._is_stopped(mention.at, each) for each in runs)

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
        if isinstance(made, nodes.Define) and self._handlers.wraps(at.source, made.written):
            return True
        outside = [e for e in at.graph.downstream([made]) if not e.body.is_within(node.body)]
        uses = [
            e for e in outside if isinstance(e, nodes.Call | nodes.Leave) and _holds_it(e, made)
        ]
        if not uses:  # Nothing is seen to run it.
            return isinstance(made, nodes.Define) and not made.written.decorators
        return all(
            self._is_stopped(at, e) if e.body is made.body else self._handlers.absorbing(at, e)
            for e in uses
        )

    def _is_signal(self, holder: Name) -> bool:
        """Whether it only tells the library's own runner something.

        Then the function never returns, or the class is one that `except Exception` lets by.
        """
        written, names = self._mentions.written(holder), set(self._handlers.own_names)
        result = code.dotted(written.returns) if written else None
        if self._is_error and short(result or "") not in ("NoReturn", "Never"):
            return False
        return any(
            self._handlers.expects(Code(index, self._context.graph(each)))
            for name in sorted(names)
            for index in self._mentions.mentioning(holder.module, name)
            for many in list(index.functions.values())
            for each in many
            if each.usage.called
        )

    def _is_wrapped(self, holder: Name) -> bool:
        """Whether a decorator of the function has a handler for it."""
        index = self._context.source_of(holder.module)
        written = index.function(holder.path) if index else None
        return bool(index and written and self._handlers.wraps(index, written))


def _runs(mention: Mention) -> list[Node]:
    """A plain function that is only put in a local, or looped over, runs where that is called."""
    graph = mention.at.graph
    uses = list(graph.uses(mention.node))
    is_listed = bool(uses) and all(isinstance(user, nodes.Make) for user, _ in uses)
    for kind in (nodes.Make, nodes.Take) if is_listed else ():
        is_listed &= all(isinstance(user, kind) for user, _ in uses)
        uses = [each for user, _ in uses for each in graph.uses(user)]
    uses = [e for e in uses if not (isinstance(e[0], nodes.Read) and e[0].name == "__name__")]
    is_called = all(isinstance(user, nodes.Call) and n == 0 for user, n in uses)
    is_held = is_listed or mention.node.is_named
    is_function = isinstance(mention.node, nodes.Read | nodes.Name) and is_held
    return [user for user, _ in uses] if uses and is_called and is_function else [mention.node]


def _holds_it(user: Node, made: Node) -> bool:
    return any(made in nodes.sources(each) for each in user.inputs)
