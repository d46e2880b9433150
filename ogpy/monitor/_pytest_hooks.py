"""The monitor in a pytest session."""

from __future__ import annotations

from collections.abc import Generator
from inspect import isgeneratorfunction
from typing import Any

import pytest

from ogpy.model.findings import CheckError, Finding
from ogpy.monitor._heap import Root
from ogpy.monitor._session import Monitor, describe, internal_classes
from ogpy.output.plain import printable
from ogpy.project.config import find_config

_EXHAUSTIVE = "--ogpy-exhaustive"
_Wrapper = Generator[None, Any, Any]


def install(config: pytest.Config) -> None:
    try:
        settings = find_config(config.rootpath)
        internal = internal_classes(settings) if config.option.ogpy_internal else None
        monitor = Monitor(settings, internal, config.option.ogpy_exhaustive)
        monitor.start(has_gates=True)
    except CheckError as error:
        raise pytest.UsageError(f"ogpy: {error}") from None
    config.add_cleanup(monitor.stop)
    config.pluginmanager.register(_Hooks(monitor), "ogpy-monitor")


def _may_clean_up(function: Any) -> bool:
    """Whether a fixture or a test may leave code to run at teardown."""
    code = getattr(function, "__code__", None)
    if code is None or isgeneratorfunction(function):
        return True
    # What stands in for a parameter takes `request` too.
    return "request" in code.co_varnames and code.co_name != "get_direct_param_fixture_func"


class _Hooks:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._log = monitor.log
        #: How many findings are from before the current test, or have failed it already.
        self._charged = 0
        #: Those for which no one test answers, or an earlier one does.
        self._late: set[Finding] = set()
        self._has_workers = False
        #: The fixtures that outlive a test, for as long as pytest keeps them.
        self._lasting: dict[object, Root] = {}
        self._depth = 0
        #: Whether the program's code may have run since the heap was checked.
        self._has_run = False

    def _watched(self) -> _Wrapper:
        """Wrap a hook in which the program's own code runs. One may run within another."""
        self._depth += 1
        self._monitor.gate(True)
        try:
            return (yield)
        finally:
            self._depth -= 1
            self._monitor.gate(self._depth > 0)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_make_collect_report(self) -> _Wrapper:
        return (yield from self._watched())

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self) -> None:
        self._monitor.gate(False)  # The module has been imported, and the rest is pytest's work.

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self) -> _Wrapper:
        # What importing the tests left behind is no test's fault.
        self._monitor.check_heap()
        self._charged = len(self._log.findings)
        return (yield)

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._monitor.begin_test(nodeid)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> _Wrapper:
        self._has_run = True
        value = yield from self._watched()
        if fixturedef.scope != "function":
            self._lasting[fixturedef] = Root(fixturedef.argname, value)
        return value

    def pytest_fixture_post_finalizer(self, fixturedef: Any) -> None:
        self._has_run |= _may_clean_up(fixturedef.func)
        self._lasting.pop(fixturedef, None)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> _Wrapper:
        self._has_run = True
        return (yield from self._checked(item, has_instance=True))

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> _Wrapper:
        self._has_run |= type(item) is not pytest.Function or _may_clean_up(item.obj)
        # Asked for an instance that it has dropped, pytest would make another.
        return (yield from self._checked(item, has_instance=False))

    def _checked(self, item: pytest.Item, has_instance: bool) -> _Wrapper:
        """Wrap a step of a test, and fail it for what it has let out."""
        __tracebackhide__ = True
        try:
            result = yield from self._watched()
        finally:
            if self._has_run:
                self._late.update(self._monitor.after_test(self._roots(item, has_instance)))
            self._has_run = False
        new = [each for each in self._log.findings[self._charged :] if each not in self._late]
        self._charged = len(self._log.findings)
        if new:
            pytest.fail(describe(new), pytrace=False)
        return result

    def _roots(self, item: pytest.Item, has_instance: bool) -> list[Root]:
        instance = getattr(item, "instance", None) if has_instance else None
        given = {"self": instance, **(getattr(item, "funcargs", None) or {})}
        lasting = {id(each.value): each for each in self._lasting.values()}
        own = ((n, v) for n, v in given.items() if v is not None and id(v) not in lasting)
        return [*lasting.values(), *(Root(name, value, is_passing=True) for name, value in own)]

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
        self._monitor.sampling.add_json(output["sampling"])

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        log = self._log
        if not self._has_workers:
            self._monitor.finish()
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output["ogpy"] = {
                "findings": [each.to_json() for each in log.findings],
                "warnings": list(log.warnings),
                "failures": list(log.failures),
                "sampling": self._monitor.sampling.to_json(),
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
        for notice in self._monitor.sampling.notices(_EXHAUSTIVE):
            terminalreporter.line(notice)
        for word, messages in (("warning", self._log.warnings), ("error", self._log.failures)):
            for message in messages:
                terminalreporter.line(f"{word}: {printable(message)}")
