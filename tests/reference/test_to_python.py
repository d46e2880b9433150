"""The Python translation type-checks, and does what the machine does."""

import importlib
import os
import subprocess
import sys

import pytest

from ogpy.reference import Calculus, Program, Status, check, load, run

from .corpus import EXAMPLES, ROOT, example
from .generate import generate
from .mutate import BREAKABLE, mutate
from .profiles import PROFILE, SCALES
from .to_python import to_python


@pytest.fixture(scope="module")
def translated(tmp_path_factory):
    scale = SCALES[PROFILE]
    programs = [load(path) for path in EXAMPLES]
    programs += [generate(s, c, portable=s % 2 == 0) for c in Calculus for s in range(6 * scale)]
    programs += filter(None, (mutate(s, *pair) for pair in BREAKABLE for s in range(scale)))
    typed = [p for p in programs if all(v.constraint != "FGJ" for v in check(p).violations)]
    root = tmp_path_factory.mktemp("translated")
    pairs = [(program, to_python(program, f"program{i}")) for i, program in enumerate(typed)]
    for _, translation in pairs:
        translation.write(root)
    return root, pairs


def test_one_mypy_run_accepts_them_all(translated):
    root, _ = translated
    # A bound that had to be erased to `Any` is the one thing that strict mode would object to.
    options = ["--strict", "--no-warn-return-any", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *options, "."]
    environment = {**os.environ, "MYPYPATH": str(ROOT)}
    result = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_python_makes_the_same_calls_as_the_machine(translated, monkeypatch):
    root, pairs = translated
    monkeypatch.syspath_prepend(root)
    compared = 0
    for program, translation in pairs:
        if translation.entry is None:
            continue
        steps = []
        status = run(program, unchecked=True, trace=steps.append).status
        expected = [step.frame for step in steps if step.rule == "GR-Invk"]
        calls = python_calls(root, translation)
        assert (calls if status is Status.FINISHED else calls[: len(expected)]) == expected
        compared += len(expected)
    assert compared > 500


def python_calls(root, translation):
    origins = {(str(root / path), line): o for (path, line), o in translation.origins.items()}
    calls = []

    def record(frame, event, _):
        origin = origins.get((frame.f_code.co_filename, frame.f_code.co_firstlineno))
        if event == "call" and origin and origin.kind == "signature" and origin.class_name:
            calls.append(f"{origin.class_name}.{origin.method_name}")

    main = importlib.import_module(translation.entry)._main
    previous = sys.getprofile()
    sys.setprofile(record)
    try:
        main()
    finally:
        sys.setprofile(previous)
    return calls


def test_a_violation_can_be_found_by_its_origin():
    program = load(example("table-breach"))
    (violation,) = check(program).violations
    translation = to_python(program, "x")
    lines = {
        origin.kind: translation.files[path].splitlines()[line - 1].strip()
        for (path, line), origin in translation.origins.items()
        if origin.at == violation.at
    }
    assert lines == {"expression": "t0 = self._f_buck", "return": "return t0"}


def test_only_what_mentions_a_confined_type_gets_an_underscore():
    translation = to_python(load(example("signers-facade")), "x")
    assert translation.classes["lang.SecureIdentity"] == "x_lang._SecureIdentity_"
    assert translation.classes["lang.Identity"] == "x_lang.Identity_"
    assert "self._f_signers:" in translation.files["x_lang/__init__.py"]
    assert "def getSigners(" in translation.files["x_lang/__init__.py"]


def test_a_bound_with_a_variable_is_marked_inexact():
    assert not to_python(load(example("link")), "x").exact
    assert all(to_python(generate(0, c, portable=True), "x").exact for c in Calculus)


def test_a_program_with_no_types_is_refused():
    program = Program("class p.A extends Object { Object m() { return x; } }", Calculus.FGJ)
    with pytest.raises(ValueError, match="`x` is undefined"):
        to_python(program, "x")
