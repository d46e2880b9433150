"""What Python 3.14 and 3.15 add."""

import sys

import pytest

from tests.monitor.programs import expect, monitor, project
from tests.monitor.test_declarations import CALL_ALL
from tests.monitor.test_run import python


def since(minor):
    return pytest.mark.skipif(sys.version_info < (3, minor), reason=f"Python 3.{minor}")


@since(14)
def test_template_strings(tmp_path):
    library = """
        from lib._bucket import Bucket
        def get_whole():
            return t"a {Bucket()!r:>3} b"  # leak
        def get_part():
            return t"{[Bucket()]}".interpolations[0]  # leak
        def get_iterator():
            return iter(t"{Bucket()}")  # leak
        def get_text():
            return t"{Bucket()}".strings, t"{Bucket().touch()}"
        def give(take):
            take(t"{Bucket()}")
        _MINE = t"{Bucket()}"
        LAST = None
    """
    main = "    kept = []  # leak\n    lib.give(kept.append)\n"
    main += "    t'{lib.Bucket().touch()}'  # leak\n"
    expect(tmp_path, {"lib/__init__.py": library, "main.py": CALL_ALL + main})


@since(14)
def test_deferred_annotations_stay_deferred_and_are_read(tmp_path):
    library = """
        import dataclasses, typing
        if typing.TYPE_CHECKING:
            from typing import Annotated
            from ogpy import Package

        _names: Annotated[list, Package] = []

        @dataclasses.dataclass
        class Car:
            parts: Annotated[list[Later], Package]
            def get(self) -> Missing:
                return self.parts  # leak
        def names():
            return _names  # leak
    """
    main = """
        import annotationlib, sys, lib
        size: print("evaluated") = 1
        lib.names(), lib.Car([]).get()
        for format in (annotationlib.Format.FORWARDREF, annotationlib.Format.STRING):
            for each in (lib, lib.Car, lib.Car.get):
                print(*annotationlib.get_annotations(each, format=format))
        print(sys.modules[__name__].__annotations__)
    """
    expect(tmp_path, {"lib/__init__.py": library, "main.py": main})
    assert monitor(tmp_path)[0].stdout == python("main.py", cwd=tmp_path).stdout != ""


@since(15)
def test_frozen_dictionaries(tmp_path):
    library = """
        import types
        from lib._bucket import Bucket
        class Frozen(frozendict): ...
        def get_value():
            return frozendict(a=Bucket())  # leak
        def get_key():
            return Frozen({Bucket(): 1})  # leak
        def get_view():
            return iter(frozendict(a=Bucket()).items())  # leak
        def get_proxy():
            return types.MappingProxyType(frozendict(a=Bucket()))  # leak
        def get_keys():
            return frozendict(a=Bucket()).keys()
        def give(take):
            take(frozendict(a=Bucket()))
    """
    main = "    kept = []  # leak\n    lib.give(kept.append)\n"
    messages = expect(tmp_path, {"lib/__init__.py": library, "main.py": CALL_ALL + main})
    assert any(each.endswith("`main.kept[0]['a']`") for each in messages)


@since(15)
def test_lazy_imports_stay_lazy_and_are_read(tmp_path):
    library = """
        lazy from typing import Annotated
        lazy from ogpy import Package
        lazy from lib._bucket import Bucket
        lazy from lib._never import Thing
        _names: Annotated[list[Thing], Package] = []
        def get():
            return Bucket()  # leak
        def names():
            return _names  # leak
    """
    main = """
        import atexit, sys
        lazy import lib
        lazy from lib._never import Thing
        print("lib" in sys.modules)
        lib.get(), lib.names()
    """
    never = "print('imported')\nclass Thing: ..."
    expect(tmp_path, {"lib/__init__.py": library, "lib/_never.py": never, "main.py": main})
    assert monitor(project(tmp_path, {}))[0].stdout == "False\n"
