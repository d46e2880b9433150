"""Each example leaks when it runs and is reported; its mended form does neither."""

import subprocess
import sys
from typing import NamedTuple

import pytest

from tests import support

FOLDER = support.ROOT / "examples"


class Example(NamedTuple):
    codes: set[str]
    #: True, after `main.py`, if the client has the very object that should have stayed inside.
    has_object: str
    leaking_output: str
    mended_output: str


EXAMPLES = {
    "stack": Example(
        {"leak-interface", "owner-visibility"},
        "history is editor._undo",
        "undo steps left: 0",
        "undo steps left: 1",
    ),
    "unannotated": Example(
        {"internal-value"},
        "type(session).__module__ == 'database._pool'",
        "the client holds a Connection",
        "the client holds a Session",
    ),
    "signers": Example(
        {"leak-widening"}, "signers is applet._signers", "trusted: True", "trusted: False"
    ),
    "hash_table": Example(
        {"leak-widening"},
        "any(entry is bucket for bucket in table._buckets)",
        "apples in the table: 0",
        "apples in the table: 3",
    ),
    "reveal": Example(
        {"leak-self"},
        "type(seen).__name__ == '_Lock'",
        "combination: 1234",
        "combination: unknown",
    ),
    "key_factory": Example(
        {"leak-generic"},
        "any(key is mailbox._private_key for key in keys.issued)",
        "an eavesdropper can read it: True",
        "an eavesdropper can read it: False",
    ),
}
each_example = pytest.mark.parametrize("name", EXAMPLES)


def codes(name, form, cache):
    return {code for _, _, code in support.check(FOLDER / name / form, "--cache-dir", cache)}


def run_client(name, form):
    probe = f"import main; print(eval({EXAMPLES[name].has_object!r}, vars(main)))"
    command = [sys.executable, "-B", "-c", probe]
    done = subprocess.run(command, cwd=FOLDER / name / form, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@each_example
def test_only_the_leaking_form_is_reported(name, tmp_path):
    assert codes(name, "leaking", tmp_path) == EXAMPLES[name].codes
    assert codes(name, "mended", tmp_path) == set()


@each_example
def test_the_object_arrives_outside_only_in_the_leaking_form(name):
    assert run_client(name, "leaking") == [EXAMPLES[name].leaking_output, "True"]
    assert run_client(name, "mended") == [EXAMPLES[name].mended_output, "False"]


def test_every_example_is_tested_and_listed():
    assert {path.parent.name for path in FOLDER.glob("*/leaking")} == EXAMPLES.keys()
    rows = (FOLDER / "README.md").read_text(encoding="utf-8").splitlines()
    for name, example in EXAMPLES.items():
        (row,) = (row for row in rows if row.startswith(f"| [`{name}`]"))
        assert all(f"`{code}`" in row for code in example.codes)
