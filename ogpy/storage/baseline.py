"""The findings that a project has accepted for now, so that only new ones fail."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from ogpy.model.findings import CheckError, Finding, Note, Report
from ogpy.project.config import Config, parse_codes, relative
from ogpy.storage.files import write_atomically

#: Code, symbol and subject: nothing that changes when code is moved or reformatted.
Key = tuple[str, str, str]
#: How many findings of each key are accepted. With no count, all are.
Accepted = Mapping[Key, int | None]
#: Of the findings with one key, those of the lowest rank are the likeliest to be old.
Rank = Callable[[Finding], int]

_VERSION = 1
_FIELDS = ("code", "symbol", "subject")
#: How many of the findings that may be the new one are named.
_NOTES = 3


def path_of(config: Config) -> Path:
    return config.root / (config.baseline or "ogpy-baseline.json")


def key_of(finding: Finding) -> Key:
    return finding.code, finding.symbol, finding.subject


def read(config: Config) -> Accepted:
    """In order of key. A baseline that does not exist yet is empty."""
    path = path_of(config)
    name = relative(path, Path.cwd())
    try:
        whole = json.loads(path.read_bytes())
    except FileNotFoundError:
        return {}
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
    counts: dict[Key, int | None] = {}
    for n, row in enumerate(whole["findings"], 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(f), str) for f in _FIELDS):
            raise CheckError(f"{name}: entry {n} needs `code`, `symbol` and `subject` as strings")
        try:
            key = parse_codes([row["code"]])[0], row["symbol"], row["subject"]
        except CheckError as error:
            raise CheckError(f"{name}: entry {n}: {error}") from None
        count = row.get("count")
        if "count" in row and (type(count) is not int or count < 1):
            wrong = json.dumps(count)
            raise CheckError(f"{name}: entry {n}: `count` is {wrong}, not a whole number from 1 up")
        counts[key] = _larger(count, counts.get(key, 0))  # A merge can leave an entry twice.
    return dict(sorted(counts.items()))


def _larger(one: int | None, other: int | None) -> int | None:
    return None if one is None or other is None else max(one, other)


def renewed(
    old: Accepted, findings: Collection[Finding], is_covered: Callable[[Key], bool]
) -> Accepted:
    """Today's findings, with the old entries whose findings this run may not all have shown."""
    waiting = {key_of(each) for each in findings if each.waits}
    new = {key: count for key, count in old.items() if key in waiting or not is_covered(key)}
    shown = Counter(key_of(each) for each in findings if not each.waits)
    return new | {key: _larger(count, new.get(key, 0)) for key, count in shown.items()}


def write(config: Config, accepted: Accepted) -> None:
    """One entry to a line, sorted, so that branches merge."""
    rows = (
        json.dumps(dict(zip(_FIELDS, key, strict=True)) | ({"count": count} if count else {}))
        for key, count in sorted(accepted.items())
    )
    listed = "\n" + ",\n".join(f"    {row}" for row in rows) + "\n  " if accepted else ""
    text = f'{{\n  "version": {_VERSION},\n  "findings": [{listed}]\n}}\n'
    write_atomically(path_of(config), text.encode())


def unaccepted(
    findings: Iterable[Finding], accepted: Accepted, rank: Rank = lambda _: 0
) -> list[Finding]:
    """Those beyond each count, in order. A key names one module, so modules may come one by one."""
    left: list[Finding] = []
    groups: dict[Key, list[Finding]] = {}
    for each in findings:
        if each.code != "syntax" and key_of(each) in accepted:
            groups.setdefault(key_of(each), []).append(each)
        else:
            left.append(each)
    for key, group in groups.items():
        if (count := accepted[key]) is None or len(group) <= count:
            continue
        group.sort(key=lambda each: (each.waits, rank(each), each))
        last = rank(group[count - 1])
        alike = [each for each in group[:count] if rank(each) == last][:_NOTES]
        said = f"only {count} of {len(group)} such findings here can be old; the new one may be"
        notes = tuple(Note(each.path, each.line, said) for each in alike)
        left += (e._replace(notes=e.notes + notes * (rank(e) == last)) for e in group[count:])
    return sorted(left)


def apply(
    report: Report,
    findings: Collection[Finding],
    accepted: Accepted,
    is_covered: Callable[[Key], bool],
    rank: Rank,
) -> Report:
    """Hide those of some findings that have an entry.

    `is_covered` says whether this run would have found an entry, were it still there.
    """
    inside = set(findings)
    outside = (each for each in report.findings + report.waiting if each not in inside)
    left = sorted([*outside, *unaccepted(findings, accepted, rank)])
    new = tuple(each for each in left if not each.waits)
    seen = Counter(map(key_of, findings))
    loose = [key for key, count in accepted.items() if seen[key] < (count or 1) and is_covered(key)]
    notices = (
        f"The baseline accepts {accepted[key]} of {key[0]} in {key[1]}, about {key[2]}, and there"
        f" {'is' if seen[key] == 1 else 'are'} {seen[key]}; --write-baseline lowers the count."
        for key in loose
        if seen[key]
    )
    return report._replace(
        findings=new,
        waiting=tuple(each for each in left if each.waits),
        baselined=(report.baselined or 0) + len(report.findings) - len(new),
        stale=tuple(sorted([*report.stale, *(key for key in loose if not seen[key])])),
        notices=(*report.notices, *notices),
    )
