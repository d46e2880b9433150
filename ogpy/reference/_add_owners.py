"""The translation from FGJ into FGJ+c of section 4.4.

The paper instantiates every type with `World`. But `this` has the owner `Owner` and arguments are
invariant, so `C m() { return this; }` would lose its type. Here the types inside a class use that
class's owner, and only the last expression says `World`; every object is still `World`-owned.
"""

from dataclasses import replace

from ._results import Calculus
from ._syntax import Binding, Class, Method, Tree, TypeParameter, map_types
from ._types import COBJECT, OBJECT, WORLD, ClassType, Type, TypeVariable, fold_type, package_of


def add_owners(tree: Tree) -> Tree:
    taken = {package_of(cls.name) for cls in tree.classes}
    for cls in tree.classes:
        taken.update(param.name for param in cls.type_params)
        taken.update(param.name for method in cls.methods for param in method.type_params)
    package, owner = _fresh("Default", taken), _fresh("Owner", taken)
    inside = _Translation(package, TypeVariable(owner))
    main = map_types(tree.main, _Translation(package, WORLD).type) if tree.main else None
    return Tree(Calculus.FGJ_C, tuple(map(inside.class_, tree.classes)), main)


def _fresh(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


class _Translation:
    def __init__(self, package: str, owner: Type) -> None:
        self.package = package
        self.owner = owner

    def name(self, name: str) -> str:
        if name == OBJECT.name:
            return COBJECT
        return name if package_of(name) else f"{self.package}.{name}"

    def type(self, root: Type) -> Type:
        def rebuild(type_: Type, args: tuple[Type, ...]) -> Type:
            if isinstance(type_, TypeVariable):
                return type_
            return ClassType(self.name(type_.name), (*args, self.owner))

        return fold_type(root, rebuild)

    def class_type(self, type_: ClassType) -> ClassType:
        return ClassType(self.name(type_.name), (*map(self.type, type_.args), self.owner))

    def bindings(self, bindings: tuple[Binding, ...]) -> tuple[Binding, ...]:
        return tuple(Binding(self.type(binding.type), binding.name) for binding in bindings)

    def type_params(self, params: tuple[TypeParameter, ...]) -> tuple[TypeParameter, ...]:
        return tuple(TypeParameter(param.name, self.class_type(param.bound)) for param in params)

    def method(self, method: Method) -> Method:
        return Method(
            method.name,
            self.type_params(method.type_params),
            self.bindings(method.params),
            self.type(method.result),
            map_types(method.body, self.type),
        )

    def class_(self, cls: Class) -> Class:
        constructor = cls.constructor
        if constructor:
            constructor = replace(constructor, params=self.bindings(constructor.params))
        return Class(
            self.name(cls.name),
            (*self.type_params(cls.type_params), TypeParameter(self.owner.name, WORLD)),
            self.class_type(cls.base),
            self.bindings(cls.fields),
            tuple(map(self.method, cls.methods)),
            constructor=constructor,
        )
