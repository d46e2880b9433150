"""The findings that a project has accepted for now, so that only new ones fail."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from pathlib import Path

from ogpy.model.findings import CheckError, Finding, Report
from ogpy.project.config import Config, parse_codes, relative
from ogpy.storage.files import write_atomically

#: Code, symbol and subject: nothing that changes when code is moved or reformatted.
Key = tuple[str, str, str]

_VERSION = 1
_FIELDS = ("code", "symbol", "subject")


def path_of(config: Config) -> Path:
    return config.root / (config.baseline or "ogpy-baseline.json")


def key_of(finding: Finding) -> Key:
    return finding.code, finding.symbol, finding.subject


def read(config: Config) -> frozenset[Key]:
    """A baseline that does not exist yet is empty."""
    path = path_of(config)
    name = relative(path, Path.cwd())
    try:
        whole = json.loads(path.read_bytes())
    except FileNotFoundError:
        return frozenset()
    except OSError as error:
        raise CheckError(f"{name}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        advice = "mend it, or delete it and run `ogpy check --write-baseline`"
        raise CheckError(f"{name}: the baseline is not valid JSON: {error}; {advice}") from None
    if not isinstance(whole, dict) or not isinstance(whole.get("findings"), list):
        raise CheckError(f"{name}: a baseline is an object with `version` and `findings`")
    if whole.get("version") != _VERSION:
        found = json.dumps(whole.get("version"))
        raise CheckError(f"{name}: the baseline has version {found}; this ogpy reads {_VERSION}")
    keys = set()
    for n, row in enumerate(whole["findings"], 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(f), str) for f in _FIELDS):
            raise CheckError(f"{name}: entry {n} needs `code`, `symbol` and `subject` as strings")
        try:
            keys.add((parse_codes([row["code"]])[0], row["symbol"], row["subject"]))
        except CheckError as error:
            raise CheckError(f"{name}: entry {n}: {error}") from None
    return frozenset(keys)


def write(config: Config, keys: Collection[Key]) -> None:
    """One entry to a line, sorted, so that branches merge."""
    rows = (json.dumps(dict(zip(_FIELDS, key, strict=True))) for key in sorted(keys))
    listed = "\n" + ",\n".join(f"    {row}" for row in rows) + "\n  " if keys else ""
    text = f'{{\n  "version": {_VERSION},\n  "findings": [{listed}]\n}}\n'
    write_atomically(path_of(config), text.encode())


def apply(
    report: Report,
    findings: Collection[Finding],
    keys: Collection[Key],
    is_covered: Callable[[Key], bool],
) -> Report:
    """Hide those of some findings that have an entry.

    `is_covered` says whether this run would have found an entry, were it still there.
    """
    hidden = {each for each in findings if is_accepted(each, keys)}
    new = tuple(each for each in report.findings if each not in hidden)
    seen = set(map(key_of, findings))
    stale = sorted([*report.stale, *(key for key in keys if key not in seen and is_covered(key))])
    count = (report.baselined or 0) + len(report.findings) - len(new)
    waiting = tuple(each for each in report.waiting if each not in hidden)
    return report._replace(findings=new, baselined=count, stale=tuple(stale), waiting=waiting)


def is_accepted(finding: Finding, keys: Collection[Key]) -> bool:
    return finding.code != "syntax" and key_of(finding) in keys
