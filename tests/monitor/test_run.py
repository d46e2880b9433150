"""`ogpy run` must not change the program."""

import os
import signal
import subprocess
import sys

import pytest

from tests import support
from tests.monitor.programs import expect, marked, monitor, project

LEAK = "from lib._bucket import Bucket\ndef get():\n    return Bucket()  # leak\n"
posix = pytest.mark.skipif(os.name != "posix", reason="signals and fork")


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("target", [["app/__main__.py"], ["-m", "app"]], ids=["script", "module"])
def test_the_program_sees_what_python_would_show_it(tmp_path, target):
    main = """
        import atexit, sys, ogpy
        print(sys.argv, sys.path[0], __name__, __file__, __package__, sys.stdout.errors)
        print(sorted(globals()), sys.modules["__main__"].__dict__ is globals())
        print({"mypy", "libcst"} & sys.modules.keys())
        atexit.register(print, "at exit")
        sys.exit(7)
    """
    project(tmp_path, {"app/__init__.py": "", "app/__main__.py": main})
    command = [*target, "--internal", "-m", "--", "-h", "a b"]
    plain, (watched, _) = python(*command, cwd=tmp_path), monitor(tmp_path, *command)
    assert plain.returncode == 7
    assert (watched.returncode, watched.stdout, watched.stderr) == (7, plain.stdout, "")


@pytest.mark.parametrize("text", ["raise KeyError(1)", "raise SystemExit('no')", "def ("])
def test_failures_read_as_they_do_under_python(tmp_path, text):
    project(tmp_path, {"main.py": f"import ogpy\n{text}\n"})
    plain, (watched, _) = python("main.py", cwd=tmp_path), monitor(tmp_path)
    assert watched.returncode == plain.returncode == 1
    assert watched.stderr.startswith(plain.stderr)


