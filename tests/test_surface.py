"""What a library's users can name and reach, and what it takes to find that out."""

import json
import random
import subprocess
import sys

import pytest

from ogpy.model.findings import Reach
from ogpy.model.index import Index
from ogpy.project.config import Config
from ogpy.project.library import Library
from ogpy.project.text import read_text
from ogpy.source.lowering import lower
from ogpy.storage.cache import Cache
from ogpy.surface.names import Name
from ogpy.surface.store import Surfaces
from tests.support import check, ogpy, write

DEFAULT, STRICT, NONE = Reach.DEFAULT, Reach.STRICT, Reach.NONE


class Opened:
    """The surface of `lib` in a folder, with a list of the modules that were parsed for it."""

    def __init__(self, root, cache=None, **settings):
        self.parsed = []
        self.library = Library(str(root), "lib")
        folder = cache and str(cache)
        self.surfaces = Surfaces(Config(root, **settings), Cache(folder, ""), self.read)
        self.surface = self.surfaces.surface(self.library)

    def read(self, module, path):
        self.parsed.append(module)
        return Index(lower(module, path, read_text(path), False))


def classes(*names):
    return "".join(f"class {name}:\n    size = 0\n" for name in names)


GATHERING = {
    "lib/__init__.py": """
        from lib.client import Client
        from lib import extras

        __all__ = ["Client", "extras"]
    """,
    "lib/client.py": """
        from lib._wire import Frame, Socket, Stale
        from lib.extras import Extra
        from lib.internal.clock import Clock
        from lib.pool import Base, Cursor, Pool

        class Client(Base):
            class Options: ...
            frame_class = Frame
            def __init__(self):
                self._pool, self._extra, self._socket = Pool(), Extra(), Socket()
            def cursor(self) -> "Cursor": ...
            def clock(self) -> Clock: ...

        class Helper: ...
    """,
    "lib/pool.py": classes("Base", "Pool", "Row", "Lock")
    + "class Cursor:\n    def __init__(self, lock: Lock): ...\n"
    + "    def row(self):\n        return Row()\n",
    "lib/extras.py": classes("Extra"),
    "lib/plugin.py": classes("Plugin", "_Hook"),
    "lib/_wire.py": classes("Frame", "Socket", "Stale"),
    "lib/internal/__init__.py": "from lib.internal.clock import Tick\n__all__ = ['Tick']\n",
    "lib/internal/clock.py": classes("Clock", "Tick", "Gear"),
    "lib/vendor/six.py": classes("Moved"),
}


def test_the_table(tmp_path):
    assert Opened(write(tmp_path, GATHERING)).surface.table() == {
        "lib.client.Client": (True, DEFAULT),
        "lib.client.Client.Options": (True, DEFAULT),
        "lib.client.Helper": (True, STRICT),
        "lib.pool.Base": (True, DEFAULT),
        "lib.pool.Cursor": (True, DEFAULT),
        "lib.pool.Row": (True, DEFAULT),
        "lib.pool.Lock": (True, STRICT),
        "lib.pool.Pool": (True, STRICT),
        "lib.extras.Extra": (True, DEFAULT),
        "lib.plugin.Plugin": (True, DEFAULT),
        "lib.plugin._Hook": (False, NONE),
        "lib._wire.Frame": (False, DEFAULT),
        "lib._wire.Socket": (False, NONE),
        "lib._wire.Stale": (True, NONE),
        "lib.internal.clock.Clock": (False, DEFAULT),
        "lib.internal.clock.Tick": (True, STRICT),
        "lib.internal.clock.Gear": (False, STRICT),
        "lib.vendor.six.Moved": (False, STRICT),
    }


def test_the_settings_override_the_table(tmp_path):
    settings = {"public": ("lib.pool", "lib.internal.clock.Gear"), "internal": ("lib.plugin",)}
    table = Opened(write(tmp_path, GATHERING), **settings).surface.table()
    assert table["lib.pool.Pool"] == table["lib.internal.clock.Gear"] == (True, DEFAULT)
    assert table["lib.plugin.Plugin"] == (False, NONE)


def test_without_a_gathering_list_nothing_is_plumbing(tmp_path):
    files = {**GATHERING, "lib/__init__.py": "def version(): ...\n__all__ = ['version']\n"}
    assert Opened(write(tmp_path, files)).surface.table()["lib.pool.Pool"] == (True, DEFAULT)


