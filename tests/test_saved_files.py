"""Files as people save them give the same findings at the same lines in every command."""

import subprocess
import sys
import zipfile

import pytest

from ogpy.output.plain import source_line
from ogpy.project import wheels
from tests.support import check, lint, mypy, ogpy, report, write

TEXT = """\
# coding: utf-8
from ogpy import confined
@confined
class _Café: ...
class Tablé:
    def gét(self, a: str = "éé") -> _Café: return _Café()
    def put(self) -> _Café:  # ogpy: ignore[Leak-Interface]
        return _Café()
"""
FORMS = {
    "plain.py": TEXT.encode(),
    "bom.py": TEXT.encode("utf-8-sig"),
    "latin.py": TEXT.replace("utf-8", "latin-1").encode("latin-1"),
    "crlf.py": TEXT.replace("\n", "\r\n").encode(),
    "tabs.py": TEXT.replace("    ", "\t").encode(),
    "feed.py": TEXT.replace("class Tabl", "\x0cclass Tabl").encode(),
    "unended.py": TEXT.rstrip().encode(),
    "señor.py": TEXT.encode(),
}


def test_every_form(tmp_path):
    root = write(tmp_path / "a folder", {**FORMS, "empty.py": ""})
    expected = sorted((name, 6, "leak-interface") for name in FORMS)
    assert check(root) == lint(root, ".") == mypy(root, ".") == expected


def test_columns_count_characters(tmp_path):
    line = 'def _f() -> object: return "éé日本", _Café()'
    (finding,) = report(write(tmp_path, {"_lib.py": TEXT + line}))["findings"][-1:]
    assert line[finding["column"] - 1 : finding["end_column"] - 1] == "_Café()"


def test_lint_names_an_encoding_and_goes_on(tmp_path):
    write(
        tmp_path, {"wide.py": TEXT.encode("utf-16"), "bad.py": "x = 1\ndef f(:\n", "good.py": TEXT}
    )
    assert lint(tmp_path, ".") == [
        ("bad.py", 2, "syntax"),
        ("good.py", 6, "leak-interface"),
        ("wide.py", 1, "syntax"),
    ]
    assert "UTF-16" in ogpy("lint", "wide.py", cwd=tmp_path).stdout


@pytest.mark.parametrize(("name", "heavy"), [("plain/a.py", []), ("client.py", ["libcst"])])
def test_lint_loads_only_what_it_needs(tmp_path, name, heavy):
    files = {"plain/__init__.py": "", "plain/a.py": "import plain", "lib.py": TEXT}
    write(tmp_path, {**files, "client.py": "import lib"})
    code = f"import sys, ogpy.cli; ogpy.cli.main(['lint', '{name}']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert [each for each in ("libcst", "mypy") if each in loaded] == heavy


def wheel(folder, entries, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / "x.whl", "w", method) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return folder


def test_a_wheel(tmp_path):
    entries = {"lib/__init__.py": TEXT + "raise SystemExit", "x.data/purelib/ns/b.py": TEXT}
    wheel(tmp_path, {**entries, "x.dist-info/setup.py": TEXT})
    assert check(tmp_path, "x.whl") == [(f"x.whl/{name}", 6, "leak-interface") for name in entries]
    assert " 6 |     def gét(" in ogpy("check", "x.whl", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("entries", "said"),
    [
        ({"../up.py": ""}, "points outside"),
        ({"/top.py": ""}, "points outside"),
        ({"a/..\\..\\up.txt": ""}, "points outside"),
        ({"README": ""}, "no Python files"),
        (None, "not a readable wheel"),
    ],
)
def test_a_bad_wheel(tmp_path, entries, said):
    wheel(tmp_path, entries) if entries else write(tmp_path, {"x.whl": "text"})
    done = ogpy("check", "x.whl", cwd=tmp_path)
    assert done.returncode == 2
    assert said in done.stderr


@pytest.mark.parametrize(
    ("entries", "method", "said"),
    [
        (["a.py", "x.data/purelib/a.py"], zipfile.ZIP_STORED, "clashes"),
        (["a.py", "a.py/b.py"], zipfile.ZIP_STORED, "clashes"),
        (["a.py"], zipfile.ZIP_BZIP2, "neither stored nor deflated"),
        (["é.py"], zipfile.ZIP_STORED, "not a readable wheel"),
    ],
)
def test_a_wheel_that_cannot_be_unpacked_as_it_is(tmp_path, entries, method, said):
    file = wheel(tmp_path, dict.fromkeys(entries, ""), method) / "x.whl"
    file.write_bytes(file.read_bytes().replace("é.py".encode(), b"\xff\xff.py"))
    with pytest.raises(wheels.CheckError, match=said):
        wheels.unpack(file, tmp_path / "out")


def test_source_is_shown_from_a_wheel_in_a_folder_named_like_one(tmp_path):
    (tmp_path / "a.whl").mkdir()
    wheel(tmp_path / "a.whl", {"b.py": "x = 1\n"})
    assert source_line(f"{tmp_path}/a.whl/x.whl/b.py", 1) == "x = 1"


def test_a_wheel_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(wheels, "MOST_BYTES", 2**20)
    wheel(tmp_path, {"a.py": "#" * 2**20 + "\n"})
    with pytest.raises(wheels.CheckError, match="more than 1 MiB"):
        wheels.unpack(tmp_path / "x.whl", tmp_path / "out")
    assert not (tmp_path / "out").exists()
