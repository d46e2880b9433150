"""The monitor in a pytest session."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import pytest

from ogpy.model.findings import CheckError, Finding
from ogpy.monitor._heap import Root
from ogpy.monitor._session import Monitor, describe, internal_classes
from ogpy.output.plain import printable
from ogpy.project.config import find_config


def install(config: pytest.Config) -> None:
    try:
        settings = find_config(config.rootpath)
        internal = internal_classes(settings) if config.option.ogpy_internal else None
        monitor = Monitor(settings, internal)
        monitor.start()
    except CheckError as error:
        raise pytest.UsageError(f"ogpy: {error}") from None
    config.add_cleanup(monitor.stop)
    config.pluginmanager.register(_Hooks(monitor), "ogpy-monitor")


class _Hooks:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._log = monitor.log
        #: How many findings are from before the current test, or have failed it already.
        self._charged = 0
        self._has_workers = False

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        try:
            yield
        finally:
            given = {"self": getattr(item, "instance", None), **getattr(item, "funcargs", {})}
            roots = [Root(name, value) for name, value in given.items()]
            self._monitor.check_heap(roots, is_thorough=False)
        self._charge()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self) -> Generator[None, None, None]:
        yield
        self._charge()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        # What importing the tests left behind is no test's fault.
        self._monitor.check_heap(is_thorough=False)
        self._charged = len(self._log.findings)
        return (yield)

    def _charge(self) -> None:
        new = self._log.findings[self._charged :]
        self._charged += len(new)
        if new:
            pytest.fail(describe(new), pytrace=False)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """Collect from a worker of pytest-xdist."""
        self._has_workers = True
        output = getattr(node, "workeroutput", {}).get("ogpy")
        if output is None:
            self._log.fail("a worker ended without its monitor's report")
            return
        self._log.findings += map(Finding.from_json, output["findings"])
        self._log.warnings.update(dict.fromkeys(output["warnings"]))
        self._log.failures.update(dict.fromkeys(output["failures"]))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        log = self._log
        if not self._has_workers:
            self._monitor.finish()
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output["ogpy"] = {
                "findings": [each.to_json() for each in log.findings],
                "warnings": list(log.warnings),
                "failures": list(log.failures),
            }
        # A finding counts even if no test failed for it: at import, or in an expected failure.
        if log.failures:
            session.exitstatus = pytest.ExitCode.INTERNAL_ERROR
        elif log.findings and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        places = {(f.path, f.line, f.subject): f for f in self._log.findings}
        terminalreporter.section("ogpy monitor")
        terminalreporter.line(describe(sorted(places.values())) or "No findings.")
        for word, messages in (("warning", self._log.warnings), ("error", self._log.failures)):
            for message in messages:
                terminalreporter.line(f"{word}: {printable(message)}")
