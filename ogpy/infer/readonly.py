"""The parameters that could be `Readonly`."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.checking.subject import Subject
from ogpy.flow.context import Site
from ogpy.model import code
from ogpy.model.index import has_decorator
from ogpy.model.inference import Unchanged
from ogpy.model.places import Origin, is_private
from ogpy.model.types import ANY, Definition, Instance, Passing, Trait, arms, is_mutable


def unchanged(subject: Subject) -> Iterator[Unchanged]:
    """Each is declared a standard container, which its function neither changes nor hands on."""
    index, context = subject.index, subject.engine.context
    module = index.module
    for path, (written, *others) in () if module.is_stub else list(index.functions.items()):
        holder = path.rpartition(".")[0]
        cls = subject.program.cls(module.name, holder) if holder and "@" not in holder else None
        definition = Definition(module.name, path, cls)
        if others or (holder and not cls) or not _is_final(subject, definition, written):
            continue
        names = context.names(Site.of(definition))
        for formal in written.formals:
            declared = names.type(formal.annotation) if formal.name in written.usage.names else ANY
            own = (e.cls for e in arms(declared) if isinstance(e, Instance))
            is_container = any(each.origin is Origin.STANDARD and is_mutable(each) for each in own)
            if not is_container or formal.passing in (Passing.STAR, Passing.DOUBLE_STAR):
                continue
            if context.leaves_alone(definition, f"{written.name}({formal.name})", declared):
                function = definition.name.partition(":")[0]
                yield Unchanged(function, formal.name, module.path, written.span.line)


def _is_final(subject: Subject, definition: Definition, written: code.Def) -> bool:
    """An override would have to make the same promise."""
    cls = definition.cls
    if cls is None or written.name == "__init__":
        return True
    is_closed = has_decorator(written, "final") or Trait.FINAL in cls.traits
    overrides = subject.engine.summaries.overrides.of(cls, definition, definition.module)
    return (is_closed or is_private(written.name)) and not any(overrides)
