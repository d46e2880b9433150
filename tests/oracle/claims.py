"""Calls what the stubs describe with stock arguments, and sees what becomes of them.

An argument was not borrowed if the client can get it back from the result, the receiver or the
other arguments, or if it outlives them all. A result that anything else refers to is not fresh.
What a stub does not call changed must have the state that it had. The text of a borrowed argument
that is not emitted must not turn up on the terminal, in the receiver or in another argument.
"""

import ast
import collections
import contextlib
import dataclasses
import decimal
import gc
import importlib
import inspect
import io
import operator
import random
import sys
import types
from functools import partial
from itertools import chain, product

from ogpy.declarations.stubs import Stubs
from ogpy.model.types import Passing

from .client import reaches, running

#: Modules whose modelled functions stay inside the process, but for those in `UNSAFE`.
MODULES = (
    *("array", "base64", "binascii", "bisect", "builtins", "collections", "contextlib", "copy"),
    *("csv", "dataclasses", "decimal", "difflib", "fnmatch", "fractions", "functools", "graphlib"),
    *("hashlib", "heapq", "hmac", "inspect", "io", "itertools", "json", "math", "operator"),
    *("pickle", "pprint", "random", "re", "reprlib", "statistics", "string", "struct", "textwrap"),
    *("types", "typing", "urllib.parse", "zlib", "ast", "configparser", "email.message", "queue"),
    *("shlex", "traceback", "weakref", "xml.etree.ElementTree"),
)
#: These use files, read the terminal, run text as code, or change the process.
UNSAFE = {
    *("open", "open_code", "FileIO", "input", "chdir", "sourcehook", "RawConfigParser.read"),
    *("breakpoint", "help", "exit", "quit", "exec", "eval", "main", "test"),
    *("finalize", "setcontext", "field_size_limit", "register_dialect", "getsource"),
    "getsourcelines",
    # These lead to the builtins, where the client would call whatever it found.
    *("getmembers", "getmembers_static", "__getstate__", "__reduce__", "__reduce_ex__"),
}
_ABSTRACT = Stubs([]).module("typing")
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


class _Lines:
    """Iterating leaves these streams where they were, since the manual counts that as no change."""

    def __iter__(self):
        return iter(self.getvalue().splitlines())


class Bytes(_Lines, io.BytesIO): ...


class Text(_Lines, io.StringIO): ...


#: Only what can be changed is counted: nobody can tell whether anything else was copied.
_COUNTED = {
    "[1, 2]": lambda: [1, 2],
    "[]": list,
    "[[1]]": lambda: [[1]],
    "{1: 1}": lambda: {1: 1},
    "{1}": lambda: {1},
    "bytearray": lambda: bytearray(b"12"),
    "BytesIO": lambda: Bytes(b"1"),
    "StringIO": lambda: Text("1"),
    "Thing": Thing,
    "function": lambda: lambda *_: 1,
}
_STOCK = _COUNTED | {repr(each): partial(lambda it: it, each) for each in (1, "1", b"1")}
#: For some kinds of argument, another that has this text in it.
_TEXT = "zqzq"
_MARKED = {
    "'1'": lambda: _TEXT,
    "b'1'": _TEXT.encode,
    "[1, 2]": lambda: [_TEXT],
    "[]": lambda: [_TEXT.encode()],
    "{1: 1}": lambda: {_TEXT: {_TEXT: _TEXT}},
    "bytearray": lambda: bytearray(_TEXT.encode()),
    "BytesIO": lambda: io.BytesIO(_TEXT.encode()),
    "StringIO": lambda: io.StringIO(_TEXT),
}
#: Arguments that few functions take, and the calls and receivers that no search would find.
_RARE = {
    "format": lambda: "4s",
    "block": lambda: bytearray(8),
    "section": lambda: "DEFAULT",
    "node": lambda: ast.Expr(ast.Name("a", lineno=1, col_offset=0)),
    "context": lambda: decimal.Context(prec=1, traps=[]),
    "error": lambda: ValueError(_TEXT),
}
_EXAMPLES = {
    "pack_into": [("format", "block", "1", "b'1'")],
    "Struct.pack_into": [("block", "1", "b'1'")],
    "RawConfigParser.set": [("section", "'1'", "'1'")],
    **dict.fromkeys(["dump", "walk", "fix_missing_locations", "increment_lineno"], (("node",),)),
    **dict.fromkeys(["Decimal.exp", "Decimal.ln", "Decimal.sqrt"], (("context",),)),
    **dict.fromkeys(["print_exception", "format_exception"], (("error",),)),
}
_RECEIVERS = {"Struct": ("4s",), "Decimal": (2,), "RawConfigParser": (), "ConfigParser": ()}
_MAKERS = _STOCK | _RARE
_CONSTANT = (
    *(int, float, complex, str, bytes, tuple, frozenset, range),
    *(type, types.FunctionType, types.NoneType, types.NotImplementedType),
)


def claims(module, folders=()):
    """Each claim that was tried, with a call that refutes it, or None.

    They read `module.function(parameter)` for borrowing, and that with ` unchanged` or ` unseen`
    after it, or `module.function -> Fresh`.
    """
    found = {}
    with running() as run, _no_collector(), _terminal():
        for name, model, make in _modelled(module, folders):
            examples = [(e, {}) for e in _EXAMPLES.get(name, ()) if _returns(make, e, {})]
            for call in [*_calls(model, make), *examples]:
                for claim, holds in chain(
                    _judged(run, model, make, *call),
                    _changes(model, make, *call),
                    _outputs(model, make, *call),
                ):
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


