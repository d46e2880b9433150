"""`ogpy check`: what it finds to check, what it prints, and what it refuses."""

import os
import sys

import pytest

from tests.support import check, ogpy, report, write

LEAK = "class _Pool:\n    x = 1\ndef get() -> _Pool:\n    return _Pool()\n"
IMPL = "class Pool:\n    x = 1\ndef get() -> Pool:\n    return Pool()\n"


@pytest.mark.parametrize(
    ("folder", "package"),
    [
        ("lib", "lib"),
        ("src/lib", "lib"),
        ("src/ns/lib", "ns.lib"),
        ("ns/lib", "ns.lib"),
        ("python/lib", "lib"),
    ],
)
def test_layouts(tmp_path, folder, package):
    files = {f"{folder}/__init__.py": f"from {package}._impl import get as get\n"}
    write(tmp_path, {**files, f"{folder}/_impl.py": IMPL, "pyproject.toml": ""})
    found = report(tmp_path)
    assert [row["subject"] for row in found["findings"]] == [f"{package}._impl.Pool"]
    assert found["summary"] == {"files": 2, "unresolved_imports": [], "libraries": [package]}
    assert check(tmp_path / folder, "_impl.py") == [("_impl.py", 3, "internal-type")]


def test_what_is_left_out(tmp_path):
    skipped = [".tox/a.py", "env/b.py", "build/lib/c.py", "gen/d.py", "lib/e_pb2.py", "tests/f.py"]
    config = "[tool.ogpy]\nexclude = ['gen', '*_pb2.py']\n"
    files = {"env/pyvenv.cfg": "", "pyproject.toml": config, "lib/__init__.py": LEAK}
    write(tmp_path, {**dict.fromkeys(skipped, LEAK), **files})
    assert check(tmp_path) == [("lib/__init__.py", 3, "internal-type")]
    assert "none was checked" in ogpy("check", "tests", cwd=tmp_path).stderr


def test_modules_of_the_same_name(tmp_path):
    names = ["one-1/lib/__init__.py", "two-2/lib/__init__.py"]
    write(tmp_path, {names[0]: LEAK, names[1]: "\n" * 2 + "#\n" + LEAK})
    expected = [(names[0], 3, "internal-type"), (names[1], 4, "internal-type")]
    assert check(tmp_path) == check(tmp_path) == expected


def test_which_rules_run(tmp_path):
    config = """
        [tool.ogpy]
        paths = ["a.py", "b.py", "spec"]
        strict = true
        friends = ["spec/"]
        per-file-ignores = { "b.py" = ["INTERNAL-TYPE"] }
    """
    text = LEAK + "class Sub(_Pool): ...\n"
    write(
        tmp_path,
        {"pyproject.toml": config, **dict.fromkeys(["a.py", "b.py", "c.py", "spec/d.py"], text)},
    )
    bases = [("a.py", 5, "internal-base"), ("b.py", 5, "internal-base")]
    assert check(tmp_path) == [("a.py", 3, "internal-type"), *bases]
    assert check(tmp_path, "--select", "internal-base,leak-self") == bases


def test_the_mypy_configuration_is_used_but_hides_nothing(tmp_path):
    write(
        tmp_path,
        {
            "mypy.ini": """
                [mypy]
                python_version = 3.12
                mypy_path = vendor
                plugins = ogpy.plugin, not_installed
                ignore_errors = True
                disable_error_code = internal-type
                [mypy-lib.*]
                ignore_errors = True
                follow_imports = skip
            """,
            "vendor/other.py": "",
            "lib/__init__.py": """
                import other, sys
                if sys.version_info[:2] == (3, 12):
                    from lib._impl import get as get
            """,
            "lib/_impl.py": "# mypy: ignore-errors\n" + IMPL,
            "lib/whole.py": "# type: ignore\n" + LEAK,
            "lib/bare.py": LEAK.replace("-> _Pool:", "-> _Pool:  # type: ignore"),
        },
    )
    found = report(tmp_path, "lib")
    assert [(row["path"], row["line"]) for row in found["findings"]] == [
        ("lib/_impl.py", 4),
        ("lib/bare.py", 3),
        ("lib/whole.py", 4),
    ]
    assert found["summary"]["unresolved_imports"] == []
    assert "`not_installed` cannot be imported" in ogpy("check", "lib", cwd=tmp_path).stderr


