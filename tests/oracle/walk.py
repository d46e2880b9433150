"""Finds carriers by calling every public function of the pure modules with stock arguments.

A call is kept if the client can get the object from its result, or from a container that it was
given, and if mypy accepts it. So the list owes nothing to ogpy's stubs.
"""

import importlib
import random
import re
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import product

from tests import support

from .client import reaches, running
from .parts import Part

MODULES = (
    "builtins",
    "itertools",
    "functools",
    "operator",
    "collections",
    "copy",
    "heapq",
    "random",
)
#: These reach outside the process, or run text as code.
UNSAFE = (
    *("open", "input", "print", "breakpoint", "help", "exit", "quit", "SystemRandom", "Random"),
    *("seed", "copyright", "credits", "license", "exec", "eval", "compile", "namedtuple"),
)

#: The ways to give the object to a function, each with the plainer one that would cover it.
_FORMS = {
    "$x": None,
    "[$x]": "$x",
    '{"k": $x}': "$x",
    "lambda *_: $x": "$x",
    '[("k", $x)]': "[$x]",
    "[[$x]]": "[$x]",
}
#: The other arguments. The last two are containers that a function may fill.
_FILLERS = (
    *("lambda *a: a[-1]", "lambda _: False", "0", "1", '"k"', "None", "iter(())"),
    *("$a", "$b"),
)
_SINKS = {"$a": "$a: list[Any] = []", "$b": "$b: dict[Any, Any] = {}"}
_KEYWORDS = ("default", "initial", "fillvalue", "start", "key")
#: Containers whose methods are walked too.
_RECEIVERS = (
    *("[$x]", "($x,)", "{$x}", '{"k": $x}', "collections.deque([$x])"),
    *("collections.Counter([$x])", "collections.UserList([$x])", "collections.UserDict(k=$x)"),
    *("collections.OrderedDict(k=$x)", 'collections.ChainMap({"k": $x})'),
)
_TYPES = {"": "T", "item": "Item", "list": "list[Item]", "elements": "list[Item]"}
_HEAD = f"""\
import {", ".join(MODULES)}
from typing import Any, TypeVar
T = TypeVar("T")
class Item:
    __slots__ = ()
    def __lt__(self, other: "Item") -> bool: return False
"""
_NAMESPACE = {}
exec(_HEAD, _NAMESPACE)


class _Opaque:
    __slots__ = ()
    __hash__ = None


@dataclass(frozen=True)
class Walk:
    carriers: list[Part]
    #: Calls that give the elements of a list, but not the list.
    decoys: list[Part]


@cache
def walk():
    state = random.getstate()
    random.seed(0)
    with running() as run:
        found = _accepted(run(_candidates()))
    random.setstate(state)
    general = {part.code for part in found if not part.takes}
    found = [part for part in found if not part.takes or part.code not in general]
    decoys = [Part("decoy", part.name, part.code) for part in found if part.takes == "elements"]
    return Walk(found, decoys)


def functions():
    """Each as its module's name and an expression."""
    for module in MODULES:
        namespace = vars(importlib.import_module(module))
        for name in sorted(namespace.get("__all__", namespace)):
            thing = namespace[name]
            if name[0] == "_" or name in UNSAFE or not callable(thing) or _is_alike(name, thing):
                continue
            text = name if module == "builtins" else f"{module}.{name}"
            yield module, text
            for member, value in sorted(vars(thing).items()) if isinstance(thing, type) else ():
                if member[0] != "_" and "classmethod" in type(value).__name__:
                    yield module, f"{text}.{member}"


def _is_alike(name, thing):
    """Of the many exceptions, only those with fields of their own differ."""
    is_exception = isinstance(thing, type) and issubclass(thing, BaseException)
    return is_exception and (name != thing.__name__ or all(key[0] == "_" for key in vars(thing)))


@cache
def _maker(text):
    return eval(f"lambda x, a, b: {text.replace('$', '')}", _NAMESPACE)


