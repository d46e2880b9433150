"""A long run says what it is at: on a terminal, in a log, and when it is interrupted."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import ogpy, run, write

pty = pytest.importorskip("pty")

FILES = {"lib/__init__.py": "", "lib/first.py": "x = 1\n", "lib/second.py": "import lib.first\n"}
#: Makes the check of one module do something else first.
HOOK = """
import os, time
from ogpy.plugin import checks
inner = checks.Checks._subject
def subject(self, module, path):
    if module == "lib.second":
        {}
    return inner(self, module, path)
checks.Checks._subject = subject
"""
WAIT = "while not os.path.exists('../go'): time.sleep(0.05)"


def hooked(tmp_path, statement):
    write(tmp_path, {"hooks/sitecustomize.py": HOOK.format(statement)})
    return write(tmp_path / "project", FILES), {"PYTHONPATH": str(tmp_path / "hooks")}


class Terminal:
    def __init__(self, root, arguments, env):
        self._ours, theirs = pty.openpty()
        self.shown = ""
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ogpy", *arguments],
            cwd=root,
            env={**os.environ, **env},
            stdout=theirs,
            stderr=theirs,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL) and signal.alarm(90),
        )
        os.close(theirs)

    def read(self, until=None):
        """To the end, if nothing else is asked for."""
        while until is None or until not in self.shown:
            try:
                data = os.read(self._ours, 4096)
            except OSError:  # On Linux, that is how a terminal ends.
                data = b""
            if not data:
                os.close(self._ours)
                self.process.wait()
                break
            self.shown += data.decode(errors="replace")
        return self.shown


@pytest.mark.parametrize(
    "command", [["check"], ["check", "--num-workers", "2"], ["infer"], ["report", "--mermaid"]]
)
def test_a_terminal_shows_the_current_file(tmp_path, command):
    root, env = hooked(tmp_path, WAIT)
    terminal = Terminal(root, command, env)
    line = "2/3 checking lib/second.py"
    shown = terminal.read(until=line)
    (tmp_path / "go").touch()
    assert line in shown
    assert " " * len(line) + "\r" in terminal.read().rpartition(line)[2]  # It is rubbed out.
    assert terminal.process.returncode == 0


def test_a_short_run_shows_nothing_and_loads_no_rich(tmp_path):
    root = write(tmp_path, FILES)
    ogpy("check", cwd=root)
    assert "/3" not in Terminal(root, ["check"], {}).read()
    write(root, {"lib/first.py": "x = 2\n"})
    shown = Terminal(root, ["check"], {"PYTHONPROFILEIMPORTTIME": "1"}).read()
    assert "ogpy.output.progress" in shown and " rich" not in shown


@pytest.mark.parametrize("command", [["check"], ["check", "--num-workers", "2"], ["infer"]])
def test_verbose_names_each_file_before_its_check(tmp_path, command):
    root, env = hooked(tmp_path, "time.sleep(0.5); os.write(2, b'inside\\n')")
    write(root, {"lib/##[x]\x1b.py": ""})
    lines = ogpy(*command, "--verbose", cwd=root, env=env).stderr.splitlines()
    names = [*FILES, "lib/##\\x5bx]\\x1b.py"]
    assert sorted(lines) == sorted([*(f"ogpy: checking {each}" for each in names), "inside"])
    assert lines.index("ogpy: checking lib/second.py") < lines.index("inside")


def test_an_interrupt_names_the_current_file(tmp_path):
    root, env = hooked(tmp_path, "os.write(2, b'inside'); time.sleep(60)")
    terminal = Terminal(root, ["check"], env)
    terminal.read(until="inside")
    terminal.process.send_signal(signal.SIGINT)
    assert "ogpy: error: interrupted while checking lib/second.py" in terminal.read()
    assert terminal.process.returncode == 2


@pytest.mark.parametrize(
    "command", [["ogpy", "check"], ["ogpy", "check", "--num-workers", "2"], ["mypy", "lib"]]
)
def test_an_interrupt_names_the_function(tmp_path, command):
    root, env = hooked(tmp_path, "raise KeyboardInterrupt('while reading `lib.second.f`')")
    write(root, {"mypy.ini": "[mypy]\nplugins = ogpy.plugin\n"})
    done = run(*command, cwd=root, env=env)
    assert done.stderr.count("interrupted while reading `lib.second.f`") == 1, done.stderr
    assert done.returncode == 2 and "Traceback" not in done.stderr
