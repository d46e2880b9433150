"""Reads the Markdown cases in `cases/`. `cases/README.md` gives the format."""

import re
from dataclasses import dataclass, field

from tests.support import ROOT

_FILE = re.compile(r"^```\w+ (\S+)\n(.*?)^```", re.M | re.S)
_MARK = re.compile(r"\s*# E(\??): (.+)$")
_PACKAGE = re.compile(r"(?<![A-Za-z0-9])(lib|app|ext)(?![A-Za-z0-9_])")


@dataclass
class Case:
    name: str
    #: Cases with the same Python version and configuration share a run.
    setting: tuple[str, str]
    files: dict[str, str] = field(default_factory=dict)
    #: For each marked line: whether a finding is demanded, and the codes that will do.
    marks: dict[tuple[str, int], tuple[bool, set[str]]] = field(default_factory=dict)

    def faults(self, findings):
        found = {}
        for path, line, code in findings:
            if path in self.files:
                found.setdefault((path, line), set()).add(code)
        for place in sorted({*found, *self.marks}):
            is_demanded, allowed = self.marks.get(place, (False, set()))
            got = found.get(place, set())
            if got - allowed or (is_demanded and not got):
                source = self.files[place[0]].splitlines()[place[1] - 1].strip()
                yield f"line {place[1]}: wanted {sorted(allowed)}, got {sorted(got)}: {source}"


def read_case(name, text, number):
    version = re.search(r"\(Python (3\.\d+)\)", name)
    files = dict(_FILE.findall(text))
    config = files.pop("pyproject.toml", "")
    case = Case(name, (version[1] if version else "3.11", _PACKAGE.sub(rf"\g<1>{number}", config)))
    for path, source in files.items():
        path = _PACKAGE.sub(rf"\g<1>{number}", path)
        lines = _PACKAGE.sub(rf"\g<1>{number}", source).splitlines()
        for n, line in enumerate(lines):
            if mark := _MARK.search(line):
                case.marks[path, n + 1] = not mark[1], set(mark[2].replace("|", " ").split())
                lines[n] = line[: mark.start()]
        case.files[path] = "".join(f"{line}\n" for line in lines)
    return case


def read_cases():
    cases = []
    for page in sorted((ROOT / "tests" / "cases").glob("[a-z]*.md")):
        shared, *sections = re.split(r"^## ", page.read_text(encoding="utf-8"), flags=re.M)
        for section in sections:
            name = f"{page.stem}: {section.splitlines()[0]}"
            cases.append(read_case(name, shared + section, len(cases)))
    return cases
