"""Which nodes can give a finding when nothing is confined and no rule about state is on.

Then only an internal instance that leaves untyped, or is raised, is of interest. Most functions
are ruled out by their signature and by what they mention, and never become a graph.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from ogpy.facts.exceptions import is_uncatchable
from ogpy.facts.givers import may_be_given
from ogpy.flow.context import Context, Site
from ogpy.graph import nodes
from ogpy.graph.nodes import Graph, Node
from ogpy.model import code
from ogpy.model.facts import Entry
from ogpy.model.generics import is_loose, signatures_of, walk
from ogpy.model.places import is_private, short
from ogpy.model.types import (
    ANY,
    Class,
    ClassObject,
    Definition,
    Function,
    Instance,
    Parameter,
    Role,
    Type,
    arms,
    instances,
    is_mutable,
    is_vague,
)
from ogpy.model.ways import Way
from ogpy.surface.view import View

Choice = Callable[[Graph], Iterator[Node]]


class Reading:
    def __init__(self, context: Context, module: str, view: View, entries: Sequence[Entry]) -> None:
        self._context, self._module, self._view = context, module, view
        self._public = {each.name for each in entries if each.is_function}
        loose = [each for each in entries if not each.is_function and is_loose(each.type)]
        #: The public attributes and variables that take anything, and those that may be anything.
        self._loose = {short(each.name) for each in loose}
        self._unknown = {short(each.name) for each in loose if ANY in arms(each.type)}

    def of_function(self, definition: Definition, written: code.Def) -> list[Choice]:
        """Each gives some of the nodes that must be typed. With none, the body is not needed."""
        usage = written.usage
        found: list[Choice] = []
        if any(self._may_be_uncatchable(written, each) for each in usage.raised):
            found.append(_raises)
        if stored := self._loose & (usage.stored | usage.globals):
            found.append(lambda graph: _stores(graph, stored))
        if held := self._unknown & (usage.attributes | usage.names):
            found.append(lambda graph: _item_stores(graph, held))
        is_public = definition.name.partition(":")[0] in self._public
        parameters, result = self._signature(definition, written) if is_public else ((), None)
        if result and "return" in usage.keywords and is_loose(result):
            found.append(_exits)
        used = [
            each for each in parameters if each.name in usage.names and not is_private(each.name)
        ]
        callbacks = {each.name for each in used if _takes_anything(each.type)}
        if self._may_call(definition.cls, written, callbacks):
            fields = set(_callbacks(definition.cls, usage.attributes))
            found.append(lambda graph: _calls(graph, callbacks, fields))
        if self._may_give_own(written):
            found.append(_all_calls)
        if filled := {each.name for each in used if _holds_anything(each.type)}:
            found.append(lambda graph: _uses(graph, filled))
        return found

    def of_statement(self, written: code.Statement) -> bool:
        """For one in the body of the module or of a class."""
        for each in code.statements([written]):
            targets = each.targets if isinstance(each, code.Assign) and each.value else ()
            names = (t for whole in targets for t in code.targets_of(whole))
            is_loose_ = any(getattr(target, "name", "") in self._loose for target in names)
            if is_loose_ and isinstance(each, code.Assign) and not _is_literal(each.value):
                return True
        return False

    def _signature(
        self, definition: Definition, written: code.Def
    ) -> tuple[Sequence[Parameter], Type]:
        known = self._context.program.written(definition.module, definition.path)
        if (
            known
            and len(known.signatures) == 1
            and len(known.signatures[0].parameters) == len(written.formals)
        ):
            signature = known.signatures[0]
        else:
            signature = self._context.names(Site.of(definition)).signature(written)
        result = signature.result
        if written.is_async and isinstance(result, Instance) and result.cls.path == "Coroutine":
            result = result.args[-1]
        return signature.parameters, result

    def _may_be_uncatchable(self, written: code.Def, raised: str) -> bool:
        is_local = not written.usage.keywords.isdisjoint(("class", "import"))
        return is_local or not raised or self._is_uncatchable(raised) is not False

    def _is_uncatchable(self, name: str) -> bool | None:
        """None if the name is no class of the module's."""
        symbol = self._context.program.resolve(self._module, name)
        made = symbol.type.item if symbol and isinstance(symbol.type, ClassObject) else None
        return is_uncatchable(made.cls, self._view) if isinstance(made, Instance) else None

    def _may_give_own(self, written: code.Def) -> bool:
        """Whether it makes an internal instance, and calls what may be anybody's function."""
        index, called = self._context.source_of(self._module), written.usage.called
        if index is None or self._made.isdisjoint(called):
            return False
        if not any(may_be_given(index, each) for each in called):
            return False
        classes = (self._context.program.cls(self._module, e) for e in sorted(self._made & called))
        return any(each and self._view.is_internal(each) for each in classes)

    @cached_property
    def _made(self) -> frozenset[str]:
        """The names that may be those of classes."""
        index = self._context.source_of(self._module)
        return frozenset([*index.classes, *index.imports] if index else ())

    def _may_call(self, cls: Class | None, written: code.Def, parameters: set[str]) -> bool:
        """Whether it calls a callback, or has one and calls an item or a local."""
        program, usage = self._context.program, written.usage
        methods = [each[1:] for each in usage.called if each[0] == "."]
        if not parameters.isdisjoint(usage.called) or any(_callbacks(cls, methods)):
            return True
        others = (each for each in usage.called if each[0] != ".")
        is_unknown = (parameters or (cls and usage.attributes)) and not all(
            program.resolve(self._module, each) for each in others
        )
        return bool(is_unknown and (parameters or any(_callbacks(cls, usage.attributes))))


