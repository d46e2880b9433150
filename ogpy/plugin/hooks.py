"""The mypy plugin.

The analysis is imported where it is used, so that a run with nothing to check does not load it.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mypy import nodes, types
from mypy.errors import CompileError
from mypy.options import Options
from mypy.plugin import AnalyzeTypeContext, Plugin, ReportConfigContext

from ogpy.model.findings import CheckError, Finding, failure
from ogpy.model.places import Origin
from ogpy.model.scopes import owner_scope
from ogpy.plugin import seam
from ogpy.plugin.records import Records
from ogpy.project.config import Config, find_config
from ogpy.project.library import Library, is_package_file, library_of
from ogpy.storage import baseline
from ogpy.storage.cache import Cache, digest, settings_key
from ogpy.surface.store import Surfaces

if TYPE_CHECKING:
    from ogpy.checking.subject import Subject
    from ogpy.declarations.stubs import Stubs
    from ogpy.plugin.daemon import Daemon
    from ogpy.plugin.program import MypyProgram
    from ogpy.plugin.sources import Sources
    from ogpy.surface.questions import Surface

#: Runs on a module in place of the rules.
Visitor = Callable[["Subject"], None]
_STANDARD = os.path.join(os.path.dirname(nodes.__file__), "typeshed", "")


class OgpyPlugin(Plugin):
    #: mypy applies `# type: ignore` itself.
    applies_type_ignores = False

    def __init__(
        self, options: Options, config: Config | None = None, visitor: Visitor | None = None
    ) -> None:
        super().__init__(options)
        self.visitor = visitor
        self._build: seam.Build | None = None
        self._managers: list[object] | None = None
        self._daemon: Daemon | None = None
        self._memory: dict[tuple[str, str], Any] = {}
        try:
            if not hasattr(Plugin, "get_additional_indirect_deps"):
                raise seam.moved("the hook that runs after each module")
            # `ogpy check` applies the baseline itself, to findings that it caches whole.
            self._start(config or self._find_config(), uses_baseline=config is None)
        except CheckError as error:
            raise CompileError([f"ogpy: error: {error}"]) from None
        modules = self.config.marker_modules
        self._owners = {f"{m}.{word}" for m in modules for word in ("Package", "Module", "Class")}

    def _start(self, config: Config, uses_baseline: bool) -> None:
        self._baseline = baseline.read(config) if uses_baseline else frozenset()
        self.config = config
        self._key = digest([settings_key(config), sorted(self._baseline)])
        options, folder = self.options, None
        is_daemon = options.fine_grained_incremental
        if options.incremental and options.cache_dir != os.devnull and not is_daemon:
            version = "{}.{}".format(*options.python_version)
            folder = os.path.join(os.path.abspath(options.cache_dir), version, "ogpy")
        self.cache = Cache(
            folder, self._key + options.platform, self._memory if is_daemon else None
        )
        self._sources: Sources | None = None
        self._standard: MypyProgram | None = None
        self._last: MypyProgram | None = None
        self._stubs: Stubs | None = None
        self.surfaces = Surfaces(config, self.cache, lambda *file: self.sources.read(*file))
        self.records = Records(self.cache, self.surfaces)

    @property
    def sources(self) -> Sources:
        from ogpy.plugin.sources import Sources

        self._sources = self._sources or Sources(self.options)
        return self._sources

    def _find_config(self) -> Config:
        """mypy's own file, if that configures ogpy too, wherever `--config-file` has it."""
        file = Path(self.options.config_file or "")
        is_shared = file.name == "pyproject.toml" and b"tool.ogpy" in file.read_bytes()
        return find_config(file.absolute().parent if is_shared else Path.cwd())

    def refresh(self) -> None:
        """Forget what has been read from disk, for the daemon."""
        old = self.config
        self._start(old, uses_baseline=True)
        new = self._find_config()
        if (new.boundary, new.markers, new.friends) != (old.boundary, old.markers, old.friends):
            raise CheckError("ogpy cannot follow this change to [tool.ogpy]; run `dmypy restart`")
        if new != old:
            self._start(new, uses_baseline=True)

    @property
    def build(self) -> seam.Build:
        if self._build is None:
            raise CompileError([f"ogpy: error: {seam.moved('the call of set_modules')}"])
        return self._build

    def set_modules(self, modules: dict[str, nodes.MypyFile]) -> None:
        super().set_modules(modules)
        if self._build is None or self._build.modules is not modules:
            try:
                self._build = seam.Build(modules, self._managers or ())
            except CheckError as error:
                raise CompileError([f"ogpy: error: {error}"]) from None
            if self.options.fine_grained_incremental:
                from ogpy.plugin.daemon import Daemon

                self._daemon = Daemon(self)
                self._build.listen(self._daemon.on_types)

    def get_type_analyze_hook(
        self, fullname: str
    ) -> Callable[[AnalyzeTypeContext], types.Type] | None:
        return (
            (lambda context: self._owner(fullname, context)) if fullname in self._owners else None
        )

    def _owner(self, fullname: str, context: AnalyzeTypeContext) -> types.Type:
        """Turn `Package` into `Package[Literal["shop"]]`, which inference and the cache keep."""
        # The type analyser's `api` is the semantic analyser, which knows where it is.
        analyser = context.api.api  # type: ignore[attr-defined]
        word, tree = fullname.rpartition(".")[2], analyser.cur_mod_node
        symbol = analyser.lookup_qualified(context.type.name, context.type)
        if context.api.defining_alias and not context.api.nesting_level:  # type: ignore[attr-defined]
            return types.Instance(symbol.node, [])  # mypy counts the arguments of `Here = Package`.
        cls = analyser.type.fullname if analyser.type else ""
        scope = owner_scope(
            word, tree.fullname, is_package_file(tree.path), cls, self.config.boundary
        )
        assert scope is not None
        name = types.LiteralType(scope.name, context.api.named_type("builtins.str", []))
        return types.Instance(symbol.node, [name], context.type.line, context.type.column)

    def is_checked(self, module: str, path: str) -> bool:
        if self.build.is_ignored(path) or not path.endswith((".py", ".pyi")):
            return False
        is_standard = self.build.origin(module, module) is Origin.STANDARD
        return not is_standard and not self.config.is_friend(path)

    def _stamp(self, sees_markers: bool, is_checked: bool) -> str | None:
        if not sees_markers and not is_checked:
            return None
        return digest([self._key, sees_markers, is_checked])

    def report_config_data(self, context: ReportConfigContext) -> object:
        """Part of a module's interface hash. If it differs when asked again, mypy checks anew."""
        if context.is_check and self.options.fine_grained_incremental:
            # The daemon shows no errors of a module that it takes from the cache.
            return "stale" if _STANDARD not in context.path else None
        if context.is_check:
            if self._managers is None:
                self._managers = seam.young_managers()
            return self._with_role(self.recall(context.id, context.path), context.path)
        sees_markers = self.build.sees_markers(context.id, self.config)
        stamp = self._stamp(sees_markers, self.is_checked(context.id, context.path))
        return self._with_role(stamp, context.path)

    def _with_role(self, stamp: str | None, path: str) -> str | None:
        """The project's layout, and not only its settings, decides which rules run."""
        return f"{stamp} client" if stamp and self.config.is_client(path) else stamp

    def recall(self, module: str, path: str) -> str | None:
        return None if _STANDARD in path else self.records.recall(module)

    def get_additional_indirect_deps(self, file: nodes.MypyFile) -> set[str]:
        """Runs once for each module, after it is type checked and before its errors are shown."""
        module = file.fullname
        self.build.enter(file)
        try:
            known = self.build.take_types()
            if self._daemon:
                self._daemon.on_module(module, file.path, known)
            elif self.is_checked(module, file.path):
                with seam.own_garbage():
                    consulted = self.check(file, known)
                self.publish(file, self.records.findings[module])
                return {each for each in consulted if self.build.reaches(module, each)}
            elif stamp := self._stamp(self.build.sees_markers(module, self.config), False):
                self.records.save(module, stamp, None)
        except CheckError as error:
            self.fail(file, str(error))
        except Exception as error:
            if self.options.show_traceback or os.environ.get("OGPY_TRACEBACK"):
                raise
            self.fail(file, failure(error))
        return set()

    def check(self, file: nodes.MypyFile, known: seam.Types) -> set[str]:
        """Record a module's findings, and give the modules whose declarations they rest on."""
        from ogpy.checking.checker import check_module
        from ogpy.checking.subject import Subject
        from ogpy.declarations.stubs import Stubs
        from ogpy.plugin.conversion import Converter
        from ogpy.plugin.hints import hints_from
        from ogpy.surface.view import View

        module = file.fullname
        program = self._program_for(module)
        sees_markers = program.sees_markers(module)
        index = self.sources.parse(module, os.path.abspath(file.path))
        program.read[module] = index
        libraries: dict[str, Library] = {}

        def surface_of(name: str) -> Surface | None:
            if program.origin(name) is not Origin.PROJECT:
                return None
            if name not in libraries:
                libraries[name] = library_of(name, program.path(name) or "")
            return self.surfaces.surface(libraries[name])

        hints = hints_from(known, Converter(program, module)) if sees_markers else None
        view = View(module, surface_of, self.config.mutable_types)
        self._stubs = self._stubs or Stubs([self.config.root / p for p in self.config.stub_paths])
        subject = Subject(program, index, view, self._stubs, hints)
        if self.visitor:
            self.visitor(subject)
        findings = (
            [] if self.visitor else check_module(subject, self.config, self.applies_type_ignores)
        )
        findings = self.sources.with_true_columns(index, findings)
        read = filter(None, map(program.path, program.read))
        stamp = self._stamp(sees_markers, True) or ""
        self.records.save(module, stamp, findings, read, set(libraries.values()))
        program.read.clear()
        # What outlives this check is not collected with its garbage, so little must.
        self._last = None if sees_markers or self._daemon else program
        return program.consulted

    def _program_for(self, module: str) -> MypyProgram:
        from ogpy.plugin.program import MypyProgram

        if self._last and self._last.serves(module):
            return self._last
        made = partial(MypyProgram, self.build, self.sources, self.config)
        self._standard = self._standard or made("builtins")
        return made(module, self._standard)

    def publish(self, file: nodes.MypyFile, findings: list[Finding]) -> None:
        for finding in findings:
            if baseline.key_of(finding) not in self._baseline:
                self.build.report(finding)

    def fail(self, file: nodes.MypyFile, message: str) -> None:
        self.build.fail(message)
