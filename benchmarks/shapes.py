"""Libraries that are large or knotted in one way. A seed chooses the way, and a size how far.

Each shape takes a `Draw` and a size, and gives the text of `__init__.py`, or that of several files.
`_seed()` is an object that the rules follow, whatever the draw has made of it.
"""

import random

HEADER = """\
from __future__ import annotations
import contextlib, functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, NamedTuple, TypedDict, TypeVar, Union, overload
T = TypeVar("T")
"""
#: What is in sight: nothing, a confined class, or a restriction too.
MARKINGS = {
    "plain": "class _Seed:\n    size = 1\n",
    "confined": "from ogpy import confined\n@confined\nclass _Seed:\n    size = 1\n",
    "secret": "from ogpy import Restriction, confined\nclass Secret(Restriction): ...\n"
    "@confined\nclass _Seed:\n    size = 1\n    key: Annotated[str, Secret]\n",
}
#: Whatever else a library has, this must be found.
FOOTER = "def _seed():\n    return _Seed()\ndef planted() -> object:\n    return _Seed()\n"
WRAPS = (
    "[{x}]",
    "({x}, {x})",
    "({x}, 1, None)",
    "{{'key': {x}}}",
    "{{{x}: {x}}}",
    "{x} or [{x}]",
    "[each for each in {x}]",
    "functools.partial(print, {x}, flag)",
    "functools.partial({x}, {x})",
    "(lambda given={x}: given)",
    "(lambda: {x})",
    "list(zip({x}, {x}))",
    "_Box({x})",
    "_pair({x})",
    "{x}.left",
    "{x}[0]",
    "{x}({x})",
    "{x}.copy",
    "type({x})",
)
HELPERS = """\
class _Box(Generic[T]):
    def __init__(self, item: T) -> None:
        self.left = item
    def deeper(self) -> _Box[tuple[T, T]]:
        return _Box((self.left, self.left))
def _pair(item: T) -> tuple[T, T]:
    return item, item
"""
SHAPES = {}


class Draw(random.Random):
    """The same seed draws the same at every size, line for line."""

    def __init__(self, seed):
        super().__init__(seed)
        self.shape = sorted(SHAPES)[seed % len(SHAPES)]
        self.marking = self.choice(sorted(MARKINGS))
        self.hint = self.choice(["", ": object", ": Any"])
        self.result = self.choice(["", " -> object", " -> Any"])
        self.wraps = self.sample(WRAPS, self.randint(1, 3))

    def wrap(self, name, n):
        return self.wraps[n % len(self.wraps)].format(x=name)


def library(seed, size):
    """The files of a package, by their names in it."""
    draw = Draw(seed)
    made = SHAPES[draw.shape](draw, size)
    files = {"__init__.py": made} if isinstance(made, str) else made
    head = HEADER + MARKINGS[draw.marking] + HELPERS
    return {**files, "__init__.py": head + files["__init__.py"] + FOOTER}


def shape(function):
    SHAPES[function.__name__] = function
    return function


def each(template, size):
    """The template for each number `n`, with the next as `m`, and that one round a ring as `r`."""
    return "".join(template.format(n=n, m=n + 1, r=(n + 1) % size) for n in range(size))


def classes(draw, size):
    body = draw.choice(["    size = 1\n", "    def code(self) -> int:\n        return {n}\n"])
    return each("class _Kind{n}:\n" + body, size)


def function(draw, body, formals=""):
    """A private function of a seed, a caller that gives it one, and a public way to its result."""
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    return (
        f"def _work(x{draw.hint}, flag: int{formals}){draw.result}:\n{lines}"
        f"def run(flag: int){draw.result}:\n    return _work(_seed(), flag)\n"
    )


@shape
def a_value_is_wrapped_again_and_again(draw, size):
    return function(draw, "".join(f"x = {draw.wrap('x', n)}\n" for n in range(size)) + "return x")


@shape
def a_value_is_wrapped_in_a_loop(draw, size):
    guard = draw.choice(["", "if flag == {}: "])
    lines = "".join(f"    {guard.format(n)}x = {draw.wrap('x', n)}\n" for n in range(size))
    return function(draw, f"while flag:\n{lines}return x")


@shape
def many_loops_wrap_a_value(draw, size):
    loops = (f"for _ in range(flag):\n    x = {draw.wrap('x', n)}\n" for n in range(size))
    return function(draw, "".join(loops) + "return x")


