"""What outside code reads, constructs or keeps, and what it may borrow."""

import sys

from ogpy.monitor._outsiders import FREE_LOOKS, LOOKS
from tests.monitor.programs import expect

TABLE = """
    from typing import Annotated
    from lib._bucket import Bucket
    from ogpy import Package

    class Table:
        spare = Bucket()
        def __init__(self):
            self._bucket = self.first = Bucket()
            self._rows = [[Bucket()]]
            self._names: Annotated[list, Package] = ["a"]
            self.size = 1
        @property
        def shadowed(self):
            return 0
"""
#: Before Python 3.12 there are no events for lines.
BY_LINE = "  # leak" if sys.version_info >= (3, 12) else ""


def test_reads_and_constructions(tmp_path):
    main = f"""
        import lib

        class Client:
            def __init__(self):
                self.tables = {{"a": [lib.Table()]}}
            def deep(self):
                self.tables["a"][-1]._bucket.touch()  # leak
        def bound(table):
            bucket = table.first  # leak
        def unbound(table):
            if table.first is None:{BY_LINE}
                pass
        def in_container(table):
            len(table._rows)  # leak
        def owned(table):
            table._names.append("b")  # leak
        def computed(table, name="_bucket"):
            getattr(table, name).touch()  # leak
        def by_dictionary(table):
            vars(table)["_bucket"].touch()  # leak
        def of_class(table):
            lib.Table.spare.touch()  # leak
        def constructed(table):
            bucket = lib.Bucket()  # leak
        def dropped(table):
            lib.Bucket().touch()  # leak
        def innocent(table):
            vars(table)["shadowed"] = table.size and lib.Table
            isinstance(table.shadowed, lib.Bucket) and table._bucket.touch()
            if not table.size: table._bucket.touch()
            later = lambda: table._bucket, [table._bucket for _ in ()]
            table._bucket = None

        Client().deep()
        for each in (bound, unbound, in_container, owned, computed, by_dictionary, of_class):
            each(lib.Table())
        for each in (constructed, dropped, innocent):
            each(lib.Table())
        print(lib.Table.spare.touch())  # leak
    """
    messages = expect(tmp_path, {"lib/__init__.py": TABLE, "main.py": main})
    assert "`_names` is confined to `lib` but is read by `main.owned`" in messages
    assert "`Bucket` is confined to `lib` but is constructed by `main.constructed`" in messages


def test_a_variable_that_no_path_explains(tmp_path):
    main = """
        import operator, lib
        def peek():
            table = lib.Table()
            size, bucket = operator.attrgetter("size", "_bucket")(table)  # leak
        peek()
    """
    assert expect(tmp_path, {"lib/__init__.py": TABLE, "main.py": main}) == [
        "`Bucket` is confined to `lib` but is in the variable `bucket` of `main.peek`"
    ]


def test_a_decorator_may_compile_code_in_a_copy_of_a_module(tmp_path):
    records = """
        import sys
        def compiled(module: str):
            names = dict(vars(sys.modules[module]))
            scripts = [("def __init__(self): ...", names)]
            exec(*scripts[0])
            return names["__init__"].__name__
    """
    library = "import records\nfrom lib._bucket import Bucket\n_SPARE = Bucket()\n"
    files = {"records.py": records, "lib/__init__.py": library + "records.compiled(__name__)"}
    expect(tmp_path, {**files, "main.py": "import lib"})


LENDER = """
    import tools
    from lib._bucket import Bucket
    from ogpy import confined

    @confined
    class _Heir(tools.Base):
        def __init__(self):
            self.next = Bucket()
"""


