"""`ogpy lint`: the rules that declarations alone decide."""

from __future__ import annotations

import os
import symtable
import warnings
from collections.abc import Sequence

from ogpy.model.findings import CheckError, Finding, Report, failure
from ogpy.project.config import Config
from ogpy.project.discovery import Source, batches
from ogpy.project.limits import check_limits
from ogpy.project.text import Unreadable, read_text
from ogpy.source.project import Project

CODES = (
    "owner-declaration",
    "owner-subclass",
    "owner-visibility",
    "leak-interface",
    "anonymous-method",
)


def lint(sources: Sequence[Source], config: Config, cache_dir: str | None) -> Report:
    findings: list[Finding] = []
    for batch in batches([each for each in sources if not config.is_friend(each.path)]):
        project = Project(batch, config)
        is_marked = project.may_see_markers(each.module for each in batch)
        marked = []
        for source in batch:
            try:
                _check_syntax(read_text(source.path))
            except Unreadable as error:
                findings.append(error.finding(source.module, source.path))
                continue
            if is_marked and project.sees_markers(source.module):
                marked.append(source)
        if marked:
            from ogpy.source.declarations import Linter  # This is what loads libcst.

            linter = Linter(project, config, marked, cache_dir)
            for source in marked:
                try:
                    findings += linter.check(source, CODES)
                except Unreadable as error:
                    error.message = f"libcst cannot read this, so use `ogpy check`: {error.message}"
                    findings.append(error.finding(source.module, source.path))
                except CheckError:
                    raise
                except Exception as error:
                    if os.environ.get("OGPY_TRACEBACK"):
                        raise
                    raise CheckError(f"{source.path}: {failure(error)}") from error
    return Report.of(findings, len(sources))


def _check_syntax(text: str) -> None:
    check_limits(text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            symtable.symtable(text, "", "exec")  # Half the time of `ast`, as it builds no tree.
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        # The syntax may only be newer than this Python, which libcst can tell.
        from ogpy.source.parsing import Unsupported, parse

        try:
            parse(text)
        except Unsupported:  # That matters, and is reported, only if the file reaches markers.
            return
        except Unreadable as refusal:
            # Whichever parser got further has found the fault, and not just what it lacks.
            if isinstance(error, SyntaxError) and (error.lineno or 0) >= refusal.line:
                raise Unreadable(error.lineno or 1, error.offset or 1, error.msg) from None
            raise
