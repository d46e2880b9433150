import argparse

import pytest

from ogpy.cli import core


@pytest.fixture
def command(capsys):
    """Runs `ogpy core`, and gives its status, output and errors."""

    def invoke(*words):
        parser = argparse.ArgumentParser(prog="ogpy core")
        core.add_arguments(parser)
        status = core.run(parser.parse_args(list(map(str, words))))
        return status, *capsys.readouterr()

    return invoke
