"""One small program for each premise that the papers' examples leave untouched."""

import pytest

from ogpy.reference import Calculus, Program, check, fgj_to_fgjc, load, run

from .corpus import example

FGJ_LIBRARY = """
class A extends Object { }
class B extends A { }
class Box<X extends Object> extends Object { X val;  <Y extends A> Y id(Y y) { return y; } }
class Sub<X extends Object> extends Box<X> { }
class Tagged<X extends Object, T extends Object> extends Box<X> { }
class Base extends Object { A m(A a) { return a; } }
"""

CONFINED_LIBRARY = """
class p.A extends Object { anon p.A quiet() { return new p.A(); }  p.A loud() { return this; } }
conf class p.C extends p.A { }
class p.Box<X extends Object> extends Object { X val; }
class p.Has extends Object { p.C c; }
"""

OWNED_LIBRARY = """
class P.A<O extends World> extends CObject<O> { P.A<P> own;  P.A<This> rep; }
class P.Box<I extends World, O extends World> extends CObject<O> {
  CObject<I> get(CObject<I> x) { return x; }
  <J extends This> CObject<O> bounded() { return this; }
}
"""


def reasons(text, calculus):
    return ", ".join(f"{v.rule} {v.constraint}" for v in check(Program(text, calculus)).violations)


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        ("A m() { return x; }", "GT-Var"),
        ("A m(A a) { return a.val; }", "GT-Field"),
        ("A m(A a) { return a.m(); }", "GT-Invk"),
        ("A m(Base b) { return b.m(); }", "GT-Invk"),
        ("A m(Base b) { return b.m(b); }", "GT-Invk"),
        ("B m(Box<A> b) { return b.id<B>(new B()); }", ""),
        ("B m(Box<A> b) { return b.id(new B()); }", "GT-Invk"),
        ("Object m(Box<A> b) { return b.id<Object>(b); }", "GT-Invk"),
        ("<Y extends Object> Y m(Box<Y> b) { return b.val; }", ""),
        ("Object m() { return new Box<A>(); }", "GT-New"),
        ("Object m() { return new Box<B>(new A()); }", "GT-New"),
        ("Box<A> m(Box<B> b) { return b; }", "GT-Method"),
        ("<Y extends A> Y m(A a) { return a; }", "GT-Method"),
        ("B m(A a) { return (B) a; }", ""),
        ("Object m(Box<A> b) { return (Sub<A>) b; }", ""),
        ("Object m(Box<A> b) { return (Tagged<A, A>) b; }", "GT-DCast"),
        ("Object m(Object o) { return (Box<A>) o; }", "GT-DCast"),
        ("Object m(Box<A> b) { return (Sub<B>) b; }", "GT-SCast"),
        ("A a;  T(A a) { super(); this.a = a; }", ""),
        ("A a;  T(A a) { super(); }", "GT-Class"),
        ("A a;  T(B a) { super(); this.a = a; }", "GT-Class"),
    ],
)
def test_fgj_member(member, expected):
    text = f"{FGJ_LIBRARY} class T extends Object {{ {member} }}"
    assert reasons(text, Calculus.FGJ) == (expected and f"{expected} FGJ")


@pytest.mark.parametrize(
    ("cls", "expected"),
    [
        ("class T extends Base { B m(A other) { return new B(); } }", ""),
        ("class T extends Base { Object m(A a) { return a; } }", "GT-Method"),
        ("class T extends Base { A m(B a) { return a; } }", "GT-Method"),
        ("class T<Y extends A> extends Box<Y> { <X extends A> X id(X x) { return x; } }", ""),
        ("class T extends Box<A> { <Y extends B> Y id(Y y) { return y; } }", "GT-Method"),
        ("class T extends Box<A> { A id(A y) { return y; } }", "GT-Method"),
        ("class T<X extends Box<Y>, Y extends Box<X>> extends Object { }", ""),
        ("class T<X extends A> extends Object { T<Object> t; }", "WF-Class"),
        ("class T<X extends A> extends Box<Box<T<Base>>> { }", "WF-Class"),
    ],
)
def test_fgj_class(cls, expected):
    assert reasons(FGJ_LIBRARY + cls, Calculus.FGJ) == (expected and f"{expected} FGJ")


def test_a_cast_between_unrelated_classes_is_only_a_warning():
    text = FGJ_LIBRARY + "class T extends Object { A m() { return (A) this; } }"
    report = check(Program(text, Calculus.FGJ))
    assert report.accepted
    assert [(w.rule, w.class_name, w.method_name) for w in report.warnings] == [
        ("GT-SCast", "T", "m")
    ]


