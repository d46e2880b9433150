"""The changes that set a project up: its configuration, with every comment kept, and markers."""

from __future__ import annotations

import configparser
import json
import keyword
import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ogpy.adoption.checkers import other_checker
from ogpy.model.findings import CheckError
from ogpy.project import git
from ogpy.project.config import Config, find_config, relative
from ogpy.project.packaging import PROJECT_FILES, toml
from ogpy.storage.files import PACKAGE, Edit, is_read_only

_PLUGIN = "ogpy.plugin"
_BOM = "\ufeff"
#: In the order in which mypy tries them.
_MYPY_FILES = ("mypy.ini", ".mypy.ini", "pyproject.toml", "setup.cfg")
_IMPORT = "TypeVar, overload\n"
#: The lines that make `Owner` on first use, and what the copy has for them.
_LAZY_OWNER = r"if TYPE_CHECKING:\n.*?(Owner = )typing_extensions\.(.*?\n) +(.*?\n).*?(?=\n_T = )"
#: Stands in for `TypeVar`, so that the copy needs nothing but the standard library.
_OWN_TYPE_VAR = '''\
if TYPE_CHECKING:
    from typing_extensions import TypeVar
elif sys.version_info >= (3, 13):
    from typing import TypeVar
else:

    def TypeVar(name, *, bound=None, default=None):
        """Before Python 3.13, `Stack[int]` must be taught to leave the last argument out."""
        made = typing.TypeVar(name, bound=bound)
        if default is not None and sys.version_info >= (3, 11):
            made.__typing_prepare_subst__ = lambda alias, args: (
                (*args, default) if len(args) == alias.__parameters__.index(made) else args
            )
        elif default is not None:
            count = typing._check_generic

            def check(cls, args, *wanted):
                if getattr(cls, "__parameters__", ())[len(args) :] != (made,):
                    count(cls, args, *wanted)

            typing._check_generic = check
        return made
'''


