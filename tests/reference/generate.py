"""Programs that are well typed by construction: a library, and a driver for each package."""

import random
from dataclasses import dataclass, replace

from ogpy.reference import Calculus, Program
from ogpy.reference._fgj import Context
from ogpy.reference._printer import show_tree
from ogpy.reference._syntax import SELF, Binding, Call, Class, Method, New, Tree, TypeParameter, Var
from ogpy.reference._table import Table
from ogpy.reference._types import (
    COBJECT,
    OBJECT,
    WORLD,
    ClassType,
    TypeVariable,
    package_of,
    substitute,
)

from .synthesis import DRIVER, Synthesis, first, is_driver, rank

OWNER = TypeVariable("Owner")


def generate(seed, calculus, *, portable=False):
    """An accepted program that ends, the same for the same arguments.

    A `portable` one keeps to what ogpy can say and accept too: no bound mentions a type variable,
    and in FGJ+c no widening forgets an owner or a variable in any argument of a type.
    """
    return draft(seed, calculus, portable).program()


def draft(seed, calculus, portable, steps=8):
    made = Draft(random.Random(f"{calculus.name} {seed}"), calculus, portable, {}, steps)
    packages = ["p", "q", "r"][: made.rng.randint(2, 3)]
    for index in range(made.rng.randint(4, 8)):
        package = packages[index] if index < len(packages) else made.rng.choice(packages)
        made.add_class(f"{package}.{'ABCDEFGH'[index]}")
    for index in range(made.rng.randint(6, 11)):
        made.add_method(f"m{index}")
    made.drive_all()
    return made


