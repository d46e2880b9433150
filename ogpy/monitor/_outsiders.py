"""What outside code reads from a field, constructs, or keeps of what it was lent."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import CO_OPTIMIZED
from types import FrameType, ModuleType
from typing import TypeGuard

from ogpy.model.scopes import Kind
from ogpy.monitor import _graph, _objects
from ogpy.monitor._catalog import Catalog, Confinement, Reason, distinct
from ogpy.monitor._frames import Frames
from ogpy.monitor._generics import Generics
from ogpy.monitor._heap import HeapCheck, Root
from ogpy.monitor._markers import INHERITED
from ogpy.monitor._modules import Role
from ogpy.monitor._objects import WeakTable
from ogpy.monitor._reads import Path, paths_in
from ogpy.monitor._sites import Site, Sites

#: So many runs of lines and exits are all examined, wherever they are.
FREE_LOOKS = 1500
#: After that, how many runs of each one; and of a line that reaches for a private name.
LOOKS = 4
PRYING_LOOKS = 100
#: The most elements that are followed in a field or a variable.
_ELEMENTS = 100
#: The most objects that are searched for what a borrower has kept.
_NEARBY = 500


@dataclass
class _Progress:
    """How far one piece of code has been examined."""

    site: Site
    lines: dict[int, int] = field(default_factory=dict)
    exits: dict[int, int] = field(default_factory=dict)

    @cached_property
    def paths(self) -> dict[int, list[Path]]:
        block = self.site.where.block
        cls = block.cls.path if block and block.cls else ""
        return paths_in(self.site.node, cls) if self.site.node else {}


class _View:
    """A frame's variables, read only if they are needed. It must not outlive an event."""

    def __init__(self, frame: FrameType, site: Site) -> None:
        self.frame, self.site = frame, site
        self._variables: dict[str, object] | None = None

    @property
    def variables(self) -> dict[str, object]:
        if self._variables is None:
            self._variables = _objects.variables(self.frame)
        return self._variables

    @property
    def given(self) -> dict[str, object]:
        names = _objects.parameters(self.frame.f_code)
        return {name: each for name, each in self.variables.items() if name in names}

    def is_local(self, name: str) -> bool:
        code = self.frame.f_code
        is_own = name in code.co_varnames or name in code.co_cellvars or name in code.co_freevars
        return is_own and bool(code.co_flags & CO_OPTIMIZED)

    def look_up(self, name: str) -> object:
        return dict.get(self.variables if self.is_local(name) else self.frame.f_globals, name)