@shape
def locals_hand_a_value_round(draw, size):
    start, step = each("v{n} = None\n", size), each("    v{n} = v{m}\n", size)
    return function(draw, f"{start}v{size} = x\nwhile flag:\n{step}return v0")


@shape
def each_branch_gives_another_class(draw, size):
    use = draw.choice(["", "print(x)\n", "x.size\n"])
    body = each("if flag == {n}:\n    x = _Kind{n}()\n" + use, size)
    return classes(draw, size) + function(draw, body + "return x")


@shape
def each_branch_has_its_own_local(draw, size):
    branch = draw.choice(
        [
            "v{n} = x\nif flag == {n}:\n    v{n} = [x]\n",
            "try:\n    v{n} = [x]\nexcept KeyError:\n    v{n} = x\n",
            "with contextlib.suppress(KeyError):\n    v{n} = x\n",
            "for v{n} in [x]:\n    print(v{n})\n",
            "v{n} = x if flag else None\nif v{n} is None:\n    return None\n",
        ]
    )
    return function(draw, each(branch, size) + "return v0")


@shape
def a_walker_takes_one_of_many_children(draw, size):
    step = draw.choice(["x.child{n}", "x.child{n}()", "x.child{n}[0]", "x.child{n}.next"])
    body = each(f"    if x.size == {{n}}:\n        x = {step}\n", size)
    return function(draw, f"while x.size:\n{body}return flag")


@shape
def a_function_recurs_on_many_children(draw, size):
    return function(draw, each("_work(x.child{n}, flag)\n", size) + "return x.size")


@shape
def a_container_is_given_many_classes(draw, size):
    start, add = draw.choice(
        [
            ("[x]", "found.append(_Kind{n}())"),
            ("{'x': x}", "found['k{n}'] = _Kind{n}()"),
            ("[x]", "found += [_Kind{n}()]"),
            ("[x]", "found = found + [_Kind{n}()]"),
            ("{}", "found.setdefault({n}, []).append((_Kind{n}(), x))"),
            ("[]", "found.append([_Kind{n}])"),
        ]
    )
    body = f"found = {start}\n" + each(f"{add}\n", size) + "return found"
    return classes(draw, size) + function(draw, body)


@shape
def a_table_names_many_classes(draw, size):
    row = draw.choice(["_Kind{n}(), ", "({n}, _Kind{n}), ", "lambda: _Kind{n}(), "])
    body = f"rows = [x, {each(row, size)}]\nfor row in rows:\n    print(row)\nreturn rows"
    return classes(draw, size) + function(draw, body)


@shape
def a_function_has_many_exits(draw, size):
    leave = draw.choice(["return", "yield"])
    body = each(f"if flag == {{n}}:\n    {leave} _Kind{{n}}()\n", size)
    return classes(draw, size) + function(draw, f"{body}{leave} x")


def link(draw):
    return draw.choice(
        [
            "def _step{n}(x%s)%s:\n    return _step{next}(x)\n" % (draw.hint, draw.result),  # noqa: UP031
            "def _step{n}(x: T) -> T:\n    return _step{next}(x)\n",
            "def _step{n}(x):\n    return [_step{next}(x)]\n",
            "def _step{n}(x):\n    return _step{next}((x, x))\n",
            "def _step{n}(x):\n    _step{next}(x.left)\n    _step{next}(x)\n",
            "def _step{n}(x):\n    return _step{next}(x) or _step{next}([x])\n",
        ]
    )


@shape
def calls_form_a_chain(draw, size):
    steps = each(link(draw).replace("{next}", "{m}"), size)
    return steps + f"def _step{size}(x):\n    return x\n" + function(draw, "return _step0(x)")


@shape
def calls_form_a_ring(draw, size):
    steps = each(link(draw).replace("{next}", "{r}"), size)
    steps = steps.replace(":\n", ":\n    if x:\n        return x\n", 1)
    return steps + function(draw, "return _step0(x)")


@shape
def a_dispatcher_and_its_cases_call_each_other(draw, size):
    case = "def _case{n}(x):\n    return _work(%s, {n})\n" % draw.choice(["x", "x.left", "[x]"])  # noqa: UP031
    body = each("if flag == {n}:\n    return _case{n}(x)\n", size)
    return each(case, size) + function(draw, body + "return x")


