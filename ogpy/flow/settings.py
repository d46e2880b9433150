"""What is declared for one body of a graph: its names, its parameters and its slots."""

from __future__ import annotations

from dataclasses import dataclass, field

from ogpy.declarations.annotations import Names
from ogpy.declarations.markers import as_override
from ogpy.flow.context import Context, Site
from ogpy.graph.nodes import Body, Level, root_of
from ogpy.model import code
from ogpy.model.generics import substitute
from ogpy.model.immutable import replace
from ogpy.model.index import has_decorator, key_of
from ogpy.model.labels import labelled, relabelled
from ogpy.model.matching import reowned
from ogpy.model.program import Program, Sort, Symbol
from ogpy.model.scopes import By, Hop, Kind, Scope
from ogpy.model.types import (
    ANY,
    NOTHING,
    SELF,
    Class,
    ClassObject,
    Definition,
    Instance,
    Passing,
    Role,
    Signature,
    Type,
    Variable,
    arms,
    bare,
    is_object,
)

_CLASS_METHODS = ("__new__", "__init_subclass__", "__class_getitem__")
_GENERATORS = {f"{a}{b}" for a in ("", "Async") for b in ("Generator", "Iterator", "Iterable")}


@dataclass
class Setting:
    names: Names
    symbol: str
    #: The class whose body this is, or around this function.
    cls: Class | None
    #: The type variables that are in force, each with what stands for it.
    bindings: dict[Variable, Type] = field(default_factory=dict)
    #: For a function of a module or of a class.
    definition: Definition | None = None
    signature: Signature = field(default_factory=lambda: Signature((), ANY))
    #: What each parameter holds. For `*args` and `**kwargs`, each of its values.
    given: list[Type] = field(default_factory=list)
    #: Its first parameter is the instance or the class.
    has_receiver: bool = False
    #: The slots of `return` and of `yield`, and what a `yield` gives back.
    returns: Type = NOTHING
    yields: Type = NOTHING
    receives: Type = ANY


def of_site(context: Context, site: Site) -> Setting:
    return Setting(context.names(site), site.cls.name if site.cls else site.module, site.cls)


def of_body(context: Context, body: Body, around: Setting, labels: Scope | None) -> Setting:
    """With `labels`, each parameter gets such a label, and each type variable one too."""
    written, program = body.written, context.program
    if written is None or body.level is Level.LAMBDA:
        formals = written.formals if isinstance(written, code.Def) else ()
        given = [_followed(ANY, root_of(body, each.name), labels) for each in formals]
        return Setting(around.names, around.symbol, around.cls, around.bindings, given=given)
    names = around.names.with_parameters(written.type_parameters)
    symbol = f"{around.symbol}.{written.name}"
    if isinstance(written, code.ClassDef):
        assert body.outer is not None
        cls = class_of(program, written, body.outer, around)
        return Setting(replace(names, cls=cls.path if cls else ""), symbol, cls, around.bindings)
    for each in body.declarations:
        if found := _declared(program, names.module, each):
            names = names.with_symbol(
                each.bound if isinstance(each, code.Import) else each.name, found
            )
    setting = Setting(names, symbol, around.cls, dict(around.bindings))
    if body.outer is None or (body.outer.level is Level.CLASS and around.cls):
        setting.definition = definition_of(written, around)
        setting.signature = signature_of(context, around.names, setting.definition, written)
    else:
        whole = around.names.signature(written)
        own = tuple(each for each in whole.variables if each not in around.bindings)
        setting.signature = replace(whole, variables=own)
    _set_parameters(setting, body, written, labels)
    _set_slots(setting, written, substitute(setting.signature.result, setting.bindings))
    return setting


def definition_of(written: code.Def, around: Setting) -> Definition:
    path = f"{around.cls.path}.{key_of(written)}" if around.cls else key_of(written)
    return Definition(around.names.module, path, around.cls)


def class_of(
    program: Program, written: code.ClassDef, holder: Body, around: Setting
) -> Class | None:
    if holder.level is Level.FUNCTION:
        return program.cls(around.names.module, f"{written.name}@{written.span.line}")
    path = f"{around.cls.path}.{written.name}" if around.cls else written.name
    return program.cls(around.names.module, path)


