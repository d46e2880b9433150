"""Solves the constraints, and says what they come to."""

from __future__ import annotations

from dataclasses import replace

from ogpy.infer.constraints import Constraints
from ogpy.infer.horn import Clause, chain, solve
from ogpy.model.findings import Note
from ogpy.model.inference import Inference, Verdict
from ogpy.model.places import short
from ogpy.model.scopes import is_within


def conclude(constraints: Constraints, files: int, unresolved: tuple[str, ...]) -> Inference:
    classes = constraints.classes
    clauses, in_module = list(constraints.clauses), list(constraints.module_clauses)
    for outer, inner, clause in constraints.nestings:
        if outer in classes and inner in classes:
            if classes[outer].module != classes[inner].module:
                in_module.append(replace(clause, premise=None))
            if not is_within(classes[inner].package, classes[outer].package):
                note = classes[inner].note._replace(
                    message=f"`{short(inner)}` is of another package"
                )
                clauses.append(Clause(outer, None, clause.way, (*clause.notes, note)))
    # A class that was never reached, such as one in another platform's branch, cannot be relied on.
    unseen = {each.premise for each in clauses if each.premise and each.premise not in classes}
    clauses += [Clause(name, None, "unseen", ()) for name in sorted(unseen)]
    public = [Clause(c.name, None, "public", (c.note,)) for c in classes.values() if c.is_public]
    leaves_package = solve([*public, *clauses])
    leaves_module = solve([*public, *clauses, *in_module])
    leaves_anyway = solve(clauses)
    verdicts = []
    for name, found in classes.items():
        verdict = Verdict(
            found.symbol, found.package.name, found.note.path, found.note.line, "public"
        )
        if name not in leaves_package:
            scope = found.package.name if name in leaves_module else found.module
            verdict = replace(
                verdict, status="confined", scope=scope, is_declared=found.is_declared
            )
        elif not found.is_public:
            why: tuple[Note, ...] = chain(name, leaves_package)
            verdict = replace(verdict, status="escapes", way=leaves_package[name].way, why=why)
        verdicts.append(verdict)
    hideable = (n for n, c in classes.items() if c.is_public and n in constraints.used)
    return Inference(
        classes=tuple(sorted(verdicts, key=lambda each: (each.name, each.line))),
        anonymous=tuple(
            sorted(name for name, is_anonymous in constraints.methods.items() if is_anonymous)
        ),
        methods=len(constraints.methods),
        ownable=tuple(sorted(constraints.containers - leaves_package.keys())),
        hideable=tuple(sorted(name for name in hideable if name not in leaves_anyway)),
        files=files,
        unresolved_imports=unresolved,
        unchanged=tuple(sorted(set(constraints.unchanged))),
    )
