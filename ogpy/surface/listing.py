"""`__all__`, evaluated statement by statement."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from ogpy.model import code

_ALL = "__all__"
#: These give the names that they are given.
_COLLECTIONS = ("list", "tuple", "set", "frozenset", "sorted", "reversed")


class Listing(NamedTuple):
    names: Sequence[str] = ()
    #: Other modules' lists, each with the names that were then taken out. A module is named as
    #: this one spells it, or after a colon by its absolute name.
    others: Mapping[str, Sequence[str]] = {}
    #: Part of it is computed, so it may list any public name.
    is_open: bool = False

    def plus(self, other: Listing) -> Listing:
        others = {**self.others, **other.others}
        for module in self.others.keys() & other.others.keys():
            others[module] = [each for each in self.others[module] if each in other.others[module]]
        return Listing([*self.names, *other.names], others, self.is_open or other.is_open)

    def either(self, other: Listing) -> Listing:
        """After a branch: what is listed on some platform counts on all."""
        return self.plus(other._replace(names=[n for n in other.names if n not in self.names]))

    def without(self, gone: Sequence[str]) -> Listing:
        others = {module: [*taken, *gone] for module, taken in self.others.items()}
        return Listing([each for each in self.names if each not in gone], others, self.is_open)

    def removing(self, name: str) -> Listing:
        """As `list.remove` does: the first only."""
        if name not in self.names:
            return self.without([name])
        at = self.names.index(name)
        return self._replace(names=[*self.names[:at], *self.names[at + 1 :]])


_OPEN = Listing(is_open=True)
#: The variables of the module that hold names.
_Lists = dict[str, Listing]


def listing_of(body: code.Block) -> Listing | None:
    return _run(body, {}).get(_ALL)


def _run(block: code.Block, lists: _Lists) -> _Lists:
    lists = dict(lists)
    for statement in block:
        if isinstance(statement, code.If):
            lists = _merged([_run(statement.body, lists), _run(statement.otherwise, lists)])
        elif isinstance(statement, code.Try):
            handled = [_run(each.body, lists) for each in statement.handlers]
            passed = _run([*statement.body, *statement.otherwise], lists)
            lists = _run(statement.final, _merged([passed, *handled]))
        elif isinstance(statement, code.Match):
            lists = _merged([lists, *(_run(each.body, lists) for each in statement.cases)])
        elif isinstance(statement, code.Loop):
            lists = _run(statement.otherwise, _merged([lists, _run(statement.body, lists)]))
        elif isinstance(statement, code.With | code.Dead):
            lists = _run(statement.body, lists)
        else:
            _step(statement, lists)
    return lists


def _merged(outcomes: Iterable[_Lists]) -> _Lists:
    found: _Lists = {}
    for lists in outcomes:
        for name, value in lists.items():
            old = found.get(name, value)
            found[name] = value if old is value else old.either(value)
    return found


def _step(statement: code.Statement, lists: _Lists) -> None:
    if isinstance(statement, code.Import) and statement.member == _ALL:
        lists[statement.bound] = Listing(others={f":{statement.module}": ()})
    elif isinstance(statement, code.Assign) and statement.value:
        for whole in statement.targets:
            _assign(whole, statement.value, lists)
    elif isinstance(statement, code.Update) and (name := code.dotted(statement.target)) in lists:
        operands = [statement.target, statement.value]
        lists[name] = _value(code.Operation(statement.span, statement.operator, operands), lists)
    elif isinstance(statement, code.Delete):
        for target in code.targets_of(statement.target):
            lists.pop(code.dotted(target) or "", None)
    elif isinstance(statement, code.Evaluate) and isinstance(statement.value, code.Call):
        _call(statement.value, lists)


def _assign(whole: code.Expression, value: code.Expression, lists: _Lists) -> None:
    for target in code.targets_of(whole):
        if isinstance(target, code.Name):
            found = _value(value, lists) if target is whole else _OPEN
            if found == _OPEN and target.name != _ALL:
                lists.pop(target.name, None)
            else:
                lists[target.name] = found
        elif isinstance(target, code.Index) and (name := code.dotted(target.value)) in lists:
            is_whole = isinstance(target.index, code.Display) and not target.index.items
            found = _value(value, lists)
            lists[name] = found if is_whole else lists[name].plus(found)


def _call(call: code.Call, lists: _Lists) -> None:
    name, _, method = (code.dotted(call.callee) or "").rpartition(".")
    given = [each.value for each in call.arguments]
    if name not in lists:
        if _ALL in lists and _ALL in map(code.dotted, given):  # A helper may add to it.
            lists[_ALL] = lists[_ALL].plus(_OPEN)
    elif method in ("append", "extend", "insert", "add", "update") and given:
        lists[name] = lists[name].plus(_value(given[-1], lists))
    elif method in ("remove", "discard") and given:
        lists[name] = reduce(Listing.removing, _value(given[0], lists).names, lists[name])
    elif method == "clear":
        lists[name] = Listing()


def _value(node: code.Expression, lists: _Lists) -> Listing:
    def total(parts: Iterable[code.Expression]) -> Listing:
        values = [_value(each, lists) for each in parts]
        rest = (each._replace(names=()) for each in values if each.others or each.is_open)
        return reduce(Listing.plus, rest, Listing([n for each in values for n in each.names]))

    if isinstance(node, code.Constant):
        return Listing([node.value]) if isinstance(node.value, str) else _OPEN
    if isinstance(node, code.Display):
        return total(node.items)
    if isinstance(node, code.Star):
        return _value(node.value, lists)
    if isinstance(node, code.Conditional):
        return _value(node.then, lists).either(_value(node.otherwise, lists))
    if isinstance(node, code.Operation) and node.operator in ("+", "|"):
        return total(node.operands)
    if isinstance(node, code.Operation) and node.operator == "-" and len(node.operands) == 2:
        return total(node.operands[:1]).without(total(node.operands[1:]).names)
    if isinstance(node, code.Comprehension):
        return _filtered(node, lambda part: _value(part, lists))
    if isinstance(node, code.Index) and isinstance(node.index, code.Display):
        return _OPEN if node.index.items else _value(node.value, lists)  # `[:]`
    if isinstance(node, code.Call):
        if code.dotted(node.callee) in _COLLECTIONS:
            return total(each.value for each in node.arguments[:1])
        if isinstance(node.callee, code.Attribute) and not node.arguments:
            if node.callee.name == "copy":
                return _value(node.callee.value, lists)
            if node.callee.name == "split" and isinstance(node.callee.value, code.Constant):
                return Listing(str(node.callee.value.value).split())
    name = code.dotted(node) or ""
    head, _, last = name.rpartition(".")
    if head and last == "__name__":
        return Listing([head.rpartition(".")[2]])
    return Listing(others={head: ()}) if head and last == _ALL else lists.get(name, _OPEN)


def _filtered(node: code.Comprehension, value: Callable[[code.Expression], Listing]) -> Listing:
    """`[name for name in other.__all__ if name != "Pool"]`."""
    clause = node.clauses[0]
    variable = code.dotted(clause.target)
    if len(node.clauses) > 1 or not variable or code.dotted(node.elements[0]) != variable:
        return _OPEN
    found = value(clause.source)
    for test in clause.conditions:
        is_exclusion = isinstance(test, code.Operation) and test.operator in ("!=", "not in")
        if isinstance(test, code.Operation) and is_exclusion:
            is_of_name = code.dotted(test.operands[0]) == variable
            found = found.without(value(test.operands[1]).names if is_of_name else ())
    return found
