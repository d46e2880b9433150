"""Text to a term and its order of qualifiers."""

import re
from dataclasses import replace
from decimal import Decimal

from .._lexer import END, MAX_NESTING, NAME, Cursor, Token, tokenize, too_deep
from .._results import InputError
from ._syntax import (
    Apply,
    Assert,
    Constructor,
    Expr,
    Function,
    Number,
    Plus,
    Source,
    Type,
    Unknown,
    Variable,
)

_NUMBER = "a number"
_KEYWORDS = frozenset({"annot", "assert", "fun", "int"})
_MARKS = r"<=|->|[.,;:+()]|-?[0-9]+"
_STARTS_OPERAND = frozenset({NAME, _NUMBER, "annot", "assert", "("})


def parse(text: str) -> Source:
    tokens = [
        replace(token, kind=_NUMBER) if re.fullmatch(r"-?\d+", token.text) else token
        for token in tokenize(text, _KEYWORDS, _MARKS)
    ]
    return _Parser(tokens).source()


class _Parser(Cursor):
    def __init__(self, tokens: list[Token]) -> None:
        super().__init__(tokens)
        self.bound: list[str] = []
        self.above: dict[str, frozenset[str]] = {}
        self.unknowns: dict[Unknown, None] = {}

    def source(self) -> Source:
        while self.peek(1).kind == "<=":
            at, low = self.peek().at, self.qualifier()
            self.expect("<=")
            high = self.qualifier()
            self.expect(";")
            if low != high and low in self.above[high]:
                raise InputError(f"`{low}` and `{high}` are each below the other", at)
            for name, weaker in self.above.items():
                if low in weaker:
                    self.above[name] = weaker | self.above[high]
        term = self.term()
        self.expect(END)
        _limit_height(term, 1)
        return Source(self.above, term, tuple(self.unknowns))

    def qualifier(self) -> str:
        name = self.expect(NAME, "a qualifier").text
        self.above.setdefault(name, frozenset({name}))
        return name

    def unknown(self) -> Unknown:
        self.unknowns[made := Unknown()] = None
        return made

    def type(self) -> Type:
        qualifier = self.qualifier() if self.peek().kind == NAME else self.unknown()
        if self.accept("int"):
            return Type(qualifier)
        self.expect("(", "`int` or `(`")
        with self.nested():
            parameter = self.type()
            self.expect("->")
            result = self.type()
        self.expect(")")
        return Type(qualifier, (parameter, result))

    def term(self) -> Expr:
        with self.nested():
            at = self.peek().at
            if not self.accept("fun"):
                term = self.application()
                while self.accept("+"):
                    term = Plus(at, term, self.application(), self.unknown())
                return term
            name = self.expect(NAME).text
            self.expect(":")
            type_ = self.type()
            self.expect(".")
            self.bound.append(name)
            body = self.term()
            return Function(at, self.bound.pop(), type_, body, self.unknown())

    def application(self) -> Expr:
        at, term = self.peek().at, self.operand()
        while self.peek().kind in _STARTS_OPERAND:
            term = Apply(at, term, self.operand())
        return term

    def operand(self) -> Expr:
        token = self.peek()
        if self.accept(_NUMBER):
            return Number(token.at, int(Decimal(token.text)), self.unknown())
        if self.accept(NAME):
            if token.text not in self.bound:
                raise InputError(f"unknown variable `{token.text}`", token.at)
            return Variable(token.at, token.text)
        is_form = self.accept("annot") or self.accept("assert")
        self.expect("(", None if is_form else "an expression")
        term = self.term()
        if is_form:
            self.expect(",")
            term = self.marked(token, term, self.qualifier())
        self.expect(")")
        return term

    def marked(self, word: Token, term: Expr, qualifier: str) -> Expr:
        if word.kind == "assert":
            return Assert(word.at, term, qualifier)
        if not (isinstance(term, Constructor) and isinstance(term.tag, Unknown)):
            problem = (
                "`annot` takes a number, a sum or a function: a value is tagged once, when made"
            )
            raise InputError(problem, word.at)
        del self.unknowns[term.tag]
        return replace(term, tag=qualifier)


def _limit_height(term: Expr, depth: int) -> None:
    """A chain of sums or arguments is as deep as it is long."""
    if depth > MAX_NESTING:
        raise too_deep(term.at)
    for part in vars(term).values():
        if isinstance(part, Expr):
            _limit_height(part, depth + 1)
