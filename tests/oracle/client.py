"""A client that runs a program, and looks for the object in all that it is given.

It uses what any caller may: public attributes, iteration, calls, `await` and `with`. It follows no
underscore name but those in `_SPECIAL`, and no frame.
"""

import asyncio
import contextlib
import inspect
import queue
import sys
import types
import warnings
from collections import deque
from collections.abc import Mapping

_SPECIAL = ("__self__", "__wrapped__", "__cause__")
_BARREN = (
    *(str, bytes, bytearray, int, float, complex, range, type(None)),
    *(types.ModuleType, types.FrameType, types.CodeType),
)
#: How many objects are looked at, and how many elements of one iterator.
_OBJECTS, _ELEMENTS = 500, 4


class _Loop(asyncio.BaseEventLoop):
    """A loop with no selector, since the usual one opens sockets."""

    def __init__(self):
        super().__init__()
        self._selector = self

    def select(self, timeout):
        if timeout is None:
            raise RuntimeError("the program waits for ever")

    def _process_events(self, events): ...

    def _write_to_self(self): ...


@contextlib.contextmanager
def running():
    """Gives a function that runs a coroutine."""
    with warnings.catch_warnings(), contextlib.closing(_Loop()) as loop:
        warnings.simplefilter("ignore")  # A harmless twin may drop a coroutine.
        yield loop.run_until_complete


async def reaches(roots, is_secret, shows=lambda thing: None):
    """Whether a secret can be had from the roots. `shows` may say what an object gives."""
    pending, seen = deque(roots), {}
    while pending and len(seen) < _OBJECTS:
        thing = pending.popleft()
        if is_secret(thing):
            return True
        if id(thing) not in seen and not isinstance(thing, _BARREN):
            seen[id(thing)] = thing
            shown = shows(thing)
            pending.extend(await _contents(thing) if shown is None else shown)
    return False


async def _contents(thing):
    if type(thing) in (list, tuple, set):
        return list(thing)
    if isinstance(thing, type):
        return _public(vars(thing)) if thing.__flags__ & 1 << 9 else []  # Only a heap type.
    found = _attributes(thing)
    try:
        if isinstance(thing, Mapping):
            found += [*thing.keys(), *thing.values()]
        elif inspect.isawaitable(thing):
            found.append(await thing)
        elif hasattr(thing, "__anext__"):
            found += [each async for each in thing]
        elif hasattr(thing, "__iter__"):
            iterator = iter(thing)
            for _ in range(_ELEMENTS):
                found.append(next(iterator))
        elif hasattr(thing, "__enter__"):
            with thing as entered:
                found.append(entered)
        elif callable(thing):
            found.append(thing())
    except Exception as error:
        found.append(error)
    return found


def _attributes(thing):
    found = []
    for name in (*_SPECIAL, *[name for name in dir(thing) if name[0] != "_"]):
        with contextlib.suppress(Exception):
            value = getattr(thing, name)
            if getattr(value, "__self__", None) is not thing or name in _SPECIAL:
                found.append(value)
            elif name == "get" and inspect.ismethod(value) and not isinstance(thing, queue.Queue):
                found.append(value())
    return found


def _public(namespace):
    return [value for name, value in namespace.items() if name[0] != "_"]


async def leaks(source, modules):
    """Runs a program. An exception that is not one of its exits is passed on."""
    try:
        for name, text in modules.items():
            module = sys.modules[name] = types.ModuleType(name)
            exec(compile(text, name, "exec"), vars(module))
        return await _visit(source, module)
    finally:
        for name in modules:
            sys.modules.pop(name, None)


async def _visit(source, module):
    got = []

    class Client(module.Service):
        def hook(self, value):
            got.append(value)

    def receive():
        while True:
            got.append((yield))

    service, receiver = Client(), receive()
    next(receiver)
    offers = {
        "call": lambda value: got.append(value) or 0,
        "listener": types.SimpleNamespace(hook=got.append),
        "receiver": receiver,
        "target": types.SimpleNamespace(),
        "out": [],
        "table": {},
        "line": queue.Queue(),
    }
    names = {**vars(module), "self": service, "lent": module.Item()}
    secret = None if source.family == "confined" else eval(source.code, names)
    if hasattr(service, "subscribe"):
        service.subscribe(offers["call"])
    try:
        result = service.run
        if not isinstance(module.Service.run, property):
            wanted = inspect.signature(result).parameters
            result = result(*[{**offers, "lent": names["lent"]}[name] for name in wanted])
        got += await _results(result, module.Service.run)
    except (LookupError, AssertionError) as error:
        got.append(error)
    # Not by `getattr`, which would bind a function in the class to the client's own instance.
    shown = [inspect.getattr_static(holder, "shown", None) for holder in (service, module)]

    def is_secret(thing):
        return isinstance(thing, module._Secret) if secret is None else thing is secret

    def shows(thing):
        """What `This` owns is out once another instance has it."""
        if isinstance(thing, module.Service):
            return [*vars(thing).values()] if thing is not service and "this" in source.tags else []
        return None

    given = [offers[name] for name in ("target", "out", "table", "line")]
    return await reaches([*got, *shown, *given], is_secret, shows)


async def _results(result, run):
    """Runs the method to its end, so that a crash in it is not taken for a value."""
    run = getattr(run, "fget", run)
    if inspect.iscoroutinefunction(run):
        return [await result]
    if inspect.isasyncgenfunction(run):
        return [each async for each in result]
    if hasattr(run, "__wrapped__"):
        with result as entered:
            return [entered]
    found = []
    while inspect.isgeneratorfunction(run):
        try:
            found.append(next(result))
        except StopIteration as stop:
            return [*found, stop.value]
    return [result]
