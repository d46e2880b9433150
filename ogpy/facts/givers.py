"""Follows a callback backwards, through fields and helpers, to the user who gave it."""

from __future__ import annotations

import builtins
from collections.abc import Iterator
from itertools import islice

from ogpy.facts.mentions import Mention, Mentions, calls_of, title
from ogpy.facts.receivers import ANY_CLASS, Code, dotted, is_receiver
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model.facts import Giver
from ogpy.model.findings import Reach
from ogpy.model.index import Index
from ogpy.model.places import Step, short
from ogpy.model.types import Passing
from ogpy.surface.names import Name

_Held = tuple[Code, Node]
#: The methods of a container that give what it holds, and those that put something in.
_TAKING = {"get", "pop", "popitem", "popleft", "setdefault", "copy", "items", "values"}
_ADDING = {"add", "append", "appendleft", "extend", "insert", "setdefault", "update"}
_COPYING = {"dict", "enumerate", "iter", "list", "next", "reversed", "set", "sorted", "tuple"}
_STARS = (Passing.STAR, Passing.DOUBLE_STAR)
_FURTHEST = 500


def may_be_given(index: Index, called: str) -> bool:
    """Whether a callee, as `Usage.called` spells it, is anything but a function by its name."""
    if called.startswith("."):
        return called[1:] in index.module.usage.stored
    is_defined = called in index.functions or called in index.classes or hasattr(builtins, called)
    return not is_defined and called not in index.imports


class Givers:
    def __init__(self, mentions: Mentions) -> None:
        self._mentions, self._receivers = mentions, mentions.receivers

    def of(self, at: Code, callee: Node) -> Giver | None:
        best = None
        pending, seen = [(at, callee, "")], {(callee, "")}
        for at, node, key in islice(pending, _FURTHEST):
            giver = self._giver(at, node) if isinstance(node, nodes.Parameter) else None
            if giver and (best is None or giver.reach > best.reach):
                best = giver
            if best and best.reach is Reach.DEFAULT:
                break
            key = _key_of(node) or key
            for inside, origin in self._origins(at, node, key):
                if (origin, key) not in seen:
                    seen.add((origin, key))
                    pending.append((inside, origin, key))
        return best

    def _giver(self, at: Code, node: nodes.Parameter) -> Giver | None:
        """A function that a public one returns is as public."""
        body, mention = node.body, Mention(at, node)
        while body.outer:
            uses = at.graph.uses(at.graph.definer(body))
            if not any(isinstance(user, nodes.Leave) for user, _ in uses):
                return None
            body = body.outer
        is_hidden = node.formal.name.startswith("_") or is_receiver(node)
        reach = Reach.NONE if is_hidden else self._mentions.reach(mention.holder)
        said = f"users give the callback to `{title(mention.holder)}`"
        return Giver(reach, Step(mention.place, said)) if reach else None

    def _origins(self, at: Code, node: Node, key: str) -> Iterator[_Held]:
        """What a value is, or is taken out of, or holds. The callback may be under a known key."""
        if isinstance(node, nodes.Parameter):
            yield from () if is_receiver(node) else self._arguments(at, node, key)
        elif isinstance(node, nodes.Read):
            yield from self._in_field(at, node)
        elif isinstance(node, nodes.Name) and not node.inputs:
            yield from self._in_variable(at.source, node.name)
        elif isinstance(node, nodes.Filter | nodes.Item | nodes.Take):
            yield at, node.inputs[0]
        elif isinstance(node, nodes.Join | nodes.Declare | nodes.Name | nodes.Make):
            yield from ((at, each) for each in node.inputs)
        elif isinstance(node, nodes.Call):
            callee = node.inputs[0]
            if isinstance(callee, nodes.Read) and callee.name in _TAKING:
                yield at, callee.inputs[0]
            elif dotted(callee) in _COPYING or short(dotted(callee) or "") in ("cast", "copy"):
                yield from ((at, each) for each in node.inputs[1:])

    def _arguments(self, at: Code, parameter: nodes.Parameter, key: str) -> Iterator[_Held]:
        body = parameter.body
        inner = [Mention(at, at.graph.definer(body))] if body.outer else []
        skipped = is_receiver(body.parameters[0])
        mentions = inner or self._mentions.of(Mention(at, parameter).holder)
        calls = [
            (each.at, call) for each in mentions if not each.is_guess for call in calls_of(each)
        ]
        is_collected = parameter.formal.passing is Passing.DOUBLE_STAR
        name = key if is_collected else parameter.formal.name
        # A keyword that the library spells out is no option of users', passed on in `**options`.
        is_spelled = any(
            e.name == name for _, call in calls for e in call.written.arguments if name
        )
        for inside, call in calls:
            written = dict(zip(call.inputs[1:], call.written.arguments, strict=False))
            for each in arguments_for(call, parameter, skipped):
                is_spread = written[each].passing is Passing.DOUBLE_STAR
                is_other = bool(name) and written[each].name not in ("", name)
                if not is_other and not (is_spread and is_spelled):
                    yield inside, each

    def _in_field(self, at: Code, read: nodes.Read) -> Iterator[_Held]:
        classes, module = self._receivers.classes(at, read.inputs[0]), at.source.module.name
        if ANY_CLASS in classes and read.name in at.source.module.usage.stored:
            own = (path for path in list(at.source.classes) if at.source.stores(path, read.name))
            classes |= {Name(module, path) for path in own}
        families = (self._receivers.family(each) for each in classes if each.path)
        for cls in sorted({each for family in families for each in family}):
            index = self._mentions.context.source_of(cls.module)
            yield from self._receivers.stored(cls, read.name)
            for method in index.methods_with(cls.path, read.name) if index else ():
                if index and read.name in method.usage.attributes:
                    graph = self._mentions.context.graph(method)
                    inside = Code(index, graph, f"{cls.path}.{method.name}")
                    yield from _added(inside, nodes.Read, read.name)

    def _in_variable(self, index: Index, name: str) -> Iterator[_Held]:
        for path, written in index.users([name]) if index.variable(name) else ():
            if name in written.usage.names:
                at = Code(index, self._mentions.context.graph(written), path)
                stores = (e for e in at.graph.named(name) if isinstance(e, nodes.StoreName))
                yield from ((at, each.inputs[0]) for each in stores)
                yield from _added(at, nodes.Name, name)