class Outsiders:
    """`line` and `exit` say whether they want to see that place again."""

    def __init__(self, catalog: Catalog, sites: Sites, generics: Generics, frames: Frames) -> None:
        self._catalog = catalog
        self._sites = sites
        self._generics = generics
        self._frames = frames
        self._progress = WeakTable[_Progress]()
        self._sampling = sampling = catalog.sampling
        self._free = sampling.limit(FREE_LOOKS)
        self._elements = sampling.limit(_ELEMENTS)

    def renew(self) -> None:
        """Count every line and exit from nought again."""
        self._free = self._sampling.limit(FREE_LOOKS)
        for progress, _ in list(self._progress.rows.values()):
            progress.lines.clear()
            progress.exits.clear()

    def answers(self, site: Site) -> bool:
        """Whether code can be outside some scope, and answers for what it has."""
        return site.is_examined and self._catalog.modules.is_outsider(site.module)

    def _progress_at(self, frame: FrameType) -> _Progress | None:
        site = self._sites.at(frame)
        if not self.answers(site):
            return None
        return self._progress.get(frame.f_code) or self._progress.put(frame.f_code, _Progress(site))

    def _count(self, looks: dict[int, int], place: int) -> int:
        """Which look at a place this is. While looks are free, each is the first."""
        self._free -= 1
        self._sampling.looks += 1
        looks[place] = 1 if self._free > 0 else looks.get(place, 0) + 1
        return looks[place]

    def line(self, frame: FrameType, is_sparing: bool = False) -> bool:
        """If `is_sparing`, local variables are read only for a path with a private name."""
        progress, line = self._progress_at(frame), frame.f_lineno
        if not progress or not (paths := progress.paths.get(line)):
            return False
        count = self._count(progress.lines, line)
        view = _View(frame, progress.site)
        prying = [each for each in paths if each.is_prying]
        for path in paths if count <= LOOKS else prying:
            if not is_sparing or path.is_prying or not view.is_local(path.root):
                for _, confinement, verb in self._taken(view, path):
                    self._report(view, path.line, confinement, f"is {verb} by")
        if count >= (LOOKS if len(prying) < len(paths) else PRYING_LOOKS):
            self._sampling.busy.add((progress.site.module.path, line))
        return count < (PRYING_LOOKS if prying else LOOKS)

    def exit(self, frame: FrameType) -> bool:
        """`frame` is returning, yielding or raising."""
        progress = self._progress_at(frame)
        if not progress:
            return False
        count = self._count(progress.exits, frame.f_lasti)
        if count > LOOKS:
            return False
        view, lent = _View(frame, progress.site), []
        given = view.given
        self._generics.prepare(frame, view.site.receiver(given))
        for name, value in view.variables.items():
            for each, confinement in self._foreign(view, value):
                if name in given:
                    lent.append(each)
                else:
                    self._judge_variable(view, progress, name, each, confinement)
        if lent:
            self._find_kept(view, lent)
        if count == LOOKS and view.variables:
            self._sampling.busy.add((view.site.module.path, frame.f_lineno))
        return count < LOOKS

    def constructed(self, frame: FrameType, made: object) -> None:
        """`frame` is typing's call of a subscripted class."""
        caller = frame.f_back
        making = self._generics.record(caller, made) if caller else None
        if not caller or not making or not (site := self._sites.at(caller)).is_examined:
            return
        view = _View(caller, site)
        for each in making.confinements:
            is_named = each.scope != INHERITED and each.scope.kind is not Kind.THIS
            if is_named and not site.is_inside(each) and not self._sees(view, each):
                self._report(view, caller.f_lineno, each, "is constructed by")

    def _foreign(
        self, view: _View, value: object, owned: tuple[Confinement, ...] = ()
    ) -> list[tuple[object, Confinement]]:
        """What is confined to a scope that the code is not in, in a value or among its elements."""
        catalog = self._catalog
        if id(type(value)) in catalog.plain and not owned:
            return []
        return [
            (each, confinement)
            for each in self._frames.contents([value], self._elements, view.frame, _is_namespace)
            for confinement in distinct(catalog.of(each) + (owned if each is value else ()))
            if not self._is_inside(view, confinement)
        ]

    def _is_inside(self, view: _View, confinement: Confinement) -> bool:
        is_this = confinement.scope.kind is Kind.THIS
        return view.site.admits(confinement, view.variables if is_this else {})

    def _sees(self, view: _View, confinement: Confinement) -> bool | None:
        site = view.site
        return self._generics.sees(site, view.given, confinement) if site.variables else False

    def _taken(self, view: _View, path: Path) -> Iterator[tuple[object, Confinement, str]]:
        """What following a path gives to code that may not have it, and how."""
        root = holder = view.look_up(path.root)
        if id(type(root)) in _objects.ATOMS:
            return
        values = path.follow(root, view.look_up, self._elements)
        for step, value in zip(path.steps, values, strict=False):
            if value is None and type(holder) is dict and len(holder) > self._elements:
                self._sampling.large.add((view.site.module.path, path.line))
            if id(type(value)) in _objects.ATOMS:
                return
            if step.is_field:
                for each, confinement in self._foreign(view, value, self._owned(holder, value)):
                    if not self._may_read(view, root, holder, each, confinement):
                        yield each, confinement, "read"
            if self._is_foreign(view, holder := value):
                return
        # A class that the code was handed is as good as a callback.
        is_named = not view.is_local(path.root) or (holder is not root and not _is_class(root))
        if path.is_called and is_named and _is_class(holder):
            for confinement in self._catalog.facts(holder).confinements:
                is_outside = not view.site.is_inside(confinement)
                if is_outside and not self._may_read(view, root, root, holder, confinement):
                    yield holder, confinement, "constructed"

    def _owned(self, holder: object, value: object) -> tuple[Confinement, ...]:
        catalog = self._catalog
        if not catalog.modules.marked:
            return ()
        if _objects.is_a(holder, ModuleType):
            variables = _objects.namespace(holder)
            found = catalog.owned_in(catalog.modules.of(variables), variables)
        else:
            found = catalog.owned_by(holder)
        return tuple(each for held, owned in found if held is value for each in owned)

    def _is_foreign(self, view: _View, value: object) -> bool:
        is_plain = id(type(value)) in self._catalog.plain
        return not is_plain and any(not self._is_inside(view, c) for c in self._catalog.of(value))

    def _may_read(
        self, view: _View, root: object, holder: object, value: object, confinement: Confinement
    ) -> bool:
        """Whether a field's value is on loan, is held through a type variable, or is old news."""
        catalog, sees = self._catalog, self._sees(view, confinement)
        if sees or any(each.implies(confinement) for each in catalog.of(root)):
            return True
        lent = self._frames.contents([*view.given.values()], self._elements, view.frame)
        if any(each is value for each in lent):
            return True
        if _objects.is_a(holder, ModuleType):
            module = catalog.modules.of(_objects.namespace(holder))
            is_source = confinement.admits(module.name, module.name)
        elif _is_class(holder) and holder is value:
            is_source = True
        else:
            facts = catalog.facts(holder if _is_class(holder) else type(holder))
            is_source = any(confinement.admits(m.name, name) for m, name in facts.lineage)
            # These hold things for whoever has them, and may have been lent with them in.
            if facts.module.is_machinery or (facts.read and confinement.instance != id(holder)):
                return True
            if not _is_class(holder) and confinement.reason is not Reason.FIELD:
                holds = self._generics.instance_sees(holder, confinement)
                if holds is None or (holds and sees is None):
                    return True
        return not is_source and self._catalog.log.knows(confinement.subject)

    def _judge_variable(
        self, view: _View, progress: _Progress, name: str, value: object, confinement: Confinement
    ) -> None:
        """A local variable has something confined. Find how it came by it."""
        paths = [p for each in progress.paths.values() for p in each if p.target == name]
        for path in paths:
            for each, taken, verb in self._taken(view, path):
                is_it = each is (type(value) if verb == "constructed" else value)
                if is_it and taken.scope == confinement.scope:
                    self._report(view, path.line, taken, f"is {verb} by")
                    return
        site, subject = view.site, confinement.subject
        if subject in site.received or self._catalog.log.knows(subject) or site.node is None:
            return
        if self._sees(view, confinement) is False and not self._may_have_loan(view, confinement):
            names = (n for n in ast.walk(site.node) if isinstance(n, ast.Name) and n.id == name)
            line = min((n.lineno for n in names), default=site.line)
            self._report(view, line, confinement, f"is in the variable `{name}` of")

    def _may_have_loan(self, view: _View, confinement: Confinement) -> bool:
        """Whether a caller may have lent something that would yield such an object."""
        if all(self._is_opaque(each, confinement) for each in view.given.values()):
            return False
        last = view.site
        for _, last in self._frames.stack(view.frame):
            if last.module.role is Role.FRIEND or last.is_inside(confinement):
                return True
            if last.is_generic and not last.module.is_machinery:
                return True
        return last.name != "<module>"  # A thread or a task, which anybody may have started.

    def _is_opaque(self, value: object, confinement: Confinement) -> bool:
        """Whether having a value gives no right to anything that is in it."""
        if id(type(value)) in _objects.ATOMS:
            return True
        facts = self._catalog.facts(type(value))
        if facts.module.is_machinery or facts.read or self._catalog.of(value):
            return False
        return self._generics.instance_sees(value, confinement) is False

    def _find_kept(self, view: _View, lent: list[object]) -> None:
        """Search what a borrower can write to. The heap check would come too late for most."""
        catalog, module = self._catalog, view.site.module
        roots = [Root(name, value) for name, value in view.variables.items()]
        home = sys.modules.get(view.frame.f_globals.get("__name__", ""))
        if _objects.namespace(home) is view.frame.f_globals:
            roots.append(Root(module.name, home))
        graph = _graph.walk([[r.value for r in roots]], catalog, self._sampling.limit(_NEARBY))
        if not graph.is_whole:
            self._sampling.large.add((module.path, view.frame.f_lineno))
        HeapCheck(catalog, self._sites, self._generics, roots, graph).run_for(lent)

    def _report(self, view: _View, line: int, confinement: Confinement, how: str) -> None:
        spot = replace(view.site.spot(view.frame), line=line)
        message = f"{confinement} but {how} `{spot.symbol}`"
        help_ = "go through a public function or method of the code that owns it"
        self._catalog.log.add(spot, confinement.subject, message, help_, confinement.notes)


def _is_namespace(value: object) -> bool:
    """Whether it is a module's variables or a copy, in which code is compiled or names resolved."""
    keys = _objects.take(dict.keys, value, _ELEMENTS) if type(value) is dict else []
    return any(type(each) is str and each == "__spec__" for each in keys)


def _is_class(value: object) -> TypeGuard[type]:
    return _objects.is_a(value, type)
