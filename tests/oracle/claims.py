"""Calls what the stubs describe with stock arguments, and sees what becomes of them.

An argument was not borrowed if the client can get it back from the result, the receiver or the
other arguments, or if it outlives them all. A result that anything else refers to is not fresh.
"""

import collections
import contextlib
import gc
import importlib
import inspect
import io
import operator
import sys
import types
from functools import partial
from itertools import product

from ogpy.declarations.stubs import Stubs
from ogpy.model.types import Passing

from .client import reaches, running

#: Modules whose modelled functions stay inside the process, but for those in `UNSAFE`.
MODULES = (
    *("array", "base64", "binascii", "bisect", "builtins", "collections", "contextlib", "copy"),
    *("csv", "dataclasses", "decimal", "difflib", "fnmatch", "fractions", "functools", "graphlib"),
    *("hashlib", "heapq", "hmac", "inspect", "io", "itertools", "json", "math", "operator"),
    *("pickle", "pprint", "random", "re", "reprlib", "statistics", "string", "struct", "textwrap"),
    *("types", "typing", "urllib.parse", "zlib"),
)
#: These use files or the terminal, run text as code, or change the process.
UNSAFE = {
    *("open", "open_code", "FileIO", "input", "print", "pprint", "pp", "PrettyPrinter", "chdir"),
    *("breakpoint", "help", "exit", "quit", "exec", "eval", "main", "test", "SystemRandom", "seed"),
    *("setcontext", "field_size_limit", "register_dialect", "getsource", "getsourcelines"),
    # These lead to the builtins, where the client would call whatever it found.
    *("getmembers", "getmembers_static", "__getstate__", "__reduce__", "__reduce_ex__"),
}
#: The classes that take the models of each abstract one.
_CONCRETE = {
    "Container": (list, set, dict),
    "Sequence": (list, collections.deque),
    "MutableSequence": (list, collections.deque, collections.UserList),
    "AbstractSet": (set,),
    "MutableSet": (set,),
    "Mapping": (dict, collections.UserDict),
    "MutableMapping": (dict, collections.OrderedDict, collections.UserDict),
    "IO": (io.BytesIO,),
}


class Thing:
    size = 1


#: Only what can be changed is counted: nobody can tell whether anything else was copied.
_COUNTED = {
    "[1, 2]": lambda: [1, 2],
    "[]": list,
    "[[1]]": lambda: [[1]],
    "{1: 1}": lambda: {1: 1},
    "{1}": lambda: {1},
    "bytearray": lambda: bytearray(b"12"),
    "BytesIO": lambda: io.BytesIO(b"1"),
    "Thing": Thing,
    "function": lambda: lambda *_: 1,
}
_STOCK = _COUNTED | {repr(each): partial(lambda it: it, each) for each in (1, "1", b"1")}
_CONSTANT = (
    *(int, float, complex, str, bytes, tuple, frozenset, range),
    *(type, types.FunctionType, types.NoneType, types.NotImplementedType),
)


def claims(module, folders=()):
    """Each claim that was tried, as `module.function(parameter)` or `module.function -> Fresh`,
    with a call that refutes it, or None."""
    found = {}
    with running() as run, _no_collector():
        for name, model, make in _modelled(module, folders):
            for call in _calls(model, make):
                for claim, holds in _judged(run, model, make, *call):
                    key = f"{module}.{name}{claim}"
                    found[key] = found.get(key) or (None if holds else str(call))
    return found


@contextlib.contextmanager
def _no_collector():
    """So that all of a call's garbage is young, and is quick to collect."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _modelled(module, folders):
    """Each function's name, its model, and a function that gives it, bound to a new receiver."""
    models, real = Stubs(folders).module(module), importlib.import_module(module)
    names = {path.partition(".")[0] for path in models if path}
    if "" in models:
        names |= {name for name in getattr(real, "__all__", dir(real)) if name[0] != "_"}
    for name in sorted(names - UNSAFE):
        model, thing = models.get(name) or models.get(""), getattr(real, name, None)
        is_abstract = module == "typing" and name in _CONCRETE
        if isinstance(thing, type) and issubclass(thing, BaseException):
            continue  # The checker takes every exception to keep its arguments.
        if is_abstract or isinstance(thing, type):
            for cls in _CONCRETE[name] if is_abstract else (thing,):
                yield from _members(name, cls, model, models, is_abstract)
        elif callable(thing):
            yield name, model, lambda thing=thing: thing