def _key_of(node: Node) -> str:
    """For `options["key"]` and `options.get("key")`."""
    callee = node.inputs[0] if isinstance(node, nodes.Call) else None
    is_taken = isinstance(node, nodes.Item) or getattr(callee, "name", "") in _TAKING
    key = getattr(node.inputs[1], "value", "") if is_taken and node.inputs[1:] else ""
    return key if isinstance(key, str) else ""


def _added(at: Code, kind: type[nodes.Read | nodes.Name], name: str) -> Iterator[_Held]:
    """What a function puts into a container of a name, or into one inside that."""
    pending: list[Node] = [each for each in at.graph.named(name) if isinstance(each, kind)]
    for container in pending:
        for user in (user for user, n in at.graph.uses(container) if n == 0):
            calls = calls_of(Mention(at, user)) if isinstance(user, nodes.Read) else []
            method = user.name if isinstance(user, nodes.Read) else ""
            if isinstance(user, nodes.StoreItem):
                yield at, user.inputs[2]
            elif method in _ADDING:
                yield from ((at, call.inputs[-1]) for call in calls if call.inputs[1:])
            inner = [user] if isinstance(user, nodes.Item) else calls if method in _TAKING else []
            pending += (each for each in inner if each not in pending)


def arguments_for(call: nodes.Call, parameter: nodes.Parameter, skipped: int) -> Iterator[Node]:
    """Those that may go to a parameter. `skipped` is 1 for a method."""
    formal, names = parameter.formal, [each.formal.name for each in parameter.body.parameters]
    for n, (written, node) in enumerate(zip(call.written.arguments, call.inputs[1:], strict=False)):
        if written.passing in _STARS:
            is_given = formal.passing not in _STARS or formal.passing is written.passing
        elif written.name:
            is_extra = formal.passing is Passing.DOUBLE_STAR and written.name not in names
            is_given = is_extra or written.name == formal.name
        else:
            is_extra = formal.passing is Passing.STAR and n + skipped > parameter.position
            is_given = is_extra or n + skipped == parameter.position
        yield from [node] if is_given else ()