@contextlib.contextmanager
def _terminal():
    shown = io.StringIO()
    with contextlib.redirect_stdout(shown), contextlib.redirect_stderr(shown):
        yield shown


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
            if inspect.isroutine(getattr(cls, member, None)) and f"{name}.{member}" not in UNSAFE:
                model = own.get(member) or _inherited(cls, member, whole, models)
                yield f"{name}.{member}", model, partial(_bind, receiver, member)


def _inherited(cls, member, whole, models):
    """As the checker does, take a base's model of a method that the class does not list."""
    abstract = [
        name
        for name in ("MutableSequence", "MutableMapping", "Sequence", "Mapping")
        if issubclass(cls, getattr(collections.abc, name))
    ]
    found = [models.get(f"{base.__name__}.{member}") for base in cls.__mro__]
    found += [_ABSTRACT.get(f"{name}.{member}") for name in abstract]
    model = next(filter(None, found), whole)
    return dataclasses.replace(model, default=whole.default or model.default)


def _receiver(cls):
    if cls.__name__ in _RECEIVERS:
        return partial(cls, *_RECEIVERS[cls.__name__])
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
    if not (model.default or model.words or model.result or model.receiver):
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
        _call(make(), arguments, keywords, _made(arguments, keywords))
    except Exception:
        return False
    return True


def _made(arguments, keywords):
    return [_MAKERS[kind]() for kind in (*arguments, *keywords.values())]


def _call(function, arguments, keywords, values):
    count = len(arguments)
    return function(*values[:count], **dict(zip(keywords, values[count:], strict=True)))


def _receiver_of(function):
    found = None if isinstance(function, type) else getattr(function, "__self__", None)
    return None if isinstance(found, type | types.ModuleType) else found


def _words(model, arguments, keywords):
    """Each argument's parameter, and its word."""
    names = [_parameter(model, place) for place in (*range(len(arguments)), *keywords)]
    return [(name or "...", model.words.get(name, model.default)) for name in names]


def _state(thing, depth=4):
    """All that can be seen of an object without changing it, as text."""
    if isinstance(thing, io.BytesIO | io.StringIO):
        return "closed" if thing.closed else repr((thing.getvalue(), thing.tell()))
    if isinstance(thing, random.Random) and not isinstance(thing, random.SystemRandom):
        return repr(thing.getstate())
    if hasattr(thing, "hexdigest"):
        return thing.hexdigest()
    if isinstance(thing, type | types.ModuleType) or inspect.isroutine(thing) or not depth:
        return ""
    if isinstance(thing, list | tuple | collections.deque | dict):
        parts = thing.items() if isinstance(thing, dict) else thing
        return str([_state(each, depth - (not isinstance(thing, dict))) for each in parts])
    fields = getattr(thing, "__dict__", None)
    return repr(thing) if fields is None else _state(fields, depth)


def _changes(model, make, arguments, keywords):
    function, values = make(), _made(arguments, keywords)
    receiver, words = _receiver_of(function), _words(model, arguments, keywords)
    watched = [
        (name, value)
        for (name, word), value in zip(words, values, strict=True)
        if word in ("Borrowed", "Viewed")
        if name not in model.wrapping and not isinstance(value, _CONSTANT)
    ]
    # The checker takes a method to read if it is listed, or if its class is hashed by value.
    is_value = type(receiver).__hash__ not in (None, object.__hash__)
    if receiver is not None and "mutates" not in model.decorators and (model.receiver or is_value):
        watched.append(("self", receiver))
    before = [_state(value) for _, value in watched]
    is_command = _call(function, arguments, keywords, values) is None
    for (name, value), state in zip(watched, before, strict=True):
        if value is not receiver or not is_command:
            yield f"({name}) unchanged", _state(value) == state


def _outputs(model, make, arguments, keywords):
    kinds = [*arguments, *keywords.values()]
    for number, (name, word) in enumerate(_words(model, arguments, keywords)):
        # What a method that changes its receiver is given last counts as written there.
        is_written = "mutates" in model.decorators and number == len(kinds) - 1
        is_lent = word in ("Borrowed", "Viewed", "Mutated") and name not in model.emits
        if is_written or not is_lent or kinds[number] not in (*_MARKED, "error"):
            continue
        function, values = make(), _made(arguments, keywords)
        values[number] = _MARKED.get(kinds[number], _RARE["error"])()
        with _terminal() as shown, contextlib.suppress(Exception):
            _call(function, arguments, keywords, values)
        others = [shown, _receiver_of(function), *values[:number], *values[number + 1 :]]
        yield f"({name}) unseen", not any(_TEXT in _state(each) for each in others)


def _judged(run, model, make, arguments, keywords):
    kinds = [*arguments, *keywords.values()]
    borrowed = {
        number: f"({name})"
        for number, (name, word) in enumerate(_words(model, arguments, keywords))
        if kinds[number] in (*_COUNTED, "node", "context")
        and name not in model.wrapping
        and word in ("Borrowed", "Mutated")
    }

    def call():
        function, values = make(), _made(arguments, keywords)
        return [_call(function, arguments, keywords, values), _receiver_of(function)], values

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