def _callbacks(cls: Class | None, names: Iterable[str]) -> Iterator[str]:
    """The fields among these that may hold a function that takes anything."""
    for each in map(cls.member, sorted(names)) if cls else ():
        if each and each.role is Role.FIELD and _may_hold_callback(each.type, each.is_inferred):
            yield each.name


def _takes_anything(type_: Type) -> bool:
    """Whether an object of this type, or one in it, may be called with anything."""
    if any(map(is_vague, arms(type_))):
        return True
    for part in walk(type_):
        call = part.cls.member("__call__") if isinstance(part, Instance) else None
        function = call.type if call else part
        for each in signatures_of(function) if isinstance(function, Function) else ():
            if any(is_loose(parameter.type) for parameter in each.parameters):
                return True
    return False


def _may_hold_callback(type_: Type, is_inferred: bool) -> bool:
    return _takes_anything(type_) or is_loose(type_) or (is_inferred and not list(instances(type_)))


def _holds_anything(type_: Type) -> bool:
    return any(is_loose(each) and is_mutable(each.cls) for each in instances(type_))


def _raises(graph: Graph) -> Iterator[Node]:
    return (e for e in graph.nodes if isinstance(e, nodes.Leave) and e.way is Way.RAISE)


def _exits(graph: Graph) -> Iterator[Node]:
    return (each for body in graph.bodies for each in body.exits)


def _stores(graph: Graph, names: set[str] | frozenset[str]) -> Iterator[Node]:
    kinds = nodes.StoreAttribute, nodes.StoreName
    return (each for each in graph.nodes if isinstance(each, kinds) and each.name in names)


def _item_stores(graph: Graph, names: set[str] | frozenset[str]) -> Iterator[Node]:
    read = (e for e in graph.nodes if isinstance(e, nodes.Read | nodes.Name) and e.name in names)
    return (each for each in graph.downstream(read) if isinstance(each, nodes.StoreItem))


def _all_calls(graph: Graph) -> Iterator[Node]:
    return (each for each in graph.nodes if isinstance(each, nodes.Call) and each.inputs[1:])


def _calls(graph: Graph, parameters: set[str], fields: set[str]) -> Iterator[Node]:
    """The calls of what is taken from these, with no call between."""
    start = [each for each in graph.bodies[0].parameters if each.formal.name in parameters]
    pending: list[Node] = [
        *start,
        *(e for e in graph.nodes if isinstance(e, nodes.Read) and e.name in fields),
    ]
    seen = set(pending)
    for node in pending:
        for user in graph.users(node):
            is_callee = isinstance(user, nodes.Call) and user.inputs[0] is node
            if is_callee and user.inputs[1:]:
                yield user
            if user not in seen and (
                not isinstance(user, nodes.Call) or (is_callee and isinstance(node, nodes.Read))
            ):
                seen.add(user)
                pending.append(user)


def _uses(graph: Graph, parameters: set[str]) -> Iterator[Node]:
    """What may put something into these, or into what is taken out of them."""
    start = [each for each in graph.bodies[0].parameters if each.formal.name in parameters]
    after = dict.fromkeys(graph.downstream(start))
    for node in after:
        is_update = isinstance(node, nodes.Operation) and node.is_in_place
        if (is_update or isinstance(node, nodes.Call | nodes.StoreItem)) and node.inputs[
            0
        ] in after:
            yield node


def _is_literal(node: code.Node | None) -> bool:
    if isinstance(node, code.Display | code.DictDisplay | code.Entry):
        return all(map(_is_literal, code.children(node)))
    return isinstance(node, code.Constant)
