"""Looks into the program's objects without running its code or keeping them alive.

`isinstance`, `getattr`, `==` and hashing can all reach a user's method, a metaclass's included.
So types are compared by identity and keyed by `id`, and attributes are read through the
interpreter's own descriptors.
"""

from __future__ import annotations

import builtins
import dis
import gc
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from inspect import CO_OPTIMIZED, CO_VARARGS, CO_VARKEYWORDS
from itertools import chain, islice, pairwise
from types import (
    BuiltinMethodType,
    CodeType,
    FrameType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    WrapperDescriptorType,
)
from typing import Any, Generic, TypeVar, cast

_V = TypeVar("_V")
_Reader = Callable[[Any], Iterable[object]]

ATOMS = frozenset(map(id, (type(None), bool, int, float, complex, str, bytes, range)))

mro: Callable[[type], tuple[type, ...]] = type.__dict__["__mro__"].__get__
members: Callable[[type], Mapping[str, Any]] = type.__dict__["__dict__"].__get__
qualname: Callable[[type], str] = type.__dict__["__qualname__"].__get__


class WeakTable(Generic[_V]):
    """Facts about objects, by identity. A fact goes when its object does."""

    def __init__(self) -> None:
        self.rows: dict[int, tuple[_V, object]] = {}

    def get(self, key: object) -> _V | None:
        row = self.rows.get(id(key))
        return row[0] if row else None

    def put(self, key: object, value: _V) -> _V:
        """Raises `TypeError` if the object takes no weak reference."""
        self.rows[id(key)] = value, reference(key, self.rows, id(key))
        return value


def reference(target: object, table: dict[int, Any], key: int) -> weakref.ref[Any]:
    """A weak reference that drops a row when its target dies, and runs no Python to do it."""
    return weakref.ref(target, partial(table.pop, key))


def is_a(value: object, cls: type) -> bool:
    return type.__subclasscheck__(cls, type(value))


def module_name(cls: type) -> str:
    try:
        name = type.__dict__["__module__"].__get__(cls)
    except AttributeError:  # Made by `type(...)` in code that has no module.
        return ""
    return name if type(name) is str else ""


def class_member(cls: type, name: str) -> Any:
    for base in mro(cls):
        if name in (own := members(base)):
            return own[name]
    return None


def namespace(value: object) -> dict[str, Any]:
    """An object's own `__dict__`, or an empty one."""
    for base in mro(type(value)):
        slot = members(base).get("__dict__")
        if type(slot) is GetSetDescriptorType or type(slot) is MemberDescriptorType:
            found = slot.__get__(value)
            return found if type(found) is dict else {}
    return {}


def field(value: object, name: str) -> object:
    """What a slot, the `__dict__` or the class has under a name, or `None`."""
    shared = class_member(type(value), name)
    if type(shared) is not MemberDescriptorType:
        return namespace(value).get(name, shared if is_collection(shared) else None)
    try:
        return shared.__get__(value)
    except AttributeError:  # The slot is empty.
        return None


def attribute(value: object, name: str) -> object:
    """What `value.name` gives if it is a stored value, and `None` if code would run to get it."""
    cls = type(value)
    if type(class_member(cls, "__getattribute__")) is not WrapperDescriptorType:
        return None
    shared = class_member(cls, name)
    if type(shared) is MemberDescriptorType:
        return field(value, name) if is_a(value, shared.__objclass__) else None
    if shared is not None and class_member(type(shared), "__set__") is not None:
        return None
    if is_a(value, type):
        shared = class_member(cast(type, value), name)
    elif name in (own := namespace(value)):
        return own[name]
    return shared if class_member(type(shared), "__get__") is None else None


def fields(value: object) -> dict[str, object]:
    found = {name: each for name, each in list(namespace(value).items()) if type(name) is str}
    for base in mro(type(value)):
        for name, slot in list(members(base).items()):
            if type(slot) is MemberDescriptorType and not name.startswith("__"):
                found[name] = field(value, name)
    return found


def take(read: _Reader, container: object, count: int | None = None) -> list[object]:
    """Copy a container's first elements."""
    while True:
        items = iter(read(container))
        try:
            return list(islice(items, count))
        except RecursionError:
            raise
        except RuntimeError:  # Another thread changed its size between the two steps.
            continue


def _items(mapping: Any, base: Any) -> Iterable[object]:
    return chain(base.values(mapping), base.keys(mapping))


def _behind(view: object, read: _Reader, base: type) -> Iterable[object]:
    return next((read(each) for each in gc.get_referents(view)[:1] if is_a(each, base)), ())


def _behind_mapping(view: object, parts: tuple[str, ...]) -> Iterable[object]:
    """A `dict` and a `frozendict` have the same views."""
    for each in gc.get_referents(view)[:1]:
        for base in MAPPINGS:
            if is_a(each, base):
                return chain(*(getattr(base, part)(each) for part in parts))
    return ()


def _carried(error: Any) -> list[object]:
    own = list(members(BaseException)["__dict__"].__get__(error).items())
    public = [each for name, each in own if type(name) is str and not name.startswith("_")]
    return [*members(BaseException)["args"].__get__(error), *public]


