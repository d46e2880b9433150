"""All that ogpy takes from mypy beyond its plugin interface, and all that differs by version."""

from __future__ import annotations

import os

import mypy
from mypy.plugin import Plugin
from mypy.version import __version__ as VERSION

from ogpy.model.findings import CheckError

__all__ = [
    "HAS_HOOK",
    "HAS_NATIVE_TEXT",
    "RELEASE",
    "TYPESHED",
    "VERSION",
    "moved",
    "require_supported",
    "too_old",
]

RELEASE = tuple(map(int, VERSION.partition("+")[0].split(".")[:3]))
#: The stubs that come with this install of mypy.
TYPESHED = os.path.join(os.path.dirname(mypy.__file__), "typeshed", "")
_OLDEST = (1, 17, 1)
#: Since mypy 2.4, a plugin is called after each module.
HAS_HOOK = hasattr(Plugin, "get_additional_indirect_deps")
#: Before mypy 2.2, the native parser reads only the file on disk, and no text in its place.
HAS_NATIVE_TEXT = RELEASE >= (2, 2)


def require_supported() -> None:
    if RELEASE < _OLDEST:
        oldest = ".".join(map(str, _OLDEST))
        raise CheckError(f"ogpy needs mypy {oldest} or later, and this is {VERSION}")


def moved(what: str) -> CheckError:
    return CheckError(f"ogpy cannot check with mypy {VERSION}, which has moved {what}")


def too_old(what: str) -> str:
    return f"ogpy needs mypy 2.4 or later {what}, and this is {VERSION}"
