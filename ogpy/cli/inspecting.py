"""For developers: `python -m ogpy.cli.inspecting lib.Table.get` prints a graph and a summary."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator

from ogpy.checking.subject import Subject
from ogpy.cli import common, sessions
from ogpy.flow.context import Site
from ogpy.flow.typed import Typed
from ogpy.flow.values import type_of
from ogpy.graph import printing
from ogpy.graph.nodes import Node, root_of
from ogpy.model.display import show
from ogpy.model.findings import CheckError
from ogpy.model.types import SELF, Definition
from ogpy.summary import effects


def lines(subject: Subject, name: str) -> Iterator[str]:
    """Nothing, unless the subject is the module that defines the function."""
    module, engine = subject.index.module.name, subject.engine
    path = name.removeprefix(f"{module}.")
    written = subject.index.function(path) if path != name else None
    if written is None:
        return
    holder = path.rpartition(".")[0]
    definition = Definition(module, path, subject.program.cls(module, holder) if holder else None)
    graph = engine.context.graph(written)
    typed = Typed(engine.context, graph, Site.of(definition)).run()

    def remark(node: Node) -> str:
        return show(type_of(value)) if (value := typed.known(node)) else ""

    yield from printing.lines(graph, remark)
    yield "summary:"
    roots = [root_of(body, each.formal.name) for body in graph.bodies for each in body.parameters]
    roots += (each.name for each in typed.setting_of(graph.bodies[0]).bindings if each != SELF)
    summary = engine.summaries.summary(definition, written)
    yield from (f"  {each}" for each in effects.lines(summary, roots))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("function", help="its qualified name")
    sessions.add_targets(parser)
    args = parser.parse_args()
    found: list[str] = []
    try:
        config = common.project(args)
        session = sessions.open_session(args, config, None)
        session.visitor = lambda subject: found.extend(lines(subject, args.function))
        files, paths = sessions.find_files(args, config), (session.mypy_path, session.search_path)
        sessions.run_session(session, sessions.find_sources(files, args.package, config, *paths))
    except CheckError as error:
        sys.exit(str(error))
    if not found:
        sys.exit(f"there is no function `{args.function}`")
    print("\n".join(found))


if __name__ == "__main__":
    main()
