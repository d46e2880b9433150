"""A program of a calculus as typed Python packages, one statement for each subexpression.

Python cannot say everything:

- A bound may not mention a type variable, so `Any` stands in for it, and `exact` is False.
- A call takes no type arguments, so each one travels as a witness value: an empty `list[T]`, or a
  `CObject[O]` for an owner. Both are invariant, which pins mypy's inference.
- A downcast is a `cast`, and so cannot fail.
"""

import keyword
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ogpy.reference import Calculus, Position
from ogpy.reference._fgj import Context, IllTyped, type_expression
from ogpy.reference._printer import show
from ogpy.reference._syntax import Call, Get, New, Var
from ogpy.reference._table import Table, bound
from ogpy.reference._types import COBJECT, OBJECT, THIS, WORLD, TypeVariable, package_of


@dataclass(frozen=True)
class Origin:
    """Where a line of Python comes from.

    `kind` is `class`, `bound`, `constructor`, `field`, `signature`, `expression` or `return`;
    imports have the kind `import` and belong to the class that first needs them.
    """

    kind: str
    class_name: str | None
    method_name: str | None
    text: str
    at: Position


@dataclass(frozen=True)
class Translation:
    files: dict[str, str]
    origins: dict[tuple[str, int], Origin]
    packages: dict[str, str]
    classes: dict[str, str]
    entry: str | None
    exact: bool

    def write(self, root):
        for name, text in self.files.items():
            path = Path(root, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")


def to_python(program, prefix, *, shared=False):
    """Translate a program that FGJ can type. Package `p` becomes the top-level `{prefix}_p`.

    With `shared`, a body evaluates equal subexpressions once, which a calculus cannot observe.
    """
    if not prefix.isidentifier() or prefix.startswith("_"):
        raise ValueError(f"the prefix must be a public Python name, not {prefix!r}")
    tree = program._tree
    names = Names(tree, prefix, shared)
    modules = {names.package(p): _Module(names, p, names.package(p)) for p in names.packages}
    entry = None
    try:
        for cls in sorted(tree.classes, key=names.depth):
            home = names.module_of(cls.name)
            modules.setdefault(home, _Module(names, package_of(cls.name), home)).add_class(cls)
        if tree.main:
            package = package_of(tree.main.receiver.type.name)
            entry = f"{names.package(package)}._entry"
            modules[entry] = _Module(names, package, entry)
            modules[entry].add_entry(tree.main)
    except IllTyped as error:
        raise ValueError(f"FGJ cannot type the program: {error}") from error
    files, origins = {}, {}
    for name, module in modules.items():
        path = f"{name.replace('.', '/')}.py" if "." in name else f"{name}/__init__.py"
        lines = module.lines()
        files[path] = "".join(f"{text}\n" for text, _ in lines)
        origins |= {(path, n): origin for n, (_, origin) in enumerate(lines, 1) if origin}
    if tree.calculus is Calculus.FGJ_C:
        files[f"{names.root}/__init__.py"] = _ROOT
    classes = {c.name: f"{names.module_of(c.name)}.{names.class_(c.name)}" for c in tree.classes}
    packages = {package: names.package(package) for package in names.packages}
    exact = not any(module.erased for module in modules.values())
    return Translation(files, origins, packages, classes, entry, exact)


_ROOT = """\
from typing import Generic

from ogpy import Owner


class CObject(Generic[Owner]):
    pass
"""

# Everything is reached through a module or has a prefix, so no name of a calculus can hide it.
_HEADER = ["from __future__ import annotations", "", "import typing", "", "import ogpy", ""]


class Names:
    """Python names, with an underscore wherever a public one would hand out a confined type."""

    def __init__(self, tree, prefix, shared):
        self.shared = shared
        self.table, self.prefix, self.root = Table.of(tree), prefix, f"{prefix}__root"
        self.packages = sorted({package_of(cls.name) for cls in tree.classes})
        self.foreign_owners = set()
        self.private_members = set()
        for cls in tree.classes:
            members = [(f"f_{f.name}", None, [f.type]) for f in cls.fields]
            members += [(m.name, m, m.signature_types) for m in cls.methods]
            for name, method, types in members:
                bounds = Context.inside(self.table, cls, method).bounds
                if any(self.is_confined(type_, bounds) for type_ in types):
                    self.private_members.add(name)

    def is_confined(self, type_, bounds):
        seen, pending = set(), [type_]
        while pending:
            type_ = pending.pop()
            if any(map(self.confines, type_.mentions)):
                return True
            pending += [bounds[name] for name in type_.variables - seen]
            seen |= type_.variables
        return False

    def confines(self, name):
        is_owner = self.table.is_owner_class(name)
        return name != WORLD.name if is_owner else self.table.classes[name].confined

    def class_(self, name):
        cls = self.table.classes[name]
        bounds = Context.inside(self.table, cls).bounds
        short = name.rpartition(".")[2]
        return f"_{short}_" if self.is_confined(cls.self_type, bounds) else f"{short}_"

    def member(self, name):
        public = f"{name}_" if keyword.iskeyword(name) else name
        return f"_{public}" if name in self.private_members else public

    def field(self, name):
        return self.member(f"f_{name}")

    def package(self, package):
        return f"{self.prefix}_{package}"

    def chain(self, name):
        supertypes = self.table.supertypes(self.table.classes[name].self_type)
        return [sup.name for sup in supertypes if sup.name not in (OBJECT.name, COBJECT)]

    def depth(self, cls):
        return len(self.chain(cls.name))

    def module_of(self, name):
        """Packages may extend each other's classes, so each crossing starts a new module."""
        if name == COBJECT:
            return self.root
        packages = [package_of(ancestor) for ancestor in self.chain(name)]
        layer = sum(packages[i] != packages[i + 1] for i in range(len(packages) - 1))
        return self.package(packages[0]) + (f".layer{layer}" if layer else "")


class _Module:
    def __init__(self, names, package, name):
        self.names, self.table, self.package, self.name = names, names.table, package, name
        self.body, self.type_variables = [], []
        self.base_imports, self.type_imports = {}, {}
        self.needed = set()
        self.variables = {}
        self.erased = False

    def lines(self):
        lines = [(text, None) for text in _HEADER]
        lines += [(f"import {name}", origin) for name, origin in self.base_imports.items()]
        if later := [
            item for item in self.type_imports.items() if item[0] not in self.base_imports
        ]:
            lines.append(("if typing.TYPE_CHECKING:", None))
            lines += [(f"    import {name}", origin) for name, origin in later]
        if "." not in self.name and self.package in self.names.foreign_owners:
            # Only a rejected program names another package's owner, but it has to be sayable.
            lines.append(("_Here: typing.TypeAlias = ogpy.Package", None))
        return lines + self.type_variables + self.body

    def emit(self, text, origin):
        self.body.append((text, origin))
        self.note_imports(origin)

    def note_imports(self, origin):
        for name in sorted(self.needed):
            self.type_imports.setdefault(name, _as_import(origin))
        self.needed = set()

    def qualified(self, module, name):
        if module == self.name:
            return name
        self.needed.add(module)
        return f"{module}.{name}"

    def head(self, name):
        if name in (WORLD.name, THIS.name):
            return f"ogpy.{name}"
        if name == OBJECT.name:
            return "object"
        if name == COBJECT:
            return self.qualified(self.names.root, COBJECT)
        if not self.table.is_owner_class(name):
            return self.qualified(self.names.module_of(name), self.names.class_(name))
        if name == self.package:
            return "ogpy.Package"
        self.names.foreign_owners.add(name)
        return self.qualified(self.names.package(name), "_Here")

    def type(self, type_, erase=False):
        if isinstance(type_, TypeVariable):
            self.erased |= erase
            return "typing.Any" if erase else self.variables[type_.name]
        args = ", ".join(self.type(arg, erase) for arg in type_.args)
        return self.head(type_.name) + (f"[{args}]" if args else "")

    def declare(self, params, cls, method=None):
        for param in params:
            if method is None and param is params[-1] and param.bound == WORLD:
                self.variables[param.name] = "ogpy.Owner"
                continue
            name = self.variables[param.name] = f"_{param.name}{len(self.type_variables)}"
            limit = "" if param.bound == OBJECT else f', bound="{self.type(param.bound, True)}"'
            origin = Origin("bound", cls.name, method and method.name, param.name, param.at)
            self.type_variables.append((f'{name} = typing.TypeVar("{name}"{limit})', origin))
            self.note_imports(origin)

    def add_class(self, cls):
        origin = Origin("class", cls.name, None, cls.name, cls.at)
        self.declare(cls.type_params, cls)
        bases = []
        if cls.base != OBJECT:
            head = self.head(cls.base.name)
            self.base_imports.update(dict.fromkeys(self.needed, _as_import(origin)))
            # Quoted, since an argument may be a class that does not exist yet.
            args = ", ".join(f'"{self.type(arg)}"' for arg in cls.base.args)
            bases.append(head + (f"[{args}]" if args else ""))
        if cls.type_params:
            bases.append(f"typing.Generic[{', '.join(map(self.type, cls.self_type.args))}]")
        self.body += [("", None), ("", None)]
        if cls.confined:
            self.emit("@ogpy.confined", origin)
        inherits = f"({', '.join(bases)})" if bases else ""
        self.emit(f"class {self.names.class_(cls.name)}{inherits}:", origin)
        if cls.fields:
            self.add_constructor(cls)
        for method in cls.methods:
            self.add_method(cls, method)
        if not cls.fields and not cls.methods:
            self.emit("    pass", origin)

    def add_constructor(self, cls):
        origin = Origin("constructor", cls.name, None, cls.name, cls.at)
        inherited = self.table.fields(cls.base)
        params = "".join(f", v_{f.name}: {self.type(f.type)}" for f in (*inherited, *cls.fields))
        self.emit(f"    def __init__(self{params}) -> None:", origin)
        if inherited:
            args = ", ".join(f"v_{field.name}" for field in inherited)
            self.emit(f"        super().__init__({args})", origin)
        for field in cls.fields:
            target = f"self.{self.names.field(field.name)}: {self.type(field.type)}"
            origin = Origin("field", cls.name, None, field.name, field.at)
            self.emit(f"        {target} = v_{field.name}", origin)

    def witness(self, type_, bounds):
        is_owner = self.table.is_owner_class(bound(type_, bounds).name)
        return f"{self.head(COBJECT) if is_owner else 'list'}[{self.type(type_)}]"

    def add_method(self, cls, method):
        context = Context.inside(self.table, cls, method)
        origin = Origin("signature", cls.name, method.name, method.name, method.at)
        self.declare(method.type_params, cls, method)
        params = [
            f"w_{param.name}: {self.witness(TypeVariable(param.name), context.bounds)}"
            for param in method.type_params
        ]
        params += [f"v_{param.name}: {self.type(param.type)}" for param in method.params]
        self.body.append(("", None))
        if method.anonymous:
            self.emit("    @ogpy.anonymous", origin)
        # Positional only, since an override may rename its parameters.
        signature = f"({', '.join(['self', *params])}, /) -> {self.type(method.result)}"
        self.emit(f"    def {self.names.member(method.name)}{signature}:", origin)
        self.add_body(context, type_expression(context, method.body), origin, " " * 8)

    def add_entry(self, main):
        context = Context(self.table)
        typed = type_expression(context, main)
        origin = Origin("signature", None, None, "main", main.at)
        self.emit(f"def _main() -> {self.type(typed.type)}:", origin)
        self.add_body(context, typed, origin, " " * 4)

    def add_body(self, context, root, where, indent):
        statements, temporaries, known = [], count(), {}

        def origin(kind, typed):
            expr = typed.expr
            return Origin(kind, where.class_name, where.method_name, show(expr), expr.at)

        def evaluate(typed):
            if isinstance(typed.expr, Var):
                return "self" if typed.expr.name == "this" else f"v_{typed.expr.name}"
            if self.names.shared and typed.expr in known:
                return known[typed.expr]
            operands = [evaluate(part) for part in typed.parts]
            if isinstance(typed.expr, Call) and typed.expr.type_args:
                # mypy cannot solve for a type parameter from both a class and a variable below it.
                for index, (arg, slot) in enumerate(typed.flows, 1):
                    if isinstance(arg.type, TypeVariable) and arg.type != slot:
                        wide = f"t{next(temporaries)}"
                        statements.append((f"{wide}: {self.type(slot)} = {operands[index]}", arg))
                        operands[index] = wide
            name = known[typed.expr] = f"t{next(temporaries)}"
            statements.append((name + self.assigned(context, typed, operands), typed))
            return name

        result = evaluate(root)
        # Imported at the call, as packages may use each other in both directions.
        for name in sorted(self.needed):
            self.body.append((f"{indent}import {name}", _as_import(where)))
        self.needed = set()
        for text, typed in statements:
            self.emit(indent + text, origin("expression", typed))
        self.emit(f"{indent}return {result}", origin("return", root))

    def assigned(self, context, typed, operands):
        expr = typed.expr
        if isinstance(expr, Get):
            return f" = {operands[0]}.{self.names.field(expr.name)}"
        if isinstance(expr, New):
            return f" = {self.type(expr.type)}({', '.join(operands)})"
        if isinstance(expr, Call):
            args = [f"{self.witness(arg, context.bounds)}()" for arg in expr.type_args]
            args += operands[1:]
            return f" = {operands[0]}.{self.names.member(expr.name)}({', '.join(args)})"
        if typed.rule == "GT-UCast":
            return f": {self.type(expr.type)} = {operands[0]}"
        return f" = typing.cast({self.type(expr.type)}, {operands[0]})"


def _as_import(origin):
    return Origin("import", origin.class_name, origin.method_name, origin.text, origin.at)