def test_an_installed_package_is_read_and_not_run(tmp_path):
    bomb = "raise SystemExit('imported')\nfrom _lib.core import get as get\n"
    site = write(
        tmp_path / "site-packages",
        {"lib/__init__.py": bomb, "_lib/__init__.py": "", "_lib/core.py": IMPL},
    )
    (tmp_path / "here").mkdir()
    done = ogpy(
        "check",
        "-p",
        "lib",
        "--output-format",
        "concise",
        cwd=tmp_path / "here",
        env={"PYTHONPATH": str(site)},
    )
    assert done.returncode == 1
    assert done.stdout.startswith(f"{site.as_posix()}/_lib/core.py:3:5: error[internal-type]")


def test_borrowing_is_inferred_in_an_installed_package(tmp_path):
    untyped = "kept = []\ndef show(x):\n    print(x)\ndef keep(x):\n    kept.append(x)\n"
    site = write(tmp_path / "site-packages", {"other/__init__.py": untyped})
    use = "import ogpy, other\n@ogpy.confined\nclass _K: ...\nother.show(_K())\nother.keep(_K())\n"
    root = write(tmp_path / "project", {"lib.py": use})
    done = ogpy("check", cwd=root, env={"PYTHONPATH": str(site)})
    assert done.stdout.count("-->") == 1
    assert "lib.py:5:12" in done.stdout
    assert f"to `append`: {site.as_posix()}/other/__init__.py:5" in done.stdout


def test_the_json_object(tmp_path):
    write(tmp_path, {"lib/__init__.py": "import nowhere.at_all\n" + LEAK})
    assert report(tmp_path) == {
        "version": 1,
        "findings": [
            {
                "code": "internal-type",
                "message": "`_Pool` is internal but `get` hands it out",
                "path": "lib/__init__.py",
                "line": 4,
                "column": 5,
                "end_line": 4,
                "end_column": 8,
                "symbol": "lib.get",
                "subject": "lib._Pool",
                "notes": [{"path": "lib/__init__.py", "line": 2, "message": "defined here"}],
            }
        ],
        "summary": {
            "files": 1,
            "unresolved_imports": ["nowhere", "nowhere.at_all"],
            "libraries": ["lib"],
        },
    }
    assert "not checked: nowhere." in ogpy("check", cwd=tmp_path).stdout


def test_text_groups_by_class(tmp_path):
    many = "".join(f"def get{n}() -> _Pool: ...  # [bold]\x1b[2J\n" for n in range(40))
    write(tmp_path, {"lib.py": "class _Pool:\n    x = 1\n" + many})
    text = ogpy("check", cwd=tmp_path).stdout
    assert (text.count("error["), text.count("help:"), text.count("-->")) == (1, 1, 40)
    assert " 3 | def get0() -> _Pool: ...  # [bold]\\x1b[2J\n   |     ^^^^\n" in text
    assert "\x1b" not in text


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_colour(tmp_path, no_color):
    import pty
    import subprocess

    write(tmp_path, {"lib.py": LEAK})
    ours, theirs = pty.openpty()
    env = {**os.environ, "NO_COLOR": no_color, "TERM": "xterm"}
    command = [sys.executable, "-m", "ogpy", "check"]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = b""
        while b"1 finding" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert (b"31m" in shown) == (not no_color)


