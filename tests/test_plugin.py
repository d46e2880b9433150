"""ogpy inside mypy."""

import inspect

import mypy.nodes
import pytest

from ogpy.plugin import lowering, seam
from tests.support import mypy as wrapped
from tests.support import mypy_errors, ogpy, run, write

LEAK = "class _Pool:\n    x = 1\ndef get() -> _Pool:\n    return _Pool()\n"
OTHER = """
    from mypy.plugin import Plugin
    class Other(Plugin):
        def get_function_hook(self, name):
            return hook if name == "builtins.id" else None
    def hook(call):
        call.api.fail("hooked", call.context)
        return call.default_return_type
    def plugin(version):
        return Other
"""
CONFIGS = {
    "mypy.ini": """
        [mypy]
        plugins = other.py
        mypy_path = $MYPY_CONFIG_FILE_DIR/vendor
        [mypy-lib]
        disallow_untyped_defs = True
    """,
    "pyproject.toml": """
        [tool.mypy]
        plugins = ["other.py"]
        mypy_path = "$MYPY_CONFIG_FILE_DIR/vendor"
        [[tool.mypy.overrides]]
        module = ["lib"]
        disallow_untyped_defs = true
    """,
}


def test_from_the_configuration(tmp_path):
    write(tmp_path, {"lib.py": LEAK, "pyproject.toml": '[tool.mypy]\nplugins = ["ogpy.plugin"]'})
    assert mypy_errors(run("mypy", "-O", "json", "lib.py", cwd=tmp_path)) == [
        ("lib.py", 3, "internal-type")
    ]
    assert (
        run("mypy", "--disable-error-code", "internal-type", "lib.py", cwd=tmp_path).returncode == 0
    )


@pytest.mark.parametrize("name", CONFIGS)
def test_the_wrapper_keeps_the_configuration(tmp_path, name):
    lib = LEAK + "import vendored\ndef untyped(): ...\nid(1)\n"
    write(
        tmp_path, {name: CONFIGS[name], "other.py": OTHER, "vendor/vendored.py": "", "lib.py": lib}
    )
    assert wrapped(tmp_path, "--plugin", "ogpy.plugin", "lib.py") == [
        ("lib.py", 3, "internal-type"),
        ("lib.py", 6, "no-untyped-def"),
        ("lib.py", 7, "misc"),
    ]


def test_mypy_sees_its_own_suppressions_used(tmp_path):
    text = LEAK + "def a() -> _Pool:  # type: ignore[internal-type]\n    return _Pool()\n"
    write(tmp_path, {"lib.py": text.replace("get() -> _Pool:", "get() -> _Pool:  # type: ignore")})
    assert wrapped(tmp_path, "--strict", "lib.py") == []


def test_a_configuration_file_elsewhere(tmp_path):
    config = '[tool.mypy]\nplugins = ["ogpy.plugin"]\n[tool.ogpy]\nconfined = ["lib._Pool"]'
    write(tmp_path, {"sub/lib.py": LEAK, "sub/pyproject.toml": config})
    found = wrapped(tmp_path, "--config-file", "sub/pyproject.toml", "sub/lib.py")
    assert found == [("sub/lib.py", 3, "leak-interface")]


def test_a_bad_configuration_stops_mypy(tmp_path):
    write(tmp_path, {"lib.py": "", "pyproject.toml": "[tool.ogpy]\nstrikt = true"})
    done = ogpy("mypy", "lib.py", cwd=tmp_path)
    assert done.returncode == 2
    assert "unknown key `strikt`" in done.stdout + done.stderr


def test_a_mypy_that_has_moved_gets_one_message(tmp_path):
    hooks = write(
        tmp_path / "hooks", {"sitecustomize.py": "import gc; gc.get_referrers = lambda _: []"}
    )
    root = write(tmp_path / "project", {"lib.py": ""})
    for command in (["check"], ["mypy", "--no-error-summary", "lib.py"]):
        done = ogpy(*command, cwd=root, env={"PYTHONPATH": str(hooks)})
        (said,) = (done.stdout + done.stderr).splitlines()
        assert done.returncode == 2
        assert "which has moved its build manager" in said


@pytest.mark.skipif(seam.HAS_HOOK, reason="`make test-oldest` runs it")
def test_an_old_mypy_says_what_it_cannot_do(tmp_path):
    write(tmp_path, {"lib.py": LEAK, "mypy.ini": "[mypy]\nplugins = ogpy.plugin\n"})
    done = ogpy("check", "--num-workers", "2", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("needs mypy 2.4 or later")) == (1, 1)
    assert wrapped(tmp_path, "--disable-error-code", "internal-type", "lib.py") == []
    done = run("mypy.dmypy", "run", "lib.py", cwd=tmp_path)
    run("mypy.dmypy", "kill", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("needs mypy 2.4 or later")) == (2, 1)


def test_marked_code_is_valid_without_the_plugin(tmp_path):
    text = """
        from typing import Annotated, Generic, TypeVar
        from ogpy import Borrowed, Module, Owner, Package, This, anonymous, confined
        T = TypeVar("T")
        class Stack(Generic[T, Owner]): ...
        @confined(Module)
        class A:
            mine: Annotated[Stack[int], This] = Stack()
            @anonymous
            def size(self, other: Annotated[object, Borrowed]) -> int:
                return 0
        @confined
        class B(Stack[int, Package]): ...
        size: int = A().size(B())
    """
    done = run("mypy", "--strict", "lib.py", cwd=write(tmp_path, {"lib.py": text}))
    assert done.returncode == 0, done.stdout


def test_every_node_of_mypy_is_lowered():
    # What only mypy's analysis makes, and so never comes out of a fresh parse.
    analysed = [
        "AssertTypeExpr",
        "CastExpr",
        "EnumCallExpr",
        "FakeExpression",
        "NamedTupleExpr",
        "NewTypeExpr",
        "ParamSpecExpr",
        "PromoteExpr",
        "RevealExpr",
        "TypeAliasExpr",
        "TypeApplication",
        "TypeFormExpr",
        "TypeVarExpr",
        "TypeVarTupleExpr",
        "TypedDictExpr",
    ]
    abstract = ["Expression", "Lvalue", "Statement", "ImportBase", "RefExpr", "TypeVarLikeExpr"]
    kinds = (mypy.nodes.Expression, mypy.nodes.Statement)
    known = {
        name
        for name, cls in inspect.getmembers(mypy.nodes, inspect.isclass)
        if issubclass(cls, kinds)
    }
    lowered = {cls.__name__ for cls in (*lowering._EXPRESSIONS, *lowering._STATEMENTS)}
    assert known - {*analysed, *abstract} == lowered
