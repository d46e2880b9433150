"""Checks one module: from its code, through facts and rules, to findings."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator

from ogpy.checking import suppression
from ogpy.checking.subject import Subject, analyse
from ogpy.declarations.interface import Interface
from ogpy.model import code
from ogpy.model.budget import Stop
from ogpy.model.codes import CODES, Level
from ogpy.model.facts import Facts
from ogpy.model.findings import STOPPED, Finding, Note, Problem, Reach
from ogpy.model.places import Place, Span, Step, short
from ogpy.model.program import Program
from ogpy.project.config import Config, relative
from ogpy.project.library import is_package_file
from ogpy.rules import RULES, SPELLING_RULES
from ogpy.rules.remedies import remedy
from ogpy.surface.exports import VENDORED
from ogpy.surface.names import Name
from ogpy.surface.view import View, holder_of

_STATE = {"state-argument", "state-exposed", "state-shared"}
_AT_ENTRIES = {"internal-type", "internal-value", "internal-name", "internal-alias"}


def check_module(
    subject: Subject,
    config: Config,
    type_ignores: bool,
    codes: Collection[str] = CODES,
    more: Iterable[Problem] = (),
) -> list[Finding]:
    """With `type_ignores`, the host is a command of ogpy's, which also counts what `waits`."""
    program, index, view = subject.program, subject.index, subject.view
    module = index.module
    enabled = config.codes_for(module.path) & frozenset(codes)
    if module.name in config.marker_modules:
        enabled -= {"owner-declaration"}  # Here the owners are classes like any other.
    # The rules about state would make every run read every body, only for a count.
    counted = config._replace(strict=True).codes_for(module.path) & frozenset(codes)
    counted = frozenset(e for e in counted if type_ignores and e.startswith("internal-"))
    facts = analyse(subject, with_state=bool(enabled & _STATE))
    problems = _problems(subject, facts, enabled | counted, program.sees_markers(module.name))
    problems += (each for each in more if each.code in enabled)
    findings = [_remark(program, module, each) for each in facts.stops]
    for problem in suppression.apply(module, problems, enabled, type_ignores):
        reach = problem.reach
        if problem.code.startswith("internal-") and _is_vendored(problem, module, config, view):
            reach = min(reach, Reach.STRICT)
        needs_strict = reach is Reach.STRICT and CODES[problem.code].level is not Level.STRICT
        waits = problem.code not in enabled or (needs_strict and not config.strict)
        if reach is not Reach.NONE and not waits:
            finding = _finding(program, _with_way(problem, view))
            findings.append(finding._replace(fix=remedy(problem, facts, view)))
        elif problem.code == "qualifier-rule" and problem.code in enabled:
            findings.append(_finding(program, problem)._replace(waits=True, notes=()))
        elif type_ignores and reach is not Reach.NONE:
            bare = problem._replace(help="", steps=(), subject="")
            found = _finding(program, bare)
            findings.append(found._replace(subject=problem.subject.partition("@")[0], waits=True))
        elif not type_ignores and suppression.has_type_ignore(module, problem):
            findings.append(_finding(program, problem))  # mypy hides it, and sees the comment used.
    return sorted(findings)


def _problems(
    subject: Subject, facts: Facts, codes: Collection[str], is_marked: bool
) -> list[Problem]:
    view, interface = subject.view, Interface(subject.program, subject.index, facts.entries)
    found: list[Problem] = []
    for name, rule in RULES.items():
        if name in codes and (is_marked or CODES[name].level is not Level.DECLARED):
            found += rule(facts, view)
    found += _unfollowed(subject, facts) if is_marked and "leak-widening" in codes else ()
    for name, spelling_rule in SPELLING_RULES.items():
        found += spelling_rule(interface, view) if name in codes else ()
    unique: dict[tuple[str, int, str], Problem] = {}
    for problem in sorted(found, key=lambda each: -each.reach):
        unique.setdefault((problem.code, problem.place.span.line, problem.subject), problem)
    # The convention rules leave to the declared ones what those have seen.
    declared = {key[1:] for key in unique if CODES[key[0]].level is Level.DECLARED}
    return [
        problem
        for key, problem in unique.items()
        if CODES[key[0]].level is Level.DECLARED or key[1:] not in declared
    ]


def _remark(program: Program, module: code.Module, stop: Stop) -> Finding:
    """It is a notice in the summary, and a note in mypy."""
    message = f"ogpy stopped following `{stop.name}`, so findings in or through it may be missing"
    home, line = _definition(program, stop.name, True) or ("", 1)
    line, path = line if home == module.name else 1, os.path.abspath(module.path)
    return Finding(path, line, 1, line, 1, STOPPED, message, stop.name, waits=True)


def _unfollowed(subject: Subject, facts: Facts) -> Iterator[Problem]:
    """Whatever is confined in code that was not followed counts as kept."""
    for stop in (each for each in facts.stops if each.module == facts.module):
        _, line = _definition(subject.program, stop.name, True) or ("", 1)
        place = Place(stop.module, stop.name, Span(line, 0, line, 1))
        message = f"ogpy stopped following `{short(stop.name)}`, so what it handles counts as kept"
        yield Problem("leak-widening", place, stop.name, message, "split it into smaller functions")


def _is_vendored(problem: Problem, module: code.Module, config: Config, view: View) -> bool:
    """Such code is not the library's to mend. Its folder need not be a package."""
    *folders, _ = relative(module.path, config.root).split(os.sep)
    inner = module.name.split(".")
    raised = problem.subject.split(".")[1:-1] if problem.code == "internal-exception" else []
    outer = folders[: max(len(folders) - len(inner) + (not is_package_file(module.path)), 0)]
    words = (each.strip("_").replace("-", "_") for each in [*outer, *inner[1:], *raised])
    return not VENDORED.isdisjoint(words) and not view.own.exports.is_configured(Name(module.name))


def _with_way(problem: Problem, view: View) -> Problem:
    """Say how users get to a member whose own class is not offered to them."""
    way = view.own.way(holder_of(problem.place)) if problem.code in _AT_ENTRIES else []
    if len(way) < 2:
        return problem
    through = ", then ".join(f"`{each}`" for each in way[1:] if each)
    note = f"users get here from `{way[0]}`" + (f", through {through}" if through else "")
    return problem._replace(steps=(*problem.steps, Step(problem.place, note)))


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
        problem.help() if callable(problem.help) else problem.help,
        tuple(notes),
    )


def _definition(program: Program, name: str, is_stop: bool = False) -> tuple[str, int] | None:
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
        if is_stop and (function := index.function(path)):
            return module, function.span.line
        if alias := index.aliases.get(path):
            return module, alias.span.line
        if stores := index.stores(holder, field) if holder else index.variable(path):
            return module, stores[0].span.line
    return None
