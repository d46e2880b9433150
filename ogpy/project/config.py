"""`[tool.ogpy]`, read alike by the command and the plugin."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase, translate
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ogpy.model.codes import CODES, Level
from ogpy.model.findings import CheckError
from ogpy.project import layout
from ogpy.project.packaging import private_names, toml

_BOUNDARIES = ("package", "module", "top-level")
#: The rules that go by what a library exports.
_CONVENTIONS = ("internal-", "state-")
_TESTS = ("tests/", "test/", "test_*.py", "*_test.py", "conftest.py")


class Config(NamedTuple):
    #: The folder of `pyproject.toml`. Paths and path patterns start here.
    root: Path
    paths: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    strict: bool = False
    select: tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    per_file_ignores: tuple[tuple[str, tuple[str, ...]], ...] = ()
    boundary: str = "package"
    confined: tuple[str, ...] = ()
    public: tuple[str, ...] = ()
    #: With the import names that the project calls private.
    internal: tuple[str, ...] = ()
    friends: tuple[str, ...] = _TESTS
    markers: str | None = None
    stub_paths: tuple[str, ...] = ()
    mutable_types: tuple[str, ...] = ()
    baseline: str | None = None

    @property
    def marker_modules(self) -> tuple[str, ...]:
        return ("ogpy", self.markers) if self.markers else ("ogpy",)

    @property
    def marker_words(self) -> list[str]:
        """Any import of the markers has one of these in its text."""
        return [name.rpartition(".")[2] for name in self.marker_modules]

    def codes_for(self, path: str) -> frozenset[str]:
        """The rules that run on a file."""
        if self.select is None:
            codes = {
                c for c, code in CODES.items() if self.strict or code.level is not Level.STRICT
            }
        else:
            codes = set(self.select)
        codes -= set(self.ignore)
        if self.is_client(path):
            codes = {each for each in codes if not each.startswith(_CONVENTIONS)}
        for pattern, ignored in self.per_file_ignores:
            if self.matches(path, (pattern,)):
                codes -= set(ignored)
        return frozenset(codes | {"syntax"})

    def is_client(self, path: str) -> bool:
        """Whether a file lies beside the libraries, as a script or an example does."""
        return layout.is_client(os.path.abspath(path), str(self.root), self.paths)

    def internal_in(self, base: str) -> tuple[str, ...]:
        """For what is imported from a folder, which may be in a member of the workspace."""
        return tuple(dict.fromkeys(self.internal + layout.private_names(base, str(self.root))))

    def is_friend(self, path: str) -> bool:
        return self.matches(path, self.friends)

    def matches(self, path: str, patterns: tuple[str, ...]) -> bool:
        """Match a file or a folder above it. A pattern with no inner `/` matches at any depth."""
        if not patterns:
            return False
        parts = [part for part in relative(path, self.root).split(os.sep) if part.strip(".")]
        return _matches("/".join(parts), patterns)


@lru_cache(maxsize=1024)
def _matches(path: str, patterns: tuple[str, ...]) -> bool:
    if not path:
        return False
    folder, _, name = path.rpartition("/")
    is_name, is_path = _matchers(patterns)
    return bool(_matches(folder, patterns) or is_name(name) or is_path(path))


@cache
def _matchers(patterns: tuple[str, ...]) -> list[Callable[[str], object]]:
    """One for the patterns that match a name at any depth, and one for those from the root."""
    forms: tuple[list[str], list[str]] = [], []
    for pattern in patterns:
        wanted = pattern.removeprefix("./").rstrip("/").removesuffix("/**")
        is_path = "/" in wanted or pattern.startswith("./")
        forms[is_path].extend(map(translate, {wanted.lstrip("/"), wanted.replace("**/", "")}))
    return [re.compile("|".join(each) or "(?!)").match for each in forms]


def relative(path: str | Path, start: str | Path) -> str:
    below = str(path).removeprefix(f"{start}{os.sep}")
    if below != str(path) and below == os.path.normpath(below) and not os.path.isabs(below):
        return below  # The common case, in a fraction of the time.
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
    layout.forget()
    nearest_project = None
    for folder in (start, *start.parents):
        file = folder / "pyproject.toml"
        if file.is_file():
            config, has_table = _read(file)
            if has_table:
                return config
            nearest_project = nearest_project or config
        if (folder / ".git").exists():
            break
    if nearest_project:
        return nearest_project
    if fallback and fallback in start.parents:
        return Config(fallback)
    while start != start.parent and any(start.glob("__init__.py*")):
        start = start.parent
    return Config(start)


def own_config(folder: Path) -> Config | None:
    """The `[tool.ogpy]` in this very folder."""
    file = folder / "pyproject.toml"
    if not file.is_file() or b"ogpy" not in file.read_bytes():  # It may be a template.
        return None
    config, has_table = _read(file)
    return config if has_table else None


def _read(file: Path) -> tuple[Config, bool]:
    """A project's settings, and whether it has `[tool.ogpy]`."""
    try:
        whole = toml().loads(file.read_bytes().decode("utf-8-sig"))
    except toml().TOMLDecodeError as error:
        raise _error(file, f"invalid TOML: {error}") from None
    except UnicodeDecodeError:
        raise _error(file, "invalid TOML: the file is not UTF-8") from None
    except OSError as error:
        raise _error(file, f"cannot be read: {error.strerror}") from None
    table = tool.get("ogpy") if isinstance(tool := whole.get("tool"), dict) else None
    config = Config(file.parent) if table is None else _parse(table, file)
    return config._replace(internal=config.internal + private_names(whole)), table is not None


def _error(file: Path, message: str) -> CheckError:
    return CheckError(f"{relative(file, Path.cwd())}: {message}")


def _parse(table: Any, file: Path) -> Config:
    if not isinstance(table, dict):
        raise _error(file, "`tool.ogpy` must be a table")
    keys = [each.replace("_", "-") for each in Config._fields[1:]]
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
        return tuple((path, parse_codes(_strings(key, codes))) for path, codes in value.items())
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
    import difflib

    return difflib.get_close_matches(word, list(choices), n=1, cutoff=0)[0]