CALLER = "cache = []\ndef caller():\n    called()\n"


@pytest.mark.parametrize(("others", "shared"), [(0, DEFAULT), (12, STRICT)])
def test_a_large_library_shares_helpers(tmp_path, others, shared):
    names = ("imported", "looked_up", "passed_on", "unused", "spoken_of", "called")
    files = {
        "lib/__init__.py": "",
        "lib/text.py": "".join(f"def {name}(): ...\n" for name in names) + CALLER,
        "lib/api/__init__.py": "from lib.text import passed_on\n",
        "lib/a.py": "from lib.text import imported, passed_on\nimported(passed_on)\n",
        "lib/b.py": "from lib import text\ndef f():\n    text.looked_up()  # text.spoken_of()\n",
        **{f"lib/m{n}.py": "" for n in range(others)},
    }
    surface = Opened(write(tmp_path, files)).surface
    found = [surface.reach(Name("lib.text", name)) for name in (*names, "cache")]
    assert found == [shared, shared, DEFAULT, DEFAULT, DEFAULT, shared, shared]


SOURCES = {
    "lib/_a.py": "__all__ = ['A', 'B']\n" + classes("A", "B"),
    "lib/_c.py": "__all__ = ('C',)\n" + classes("C", "D"),
    "lib/_e/__init__.py": "from ._f import *\n__all__ = ['E'] + _f.__all__\n" + classes("E"),
    "lib/_e/_f.py": "__all__: list[str] = ['F']\n" + classes("F"),
}
LISTS = [
    "__all__ = ['A']\n__all__ = ['B']",
    "__all__ = ('A', 'B')\n__all__ += ('C',)",
    "__all__ = []\n__all__ += _a.__all__\n__all__.remove('A')",
    "__all__ = []\n__all__.extend(_a.__all__)\n__all__.remove('A')\n__all__.append('A')",
    "__all__ = ['A']\n__all__ += _a.__all__\n__all__.remove('A')",
    "__all__ = ['A', 'B']\n__all__.remove('B')\n__all__.extend(['C', 'D'])",
    "__all__ = [*_a.__all__, *_e.__all__]\n__all__.remove('F')",
    "import lib._e._f\n__all__ = list(lib._e._f.__all__)",
    "from . import _c as other\n__all__ = ['A']\n__all__ += other.__all__",
    "from ._a import __all__",
    "from ._a import __all__ as first\n__all__ = first + ['C']\n__all__.remove('B')",
    "_names = ['A', 'B']\n_names.remove('A')\n__all__ = _names + [D.__name__]",
    "__all__ = ['A']\n__all__ = __all__ + ['B']\n__all__.insert(0, 'C')\n__all__.sort()",
    "__all__ = sorted(set(_a.__all__) - {'A'} | set(_c.__all__))",
    "__all__ = [name for name in _a.__all__ if name != 'B']",
    "__all__ = 'A D'.split()",
    "__all__ = ['A']\n__all__.clear()\n__all__ += ['B']",
    "__all__ = ['A']\n__all__[:] = _c.__all__",
    "__all__ = ['A']\ntry:\n    __all__.append('B')\nexcept ImportError:\n    pass",
    "import sys\n__all__ = ['A']\nif sys.version_info >= (3,):\n    __all__ += ['C']",
]
IMPORTS = "from ._a import *\nfrom ._c import C, D\nfrom ._e import *\n"


