"""Random types and expressions that obey the rules at one place in a program.

The confinement rules are stated afresh here, and not taken from the checker, so that each tests
the other.
"""

import random
from dataclasses import dataclass, field

from ogpy.reference import Calculus
from ogpy.reference._fgj import Context, IllTyped, require_well_formed, type_expression
from ogpy.reference._syntax import SELF, Call, Cast, Get, New, Var
from ogpy.reference._table import bound
from ogpy.reference._types import (
    COBJECT,
    OBJECT,
    THIS,
    WORLD,
    ClassType,
    TypeVariable,
    package_of,
    substitute,
)

DRIVER = "Main"


def rank(method_name):
    """Library methods are `m0`, `m1`, ... and call only lower ranks, so every run ends."""
    return int(method_name[1:]) if method_name.startswith("m") else float("inf")


def is_driver(cls):
    return cls.name.endswith(f".{DRIVER}")


def first(make, tries):
    return next((made for made in (make() for _ in range(tries)) if made is not None), None)


def match(pattern, type_, found):
    if isinstance(pattern, TypeVariable):
        return found.setdefault(pattern.name, type_) == type_
    return (
        isinstance(type_, ClassType)
        and pattern.name == type_.name
        and all(match(p, t, found) for p, t in zip(pattern.args, type_.args, strict=True))
    )


