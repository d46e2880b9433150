"""`[tool.ogpy]`, read alike by the command and the plugin."""

from __future__ import annotations

import difflib
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ogpy.model.codes import CODES, Level
from ogpy.model.findings import CheckError

if sys.version_info >= (3, 11):
    import tomllib as tomllib
else:
    import tomli as tomllib

_BOUNDARIES = ("package", "module", "top-level")
_TESTS = ("tests/", "test_*.py", "conftest.py")


@dataclass(frozen=True)
class Config:
    #: The folder of `pyproject.toml`. Paths and path patterns start here.
    root: Path
    paths: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    strict: bool = False
    select: tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    per_file_ignores: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    boundary: str = "package"
    confined: tuple[str, ...] = ()
    public: tuple[str, ...] = ()
    internal: tuple[str, ...] = ()
    friends: tuple[str, ...] = _TESTS
    markers: str | None = None
    stub_paths: tuple[str, ...] = ()
    mutable_types: tuple[str, ...] = ()
    baseline: str | None = None

    @property
    def marker_modules(self) -> tuple[str, ...]:
        return ("ogpy", self.markers) if self.markers else ("ogpy",)

    def codes_for(self, path: str) -> frozenset[str]:
        """The rules that run on a file."""
        if self.select is None:
            codes = {
                c for c, code in CODES.items() if self.strict or code.level is not Level.STRICT
            }
        else:
            codes = set(self.select)
        codes -= set(self.ignore)
        for pattern, ignored in self.per_file_ignores.items():
            if self.matches(path, [pattern]):
                codes -= set(ignored)
        return frozenset(codes | {"syntax"})

    def is_friend(self, path: str) -> bool:
        return self.matches(path, self.friends)

    def matches(self, path: str, patterns: Iterable[str]) -> bool:
        """Match a file or a folder above it. A pattern with no inner `/` matches at any depth."""
        parts = [part for part in Path(relative(path, self.root)).parts if part != ".."]
        for pattern in patterns:
            wanted = pattern.removeprefix("./").rstrip("/").removesuffix("/**")
            if "/" not in wanted and not pattern.startswith("./"):
                candidates = parts
            else:
                candidates = ["/".join(parts[: n + 1]) for n in range(len(parts))]
            forms = {wanted.lstrip("/"), wanted.replace("**/", "")}
            if any(fnmatchcase(each, form) for each in candidates for form in forms):
                return True
        return False


def relative(path: str | Path, start: str | Path) -> str:
    try:
        return os.path.relpath(path, start)
    except ValueError:  # Another drive.
        return str(path)


def matches_name(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def find_config(start: Path, fallback: Path | None = None) -> Config:
    """The nearest `[tool.ogpy]` at or above a folder, or else defaults at the nearest project.

    With no project either, the root is `fallback` if that is above the folder.
    """
    root = None
    for folder in (start, *start.parents):
        file = folder / "pyproject.toml"
        if file.is_file():
            table = _read_table(file)
            if table is not None:
                return _parse(table, file)
            root = root or folder
        if (folder / ".git").exists():
            break
    if root is None and fallback in start.parents:
        root = fallback
    while root is None and start != start.parent and any(start.glob("__init__.py*")):
        start = start.parent
    return Config(root or start)


def _read_table(file: Path) -> Any:
    try:
        tool = tomllib.loads(file.read_bytes().decode("utf-8-sig")).get("tool", {})
    except tomllib.TOMLDecodeError as error:
        raise _error(file, f"invalid TOML: {error}") from None
    except UnicodeDecodeError:
        raise _error(file, "invalid TOML: the file is not UTF-8") from None
    except OSError as error:
        raise _error(file, f"cannot be read: {error.strerror}") from None
    return tool.get("ogpy") if isinstance(tool, dict) else None


def _error(file: Path, message: str) -> CheckError:
    return CheckError(f"{relative(file, Path.cwd())}: {message}")


def _parse(table: Any, file: Path) -> Config:
    if not isinstance(table, dict):
        raise _error(file, "`tool.ogpy` must be a table")
    keys = [each.name.replace("_", "-") for each in fields(Config)[1:]]
    values: dict[str, Any] = {}
    try:
        for key, value in table.items():
            if key not in keys:
                raise CheckError(f"unknown key `{key}`; did you mean `{nearest(key, keys)}`?")
            values[key.replace("-", "_")] = _value(key, value)
        for folder in values.get("stub_paths", ()):
            if not (file.parent / folder).is_dir():
                raise CheckError(f"`stub-paths`: no such folder: {folder}")
    except CheckError as error:
        raise _error(file, f"[tool.ogpy]: {error}") from None
    return Config(file.parent, **values)


def _value(key: str, value: Any) -> Any:
    if key == "strict":
        if not isinstance(value, bool):
            raise CheckError("`strict` must be true or false")
        return value
    if key in ("boundary", "markers", "baseline"):
        if not isinstance(value, str) or not value:
            raise CheckError(f"`{key}` must be a string that is not empty")
        if key == "boundary" and value not in _BOUNDARIES:
            raise CheckError(
                f"unknown boundary `{value}`; did you mean `{nearest(value, _BOUNDARIES)}`?"
            )
        return value
    if key == "per-file-ignores":
        if not isinstance(value, dict):
            raise CheckError("`per-file-ignores` must be a table from path patterns to codes")
        return {pattern: parse_codes(_strings(key, codes)) for pattern, codes in value.items()}
    strings = _strings(key, value)
    return parse_codes(strings) if key in ("select", "ignore") else strings


def _strings(key: str, value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise CheckError(f"`{key}` must be a list of strings")
    return tuple(value)


def parse_codes(written: Iterable[str]) -> tuple[str, ...]:
    codes = tuple(each.strip().lower() for each in written)
    for code in codes:
        if code not in CODES:
            raise CheckError(f"unknown code `{code}`; did you mean `{nearest(code, CODES)}`?")
    return codes


def nearest(word: str, choices: Iterable[str]) -> str:
    return difflib.get_close_matches(word, list(choices), n=1, cutoff=0)[0]
