"""What is returned, yielded or raised to an outsider, and what an outsider may have."""

import sys

from tests.monitor.programs import expect


def test_returns_and_containers(tmp_path):
    library = """
        import collections, types
        from lib._bucket import Bucket

        Pair = collections.namedtuple("Pair", "key value")

        def alone():
            return Bucket()  # leak
        def nested():
            return {"a": [(1, {Bucket()})]}  # leak
        def as_key():
            return {Bucket(): 1}  # leak
        def in_subclass():
            return collections.OrderedDict(a=Pair(1, collections.deque([Bucket()])))  # leak
        def in_iterator():
            return iter([Bucket()])  # leak
        def in_view():
            return types.MappingProxyType({1: Bucket()})  # leak
        def bound_method():
            return Bucket().touch  # leak
        def in_cycle():
            items = [Bucket()]
            items.append(items)
            return items  # leak
        def through_helper():
            return _helper()  # leak
        def _helper():
            return Bucket()
        def only_keys():
            return {1: Bucket()}.keys()
        def closure():
            bucket = Bucket()
            return lambda: bucket.touch()
    """
    main = """
        import lib
        for _ in range(3):
            for name, function in vars(lib).items():
                if type(function).__name__ == "function" and not name.startswith("_"):
                    function()
    """
    messages = expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
    assert set(messages) == {"`Bucket` is confined to `lib` but is returned to `main`"}


def test_yields_and_raises(tmp_path):
    library = """
        import contextlib
        from lib._bucket import Bucket
        from ogpy import confined

        @confined
        class _Full(Exception): ...

        def walk():
            yield None
            yield Bucket()  # leak
        def delegating():
            yield from _walk()  # leak
        def _walk():
            yield Bucket()
        def counted():
            yield from (each.touch() for each in _walk())
        @contextlib.contextmanager
        def opened():
            yield Bucket()  # leak
        @contextlib.contextmanager
        def _locked():
            yield Bucket()
        def fail():
            raise _Full  # leak
        def carry():
            raise KeyError("missing", Bucket())  # leak
        def _fail():
            raise _Full
        def handled():
            with _locked(), contextlib.suppress(_Full):
                _fail()
            raise KeyError("plain")
    """
    main = """
        import lib
        for generator in (lib.walk, lib.delegating, lib.counted):
            list(generator())
        with lib.opened():
            pass
        for function in (lib.fail, lib.carry, lib.handled):
            try:
                function()
            except Exception:
                pass
    """
    messages = expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
    assert sum("is yielded to" in each for each in messages) == 2
    assert sum("is raised to" in each for each in messages) == 2


def test_borrowing_and_type_variables(tmp_path):
    tools = """
        import functools
        from typing import Callable, Generic, TypeVar

        T = TypeVar("T")

        class Base:
            def itself(self):
                return self
            def describe(self):
                return type(self.itself()).__name__
        class Box(Generic[T]):
            def __init__(self, make: Callable[[], T]):
                self._make = make
            def _fresh(self):
                return self._make()
            def get(self) -> T:
                return [self._fresh() for _ in "x"][0]
        def count(items):
            return len([*items])
        def logged(function):
            @functools.wraps(function)
            def wrapper():
                return function()
            return wrapper
        def named(function):
            return lambda: type(function()).__name__
    """
    library = """
        import tools
        from lib._bucket import Bucket
        from ogpy import confined

        @confined
        class _Heir(tools.Base): ...

        class Table:
            def __init__(self):
                self._bucket = Bucket()
            def __getstate__(self):
                return dict(vars(self))

        @tools.logged
        def _private():
            return Bucket()
        @tools.logged
        def public():
            return Bucket()  # leak
        @tools.named
        def converted():
            return Bucket()
        def for_callback():
            return Bucket()  # leak
        def for_generic():
            return Bucket()  # leak
        def for_public_box():
            return Bucket()  # leak
        def work(callback):
            tools.Box[object](for_public_box).get()
            tools.Box[Bucket](lambda: Bucket()).get()
            _Heir().describe()
            tools.Box(lambda: Bucket()).get()
            tools.count(Bucket() for _ in "ab")
            _private()
            callback()
    """
    main = """
        import copy, pickle, lib, tools
        def callback():
            lib.for_callback()
        lib.work(callback)
        lib.public()
        lib.converted()
        pickle.dumps(copy.deepcopy(lib.Table()))
        def generic(x: tools.T):
            lib.for_generic()
        generic(1)
    """
    expect(tmp_path, {"tools.py": tools, "lib/__init__.py": library, "main.py": main})