@dataclass
class Plan:
    #: The new text of each file that changes, and what has been done to it.
    texts: dict[Path, str] = field(default_factory=dict)
    done: dict[Path, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: The type checker that the project uses in place of mypy.
    other_checker: str | None = None

    def text(self, path: Path) -> str:
        return self.texts[path] if path in self.texts else _read(path)

    def change(self, path: Path, text: str, what: str) -> None:
        if text != self.text(path):
            if is_read_only(path):
                raise _error(path, "is read-only, so nothing was changed")
            self.texts[path] = text
            self.done.setdefault(path, []).append(what)


def plan(here: Path, vendor: str | None) -> Plan:
    config = find_config(here)  # A broken configuration is reported, and left alone.
    if config.root != here and not any((here / each).exists() for each in PROJECT_FILES):
        raise CheckError(f"this folder is inside a project; run `ogpy init` in {config.root}")
    found = Plan()
    if vendor is not None:
        _vendor(here, config, vendor, found)
    mypy_file = next(_mypy_files(here), None)
    found.other_checker = None if mypy_file else other_checker(here)
    if not found.other_checker:
        _add_plugin(mypy_file or here / "pyproject.toml", here, found)
        hooks = _read((git.repository(here) or here) / ".pre-commit-config.yaml")
        if found.texts and "mirrors-mypy" in hooks:
            found.warnings.append(
                "pre-commit runs mypy in an environment of its own, which will lack the plugin;"
                " add ogpy's git address to that hook's `additional_dependencies`"
            )
    # A table here would hide one that is further up.
    path = config.root / "pyproject.toml"
    path = path if "ogpy" in _tools(path, found.text(path)) else here / "pyproject.toml"
    found.change(path, _with_setting(path, found.text(path), "ogpy"), "added [tool.ogpy]")
    if vendor:
        text = _with_setting(path, found.text(path), "ogpy", "markers", vendor)
        found.change(path, text, "set `markers`")
    return found


def confine(root: Path, names: Sequence[str]) -> list[Edit]:
    """Add classes to `confined`, one to a line."""
    path = root / "pyproject.toml"
    text = _read(path)
    listed = _tools(path, text).get("ogpy", {}).get("confined", [])
    value = [*listed, *(name for name in dict.fromkeys(names) if name not in listed)]
    new = _with_setting(path, text, "ogpy", "confined", value)
    return [Edit(str(path), text, new)] if names else []


def _error(path: Path, message: str) -> CheckError:
    return CheckError(f"{relative(path, Path.cwd())}: {message}")


def _read(path: Path) -> str:
    """Bytes that are not UTF-8 are carried through as they are."""
    return path.read_bytes().decode(errors="surrogateescape") if path.exists() else ""


def _line_end(text: str) -> str:
    return "\r\n" if text.partition("\n")[0].endswith("\r") else "\n"


def _add_plugin(path: Path, here: Path, found: Plan) -> None:
    text = found.text(path)
    if text.startswith(_BOM):
        name = relative(path, here)
        found.warnings.append(f"mypy ignores {name} as long as it starts with a byte-order mark")
    if path.suffix != ".toml":
        found.change(path, _with_ini_plugin(path, text), "added the mypy plugin")
        return
    table = _tools(path, text).get("mypy", {})
    listed = table.get("plugins", []) if isinstance(table, dict) else None
    if not isinstance(listed, str | list):
        raise _error(path, "`tool.mypy` must be a table, and its `plugins` a list")
    if not _has_plugin(listed if isinstance(listed, str) else ",".join(map(str, listed))):
        value = f"{listed}, {_PLUGIN}" if listed and isinstance(listed, str) else [*listed, _PLUGIN]
        new = _with_setting(path, text, "mypy", "plugins", value)
        found.change(path, new, "added the mypy plugin")


def _mypy_files(here: Path) -> Iterator[Path]:
    """The files that configure mypy, which looks as far up as the repository goes."""
    for folder in (here, *here.parents):
        for path in filter(Path.is_file, (folder / name for name in _MYPY_FILES)):
            read = _tools if path.suffix == ".toml" else _sections
            if path.suffix == ".ini" or "mypy" in read(path, _read(path)):
                yield path
        if (folder / ".git").exists() or (folder / ".hg").exists():
            return


def _has_plugin(listed: str) -> bool:
    return _PLUGIN in (each.partition(":")[0] for each in re.split(r"[,\s]+", listed))


def _tools(path: Path, text: str) -> dict[str, Any]:
    try:
        tools = toml().loads(text.removeprefix(_BOM)).get("tool", {})
    except toml().TOMLDecodeError as error:
        raise _error(path, f"invalid TOML: {error}") from None
    if not isinstance(tools, dict):
        raise _error(path, "`tool` must be a table")
    return tools


def _with_setting(path: Path, text: str, tool: str, key: str = "", value: Any = None) -> str:
    """With `[tool.TOOL]`, and the key if one is given. A list that is there may only grow."""
    wanted = _tools(path, text)
    is_new = key not in wanted.get(tool, {})
    wanted[tool] = wanted.get(tool, {}) | ({key: value} if key else {})
    if wanted == _tools(path, text):
        return text
    # tomlkit puts a new line after the comments that belong to the next table, so it comes last.
    for edit in (_inserted, _rewritten) if is_new else (_rewritten,):
        try:
            new = _BOM * text.startswith(_BOM) + edit(text.removeprefix(_BOM), tool, key, value)
            if _tools(path, new) == wanted:
                return new
        except (CheckError, TOMLKitError):
            continue
    raise _error(path, f"cannot be edited; put {key and f'`{key}` in '}[tool.{tool}] by hand")


def _inserted(text: str, tool: str, key: str, value: Any) -> str:
    end = _line_end(text)
    written = json.dumps(value, ensure_ascii=False, indent=4 if key == "confined" else None)
    line = f"{key} = {written}\n".replace("\n]", ",\n]").replace("\n", end) if key else ""
    text += end * (bool(text) and not text.endswith("\n"))
    # The table's header and lines, without the comments and blank lines that end it.
    body = r"(?:(?:[ \t]*(?:#.*|\r)?\n)*[ \t]*[^\s#\[].*\n)*"
    if table := re.search(rf"^[ \t]*\[tool\.{tool}\].*\n{body}", text, re.M):
        return text[: table.end()] + line + text[table.end() :]
    gap = end * (bool(text) and not text.endswith(end * 2))
    return f"{text}{gap}[tool.{tool}]{end}{line}"


def _rewritten(text: str, tool: str, key: str, value: Any) -> str:
    document = tomlkit.parse(text)
    table = document.setdefault("tool", tomlkit.table(is_super_table=True)).setdefault(tool, {})
    if isinstance(old := table.get(key), list):
        old.extend(value[len(old) :])
    elif key:
        table[key] = value
    new = tomlkit.dumps(document)
    return re.sub(r"\r?\n", "\r\n", new) if 0 < text.count("\r\n") == text.count("\n") else new


def _sections(path: Path, text: str) -> dict[str, dict[str, str]]:
    parser = configparser.RawConfigParser()
    try:
        parser.read_string(text.removeprefix(_BOM))
    except configparser.Error as error:
        raise _error(path, f"invalid INI: {error.message.splitlines()[0]}") from None
    return {name: dict(section) for name, section in parser.items()}


def _with_ini_plugin(path: Path, whole: str) -> str:
    before = _sections(path, whole)
    listed = before.get("mypy", before["DEFAULT"]).get("plugins", "")
    if _has_plugin(listed):
        return whole
    text, end = whole.removeprefix(_BOM), _line_end(whole)
    line = f"plugins = {_PLUGIN}" + (f", {' '.join(listed.split())}" if listed else "")
    header = re.search(r"^[ \t]*\[mypy\].*\n?", text, re.M)
    if header is None:
        new = text + end * (bool(text) + bool(text.rpartition("\n")[2])) + f"[mypy]{end}{line}{end}"
    else:
        head, rest = text[: header.end()], text[header.end() :]
        own = re.split(r"^[ \t]*\[", rest, maxsplit=1, flags=re.M)[0]
        if key := re.search(r"^[ \t]*plugins[ \t]*[=:]", own, re.M | re.I):
            new = f"{head}{rest[: key.end()]} {_PLUGIN}{',' * bool(listed)}{rest[key.end() :]}"
        else:  # A next line that is indented further would continue this one.
            indent = re.search(r"^[ \t]*(?=[^\s#;])", rest, re.M)
            head += end * (not head.endswith("\n"))
            new = f"{head}{indent[0] if indent else ''}{line}{end}{rest}"
    after = _sections(path, new)
    is_added = _has_plugin(after["mypy"].pop("plugins", ""))
    before.setdefault("mypy", dict(before["DEFAULT"])).pop("plugins", None)
    if not is_added or after != before:
        raise _error(path, f"cannot be edited; add {_PLUGIN} to `plugins` in [mypy] by hand")
    return _BOM * whole.startswith(_BOM) + new


def _vendor(here: Path, config: Config, module: str, found: Plan) -> None:
    *package, name = parts = module.split(".")
    if not all(each.isidentifier() and not keyword.iskeyword(each) for each in parts):
        raise CheckError(f"--vendor: `{module}` is not a module name, such as shop._owners")
    if parts[0] in sys.stdlib_module_names or parts[0] == "ogpy":
        raise CheckError(f"--vendor: `{parts[0]}` is not the project's; choose another name")
    if config.markers not in (None, module):
        raise CheckError(f"--vendor: the markers are in `{config.markers}` already")
    named = [config.root / each for each in config.paths]
    bases = [here / "src", here, *(each.parent for each in named if each.name in parts[:1]), *named]
    folders = (base.joinpath(*package) for base in bases)
    folder = next((f for f in folders if f.is_dir() and (f == here or any(f.rglob("*.py")))), None)
    if folder is None:
        raise CheckError(f"--vendor: there is no package `{'.'.join(package)}` in this project")
    text = (PACKAGE / "__init__.py").read_text(encoding="utf-8")
    text = re.sub(_LAZY_OWNER, r"\1\2\3", text, flags=re.S)
    text = text.replace(_IMPORT, f"overload\n\n{_OWN_TYPE_VAR}")
    text = text.replace("from collections", "import sys\nimport typing\nfrom collections")
    path = folder / f"{name}.py"
    # The copy that `markers` names may have been reformatted since.
    is_ours = path.is_file() and (config.markers == module or _read(path) == text)
    if not is_ours and any(os.path.lexists(folder / f"{name}{e}") for e in ("", ".py", ".pyi")):
        raise CheckError(f"--vendor: `{module}` exists, and is left as it is; choose another name")
    if not is_ours:
        found.change(path, text, "wrote the markers")
