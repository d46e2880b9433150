"""Every Markdown case, through `ogpy check` and through mypy."""

import sys

import pytest
from mypy.options import Options

from ogpy.model.codes import CODES
from ogpy.source.lint import CODES as LINTED
from tests import support
from tests.pages import read_cases

CASES = read_cases()
#: Most cases need no configuration of their own, and share one run.
PLAIN = [case for case in CASES if case.setting == ("3.11", "")]
MYPY_SETTINGS = """
    [mypy]
    strict = True
    disallow_any_expr = True
    strict_optional = False
    follow_imports = silent
    implicit_optional = True
    warn_unreachable = True
    local_partial_types = False
    allow_empty_bodies = True
    allow_untyped_globals = True
    check_unreachable = True
    disable_expression_cache = True
    disallow_any_decorated = True
    disallow_any_explicit = True
    disallow_any_unimported = True
    ignore_missing_imports = True
    include_docstrings = True
    pos_only_special_methods = False
    strict_bytes = False
    warn_no_return = False
"""
pytestmark = pytest.mark.xdist_group("cases")


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    known = {}

    def of(case, host, settings="[mypy]"):
        key = case.setting, host, settings
        if key not in known:
            version, config = case.setting
            is_newer = tuple(map(int, version.split("."))) > max(sys.version_info[:2], (3, 11))
            if is_newer and not getattr(Options(), "native_parser", False):
                pytest.skip("this mypy reads only the syntax of the Python that runs it")
            files = {p: t for c in CASES if c.setting == case.setting for p, t in c.files.items()}
            encoded = {path: text.encode() for path, text in files.items()}
            configs = {"pyproject.toml": config, "mypy.ini": settings}
            root = support.write(tmp_path_factory.mktemp("cases"), {**encoded, **configs})
            run = getattr(support, host)
            flags = ["--explicit-package-bases"] if host == "mypy" else []
            known[key] = None  # A run that fails is not repeated for each case.
            rows = run(root, *flags, "--python-version", version, ".")
            known[key] = [row for row in rows if row[2] in CODES]
        return known[key]

    return of


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_check(case, findings):
    faults = list(case.faults(findings(case, "check")))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_mypy_agrees(case, findings):
    own, theirs = (
        [r for r in findings(case, host) if r[0] in case.files] for host in ("check", "mypy")
    )
    assert sorted(set(theirs)) == sorted(set(own))


@pytest.mark.parametrize("host", ["check", "mypy"])
def test_the_settings_of_mypy_change_no_finding(findings, host):
    expected = set(findings(PLAIN[0], "check"))
    assert len(expected) > 100
    assert set(findings(PLAIN[0], host, MYPY_SETTINGS)) == expected


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_lint_says_only_what_check_does(case, findings):
    linted = {row for row in findings(case, "lint") if row[0] in case.files}
    assert linted <= set(findings(case, "check"))


def test_lint_finds_most_of_what_its_rules_do(findings):
    for code in LINTED:
        checked, linted = (
            {row for case in CASES for row in findings(case, host) if row[2] == code}
            for host in ("check", "lint")
        )
        assert len(linted) >= 0.7 * len(checked) > 0, (code, sorted(checked - linted))


def test_every_code_has_a_case():
    marked = {code for case in CASES for _, codes in case.marks.values() for code in codes}
    assert marked == CODES.keys() - {"syntax", "runtime-leak"}
