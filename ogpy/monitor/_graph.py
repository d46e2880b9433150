"""The references among the objects that some roots lead to."""

from __future__ import annotations

import gc
import sys
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType, TracebackType
from typing import Any

from ogpy.monitor import _objects
from ogpy.monitor._catalog import Catalog
from ogpy.monitor._log import Log
from ogpy.monitor._modules import TOOLS

#: The most objects in one walk. Numbers and strings do not count.
HEAP_LIMIT = 1_000_000
_SKIPPED = _objects.ATOMS | frozenset(map(id, (CodeType, FrameType, TracebackType)))


@dataclass
class Graph:
    """Everything is keyed by `id`. It keeps its objects alive, so it must not outlive a check."""

    objects: dict[int, Any] = field(default_factory=dict)
    #: The first holder of each object is on a shortest path from a root. A root has `None` first.
    holders: dict[int, list[int | None]] = field(default_factory=dict)
    is_whole: bool = True
    #: How many objects there were after the first stage of the walk.
    first_count: int = 0
    #: How many of an object's holders are views, which do not refer to it themselves.
    indirect: Counter[int] = field(default_factory=Counter)

    def path_to(self, key: int) -> list[Any]:
        path = [self.objects[key]]
        while (holder := self.holders[id(path[-1])][0]) is not None:
            path.append(self.objects[holder])
        return path[::-1]

    def first_keys(self) -> set[int]:
        """What the first stage met, without the roots."""
        return {k for k in islice(self.objects, self.first_count) if self.holders[k][0] is not None}

    def surplus(self, key: int) -> int:
        """How many references to an object come from outside the graph."""
        holders = self.holders[key]
        known = len(holders) - (holders[0] is None) - self.indirect.get(key, 0)
        return _references(self.objects, key) - _OWN_REFERENCES - known


def _references(objects: dict[int, Any], key: int) -> int:
    return sys.getrefcount(objects[key])


_OWN_REFERENCES = _references({0: []}, 0)


def whole(stages: Sequence[Sequence[object]], catalog: Catalog, log: Log) -> Graph:
    graph = walk(stages, catalog, catalog.sampling.limit(HEAP_LIMIT))
    if not graph.is_whole:
        log.warn(f"only the nearest {HEAP_LIMIT:,} objects were examined")
    return graph


def walk(
    stages: Sequence[Sequence[object]],
    catalog: Catalog,
    limit: int,
    short: tuple[Collection[int], Collection[int]] | None = None,
) -> Graph:
    """Go from each group of roots in turn.

    A module is entered only as a root, or everything would lead to everything. A `short` walk has
    the objects to pass by, and the only classes to enter.
    """
    graph = Graph({id(each): each for stage in stages for each in stage})
    objects, holders = graph.objects, graph.holders
    holders.update({key: [None] for key in objects})
    closed, counted = catalog.modules.closed(), catalog.counted
    dull, trail = short or ((), None)
    is_class = type.__subclasscheck__
    for stage in stages:
        pending = deque(dict.fromkeys(map(id, stage)))
        while pending:
            key = pending.popleft()
            for each in _referents(objects[key], catalog, graph):
                if (kind := id(type(each))) in _SKIPPED or (inner := id(each)) in closed:
                    continue
                if inner in objects:
                    holders[inner].append(key)
                elif trail is not None and (
                    (inner in dull and kind not in counted)
                    or (is_class(type, type(each)) and inner not in trail)
                ):
                    continue
                elif len(objects) < limit:
                    objects[inner], holders[inner] = each, [key]
                    pending.append(inner)
                else:
                    graph.is_whole = False
                    return graph
        graph.first_count = graph.first_count or len(objects)
    return graph


def may_reach(modules: list[Any], catalog: Catalog, met: set[int], wanted: set[int]) -> bool:
    """Whether a walk from some modules could come to a wanted object, or to a new confined one.

    It leaves out what was `met`, and is many times faster than the walk, since it notes no holders.
    """
    seen = met | catalog.modules.closed().keys()
    is_entered: dict[int, bool] = {}
    level: list[Any] = [_objects.namespace(each) for each in modules]
    while level:
        parts = gc.get_referents(*level)
        if wanted and not wanted.isdisjoint(map(id, parts)):
            return True
        parts = list(filter(gc.is_tracked, parts))
        found = dict(zip(map(id, parts), parts, strict=True))
        seen |= (keys := found.keys() - seen)
        level = list(map(found.__getitem__, keys))
        classes = dict(zip(kinds := list(map(id, map(type, level))), map(type, level), strict=True))
        for kind in classes.keys() - is_entered.keys():
            cls = classes[kind]
            if any(id(each) in catalog.counted for each in _objects.mro(cls)):
                return True
            is_entered[kind] = kind not in _SKIPPED and not _is_tool(cls)
        level = list(compress(level, map(is_entered.__getitem__, kinds)))
    return False