async def _candidates():
    found = []
    for module, function in functions():
        for takes, place in product(("", "item", "list"), (0, 1, 2, *_KEYWORDS)):
            covered = set()
            count = 1 if takes == "list" or place in _KEYWORDS else 2 if takes else None
            for form, plainer in list(_FORMS.items())[:count]:
                calls = () if plainer in covered else _argument_lists(form, place)
                parts = await _first(module, function, function, takes, calls)
                found += parts
                if parts or plainer in covered:
                    covered.add(form)
    for takes, receiver in [*product(("", "item"), _RECEIVERS), ("list", "$x")]:
        if sample := _attempt(receiver, [0] if takes == "list" else _probe(takes)):
            for name in dir(sample):
                if name[0] != "_":
                    label, calls = f"{type(sample).__name__}.{name}", _filler_lists(0)
                    found += await _first("methods", label, f"{receiver}.{name}", takes, calls)
    return found


def _attempt(text, probe):
    try:
        return _maker(text)(probe, [], {})
    except TypeError:
        return None


def _filler_lists(least):
    for count in range(least, 3):
        for fillers in product(_FILLERS, repeat=count):
            yield fillers, {}


def _argument_lists(form, place):
    for fillers, _ in _filler_lists(place if isinstance(place, int) else 0):
        if isinstance(place, int):
            yield (*fillers[:place], form, *fillers[place:]), {}
        else:
            yield fillers, {place: form}


def _probe(takes):
    return _NAMESPACE["Item"]() if takes else _Opaque()


async def _first(family, name, callee, takes, calls):
    """The first two calls that carry the object, since mypy may refuse one."""
    found, make, returns, item = [], _maker(callee), 0, _probe(takes)
    for arguments, keywords in calls:
        probe = [item] if takes == "list" else item
        given = probe, [], {}
        try:
            result = make(*given)(
                *[_maker(each)(*given) for each in arguments],
                **{key: _maker(each)(*given) for key, each in keywords.items()},
            )
        except Exception:
            continue
        texts = [*arguments, *[f"{key}={each}" for key, each in keywords.items()]]
        call = f"{callee}({', '.join(texts)})"
        lines = [line for sink, line in _SINKS.items() if sink in texts]
        wanted = {takes: probe} | ({"elements": item} if takes == "list" else {})
        ways = [(result, [call])]
        ways += [(sink, [call, text]) for text, sink in zip(_SINKS, given[1:], strict=True) if sink]
        for value, tail in ways:
            if tag := await _which(value, wanted):
                found.append(Part(family, name, "\n".join(lines + tail), takes=tag[0]))
                break
        returns += 1
        if len(found) == 2 or returns == 12:
            break
    return found


async def _which(value, wanted):
    """The first of the wanted objects that the value gives, in a tuple."""
    seen = set()
    await reaches([value], lambda thing: seen.add(id(thing)), _only(wanted.values()))
    return next(((tag,) for tag, thing in wanted.items() if id(thing) in seen), None)


def _only(things):
    return lambda thing: [] if any(thing is each for each in things) else None


def _accepted(candidates):
    """Those that mypy accepts, both with and without a type to aim at."""
    lines, owners = _HEAD.splitlines(), {}
    for number, part in enumerate(candidates):
        *statements, value = part.code.replace("$", "").split("\n")
        body = [*statements, f"value = {value}", f"return {value}"]
        for line in (
            f"def f{number}(x: {_TYPES[part.takes]}) -> object:",
            *map("    ".__add__, body),
        ):
            lines.append(line)
            owners[len(lines)] = part
    with tempfile.TemporaryDirectory() as root:
        support.write(root, {"walked.py": "\n".join(lines)})
        done = support.run("mypy", "--output=json", "--config-file=", "walked.py", cwd=root)
    refused = {owners[line] for _, line, _ in support.mypy_errors(done)}
    kept = {}
    for part in sorted(candidates, key=lambda part: len(part.code)):
        if part not in refused:
            # One call is enough for each way of giving the object.
            kept.setdefault((part.name, part.takes, _shape(part.code)), part)
    return list(kept.values())


def _shape(code):
    (call,) = (line for line in code.split("\n") if "$x" in line)
    before, _, after = call.partition("$x")
    return before.count(","), re.search(r"[^(,]*$", before)[0], after[:1] == "]"
