"""The class table, with FGJ's subtyping and look-ups (ConfinedFGJ figures 15 and 16)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ._results import Calculus
from ._syntax import Binding, Class, Method, Tree, TypeParameter
from ._types import (
    COBJECT,
    OBJECT,
    THIS,
    WORLD,
    ClassType,
    Type,
    TypeVariable,
    package_of,
    substitute,
    substitute_class,
)

Bounds = Mapping[str, ClassType]


def bounds_of(params: Sequence[TypeParameter]) -> dict[str, ClassType]:
    return {param.name: param.bound for param in params}


def bound(type_: Type, bounds: Bounds) -> ClassType:
    return bounds[type_.name] if isinstance(type_, TypeVariable) else type_


def bind(params: Sequence[TypeParameter], args: Sequence[Type]) -> dict[str, Type]:
    return {param.name: arg for param, arg in zip(params, args, strict=True)}


def built_in_classes(tree: Tree) -> list[Class]:
    classes = [Class(OBJECT.name, (), OBJECT)]
    if tree.calculus is Calculus.FGJ_C:
        packages = sorted({package_of(cls.name) for cls in tree.classes} - {""})
        classes.append(Class(COBJECT, (TypeParameter("Owner", WORLD),), OBJECT))
        classes.append(Class(WORLD.name, (), OBJECT))
        classes += [Class(name, (), WORLD) for name in (THIS.name, *packages)]
    return classes


@dataclass(frozen=True)
class Found:
    """A method, with `mdef`: the supertype of the receiver that defines it."""

    method: Method
    definer: ClassType
    class_arguments: Mapping[str, Type]

    def substitution(self, type_args: Sequence[Type]) -> dict[str, Type]:
        # One simultaneous substitution, so that the method's variables capture nothing.
        return {**self.class_arguments, **bind(self.method.type_params, type_args)}


@dataclass(frozen=True)
class Table:
    calculus: Calculus
    classes: Mapping[str, Class]

    @classmethod
    def of(cls, tree: Tree) -> "Table":
        return cls(tree.calculus, {c.name: c for c in (*built_in_classes(tree), *tree.classes)})

    def arguments_of(self, type_: ClassType) -> dict[str, Type]:
        return bind(self.classes[type_.name].type_params, type_.args)

    def supertypes(self, type_: ClassType) -> Iterator[ClassType]:
        """The type itself, and so on up to `Object`."""
        yield type_
        while type_.name != OBJECT.name:
            type_ = substitute_class(self.classes[type_.name].base, self.arguments_of(type_))
            yield type_

    def is_subtype(self, sub: Type, sup: Type, bounds: Bounds) -> bool:
        if isinstance(sup, TypeVariable):
            return sub == sup
        return sup in self.supertypes(bound(sub, bounds))

    def is_subclass(self, sub: str, sup: str) -> bool:
        while sub not in (sup, OBJECT.name):
            sub = self.classes[sub].base.name
        return sub == sup

    def is_owner_class(self, name: str) -> bool:
        return self.calculus is Calculus.FGJ_C and "." not in name and name not in _ROOTS

    def fields(self, type_: ClassType) -> list[Binding]:
        """All fields, the inherited ones first."""
        return [
            Binding(substitute(field.type, self.arguments_of(sup)), field.name, field.at)
            for sup in reversed(list(self.supertypes(type_)))
            for field in self.classes[sup.name].fields
        ]

    def field_type(self, type_: ClassType, name: str) -> Type | None:
        return next((field.type for field in self.fields(type_) if field.name == name), None)

    def method(self, type_: ClassType, name: str) -> Found | None:
        for sup in self.supertypes(type_):
            for method in self.classes[sup.name].methods:
                if method.name == name:
                    return Found(method, sup, self.arguments_of(sup))
        return None


_ROOTS = (OBJECT.name, COBJECT)
