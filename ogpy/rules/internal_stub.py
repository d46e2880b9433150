"""A stub offers no class or alias that its module lacks at run time."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.declarations.interface import Interface
from ogpy.model import code
from ogpy.model.findings import Problem
from ogpy.model.places import Place, Span
from ogpy.model.program import Sort
from ogpy.surface.names import Name, is_public
from ogpy.surface.view import View


def check(interface: Interface, view: View) -> Iterator[Problem]:
    module = interface.index.module
    for word, span in dict(_offered(module)).items() if module.is_stub else ():
        name = Name(module.name, word)
        symbol = interface.program.lookup(*name) if is_public(word) else None
        if symbol is None or symbol.sort not in (Sort.CLASS, Sort.ALIAS):
            continue
        if view.own.is_only_in_stub(name) and view.own.is_exported(name):
            message = f"the stub offers `{word}`, but importing it from `{module.name}` fails"
            hide = "give it an underscore name"
            hide = "mark it `@type_check_only`" if word in interface.index.classes else hide
            help_ = f"define or import `{word}` in the module too, or {hide}"
            place = Place(module.name, str(name), span)
            yield Problem("internal-stub", place, str(name), message, help_)


def _offered(module: code.Module) -> Iterator[tuple[str, Span]]:
    for statement in code.statements(module.body):
        if isinstance(statement, code.ClassDef | code.Alias):
            yield statement.name, statement.span
        elif isinstance(statement, code.Import) and statement.member not in (None, "*"):
            yield statement.bound, statement.span
        elif isinstance(statement, code.Assign):
            yield from ((e.name, e.span) for e in statement.targets if isinstance(e, code.Name))