def _is_tool(cls: type) -> bool:
    return f"{_objects.module_name(cls)}.".startswith(TOOLS)


def _referents(value: Any, catalog: Catalog, graph: Graph) -> Iterable[object]:
    cls = type(value)
    if cls is dict or cls is list or cls is tuple:
        return gc.get_referents(value)
    if cls is FunctionType:
        own = (value.__defaults__, value.__kwdefaults__, *value.__dict__.values())
        return [*gc.get_referents(*value.__closure__), *own] if value.__closure__ else own
    if id(cls) in catalog.ordinary:
        return gc.get_referents(value)
    if _objects.is_a(value, ModuleType):
        return list(_objects.namespace(value).values())
    if _objects.is_a(value, type):
        if catalog.facts(value).module.is_machinery:
            return ()
        members = list(_objects.members(value).items())
        kept = [each for name, each in members if not _is_bookkeeping(name, each)]
        return [*kept, *_objects.mro(value)[1:]]
    if id(cls) in _objects.VIEWS and (read := catalog.facts(cls).read):
        graph.indirect.update(map(id, elements := _objects.take(read, value)))
        return elements
    if _is_tool(cls):
        return ()
    catalog.ordinary[id(cls)] = _objects.reference(cls, catalog.ordinary, id(cls))
    return gc.get_referents(value)


def _is_bookkeeping(name: object, member: object) -> bool:
    """Whether it is data that a class decorator or a metaclass keeps, such as `__fields__`."""
    if type(name) is not str or not (name.startswith("__") and name.endswith("__")):
        return False
    # Deferred annotations are a function whose closure has all the variables of the class.
    return name == "__annotate_func__" or _objects.class_member(type(member), "__get__") is None


def named_parts(value: Any) -> Iterator[tuple[str, object]]:
    """What an object holds, with the Python that gets each part."""
    if _objects.is_a(value, type):
        named = dict(_objects.members(value))
    elif type(value) is FunctionType:
        for n, cell in enumerate(value.__closure__ or ()):
            for each in gc.get_referents(cell):
                yield f".<closure {value.__code__.co_freevars[n]}>", each
        named = {"__defaults__": value.__defaults__, "__kwdefaults__": value.__kwdefaults__}
        named |= value.__dict__
    elif type(value) is MethodType:
        named = {"__self__": value.__self__, "__func__": value.__func__}
    elif _objects.is_a(value, ModuleType):
        named = dict(_objects.namespace(value))
    else:
        named = _objects.fields(value)
    yield from ((f".{name}", each) for name, each in named.items() if type(name) is str)


def steps(path: list[Any]) -> list[str]:
    """How each object of a path leads to the next. An instance's `__dict__` is no step itself."""
    found = []
    for n in range(1, len(path)):
        holder, held = path[n - 1], path[n]
        if n > 1 and holder is _objects.namespace(path[n - 2]):
            holder = path[n - 2]
        is_namespace = n + 1 < len(path) and held is _objects.namespace(holder)
        found.append("" if is_namespace else _step(holder, held))
    return found


def _step(holder: Any, held: object) -> str:
    if name := next((name for name, each in named_parts(holder) if each is held), None):
        return name
    mapping: Any = next((each for each in _objects.MAPPINGS if _objects.is_a(holder, each)), None)
    if mapping:
        for key, each in list(mapping.items(holder)):
            if each is held:
                return f"[{key!r:.40}]" if id(type(key)) in _objects.ATOMS else "[...]"
        return ".<key>"
    for base in (list, tuple, deque):
        if _objects.is_a(holder, base):
            items = _objects.take(base.__iter__, holder)
            return next((f"[{n}]" for n, each in enumerate(items) if each is held), "[...]")
    return ".__class__" if held is type(holder) else f".<in {_objects.qualname(type(holder))}>"
