"""The mypy front end. Name it in mypy's configuration: `plugins = ["ogpy.plugin"]`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy.plugin import Plugin

__all__ = ["plugin"]


def plugin(version: str) -> type[Plugin]:
    from ogpy.plugin.hooks import OgpyPlugin

    return OgpyPlugin


def __getattr__(name: str) -> str:
    """`dmypy run` restarts when a plugin's version changes, so there it names the settings,
    and whatever the daemon has missed.
    """
    if name != "__version__" or "mypy.dmypy_server" not in sys.modules:
        raise AttributeError(name)
    from pathlib import Path

    from ogpy.model.findings import CheckError
    from ogpy.plugin import whereabouts
    from ogpy.project.config import find_config
    from ogpy.storage import baseline
    from ogpy.storage.cache import digest, own_key, settings_key

    own_key.cache_clear()
    missed = whereabouts.current.change() if whereabouts.current else ""
    try:
        config = find_config(Path.cwd())
        return digest([settings_key(config), [*baseline.read(config).items()], missed])
    except CheckError as error:  # The plugin reports it when it starts.
        return str(error)
