"""Turns a choice of parts into Python, and makes such choices from a seed."""

import ast
import random
import re
import textwrap
from dataclasses import dataclass, replace

from .parts import CARRIERS, CUTS, EXITS, SOURCES, Part, decoys_of

#: The types that an exit can show: `$T` is the value's own, and `$V` a public supertype of it.
SLOTS = ("object", "Any", "$V", "$T")

_ITEM = """
class Item:
    def __init__(self, size: int = 1) -> None:
        self.size = size
    def __lt__(self, other: "Item") -> bool:
        return self.size < other.size
"""
_VARIABLES = {
    "T": 'T = TypeVar("T")',
    "U": 'U = TypeVar("U")',
    "P": 'P = ParamSpec("P")',
    "F": 'F = TypeVar("F", bound=Callable[..., Any])',
}
_MODULES = """asyncio collections concurrent.futures contextlib contextvars copy dataclasses
    functools heapq inspect itertools operator queue random sys threading types weakref"""
_NAMES = {
    "collections.abc": """AsyncIterator Callable Generator Iterable Iterator Mapping MutableMapping
        MutableSequence Sequence""",
    "typing": """Annotated Any ClassVar Generic NamedTuple ParamSpec Protocol TypedDict TypeVar cast
        overload""",
    "ogpy": "Borrowed Class Module Owner Package This World anonymous confined",
}
_NEEDS_BRACKETS = (ast.Lambda, ast.IfExp, ast.BinOp, ast.BoolOp, ast.Compare)


@dataclass(frozen=True)
class Recipe:
    source: Part
    carriers: tuple[Part, ...]
    exit: Part
    #: A decoy or a cut, which should make the program harmless.
    twin: Part | None = None
    slot: str = "object"
    #: Whether expressions are nested, where they can be, and not given names.
    is_nested: bool = False
    #: Whether the helpers that can be are in another top-level module.
    is_split: bool = False

    @property
    def steps(self):
        if self.twin and self.twin.family == "cut":
            return (*self.carriers, self.twin)
        return (self.twin, *self.carriers) if self.twin else self.carriers

    def types(self):
        """The type that comes into each step and the exit, or None if the parts do not fit."""
        type_, tags, found = self.source.type, set(self.source.tags), []
        for part in (*self.steps, self.exit):
            if part.takes not in {"", *tags} or ("$T" in part.text and not type_):
                return None
            found.append(type_)
            if part.type == "$T" or (part.family == "decoy" and part.type):
                tags -= {"field", "this"}
            else:
                tags = set()
            type_ = part.type.replace("$T", type_) if type_ or "$T" not in part.type else ""
        return found if self._is_coherent() else None

    @property
    def is_async(self):
        return self.exit.is_async or any("await " in part.code for part in self.steps)

    def _is_coherent(self):
        source, exit_ = self.source, self.exit
        return not (
            (self.is_async and exit_.is_sync)
            or (exit_.decorator == "@property" and (source.parameters or self.is_async))
            or (self.twin and self.twin.family == "cut" and self._is_out_before_the_cut())
            or (source.decorator and re.search(r"self\.\w+\(|super", self._all_code()))
        )

    def _is_out_before_the_cut(self):
        """Then the twin is not harmless, although the client sees nothing."""
        is_inside_class = bool(re.search(r"\b(This|Class)\b", self.source.init))
        return (
            # A promise is about all that is done with the object.
            self.source.family == "promised"
            or (is_inside_class and any(part.shares for part in self.carriers))
            # Only through a type variable may a module outside the scope hold the object.
            or (self.is_split and any(map(_is_wide_helper, self.carriers)))
        )

    def _all_code(self):
        return "\n".join(part.code for part in (*self.steps, self.exit))


def _is_wide_helper(part):
    return "$_" in part.defs and bool(re.search(r"\b(object|Any)\b|\(value\):", part.defs))


def write(recipe, name):
    """The modules of the program, by name, with the outside one first."""
    *types, last = recipe.types()
    outside = f"{name}_ext" if recipe.is_split else ""
    lines, value, filled = [], recipe.source.code, [recipe.source]
    for number, (part, type_) in enumerate(zip(recipe.steps, types, strict=True), 1):
        if number > 1 and not (recipe.is_nested and _can_nest(value, part)):
            value = _named(value, f"v{number}", lines)
        filled.append(_fill(part, {"$T": type_, "$a": f"a{number}", "$b": f"b{number}"}))
        *statements, value = filled[-1].code.replace("$x", _bracketed(value)).split("\n")
        lines += statements
    if not (recipe.is_nested and _can_nest(value, recipe.exit)):
        value = _named(value, "value", lines)
    filled.append(_fill(recipe.exit, {"$T": last, "$W": _slot(recipe.slot, last)}))
    lines.append(filled[-1].code.replace("$x", value))
    away = [part.defs for part in filled if outside and "$_" in part.defs]
    here = [_ITEM, *[part.defs for part in filled if part.defs not in away]]
    main = "\n\n".join([*filter(None, here), _service(recipe, filled, lines)])
    modules = {outside: _module("\n\n".join(away).replace("$_", ""))} if away else {}
    modules[name] = _module(main.replace("$_", f"{outside}." if away else "_"), *modules)
    return modules


