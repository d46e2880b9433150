"""Cold, warm, after an edit and in parallel, both hosts give the same findings."""

import pytest

from ogpy.plugin import seam
from ogpy.storage import cache
from tests.support import check, mypy, report, write

PROJECT = {
    "pyproject.toml": "[tool.ogpy]\n",
    "lib/__init__.py": "from lib._impl import connect\n__all__ = ['connect']\n",
    "lib/extras.py": "from lib._impl import Connection\n__all__: list[str] = []\n",
    "lib/_impl.py": """
        class Connection:
            x = 1
        def connect() -> Connection:
            return Connection()
    """,
    "safe/__init__.py": "",
    "safe/_key.py": "from ogpy import confined\n@confined\nclass Key: ...\n",
    "safe/_use.py": """
        import util
        from safe._key import Key
        def run() -> None:
            util.show(Key())
    """,
    "util/__init__.py": """
        from util import deep
        def show(value: object) -> None:
            deep.log(value)
    """,
    "util/deep.py": """
        kept: list[object] = []
        def log(value: object) -> None:
            print(value)
    """,
}
LEAKED = ("lib/_impl.py", 3, "internal-type")
KEPT = ("safe/_use.py", 4, "leak-widening")
EDITS = [
    ({}, [LEAKED]),
    ({}, [LEAKED]),
    ({"lib/extras.py": "from lib._impl import Connection\n__all__ = ['Connection']\n"}, []),
    ({"util/deep.py": PROJECT["util/deep.py"].replace("print", "kept.append")}, [KEPT]),
    ({"safe/_key.py": "from ogpy import confined\nclass Key: ...\n"}, []),
    ({"pyproject.toml": "[tool.ogpy]\nconfined = ['safe._key.Key']\n"}, [KEPT]),
    ({"lib/extras.py": None}, [LEAKED, KEPT]),
    ({"lib/types.py": "from lib._impl import Connection as Connection\n"}, [KEPT]),
]
HOSTS = {
    "check": check,
    "mypy": lambda root: mypy(root, "."),
    "workers": lambda root: mypy(root, "--num-workers", "2", "."),
    "one-phase": lambda root: mypy(root, "--no-local-partial-types", "."),
}


@pytest.mark.parametrize("host", HOSTS)
def test_each_edit_reaches_a_warm_cache(tmp_path, host):
    if host in ("workers", "one-phase") and not seam.HAS_HOOK:
        pytest.skip("an old mypy has one phase, and no workers")
    write(tmp_path, PROJECT)
    for edit, expected in EDITS:
        write(tmp_path, {name: text for name, text in edit.items() if text is not None})
        for name in [name for name, text in edit.items() if text is None]:
            (tmp_path / name).unlink()
        assert HOSTS[host](tmp_path) == expected, edit


def test_flags_do_not_outlive_their_run(tmp_path):
    write(tmp_path, PROJECT)
    assert check(tmp_path, "--ignore", "internal-type") == []
    assert check(tmp_path, "lib/extras.py") == []
    assert check(tmp_path) == [LEAKED]
    assert check(tmp_path, "safe") == []


def test_an_import_that_comes_to_resolve(tmp_path):
    write(tmp_path, {"src/lib/__init__.py": "import other\n", "pyproject.toml": ""})
    for _ in ("cold", "warm"):
        assert report(tmp_path, "src/lib")["summary"]["unresolved_imports"] == ["other"]
    write(tmp_path, {"src/other/__init__.py": ""})
    assert report(tmp_path, "src/lib")["summary"]["unresolved_imports"] == []


def test_a_damaged_record_is_only_a_miss(tmp_path):
    write(tmp_path, PROJECT)
    assert check(tmp_path) == [LEAKED]
    records = list(tmp_path.glob(".ogpy_cache/*/ogpy/*.json"))
    assert records
    for each in records:
        each.write_bytes(each.read_bytes().replace(b"internal-type", b"leak-self")[:-1])
    assert check(tmp_path) == [LEAKED]


def test_where_the_cache_goes(tmp_path):
    write(tmp_path, PROJECT)
    assert check(tmp_path, "--no-cache") == [LEAKED]
    assert not list(tmp_path.glob(".*"))
    assert check(tmp_path, "--cache-dir", ".elsewhere") == [LEAKED]
    assert [each.name for each in tmp_path.glob(".*")] == [".elsewhere"]


def test_a_settled_file_is_read_again_only_if_its_stamp_changes(tmp_path, monkeypatch):
    path = str(write(tmp_path, {"a.py": "x = 1\n"}) / "a.py")
    assert cache.Cache(None, "").stamped_digest(path, None)[0] is None  # It may yet change unseen.
    monkeypatch.setattr(cache, "_SETTLING", -(10**9))
    stamp, first = cache.Cache(None, "").stamped_digest(path, None)
    assert cache.Cache(None, "").stamped_digest(path, [stamp, "kept"]) == [stamp, "kept"]
    write(tmp_path, {"a.py": "x = 2\n"})
    assert cache.Cache(None, "").stamped_digest(path, [stamp, first])[1] != first
