"""A public signature uses no type alias that users cannot import."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ogpy.declarations.interface import Interface
from ogpy.model import code
from ogpy.model.findings import Problem
from ogpy.model.places import is_private, short
from ogpy.model.program import Sort, Symbol
from ogpy.surface.names import Name
from ogpy.surface.signatures import names_in
from ogpy.surface.view import View, holder_of


def check(interface: Interface, view: View) -> Iterator[Problem]:
    program, module = interface.program, interface.index.module.name
    defs = {e.span: e for nodes in interface.index.functions.values() for e in nodes}
    for entry in interface.entries:
        node = defs.get(entry.place.span) if entry.is_function else None
        holder = holder_of(entry.place)
        for name in _spelled(node) if node else ():
            is_member = bool(interface.index.variable(f"{holder.path}.{name}"))
            alias = program.lookup(module, f"{holder.path}.{name}" if is_member else name)
            if alias and _is_hidden(alias, interface, view):
                word = short(alias.name)
                message = f"`{word}` is an alias that users cannot import, but "
                message += f"`{short(entry.name)}` uses it"
                help_, reach = partial(_help, word, holder, view), view.strict_reach(entry)
                yield Problem("internal-alias", entry.place, alias.name, message, help_, (), reach)


def _help(alias: str, holder: Name, view: View) -> str:
    how = "give it a public name in" if is_private(alias) else "export it from"
    return f"{how} `{view.own.exporter(holder) or holder.module}`, or spell the type out"


def _spelled(function: code.Def) -> Iterator[str]:
    for formal in function.formals:
        yield from names_in(formal.annotation) if not is_private(formal.name) else ()
    yield from names_in(function.returns)


def _is_hidden(alias: Symbol, interface: Interface, view: View) -> bool:
    if alias.sort is not Sort.ALIAS or view.library_of(alias.module) is not view.own:
        return False
    if interface.program.marker(alias):
        return False
    name = Name(alias.module, alias.path)
    if is_private(name.word) if "." in alias.path else not view.own.is_nameable(name):
        return not view.own.is_second_name(name)  # Then users can write the first.
    return False
