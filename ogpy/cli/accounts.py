"""`ogpy explain` of a class."""

from __future__ import annotations

import difflib
from pathlib import Path

from ogpy.cli import common
from ogpy.model.findings import CheckError
from ogpy.plugin.driver import Session
from ogpy.plugin.settings import project_options
from ogpy.plugin.sources import Sources
from ogpy.project import discovery, interpreter
from ogpy.project.config import Config, find_config
from ogpy.project.library import Library, library_of
from ogpy.storage.cache import Cache
from ogpy.surface.account import account
from ogpy.surface.bindings import is_dotted, last_of
from ogpy.surface.names import Name
from ogpy.surface.questions import Surface
from ogpy.surface.store import Surfaces


def explain_name(dotted: str, python: str | None) -> list[str]:
    if not is_dotted(dotted):
        raise CheckError(f"`{dotted}` is neither a rule's code nor a name such as `lib.pool.Pool`")
    config = find_config(Path.cwd())
    python = interpreter.named(python) if python else None
    library, module = _home(dotted, config, Session(config, python, None, None))
    sources = Sources(project_options(config.root, python, None, []))
    surface = Surfaces(config, Cache(None, ""), sources.read).surface(library)
    lines: list[str] = []
    for name in _meant(surface, Name(module, dotted[len(module) + 1 :])):
        lines += [""] if lines else []
        lines += account(surface, name)
    return lines


def _home(dotted: str, config: Config, session: Session) -> tuple[Library, str]:
    """The module that a name starts with: the project's, or else an installed one."""
    parts = dotted.split(".")
    prefixes = [".".join(parts[:n]) for n in range(len(parts), 0, -1)]
    own = discovery.find_sources(common.default_paths(config), config, session.mypy_path)
    paths = {each.module: each.path for each in own}
    for prefix in prefixes if paths.keys().isdisjoint(prefixes) else ():
        try:
            found = discovery.find_package(prefix, session.search_path)
        except CheckError:  # A shorter prefix may be a module.
            continue
        paths = {each.module: each.path for each in found}
        break
    module = next((each for each in prefixes if each in paths), None)
    if module is None:
        raise CheckError(f"`{parts[0]}` is neither in the project nor installed")
    is_own = any(each.module == module for each in own)
    if config.is_friend(paths[module]) or (is_own and config.is_client(paths[module])):
        raise CheckError(f"`{module}` is a test or a script, and so has no interface")
    return library_of(module, paths[module]), module


def _meant(surface: Surface, written: Name) -> list[Name]:
    """The classes for which a name stands, or else its other definitions."""
    names = surface.names
    if not written.path:
        raise CheckError(f"`{written}` is a module; name a class in it")
    if names.outline(written.module).is_broken:
        raise CheckError(f"`{written.module}` does not parse; `ogpy check` says where")
    found = [written] if names.is_class(written) else names.resolve(*written)
    classes = list(filter(names.is_class, found))
    if found := classes or [each for each in found if each.path and "." not in each.path]:
        return found
    words = difflib.get_close_matches(written.word, set(map(last_of, surface.classes)), n=1)
    near = sorted(each for each in surface.classes if last_of(each) in words)
    hint = f"; did you mean `{near[0]}`?" if near else ""
    raise CheckError(f"`{written}` is no class that `{surface.library}` defines{hint}")
