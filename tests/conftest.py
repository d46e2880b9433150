import compileall

from tests.support import ROOT


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, each command that a test starts would compile ogpy anew."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(ROOT / "ogpy", quiet=1)