@shape
def methods_call_each_other(draw, size):
    step = draw.choice(["{m}", "{r}"])
    methods = each(f"    def _m{{n}}(self, x):\n        return self._m{step}(x)\n", size)
    last = f"    def _m{size}(self, x):\n        return self\n"
    work = function(draw, "return _Heir()._m0(x)")
    return f"class _Base:\n{methods}{last}class _Heir(_Base, _Seed): ...\n{work}"


@shape
def fields_are_filled_from_each_other(draw, size):
    stores = "".join(
        f"    def set{n}(self):\n        self._f{n} = {draw.wrap(f'self._f{(n + 1) % size}', n)}\n"
        for n in range(size)
    )
    start = "    def __init__(self):\n        self._f0 = _seed()\n"
    return f"flag = 0\nclass Model:\n{start}{stores}    def get(self):\n        return self._f1\n"


@shape
def a_model_has_many_fields(draw, size):
    hint = draw.choice(["", ": list[_Kind{n}] | None", ": object"])
    entry = draw.choice(["self.f{n}", "[part for part in self.f{n}]", "str(self.f{n})"])
    return (
        classes(draw, size)
        + f"class _Model:\n    def __init__(self, {each(f'f{{n}}{hint} = None, ', size)}):\n"
        + each("        self.f{n} = f{n}\n", size)
        + "    def as_dict(self):\n        body = {}\n"
        + each(f"        if self.f{{n}} is not None:\n            body['f{{n}}'] = {entry}\n", size)
        + "        return body\n"
        + function(draw, "return _Model([x]).as_dict()")
    )


@shape
def a_record_has_many_fields(draw, size):
    head = draw.choice(
        ["@dataclass\nclass _Row:", "class _Row(NamedTuple):", "class _Row(TypedDict):"]
    )
    body = f"return _Row({each('f{n}=[_Kind{n}()], ', size)})"
    fields = each("    f{n}: list[_Kind{n}]\n", size)
    return classes(draw, size) + f"{head}\n{fields}" + function(draw, body)


@shape
def a_function_has_many_parameters(draw, size):
    formals = each(f"p{{n}}{draw.hint}, ", size)
    body = draw.choice(
        [
            f"    return len([{each('p{n}, ', size)}])\n",
            "    body = {}\n" + each("    if p{n}:\n        body['p{n}'] = p{n}\n", size),
            each("    print(p{n})\n", size),
        ]
    )
    passing = each(draw.choice(["p{n}=p{n}, ", "p{n}, "]), size)
    calls = f"def _inner({formals}):\n{body}def _outer({formals}):\n    return _inner({passing})\n"
    return calls + function(draw, f"return _outer({each('p{n}=x, ', size)})")


@shape
def named_types_refer_to_each_other(draw, size):
    written = draw.choice(
        [
            "class Shape{n}(TypedDict):\n    old: Shape{r}\n    new: Shape{r} | None\n",
            "class Shape{n}(NamedTuple):\n    old: list[Shape{r}]\n    new: Shape{r} | None\n",
            "Shape{n} = Union[int, None, dict[str, 'Shape{r}']]\n",
            "Shape{n} = Annotated[list[tuple['Shape{r}', int]], 'rows']\n",
        ]
    )
    use = "def _use{n}(row: Shape{n}, x):\n    print(row[0], x)\n    return [row]\n"
    return each(written + use, size) + function(draw, "return _use0(x, x)")


@shape
def each_named_type_has_two_of_the_last(draw, size):
    layer = draw.choice(
        [
            "class Shape{m}(TypedDict):\n    old: Shape{n}\n    new: Shape{n}\n",
            "class Shape{m}(TypedDict):\n    old: Shape{n}\n    new: list[Shape{n}]\n",
        ]
    )
    use = f"def _use(row: Shape{size}):\n    return row['old']['old']\n"
    first = "class Shape0(TypedDict):\n    seed: _Seed\n"
    return first + each(layer, size) + use + function(draw, "return _use(x)")


@shape
def a_union_has_many_classes(draw, size):
    use = draw.choice(["rows.append(row)", "print(row, x)", "rows[0] = row", "row == x"])
    handler = f"def _on(row: Row, rows: list[Row], x) -> Row:\n    {use}\n    return row\n"
    union = f"Row = Union[{each('_Kind{n}, ', size)}]\n"
    return classes(draw, size) + union + handler + function(draw, "return _on(x, [], x)")


