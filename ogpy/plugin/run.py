"""ogpy's side of one run of mypy: what is checked, what is kept, and where findings go."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mypy import nodes
from mypy.errors import CompileError
from mypy.options import Options

from ogpy.model.findings import CheckError, Finding
from ogpy.model.places import Origin
from ogpy.plugin import seam
from ogpy.plugin.graph import Graph, is_in_site
from ogpy.plugin.reading import Reading
from ogpy.plugin.records import STALE, Records
from ogpy.plugin.seam.build import Build
from ogpy.plugin.seam.finding import Finder, looked_for
from ogpy.plugin.seam.reporting import enabled_codes
from ogpy.project.config import Config, find_config
from ogpy.project.library import is_package_file, library_of
from ogpy.project.packaging import toml
from ogpy.storage import baseline
from ogpy.storage.cache import Cache, digest, settings_key, stubs_key
from ogpy.surface.store import Surfaces

if TYPE_CHECKING:
    from ogpy.model.index import Index
    from ogpy.plugin.checks import Checks
    from ogpy.plugin.signing import Signer
    from ogpy.plugin.sources import Sources

#: The settings that can change what a file's code means, or which rules run on it.
_TELLING = (
    "always_false",
    "always_true",
    "custom_typeshed_dir",
    "enable_error_code",
    "native_parser",
    "per_module_options",
    "platform",
    "plugins",
)


def project_config(options: Options) -> Config:
    """mypy's own file, if that configures ogpy too, wherever `--config-file` has it."""
    file = Path(options.config_file or "").absolute()
    is_elsewhere = file.name == "pyproject.toml" and file.parent != Path.cwd()
    tools = toml().loads(file.read_text("utf-8-sig")).get("tool", {}) if is_elsewhere else {}
    return find_config(file.parent if "ogpy" in tools else Path.cwd())


def _has_type_ignore(file: nodes.MypyFile, finding: Finding) -> bool:
    lines = range(finding.line, finding.end_line + 1)
    return any(finding.code in file.ignored_lines.get(line, ()) for line in lines)


