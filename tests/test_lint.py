"""The libcst front end, on every kind of syntax and on what libcst itself gets wrong."""

import libcst as cst
import pytest

from ogpy.model import code
from ogpy.project.config import Config
from ogpy.project.discovery import find_sources
from ogpy.source.lint import lint
from ogpy.source.lowering import lower
from ogpy.source.names import walk
from tests.support import ogpy, write

HEAD = "from ogpy import confined\n@confined\nclass _K: ...\n"
#: Every `seen` must reach the model. An older libcst lacks the kinds of the last few.
SAMPLES = [
    "import a.b; from . import c; del seen; seen += 1.0; x: seen = 2j; assert seen, seen",
    "x = [seen, *seen], {seen}, {seen: ..., **seen}, seen[seen:seen, 1].a, -seen + seen",
    "x = seen < seen and (y := seen) if seen else lambda a=seen: seen(seen, k=seen)",
    "x = [seen for a in seen if seen], {seen for a in b}, (seen for a in b), {seen: 1 for a in b}",
    "x = 'a' f'{seen:{seen}}' 'b'",
    "async def f[T: seen = seen](a: 'seen'):\n global g\n await seen\n yield seen\n return seen",
    "@seen\nclass A(seen, k=seen):\n def f():\n  nonlocal n\n  raise seen from seen",
    "type A[T] = seen",
    "for a in seen:\n if seen: break\n else: continue\nwhile seen: pass",
    "try: seen\nexcept seen: seen\nfinally: seen\ntry: seen\nexcept* seen as e: seen",
    "with (seen as a, seen as b,): seen",
    "match seen:\n case seen(a=[seen.B, *c]) | {seen.C: d, **e} if seen: seen",
    "x = 1  # type: seen",
    "x = t'{seen:{seen}}'",
    "x = [*seen for a in b], {**seen for a in seen}",
    "lazy import seen\nlazy from a import seen",
]


def parses(text):
    try:
        return cst.parse_module(text)
    except cst.ParserSyntaxError:
        return None


def linted(root, files):
    config = Config(write(root, files))
    return lint(find_sources([str(root)], config), config, None).findings


@pytest.mark.parametrize("text", SAMPLES)
def test_no_name_is_lost(text):
    if text in SAMPLES[-3:] and not parses(text):
        pytest.skip("this libcst is too old for the syntax")
    nodes = list(code.descendants(lower("m", "m.py", text, True).body))
    names = [e.name for e in nodes if isinstance(e, code.Name)]
    names += [e.bound for e in nodes if isinstance(e, code.Import)]
    assert names.count("seen") == text.count("seen")


def test_the_samples_have_every_kind_that_libcst_has():
    bases = cst.BaseExpression, cst.BaseSmallStatement, cst.BaseCompoundStatement
    kinds = {
        kind
        for name, kind in vars(cst).items()
        if isinstance(kind, type) and issubclass(kind, bases) and not name.startswith("Base")
    }
    assert kinds <= {type(node) for tree in map(parses, SAMPLES) if tree for node in walk(tree)}


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("def f() -> '_' 'K': ...", (4, 5)),
        ("def f() -> '\\x5fK': ...", (4, 5)),
        ("def f() -> _\uff2b: ...", (4, 5)),
        ("\x0cdef f() -> _K: ...", (4, 6)),
        ("try: pass\nexcept OSError  : f: _K", (5, 19)),
        ('def f() -> \'"_K"\': ...\ndef g() -> \'"a" b"b"\': ...', None),
        ("x = _K()  # type: object", None),
        ("PY2 = False\nif PY2:\n    def f() -> _K: ...", None),
        ("import sys\nassert sys.platform == 'win32'\ndef f() -> _K: ...", None),
    ],
)
def test_it_reads_as_mypy_does(tmp_path, text, place):
    found = linted(tmp_path, {"lib.py": HEAD + text})
    assert [(each.line, each.column) for each in found] == [place] * bool(place)


def test_star_imports_of_the_markers_and_of_typing(tmp_path):
    text = HEAD.replace("import confined", "import *") + "from typing import *\nx: Optional[_K]"
    assert [each.code for each in linted(tmp_path, {"lib.py": text})] == ["leak-interface"]


@pytest.mark.parametrize(
    "text",
    [
        "from lib.a.b \\\n  import _K",
        "from.a . b import(_K)",
        "from lib.a import (  # (one)\n  b)\nb._K()",
    ],
)
def test_imports_are_followed_however_they_are_written(tmp_path, text):
    files = {"lib/__init__.py": "", "lib/a/__init__.py": "", "lib/a/b.py": HEAD, "lib/_c.py": text}
    assert [each.code for each in linted(tmp_path, files)] == ["owner-visibility"]


def test_a_note_has_its_line_in_a_module_with_no_markers(tmp_path):
    text = """
        import ogpy, helper
        class A:
            @ogpy.anonymous
            def m(self) -> None: helper.keep(self)
    """
    helper = "ALL: list[object] = []\ndef keep(x: object) -> None:\n    ALL.append(x)\n"
    (finding,) = linted(tmp_path, {"lib.py": text, "helper.py": helper})
    assert [each.line for each in finding.notes] == [3]


@pytest.mark.parametrize(
    ("text", "line"),
    [("type A = int\nx = 1 1\n", 2), ("# coding: unicode_escape\nx = '\\ud800'\n", 1)],
)
def test_the_fault_is_blamed_and_not_newer_syntax(tmp_path, text, line):
    (finding,) = linted(tmp_path, {"lib.py": text})
    assert (finding.code, finding.line) == ("syntax", line)
    assert "byte range" not in finding.message


@pytest.mark.parametrize("text", ["(_a): int = 1\n", "_a = (" + "'a'\n" * 3500 + ")\n"], ids="ab")
def test_valid_code_that_libcst_refuses_is_never_clean(tmp_path, text):
    (finding,) = linted(tmp_path, {"lib.py": f"{HEAD}{text}def f() -> _K: ...\n"})
    assert finding.code == "leak-interface" or "use `ogpy check`" in finding.message


def test_selecting_no_rule_of_lint_is_said(tmp_path):
    done = ogpy("lint", "--select", "internal-type", cwd=write(tmp_path, {"lib.py": ""}))
    assert "none of the selected rules" in done.stderr