@pytest.mark.parametrize(
    ("cls", "expected"),
    [
        ("class p.T extends Object { p.A m(p.C c) { return c.quiet(); } }", ""),
        ("class p.T extends Object { p.A m(p.C c) { return (p.A) c; } }", "GT-UCast C5"),
        ("class p.T extends Object { p.C m(p.A a) { return (p.C) a; } }", "GT-UCast FGJ"),
        ("class p.T extends Object { p.T m(p.A a, p.C c) { return this.m(c, c); } }", "GT-Invk C5"),
        ("class p.T extends p.A { Object m(p.C c) { return new p.Box<p.A>(c); } }", "GT-New C5"),
        ("class p.T extends Object { Object m(p.Box<p.C> b) { return b; } }", "GT-Method C5"),
        ("class q.T<X extends p.A> extends Object { p.A m(X x) { return x.quiet(); } }", ""),
        ("class q.T<X extends p.A> extends p.A { p.A m(X x) { return x.loud(); } }", "GT-Invk C8"),
        ("class q.T<X extends p.Box<X>> extends Object { p.Box<X> m(X x) { return x; } }", ""),
        ("class p.T extends p.C { }", "GT-Class C4"),
        ("conf class q.T extends p.C { }", "GT-Class visibility"),
        ("class q.T extends Object { p.C unused;  q.T m(p.C c) { return this; } }", ""),
        ("class q.T extends p.Has { p.A m() { return this.c.quiet(); } }", "GT-Method visibility"),
        ("class q.T extends p.A { anon p.A m() { return this.quiet().loud(); } }", ""),
        ("class q.T extends p.A { anon p.A m() { return this.loud(); } }", "GT-Method A1"),
        ("class q.T extends p.A { anon p.A m() { return ((p.A) this).quiet(); } }", "GT-Method A1"),
        ("class q.T extends p.A { anon p.A m(p.A a) { return this.m(this); } }", "GT-Method A1"),
        ("class q.T extends p.A { q.T loud() { return this; } }", "GT-Method FGJ"),
        ("new p.C().loud()", "GT-Invk C3"),
    ],
)  # fmt: skip
def test_confined_fgj(cls, expected):
    assert reasons(CONFINED_LIBRARY + cls, Calculus.CONFINED_FGJ) == expected


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        ("P.A<Q> a;  P.A<O> b;  P.A<This> c;", ""),
        ("P.A<P> a;", "FGJ+c-Class visibility"),
        ("P.Box<P, World> a;", "FGJ+c-Class owner-naming"),
        ("O a;", "FGJ+c-Class owner-parameter"),
        ("<I extends P> Q.T<O> m() { return this; }", "FGJ+c-Method visibility"),
        ("<X extends P.A<P>> Q.T<O> m() { return this; }", "FGJ+c-Method visibility"),
        ("P.A<P> m(P.A<O> a) { return a.own; }", "FGJ+c-Method visibility, V-Field visibility"),
        ("Q.T<O> m() { return (Q.T<O>) (Object) this; }", "GT-DCast FGJ"),
        ("CObject<O> m() { return (CObject<O>) (P.A<P>) this; }", "GT-SCast FGJ"),
        ("P.A<O> m() { return (P.A<O>) (P.Box<O, P>) this; }", "V-Cast visibility"),
        ("P.A<This> m(P.A<O> a) { return a.rep; }", "Ownership This"),
        ("P.A<This> a;  P.A<This> m() { return this.a; }", ""),
        ("P.A<This> a;  Q.T<O> m() { return new Q.T<O>(this.a); }", "Ownership This"),
        ("CObject<This> m(P.Box<This, O> b, P.A<This> x) { return b.get(x); }", "Ownership This"),
        ("CObject<O> m(P.Box<O, O> b) { return b.bounded<This>(); }", "Ownership This"),
    ],
)  # fmt: skip
def test_fgjc_member(member, expected):
    text = f"{OWNED_LIBRARY} class Q.T<O extends World> extends CObject<O> {{ {member} }}"
    assert reasons(text, Calculus.FGJ_C) == expected


@pytest.mark.parametrize(
    ("cls", "expected"),
    [
        ("class Q.T<O extends Q> extends P.Box<Q, O> { }", ""),
        ("class Q.T extends CObject<World> { }", "FGJ+c-Class owner-parameter"),
        ("class Q.T<O extends World> extends Object { }", "FGJ+c-Class owner-parameter"),
        ("class Q.T<O extends P> extends CObject<O> { }", "FGJ+c-Class visibility"),
        ("class Q.T<I extends World, O extends Q> extends P.A<I> { }", "FGJ+c-Class subclassing"),
        ("class Q.T<O extends World> extends P.Box<P, O> { }", "FGJ+c-Class owner-naming"),
        ("class Q.T<O extends World> extends P.Box<This, O> { }", "FGJ+c-Class This"),
        ("new P.Box<P, World>().get(new CObject<P>())", ""),
        ("new P.Box<World, This>().get(new CObject<World>())", "V-New visibility"),
    ],
)  # fmt: skip
def test_fgjc_class(cls, expected):
    assert reasons(OWNED_LIBRARY + cls, Calculus.FGJ_C) == expected


def test_figure_2_alone_lets_a_package_open_another_ones_box():
    program = load(example("forged-owner"))
    assert check(program, without=["owner-naming"]).accepted
    assert "`P.Thief.main`" in run(program, unchecked=True).message


def test_section_4_4_as_printed_loses_the_type_of_this():
    source = Program("class p.A extends Object { p.A m() { return this; } }", Calculus.FGJ)
    as_printed = """
    class p.A<Owner extends World> extends CObject<Owner> { p.A<World> m() { return this; } }
    """
    assert reasons(as_printed, Calculus.FGJ_C) == "GT-Method FGJ"
    assert check(fgj_to_fgjc(source)).accepted


def test_the_translation_keeps_the_result():
    result = run(fgj_to_fgjc(load(example("pair")))).message
    b = "Default.B<World>"
    assert result == f"new Default.Pair<{b}, {b}, World>(new {b}(), new {b}())"


def test_the_translation_avoids_names_that_are_taken():
    text = """
    class A<Owner extends Object> extends Object { Owner f;  A(Owner f) { super(); this.f = f; } }
    class Default.A extends Object { <Default_ extends Object> Object m(Default_ d) { return d; } }
    """
    assert check(fgj_to_fgjc(Program(text, Calculus.FGJ))).accepted


def test_the_api_refuses_what_it_cannot_mean():
    program = load(example("table"))
    with pytest.raises(ValueError, match="unknown constraint 'C9'"):
        check(program, without=["C9"])
    with pytest.raises(ValueError, match="expected a program in FGJ"):
        fgj_to_fgjc(program)
    with pytest.raises(ValueError, match="must not be negative"):
        run(program, max_steps=-1)