def test_a_borrower_may_use_what_it_is_lent(tmp_path):
    tools = """
        import copy, queue
        from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload
        from typing_extensions import Self
        T = TypeVar("T")

        class Base:
            def fluent(self) -> Self:
                return self
            def untyped(self):
                return self
            def describe(self) -> str:
                following, twin, other = self.next, copy.copy(self), self.__class__()
                return type(following).__name__ + str(self.next.touch())
            @classmethod
            def create(cls):
                made = cls()
                return made
        class Box(Generic[T]):
            def __init__(self, item: T) -> None:
                self.item = item
            def get(self) -> T:
                item = self.item
                return item
        def total(items: object) -> int:
            seen = {}
            for each in items:
                seen[id(each)] = alias = each
            return len(seen)
        def drain(items: queue.Queue) -> None:
            last = items.get()
        def peek(box: Any) -> int:
            item = box.item
            return box.item.touch()
        def first(items: list[T]) -> T:
            return items[0]
        @overload
        def same(x: None) -> None: ...
        @overload
        def same(x: T) -> T: ...
        def same(x: object) -> object:
            return x
        def deferred(x: T, use):
            return lambda: use(x)
        def build(cls) -> int:
            return cls().touch()
    """
    library = """
    def work():
        import queue, threading
        _Heir.create().fluent().untyped().describe()
        for box in (tools.Box(Bucket()), tools.Box[Bucket](Bucket())):
            box.get(), tools.peek(box)
        for items in ([Bucket()], iter([Bucket()]), map(lambda _: Bucket(), "a")):
            tools.total(items)
        thread = threading.Thread(target=tools.total, args=[iter([Bucket()])])
        thread.start(), thread.join()
        waiting = queue.Queue()
        waiting.put(Bucket())
        tools.drain(waiting), tools.same(tools.first([Bucket()])), tools.build(Bucket)
        return tools.deferred(Bucket(), Bucket.touch)
    """
    files = {"tools.py": tools, "lib/__init__.py": LENDER + library}
    expect(tmp_path, {**files, "main.py": "import lib\nlib.work()()"})


def test_a_borrower_may_not_keep_it_even_for_a_while(tmp_path):
    tools = """
        from dataclasses import dataclass
        from typing import Generic, Iterator, TypeVar
        T = TypeVar("T")
        SEEN = []  # leak

        class Base:
            def reveal(self) -> object:
                return self  # leak
        class Box(Generic[T]):
            def __init__(self, item: T) -> None:
                self.item = item  # leak
        @dataclass
        class Event:
            payload: object  # leak
        def widened(items: list[T]) -> Iterator[object]:
            yield items[0]  # leak
        def note(x):
            SEEN.append(x)
        def announce(x):
            Event(x)
    """
    library = """
    def work():
        _Heir().reveal()
        tools.Box[object](Bucket())
        list(tools.widened([Bucket()]))
        tools.note(Bucket()), tools.SEEN.clear()
        tools.announce(Bucket())
    """
    files = {"tools.py": tools, "lib/__init__.py": LENDER + library}
    messages = expect(tmp_path, {**files, "main.py": "import lib\nlib.work()"})
    assert "`Bucket` is confined to `lib` but `tools.Event` holds it: `self.payload`" in messages
    assert sum(each.endswith("which may only borrow it") for each in messages) == 2


def test_type_variables_are_followed(tmp_path):
    stacks = """
        from typing import Generic, TypeVar
        from ogpy import Owner, World
        T, Part = TypeVar("T"), TypeVar("Part", bound=World)

        class Node(Generic[T, Owner]): ...
        class Maker(Generic[Part, Owner]):
            def __init__(self) -> None:
                self.spare = Node[int, Part]()
            def make(self) -> Node[int, Part]:
                return Node[int, Part]()
        class Wrapper(Generic[T]):
            def wrap(self) -> Node[T]:
                return Node[T]()
        def like(node: Node[T, Part]) -> Node[str, Part]:
            return Node[str, Part]()
    """
    library = """
        from lib._bucket import Bucket
        from ogpy import Package, World
        from stacks import Maker, Node, Wrapper, like

        class Heir(Maker[Package, World]): ...
        Private = Node[int, Package]

        def get_by_class():
            return Maker[Package]().make()  # leak
        def get_by_constructor():
            return Maker[Package]().spare  # leak
        def get_by_base():
            return Heir().make()  # leak
        def get_by_function():
            return like(Node[int, Package]())  # leak
        def get_by_argument():
            return Wrapper[Bucket]().wrap()  # leak
        def get_public():
            return Maker[World, Package]().make(), like(Node[int]()), Wrapper[int]().wrap()
    """
    main = """
        import lib
        for name, function in vars(lib).items():
            if name.startswith("get_"):
                function()
        lib.Private()  # leak
    """
    expect(tmp_path, {"stacks.py": stacks, "lib/__init__.py": library, "main.py": main})


def test_a_busy_line_is_examined_only_at_first_unless_it_pries(tmp_path):
    """A known miss."""
    main = f"""
        import lib
        def public(table):
            bucket = table.first
        def private(table):
            id(table._bucket)  # leak

        empty = lib.Table()
        empty.first = empty._bucket = None
        for function, count in ((public, {FREE_LOOKS + LOOKS}), (private, {10 * LOOKS})):
            for table in [empty] * count + [lib.Table()]:
                function(table)
    """
    expect(tmp_path, {"lib/__init__.py": TABLE, "main.py": main})
