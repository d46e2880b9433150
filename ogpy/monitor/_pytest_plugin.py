"""The entry point that pytest loads on every run. It adds three options, and no other hook."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("ogpy").addoption
    add("--ogpy-monitor", action="store_true", help="fail a test that lets a confined object out")
    add("--ogpy-internal", action="store_true", help="the same, for every internal class too")
    add("--ogpy-exhaustive", action="store_true", help="the same, slowly, with no sampling")


def pytest_configure(config: pytest.Config) -> None:
    option = config.option
    if option.ogpy_monitor or option.ogpy_internal or option.ogpy_exhaustive:
        from ogpy.monitor._pytest_hooks import install

        install(config)
