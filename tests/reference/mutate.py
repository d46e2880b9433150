"""Small edits that make a generated program break one constraint and no other."""

from dataclasses import replace

from ogpy.reference import Calculus
from ogpy.reference._check import check_tree
from ogpy.reference._syntax import SELF, Binding, Call, Class, Get, Method, New, Var
from ogpy.reference._types import OBJECT, WORLD, ClassType

from .generate import draft
from .synthesis import DRIVER, first

ATTEMPTS = 25
RELAY = "m99"


def mutate(seed, calculus, constraint, *, portable=False):
    """A mutant of `generate(seed, calculus)` that breaks only `constraint`, or None.

    It is well typed in FGJ and it ends. It may or may not leak when it runs.
    """
    edited = break_only(draft(seed, calculus, portable), constraint)
    return edited and edited.program()


def break_only(original, constraint, attempts=ATTEMPTS):
    """An edited copy of a draft that breaks only `constraint`, or None."""
    for edited in _edits(original, constraint, attempts):
        if {v.constraint for v in check_tree(edited.tree()).violations} == {constraint}:
            return edited
    return None


def near_misses(seed, calculus, constraint, *, portable=False, attempts=ATTEMPTS):
    """The edits that `mutate` would try, whatever the checker thinks of them."""
    original = draft(seed, calculus, portable)
    return (edited.program() for edited in _edits(original, constraint, attempts))


def _edits(original, constraint, attempts):
    choices = EDITS[original.calculus][constraint]
    for _ in range(attempts):
        edited = original.copy()
        if edited.rng.choice(choices)(edited, constraint):
            yield edited


def _pick(made, items):
    return made.rng.choice(items) if items else None


def _methods(made):
    return [(cls, method) for cls in made.library for method in cls.methods]


def rewrite_body(made, constraint):
    """Write a method's body again, with one rule forgotten."""
    if not (picked := _pick(made, _methods(made))):
        return False
    cls, method = picked
    synthesis = made.at(cls, method, relaxed=frozenset({constraint}))
    if term := first(lambda: synthesis.term_for(method.result, 2), 3):
        made.put_method(cls.name, replace(method, body=term[0]))
    return term is not None


def rewrite_driver(made, constraint):
    made.drive(made.rng.choice(made.packages), frozenset({constraint}))
    return True


def _reveal_this(made, cls, method):
    """Make a method return `this` if its result type allows, or else store it in an object."""
    if made.at(cls, method).fits(cls.self_type, method.result):
        return replace(method, body=SELF)
    name = f"{cls.name}Keeper"
    fields = (Binding(cls.self_type, "kept"), Binding(method.result, "result"))
    made.put(Class(name, cls.type_params, made.root(WORLD), fields))
    keeper = New(ClassType(name, cls.self_type.args), (SELF, method.body))
    return replace(method, body=Get(keeper, "result"))


def _anonymous_methods(made):
    return [(cls, m) for cls, m in _methods(made) if m.anonymous and not cls.confined]


def break_promise(made, constraint):
    if picked := _pick(made, _anonymous_methods(made)):
        made.put_method(picked[0].name, _reveal_this(made, *picked))
    return picked is not None


def withdraw_promise(made, constraint):
    """An anonymous method and its overrides stop being so, and their callers stay as they are."""
    if not (picked := _pick(made, _anonymous_methods(made))):
        return False
    for cls, method in _methods(made):
        if method.name == picked[1].name:
            method = replace(method, anonymous=False)
            revealing = cls.name == picked[0].name
            made.put_method(cls.name, _reveal_this(made, cls, method) if revealing else method)
    return True


def _add_relay(made, cls, name, anonymous, relaxed=frozenset()):
    """Add a method that calls `name` on `this`, and have the drivers call it."""
    relay = Method(RELAY, (), (), OBJECT, SELF, anonymous)
    synthesis = made.at(cls, relay, relaxed=relaxed)
    if term := synthesis.call((SELF, cls.self_type), name, 1):
        made.put_method(cls.name, replace(relay, body=term[0], result=term[1]))
        made.drive_all(favourite=RELAY)
    return term is not None


def call_base(made, constraint):
    """A generic class calls a method that it inherits from a class with fewer variables."""
    table = made.table()
    inherited = [
        (cls, table.classes[sup.name], method)
        for cls in made.library
        for sup in table.supertypes(cls.base)
        for method in table.classes[sup.name].methods
        if sup.variables != cls.self_type.variables and not method.anonymous
    ]
    if not (picked := _pick(made, inherited)):
        return False
    cls, definer, method = picked
    made.put_method(definer.name, _reveal_this(made, definer, method))
    return _add_relay(made, cls, method.name, False, frozenset({constraint}))


