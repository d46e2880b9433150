"""mypy's table of errors."""

from __future__ import annotations

import os

from mypy import errorcodes, nodes
from mypy.errorcodes import ErrorCode
from mypy.errors import Errors
from mypy.options import Options

from ogpy.model.codes import CODES
from ogpy.model.findings import Finding
from ogpy.project.config import relative

#: Making a code registers it, so that `--disable-error-code` accepts it.
_CODES = {name: ErrorCode(name, c.title, "ogpy") for name, c in CODES.items() if name != "syntax"}
_WATCH = ErrorCode("ogpy-daemon", "ogpy cannot follow a change", "ogpy")
_UNSEEN = ErrorCode("ogpy-unseen", "A setting hides code from ogpy", "ogpy")


def register_codes() -> None:
    """Before 1.19, mypy vets the codes in its settings before it loads a plugin."""
    errorcodes.error_codes.update({each.code: each for each in (*_CODES.values(), _UNSEEN)})


def enabled_codes(options: Options) -> list[str]:
    """The rules that `enable_error_code` names."""
    return sorted(each.code for each in options.enabled_error_codes if each.code in _CODES)


class Reporter:
    def __init__(self, errors: Errors) -> None:
        self._errors = errors

    def is_ignored(self, path: str) -> bool:
        """mypy reports nothing here: it is installed, only followed, or under `ignore_errors`."""
        return path in self._errors.ignored_files

    def ignore(self, path: str) -> None:
        """mypy checks little more than the declarations in a file whose errors it ignores."""
        self._errors.ignored_files.add(path)

    def current_module(self) -> str:
        """Each of mypy's passes tells `errors` which module it is in."""
        return self._errors.target_module or ""

    def current_file(self) -> str:
        return self._errors.file

    def current_options(self, file: nodes.MypyFile) -> Options | None:
        """Those of the file that mypy is in have its inline settings too."""
        return self._errors.options if self._errors.file == file.path else None

    def enter(self, file: nodes.MypyFile, options: Options) -> None:
        """Leave the type checker's scope, which has no module once checking is over."""
        self._errors.set_file(file.path, file.fullname, options)
        self._errors.ignored_lines.setdefault(file.path, file.ignored_lines)

    def report(self, finding: Finding) -> None:
        """Errors added before a module's are flushed honour `# type: ignore` and the cache."""
        if finding.is_remark:
            self._errors.report(finding.line, finding.column - 1, finding.message, severity="note")
            return
        parent = self._errors.report(
            finding.line,
            finding.column - 1,
            finding.message,
            _CODES[finding.code],
            origin_span=range(finding.line, finding.end_line + 1),
            end_line=finding.end_line,
            end_column=finding.end_column - 1,
        )
        notes = [f"{n.message}: {relative(n.path, os.getcwd())}:{n.line}" for n in finding.notes]
        for note in [*notes, f"help: {finding.help}"]:
            self._errors.report(
                finding.line,
                finding.column - 1,
                note,
                severity="note",
                origin_span=range(finding.line, finding.end_line + 1),
                end_line=finding.end_line,
                end_column=finding.end_column - 1,
                parent_error=parent,
            )

    def unseen(self, line: int, message: str) -> None:
        self._errors.report(line, 0, message, _UNSEEN)

    def fail(self, message: str) -> None:
        """A blocker cannot be ignored or disabled, so a failure never passes as clean."""
        self._errors.report(1, 0, message, blocker=True)

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        """For each module at which mypy has stopped: the line, the column and the reason."""
        found = (info for infos in self._errors.error_info_map.values() for info in infos)
        return {
            i.module: (max(i.line, 1), max(i.column, 0) + 1, i.message)
            for i in found
            if i.blocker and i.module
        }

    def round(self) -> object:
        """The daemon starts a new table of errors for each module that it updates."""
        return self._errors.error_info_map

    def withdraw(self) -> None:
        ours = {*_CODES.values(), _WATCH, _UNSEEN}
        for infos in self._errors.error_info_map.values():
            infos[:] = [each for each in infos if each.code not in ours]

    def keep_watch(self, trouble: str, is_first: bool) -> None:
        """The daemon ends each update by checking again wherever there were errors.

        A hidden one therefore gets the listener called, whatever was edited or deleted.
        """
        if trouble:
            self._errors.report(0, 0, trouble, _WATCH)
        elif is_first:
            self._errors.report(0, 0, "", _WATCH, severity="note").hidden = True
