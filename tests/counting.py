"""`python -m tests.counting ARG ...` runs ogpy, and writes what it did to `counts.json`."""

import dataclasses
import json
import os
import sys
from collections import Counter, defaultdict
from pathlib import Path

from ogpy.checking import checker
from ogpy.checking.subject import analyse
from ogpy.cli import main
from ogpy.graph import building
from ogpy.model import code
from ogpy.plugin import bodies, checks, classes, sources
from ogpy.summary import summaries

COUNTS = defaultdict(Counter)


def count(owner, name, title, key):
    inner = getattr(owner, name)

    def counted(*args, **kwargs):
        COUNTS[title][str(key(*args))] += 1
        return inner(*args, **kwargs)

    setattr(owner, name, counted)


def named(module, path):
    """A module may have both a source and a stub."""
    return f"{module}.pyi" if path.endswith(".pyi") else module


def shape(node):
    """Lowered code as plain data, with every body read."""
    if isinstance(node, list | tuple):
        return list(map(shape, node))
    if not isinstance(node, code.Node):
        return node
    fields = [getattr(node, each.name) for each in dataclasses.fields(node)]
    inner = [node.body, node.usage] if isinstance(node, code.Def) else []
    return [type(node), shape([each for each in [*fields, *inner] if not callable(each)])]


def differing(reader):
    """The modules whose code is not what a fresh parse gives."""
    for (module, path), index in list(reader._known.items()):
        fresh = sources.Sources(reader._options).parse(module, path, is_checked=True).module
        ours = index.module
        if shape([ours.body, ours.usage]) != shape([fresh.body, fresh.usage]):
            yield module


if __name__ == "__main__":
    sources._KEPT = int(os.environ.get("KEPT", sources._KEPT))
    readers, held = [], []
    count(sources.Sources, "__init__", "readers", lambda reader, *_: readers.append(reader))
    count(sources, "parsed", "parses", lambda module, *_: module)
    count(sources, "lower", "files", lambda defs, ignores, module, path, *_: named(module, path))
    count(bodies.Body, "lower", "bodies", lambda body: held.append(body) or id(body))
    count(bodies.Bodies, "again", "again", lambda owner, first, last: (id(owner), first))
    count(classes.MypyClass, "__init__", "classes", lambda cls, program, info: info.fullname)
    count(classes.MypyClass, "_member", "members", lambda cls, name: f"{cls.name}.{name}")
    count(building, "of_function", "graphs", lambda written: held.append(written) or id(written))
    count(summaries.Summaries, "_typed", "summaries", lambda _, d, w, label: (d.name, id(w), label))
    if os.environ.get("READS_ALL"):
        checker.analyse = lambda subject, with_state: analyse(subject, with_state, reads_all=True)
    count(checks.Checks, "check", "checks", lambda self, module, *_: module)
    status = main()
    found = {title: dict(each) for title, each in COUNTS.items()}
    found["kept"] = [module for each in readers for module, _ in each._known]
    found["differing"] = [module for each in readers[:1] for module in differing(each)]
    Path("counts.json").write_text(json.dumps(found))
    sys.exit(status)