def _fill(part, words):
    changed = {}
    for key in "code", "defs", "members", "init", "parameters", "result":
        text = getattr(part, key)
        changed[key] = re.sub(r"\$[TWab]", lambda found: words[found[0]], text)
    return replace(part, **changed)


def _can_nest(value, part):
    return part.code.count("$x") == 1 and not re.search(r"await |lambda", value)


def _named(value, name, lines):
    if value.isidentifier():
        return value
    lines.append(f"{name} = {value}")
    return name


def _bracketed(value):
    node = ast.parse(value.replace("$", ""), mode="eval").body
    return f"({value})" if isinstance(node, _NEEDS_BRACKETS) else value


def _slot(slot, type_):
    if slot == "$V":
        view = type_.replace("list[", "Sequence[").replace("dict[", "Mapping[")
        return view.replace("_Secret", "Item") if type_ and "Pile" not in type_ else "object"
    return slot.replace("$T", type_ or "object")


def _service(recipe, parts, lines):
    def each(key):
        return [text for part in parts if (text := getattr(part, key))]

    def block(head, body):
        return f"{head}\n" + textwrap.indent("\n".join(body), "    ")

    result = parts[-1].result
    if recipe.is_async and recipe.exit.family == "yield":
        result = f"Async{result}"
    parameters = ", ".join(["self", *each("parameters")])
    members = [block("def __init__(self) -> None:", each("init"))] if each("init") else []
    members += [*each("members"), *reversed(each("decorator"))]
    members.append(block(f"{'async ' * recipe.is_async}def run({parameters}) -> {result}:", lines))
    bases = ", ".join(each("base"))
    return block(f"class Service({bases}):" if bases else "class Service:", members)


def _module(body, *imports):
    """Puts the imports and type variables that the body uses in front of it."""

    def used(names):
        words = set(re.findall(r"(?<![\w.])\w+", body))
        return [name for name in names if name.partition(".")[0] in words]

    body = "\n".join([*[_VARIABLES[name] for name in used(_VARIABLES)], body])
    head = [f"import {name}" for name in (*used(_MODULES.split()), *imports)]
    for module, names in _NAMES.items():
        if found := used(names.split()):
            head.append(f"from {module} import {', '.join(found)}")
    return re.sub(r"\n{3,}", "\n\n", "\n".join([*head, "", body.strip(), ""]))


def recipes(seed, walk):
    """An endless series in which each program that should leak is followed by its twin."""
    rng = random.Random(seed)
    families = _by(CARRIERS, lambda part: part.family)
    functions = _by(walk.carriers, lambda part: part.name)
    exits = _by(EXITS, lambda part: part.family)

    def carrier():
        return rng.choice(rng.choice(functions if rng.random() < 0.35 else families))

    while True:
        recipe = Recipe(
            rng.choice(SOURCES),
            (),
            EXITS[0],
            slot=rng.choice(SLOTS),
            is_nested=rng.random() < 0.5,
            is_split=rng.random() < 0.3,
        )
        count = rng.randint(1, 3)
        while len(recipe.carriers) < count:
            longer = replace(recipe, carriers=(*recipe.carriers, part := carrier()))
            if part not in recipe.carriers and longer.types():
                recipe = longer
        recipe = replace(recipe, exit=rng.choice(rng.choice(exits)))
        kinds = [CUTS, CUTS, decoys_of(recipe.source), decoys_of(recipe.source)]
        if recipe.source.family == "owned" and "list" in recipe.source.tags:
            kinds[-1] = [rng.choice(walk.decoys)]
        twins = [replace(recipe, twin=rng.choice(kind)) for kind in kinds]
        if recipe.types() and (fitting := [twin for twin in twins if twin.types()]):
            yield recipe
            yield rng.choice(fitting)


def _by(parts, key):
    groups = {}
    for part in parts:
        groups.setdefault(key(part), []).append(part)
    return list(groups.values())