def test_threads_and_asyncio(tmp_path):
    library = """
        import asyncio
        from concurrent.futures import ThreadPoolExecutor
        from lib._bucket import Bucket

        def in_thread():
            return Bucket()  # leak
        def after_main():
            return Bucket()  # leak
        def in_pool():
            return Bucket()  # leak
        async def awaited():
            await asyncio.sleep(0)
            return Bucket()  # leak
        async def as_task():
            return Bucket()  # leak
        async def as_main():
            return Bucket()  # leak
        async def stream():
            await asyncio.sleep(0)
            yield Bucket()  # leak
        async def _make():
            await asyncio.sleep(0)
            return Bucket()
        async def private_work():
            await asyncio.gather(_make(), asyncio.wait_for(_make(), 60))
            await asyncio.to_thread(lambda: Bucket())
            with ThreadPoolExecutor() as pool:
                return pool.submit(lambda: Bucket()).result().touch()
    """
    main = """
        import asyncio, threading, lib
        from concurrent.futures import ThreadPoolExecutor

        async def client():
            await lib.private_work()
            await lib.awaited()
            await asyncio.gather(lib.as_task())
            async for _ in lib.stream():
                pass
        def work():
            lib.in_thread()
            threading.main_thread().join()
            lib.after_main()

        asyncio.run(client())
        asyncio.run(lib.as_main())
        ThreadPoolExecutor().submit(lib.in_pool).result()
        threading.Thread(target=work).start()
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})


def test_friends_and_suppressions(tmp_path):
    library = """
        from lib._bucket import Bucket

        def for_tests():
            return Bucket()
        def excused():
            return Bucket()  # ogpy: ignore[runtime-leak]
        def reported():
            return Bucket()  # leak
    """
    expect(
        tmp_path,
        {
            "pyproject.toml": """
                [tool.ogpy]
                select = ["leak-widening"]
                per-file-ignores = { "old.py" = ["runtime-leak"] }
            """,
            "lib/__init__.py": library,
            "lib/old.py": "from lib import Bucket\ndef get():\n    return Bucket()",
            "test_lib.py": "import lib\nlib.for_tests()",
            "main.py": "import lib.old, test_lib\nlib.excused(), lib.reported(), lib.old.get()",
        },
    )


def test_an_installed_library_that_imports_the_markers_late(tmp_path):
    library = """
        def get(make):
            return make()  # leak
        get(int)
        from vendored._core import Secret
    """
    expect(
        tmp_path,
        {
            "site-packages/vendored/__init__.py": library,
            "site-packages/vendored/_core.py": "import ogpy\n@ogpy.confined\nclass Secret: ...",
            "main.py": """
                import sys
                sys.path.append("site-packages")
                import vendored
                vendored.get(vendored.Secret)
            """,
        },
    )


BUSY = """
    from lib._bucket import Bucket

    def _pick(n):
        return Bucket() if n < 0 else n
    def untyped(n):
        return _pick(n)  # leak
    def precise(n) -> list[int]:
        return [_pick(n)]  # leak
"""


def test_a_busy_return_stays_watched(tmp_path):
    main = """
        import lib
        for function in (lib.untyped, lib.precise):
            for n in [*range(5000), -1]:
                function(n)
    """
    expect(tmp_path, {"lib/__init__.py": BUSY, "main.py": main})


def test_constant_returns_and_bare_errors_do_not_hide_a_later_leak(tmp_path):
    library = """
        from lib._bucket import Bucket

        def find(n):
            if n % 2:
                return True
            return Bucket() if n < 0 else None  # leak
        def by_argument(n):
            raise KeyError(Bucket() if n < 0 else n)  # leak
        def by_attribute(n):
            error = KeyError(n)
            if n < 0:
                error.bucket = Bucket()
            raise error  # leak
    """
    main = """
        import lib
        for function in (lib.find, lib.by_argument, lib.by_attribute):
            for n in [*range(2000), -2]:
                try:
                    function(n)
                except KeyError:
                    pass
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})


def test_a_return_that_was_busy_within_its_scope_is_watched_when_it_leaves(tmp_path):
    """The last one is a known miss, from Python 3.12: its line has run too often to wake it."""
    library = f"""
        from lib._bucket import Bucket

        def by_new_line(n):
            return Bucket()  # leak
        def by_same_line(n):
            return Bucket()  # leak
        def recursive(n):
            for _ in range(n):
                recursive(0)
            return Bucket()  # leak
        def by_old_line(n):
            return Bucket(){"" if sys.version_info >= (3, 12) else "  # leak"}
        def work(function):
            for n in range(500):
                function(n)
    """
    main = """
        import lib
        lib.work(lib.by_new_line)
        lib.by_new_line(0)
        lib.by_same_line(lib.work(lib.by_same_line))
        lib.recursive(500)
        lib.work(lib.by_old_line)
        for function in [lambda n: lib.work(lib.by_old_line)] * 5 + [lib.by_old_line]:
            function(0)
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})


def test_an_environment_called_tests_makes_no_friends(tmp_path):
    site = ".nox/tests/site-packages"
    library = """
        from ogpy import confined
        @confined
        class _Key: ...
        def get():
            return _Key()  # leak
        def for_tests():
            return _Key()
    """
    main = f"""
        import sys
        sys.path.append({site!r})
        import client, client.tests
    """
    files = {
        f"{site}/locks/__init__.py": library,
        f"{site}/client/__init__.py": "from ogpy import confined\nimport locks\nlocks.get()",
        f"{site}/client/tests/__init__.py": "import locks\nlocks.for_tests()",
    }
    expect(tmp_path, {**files, "main.py": main})