def test_a_list_is_what_python_makes_of_it(tmp_path):
    for n, text in enumerate(LISTS):
        write(tmp_path / str(n), {**SOURCES, "lib/__init__.py": f"{IMPORTS}{text}\n"})
    script = f"""
import json, sys
for n in range({len(LISTS)}):
    sys.path[0] = str(n)
    import lib
    print(json.dumps(sorted(set(lib.__all__))))
    for name in [each for each in sys.modules if each.split(".")[0] == "lib"]:
        del sys.modules[name]
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    real = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(real) == len(LISTS), done.stderr
    for n, text in enumerate(LISTS):
        listed = Opened(tmp_path / str(n)).surface.names.listed("lib")
        assert (sorted(listed.names), listed.takes_all) == (real[n], False), text


@pytest.mark.parametrize(
    ("text", "names", "takes_all"),
    [
        ("if x:\n    __all__ = ['A']\nelse:\n    __all__ = ['B']", "AB", False),
        ("__all__ = ['A', 'B']\nif x:\n    __all__.remove('A')", "AB", False),
        ("__all__ = ['A']\nfor name in dir():\n    __all__.append(name)", "A", True),
        ("__all__ = ['A']\nfill(__all__)", "A", True),
        ("__all__ = dir()\n__all__ = ['A']", "A", False),
        ("__all__ = ['A']\ndel __all__", "", True),
        ("import json\n__all__ = ['A', *json.__all__]", "A", False),
        ("import lib\n__all__ = ['A', *lib.__all__]", "A", False),
    ],
)
def test_a_list_that_depends_on_the_run(tmp_path, text, names, takes_all):
    write(tmp_path, {**SOURCES, "lib/__init__.py": f"{IMPORTS}{text}\n"})
    assert Opened(tmp_path).surface.names.listed("lib") == (set(names), takes_all)


GETTER = "def __getattr__(name):\n"
LAZY = [
    GETTER + "    if name == 'Pool':\n        from ._pool import Pool\n        return Pool",
    GETTER + "    if name in ('Old',):\n        from . import _pool\n        return _pool.Pool",
    "_WHERE = {'Pool': '._pool'}\n" + GETTER + "    return load(_WHERE[name], name)",
    "_WHERE = {'Pool': 'lib._pool:Pool'}\n" + GETTER + "    return load(_WHERE[name])",
    "_WHERE = {'Pool': ('._pool', 'Pool')}\n" + GETTER + "    return load(*_WHERE[name])",
    "_NAMES = frozenset({'Pool'})\n" + GETTER + "    return load(name)",
    "import sys\n_IN = {}\n_IN['_pool'] = ['Pool']\nsys.modules[__name__] = Lazy(_IN)",
    "import lazy_loader as lazy\n"
    "__getattr__, _, __all__ = lazy.attach(__name__, submod_attrs={'_pool': ['Pool']})",
    "from typing import TypeAlias\nfrom . import _pool\nPool: TypeAlias = '_pool.Pool'",
]


@pytest.mark.parametrize("text", LAZY)
def test_a_late_export_names_its_class_and_no_other(tmp_path, text):
    write(tmp_path, {"lib/__init__.py": text + "\n", "lib/_pool.py": classes("Pool", "Lock")})
    table = Opened(tmp_path).surface.table()
    assert table == {"lib._pool.Pool": (True, DEFAULT), "lib._pool.Lock": (False, NONE)}


def test_a_table_tells_two_classes_of_one_name_apart(tmp_path):
    files = {"lib/_pool.py": classes("Pool"), "lib/_old.py": classes("Pool")}
    write(tmp_path, {"lib/__init__.py": LAZY[3] + "\n", **files})
    assert Opened(tmp_path).surface.internal == {"lib._old.Pool"}


def test_a_getter_that_passes_every_name_on(tmp_path):
    text = GETTER + "    from . import _pool\n    return getattr(_pool, name)\n"
    write(tmp_path, {"lib/__init__.py": text, "lib/_pool.py": classes("Pool", "_Lock")})
    assert Opened(tmp_path).surface.internal == {"lib._pool._Lock"}


def test_a_stub_that_a_lazy_loader_reads(tmp_path):
    files = {"lib/__init__.pyi": "from ._pool import Pool\n", "lib/_pool.py": classes("Pool")}
    write(tmp_path, {**files, "lib/__init__.py": ""})
    assert Opened(tmp_path).surface.internal == {"lib._pool.Pool"}
    write(tmp_path, {"lib/__init__.py": "__getattr__, _, __all__ = attach_stub(__name__, 0)\n"})
    assert Opened(tmp_path).surface.internal == set()


def test_a_stub_declares_a_twin_of_what_its_source_passes_on(tmp_path):
    files = {
        "lib/__init__.py": "from lib._maps import Map, Node\n",
        "lib/__init__.pyi": "class Map: ...\n",
        "lib/_maps.py": classes("Map", "Node"),
    }
    assert Opened(write(tmp_path, files)).surface.internal == {"lib._maps.Node"}


def test_a_lazy_import_passes_a_name_on(tmp_path):
    api = "from lib import _pool\n\ndef connect() -> _pool.Pool: ...\n"
    write(tmp_path, {"lib/__init__.py": api, "lib/_pool.py": classes("Pool")})
    assert check(tmp_path, "--python-version", "3.15") == [("lib/__init__.py", 3, "internal-type")]
    write(tmp_path, {"lib/kinds.py": "lazy from lib._pool import Pool\n"})
    assert check(tmp_path, "--python-version", "3.15") == []


def test_no_answer_depends_on_the_order_of_the_questions(tmp_path):
    ring = {
        f"lib/_m{n}.py": f"from lib._m{(n + 1) % 4} import *\nfrom lib._m{(n + 2) % 4} import *\n"
        f"class C{n}(C{(n + 1) % 4}):\n    def get(self) -> '_P{n}': ...\nclass _P{n}: ...\n"
        for n in range(4)
    }
    write(tmp_path, {**GATHERING, **ring, "lib/ring.py": "from lib._m2 import C1 as C1\n"})
    table = Opened(tmp_path).surface.table()
    assert (table["lib._m1.C1"], table["lib._m0._P0"]) == ((True, DEFAULT), (False, DEFAULT))
    names = [Name(f"lib._m{n}", f"{kind}{n}") for n in range(4) for kind in ("C", "_P")]
    for seed in range(6):
        surface = Opened(tmp_path).surface
        for name in random.Random(seed).sample(names, len(names)):
            assert (surface.is_nameable(name), surface.reach(name)) == table[str(name)]


def test_only_the_modules_that_a_question_needs_are_parsed(tmp_path):
    many = {f"lib/made/m{n}.py": f"from lib.pool import *\n{classes(f'M{n}')}" for n in range(40)}
    opened = Opened(write(tmp_path, {**GATHERING, **many}))
    assert opened.surface.is_exported(Name("lib.pool", "Pool"))
    assert set(opened.parsed) == {"lib.pool"}
    assert opened.surface.is_internal(Name("lib._wire", "Socket"))
    assert set(opened.parsed) == {"lib.pool", "lib._wire", "lib.client"}


def test_an_edit_parses_only_its_own_file_and_keeps_what_still_holds(tmp_path):
    root, cache = write(tmp_path / "project", GATHERING), tmp_path / "cache"
    first = Opened(root, cache)
    assert first.surface.is_internal(Name("lib._wire", "Socket"))
    early = first.surfaces.proof(first.library)
    first.surface.table()
    late = first.surfaces.proof(first.library)

    def after(files):
        opened = Opened(write(root, files), cache)
        return [opened.surfaces.holds(opened.library, e) for e in (early, late)], {*opened.parsed}

    assert after({}) == ([True, True], set())
    added = GATHERING["lib/extras.py"] + "def more(): ...\n"
    assert after({"lib/extras.py": added}) == ([True, True], {"lib.extras"})
    assert after({"lib/a.py": "from lib._wire import Frame\n"}) == ([True, False], {"lib.a"})
    assert after({"lib/a.py": "from lib._wire import Socket\n"}) == ([False, False], {"lib.a"})
    for page in cache.glob("answers-*"):
        page.unlink()
    assert after({"lib/a.py": ""})[0] == [False, False]


def test_comments_and_strings_say_nothing(tmp_path):
    table = Opened(write(tmp_path, GATHERING)).surface.table()
    noise = "from lib._wire import Socket, Frame; from lib.pool import *; Stale(); __all__ = []"
    for path in tmp_path.rglob("*.py"):
        path.write_text(f'"""\n{noise}\n"""\n# {noise}\n{path.read_text()}\n"Stale"  # Stale\n')
    assert Opened(tmp_path).surface.table() == table


def test_explain_a_class(tmp_path):
    def explained(name):
        done = ogpy("explain", name, cwd=tmp_path)
        assert done.returncode == (2 if done.stderr else 0)
        return done.stdout + done.stderr

    write(tmp_path, GATHERING)
    text = explained("lib.internal.clock.Clock")
    assert text.startswith("`lib.internal.clock.Clock` is internal, and reachable.\n")
    assert "the name of `lib.internal.clock` says that it is private" in text
    assert "`lib.client` imports it, but for its own use" in text
    assert "users start at `lib.Client`" in text
    assert "`Client.clock` shows `Clock`" in text
    assert 'add "lib.internal.clock.Clock" to `public`' in text
    text = explained("lib.pool.Pool")
    assert "is nameable, and reachable only under --strict" in text
    assert "`lib.pool` looks like plumbing" in text
    assert explained("lib.Client").startswith("`lib.client.Client` is nameable, and reachable.\n")
    assert "did you mean `lib.pool.Cursor`?" in explained("lib.Curser")
    assert "`nowhere` is neither in the project nor installed" in explained("nowhere.Pool")
