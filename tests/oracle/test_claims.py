"""What the stubs call `Borrowed` or `Fresh`, against what the real functions do."""

from fnmatch import fnmatch

from tests import support

from .claims import MODULES, claims

#: Refutations that do not count, and why.
EXCUSED = {
    "the result has the argument's type, and so its scopes": ["builtins.m[ai][xn](args)"],
    "a function is its own copy": ["copy.copy(x)", "copy.deepcopy(x)", "copy.deepcopy -> Fresh"],
    "the checker follows these itself": ["builtins.sum*", "functools.wraps(*", "operator.i*"],
    "only with an argument that mypy refuses": [
        *("string.Template(*", "textwrap.TextWrapper(*", "urllib.parse.Defrag*"),
        *("urllib.parse.urljoin(*", "urllib.parse.urlparse(*", "urllib.parse.urlsplit(*"),
        "difflib.SequenceMatcher.find_longest_match(*",
    ],
}


def test_the_shipped_claims_are_true():
    tried = {claim: call for module in MODULES for claim, call in claims(module).items()}
    assert len(tried) > 300
    known = [pattern for patterns in EXCUSED.values() for pattern in patterns]
    refuted = {claim: call for claim, call in tried.items() if call}
    assert not {c: call for c, call in refuted.items() if not any(fnmatch(c, p) for p in known)}


def test_each_kind_of_false_claim_is_refuted(tmp_path, monkeypatch):
    real = """
        _KEPT = []
        def size(x): return len(x)
        def give(x): return [x]
        def keep(x): _KEPT.append(x)
        def put(out, *, x=0): out.append(x)
        def make(): return []
        def share(): return _KEPT
    """
    stub = """
        def size(x: Borrowed): ...
        def give(x: Borrowed): ...
        def keep(x: Borrowed): ...
        def put(out: Mutated, *, x: Borrowed): ...
        def make() -> Fresh: ...
        def share() -> Fresh: ...
    """
    support.write(tmp_path, {"claimed.py": real, "claimed.pyi": stub})
    monkeypatch.syspath_prepend(tmp_path)
    holds = {claim[8:]: not call for claim, call in claims("claimed", [tmp_path]).items()}
    assert holds == {
        **dict.fromkeys(["size(x)", "put(out)", "make -> Fresh"], True),
        **dict.fromkeys(["give(x)", "keep(x)", "put(x)", "share -> Fresh"], False),
    }
