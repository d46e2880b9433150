"""The changes that set a project up: its configuration, with every comment kept, and markers."""

from __future__ import annotations

import configparser
import keyword
import re
from collections.abc import Sequence
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ogpy.config import find_config
from ogpy.files import PACKAGE, Edit
from ogpy.model.findings import CheckError

_PLUGIN = "ogpy.plugin"
_BOM = "\ufeff"
_IMPORT = "from typing_extensions import TypeVar\n"
#: Stands in for that import, so that the copy needs nothing but the standard library.
_OWN_TYPE_VAR = '''\
if TYPE_CHECKING:
    from typing_extensions import TypeVar
elif sys.version_info >= (3, 13):
    from typing import TypeVar
else:

    def TypeVar(name, *, bound, default=None):
        """Before Python 3.13, `Stack[int]` must be taught to leave the last argument out."""
        made = typing.TypeVar(name, bound=bound)
        if default is not None and sys.version_info >= (3, 11):
            made.__typing_prepare_subst__ = lambda alias, args: (
                (*args, default) if len(args) == alias.__parameters__.index(made) else args
            )
        elif default is not None:
            count = typing._check_generic

            def check(cls, args, *wanted):
                if cls.__parameters__[len(args) :] != (made,):
                    count(cls, args, *wanted)

            typing._check_generic = check
        return made
'''

#: For each file, its new content and what has changed.
Changes = dict[Path, tuple[bytes, str]]


def plan(root: Path, vendor: str | None) -> Changes:
    find_config(root)  # A broken configuration is reported, and left alone.
    changes: Changes = {}
    if vendor:
        _vendor(root, vendor, changes)
    path = root / "pyproject.toml"
    text = _read(path)
    try:
        document = tomlkit.parse(text.removeprefix(_BOM))
        done = _edit(document, root, vendor, changes)
    except (TOMLKitError, AttributeError, TypeError) as error:
        raise CheckError(f"pyproject.toml: cannot be edited: {error}") from None
    if done:
        changes[path] = _dumped(document, text).encode(), "added " + " and ".join(done)
    return changes


def confine(root: Path, names: Sequence[str]) -> list[Edit]:
    """Add classes to `confined`, one to a line."""
    path = root / "pyproject.toml"
    text = _read(path)
    document = tomlkit.parse(text.removeprefix(_BOM))
    table = document.setdefault("tool", tomlkit.table(is_super_table=True)).setdefault("ogpy", {})
    listed = table.setdefault("confined", tomlkit.array().multiline(True))
    listed.extend(name for name in dict.fromkeys(names) if name not in listed)
    return [Edit(str(path), text, _dumped(document, text))] if names else []


def _dumped(document: tomlkit.TOMLDocument, old: str) -> str:
    return _BOM * old.startswith(_BOM) + _with_line_ends(tomlkit.dumps(document), old)


def _edit(
    document: tomlkit.TOMLDocument, root: Path, vendor: str | None, changes: Changes
) -> list[str]:
    done = []
    tool = document.setdefault("tool", tomlkit.table(is_super_table=True))
    # mypy reads the first of these that it finds, and pyproject.toml comes before setup.cfg.
    inis = [
        root / "mypy.ini",
        root / ".mypy.ini",
        *([] if "mypy" in tool else [root / "setup.cfg"]),
    ]
    ini = next(
        (p for p in inis if p.is_file() and (p.suffix == ".ini" or "[mypy]" in _read(p))), None
    )
    if ini:
        _add_to_ini(ini, changes)
    else:
        table = tool.setdefault("mypy", {})
        plugins = table.get("plugins", [])
        if _PLUGIN not in (re.split(r"[,\s]+", plugins) if isinstance(plugins, str) else plugins):
            if isinstance(plugins, str) or "plugins" not in table:
                table["plugins"] = f"{plugins}, {_PLUGIN}" if plugins else [_PLUGIN]
            else:
                plugins.append(_PLUGIN)
            done.append("the mypy plugin")
    if "ogpy" not in tool:
        tool["ogpy"] = {}
        done.append("[tool.ogpy]")
    if vendor and tool["ogpy"].get("markers") != vendor:
        tool["ogpy"]["markers"] = vendor
        done.append("`markers`")
    return done


def _read(path: Path) -> str:
    try:
        return path.read_bytes().decode() if path.exists() else ""
    except UnicodeDecodeError:
        raise CheckError(f"{path.name}: the file is not UTF-8") from None


def _with_line_ends(new: str, old: str) -> str:
    return re.sub(r"\r?\n", "\r\n", new) if "\r\n" in old else new


def _add_to_ini(path: Path, changes: Changes) -> None:
    text = _read(path)
    parser = configparser.RawConfigParser()
    try:
        parser.read_string(text.removeprefix(_BOM))
    except configparser.Error as error:
        raise CheckError(f"{path.name}: invalid INI: {error.message.splitlines()[0]}") from None
    listed = parser.get("mypy", "plugins", fallback=None)
    if _PLUGIN in re.split(r"[,\s]+", listed or ""):
        return
    header = re.search(r"^\ufeff?\[mypy\].*(\n|$)", text, re.M)
    if header is None:
        new = f"[mypy]\nplugins = {_PLUGIN}\n\n{text}"
    elif listed is None:
        opening = header[0] if header[1] else header[0] + "\n"
        new = f"{text[: header.start()]}{opening}plugins = {_PLUGIN}\n{text[header.end() :]}"
    else:
        added = f" {_PLUGIN}," if listed else f" {_PLUGIN}"
        rest = re.sub(
            r"^[ \t]*plugins[ \t]*[=:]",
            lambda m: m[0] + added,
            text[header.end() :],
            count=1,
            flags=re.M | re.I,
        )
        new = text[: header.end()] + rest
    changes[path] = _with_line_ends(new, text).encode(), "added the mypy plugin"


def _vendor(root: Path, module: str, changes: Changes) -> None:
    parts = module.split(".")
    if not all(each.isidentifier() and not keyword.iskeyword(each) for each in parts):
        raise CheckError(f"--vendor: `{module}` is not a module name, such as shop._owners")
    bases = [root / "src", root]
    folder = next((f for b in bases if (f := b.joinpath(*parts[:-1])).is_dir()), None)
    if folder is None:
        raise CheckError(f"--vendor: there is no package `{'.'.join(parts[:-1])}` here or in src/")
    text = (PACKAGE / "__init__.py").read_text(encoding="utf-8").replace(_IMPORT, _OWN_TYPE_VAR)
    text = text.replace("from collections", "import sys\nimport typing\nfrom collections")
    data = text.replace("import Any,", "import TYPE_CHECKING, Any,").encode()
    path = folder / f"{parts[-1]}.py"
    if (folder / parts[-1]).exists() or (path.exists() and path.read_bytes() != data):
        raise CheckError(f"--vendor: `{module}` exists, and is left as it is; choose another name")
    if not path.exists():
        changes[path] = data, "wrote the markers"
