"""Tokens to a tree, by recursive descent. `MAX_NESTING` keeps the descent shallow."""

from collections.abc import Callable
from typing import TypeVar

from ._fold import fold
from ._lexer import END, MAX_NESTING, NAME, Cursor, Token, tokenize, too_deep
from ._results import Calculus, InputError
from ._syntax import (
    Binding,
    Call,
    Cast,
    Class,
    Constructor,
    Expr,
    Get,
    Method,
    New,
    Tree,
    TypeParameter,
    Var,
    parts,
)
from ._types import COBJECT, OBJECT, THIS, WORLD, ClassType, Type, TypeVariable

_RESERVED = frozenset({OBJECT.name, COBJECT, WORLD.name, THIS.name})
_STARTS_EXPRESSION = frozenset({NAME, "this", "new", "("})
_IN_TYPE = frozenset({NAME, ".", "<", ">", ","})

Item = TypeVar("Item")


def parse(text: str, calculus: Calculus) -> Tree:
    return _Parser(tokenize(text), calculus).program()


def _height(expr: Expr, below: tuple[int, ...]) -> int:
    height = 1 + max(below, default=0)
    if height > MAX_NESTING:
        raise too_deep(expr.at)
    return height


class _Parser(Cursor):
    def __init__(self, tokens: list[Token], calculus: Calculus) -> None:
        super().__init__(tokens)
        self.calculus = calculus
        self.type_variables: frozenset[str] = frozenset()

    def listed(self, opening: str, item: Callable[[], Item], closing: str) -> tuple[Item, ...]:
        self.expect(opening)
        if self.accept(closing):
            return ()
        items = [item()]
        while self.accept(","):
            items.append(item())
        self.expect(closing, f"`,` or `{closing}`")
        return tuple(items)

    def modifier(self, keyword: str) -> bool:
        token = self.peek()
        if token.kind == keyword and self.calculus is not Calculus.CONFINED_FGJ:
            raise InputError(f"only ConfinedFGJ (a .cfgj file) has `{keyword}`", token.at)
        return self.accept(keyword)

    def at_method_generics(self) -> bool:
        found = self.peek().kind == "<"
        if found and self.calculus is Calculus.CONFINED_FGJ:
            raise InputError("ConfinedFGJ has no generic methods", self.peek().at)
        return found

    def program(self) -> Tree:
        classes = []
        while self.peek().kind in ("conf", "class"):
            classes.append(self.class_())
        if self.accept(END):
            return Tree(self.calculus, tuple(classes))
        start = self.peek()
        if start.kind != "new":
            self.expect("new", "`class`, or a last expression `new C(...).m(...)`")
        main = self.body()
        self.accept(";")
        self.expect(END)
        if not (isinstance(main, Call) and isinstance(main.receiver, New)):
            raise InputError("the last expression must have the form `new C(...).m(...)`", start.at)
        return Tree(self.calculus, tuple(classes), main)

    def class_(self) -> Class:
        at = self.peek().at
        confined = self.modifier("conf")
        self.expect("class")
        name = self.declared_name()
        type_params = self.type_parameters() if self.peek().kind == "<" else ()
        self.expect("extends")
        base = self.class_type()
        self.expect("{")
        fields, methods, constructor = [], [], None
        while not self.accept("}"):
            if self.peek().kind not in (NAME, "anon", "<"):
                self.expect("}", "a field, a constructor, a method or `}`")
            member = self.member(name)
            if isinstance(member, Binding):
                fields.append(member)
            elif isinstance(member, Method):
                methods.append(member)
            elif constructor:
                raise InputError(f"`{name}` has a second constructor", member.at)
            else:
                constructor = member
        self.type_variables = frozenset()
        return Class(
            name, type_params, base, tuple(fields), tuple(methods), confined, constructor, at
        )

    def declared_name(self) -> str:
        first = self.peek()
        name = self.class_name()
        if "." in name and first.text in _RESERVED:
            raise InputError(f"`{first.text}` is reserved and cannot name a package", first.at)
        if "." not in name and name != OBJECT.name and self.calculus is not Calculus.FGJ:
            raise InputError(f"a class needs a package, as in `p.{name}`", first.at)
        if name in _RESERVED - {OBJECT.name}:
            raise InputError(f"`{name}` is reserved and cannot name a class", first.at)
        return name

    def class_name(self) -> str:
        name = self.expect(NAME, "a type").text
        if self.accept("."):
            name += "." + self.expect(NAME).text
        return OBJECT.name if name == "l.Object" else name

    def member(self, class_name: str) -> Binding | Method | Constructor:
        at = self.peek().at
        if self.peek(3 if self.peek(1).kind == "." else 1).kind == "(":
            return self.constructor(class_name)
        outer = self.type_variables
        anonymous = self.modifier("anon")
        type_params = self.type_parameters() if self.at_method_generics() else ()
        head = self.binding()
        if not anonymous and not type_params and self.peek().kind != "(":
            self.expect(";", "`;` or `(`")
            return head
        params = self.listed("(", self.binding, ")")
        self.expect("{")
        self.expect("return")
        body = self.body()
        self.expect(";")
        self.expect("}")
        self.type_variables = outer
        return Method(head.name, type_params, params, head.type, body, anonymous, at)

    def constructor(self, class_name: str) -> Constructor:
        at = self.peek().at
        name = self.class_name()
        if name not in (class_name, class_name.rpartition(".")[2]):
            raise InputError(
                f"`{name}` needs a result type, as it is not the constructor of `{class_name}`", at
            )
        params = self.listed("(", self.binding, ")")
        self.expect("{")
        self.expect("super")
        super_args = self.listed("(", lambda: self.expect(NAME).text, ")")
        self.expect(";")
        assignments = []
        while self.accept("this"):
            self.expect(".")
            target = self.expect(NAME).text
            self.expect("=")
            assignments.append((target, self.expect(NAME).text))
            self.expect(";")
        self.expect("}")
        return Constructor(params, super_args, tuple(assignments), at)

    def binding(self) -> Binding:
        type_ = self.type()
        return Binding(type_, self.expect(NAME).text, type_.at)

    def type_parameters(self) -> tuple[TypeParameter, ...]:
        # A bound may use a variable that is declared after it, so find all the names first.
        ahead, names = 1, set()
        while self.peek(ahead).kind in _IN_TYPE or self.peek(ahead).kind == "extends":
            if self.peek(ahead - 1).kind in ("<", ",") and self.peek(ahead + 1).kind == "extends":
                names.add(self.peek(ahead).text)
            ahead += 1
        self.type_variables |= names
        return self.listed("<", self.type_parameter, ">")

    def type_parameter(self) -> TypeParameter:
        name = self.expect(NAME)
        if name.text in _RESERVED:
            raise InputError(f"`{name.text}` is reserved and cannot name a type variable", name.at)
        self.expect("extends")
        return TypeParameter(name.text, self.class_type(), name.at)

    def type(self) -> Type:
        with self.nested():
            at = self.peek().at
            name = self.class_name()
            args = self.listed("<", self.type, ">") if self.peek().kind == "<" else ()
        if name not in self.type_variables:
            return ClassType(name, args, at)
        if args:
            raise InputError(f"the type variable `{name}` takes no arguments", at)
        return TypeVariable(name, at)

    def class_type(self) -> ClassType:
        type_ = self.type()
        if isinstance(type_, TypeVariable):
            raise InputError(f"expected a class, found the type variable `{type_.name}`", type_.at)
        return type_

    def body(self) -> Expr:
        expr = self.expression()
        # A chain such as `a.b.c` deepens the tree without deepening the descent.
        fold(expr, parts, _height)
        return expr

    def expression(self) -> Expr:
        with self.nested():
            at = self.peek().at
            if self.at_cast():
                self.expect("(")
                type_ = self.class_type()
                self.expect(")")
                return Cast(type_, self.expression(), at)
            expr = self.primary()
            while self.accept("."):
                name = self.expect(NAME)
                if self.peek().kind not in ("<", "("):
                    expr = Get(expr, name.text, name.at)
                    continue
                type_args = self.listed("<", self.type, ">") if self.at_method_generics() else ()
                args = self.listed("(", self.expression, ")")
                expr = Call(expr, name.text, type_args, args, name.at)
            return expr

    def at_cast(self) -> bool:
        """Tell `(p.C) e` from `(x.f)`: only a cast has an expression after its bracket."""
        if self.peek().kind != "(":
            return False
        ahead = 1
        while self.peek(ahead).kind in _IN_TYPE:
            ahead += 1
        return self.peek(ahead).kind == ")" and self.peek(ahead + 1).kind in _STARTS_EXPRESSION

    def primary(self) -> Expr:
        token = self.peek()
        if self.accept("new"):
            return New(self.class_type(), self.listed("(", self.expression, ")"), token.at)
        if self.accept("("):
            expr = self.expression()
            self.expect(")")
            return expr
        if not self.accept("this"):
            self.expect(NAME, "an expression")
        return Var(token.text, token.at)
