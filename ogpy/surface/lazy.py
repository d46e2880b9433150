"""The names that a module gives only when they are asked for, as through its `__getattr__`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ogpy.model import code
from ogpy.surface.bindings import Binding, imported, is_dotted, last_of


@dataclass
class Lazy:
    bindings: list[tuple[str, Binding]] = field(default_factory=list)
    #: The names in its tables, each with the words beside it, of which one may be its module.
    table: dict[str, list[str]] = field(default_factory=dict)
    #: The modules, by absolute name, to which it passes any name on.
    delegates: list[str] = field(default_factory=list)


def lazy_of(body: code.Block) -> Lazy:
    found = Lazy()
    statements = list(code.statements(body, dead=True))
    imports = {each.bound: each for each in statements if isinstance(each, code.Import)}
    for statement in statements:
        if isinstance(statement, code.Def) and statement.name == "__getattr__":
            _read_getter(statement, imports, found)
        elif isinstance(statement, code.Assign | code.Update) and statement.value:
            targets = statement.targets if isinstance(statement, code.Assign) else ()
            keys = [each.index for each in targets if isinstance(each, code.Index)]
            _read_table(statement.value, _words(keys), found)
    return found


def _read_getter(getter: code.Def, imports: dict[str, code.Import], found: Lazy) -> None:
    asked = getter.formals[0].name if getter.formals else None
    statements = list(code.statements(getter.body, dead=True))
    local = {each.bound: each for each in statements if isinstance(each, code.Import)}
    for statement in statements:
        if isinstance(statement, code.Assign) and statement.value:
            _read_table(statement.value, [], found)
        for names, block in _branches(statement, asked):
            results = (e.value for e in code.statements(block) if isinstance(e, code.Return))
            given = [each for each in map(code.dotted, results) if each]
            for name in names:
                found.bindings += ((name, _binding(each, local)) for each in given)
                found.table.setdefault(name, [])
    nodes = list(code.descendants(getter.body))
    tests = (each for each in nodes if isinstance(each, code.Operation))
    if any(e.operator in ("==", "in", "not in", "!=") for e in tests):
        return
    for call in (each for each in nodes if isinstance(each, code.Call)):
        spelled = [code.dotted(each.value) for each in call.arguments[:2]]
        is_passed_on = code.dotted(call.callee) == "getattr" and spelled[1:] == [asked]
        if is_passed_on and spelled[0] and spelled[0].partition(".")[0] in {**imports, **local}:
            found.delegates.append(_binding(spelled[0], {**imports, **local}).target)


def _branches(
    statement: code.Statement, asked: str | None
) -> Iterator[tuple[list[str], code.Block]]:
    """The blocks that run only for certain names."""
    if isinstance(statement, code.If):
        for test in code.descendants([statement.test]):
            is_test = isinstance(test, code.Operation) and test.operator in ("==", "in")
            if is_test and asked in map(code.dotted, operands := _operands(test)):
                yield _words(operands), statement.body
    elif isinstance(statement, code.Match) and code.dotted(statement.subject) == asked:
        yield from ((_words([each.pattern]), each.body) for each in statement.cases)


def _operands(test: code.Node) -> Sequence[code.Expression]:
    return test.operands if isinstance(test, code.Operation) else ()


def _binding(spelled: str, imports: dict[str, code.Import]) -> Binding:
    head, dot, rest = spelled.partition(".")
    if head not in imports:
        return Binding("alias", spelled)
    return Binding("lazy", imported(imports[head]).target + dot + rest)


def _read_table(node: code.Node, beside: list[str], found: Lazy) -> None:
    """`{"Pool": "._pool"}`, `{"_pool": ["Pool"]}`, `{"Pool": "lib._pool:Pool"}` or `["Pool"]`."""
    if isinstance(node, code.Entry) and node.key and not isinstance(node.value, code.DictDisplay):
        words = _words([node])
        for word in words:
            found.table.setdefault(word, []).extend(words if len(words) < 9 else _words([node.key]))
    elif isinstance(node, code.Constant):
        for word in (words := _words([node])) + beside:
            found.table.setdefault(word, []).extend(words + beside)
    elif not isinstance(node, code.Lambda):
        for child in code.children(node):
            _read_table(child, beside, found)


def _words(nodes: Sequence[code.Node]) -> list[str]:
    """The last two parts of each string that is a name, with dots or a colon or neither."""
    constants = (each.value for each in code.descendants(nodes) if isinstance(each, code.Constant))
    texts = (each.replace(":", ".").strip(".") for each in constants if isinstance(each, str))
    dotted = (each.rpartition(".") for each in texts if is_dotted(each))
    return [word for head, _, last in dotted for word in (last_of(head), last) if word]
