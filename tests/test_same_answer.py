"""However it is run, and whatever was run before, the answer is that of a cold run."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest

from ogpy.model.codes import CODES
from tests.support import check, mypy, mypy_errors, ogpy, report, run, write

#: The forms that each file can take. `None` deletes it.
FORMS = {
    "pyproject.toml": [
        '[tool.mypy]\nplugins = ["ogpy.plugin"]\n[tool.ogpy]\n' + setting
        for setting in ("", "strict = true", "confined = ['lib._impl.Key']", "boundary = 'module'")
    ],
    "lib/__init__.py": ["from lib._impl import connect as connect\n"],
    "lib/extras.py": [
        None,
        "from lib._impl import Pool\n",
        "from lib._impl import Pool\n__all__ = ['x']\nx = 1\n",
    ],
    "lib/_impl.py": [
        f"{marker}class Key: ...\nclass Pool:\n    x = 1\n"
        f"def connect() -> {result}:\n    return Pool()\n"
        for marker in (
            "",
            "import ogpy\n@ogpy.confined\n",
            "import ogpy\n@ogpy.confined(ogpy.Module)\n",
        )
        for result in ("Pool", "object")
    ],
    "lib/_use.py": [
        "import util\nfrom lib._impl import Key\ndef run() -> None:\n    util.show(Key())\n"
    ],
    "util/__init__.py": [
        f"from util import deep\ndef show(value: object) -> None:\n    {call}(value)\n"
        for call in ("deep.log", "repr")
    ],
    "util/deep.py": [
        f"_kept: list[object] = []\ndef log(value: object) -> None:\n    {call}(value)\n"
        f"def kept() -> list[object]:\n    return _kept\n"
        for call in ("_kept.append", "print")
    ],
}
EDITS = int(os.environ.get("OGPY_EDITS", "6"))


#: mypy itself hides these or stops at them, so only `ogpy check` is given them.
HARD_FORMS = [
    None,
    "# type: ignore\nclass _Row:\n    x = 1\ndef row() -> _Row: ...\n",
    "# type: ignore\nclass _Row:\n    x = 1\ndef row() -> None: ...\n",
    "def row(:\n",
    "x = 1" + " + 1" * 100_000 + "\n",
]


def ours(rows):
    return [row for row in rows if row[2] in CODES]


@pytest.fixture
def dmypy(tmp_path):
    def command(*arguments):
        return run("mypy.dmypy", *arguments, cwd=tmp_path)

    yield command
    command("kill")


@pytest.mark.parametrize("seed", [1, 2] if "OGPY_EDITS" in os.environ else [2])
def test_random_edits(tmp_path, dmypy, seed):
    rng = random.Random(seed)
    state = {name: forms[0] for name, forms in FORMS.items()}
    write(tmp_path, {name: text for name, text in state.items() if text is not None})
    answers = set()
    for _ in range(EDITS):
        cold = check(tmp_path, "--no-cache")
        answers.add(tuple(cold))
        assert check(tmp_path) == cold, state
        assert check(tmp_path, "--num-workers", "2", "--cache-dir", ".parallel") == cold, state
        assert ours(mypy(tmp_path, ".")) == cold, state
        assert ours(mypy_errors(dmypy("run", "--", "-O", "json", "."))) == cold, state
        for name in rng.sample([name for name, forms in FORMS.items() if len(forms) > 1], 2):
            state[name] = rng.choice([form for form in FORMS[name] if form != state[name]])
            (tmp_path / name).unlink() if state[name] is None else write(
                tmp_path, {name: state[name]}
            )
    assert len(answers) > 2


def test_random_edits_to_files_that_mypy_would_not_read(project):
    rng, cold = random.Random(1), {}
    for form in [*rng.sample(HARD_FORMS, len(HARD_FORMS)), *rng.sample(HARD_FORMS[1:], 3)]:
        (project / "lib/hard.py").unlink(missing_ok=True)
        write(project, {"lib/hard.py": form} if form else {})
        cold[form] = cold.get(form) or check(project, "--no-cache")
        assert check(project) == cold[form], (form or "")[:80]
    assert len(set(map(tuple, cold.values()))) == 3


def test_the_daemon_says_when_it_cannot_follow(tmp_path, dmypy):
    write(tmp_path, {name: forms[-1] for name, forms in FORMS.items()})
    dmypy("start")
    assert "restart" not in dmypy("check", ".").stdout
    write(tmp_path, {"pyproject.toml": FORMS["pyproject.toml"][0], "lib/extras.py": ""})
    done = dmypy("check", ".")
    assert done.returncode == 1
    assert "run `dmypy restart`" in done.stdout


@pytest.fixture
def project(tmp_path):
    return write(tmp_path, {name: forms[0] or "" for name, forms in FORMS.items()})


EXPECTED = [("lib/_impl.py", 4, "internal-type")]


def start(root):
    command = [sys.executable, "-m", "ogpy", "check", "--output-format", "concise"]
    return subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("damage", [b"", b"junk" * 1000])
def test_a_corrupt_cache(project, damage):
    assert check(project) == EXPECTED
    for each in (project / ".ogpy_cache").rglob("*"):
        if each.is_file():
            each.write_bytes(damage)
    assert check(project) == check(project) == EXPECTED


def test_a_run_that_is_killed_half_way(project):
    with start(project) as running:
        while running.poll() is None and not list(project.glob(".ogpy_cache/*/ogpy/module-*")):
            time.sleep(0.002)
        running.send_signal(signal.SIGKILL)
    assert check(project) == EXPECTED


def test_two_runs_at_once(project):
    said = [each.communicate()[0] for each in [start(project), start(project)]]
    assert said == [ogpy("check", "--output-format", "concise", cwd=project).stdout] * 2
    assert check(project) == EXPECTED


def test_long_generated_code(tmp_path):
    terms = " + ".join(["n"] * 2000)
    branches = "".join(f"    elif n == {n}:\n        return {n}\n" for n in range(1000))
    head = "import ogpy\n@ogpy.confined\nclass _K: ...\n"
    body = (
        f"def f(n: int) -> object:\n    if {terms}:\n        return 0\n{branches}    return _K()\n"
    )
    assert check(write(tmp_path, {"lib.py": head + body})) == [("lib.py", 2007, "leak-widening")]


@pytest.mark.parametrize("command", ["check", "lint"])
def test_past_the_limits_the_refusal_is_clear(tmp_path, command):
    forms = {
        "brackets": "x = " + "[" * 5000 + "]" * 5000,
        "terms": "x = (1\n" + "    + max(1, 2)\n" * 50_000 + ")",
        "rows": "x = (\n" + ("1+" * 150 + "  # and on\n") * 900 + "1)",
        "attributes": "x = ogpy" + ".a" * 50_000,
        "branches": "if 0: pass\n" + "elif 0: pass\n" * 20_000,
        "fine": "x = [" + "-1 + 2.5, " * 20_000 + "]",
    }
    write(tmp_path, {f"{name}.py": f"import ogpy\n{text}\n" for name, text in forms.items()})
    rows = report(tmp_path, ".", command=command)["findings"]
    assert {row["path"] for row in rows} == {f"{name}.py" for name in forms if name != "fine"}
    assert all(row["message"].startswith("nested too deeply: more than") for row in rows)
