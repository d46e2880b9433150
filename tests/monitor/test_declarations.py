"""The monitor reads the same markers and configuration as the static check."""

import sys
import zipfile

import pytest

from tests import support
from tests.monitor.programs import expect, monitor, project

STACK = """
    from typing import Generic, TypeVar
    from ogpy import Owner

    T = TypeVar("T")

    class Node(Generic[T, Owner]): ...

    class Stack(Generic[T, Owner]):
        def node(self):
            return Node[T, Owner]()
        def public_node(self):
            return Node[T]()
"""
CALL_ALL = """
    import lib
    for name, function in vars(lib).items():
        if name.startswith("get_"):
            function()
"""


def test_owners_bounds_and_aliases(tmp_path):
    library = """
        from typing import Generic, TypeVar
        import ogpy as markers
        from lib._bucket import Bucket
        from lib._types import Private
        from lib.sub import inner
        from ogpy import Package, World
        from stacks import Stack

        Bounded = TypeVar("Bounded", bound="Package")

        class _Secret(Generic[Bounded]): ...
        class _Heir(Bucket): ...

        def get_owned():
            return Stack[int, markers.Package]()  # leak
        def get_public():
            return Stack[int](), Stack[int, World](), Stack(), Stack[int]().node()
        def get_alias():
            return Private()  # leak
        def get_bounded():
            return _Secret()  # leak
        def get_subclass():
            return _Heir()  # leak
        def get_argument():
            return Stack[list[Bucket]]()  # leak
        def get_passed_on():
            return Stack[int, Package]().node()  # leak
        def get_not_passed_on():
            return Stack[int, Package]().public_node()
        def get_from_below():
            inner.with_alias_of_parent(), inner.with_own_owner()
    """
    inner = """
        from lib._types import Private
        from ogpy import Package
        from stacks import Stack

        def with_alias_of_parent():
            return Private()
        def with_own_owner():
            return Stack[int, Package]()  # leak
    """
    types = "from ogpy import Package\nfrom stacks import Stack\nPrivate = Stack[int, Package]"
    files = {"stacks.py": STACK, "lib/_types.py": types, "lib/sub/__init__.py": ""}
    files |= {"lib/__init__.py": library, "lib/sub/inner.py": inner, "main.py": CALL_ALL}
    expect(tmp_path, files)


def test_module_class_and_this(tmp_path):
    parts = """
        from __future__ import annotations
        from dataclasses import dataclass, field
        from typing import TYPE_CHECKING, Annotated
        from ogpy import Class, Module, Package, confined
        if TYPE_CHECKING:
            from ogpy import This

        _registry: Annotated[dict, Module] = {}

        @confined(Module)
        class _Local: ...

        def local():
            return _Local()  # leak
        def registry():
            return _registry  # leak

        class Car:
            __slots__ = ("__parts",)

            @confined(Class)
            class _Key: ...

            def __init__(self):
                self.__parts: Annotated[list[str], This] | None = []
            def _key(self):
                return self._Key()
            def _own_parts(self):
                return self.__parts
            def _others_parts(self):
                return self.__parts  # leak
            def use(self, other):
                other._key(), [self._own_parts() for _ in "x"], other._others_parts()
                return iter(self.__parts), list(self.__parts)
            def key(self):
                return self._key()  # leak

        @dataclass(frozen=True)
        class Store:
            items: Annotated[list[int], Package] = field(default_factory=list)

        def drive():
            Car().use(Car()), Car().key(), local()
    """
    library = """
        from lib import parts

        _store = parts.Store()

        def get_parts():
            parts.drive(), parts.local(), parts.registry()
        def get_items():
            return _store.items  # leak
    """
    files = {"lib/parts.py": parts, "lib/__init__.py": library, "main.py": CALL_ALL}
    messages = expect(tmp_path, files)
    assert "`__parts` is owned by its instance but is returned to `lib.parts.Car.use`" in messages


def test_configured_classes_and_boundary(tmp_path):
    library = """
        class _Node: ...
        class _Moved: ...
        _Moved.__module__ = "plain"

        def node():
            return _Node()  # leak
        def moved():
            return _Moved()  # leak
    """
    expect(
        tmp_path,
        {
            "pyproject.toml": '[tool.ogpy]\nconfined = ["plain.core._*"]\nboundary = "module"',
            "plain/core.py": library,
            "plain/__init__.py": "from .core import _Moved, node, moved\nnode(), moved()",
            "main.py": "import plain",
        },
    )


