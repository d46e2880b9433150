"""What is read off mypy's trees is what was written."""

import pytest
from mypy.options import Options

from ogpy.model import code
from ogpy.plugin.sources import Sources
from ogpy.source.lowering import lower
from tests.pages import read_cases
from tests.support import check, write

SAMPLE = '''
def outer(first: "Unused" = default) -> None:
    """raise Documented"""
    global counter
    local: pkg.Kind[Item] = make("text")  # yield self.commented
    self.a, [other.b, *self.c] = first.read
    del self.d
    @decorate
    def inner(x: Annotation = fallback):
        yield super().e
    if local:
        raise errors.Full(x) from cause
    raise
'''


def test_both_front_ends_tell_what_a_body_mentions(tmp_path):
    path = str(write(tmp_path, {"m.py": SAMPLE}) / "m.py")
    for module in (Sources(Options()).parse("m", path).module, lower("m", path, SAMPLE, False)):
        usage = module.body[0].usage
        assert {field: " ".join(sorted(each)) for field, each in usage._asdict().items()} == {
            "names": "Annotation Item cause decorate errors fallback first local make other pkg"
            " self super x",
            "attributes": "Full Kind a b c d e read",
            "stored": "a b c d",
            "called": ".Full make super",
            "raised": " errors.Full",
            "globals": "counter",
            "strings": "text",
            "keywords": "def return yield",
        }
        assert module.usage.names == usage.names | {"Unused", "default"}


def test_a_survey_lowers_nothing_and_misses_nothing(tmp_path):
    options = Options()
    options.python_version = (3, 13)
    files = {path: text.encode() for case in read_cases() for path, text in case.files.items()}
    write(tmp_path, files)
    indexes = [Sources(options).read("m", str(tmp_path / p)) for p in files if p.endswith(".py")]
    assert sum(map(bool, indexes)) > 100
    for index in filter(None, indexes):
        functions = [each for same in index.functions.values() for each in same]
        surveyed = [(each, each.usage) for each in (index.module, *functions)]
        assert not any("body" in vars(each) for each in functions)
        for node, usage in surveyed:
            assert all(map(frozenset.issubset, code.usage_of(node.body), usage)), index.module.path


@pytest.mark.skipif(not getattr(Options(), "native_parser", False), reason="needs a newer parser")
def test_the_newest_syntax(tmp_path):
    text = """
        lazy from lib._impl import Key
        import ogpy; lazy import json
        def later(key: Late) -> object:
            return key
        def template() -> object:
            return t"{Key()!r:>{3}}"
        def flat(rows: list[list[Key]]) -> list[object]:
            return [*row for row in rows]
        def merged(rows: list[dict[str, Key]]) -> dict[str, object]:
            return {**row for row in rows}
        def counted(rows: list[list[Key]]) -> list[object]:
            return [*[len(row)] for row in rows]
        Late = Key
    """
    key = "import ogpy\n@ogpy.confined\nclass Key: ...\n"
    write(tmp_path, {"lib/__init__.py": "", "lib/_impl.py": key, "lib/_use.py": text})
    options = Options()
    options.python_version = (3, 15)
    path = tmp_path / "lib/_use.py"
    for module in (
        Sources(options).parse("lib._use", str(path)).module,
        lower("lib._use", str(path), "".join(path.read_text().splitlines(True)[:2]), False),
    ):
        assert [each.is_lazy for each in module.body[:3]] == [True, False, True]
    write(tmp_path, {"lib/__init__.py": "from lib._use import *\n"})
    found = check(tmp_path, "--python-version", "3.15")
    assert {line for _, line, name in found if name == "leak-widening"} == {4, 6, 8, 10}
