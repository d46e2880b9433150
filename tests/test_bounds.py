"""Large and knotted code: steps are counted, and a budget that runs out is said."""

import sys

import pytest

from tests.pages import read_case
from tests.support import ROOT, check, mypy, ogpy, report, write

sys.path.insert(0, str(ROOT / "benchmarks"))
import growth
import shapes

KEY = "from ogpy import confined\n@confined\nclass _Key: ...\n"


def knotted(name, depth=24):
    """Each lambda is followed when it is made and when it is called, and so are those in it."""
    body = "x"
    for _ in range(depth):
        body = f"(lambda x: {body})(x)"
    return f"def {name}(x):\n    return {body}\n"


@pytest.mark.parametrize("half", [0, 1])
def test_ten_times_the_size_takes_at_most_fifteen_times_the_steps(half):
    count = len(shapes.SHAPES)
    found = list(growth.faults([count * half + n for n in range(half, count, 2)], size=5))
    assert [each for each in found if each[1]] == []
    assert len(found) >= 15 and max(ratio for _, _, ratio in found) > 5


def test_the_example_in_the_manual(tmp_path):
    case = read_case("bounds", (ROOT / "docs/bounds.md").read_text(encoding="utf-8"), 0)
    assert case.marks and not list(case.faults(check(write(tmp_path, case.files))))


def test_a_function_that_is_not_followed_is_named_cold_and_warm(tmp_path):
    write(tmp_path, {"lib/__init__.py": knotted("tangle")})
    for _ in range(2):
        found = report(tmp_path)
        assert found["findings"] == []
        assert [each[:35] for each in found["summary"]["notices"]] == [
            "ogpy stopped following `lib.tangle`"
        ]
    done = ogpy("mypy", "lib", cwd=tmp_path)
    assert done.returncode == 0 and "note: ogpy stopped following `lib.tangle`" in done.stdout
    assert "stopped following `lib.tangle`" in ogpy("infer", cwd=tmp_path).stderr


def test_what_is_not_followed_counts_as_kept(tmp_path):
    caller = "import far\n" + KEY + "def use() -> None:\n    far.tangle(_Key())\n"
    files = {"lib/__init__.py": caller, "lib/own.py": "import lib\n" + knotted("_tangle")}
    write(tmp_path, {**files, "far.py": knotted("tangle")})
    call, own = report(tmp_path, "lib")["findings"]
    assert (call["line"], own["path"], own["line"]) == (6, "lib/own.py", 2)
    assert "stopped following it in `tangle`" in call["notes"][-1]["message"]
    assert "stopped following `_tangle`" in own["message"]
    assert mypy(tmp_path, "lib") == check(tmp_path, "lib")


def test_a_chain_of_calls_may_be_of_any_length(tmp_path):
    def chain(name, last, size=400):
        links = (f"def _{name}{n}(x):\n    return _{name}{n + 1}(x)\n" for n in range(size))
        return "".join(links) + f"def _{name}{size}(x):\n    {last}\n"

    text = KEY + "seen = []\n" + chain("keep", "seen.append(x)") + chain("show", "print(x)")
    text += chain("make", "return _Key()")
    text += "def kept():\n    _keep0(_Key())\ndef shown():\n    _show0(_Key())\n"
    text += "def made():\n    return _make0(0)\n"
    rows = report(write(tmp_path, {"lib.py": text}))["findings"]
    assert sorted(each["symbol"] for each in rows) == ["lib._make400", "lib.kept"]
    assert max(len(each["notes"]) for each in rows) < 20


def test_classes_that_are_too_many_to_tell_apart_are_still_found(tmp_path):
    classes = "".join(f"class _Kind{n}:\n    size = {n}\n" for n in range(50))
    branches = "".join(f"    if flag == {n}:\n        x = _Kind{n}()\n" for n in range(50))
    text = f"{classes}def pick(flag, x):\n{branches}    return x\n"
    assert len(report(write(tmp_path, {"lib.py": text}))["findings"]) == 50
    marked = text.replace("class _Kind40", "from ogpy import confined\n@confined\nclass _Kind40")
    rows = report(write(tmp_path, {"lib.py": marked}), "--select", "leak-widening")["findings"]
    assert [each["subject"] for each in rows] == ["lib._Kind40"]
