"""The markers change nothing at run time."""

import pickle
import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar, get_args, get_type_hints

import ogpy
from ogpy import Borrowed, Module, Owner, Package, This, World, anonymous, confined

T = TypeVar("T")


@dataclass
class Stack(Generic[T, Owner]):
    items: Annotated[list[T], This]


@confined
@dataclass(frozen=True, slots=True)
class Bucket:
    size: int


def test_the_owner_defaults_to_world():
    assert Owner.__default__ is World
    assert get_args(Stack[int])[0] is int  # Python 3.10 does not fill the default in.
    assert get_args(Stack[int, Package]) == (int, Package)


def test_an_owned_instance_is_an_ordinary_one():
    stack = Stack[int, Package]([1])
    assert type(stack) is Stack
    assert pickle.loads(pickle.dumps(stack)) == Stack([1])
    assert pickle.loads(pickle.dumps(Bucket(1))) == Bucket(1)


def test_decorators_give_back_what_they_get():
    class Plain:
        def method(self, value: Annotated[object, Borrowed]): ...

    before = dict(vars(Plain))
    assert confined(Plain) is confined(Module)(Plain) is confined()(Plain) is Plain
    assert anonymous(Plain.method) is Plain.method
    assert confined(Plain.method) is confined(Module)(Plain.method) is Plain.method
    assert ogpy.rule(Plain.method) is Plain.method
    assert ogpy.qualify(before) is ogpy.qualify(before, ogpy.Readonly) is before
    assert dict(vars(Plain)) == before
    assert get_type_hints(Plain.method) == {"value": object}


def test_importing_loads_nothing_heavy():
    code = "import sys; old = set(sys.modules); import ogpy; print(*set(sys.modules) - old)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {m for m in loaded if m.partition(".")[0] not in sys.stdlib_module_names} <= {
        "ogpy",
        "typing_extensions",
    }


def test_the_public_names():
    assert ogpy.__all__ == [
        *("Borrowed", "Capability", "Class", "Module", "Owner", "Package", "Readonly"),
        *("Refinement", "Restriction", "This", "World", "anonymous", "confined", "qualify", "rule"),
    ]
