"""Bad input gets an `InputError` that says where, and nothing else ever escapes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ogpy.reference import MAX_NESTING, Calculus, InputError, Program, check, format_program, run
from ogpy.reference._lexer import KEYWORDS, tokenize

from .corpus import EXAMPLES
from .profiles import examples

A = "class p.A extends Object"


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        (".cfgj", f"{A} {{ ^# }}", "unexpected character '#'"),
        (".cfgj", f"{A} {{\r\n// note\r\n  Object f ^}}", "expected `;` or `(`, found `}`"),
        (".cfgj", f"{A} {{^", "found the end of the file"),
        (".cfgj", "class p.A ^{ }", "expected `extends`"),
        (".cfgj", "class ^A extends Object { }", "needs a package"),
        (".cfgj", "class p.A extends ^p.B { }", "unknown class `p.B`"),
        (".cfgj", f"{A} {{ }}\nnew ^p.B().m()", "unknown class `p.B`"),
        (".cfgj", f"{A} {{ }}\n^{A} {{ }}", "duplicate class `p.A`"),
        (".cfgj", "^class l.Object extends Object { }", "duplicate class `Object`"),
        (".cfgj", "^class p.A extends p.A { }", "cyclic inheritance: p.A extends p.A"),
        (".fgj", "class C extends A {} ^class A extends B {} class B extends A {}", "A extends B"),
        (".cfgj", f"{A} {{ Object f; }} class p.B extends p.A {{ ^p.A f; }}", "duplicate field"),
        (".cfgj", f"{A} {{ p.A m() {{ return this; }} ^p.A m() {{ return this; }} }}", "method"),
        (".cfgj", f"{A} {{ p.A m(p.A x, ^p.A x) {{ return x; }} }}", "duplicate parameter"),
        (".cfgj", f"{A} {{ p.A m(p.A ^this) {{ return this; }} }}", "expected a name"),
        (".cfgj", f"{A} {{ ^p.A<Object> f; }}", "takes 0 type argument(s), not 1"),
        (".cfgj", f"{A} {{ ^<X extends p.A> X m(X x) {{ return x; }} }}", "no generic methods"),
        (".cfgj", f"{A} {{ ^m() {{ return this; }} }}", "needs a result type"),
        (".cfgj", f"{A} {{ A() {{ super(); }} ^A() {{ super(); }} }}", "second constructor"),
        (".cfgj", f"{A} {{ }} ^new p.A()", "must have the form"),
        (".fgj", "class A<X extends Object> extends ^X { }", "found the type variable `X`"),
        (".fgj", "class A<X extends Object> extends Object { ^X<X> f; }", "takes no arguments"),
        (".fgj", "class A<X extends Object, ^X extends Object> extends Object { }", "duplicate"),
        (".fgjc", f"^conf {A} {{ }}", "only ConfinedFGJ"),
        (".fgjc", "class ^World.A extends Object { }", "reserved"),
        (".fgjc", "class L.Link<Item extends CObject<^ItemOwner>> extends Object { }", "unknown"),
    ],
)  # fmt: skip
def test_the_error_is_at_the_caret(suffix, text, cause):
    before = text[: text.index("^")].split("\n")
    with pytest.raises(InputError) as raised:
        Program(text.replace("^", ""), Calculus(suffix))
    assert cause in raised.value.message
    assert (raised.value.at.line, raised.value.at.column) == (len(before), len(before[-1]) + 1)


@pytest.mark.parametrize(
    "nest",
    [
        lambda n: "(" * (n - 1) + "this" + ")" * (n - 1),
        lambda n: "this" + ".m()" * (n - 1),
        lambda n: "(A) " * (n - 1) + "this",
        lambda n: "this.id(" * (n - 1) + "this" + ")" * (n - 1),
        lambda n: "new " + "B<" * (n - 2) + "A" + ">" * (n - 2) + "()",
    ],
    ids=["brackets", "chain", "casts", "arguments", "types"],
)
def test_nesting_works_up_to_the_limit(nest):
    def program(depth):
        text = f"""
        class A extends Object {{
          A m() {{ return this; }}  A id(A a) {{ return a; }}  A main() {{ return {nest(depth)}; }}
        }}
        class B<X extends Object> extends A {{ }}
        new A().main()
        """
        return Program(text, Calculus.FGJ)

    deepest = Program(format_program(program(MAX_NESTING)), Calculus.FGJ)
    assert run(deepest).message.startswith("new ")
    for depth in MAX_NESTING + 1, 20 * MAX_NESTING:
        with pytest.raises(InputError, match=rf"^3:\d+: nested more than {MAX_NESTING}"):
            program(depth)


def assert_handled(text, calculus):
    try:
        program = Program(text, calculus)
    except InputError as error:
        assert error.at.line >= 1
        assert 1 <= error.at.column <= len(text) + 1
        return
    assert Program(format_program(program), calculus)._tree == program._tree
    accepted = check(program).accepted
    if program._tree.main:
        status = run(program, unchecked=True, max_steps=200).status
        assert not accepted or status.value not in ("stuck", "leaked")


WORDS = [*sorted(KEYWORDS), *".,;=<>(){}", "p", "A", "X", "Object", "World", "This", "//", "\n"]


@examples(150)
@given(st.text() | st.lists(st.sampled_from(WORDS)).map(" ".join), st.sampled_from(Calculus))
def test_any_text(text, calculus):
    assert_handled(text, calculus)


@examples(300)
@given(st.sampled_from(EXAMPLES), st.data())
def test_damaged_examples(path, data):
    tokens = tokenize(path.read_text(encoding="utf-8"))[:-1]
    words = [token.text for token in tokens]
    index = data.draw(st.integers(0, len(words) - 1))
    # A word of the same kind often leaves a program that parses, and so reaches the later stages.
    alike = [token.text for token in tokens if token.kind == tokens[index].kind]
    words[index] = data.draw(st.sampled_from(alike) | st.sampled_from(["", *WORDS]))
    assert_handled(" ".join(words), Calculus(path.suffix))
