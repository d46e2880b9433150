"""What follows from how a class is put together, with no move to show for it."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.facts.engine import Engine
from ogpy.flow import reflection
from ogpy.flow.events import Copy
from ogpy.graph.nodes import root_of
from ogpy.model import code
from ogpy.model.facts import UNKNOWN, ClassFact, Flow, Sharing
from ogpy.model.index import Index, Store, has_decorator, key_of
from ogpy.model.places import Origin, Place, is_private
from ogpy.model.scopes import By
from ogpy.model.types import Class, Definition, Function, Role, Trait
from ogpy.model.ways import Way
from ogpy.summary.effects import Act, Effect, Outcomes
from ogpy.summary.summaries import Summaries

#: A method that mentions none of these, and hands `self` to nothing, takes no object apart.
_OPENING = (By.FIELDS, By.ATTRIBUTE, By.BEYOND)


def inherited_reflection(summaries: Summaries, fact: ClassFact) -> Iterator[tuple[Flow, Outcomes]]:
    """A base's method that takes `self` apart gets at confined fields that it does not know of."""
    cls, context = fact.cls, summaries.context
    bases = [each for each in cls.mro[1:] if each.origin is not Origin.STANDARD]
    fields = (member for member, _ in reflection.fields_of(cls.instance)) if bases else ()
    confined = [each for each in fields if summaries.marks.held(context.field_type(each))]
    for base in bases:
        is_unseen = any(each is not base.member(each.name) for each in confined)
        index = context.source_of(base.module) if is_unseen else None
        if index is None:
            continue
        for written in index.methods(base.path):
            member = cls.member(written.name)
            definition = Definition(base.module, f"{base.path}.{key_of(written)}", base)
            is_run = member is not None and member.cls is base and _uses_self(written)
            if not is_run or context.stubs.model(definition):
                continue
            summary = summaries.summary(definition, written)
            root = root_of(context.graph(written).bodies[0], written.formals[0].name)
            effects = {e: s for e, s in summary.of(root).items() if _opens(e)}
            flow = Flow(
                cls.instance,
                base.instance,
                Way.RECEIVER,
                fact.place,
                UNKNOWN,
                callee=definition.name,
            )
            yield flow, summaries.apply(effects, cls.instance, (), cls.module)


def _uses_self(written: code.Def) -> bool:
    is_method = bool(written.formals) and not has_decorator(
        written, "staticmethod", "classmethod", "overload"
    )
    return is_method and not written.usage.names.isdisjoint((written.formals[0].name, "super"))


def _opens(effect: Effect) -> bool:
    is_kept = effect.act in (Act.KEPT, Act.EMITTED)
    is_kept = is_kept and any(hop.by in _OPENING for hop in effect.what.scope.path)
    return is_kept or effect.act is Act.SHARED


def shared_by(engine: Engine, copy: Copy) -> list[Sharing]:
    """A shallow copy of an object shares each of its containers with the original."""
    return [
        Sharing(f"{member.cls.name}.{member.name}", held, copy.place, copy.how)
        for member, instance in reflection.fields_of(copy.type)
        if member.name not in copy.skipped
        for held in [reflection.field_type(engine.context, copy.type, instance, member)]
    ]


def declared_sharing(index: Index, cls: Class) -> Iterator[Sharing]:
    """Containers that instances share by the way their class is declared."""
    init = cls.own_member("__init__")
    generated = init.type if init and init.is_generated else None
    signatures = generated.signatures if isinstance(generated, Function) else ()
    taken = {each.name for signature in signatures for each in signature.parameters}
    for name in cls.own_names():
        member, stores = cls.own_member(name), index.variable(f"{cls.path}.{name}")
        if (
            member is None
            or member.role is not Role.FIELD
            or not stores
            or _is_meant(name, stores[0])
        ):
            continue
        store, qualified = stores[0], f"{cls.name}.{name}"
        place = Place(cls.module, cls.name, store.span)
        if name in index.fields(cls.path):
            continue
        if not taken & {name, name.lstrip("_")}:
            # An unknown base may give each instance its own.
            is_one = store.value and not (generated and store.annotation)
            is_one = is_one or (store.value and _is_one_object(store.value))
            if is_one and Trait.UNKNOWN_BASE not in cls.traits:
                yield Sharing(qualified, member.type, place, "its value in the class body")
        elif store.value and _is_one_object(store.value):
            yield Sharing(qualified, member.type, place, "its default, which every instance gets")
        elif is_private(name) and not isinstance(store.value, code.Call):
            yield Sharing(qualified, member.type, place, "the generated `__init__`", True)


def _is_meant(name: str, store: Store) -> bool:
    """Whether sharing is the point."""
    written = code.dotted(code.head_of(store.annotation)) if store.annotation else ""
    return (written or "").endswith("ClassVar") or name.lstrip("_").isupper() or name.endswith("__")


def _is_one_object(default: code.Expression) -> bool:
    """Whether a field's default is an object that is made once, and not by a factory."""
    if not isinstance(default, code.Call):
        return isinstance(default, code.Name | code.Attribute)
    callee = (code.dotted(code.head_of(default)) or "").rpartition(".")[2]
    if callee.lower() not in (
        "field",
        "ib",
        "attrib",
        "attr",
        "privateattr",
        "factory",
        "mapped_column",
    ):
        return True
    return any(each.name == "default" and _is_one_object(each.value) for each in default.arguments)