def override_promise(made, constraint):
    """An override is not anonymous, and a confined heir reaches it through a method that is."""
    table = made.table()
    inherited = [
        (cls, sup, method.name)
        for cls in made.library
        for sup, method in _anonymous_methods(made)
        if not cls.confined and table.is_subclass(cls.base.name, sup.name)
    ]
    if not (picked := _pick(made, inherited)):
        return False
    cls, sup, name = picked
    if not (method := made.override(cls, name)):
        return False
    made.put_method(cls.name, _reveal_this(made, cls, replace(method, anonymous=False)))
    heir = Class(f"{made.rng.choice(made.packages)}.Heir", (), OBJECT, confined=True)
    if base := made.at(made.put(heir), hidden_classes={heir.name}).instance(cls, 1):
        made.put(heir, base=base)
    return _add_relay(made, sup, name, True)


def inherit_unpromised(made, constraint):
    """A new confined class runs a method that it inherits, and that is not anonymous."""
    if not (picked := _pick(made, [(c, m) for c, m in _methods(made) if not m.anonymous])):
        return False
    cls, method = picked
    if made.rng.random() < 0.5:
        made.put_method(cls.name, _reveal_this(made, cls, method))
    package = made.rng.choice(made.packages)
    heir = made.put(Class(f"{package}.Heir", (), OBJECT, confined=True))
    if base := made.at(heir, hidden_classes={heir.name}).instance(made.classes[cls.name], 1):
        made.put(heir, base=base)
        made.drive(package, frozenset({constraint}), method.name)
    return base is not None


def lend(made, constraint):
    """A driver passes a confined object to a new method, which it or an override may keep."""
    rng, table, package = made.rng, made.table(), made.rng.choice(made.packages)
    driver = made.classes[f"{package}.{DRIVER}"]
    creation = made.at(driver).creation(made.at(driver).instance(rng.choice(made.library), 1), 1)
    if creation is None:
        return False
    seen_as = rng.choice([sup for sup in made.at(driver).supertypes(creation[1]) if sup != OBJECT])
    for cls in made.library:
        if table.is_subclass(cls.name, seen_as.name):
            body = rng.choice([Var("x"), New(OBJECT, ())])
            made.put_method(cls.name, Method(RELAY, (), (Binding(OBJECT, "x"),), OBJECT, body))
    secret = made.put(Class(f"{package}.Secret", (), OBJECT, confined=True))
    call = Call(Var("x"), RELAY, (), (New(secret.self_type, ()),))
    neighbour = made.driver(rng.choice([other for other in made.packages if other != package]))
    shown = Call(neighbour, "take", (), (call,))
    made.put_method(driver.name, Method("lend", (), (Binding(seen_as, "x"),), OBJECT, shown))
    start = Call(SELF, "lend", (), (creation[0],))
    made.put_method(driver.name, Method("run", (), (), OBJECT, start))
    return True


def unconfine(made, constraint):
    heirs = [cls for cls in made.library if made.at(cls).scopes(cls.base)]
    if cls := _pick(made, heirs):
        made.put(cls, confined=False)
        made.drive_all()
    return cls is not None


def drop_owner(made, constraint):
    cls = made.rng.choice(made.library)
    made.put(cls, base=ClassType(cls.base.name, (*cls.base.args[:-1], WORLD)))
    for package in made.packages:
        # A portable driver would refuse to forget the owner, and so never show the leak.
        made.drive(package, frozenset({"C3", "C5", "C7", "C8"}))
    return True


EDITS = {
    Calculus.CONFINED_FGJ: {
        "C3": [withdraw_promise, inherit_unpromised, rewrite_body, rewrite_driver],
        "C4": [unconfine],
        "C5": [rewrite_body, rewrite_body, rewrite_body, rewrite_driver, lend],
        "C6": [override_promise],
        "C7": [rewrite_body],
        "C8": [call_base, call_base, withdraw_promise, rewrite_body],
        "A1": [break_promise],
        "visibility": [rewrite_body, rewrite_driver],
    },
    Calculus.FGJ_C: {
        "visibility": [rewrite_body, rewrite_driver],
        "subclassing": [drop_owner],
        "owner-naming": [rewrite_body, rewrite_driver],
        "This": [rewrite_body, rewrite_driver],
    },
}

BREAKABLE = [(calculus, constraint) for calculus, edits in EDITS.items() for constraint in edits]
