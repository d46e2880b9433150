import os
import sys

# `python -m` puts the working folder first, where a checked module could pass for one of ours.
if sys.path[0] == os.getcwd() and sys.argv[1:2] not in (["run"], ["mypy"]):
    sys.path[0] = os.devnull

from ogpy.cli import main

raise SystemExit(main())
