"""ogpy's side of one run of mypy: what is checked, what is kept, and where findings go."""

from __future__ import annotations

import os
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
from ogpy.plugin.graph import Graph
from ogpy.plugin.records import STALE, Records
from ogpy.plugin.seam.build import Build, free, spare
from ogpy.plugin.seam.reporting import enabled_codes
from ogpy.project.config import Config, find_config
from ogpy.project.packaging import toml
from ogpy.storage import baseline
from ogpy.storage.cache import Cache, digest, settings_key
from ogpy.surface.store import Surfaces

if TYPE_CHECKING:
    from ogpy.model.index import Index
    from ogpy.plugin.checks import Checks
    from ogpy.plugin.signing import Signer
    from ogpy.plugin.sources import File, Lent, Sources

#: The settings that can change what a file's code means, or which rules run on it.
_TELLING = (
    "always_false",
    "always_true",
    "custom_typeshed_dir",
    "enable_error_code",
    "native_parser",
    "per_module_options",
    "platform",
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
        self._lent: dict[File, Lent] = {}
        self._memory: dict[tuple[str, str], Any] = {}
        self.start(config)

    def start(self, config: Config) -> None:
        """Begin with nothing read from disk. The daemon does so for each update."""
        options, folder = self.options, None
        self.config = config
        self._baseline = self._accepted()
        self._key = digest([settings_key(config), [*self._baseline.items()], self._request()])
        is_daemon = options.fine_grained_incremental
        if options.incremental and options.cache_dir != os.devnull and not is_daemon:
            version = "{}.{}".format(*options.python_version)
            folder = os.path.join(os.path.abspath(options.cache_dir), version, "ogpy")
        self._is_kept = is_daemon or folder is not None
        key = digest([self._key, seam.VERSION, [getattr(options, e, None) for e in _TELLING]])
        self.cache = Cache(folder, key, self._memory if is_daemon else None, self._shadow)
        self.surfaces = Surfaces(config, self.cache, self._read)
        self.records = Records(self.cache, self.surfaces)
        vars(self).pop("sources", None)
        self.forget()

    def _read(self, module: str, path: str) -> Index | None:
        """Records are checked before mypy has its modules, when any file may yet be one."""
        is_apart = self._build is not None and not self.graph.has(module)
        return self.sources.glance(module, path) if is_apart else self.sources.read(module, path)

    def forget(self) -> None:
        """Drop what was worked out from mypy's modules, which the daemon changes."""
        for name in ("graph", "checks", "_signer"):
            vars(self).pop(name, None)

    def _accepted(self) -> baseline.Accepted:
        return baseline.read(self.config)

    def _request(self) -> object:
        """Whatever else all findings rest on."""
        return None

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
    def named(self) -> Mapping[str, str]:
        return self.build.named

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.build, self.config, self.named)

    @cached_property
    def sources(self) -> Sources:
        from ogpy.plugin.sources import Sources

        return Sources(self.options, self._lent.get, self._shadow)

    @cached_property
    def checks(self) -> Checks:
        from ogpy.plugin.checks import Checks
        from ogpy.plugin.program import MypyProgram

        return Checks(MypyProgram(self.build, self.graph, self.sources, self.config), self.surfaces)

    def _on_parsed(self, tree: nodes.MypyFile) -> None:
        is_whole = tree.defs and not self.build.errors.is_ignored(tree.path)
        if is_whole and self.build.can_lend_trees and self.is_checked(tree.fullname, tree.path):
            self._lent[tree.fullname, os.path.abspath(tree.path)] = tree.defs, tree.ignored_lines

    def keep_tree(self, file: nodes.MypyFile) -> None:
        """Modules that are checked later may need the bodies of this one."""
        if (file.fullname, os.path.abspath(file.path)) in self._lent:
            spare(file)

    def done_with(self, file: nodes.MypyFile) -> None:
        key = file.fullname, os.path.abspath(file.path)
        if not self.sources.done_with(*key) and key in self._lent:
            free(self._lent.pop(key)[0])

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

    def stamp(self, module: str, path: str) -> str | None:
        """What mypy is to keep with a module, to tell when ogpy's view of it has changed."""
        sees_markers, is_checked = self.graph.sees_markers(module), self.is_checked(module, path)
        if not sees_markers and not is_checked:
            return None
        return digest([self._key, sees_markers, is_checked]) + self._role(path)

    def _role(self, path: str) -> str:
        """The project's layout, and not only its settings, decides which rules run."""
        return " client" if self.config.is_client(path) else " library"

    def recall(self, module: str, path: str) -> str | None:
        stamp = self.records.recall(module)
        return stamp if stamp is None or stamp.endswith(self._role(path)) else STALE

    def pass_over(self, file: nodes.MypyFile) -> None:
        if file.path == "<string>" and self.graph.sees_markers(file.fullname):
            raise CheckError("ogpy cannot check a program given with `-c`; put it in a file")
        if stamp := self.stamp(file.fullname, file.path):
            self.records.pass_over(file.fullname, stamp)

    def check(
        self, file: nodes.MypyFile, options: Options, unsettled: Collection[str] | None
    ) -> Collection[str]:
        """Record a module's findings, and give the modules whose declarations they rest on.

        mypy has not yet named the declarations of `unsettled` modules, and the daemon names none.
        """
        module, stamp = file.fullname, self.stamp(file.fullname, file.path) or ""
        signer = partial(self._signer_for, unsettled)
        declared = self.records.reuse(module, stamp, signer) if self._is_kept else []
        if declared is None or not self._is_kept:
            self.records.findings[module], leaves = self.checks.check(
                module, file.path, enabled_codes(options), self.applies_type_ignores
            )
            if not self._is_kept:
                return ()
            declared = self.records.save(module, stamp, leaves(), signer)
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

        return Signer(self.build, self.graph)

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
