"""The mypy front end. Name it in mypy's configuration: `plugins = ["ogpy.plugin"]`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy.plugin import Plugin

__all__ = ["plugin"]


def plugin(version: str) -> type[Plugin]:
    from ogpy.plugin.hooks import OgpyPlugin

    return OgpyPlugin