@dataclass
class Synthesis:
    """Methods return None if they find nothing. A term is a pair of expression and type."""

    rng: random.Random
    context: Context
    portable: bool
    below_rank: float = float("inf")
    anonymous: bool = False
    in_header: bool = False
    relaxed: frozenset = frozenset()
    hidden_classes: frozenset = field(default_factory=frozenset)

    def __post_init__(self):
        self.table = self.context.table
        self.package = package_of(self.context.cls.name)
        self.owned = self.table.calculus is Calculus.FGJ_C
        self.confining = self.table.calculus is Calculus.CONFINED_FGJ
        self.classes = [
            cls
            for cls in self.table.classes.values()
            if (package_of(cls.name) or cls.name == (COBJECT if self.owned else OBJECT.name))
            and not is_driver(cls)
            and cls.name not in self.hidden_classes
        ]

    def chance(self, probability):
        return self.rng.random() < probability

    def shuffled(self, items):
        return self.rng.sample(items, len(items))

    # The rules.

    def scopes(self, type_):
        if self.owned:
            return {n for n in type_.mentions if self.table.is_owner_class(n)} - {WORLD.name}
        return {package_of(n) for n in type_.mentions if self.table.classes[n].confined}

    def can_write(self, type_):
        if {"visibility", "owner-naming"} & self.relaxed:
            return True
        return self.scopes(type_) <= {self.package, THIS.name}

    def can_hold(self, type_):
        if self.owned and not self.portable:
            return self.can_write(bound(type_, self.context.bounds).args[-1])
        return self.can_write(type_)

    def keeps_scopes(self, source, slot, for_packages="C5", for_variables="C7"):
        if not (self.confining or (self.owned and self.portable)):
            return True
        return (for_packages in self.relaxed or self.scopes(source) <= self.scopes(slot)) and (
            for_variables in self.relaxed or source.variables == slot.variables
        )

    def fits(self, source, slot):
        return self.context.is_subtype(source, slot) and self.keeps_scopes(source, slot)

    def can_reach(self, receiver, member_types):
        if receiver == SELF or "This" in self.relaxed:
            return True
        return not any(THIS.name in type_.mentions for type_ in member_types)

    # Types.

    def is_owner(self, type_):
        return self.table.is_owner_class(bound(type_, self.context.bounds).name)

    def variables(self):
        return [TypeVariable(name) for name in self.context.bounds]

    def owner(self, limit):
        owners = [WORLD, WORLD, ClassType(self.package), ClassType(self.package)]
        owners += 2 * [variable for variable in self.variables() if self.is_owner(variable)]
        if not self.in_header:
            owners.append(THIS)
        if {"visibility", "owner-naming"} & self.relaxed:
            owners += [ClassType(n) for n in self.table.classes if self.table.is_owner_class(n)]
        owners = [owner for owner in owners if self.context.is_subtype(owner, limit)]
        return self.rng.choice(owners) if owners else None

    def arguments(self, params, known, depth):
        """Complete a substitution for some type parameters, within their bounds."""
        known = dict(known)
        for param in sorted(params, key=lambda p: not self.table.is_owner_class(p.bound.name)):
            if param.name in known:
                continue
            limit = substitute(param.bound, known)
            if self.table.is_owner_class(param.bound.name):
                known[param.name] = self.owner(limit)
            elif param.bound.variables <= known.keys():
                known[param.name] = self.subtype(limit, depth - 1)
            else:
                known[param.name] = self.type(depth - 1)
            if known[param.name] is None:
                return None
        within = (
            self.context.is_subtype(known[p.name], substitute(p.bound, known)) for p in params
        )
        return known if all(within) else None

    def instance(self, cls, depth, known=()):
        if depth < 0 or (args := self.arguments(cls.type_params, known, depth)) is None:
            return None
        type_ = substitute(cls.self_type, args)
        return type_ if self.can_write(type_) else None

    def class_type(self, depth=1):
        return first(lambda: self.instance(self.rng.choice(self.classes), depth), 8)

    def type(self, depth=1):
        variables = [variable for variable in self.variables() if not self.is_owner(variable)]
        if variables and self.chance(0.4):
            return self.rng.choice(variables)
        return self.class_type(depth)

    def class_subtypes(self, limit, depth):
        for cls in self.shuffled(self.classes):
            if self.table.is_subclass(cls.name, limit.name):
                view = next(t for t in self.table.supertypes(cls.self_type) if t.name == limit.name)
                known = {}
                if match(view, limit, known) and (type_ := self.instance(cls, depth, known)):
                    yield type_

    def subtype(self, limit, depth):
        variables = [v for v in self.variables() if self.context.is_subtype(v, limit)]
        if variables and self.chance(0.5):
            return self.rng.choice(variables)
        types = self.class_subtypes(limit, depth)
        if self.confining and self.chance(0.5):
            types = iter(sorted(types, key=lambda type_: not self.scopes(type_)))
        return next(types, None)

    def supertypes(self, type_):
        """The class types that a value of this type may be declared to have."""
        return [
            sup
            for sup in self.table.supertypes(bound(type_, self.context.bounds))
            if self.keeps_scopes(type_, sup)
            and self.can_write(sup)
            and (sup.args or not self.owned)
        ]

    # Terms.

    def atoms(self):
        atoms = [(Var(name), type_) for name, type_ in self.context.variables.items()]
        atoms = [atom for atom in atoms if self.can_hold(atom[1])]
        atoms += [selected for atom in atoms for selected in self.selections(atom)]
        return [atom for atom in atoms if not (self.anonymous and atom[0] == SELF)]

    def selections(self, term):
        holder = bound(term[1], self.context.bounds)
        return [
            (Get(term[0], binding.name), binding.type)
            for binding in self.table.fields(holder)
            if self.can_hold(binding.type) and self.can_reach(term[0], [binding.type])
        ]

    def creation(self, type_, depth):
        if type_ is None or depth < -3:
            return None
        declared = self.table.fields(self.table.classes[type_.name].self_type)
        if not self.can_reach(None, [binding.type for binding in declared]):
            return None
        args = self.expressions([binding.type for binding in self.table.fields(type_)], depth - 1)
        return None if args is None else (New(type_, args), type_)

    def method_names(self, type_):
        return [
            method.name
            for sup in self.table.supertypes(bound(type_, self.context.bounds))
            for method in self.table.classes[sup.name].methods
            if rank(method.name) < self.below_rank
        ]

    def call(self, receiver, name, depth):
        expr, type_ = receiver
        callee = self.table.method(bound(type_, self.context.bounds), name)
        method = callee.method
        if not method.anonymous and (
            (self.anonymous and expr == SELF)
            or not self.keeps_scopes(type_, callee.definer, "C3", "C8")
        ):
            return None
        known = self.arguments(method.type_params, callee.class_arguments, 1)
        if known is None:
            return None
        own = {param.name: WORLD for param in method.type_params}
        mtype = [substitute(t, {**callee.class_arguments, **own}) for t in method.signature_types]
        result = substitute(method.result, known)
        if not (self.can_hold(result) and self.can_reach(expr, mtype)):
            return None
        args = self.expressions([substitute(p.type, known) for p in method.params], depth - 1)
        type_args = tuple(known[param.name] for param in method.type_params)
        return None if args is None else (Call(expr, name, type_args, args), result)

    def cast(self, term):
        targets = self.supertypes(term[1])
        if not targets:
            return None
        target = self.rng.choice(targets)
        upcast = Cast(target, term[0])
        if self.confining or self.chance(0.4):
            return upcast, target
        # Mostly back to the type that it had, since a failed cast cuts the run short.
        back = term[1] if self.chance(0.9) else self.class_type()
        if not isinstance(back, ClassType) or not self.can_write(back):
            return None
        try:
            require_well_formed(self.context, back)
            rule = type_expression(self.context, Cast(back, upcast)).rule
        except IllTyped:
            return None
        if rule == "GT-SCast" or (rule == "GT-UCast" and not self.keeps_scopes(target, back)):
            return None
        return Cast(back, upcast), back

    def term(self, depth):
        roll, atoms = self.rng.random(), self.atoms()
        if atoms and (roll < 0.25 or (depth <= 0 and roll < 0.7)):
            return self.rng.choice(atoms)
        if depth <= 0 or roll < 0.45:
            return self.creation(self.class_type(), depth)
        this = (SELF, self.context.cls.self_type)
        inner = this if self.chance(0.35) else self.term(depth - 1)
        if inner is None:
            return None
        if roll < 0.55:
            return None if self.anonymous and inner is this else self.cast(inner)
        if roll < 0.65:
            selections = self.selections(inner)
            return self.rng.choice(selections) if selections else None
        names = self.method_names(inner[1])
        return self.call(inner, self.rng.choice(names), depth) if names else None

    def term_for(self, slot, depth):
        if depth > 0 and (term := self.term(depth)) and self.fits(term[1], slot):
            return term
        atoms = [atom for atom in self.atoms() if self.fits(atom[1], slot)]
        if isinstance(slot, ClassType) and not (atoms and self.chance(0.6)):
            fitting = (t for t in self.class_subtypes(slot, 1) if self.fits(t, slot))
            candidates = [next(fitting, None)] if depth >= 0 else []
            for type_ in (*candidates, slot if self.can_write(slot) else None):
                if term := self.creation(type_, depth):
                    return term
        return self.rng.choice(atoms) if atoms else None

    def expressions(self, slots, depth):
        found = []
        for slot in slots:
            if (term := self.term_for(slot, depth)) is None:
                return None
            found.append(term[0])
        return tuple(found)
