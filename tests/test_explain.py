"""Each rule's page is printed by `ogpy explain`, and its examples hold."""

import json
import re

import pytest

from ogpy.model.codes import CODES
from tests.pages import read_case
from tests.support import ROOT, check, ogpy, write

pytestmark = pytest.mark.xdist_group("explain")
PAGES = {path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "docs/rules").glob("*.md")}
CASES = {}
for _code, _page in sorted(PAGES.items()):
    _shared, *_sections = re.split(r"^## ", _page, flags=re.M)
    for _kind, _section in zip(("leak", "cure"), _sections, strict=True):
        CASES[_code, _kind] = read_case(_code, _shared + _section, len(CASES))


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    found = []
    for setting in {case.setting for case in CASES.values()}:
        files = {p: t for c in CASES.values() if c.setting == setting for p, t in c.files.items()}
        found += check(
            write(tmp_path_factory.mktemp("pages"), {**files, "pyproject.toml": setting[1]})
        )
    return found


@pytest.mark.parametrize(("code", "kind"), CASES)
def test_example(code, kind, checked, tmp_path):
    case = CASES[code, kind]
    assert [codes for _, codes in case.marks.values()] == ([{code}] if kind == "leak" else [])
    if code == "runtime-leak":
        script = next(name for name in case.files if name.startswith("app"))
        shown = ogpy("run", "--output-format", "json", script, cwd=write(tmp_path, case.files))
        text = shown.stdout + shown.stderr
        rows = json.JSONDecoder().raw_decode(text[text.index("{\n") :])[0]["findings"]
        checked = [(row["path"], row["line"], row["code"]) for row in rows]
    assert list(case.faults(checked)) == []


def test_the_command(tmp_path):
    assert PAGES.keys() == CODES.keys()
    assert ogpy("explain", "LEAK-SELF", cwd=tmp_path).stdout == PAGES["leak-self"]
    assert len(ogpy("explain", cwd=tmp_path).stdout.splitlines()) == len(CODES)
    done = ogpy("explain", "leak-selv", cwd=tmp_path)
    assert done.returncode == 2
    assert "did you mean `leak-self`?" in done.stderr