@dataclass
class Draft:
    rng: random.Random
    calculus: Calculus
    portable: bool
    classes: dict
    #: How many calls of the library each driver makes.
    steps: int

    @property
    def owned(self):
        return self.calculus is Calculus.FGJ_C

    @property
    def packages(self):
        return sorted({package_of(name) for name in self.classes})

    @property
    def library(self):
        return [cls for cls in self.classes.values() if not is_driver(cls)]

    def copy(self):
        return replace(self, classes=dict(self.classes))

    def tree(self):
        main = self.start(self.packages[0]) if self.packages else None
        return Tree(self.calculus, tuple(self.classes.values()), main)

    def program(self):
        return Program(show_tree(self.tree()), self.calculus)

    def table(self):
        return Table.of(self.tree())

    def put(self, cls, **changes):
        self.classes[cls.name] = replace(cls, **changes)
        return self.classes[cls.name]

    def put_method(self, class_name, method):
        cls = self.classes[class_name]
        self.put(cls, methods=tuple({m.name: m for m in (*cls.methods, method)}.values()))

    def at(self, cls, method=None, **options):
        if method:
            options = {"anonymous": method.anonymous, "below_rank": rank(method.name), **options}
        return Synthesis(
            self.rng, Context.inside(self.table(), cls, method), self.portable, **options
        )

    def root(self, owner):
        return ClassType(COBJECT, (owner,)) if self.owned else OBJECT

    def plain(self, name, type_params=()):
        return Class(name, type_params, self.root(OWNER))

    def add_class(self, name):
        rng, own = self.rng, ()
        if self.owned:
            domain = ClassType(package_of(name)) if rng.random() < 0.2 else WORLD
            own = (TypeParameter(OWNER.name, domain),)
        cls = self.put(self.plain(name, own))
        # A class cannot use itself while its parameters change, nor be built if a field does.
        before = {"hidden_classes": frozenset({name})}
        for variable in ("X", "Y")[: rng.choice([0, 0, 0, 1, 1, 2])]:
            param = self.type_parameter(variable, self.at(cls, in_header=True, **before))
            declared = cls.type_params[: len(cls.type_params) - len(own)]
            cls = self.put(cls, type_params=(*declared, param, *own))
        if self.calculus is Calculus.CONFINED_FGJ:
            cls = self.put(cls, confined=rng.random() < 0.35)
        if rng.random() < 0.75 and (base := first(lambda: self.base_for(cls), 6)):
            inherits_scope = not self.owned and bool(self.at(cls).scopes(base))
            cls = self.put(cls, base=base, confined=cls.confined or inherits_scope)
        synthesis = self.at(cls, in_header=rng.random() < 0.9, **before)
        types = filter(None, [synthesis.type() for _ in range(rng.choice([0, 0, 1, 1, 2]))])
        letter = name[-1].lower()
        self.put(cls, fields=tuple(Binding(t, f"{letter}{i}") for i, t in enumerate(types)))

    def type_parameter(self, name, synthesis):
        roll = self.rng.random()
        if self.owned and roll < 0.45:
            return TypeParameter(name, WORLD)
        if roll > 0.9 and not self.portable and not self.owned:
            for cls in synthesis.classes:
                if [p.bound for p in cls.type_params] == [OBJECT] and not cls.confined:
                    return TypeParameter(name, ClassType(cls.name, (TypeVariable(name),)))
        limit = synthesis.class_type(0 if self.owned else 1) if roll > 0.6 else None
        if limit is None or (self.portable and limit.variables):
            limit = self.root(WORLD)
        return TypeParameter(name, limit)

    def base_for(self, cls):
        synthesis = self.at(cls, in_header=True)
        earlier = [other for other in self.library if other.name != cls.name]
        if not earlier:
            return None
        parent = self.rng.choice(earlier)
        base = synthesis.instance(parent, 1, {OWNER.name: OWNER} if self.owned else {})
        if base is None:
            return None
        # Its constructor would have to name a hidden type, or need an instance of itself.
        for binding in synthesis.table.fields(base):
            if not synthesis.can_write(binding.type) or cls.name in binding.type.mentions:
                return None
        return None if self.owned and self.portable and synthesis.scopes(base) else base

    def add_method(self, name):
        rng, library = self.rng, self.library
        # Early classes have the most subclasses, so their methods are the most inherited.
        cls = library[min(rng.randrange(len(library)), rng.randrange(len(library)))]
        # A relay calls another method on `this`, which is how a receiver gets into foreign code.
        relays = [(c, called) for c in library for called in self.at(c).method_names(c.self_type)]
        cls, called = rng.choice(relays) if relays and rng.random() < 0.4 else (cls, None)
        anonymous = self.calculus is Calculus.CONFINED_FGJ and rng.random() < 0.55
        method = Method(name, (), (), OBJECT, SELF, anonymous)
        if self.calculus is not Calculus.CONFINED_FGJ:
            for variable in ("U", "V")[: rng.choice([0, 0, 0, 1, 1, 2])]:
                param = self.type_parameter(variable, self.at(cls, method))
                method = replace(method, type_params=(*method.type_params, param))
        synthesis = self.at(cls, method)
        types = filter(None, [synthesis.type() for _ in range(rng.choice([0, 0, 1, 1, 2]))])
        method = replace(method, params=tuple(Binding(t, f"x{i}") for i, t in enumerate(types)))
        synthesis = self.at(cls, method)
        term = called and synthesis.call((SELF, cls.self_type), called, 1)
        term = term or first(lambda: synthesis.term(2), 8)
        if term is None or not (results := self.results_for(synthesis, term[1])):
            return
        self.put_method(cls.name, replace(method, body=term[0], result=rng.choice(results)))
        for other in library:
            inherits = synthesis.table.is_subclass(other.base.name, cls.name)
            if inherits and rng.random() < 0.35 and (override := self.override(other, name)):
                self.put_method(other.name, override)

    def results_for(self, synthesis, type_):
        exact = [type_] if synthesis.can_write(type_) else []
        return exact + synthesis.supertypes(type_)

    def override(self, cls, name):
        inherited = self.table().method(cls.base, name)
        old, known = inherited.method, inherited.class_arguments
        method = replace(
            old,
            type_params=tuple(
                replace(p, bound=substitute(p.bound, known)) for p in old.type_params
            ),
            params=tuple(replace(p, type=substitute(p.type, known)) for p in old.params),
            result=substitute(old.result, known),
        )
        if self.calculus is Calculus.CONFINED_FGJ and self.rng.random() < 0.2:
            method = replace(method, anonymous=True)
        synthesis = self.at(cls, method)
        if not all(map(synthesis.can_write, method.signature_types)):
            return None
        if (term := synthesis.term_for(method.result, 2)) is None:
            return None
        narrows = self.calculus is not Calculus.CONFINED_FGJ and self.rng.random() < 0.3
        result = term[1] if narrows and synthesis.can_write(term[1]) else method.result
        return replace(method, body=term[0], result=result)

    def driver(self, package):
        return New(ClassType(f"{package}.{DRIVER}", (WORLD,) if self.owned else ()), ())

    def start(self, package):
        return Call(self.driver(package), "run", (), ())

    def drive_all(self, favourite=None):
        for package in self.packages:
            self.drive(package, favourite=favourite)

    def drive(self, package, relaxed=frozenset(), favourite=None):
        """Write a class that calls the library, one call a step, and then starts the next one.

        The calculi have no statements, so each step takes the last one's result as an argument.
        """
        own = (TypeParameter(OWNER.name, WORLD),) if self.owned else ()
        cls = self.put(self.plain(f"{package}.{DRIVER}", own))
        table, result = self.table(), self.root(WORLD)
        targets = [
            (target, name)
            for target in self.library
            for name in dict.fromkeys(self.at(cls).method_names(target.self_type))
        ]
        self.rng.shuffle(targets)
        # Only this package can call its own confined classes, so those calls go first.
        targets.sort(key=lambda pair: not pair[0].confined and self.rng.random() < 0.8)
        targets = 2 * [pair for pair in targets if pair[1] == favourite] + targets
        neighbour = self.rng.choice([other for other in self.packages if other != package])
        steps, step = [], Method("run", (), (), result, SELF)
        for target, name in targets[: 3 * self.steps]:
            context = Context.inside(table, cls, step)
            synthesis = Synthesis(self.rng, context, self.portable, relaxed=relaxed)
            term = self.probe(synthesis, target, name)
            if not term or not synthesis.can_write(term[1]):
                continue
            # What passes for public is shown to another package, or a leak might go unseen.
            if synthesis.fits(term[1], result) and self.rng.random() < 0.7:
                term = Call(self.driver(neighbour), "take", (), (term[0],)), result
            following = Method(f"step{len(steps)}", (), (Binding(term[1], "x"),), result, SELF)
            steps.append(replace(step, body=Call(SELF, following.name, (), (term[0],))))
            step = following
            if len(steps) == self.steps:
                break
        later = [other for other in self.packages if other > package]
        last = self.start(later[0]) if later else New(result, ())
        take = Method("take", (), (Binding(result, "x"),), result, Var("x"))
        self.put(cls, methods=(*steps, replace(step, body=last), take))

    def probe(self, synthesis, target, name):
        held = [atom for atom in synthesis.atoms() if name in synthesis.method_names(atom[1])]
        if held and self.rng.random() < 0.7:
            receiver = self.rng.choice(held)
        else:
            receiver = synthesis.creation(synthesis.instance(target, 1), 1)
        return receiver and synthesis.call(receiver, name, 1)