def _members(name, cls, whole, models, is_abstract):
    own = {path.partition(".")[2]: m for path, m in models.items() if path.startswith(f"{name}.")}
    if not is_abstract:
        yield name, own.get("__init__") or own.get("__new__") or whole, lambda: cls
    public = [member for member in vars(cls) if member[0] != "_"] if whole.default else []
    if receiver := _receiver(cls):
        for member in sorted({*own, *public} - {"__init__", "__new__", *UNSAFE}):
            if inspect.isroutine(getattr(cls, member, None)):
                yield f"{name}.{member}", own.get(member, whole), partial(_bind, receiver, member)


def _receiver(cls):
    for makers in [(make,) for make in _STOCK.values()] + [(), (lambda: "b",)]:
        with contextlib.suppress(Exception):
            cls(*[make() for make in makers])
            return lambda makers=makers: cls(*[make() for make in makers])
    return None


def _bind(receiver, member):
    return getattr(receiver(), member)


def _calls(model, make):
    """The calls that return: up to two arguments, and then one more, by place or by keyword."""
    keywords = [p.name for p in model.parameters if p.passing in (Passing.EITHER, Passing.KEYWORD)]
    if not (model.default or model.words or model.result):
        return
    pairs = list(product(_STOCK, repeat=2))
    good = [each for each in [(), *zip(_STOCK), *pairs] if _returns(make, each, {})]
    yield from [(each, {}) for each in good]
    needs_three = not good and len(model.parameters) >= 3
    for start in pairs if needs_three else [each for each in good if len(each) == 2][:6]:
        yield from [((*start, x), {}) for x in _STOCK if _returns(make, (*start, x), {})]
    for start, keyword, x in product(good[:6], keywords, _COUNTED):
        if _returns(make, start, {keyword: x}):
            yield start, {keyword: x}


def _returns(make, arguments, keywords):
    try:
        make()(*[_STOCK[x]() for x in arguments], **{k: _STOCK[x]() for k, x in keywords.items()})
    except Exception:
        return False
    return True


def _judged(run, model, make, arguments, keywords):
    kinds, count = [*arguments, *keywords.values()], len(arguments)
    borrowed = {
        number: f"({name or '...'})"
        for number, place in enumerate([*range(count), *keywords])
        for name in [_parameter(model, place)]
        if kinds[number] in _COUNTED
        and name not in model.wrapping
        and model.words.get(name, model.default) in ("Borrowed", "Mutated")
    }

    def call():
        function, values = make(), [_STOCK[kind]() for kind in kinds]
        result = function(*values[:count], **dict(zip(keywords, values[count:], strict=True)))
        receiver = None if isinstance(function, type) else getattr(function, "__self__", None)
        return [result, receiver], values

    for number, claim in borrowed.items():
        others, values = call()
        kept = [values.pop(number)]
        is_shown = run(reaches([*others, *values], partial(operator.is_, kept[0])))
        del others, values
        yield claim, not is_shown and _is_alone(kept)
    if model.result in ("Fresh", "Deep"):
        others, _values = call()
        yield " -> Fresh", isinstance(others[0], _CONSTANT) or _is_alone(others)


def _is_alone(box):
    """Whether only the list refers to its first element."""
    gc.collect(0)
    other = [[]]
    return sys.getrefcount(box[0]) == sys.getrefcount(other[0])


def _parameter(model, place):
    kinds = {parameter.passing: parameter.name for parameter in model.parameters}
    if isinstance(place, str):
        return place
    placed = [p.name for p in model.parameters if p.passing in (Passing.POSITIONAL, Passing.EITHER)]
    return placed[place] if place < len(placed) else kinds.get(Passing.STAR)