@pytest.mark.parametrize(
    ("files", "arguments", "said"),
    [
        ({}, ["nowhere"], "nowhere: no such file or folder"),
        ({"a.txt": ""}, [], "no Python files"),
        ({"a.txt": ""}, ["a.txt"], "a.txt: not a Python file"),
        ({}, ["-p", "no_such_package"], "no package `no_such_package`"),
        ({}, ["--select", "leak-widenning"], "did you mean `leak-widening`?"),
        ({}, ["--python", "nowhere"], "no interpreter at nowhere"),
        ({"a.py": ""}, ["--python-version", "three"], "three"),
        ({}, ["--bogus"], "unrecognized arguments: --bogus"),
        ({"pyproject.toml": "[tool.ogpy\n"}, [], "pyproject.toml: invalid TOML"),
        ({"pyproject.toml": "[tool.ogpy]\nstrikt = true"}, [], "did you mean `strict`?"),
        ({"pyproject.toml": "[tool.ogpy]\nignore = ['leak']"}, [], "unknown code `leak`"),
        ({"pyproject.toml": "[tool.ogpy]\nconfined = 'a.B'"}, [], "must be a list of strings"),
        ({"pyproject.toml": "[tool.ogpy]\nboundary = 'pkg'"}, [], "did you mean `package`?"),
        ({"pyproject.toml": "[tool.ogpy]\npaths = ['gone']"}, [], "gone: no such file or folder"),
        ({"pyproject.toml": "[tool.ogpy]\nstub-paths = ['gone']"}, [], "no such folder: gone"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, files, arguments, said):
    done = ogpy("check", *arguments, cwd=write(tmp_path, files))
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_files_that_do_not_parse_hide_nothing(tmp_path):
    files = {
        "lib/__init__.py": "from lib import a, b, c, d\n" + LEAK,
        "lib/a.py": "x = 1\ndef f(:\n",
        "lib/b.py": "x = 1\n".encode("utf-16"),
        "lib/c.py": b"x = 1\ny = '\xe9'\n",
        "lib/d.py": "def f():\n    break\n",
    }
    expected = [
        ("lib/__init__.py", 4, "internal-type"),
        *((f"lib/{n}.py", line, "syntax") for n, line in zip("abcd", (2, 1, 2, 2), strict=True)),
    ]
    assert check(write(tmp_path, files)) == check(tmp_path) == expected
    assert "UTF-16" in ogpy("check", cwd=tmp_path).stdout
    write(tmp_path, {"lib/b.py": "", "lib/c.py": ""})
    done = ogpy("check", "lib/__init__.py", cwd=tmp_path)
    assert done.returncode == 1
    assert "`lib.a` is imported but does not parse" in done.stderr


@pytest.mark.parametrize("command", [["check"], ["mypy", "."]])
def test_a_failure_names_the_file_and_is_never_clean(tmp_path, command):
    broken = "import ogpy.rules\nogpy.rules.RULES['internal-type'] = lambda *_: 1 / 0\n"
    hooks = write(tmp_path / "hooks", {"sitecustomize.py": broken})
    root = write(tmp_path / "project", {"lib.py": "x = 1  # type: ignore\n"})
    for _ in ("cold", "warm"):
        done = ogpy(*command, cwd=root, env={"PYTHONPATH": str(hooks)})
        said = done.stdout + done.stderr
        assert done.returncode == 2
        assert "lib.py" in said and "ZeroDivisionError" in said and "Traceback" not in said


def test_an_inline_ignore_errors_hides_no_function_body(tmp_path):
    plain = "class _Pool:\n    size = 1\ndef get():\n    return _Pool()\n"
    marked = "def get() -> object:\n    from lib._key import Key\n    return Key()\n"
    header = "# mypy: ignore-errors\n"
    write(tmp_path, {"lib/__init__.py": header + plain})
    assert check(tmp_path) == [("lib/__init__.py", 5, "internal-value")]
    key = "from ogpy import confined\n@confined\nclass Key: ...\n"
    write(tmp_path, {"lib/__init__.py": header + marked, "lib/_key.py": key})
    assert check(tmp_path) == [("lib/__init__.py", 4, "leak-widening")]


def test_a_setting_that_names_nothing_is_warned_of_on_every_run(tmp_path):
    settings = "[tool.ogpy]\nconfined = ['lib._A', 'lib._Typo', 'lib.b']\nmarkers = 'lib._own'\n"
    files = {"pyproject.toml": settings, "lib/__init__.py": "class _A: ...\n", "lib/b.py": ""}
    write(tmp_path, files)
    for paths in ([], [], ["lib/b.py"]):
        done = ogpy("check", *paths, cwd=tmp_path)
        assert done.returncode == 0
        assert all(f"`{name}`" in done.stderr for name in ("lib._Typo", "lib.b", "lib._own"))
        assert "`lib._A`" not in done.stderr


def test_a_syntax_error_has_the_same_place_in_both_front_ends(tmp_path):
    write(tmp_path, {"a.py": "del f()\n", "b.py": b"# coding: unicode_escape\nx = '\\ud800'\n"})
    for command in ("check", "lint"):
        rows = report(tmp_path, command=command)["findings"]
        assert [(r["path"], r["code"], r["column"]) for r in rows] == [
            ("a.py", "syntax", 5),
            ("b.py", "syntax", 1),
        ]


def test_a_diff_does_not_go_with_writing_a_baseline(tmp_path):
    done = ogpy("check", "--diff", "--write-baseline", cwd=write(tmp_path, {"a.py": ""}))
    assert done.returncode == 2
    assert "--diff writes nothing" in done.stderr


def test_the_configuration_confines_in_an_installed_package(tmp_path):
    text = "class _Pool: ...\nclass Box: ...\ndef get() -> object:\n    return _Pool()\n"
    site = write(tmp_path / "site-packages", {"lib/__init__.py": text})
    root = write(tmp_path / "here", {"pyproject.toml": "[tool.ogpy]\nconfined = ['lib._Pool']\n"})
    done = ogpy("check", "-p", "lib", cwd=root, env={"PYTHONPATH": str(site)})
    assert "error[leak-widening]" in done.stdout


@pytest.mark.parametrize("command", ["check", "lint"])
def test_a_warm_run_in_a_pipe_loads_nothing_heavy(tmp_path, command):
    write(tmp_path, {"lib/__init__.py": LEAK})
    for _ in range(2):  # The first changes the folder, by making the cache in it.
        ogpy(command, cwd=tmp_path)
    done = ogpy(command, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "ogpy.cli" in loaded
    assert not loaded & {"mypy", "libcst", "rich", "dataclasses", "ogpy.model.code"}


def test_a_stub_does_not_hide_a_leak_in_its_source(tmp_path):
    plain = "class _Key: ...\ndef get() -> object:\n    return _Key()\n"
    stub = "def get() -> object: ...\n"
    write(tmp_path, {"lib/__init__.py": plain, "lib/__init__.pyi": stub})
    assert check(tmp_path) == check(tmp_path) == []
    write(tmp_path, {"lib/__init__.py": "import ogpy\n@ogpy.confined\n" + plain})
    expected = [("lib/__init__.py", 5, "leak-widening")]
    assert check(tmp_path) == check(tmp_path, "lib/__init__.py") == expected


def test_a_misspelt_word_in_a_stub_is_refused(tmp_path):
    files = {
        "pyproject.toml": "[tool.ogpy]\nstub-paths = ['models']\npaths = ['lib.py']\n",
        "models/native.pyi": "def digest(data: Borowed, size: int): ...\n",
        "lib.py": "import native, ogpy\nnative.digest(1)\n",
    }
    done = ogpy("check", cwd=write(tmp_path, files))
    assert done.returncode == 2
    assert "native.pyi:1: unknown word `Borowed`; did you mean `Borrowed`?" in done.stderr


def test_a_change_of_an_argument_is_told_of_the_nearest_public_function(tmp_path):
    source = """
        def _drop(rows: list[int]) -> int:
            return rows.pop()
        def last(rows: list[int]) -> int:
            return _drop(rows)
        def doubled(rows: list[int]) -> int:
            return 2 * last(rows)
        def halved(rows: list[int]) -> int:
            return _drop(rows) // 2
    """
    found = report(write(tmp_path, {"lib/__init__.py": source}), "--strict")["findings"]
    assert sorted(each["subject"] for each in found) == ["lib.halved(rows)", "lib.last(rows)"]