def test_a_copy_of_the_markers(tmp_path):
    expect(
        tmp_path,
        {
            "pyproject.toml": '[tool.ogpy]\nmarkers = "own._marks"',
            "own/_marks.py": "def confined(cls):\n    return cls",
            "own/__init__.py": """
                from ._marks import confined

                @confined
                class _Secret: ...

                def get():
                    return _Secret()  # leak
            """,
            "main.py": "import own\nown.get()",
        },
    )


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the syntax of 3.12")
def test_type_parameter_syntax(tmp_path):
    library = """
        from ogpy import Package
        from stacks import Stack, call

        type Mine = Stack[int, Package]

        class _Secret[O: Package]: ...
        class Holder:
            def __init__(self):
                self._stack: Mine = Stack()
            def stack(self):
                return self._stack  # leak

        def get_secret():
            return call(lambda: _Secret())  # leak
    """
    stacks = """
        from ogpy import World
        class Stack[T, O: World]: ...
        def call[T](make: "Callable[[], T]") -> T:
            return make()
    """
    main = "import lib\nlib.get_secret(), lib.Holder().stack()"
    expect(tmp_path, {"lib/__init__.py": library, "stacks.py": stacks, "main.py": main})


def test_what_cannot_be_followed_is_said(tmp_path):
    main = """
        from typing import Generic
        from ogpy import Owner, Package

        class Slim(Generic[Owner]):
            __slots__ = ()

        Slim[Package]()
    """
    done, _ = monitor(project(tmp_path, {"main.py": main}))
    assert "`main.Slim` has no `__weakref__` slot" in done.stderr
    done, _ = monitor(support.write(tmp_path, {"main.py": "pass"}))
    assert "nothing was watched" in done.stderr


def test_a_confined_metaclass_leaves_its_classes_public(tmp_path):
    library = """
        from ogpy import confined

        @confined
        class _Meta(type): ...
        class Table(metaclass=_Meta): ...
        def get():
            return Table
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": "import lib\nTable = lib.get()"})


def test_an_archive_is_read_and_generated_code_gives_no_warning(tmp_path):
    library = "import ogpy\n@ogpy.confined\nclass _Secret: ...\ndef give(f):\n    f(_Secret())"
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        archive.writestr("packed/__init__.py", library)
    main = """
        import sys
        sys.path.append("packed.zip")
        import packed
        kept = []
        packed.give(kept.append)
        exec("(lambda: [])()", {"__file__": "<template>"})
    """
    done, rows = monitor(project(tmp_path, {"main.py": main}))
    assert (done.stderr, [row["subject"] for row in rows]) == ("", ["packed._Secret"])


def test_markers_are_parsed_and_not_searched_for(tmp_path):
    library = """
        from \\
            ogpy import (  # a comment
                Package,
                This as Mine, confined as hidden)
        from typing import Annotated, TypeVar as Variable
        from lib._van import Van
        from lib._moved import _Moved
        NOTE = '''
        class _Moved: ...
        '''
        _Moved.__module__ = "lib"

        class Car:
            def __init__(self):
                self._parts: "Annotated[list, Mine]" = []
            def _own(self):
                return self._parts  # leak
            def use(self, other):
                other._own()
        def get_moved():
            return _Moved()  # leak
        def get_unsilenced():
            return _Moved(), "# ogpy: ignore[runtime-leak]"  # leak
        def get_parts():
            Car().use(Car()), Van().use(Van())
    """
    van = """
        from lib._types import Owned
        class Van:
            def __init__(self):
                self._load: Owned = []
            def _own(self):
                return self._load  # leak
            def use(self, other):
                other._own()
    """
    types = "import ogpy, typing\nOwned = typing.Annotated[list, ogpy.This]"
    moved = "from ogpy import confined\n@confined\nclass _Moved: ..."
    files = {"lib/_types.py": types, "lib/_moved.py": moved, "lib/_van.py": van}
    expect(tmp_path, {**files, "lib/__init__.py": library, "main.py": CALL_ALL})


@pytest.mark.parametrize("pattern", ["*._Node", "pl?in.*._N*", "plain.core.Outer._Node"])
def test_a_pattern_is_matched_with_the_classes_that_a_module_defines(tmp_path, pattern):
    core = """
        if True: pass
        class \\
            Outer:
            class _Node: ...
        def get():
            return Outer._Node()  # leak
    """
    files = {"pyproject.toml": f'[tool.ogpy]\nconfined = ["{pattern}"]', "plain/__init__.py": ""}
    main = "import plain.core\nplain.core.get()"
    expect(tmp_path, {**files, "plain/core.py": core, "main.py": main})


def test_an_owner_on_a_local_variable(tmp_path):
    library = """
        from typing import Annotated
        from ogpy import Package
        from stacks import Stack

        def get_list():
            names: Annotated[list[str], Package] = []
            return names  # leak
        def get_copy():
            names: Annotated[list[str], Package] = []
            return list(names)
        def _make():
            stack: Stack[int, Package] = Stack()
            return stack
        def get_later():
            return _make()  # leak
    """
    expect(tmp_path, {"stacks.py": STACK, "lib/__init__.py": library, "main.py": CALL_ALL})


def test_internal_classes_in_a_namespace_package(tmp_path):
    logs = "class Pool: ...\n_DEFAULT = Pool()\ndef get():\n    return Pool()  # leak"
    files = {"ns/_logs/__init__.py": logs, "main.py": "import ns._logs\nns._logs.get()"}
    expect(tmp_path, files, "--internal", "main.py")