def test_the_report_goes_to_standard_error(tmp_path):
    main = "import os, sys, lib\nprint('mine')\nlib.get()\nos.chdir('lib')\nsys.stdout.close()"
    project(tmp_path, {"lib/__init__.py": LEAK, "main.py": main})
    done = support.ogpy("run", "main.py", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "mine\n")
    assert "  --> lib/__init__.py:3:5\n" in done.stderr
    assert "note: received here: main.py:3\n" in done.stderr


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_as_it_would_end_python(tmp_path, number):
    main = "import time, lib\nlib.get()\nprint('ready', flush=True)\nwhile True: time.sleep(0.01)"
    project(tmp_path, {"lib/__init__.py": LEAK, "main.py": main})
    with subprocess.Popen(
        [sys.executable, "-m", "ogpy", "run", "main.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == "ready\n"
        process.send_signal(number)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == -number
    assert ("runtime-leak" in errors) == (number == signal.SIGINT)


@posix
def test_an_exception_from_a_signal_handler_reaches_the_program(tmp_path):
    main = """
        import signal, lib
        def ring(*_):
            raise TimeoutError
        signal.signal(signal.SIGALRM, ring)
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        try:
            for _ in range(20_000):
                lib.many()
        except TimeoutError:
            print("rang")
    """
    library = "import ogpy\n_rows = [[n] for n in range(2000)]\ndef many():\n    return _rows"
    done, _ = monitor(project(tmp_path, {"lib/__init__.py": library, "main.py": main}))
    assert (done.returncode, done.stdout) == (0, "rang\n")


def test_no_method_of_the_program_is_called(tmp_path):
    traps = """
        calls = []
        NAMES = "repr str eq hash bool len iter getattr getattribute getitem contains".split()

        def trapped(cls):
            def trap(name):
                def method(self, *arguments):
                    calls.append((cls, name))
                    raise RuntimeError(name)
                return method
            for name in (*NAMES, "instancecheck", "subclasscheck"):
                type.__setattr__(cls, f"__{name}__", trap(name))
            return cls

        class Meta(type): ...
    """
    library = """
        from typing import Annotated
        from ogpy import This, confined
        from traps import Meta, trapped

        @confined
        class _Secret(metaclass=Meta):
            __class__ = __dict__ = property(lambda self: 1 / 0)
        class Items(list, metaclass=Meta): ...
        class Rows(dict, metaclass=Meta): ...
        class Owner(metaclass=Meta):
            def __init__(self):
                self._items: Annotated[list, This] = Items()
            def get(self):
                return Items([Rows(a=_Secret())])  # leak
    """
    main = """
        import atexit, lib, traps
        class Holder(metaclass=traps.Meta):
            def __init__(self, value):
                self.value = value  # leak
        get = lib.Owner.get
        for cls in (lib._Secret, lib.Items, lib.Rows, lib.Owner, Holder, traps.Meta):
            traps.trapped(cls)
        owner = lib.Owner()
        holder = Holder(get(owner))
        atexit.register(lambda: traps.calls and 1 / 0)
    """
    expect(tmp_path, {"traps.py": traps, "lib/__init__.py": library, "main.py": main})


def test_nothing_is_kept_alive(tmp_path):
    library = """
        from typing import Annotated, Generic
        from ogpy import Owner, Package, This, confined

        class Stack(Generic[Owner]): ...
        class Items(list): ...
        class Holder:
            def __init__(self):
                self._items: Annotated[list, This] = Items()
            def items(self):
                return self._items  # leak
        def stack():
            return Stack[Package]()  # leak
        def local():
            @confined
            class Local: ...
            return Local()  # leak
    """
    main = """
        import gc, sys, weakref, lib
        gc.disable()
        assert weakref.ref(lib.stack())() is None
        assert weakref.ref(lib.Holder())() is None
        assert weakref.ref(lib.Holder().items())() is None

        def client(argument):
            dead = weakref.ref(argument)
            lib.stack()
            del argument
            assert dead() is None
        if sys.version_info >= (3, 11):  # Before that, the caller keeps the argument anyway.
            client(lib.Items())

        cls = weakref.ref(type(lib.local()))
        gc.collect()
        assert cls() is None
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})


def test_coverage_measures_the_same_lines(tmp_path):
    library = """
        from lib._bucket import Bucket
        def get():
            return Bucket()  # leak
        def fail():
            raise KeyError(Bucket())  # leak
        class Lazy:
            def __getattr__(self, name):
                raise AttributeError(name)
        def unused():
            return 0
    """
    main = """
        import lib
        def work():
            try:
                lib.fail()
            except KeyError:
                pass
            if not hasattr(lib.Lazy(), "x"):
                lib.get()
            return list(map(lambda lazy: hasattr(lazy, "x"), [lib.Lazy()] * 2))
        work()
    """
    project(tmp_path, {"lib/__init__.py": library, "main.py": main})

    def measured(*command):
        done = support.run("coverage", "run", "--branch", "--source=.", *command, cwd=tmp_path)
        return done, support.run("coverage", "report", "-m", cwd=tmp_path).stdout

    _, alone = measured("main.py")
    done, beside = measured("-m", "ogpy", "run", "--output-format", "concise", "main.py")
    assert "main.py" in alone and beside == alone
    assert done.stderr.splitlines()[-1].startswith(f"{len(marked(tmp_path))} findings")


def test_a_stack_overflow_stays_the_programs_own(tmp_path):
    main = """
        import lib
        def down():
            lib.rows()
            down()
        try:
            down()
        except RecursionError:
            print("caught")
    """
    library = "import lib._bucket\ndef rows():\n    return [[]]"
    done, _ = monitor(project(tmp_path, {"lib/__init__.py": library, "main.py": main}))
    assert (done.returncode, done.stdout) == (0, "caught\n")
    assert "ogpy: warning:" in done.stderr


def test_a_failure_of_the_monitor_is_not_a_clean_run(tmp_path):
    main = """
        import lib, ogpy.monitor._frames
        ogpy.monitor._frames.Frames.passed = None
        lib.get()
        print("went on")
    """
    done, _ = monitor(project(tmp_path, {"lib/__init__.py": LEAK, "main.py": main}))
    assert (done.returncode, done.stdout) == (2, "went on\n")
    assert "ogpy: error: the monitor failed at" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name a script"),
        (["missing.py"], "missing.py: no such file"),
        (["lib"], "lib: not a file"),
        (["-m", "missing.sub"], "no module named `missing.sub`"),
        (["-m", "lib"], "`lib` is a package with no `__main__`"),
        (["--output-file", "missing/report", "lib/_bucket.py"], "missing/report: No such file"),
    ],
)
def test_bad_input(tmp_path, arguments, cause):
    done = support.ogpy("run", *arguments, cwd=project(tmp_path, {}))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and line.startswith("ogpy: error: ") and cause in line


@pytest.mark.skipif(sys.version_info < (3, 11), reason="any profiler refreshes `locals()`")
def test_a_snapshot_of_the_variables_is_left_alone(tmp_path):
    tools = """
        class Options:
            def __init__(self, a, b):
                self.names = []
                for name, value in locals().items():
                    self.names.append(name)
            def early(self, a):
                seen = vars()
                self.names.append(later := 1)
                return sorted(seen)
        def borrow(x):
            names = locals()
            x.itself()
    """
    library = """
        import tools
        from ogpy import confined

        @confined
        class _Lent:
            def itself(self):
                return self
        def lend():
            tools.borrow(_Lent())
        def get():
            return _Lent()  # leak
    """
    main = """
        import lib, tools
        options = tools.Options(1, 2)
        assert options.early(1) == ["a", "self"] and options.names == ["self", "a", "b", 1]
        def take():
            lib.get(), locals()
        lib.lend(), take()
    """
    expect(tmp_path, {"tools.py": tools, "lib/__init__.py": library, "main.py": main})


@pytest.mark.skipif(sys.version_info < (3, 12), reason="`sys.monitoring`")
def test_other_tools_find_their_identifiers_free(tmp_path):
    main = "import sys, lib\nfor n in range(4):\n    sys.monitoring.use_tool_id(n, 'mine')\n"
    expect(tmp_path, {"lib/__init__.py": LEAK, "main.py": main + "lib.get()"})


def test_exit_handlers_are_watched(tmp_path):
    main = """
        import atexit, lib
        kept = []  # leak
        lib.give(kept.append)
        atexit.register(kept.clear)
        atexit.register(lambda: print(type(lib.get()).__name__))
    """
    library = LEAK + "def give(take):\n    take(Bucket())"
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
    assert monitor(tmp_path)[0].stdout == "Bucket\n"


def test_the_caller_keeps_its_variables_when_something_confined_is_raised_to_it(tmp_path):
    library = """
        from lib._bucket import Bucket
        def fail():
            raise KeyError(Bucket())  # leak
    """
    main = """
        import lib
        def use(given):
            mine = 1
            try:
                lib.fail()
            except KeyError:
                pass
            assert given + mine == 3
        use(2)
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
