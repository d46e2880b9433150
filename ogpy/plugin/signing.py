"""Names the present state of the declarations on which a module's findings rest.

A ground is `module` for whose a module is, where it is and whether it is imported, `module:name`
for one declaration in it, or `module:` for them all.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from ogpy.plugin.graph import Graph
from ogpy.plugin.seam import symbols
from ogpy.plugin.seam.build import Build
from ogpy.storage.cache import digest


class Signer:
    """It is asked only about modules whose declarations mypy has settled."""

    def __init__(self, build: Build, graph: Graph, place: Callable[[str, str], str]) -> None:
        self._build, self._graph, self._place = build, graph, place
        self._known: dict[str, str | None] = {}

    def roughly(self, viewer: str, modules: Collection[str]) -> str | None:
        """By whole modules, which costs next to nothing."""
        return self.exactly(viewer, [each + tail for each in modules for tail in ("", ":")])

    def exactly(self, viewer: str, grounds: Sequence[str]) -> str | None:
        reach, known = self._graph.reach(viewer), self._known
        parts = []
        for each in grounds:
            module, colon, name = each.partition(":")
            if module in reach and each not in known:
                known[each] = self._declared(module, name) if colon else self._placed(module)
            if (part := known[each] if module in reach else "-") is None:
                return None
            parts.append(part)
        return digest(" ".join(parts).encode(errors="surrogatepass"))

    def _placed(self, module: str) -> str:
        graph = self._graph
        seen = graph.imports_markers(module), graph.sees_qualifiers(module)
        tree = self._build.modules.get(module)
        return f"{graph.origin(module).name},{seen},{tree and self._place(module, tree.path)}"

    def _declared(self, module: str, name: str) -> str | None:
        tree = self._build.modules.get(module)
        if name and tree:
            return symbols.fingerprint(tree, name)
        return self._build.interface_hash(module)