MAPPINGS: tuple[type, ...] = (dict, *filter(None, [vars(builtins).get("frozendict")]))
_COLLECTIONS: tuple[tuple[type, _Reader], ...] = (
    (list, list.__iter__),
    (tuple, tuple.__iter__),
    *((base, partial(_items, base=base)) for base in MAPPINGS),
    (set, set.__iter__),
    (frozenset, frozenset.__iter__),
    (deque, deque.__iter__),
)
#: These give up a container's elements but not the container, which may therefore be owned.
_VIEWS: tuple[tuple[type, _Reader], ...] = tuple(
    (type(sample), partial(_behind, read=read, base=base))
    for base, read, samples in (
        (list, list.__iter__, (iter([0]), reversed([0]))),
        (tuple, tuple.__iter__, (iter((0,)),)),
        (set, set.__iter__, (iter({0}),)),
        (deque, deque.__iter__, (iter(deque[int]()),)),
    )
    for sample in samples
) + tuple(
    (type(sample), partial(_behind_mapping, parts=parts))
    for parts, samples in (
        (("keys",), ({0: 0}.keys(), iter({0: 0}), reversed({0: 0}))),
        (("values",), ({0: 0}.values(), iter({0: 0}.values()), reversed({0: 0}.values()))),
        (("values", "keys"), ({0: 0}.items(), iter({0: 0}.items()), reversed({0: 0}.items()))),
        (("values", "keys"), (MappingProxyType({0: 0}),)),
    )
    for sample in samples
)
VIEWS = frozenset(id(cls) for cls, _ in _VIEWS)
#: The parts of a template string, which are known by name since older Pythons lack them.
_TEMPLATES = ("Template", "TemplateIter", "Interpolation")
_CARRIERS: tuple[tuple[type, _Reader], ...] = (
    (MethodType, lambda method: [method.__self__]),
    (BuiltinMethodType, lambda method: [method.__self__]),
    (BaseException, _carried),
)


def is_collection(value: object) -> bool:
    return any(is_a(value, base) for base, _ in _COLLECTIONS)


def reader_of(cls: type) -> _Reader | None:
    """How to get at what anybody who has an instance can take out of it."""
    if qualname(cls) == "async_generator_wrapped_value":  # What an async generator's `yield` gives.
        return gc.get_referents
    if qualname(cls) in _TEMPLATES and module_name(cls) == "string.templatelib":
        return gc.get_referents
    for base, read in (*_COLLECTIONS, *_VIEWS, *_CARRIERS):
        if type.__subclasscheck__(base, cls):
            return read
    return None


def parameters(code: CodeType) -> tuple[str, ...]:
    """The names under which a function is given things: its parameters and free variables."""
    count = code.co_argcount + code.co_kwonlyargcount
    count += bool(code.co_flags & CO_VARARGS) + bool(code.co_flags & CO_VARKEYWORDS)
    return (*code.co_varnames[:count], *code.co_freevars)


def arguments(frame: FrameType) -> dict[str, object]:
    found = variables(frame)
    return {name: found[name] for name in parameters(frame.f_code) if name in found}


_has_snapshot = WeakTable[bool]()


def has_snapshot(code: CodeType) -> bool:
    """Whether code calls `locals()` or `vars()`, and a look at its variables would change that."""
    if sys.version_info >= (3, 13) or not ("locals" in code.co_names or "vars" in code.co_names):
        return False
    if (known := _has_snapshot.get(code)) is None:
        calls = (
            name.argval in ("locals", "vars") and "CALL" in call.opname and not call.arg
            for name, call in pairwise(dis.get_instructions(code))
            if name.opname == "LOAD_GLOBAL"
        )
        known = _has_snapshot.put(code, any(calls))
    return known


def variables(frame: FrameType) -> dict[str, object]:
    """The variables of a running function, if they can be read unnoticed."""
    code = frame.f_code
    if not code.co_flags & CO_OPTIMIZED or has_snapshot(code):
        return {}
    names = (*code.co_varnames, *code.co_cellvars, *code.co_freevars)
    snapshot = frame.f_locals
    found = {name: snapshot[name] for name in names if name in snapshot}
    # Before 3.13 `f_locals` is a snapshot that stays on the frame, and would keep alive what the
    # program deletes. It must be left alone if the program has it too (three references are the
    # frame's and ours), or if Python is about to copy it back into the frame.
    if type(snapshot) is dict and sys.getrefcount(snapshot) <= 3 and not _is_copied_back(frame):
        for name in names:
            snapshot.pop(name, None)
    return found


def _is_copied_back(frame: FrameType) -> bool:
    """Whether a profiler's or a tracer's event is about this frame, which then called us itself."""
    if sys.version_info >= (3, 12):
        return False
    callee: FrameType | None = sys._getframe()
    while callee and callee.f_back is not frame:
        callee = callee.f_back
    return callee is not None and dict.get(callee.f_globals, "__package__") == __package__