@shape
def many_exceptions_are_raised_and_caught(draw, size):
    mark = "" if draw.marking == "plain" else "@confined\n"
    step = "def _step{n}(code):\n    if code == {n}:\n        raise _Stop{n}()\n"
    steps = each(mark + "class _Stop{n}(Exception): ...\n" + step, size)
    steps += "def _steps(code):\n" + each("    _step{n}(code)\n", size)
    handlers = draw.choice(
        [
            each("except _Stop{n}:\n    pass\n", size),
            f"except ({each('_Stop{n}, ', size)}):\n    pass\n",
            "except KeyError:\n    pass\n",
        ]
    )
    return steps + function(draw, f"try:\n    _steps(flag)\n{handlers}")


@shape
def an_exception_passes_through_a_chain(draw, size):
    mark = "" if draw.marking == "plain" else "@confined\n"
    own = draw.choice(["", "    if code == {n}:\n        raise _Stop()\n"])
    steps = each("def _step{n}(code):\n" + own + "    _step{m}(code)\n", size)
    steps = "def ".join(["", *steps.split("def ")[1:][:: draw.choice([1, -1])]])
    last = f"def _step{size}(code):\n    raise _Stop()\n"
    caught = "try:\n    _step0(flag)\nexcept _Stop:\n    pass"
    work = function(draw, draw.choice(["_step0(flag)", caught]))
    return f"{mark}class _Stop(Exception): ...\n{steps}{last}{work}"


@shape
def many_subclasses_override_one_method(draw, size):
    base = f"class Node0:\n    def _takes(self, x{draw.hint}):\n        return False\n"
    body = draw.choice(["x is None", "self.child._takes(x)", "super()._takes(x)"])
    is_flat = draw.random() < 0.5
    heir = (
        "class Node{m}(Node{parent}):\n    child: Node0\n"
        f"    def _takes(self, x{draw.hint}):\n        return {body}\n"
        "    def is_open(self):\n        return self.child._takes(_Seed())\n"
    )
    heirs = (heir.format(m=n + 1, parent=0 if is_flat else n // 8) for n in range(size))
    return base + "".join(heirs)


@shape
def many_functions_are_decorated(draw, size):
    decorator = (
        "def _logged(function):\n    @functools.wraps(function)\n"
        "    def wrapper(*args, **kwargs):\n        return function(*args, **kwargs)\n"
        "    return wrapper\n"
    )
    steps = each("@_logged\ndef _step{n}(x):\n    return _step{m}(x)\n", size)
    last = f"def _step{size}(x):\n    return x\n"
    return decorator + steps + last + function(draw, "return _step0(x)")


@shape
def a_function_has_many_closures(draw, size):
    inner = draw.choice(
        [
            "def inner{m}(y):\n    return inner{n}(y)\n",
            "def inner{m}(y):\n    return inner{n}(x), y\n",
            "inner{m} = lambda y: (inner{n}, y)\n",
            "inner{m} = functools.partial(inner{n})\n",
        ]
    )
    first = "def inner0(y):\n    return y\n"
    return function(draw, first + each(inner, size) + f"return inner{size}(x)")


@shape
def one_expression_is_long(draw, size):
    piece = draw.choice([" + [x]", ".deeper()", " or x", ".left"])
    return function(draw, f"return {'[x]' if '+' in piece else '_Box(x)'}{piece * size}")


def module(n):
    copy = f"    def copy(self) -> 'Model{n}':\n        return self\n"
    return f"class Model{n}:\n{copy}def make{n}() -> Model{n}:\n    return Model{n}()\n"


@shape
def a_package_gathers_many_modules(draw, size):
    line = draw.choice(["from ._m{n} import *\n", "from ._m{n} import Model{n}, make{n}\n"])
    return {"__init__.py": each(line, size), **{f"_m{n}.py": module(n) for n in range(size)}}


@shape
def modules_import_each_other(draw, size):
    use = "from . import _Seed, m{r}\ndef _step(x):\n    return m{r}._step(x) or _Seed()\n"
    modules = {f"m{n}.py": use.format(r=(n + 1) % size) + module(n) for n in range(size)}
    return {"__init__.py": "from . import m0\n" + function(draw, "return m0._step(x)"), **modules}
