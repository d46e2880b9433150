"""What outsiders hold at the end, and `assert_confined`."""

from typing import Annotated

import pytest

from ogpy import This
from ogpy.monitor import _graph, assert_confined
from tests import support
from tests.monitor.programs import expect, monitor, project

GIVE = """
    from lib._bucket import Bucket

    class Table:
        def __init__(self):
            self._buckets = [Bucket()]

    _SPARE = Bucket()

    def give(take):
        take(Bucket())
"""


def test_each_kind_of_holder(tmp_path):
    main = """
        import collections, lib
        from lib import _SPARE  # leak

        kept = {"a": [0, collections.deque()]}  # leak
        lib.give(kept["a"][1].append)

        class Fields:
            shared = []  # leak
            def take(self, value):
                self.value = value  # leak
        class Slots:
            __slots__ = ("value",)
            def take(self, value):
                self.value = value  # leak
        class Heir(lib.Table):
            def take(self, value):
                self.mine = value  # leak

        holders = [Fields(), Slots(), Heir(), lib.Table()]
        for holder in holders[:3]:
            lib.give(holder.take)
        lib.give(Fields.shared.append)

        closures = []
        def capture(value):
            def use():  # leak
                return value.touch()
            closures.append(use)
        lib.give(capture)
        lib.give(id)
    """
    messages = expect(tmp_path, {"lib/__init__.py": GIVE, "main.py": main})
    assert {each.rpartition("holds it: ")[2].strip("`") for each in messages} == {
        "main._SPARE",
        "main.kept['a'][1][0]",
        "main.Fields.shared[0]",
        "self.value",
        "self.mine",
        "use.<closure value>",
    }


def test_a_generic_container_holds_for_its_holder(tmp_path):
    boxes = """
        from typing import Generic, TypeVar
        class Box(Generic[TypeVar("T")]):
            def put(self, item):
                self.item = item
    """
    library = """
        import queue, boxes
        from lib._bucket import Bucket

        _box, _queue = boxes.Box(), queue.Queue()
        _box.put(Bucket())
        _queue.put(Bucket())

        def fill(box):
            box.put(Bucket())
    """
    main = "import boxes, lib\nbox = boxes.Box()  # leak\nlib.fill(box)"
    (message,) = expect(tmp_path, {"boxes.py": boxes, "lib/__init__.py": library, "main.py": main})
    assert message.endswith("`main.box.item`")


def test_the_bookkeeping_of_a_class_decorator_is_not_a_holder(tmp_path):
    records = """
        class Field: ...
        def record(cls):
            cls.__fields__ = [Field()]
            cls.__fields__[0].default = cls.first
            return cls
    """
    library = """
        import records
        from lib._bucket import Bucket

        @records.record
        class _Table:
            first = Bucket()
    """
    files = {"site-packages/records.py": records, "lib/__init__.py": library}
    expect(tmp_path, {**files, "main.py": "import sys\nsys.path += ['site-packages']\nimport lib"})


def test_owned_containers(tmp_path):
    library = """
        import copy
        from typing import Annotated
        from ogpy import This

        class Copied:
            def __init__(self):
                self._items: Annotated[list, This] = []  # leak
        class Defaulted:
            _items: Annotated[list, This] = []  # leak
        class Captured:
            def __init__(self, items):
                self._items: Annotated[list, This] = items
        class Careful:
            def __init__(self, items):
                self._items: Annotated[list, This] = list(items)
                self._empty: Annotated[tuple, This] = ()
            def __iter__(self):
                return iter(self._items)
    """
    main = """
        import copy, lib
        first = lib.Copied()
        second = copy.copy(first)
        defaulted = [lib.Defaulted(), lib.Defaulted()]
        mine = [1]  # leak
        captured = lib.Captured(mine)
        careful = [lib.Careful(mine), lib.Careful(mine)]
        view = iter(careful[0])
    """
    messages = expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
    assert (
        "`_items` is owned by its instance but `main.first` and `main.second` share it" in messages
    )


def test_cycles_and_long_chains_end(tmp_path):
    main = """
        import lib
        chain = link = []  # leak
        for _ in range(20_000):
            link.append([chain])
            link = link[-1]
        lib.give(link.append)
        del link
    """
    (message,) = expect(tmp_path, {"lib/__init__.py": GIVE, "main.py": main})
    assert " ... " in message and len(message) < 200


def test_a_value_over_the_limit_is_said(tmp_path):
    library = "from lib._bucket import Bucket\ndef many():\n    return [*range(20_000), Bucket()]"
    files = {"lib/__init__.py": library, "main.py": "import lib\nlib.many()"}
    done, rows = monitor(project(tmp_path, files))
    assert rows == []
    assert "__init__.py:3: only the first 10,000 elements" in done.stderr


class Owner:
    def __init__(self, items):
        self._items: Annotated[list, This] = items


def test_assert_confined_shows_the_path():
    items = []
    assert_confined([Owner([]), Owner([])])
    with pytest.raises(AssertionError, match=r"holds it: `root\['stolen'\]`"):
        assert_confined({"owner": Owner(items), "stolen": items})
    with pytest.raises(AssertionError, match=r"`root\[0\]` and `root\[1\]` share it"):
        assert_confined([Owner(items), Owner(items)])


def test_a_heap_over_the_limit_is_said(monkeypatch):
    monkeypatch.setattr(_graph, "HEAP_LIMIT", 100)
    with pytest.warns(RuntimeWarning, match="only the nearest 100 objects"):
        assert_confined([[] for _ in range(200)])


def test_assert_confined_needs_no_monitor(tmp_path):
    main = """
        import sys, lib
        from ogpy.monitor import assert_confined

        assert_confined(lib.Table())
        assert not {"mypy", "libcst", "rich"} & sys.modules.keys()
        kept = []
        lib.give(kept.append)
        assert_confined(kept)
    """
    done = support.run("main", cwd=project(tmp_path, {"lib/__init__.py": GIVE, "main.py": main}))
    assert "AssertionError: main.py:8: error[runtime-leak]: `Bucket` is confined" in done.stderr
