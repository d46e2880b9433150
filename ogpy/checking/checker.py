"""Checks one module: from its code, through facts and rules, to findings."""

from __future__ import annotations

import os
from collections.abc import Collection

from ogpy.checking import suppression
from ogpy.checking.subject import Subject, analyse
from ogpy.model.codes import CODES, Level
from ogpy.model.findings import Finding, Note, Problem
from ogpy.model.program import Program
from ogpy.project.config import Config
from ogpy.rules import RULES
from ogpy.rules.remedies import remedy

_STATE = {"state-exposed", "state-shared"}


def check_module(
    subject: Subject, config: Config, type_ignores: bool, codes: Collection[str] = CODES
) -> list[Finding]:
    program, index, view = subject.program, subject.index, subject.view
    enabled = config.codes_for(index.module.path) & frozenset(codes)
    if index.module.name in config.marker_modules:
        enabled -= {"owner-declaration"}  # Here the owners are classes like any other.
    analysis = analyse(subject, follows_all=bool(enabled & _STATE))
    facts = analysis.facts
    unique: dict[tuple[str, int, str], Problem] = {}
    for name, rule in RULES.items():
        can_fire = analysis.is_marked or CODES[name].level is not Level.DECLARED
        for problem in rule(facts, view) if name in enabled and can_fire else ():
            unique.setdefault((name, problem.place.span.line, problem.subject), problem)
    # The convention rules leave to the declared ones what those have seen.
    declared = {key[1:] for key in unique if CODES[key[0]].level is Level.DECLARED}
    problems = [
        problem
        for key, problem in unique.items()
        if CODES[key[0]].level is Level.DECLARED or key[1:] not in declared
    ]
    kept = suppression.apply(index.module, problems, enabled, type_ignores)
    return sorted(_finding(program, each)._replace(fix=remedy(each, facts, view)) for each in kept)


def _finding(program: Program, problem: Problem) -> Finding:
    def path(module: str) -> str:
        return os.path.abspath(program.path(module) or module)

    span = problem.place.span
    notes = [Note(path(s.place.module), s.place.span.line, s.message) for s in problem.steps]
    home = _definition(program, problem.subject)
    if home and home != (problem.place.module, span.line):
        is_declared = CODES[problem.code].level is Level.DECLARED
        is_confined = is_declared and problem.code not in ("owner-subclass", "owner-declaration")
        word = "confined here" if is_confined else "defined here"
        notes.insert(0, Note(path(home[0]), home[1], word))
    return Finding(
        path(problem.place.module),
        span.line,
        span.column + 1,
        span.end_line,
        span.end_column + 1,
        problem.code,
        problem.message,
        problem.place.symbol,
        problem.subject.partition("@")[0],
        problem.help,
        tuple(notes),
    )


def _definition(program: Program, name: str) -> tuple[str, int] | None:
    """The module and line of a class, a field or a variable."""
    parts = name.split(".")
    for n in range(len(parts) - 1, 0, -1):
        module, path = ".".join(parts[:n]), ".".join(parts[n:])
        index = program.index(module) if program.path(module) else None
        if index is None:
            continue
        if (node := index.cls(path)) is not None:
            cls = program.cls(module, path)
            # A class that only takes an owner is confined by its user, not where it is defined.
            is_generic = cls and not cls.confined and any(each.is_owner for each in cls.parameters)
            return None if is_generic else (module, node.span.line)
        holder, _, field = path.rpartition(".")
        if stores := index.stores(holder, field) if holder else index.variable(path):
            return module, stores[0].span.line
    return None
