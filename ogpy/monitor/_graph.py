"""The references among the objects that some roots lead to."""

from __future__ import annotations

import gc
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType, TracebackType
from typing import Any

from ogpy.model.scopes import starts_with
from ogpy.monitor import _objects
from ogpy.monitor._catalog import Catalog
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

    def path_to(self, key: int) -> list[Any]:
        path = [self.objects[key]]
        while (holder := self.holders[id(path[-1])][0]) is not None:
            path.append(self.objects[holder])
        return path[::-1]


def walk(roots: Iterable[object], catalog: Catalog, limit: int) -> Graph:
    """A module is entered only as a root, or everything would lead to everything."""
    graph = Graph({id(each): each for each in roots})
    objects, holders = graph.objects, graph.holders
    holders.update({key: [None] for key in objects})
    modules = [each for each in list(sys.modules.values()) if _objects.is_a(each, ModuleType)]
    closed = {id(part) for each in modules for part in (each, _objects.namespace(each))}
    is_tool: dict[int, bool] = {}
    pending = deque(objects)
    while pending:
        key = pending.popleft()
        value = objects[key]
        if (kind := id(type(value))) not in is_tool:
            name = _objects.module_name(type(value))
            is_tool[kind] = any(starts_with(name, each) for each in TOOLS)
        for each in () if is_tool[kind] else _referents(value, catalog):
            if id(type(each)) in _SKIPPED or (inner := id(each)) in closed:
                continue
            if inner in objects:
                if holders[inner][-1] != key:
                    holders[inner].append(key)
            elif len(objects) < limit:
                objects[inner], holders[inner] = each, [key]
                pending.append(inner)
            else:
                graph.is_whole = False
                return graph
    return graph


def _referents(value: Any, catalog: Catalog) -> Iterable[object]:
    if type(value) is FunctionType or _objects.is_a(value, ModuleType):
        return [each for _, each in named_parts(value)]
    if _objects.is_a(value, type):
        if catalog.facts(value).module.is_machinery:
            return ()
        members = list(_objects.members(value).items())
        own = [each for name, each in members if not _is_bookkeeping(name, each)]
        return [*own, *_objects.mro(value)[1:]]
    if _objects.is_view(type(value)) and (read := catalog.facts(type(value)).read):
        return _objects.take(read, value)
    return gc.get_referents(value)


def _is_bookkeeping(name: object, member: object) -> bool:
    """Whether it is data that a class decorator or a metaclass keeps, such as `__fields__`."""
    is_special = type(name) is str and name.startswith("__") and name.endswith("__")
    return is_special and _objects.class_member(type(member), "__get__") is None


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
    if _objects.is_a(holder, dict):
        for key, each in list(dict.items(holder)):
            if each is held:
                return f"[{key!r:.40}]" if id(type(key)) in _objects.ATOMS else "[...]"
        return ".<key>"
    for base in (list, tuple, deque):
        if _objects.is_a(holder, base):
            items = _objects.take(base.__iter__, holder)
            return next((f"[{n}]" for n, each in enumerate(items) if each is held), "[...]")
    return ".__class__" if held is type(holder) else f".<in {_objects.qualname(type(holder))}>"