class Run:
    #: mypy applies `# type: ignore` itself.
    applies_type_ignores = False

    def __init__(self, options: Options, config: Config) -> None:
        self.options = options
        self._build: Build | None = None
        #: mypy asks about its cache, and so where modules are, before it hands the build over.
        self.finder: Finder | None = None
        self._memory: dict[tuple[str, str], Any] = {}
        self.start(config)

    def start(self, config: Config) -> None:
        """Begin with nothing read from disk. The daemon does so for each update."""
        options, folder = self.options, None
        self.config = config
        self._baseline = self._accepted()
        self._libraries: dict[tuple[str, str], str] = {}
        typeshed = options.abs_custom_typeshed_dir
        #: What every module rests on. mypy's cache holds the paths of its own stubs.
        self.ground = digest([seam.TYPESHED, typeshed and stubs_key(typeshed), self._plugins()])
        self._key = digest(
            [settings_key(config), [*self._baseline.items()], self.ground, self._request()]
        )
        is_daemon = options.fine_grained_incremental
        if options.incremental and options.cache_dir != os.devnull and not is_daemon:
            version = "{}.{}".format(*options.python_version)
            folder = os.path.join(os.path.abspath(options.cache_dir), version, self._shelf())
        self._is_kept = is_daemon or folder is not None
        telling = [getattr(options, each, None) for each in _TELLING]
        key = digest([self._key, seam.VERSION, os.getcwd(), telling])
        self.cache = Cache(folder, key, self._memory if is_daemon else None, self._shadow)
        self.surfaces = Surfaces(config, self.cache, self._read)
        self.records = Records(self.cache, self.surfaces, self._locate)
        self.reading = self._reading()
        self.forget()

    def _read(self, module: str, path: str) -> Index | None:
        """Records are checked before mypy has its modules, when any file may yet be one."""
        is_apart = self._build is not None and not self.graph.has(module)
        return self.sources.glance(module, path) if is_apart else self.sources.read(module, path)

    def _locate(self, module: str) -> str | None:
        return (self.finder or self.build.finder).locate(module)

    def of(self, module: str) -> Run:
        """The run whose settings hold for a module. Under `ogpy check` a build may have several."""
        return self

    def forget(self) -> None:
        """Drop what was worked out from mypy's modules, which the daemon changes."""
        for name in ("graph", "checks", "_signer"):
            vars(self).pop(name, None)

    def _accepted(self) -> baseline.Accepted:
        return baseline.read(self.config)

    def _request(self) -> object:
        """Whatever else all findings rest on."""
        return None

    def _plugins(self) -> object:
        """What mypy does not itself notice of other plugins."""
        return None

    def _shelf(self) -> str:
        """Where the records are, in mypy's cache."""
        return "ogpy"

    def _reading(self) -> Reading:
        return Reading(self.options, self._shadow)

    def _shadow(self, path: str) -> str:
        """An editor checks an unsaved buffer with `--shadow-file`."""
        for real, shadow in self.options.shadow_file or ():
            if os.path.realpath(real) == os.path.realpath(path):
                return shadow
        return path

    def is_attached(self, modules: object) -> bool:
        return self._build is not None and self._build.modules is modules

    def attach(self, build: Build) -> None:
        self._build = build
        self.forget()
        if not self.options.fine_grained_incremental:
            build.on_parsed(self._on_parsed)

    @property
    def build(self) -> Build:
        if self._build is None:
            raise CompileError([f"ogpy: error: {seam.moved('the call of set_modules')}"])
        return self._build

    @property
    def marker_modules(self) -> Collection[str]:
        return self.config.marker_modules

    @property
    def named(self) -> Mapping[str, str]:
        return self.build.named

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.build, self.config, self.named, self.reading.qualifies)

    @property
    def sources(self) -> Sources:
        return self.reading.sources

    @cached_property
    def checks(self) -> Checks:
        from ogpy.plugin.checks import Checks
        from ogpy.plugin.program import MypyProgram

        program = MypyProgram(self.build, self.graph, self.sources, self.config)
        return Checks(program, self.surfaces, self.reading.stubs(self.config))

    def _on_parsed(self, tree: nodes.MypyFile) -> None:
        is_whole = tree.defs and not self.build.errors.is_ignored(tree.path)
        is_checked = self.of(tree.fullname).is_checked
        if is_whole and self.build.can_lend_trees and is_checked(tree.fullname, tree.path):
            self.reading.borrow(tree)

    def is_settled(self, module: str) -> bool:
        """mypy is done with a module. Has it inferred what all of its import cycle declares?"""
        build = self.build
        is_first = build.has_interfaces_first(module)
        return is_first or build.ends_cycle(module, self.graph.imports(module))

    def is_checked(self, module: str, path: str) -> bool:
        if self.build.errors.is_ignored(path) or not path.endswith((".py", ".pyi")):
            return False
        is_ours = self.graph.origin_of(module, path) is Origin.PROJECT
        return is_ours and not self.config.is_friend(path)

    def stamp(self, module: str, path: str) -> str:
        """What mypy is to keep with a module, to tell when ogpy's view of it has changed."""
        sees_markers, is_checked = self.graph.sees_markers(module), self.is_checked(module, path)
        view = digest([self._key, sees_markers, is_checked]) if sees_markers or is_checked else ""
        return f"{view} {self._place(module, path)}"

    def _place(self, module: str, path: str) -> str:
        """Where a module is. mypy takes a file that has moved for the same, if its text is.

        The files around it decide which library it is in, and which rules run on it.
        """
        if path.startswith(seam.TYPESHED):
            return self.ground
        if is_in_site(path):
            return f"{self.ground} {path}"
        folder, name = os.path.split(path := os.path.abspath(path))
        is_inner = "." in module and name.endswith((".py", ".pyi")) and not is_package_file(name)
        key = folder, module.rpartition(".")[0] if is_inner else module
        if key not in self._libraries:  # Once for a folder.
            self._libraries[key] = library_of(module, path).name
        return f"{self.ground} {path} {self._libraries[key]} {self.config.is_client(path)}"

    def recall(self, module: str, path: str) -> str:
        """The stamp that mypy has for a module, if all behind it is as it was."""
        place = self._place(module, path)
        if path.startswith(seam.TYPESHED):
            return f" {place}"
        stamp = self.records.recall(module)
        if stamp is None:
            return f" {place}" if is_in_site(path) else STALE
        return stamp if stamp.partition(" ")[2] == place else STALE

    def pass_over(self, file: nodes.MypyFile) -> None:
        """An installed module gets a record only if it needs one, since there may be thousands."""
        module, path = file.fullname, file.path
        if path == "<string>" and self.graph.sees_markers(module):
            raise CheckError("ogpy cannot check a program given with `-c`; put it in a file")
        if not self._is_kept or path.startswith(seam.TYPESHED):
            return
        stamp = self.stamp(module, path)
        if not is_in_site(path) or stamp[0] != " " or self.records.recall(module):
            imported = looked_for(file, self.build.modules)
            self.records.pass_over(module, os.path.abspath(path), stamp, imported)

    def begin(self, file: nodes.MypyFile) -> None:
        """A module's check starts."""

    def interrupted(self, file: nodes.MypyFile, stop: KeyboardInterrupt) -> None:
        """The analysis says which function it was reading, and mypy would drop that."""
        where = str(stop) or f"while checking {file.path}"
        print(f"ogpy: interrupted {repr(where)[1:-1]}", file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        print(f"ogpy: warning: {message}", file=sys.stderr)

    def check(
        self, file: nodes.MypyFile, options: Options, unsettled: Collection[str] | None
    ) -> Collection[str]:
        """Record a module's findings, and give the modules whose declarations they rest on.

        mypy has not yet named the declarations of `unsettled` modules, and the daemon names none.
        """
        module, stamp = file.fullname, self.stamp(file.fullname, file.path)
        signer = partial(self._signer_for, unsettled)
        declared = self.records.reuse(module, stamp, signer) if self._is_kept else []
        if declared is None or not self._is_kept:
            self.records.findings[module], leaves = self.checks.check(
                module, file.path, enabled_codes(options), self.applies_type_ignores
            )
            if not self._is_kept:
                return ()
            imported = looked_for(file, self.build.modules)
            declared = self.records.save(module, stamp, imported, leaves(), signer)
        if unsettled is not None:
            self.build.depend(module, self.graph.reach(module) & set(declared))
        return declared

    def _signer_for(
        self, unsettled: Collection[str] | None, modules: Sequence[str]
    ) -> Signer | None:
        is_early = unsettled is None or any(each in unsettled for each in modules)
        return None if is_early else self._signer

    @cached_property
    def _signer(self) -> Signer:
        from ogpy.plugin.signing import Signer

        return Signer(self.build, self.graph, self._place)

    def publish(self, file: nodes.MypyFile) -> None:
        findings = self.records.findings[file.fullname]
        # mypy hides these itself, and `ogpy check` left them out of the baseline's counts.
        ignored = {each for each in findings if _has_type_ignore(file, each)}
        counted = (each for each in findings if each not in ignored)
        for finding in sorted([*ignored, *baseline.unaccepted(counted, self._baseline)]):
            self.build.errors.report(finding)
        for line, module, path in self.build.skipped_imports(file):
            if self.graph.origin_of(module, path) is Origin.PROJECT:
                self.build.errors.unseen(
                    line,
                    f"ogpy cannot see what `{module}` confines or hides, because `follow_imports`"
                    " is `skip`; make it `silent`",
                )
                break

    def fail(self, file: nodes.MypyFile, message: str) -> None:
        self.build.errors.fail(message)