def imported(program: Program, importer: str, written: code.Import) -> Symbol | None:
    module, member = written.module, written.member
    if member is None:
        is_followed = program.imports(importer, module)
        return (
            program.lookup(module if written.alias else written.bound, "") if is_followed else None
        )
    if program.imports(importer, f"{module}.{member}"):
        return program.lookup(f"{module}.{member}", "")
    return program.lookup(module, member) if program.imports(importer, module) else None


def _declared(program: Program, module: str, written: code.Import | code.ClassDef) -> Symbol | None:
    if isinstance(written, code.Import):
        return imported(program, module, written)
    cls = program.cls(module, f"{written.name}@{written.span.line}")
    return Symbol(cls.module, cls.path, Sort.CLASS, ClassObject(Instance(cls))) if cls else None


def signature_of(
    context: Context, names: Names, definition: Definition, written: code.Def
) -> Signature:
    """The front end's signature for a `def`, unless it has none for this very one."""
    program = context.program
    index = program.index(definition.module)
    is_only = index is not None and index.functions.get(definition.path) == [written]
    known = program.written(definition.module, definition.path) if is_only else None
    if known and len(known.signatures[0].parameters) == len(written.formals):
        return known.signatures[0]
    found = names.signature(written)
    # The implementation of overloads is bound by what they promise.
    member = definition.cls.own_member(written.name) if definition.cls else None
    return as_override(found, member.type) if member and member.role is not Role.PROPERTY else found


def _followed(type_: Type, name: str, labels: Scope | None) -> Type:
    return type_ if labels is None else labelled(type_, labels._replace(name=name))


def _set_parameters(setting: Setting, body: Body, written: code.Def, labels: Scope | None) -> None:
    cls = setting.cls if setting.definition else None
    bindings, declared = setting.bindings, [each.type for each in setting.signature.parameters]
    for each in (*(cls.parameters if cls else ()), *setting.signature.variables):
        is_followed = labels and not labels.path and not each.is_owner
        generic = labels._replace(kind=Kind.GENERIC) if labels and is_followed else None
        bindings[each] = _followed(each, each.name, generic)
    roots = [root_of(body, each.name) if labels is not None else "" for each in written.formals]
    first = written.formals[0] if written.formals else None
    receiver: Type | None = None
    if cls:
        bindings[SELF] = substitute(cls.instance, bindings)
    if cls and first and first.passing is not Passing.STAR and _has_receiver(written):
        is_class = has_decorator(written, "classmethod") or written.name in _CLASS_METHODS
        setting.has_receiver = True
        stated = bare(declared[0])
        stated = stated.item if isinstance(stated, ClassObject) else stated
        own = (
            bindings[SELF]
            if not first.annotation or stated is ANY
            else substitute(stated, bindings)
        )
        if labels is not None:
            # The class's arguments have labels of their own, as its type variables.
            own = reowned(_followed(ANY, roots[0], labels), own)
            bindings[stated if isinstance(stated, Variable) else SELF] = own
        receiver = own
        if is_class:
            receiver = relabelled(reowned(own, ClassObject(bare(own))), Hop(By.CLASS))
        receiver = reowned(declared[0], receiver)
    for type_, root in zip(declared, roots, strict=False):
        setting.given.append(_followed(substitute(type_, bindings), root, labels))
    if receiver:
        setting.given[0] = receiver


def _has_receiver(written: code.Def) -> bool:
    return written.name == "__new__" or not has_decorator(written, "staticmethod")


def _set_slots(setting: Setting, written: code.Def, result: Type) -> None:
    if result is NOTHING:
        return
    setting.returns = setting.yields = ANY
    if not written.is_generator:
        is_wrapped = written.is_async and isinstance(result, Instance) and len(result.args) == 3
        setting.returns = result.args[2] if is_wrapped and isinstance(result, Instance) else result
    for arm in map(bare, arms(result)) if written.is_generator else ():
        if isinstance(arm, Instance) and arm.cls.path in _GENERATORS:
            setting.yields, setting.receives, setting.returns = (*arm.args, ANY, ANY)[:3]
        elif is_object(arm):
            setting.yields = arm
