"""What the monitor knows about each piece of code that runs."""

from __future__ import annotations

import ast
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from inspect import CO_VARARGS, CO_VARKEYWORDS
from itertools import islice
from types import CodeType, FrameType
from typing import Any

from ogpy.model.findings import Note
from ogpy.model.places import Place, Span
from ogpy.model.scopes import Kind, Scope, is_inside
from ogpy.monitor._catalog import Catalog, Confinement, Reason
from ogpy.monitor._log import Spot
from ogpy.monitor._markers import Applied, Term, Variable, Where
from ogpy.monitor._modules import Module, Role
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._source import Function

#: `pickle` and `copy` call these from C, so their results seem to go to whoever called those.
_PROTOCOLS = ("__getstate__", "__reduce__", "__reduce_ex__", "__getnewargs__", "__getnewargs_ex__")


@dataclass(eq=False)
class Region:
    """Code that is inside the same scopes. A container that stays in it needs no look."""

    #: The packages and the module, among those that confine something, that it is in.
    scopes: frozenset[Scope]
    #: False where any return may cross a scope, as between two instances of a class.
    is_uniform: bool
    #: The `id` of each class whose instances may pass within the region unexamined.
    passes: dict[int, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Made:
    """What a call such as `Stack[int, Package]()` says about its result."""

    confinements: tuple[Confinement, ...]
    #: The type as it is written, unless the call cannot be told from its neighbours.
    applied: Applied | None


@dataclass(eq=False)
class Site:
    """It keeps no reference to its code, which the program may drop."""

    catalog: Catalog
    module: Module
    name: str
    path: str
    line: int
    forwards: bool
    region: Region
    #: The confined classes and fields that have been returned to it, rightly or not.
    received: set[str] = field(default_factory=set)
    made: dict[int, Made] = field(default_factory=dict)

    @cached_property
    def where(self) -> Where:
        has_block = self.name != "<module>" and not self.is_generated
        return Where(self.module, self.module.source.block_at(self.line) if has_block else None)

    @property
    def is_generated(self) -> bool:
        return self.path.startswith("<")

    @cached_property
    def takes_anything(self) -> bool:
        """Whether whatever is returned to it is of no interest. The event loop gets a task's."""
        module = self.module
        return module.role in (Role.FRIEND, Role.MACHINERY) and module.name != "asyncio.events"

    @property
    def is_watched(self) -> bool:
        """An installed library with no scope has only what it was lent."""
        module = self.module
        if module.role is not Role.PROGRAM:
            return module.role is Role.RELAY
        is_wanted = not self.catalog.is_foreign(module)
        return (is_wanted or self.forwards) and self.name not in _PROTOCOLS

    @property
    def is_examined(self) -> bool:
        """Whether it answers for what it reads, makes and keeps."""
        module = self.module
        is_wanted = not self.catalog.is_foreign(module)
        return is_wanted and module.role is Role.PROGRAM and module.library != "ogpy"

    @cached_property
    def node(self) -> ast.Module | Function | None:
        """Its own definition. A lambda, a comprehension and a class body have none."""
        if self.is_generated or os.path.basename(self.path) != os.path.basename(self.module.path):
            return None
        if self.name == "<module>":
            return self.module.source.tree
        node = self.where.block.node if self.where.block else None
        return node if isinstance(node, Function) and node.name == self.name else None

    @cached_property
    def variables(self) -> list[Variable]:
        return self.catalog.markers.variables(self.where)

    @property
    def is_generic(self) -> bool:
        return self.forwards or self.is_generated or bool(self.variables)

    @cached_property
    def parameters(self) -> dict[str, tuple[Term, Applied | None]]:
        """The declared type of each parameter that has one."""
        markers, where = self.catalog.markers, self.where
        nodes = ast.walk(self.node.args) if isinstance(self.node, Function) else ()
        return {
            each.arg: (
                markers.term(where, each.annotation),
                markers.applied(where, each.annotation),
            )
            for each in nodes
            if isinstance(each, ast.arg) and each.annotation
        }

    @cached_property
    def result(self) -> Term | None:
        """Its declared result, unless overloads may say more."""
        node, block = self.node, self.where.block
        if not block or not isinstance(node, Function) or not node.returns:
            return None
        if sum(each.path == block.path for each in self.module.source.blocks) > 1:
            return None
        return self.catalog.markers.term(self.where, node.returns)

    def is_inside(self, confinement: Confinement) -> bool:
        # The name of the definition costs a parse, and only the scopes of a class need it.
        is_by_module = confinement.scope.kind in (Kind.PACKAGE, Kind.MODULE)
        return confinement.admits(self.module.name, "" if is_by_module else self.where.name)

    def admits(self, confinement: Confinement, arguments: Mapping[str, object]) -> bool:
        """Whether it is inside when it runs with these arguments, which only `This` needs."""
        if not self.is_inside(confinement):
            return False
        if confinement.scope.kind is not Kind.THIS:
            return True
        receiver = self.receiver(arguments)
        # A comprehension or a lambda that does not use `self` cannot say whose it is.
        return receiver is None or id(receiver) == confinement.instance

    def receiver(self, arguments: Mapping[str, object]) -> object:
        name = "self" if self.is_generated else self.where.block and self.where.block.receiver
        return arguments.get(name) if name else None

    def spot(self, frame: FrameType) -> Spot:
        line = 1 if self.is_generated else frame.f_lineno or self.line
        return Spot(self.module.path, line, self.where.name)

    def stores_owned(self, code: CodeType) -> bool:
        """Whether the code may fill an owned field of `self`, or an owned variable."""
        catalog, module = self.catalog, self.module
        if module.is_machinery or module.library not in catalog.modules.marked:
            return False
        catalog.declared(Where(module))  # The hot path must know of its owned variables.
        if self.owned_variables:
            return True
        if not code.co_argcount:
            return False
        if self.name == "__init__" and self.is_generated:
            return True
        cls = self.where.block and self.where.block.cls
        return bool(cls and catalog.declared(Where(module, cls)).keys() & set(code.co_names))

    @cached_property
    def owned_variables(self) -> dict[str, tuple[Confinement, ...]]:
        """The local variables whose annotations give their values an owner."""
        if not isinstance(self.node, Function):
            return {}
        declared = self.catalog.declared(self.where, is_function=True)
        found = {n: tuple(c for c in own if c.scope.name) for n, own in declared.items()}
        return {name: own for name, own in found.items() if own}

    def making(self, frame: FrameType, cls: str) -> Made:
        """What the type in the call that a frame is making says about the new instance of `cls`."""
        if frame.f_lasti not in self.made:
            markers, line = self.catalog.markers, frame.f_lineno or self.line
            calls = [] if self.is_generated else self.module.source.calls_at(line)
            calls = [c for c in calls if (h := markers.head(self.where, c.func)) and h.name == cls]
            calls = _executing(frame, calls)
            found = [self._given(each, cls) for each in calls]
            # Python 3.10 has no columns, so calls that share a line can tell only what they share.
            shared = [c for c in found[0] if all(c in each for each in found)] if found else []
            applied = {markers.applied(self.where, each.func) for each in calls}
            only = applied.pop() if len(applied) == 1 else None
            self.made[frame.f_lasti] = Made(tuple(shared), only)
        return self.made[frame.f_lasti]

    def _given(self, call: ast.Call, cls: str) -> list[Confinement]:
        markers, note = self.catalog.markers, Note(self.module.path, call.lineno, "confined here")
        owners = markers.owners(self.where, call.func)
        inner = markers.argument_scopes(self.where, call.func)
        return [
            *(Confinement(scope, cls, Reason.OWNER, note) for scope in owners),
            *(Confinement(scope, cls, Reason.ARGUMENT, note) for scope in inner),
        ]


def forwards(code: CodeType) -> bool:
    """Whether code has the shape of a decorator's wrapper, or of a descriptor."""
    takes_all = bool(code.co_flags & CO_VARARGS and code.co_flags & CO_VARKEYWORDS)
    return takes_all or code.co_name == "__get__"


def _executing(frame: FrameType, calls: list[ast.Call]) -> list[ast.Call]:
    positions = getattr(frame.f_code, "co_positions", None)
    if positions is None or len(calls) < 2:
        return calls
    _, end_line, _, end = next(islice(positions(), frame.f_lasti // 2, None))
    return [c for c in calls if (c.end_lineno, c.end_col_offset) == (end_line, end)] or calls


class Sites:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._regions: dict[Module | frozenset[Scope], Region] = {}
        self._knowledge = 0
        self.known = WeakTable[Site]()

    def at(self, frame: FrameType) -> Site:
        row = self.known.rows.get(id(frame.f_code))
        return row[0] if row else self.of(frame.f_code, frame.f_globals)

    def of(self, code: CodeType, namespace: Mapping[str, Any]) -> Site:
        if found := self.known.get(code):
            return found
        module = self._catalog.modules.of(namespace)
        place = code.co_name, code.co_filename, code.co_firstlineno
        self.update_regions()
        site = Site(self._catalog, module, *place, forwards(code), self._region(module))
        return self.known.put(code, site)

    def update_regions(self) -> None:
        if self._catalog.modules.knowledge > self._knowledge:
            self._knowledge = self._catalog.modules.knowledge
            self._regions.clear()
            for site, _ in list(self.known.rows.values()):
                site.region = self._region(site.module)

    def _region(self, module: Module) -> Region:
        if module not in self._regions:
            modules = self._catalog.modules
            narrow = module.narrow_owners if module.library in modules.marked else frozenset()
            place = Place(module.name, module.name, Span(0, 0, 0, 0))
            around = frozenset(each for each in list(modules.packages) if is_inside(place, each))
            key = module if narrow or not around else around
            scopes = around | {Scope(Kind.MODULE, module.name)} if narrow else around
            region = Region(scopes, narrow <= {"Module"})
            self._regions[module] = self._regions.setdefault(key, region)
        return self._regions[module]
