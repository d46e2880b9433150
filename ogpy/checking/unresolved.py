"""A marker that resolves to nothing confines nothing, which must not pass as clean."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

from ogpy.model import code
from ogpy.model.findings import Problem
from ogpy.model.index import Index
from ogpy.model.places import Place
from ogpy.model.program import MARKERS, Program, Sort
from ogpy.model.types import ANY
from ogpy.model.usage import Usage
from ogpy.project.config import nearest

_DECORATORS = ("confined", "anonymous")
_UNFOLLOWED = (
    "mypy must find and follow this module: see its settings `follow_imports`,"
    " `python_executable`, `no_site_packages` and `mypy_path`"
)


def unresolved_markers(program: Program, index: Index, sources: Collection[str]) -> list[Problem]:
    """`sources` are the modules that define the markers."""
    module = index.module
    if module.name in sources:
        return []
    # What is not in the text is not in the tree, which then need not be walked.
    has_import = any(each.rpartition(".")[2] in module.text for each in sources)
    has_word = any(word in module.text for word in ("Annotated", *_DECORATORS))
    found = list(_imports(program, index, sources)) if has_import else []
    return found or (list(_words(program, index, sources)) if has_word else [])


def _imports(program: Program, index: Index, sources: Collection[str]) -> Iterator[Problem]:
    name = index.module.name
    for node in _live_imports(index.module.body):
        whole = f"{node.module}.{node.member}"
        source = whole if whole in sources else node.module
        if source not in sources:
            continue
        if not program.imports(name, source):
            message = f"the markers of `{source}` cannot be seen, so nothing here is confined"
            yield _problem(name, node, source, message, _UNFOLLOWED)
        elif source == node.module and node.member and _is_missing(program, source, node.member):
            message = f"`{source}` has no `{node.member}`, so it confines nothing"
            advice = f"did you mean `{nearest(node.member, sorted(MARKERS))}`?"
            yield _problem(name, node, node.member, message, advice)


def _live_imports(block: code.Block) -> Iterator[code.Import]:
    for each in code.statements(block):
        if isinstance(each, code.Import):
            yield each
        elif isinstance(each, code.ClassDef) or (
            isinstance(each, code.Def) and "import" in each.usage.keywords
        ):
            yield from _live_imports(each.body)


def _is_missing(program: Program, source: str, name: str) -> bool:
    return name != "*" and program.lookup(source, name) is None


def _words(program: Program, index: Index, sources: Collection[str]) -> Iterator[Problem]:
    name, usage = index.module.name, index.module.usage
    lost = {each for each in usage.names & MARKERS if _is_lost(program, index, each)}
    if not lost:
        return
    nodes = list(_live(index.module.body, lambda usage: not lost.isdisjoint(usage.names)))
    outer = set(code.statements(index.module.body))
    lost -= {each for node in nodes if node not in outer for each in _bound(node)}
    for node in nodes:
        for each in _marking(node):
            if isinstance(each, code.Name) and each.name in lost:
                message = f"`{each.name}` resolves to nothing, so it confines nothing"
                advice = f"import it from `{[*sources][-1]}`"
                yield _problem(name, each, each.name, message, advice)


def _is_lost(program: Program, index: Index, word: str) -> bool:
    """It is not bound, or comes from a part of this library that mypy has not read."""
    module = index.module.name
    symbol = program.lookup(module, word)
    if symbol is None or symbol.sort is not Sort.VARIABLE or symbol.type is not ANY:
        return symbol is None
    imports = (e for e in code.statements(index.module.body) if isinstance(e, code.Import))
    tops = {each.module.partition(".")[0] for each in imports if each.bound == word}
    return not tops.isdisjoint([module.partition(".")[0], "ogpy"])


def _bound(node: code.Node) -> list[str]:
    """A name that is bound in a class or a function is not in the module's table."""
    if isinstance(node, code.Import):
        return [node.bound]
    if isinstance(node, code.Assign):
        targets = (each for whole in node.targets for each in code.targets_of(whole))
        return [each.name for each in targets if isinstance(each, code.Name)]
    if isinstance(node, code.Def | code.ClassDef | code.Formal | code.TypeParameter):
        return [node.name]
    return []


def _marking(node: code.Node) -> list[code.Expression]:
    """What stands where a marker would: in `Annotated`, or as a decorator."""
    if isinstance(node, code.Def | code.ClassDef):
        heads = map(code.head_of, node.decorators)
        return [each for each in heads if code.dotted(each) in _DECORATORS]
    if isinstance(node, code.Index) and isinstance(node.index, code.Display):
        is_annotated = (code.dotted(node.value) or "").rpartition(".")[2] == "Annotated"
        return list(node.index.items[1:]) if is_annotated else []
    if isinstance(node, code.Call) and code.dotted(node.callee) == "confined":
        return [each.value for each in node.arguments]
    return []


def _live(block: code.Block, enters: Callable[[Usage], bool]) -> Iterator[code.Node]:
    """Every node but those in dead code, and those in a body that is of no interest."""
    pending: list[code.Node] = list(reversed(block))
    while pending:
        node = pending.pop()
        if not isinstance(node, code.Dead):
            yield node
            is_shut = isinstance(node, code.Def) and not enters(node.usage)
            pending += code.children(node, with_body=not is_shut)[::-1]


def _problem(module: str, node: code.Node, subject: str, message: str, advice: str) -> Problem:
    return Problem("owner-declaration", Place(module, module, node.span), subject, message, advice)
