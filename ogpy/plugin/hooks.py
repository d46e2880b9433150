"""The mypy plugin.

The analysis is imported where it is used, so that a run with nothing to check does not load it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING

from mypy import nodes, types
from mypy.errors import CompileError
from mypy.options import Options
from mypy.plugin import AnalyzeTypeContext, Plugin, ReportConfigContext

from ogpy.model.findings import CheckError, failure
from ogpy.model.scopes import owner_scope
from ogpy.plugin import seam
from ogpy.plugin.garbage import Sweeper
from ogpy.plugin.records import STALE
from ogpy.plugin.run import Run, project_config
from ogpy.plugin.seam.build import Build, manager_with
from ogpy.plugin.seam.finding import Finder
from ogpy.project.library import is_package_file

if TYPE_CHECKING:
    from ogpy.plugin.daemon import Daemon


class OgpyPlugin(Plugin):
    def __init__(self, options: Options, run: Run | None = None) -> None:
        super().__init__(options)
        self._managers: list[object] = []
        self._has_warned = False
        self._daemon: Daemon | None = None
        self._sweeper = Sweeper()
        #: The modules of an import cycle that mypy is still checking, each with its options.
        self._waiting: dict[str, tuple[nodes.MypyFile, Options]] = {}
        try:
            seam.require_supported()
            if options.semantic_analysis_only:
                raise CheckError("with `semantic_analysis_only`, mypy gives ogpy nothing to check")
            if options.fine_grained_incremental and not seam.HAS_HOOK:
                raise CheckError(seam.too_old("to run in the daemon"))
            self.run = run or Run(options, project_config(options))
        except CheckError as error:
            raise _refusal(error) from None
        modules = self.run.marker_modules
        self._owners = {f"{m}.{word}" for m in modules for word in ("Package", "Module", "Class")}

    def set_modules(self, modules: dict[str, nodes.MypyFile]) -> None:
        super().set_modules(modules)
        if self.run.is_attached(modules):
            return
        try:
            self.run.attach(build := Build(modules, self._managers))
        except CheckError as error:
            raise _refusal(error) from None
        build.on_finished(self.get_additional_indirect_deps)
        if self.options.fine_grained_incremental:
            from ogpy.plugin.daemon import Daemon

            self._daemon = Daemon(self.run)

    def get_type_analyze_hook(
        self, fullname: str
    ) -> Callable[[AnalyzeTypeContext], types.Type] | None:
        return partial(self._owner, fullname) if fullname in self._owners else None

    def _owner(self, fullname: str, context: AnalyzeTypeContext) -> types.Type:
        """Turn `Package` into `Package[Literal["shop"]]`, which inference and the cache keep."""
        from ogpy.plugin.seam.analyser import written

        tree, cls, info, is_alias = written(context)
        config = self.run.of(tree.fullname).config
        if is_alias or fullname.rpartition(".")[0] not in config.marker_modules:
            return types.Instance(info, [])  # mypy counts the arguments of `Here = Package`.
        word, is_package = fullname.rpartition(".")[2], is_package_file(tree.path)
        scope = owner_scope(word, tree.fullname, is_package, cls, config.boundary)
        assert scope is not None
        name = types.LiteralType(scope.name, context.api.named_type("builtins.str", []))
        return types.Instance(info, [name], context.type.line, context.type.column)

    def report_config_data(self, context: ReportConfigContext) -> object:
        """Part of a module's interface hash. If it differs when asked again, mypy checks anew."""
        run = self.run.of(context.id)
        if not context.is_check:
            if context.id in self._waiting:
                raise _refusal(seam.moved("the order in which it checks an import cycle"))
            return run.stamp(context.id, context.path)
        if not self._managers:
            try:
                self._managers = [manager := manager_with(self.options)]
            except CheckError as error:
                raise _refusal(error) from None
            self.run.finder = Finder(manager)
        if self.options.fine_grained_incremental and not context.path.startswith(seam.TYPESHED):
            return STALE  # The daemon shows no errors of a module that it takes from the cache.
        return run.recall(context.id, context.path)

    def get_additional_indirect_deps(self, file: nodes.MypyFile) -> set[str]:
        """Runs once for each module, after it is type checked and before its errors are shown."""
        run, build, module = self.run, self.run.build, file.fullname
        options = build.errors.current_options(file) or build.options_for(module)
        if self._daemon:
            self._daemon.on_module(file, options)
            return set()
        run.reading.keep_tree(file)
        self._waiting[module] = file, options
        if run.is_settled(module):
            waiting, self._waiting = self._waiting, {}
            unsettled = () if build.has_interfaces_first(module) else waiting
            for each in waiting.values():
                self._finish(*each, unsettled)
        return set()

    def _finish(self, file: nodes.MypyFile, options: Options, unsettled: Collection[str]) -> None:
        run = self.run.of(file.fullname)
        run.build.errors.enter(file, options)
        try:
            if run.is_checked(file.fullname, file.path):
                with self._sweeper:
                    run.begin(file)
                    run.check(file, options, unsettled)
                    run.publish(file)
                    run.reading.done_with(file)
            else:
                run.pass_over(file)
        except KeyboardInterrupt as stop:
            run.interrupted(file, stop)
            raise
        except CheckError as error:
            run.fail(file, str(error))
        except Exception as error:
            if self.options.show_traceback or os.environ.get("OGPY_TRACEBACK"):
                raise
            run.fail(file, failure(error))
        if run.cache.trouble and not self._has_warned:
            self._has_warned = True
            run.warn(run.cache.trouble)


def _refusal(error: CheckError) -> CompileError:
    return CompileError([f"ogpy: error: {error}"])
