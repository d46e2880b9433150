"""What the stubs say of borrowing, freshness, change and output, against the real functions."""

from fnmatch import fnmatch

from tests import support

from .claims import MODULES, claims

#: Refutations that do not count, and why.
EXCUSED = {
    "the result has the argument's type, and so its scopes": ["builtins.m[ai][xn](args)"],
    "a function is its own copy": ["copy.copy(x)", "copy.deepcopy(x)", "copy.deepcopy -> Fresh"],
    "the checker follows these itself": ["builtins.sum*", "functools.*wrap*", "operator.i*"],
    "only with an argument that mypy refuses": [
        *("string.Template(*", "textwrap.TextWrapper(*", "urllib.parse.Defrag*"),
        *("urllib.parse.urljoin(*", "urllib.parse.urlparse(*", "urllib.parse.urlsplit(*"),
        *(
            "difflib.SequenceMatcher.find_longest_match(*",
            "shlex.shlex(infile)",
            "shlex.shlex(...)",
        ),
        *("configparser.*.add_section(section)", "configparser.*.set(value)"),
        *("shlex.shlex.push_source(newfile)", "shlex.shlex.push_token(tok)"),
    ],
    "the elements move where the types say": ["builtins.set.update(s) unseen"],
    "an iterator may be advanced": ["builtins.next(i) unchanged"],
    "it only fills a cache": [
        "difflib.SequenceMatcher.*(self) unchanged",
        "copy.deepcopy(x) unseen",
        "pprint.PrettyPrinter.pformat(self) unchanged",
    ],
    "the text is only a name": ["builtins.setattr(name) unseen"],
}


def test_the_shipped_claims_are_true():
    tried = {claim: call for module in MODULES for claim, call in claims(module).items()}
    assert len(tried) > 1500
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
        def drain(x): x.clear()
        def say(x): print(x)
        class Box:
            def __init__(self): self.items = [1]
            def size(self): return len(self.items)
            def take(self): return self.items.pop()
    """
    stub = """
        def size(x: Borrowed): ...
        def give(x: Borrowed): ...
        def keep(x: Borrowed): ...
        def put(out: Mutated, *, x: Borrowed): ...
        def make() -> Fresh: ...
        def share() -> Fresh: ...
        def drain(x: Borrowed): ...
        def say(x: Borrowed): ...
        class Box:
            def size(self): ...
            def take(self): ...
    """
    support.write(tmp_path, {"claimed.py": real, "claimed.pyi": stub})
    monkeypatch.syspath_prepend(tmp_path)
    holds = {claim[8:]: not call for claim, call in claims("claimed", [tmp_path]).items()}
    assert {claim for claim, is_true in holds.items() if not is_true} == {
        *("give(x)", "keep(x)", "put(x)", "share -> Fresh", "drain(x) unchanged"),
        *("say(x) unseen", "put(x) unseen", "Box.take(self) unchanged"),
    }
    assert holds.keys() >= {
        *("size(x)", "put(out)", "make -> Fresh", "size(x) unchanged", "size(x) unseen"),
        "Box.size(self) unchanged",
    }
