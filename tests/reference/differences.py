"""Where ogpy differs from the calculi on purpose, each difference as a test on the program.

The tests are stated on the calculus and take nothing from the checker but a finding's places.
"""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

from ogpy.reference import Calculus
from ogpy.reference._fgj import Context, type_expression
from ogpy.reference._printer import show
from ogpy.reference._syntax import SELF, Cast, Get, New, Var
from ogpy.reference._table import Table, bound
from ogpy.reference._types import THIS, WORLD, ClassType, TypeVariable, package_of, substitute

from .to_python import Names


class Difference(Enum):
    NESTED_OWNER = "stricter: an owner in any argument confines a type"
    ERASED_BOUND = "stricter: a bound cannot mention a type variable"
    BORROWED = "looser: anonymity and borrowing are inferred"
    IN_SIGHT = "looser: a widened object is followed, and no result takes it out"
    PLAIN_VARIABLE = "looser: a type variable is widened, and no scope is lost by it"
    THIS_ARGUMENT = "looser: `This` comes into a member's type only as a type argument"


@dataclass
class _Loan:
    """An object that is followed from method to method."""

    type: ClassType
    #: It is the `this` of an anonymous method, which not even its own class may keep.
    is_promised: bool = False
    followed: set = field(default_factory=set)


class Judge:
    """Each `excuse` is the difference that accounts for a disagreement, or None."""

    def __init__(self, program):
        self.tree = program._tree
        self.table = Table.of(self.tree)

    @cached_property
    def bodies(self):
        """The context and the typed body of each method, by class and name."""
        found = {}
        for cls in self.tree.classes:
            for method in cls.methods:
                context = Context.inside(self.table, cls, method)
                found[cls.name, method.name] = context, type_expression(context, method.body)
        return found

    def scopes(self, type_, variables):
        """`variables` gives the scopes of each type variable."""
        if self.tree.calculus is Calculus.FGJ_C:
            own = {name for name in type_.mentions if self.table.is_owner_class(name)}
        else:
            own = {package_of(n) for n in type_.mentions if self.table.classes[n].confined}
        return frozenset(own - {WORLD.name}).union(*(variables[v] for v in type_.variables))

    def widenings(self, class_name, method_name):
        """Each move as (user, position, source, slot). A receiver's position is 0.

        The user is the expression whose part moves, or None for the result.
        """
        _, body = self.bodies[class_name, method_name]
        method = self.table.method(self.table.classes[class_name].self_type, method_name).method
        yield None, None, body, method.result
        for typed in body.walk():
            if typed.callee and not typed.callee.method.anonymous:
                yield typed, 0, typed.parts[0], typed.callee.definer
            for position, (source, slot) in enumerate(typed.flows, 1):
                yield typed, position, source, slot

    # The calculus accepts, and ogpy has a finding.

    def excuse_finding(self, code, origins):
        """`origins` are those of the finding's line, and then of the steps that it lists."""
        places = origins if code in ("leak-generic", "leak-self", "leak-widening") else origins[:1]
        has_owners = self.tree.calculus is Calculus.FGJ_C
        if has_owners and any(self._has_nested_owner(code, origin) for origin in places):
            return Difference.NESTED_OWNER
        is_flow = code.startswith("leak-") or code == "owner-capture"
        if is_flow and any(map(self._meets_erased_bound, places)):
            return Difference.ERASED_BOUND
        return None

    def _has_nested_owner(self, code, origin):
        if origin.class_name is None:
            return False
        cls = self.table.classes[origin.class_name]
        key = origin.class_name, origin.method_name
        context = self.bodies[key][0] if key in self.bodies else Context.inside(self.table, cls)
        variables = self._as_declared(context.bounds, plain=code == "leak-generic")

        def forgets(source, slot):
            return not self.scopes(source, variables) <= self.scopes(slot, variables)

        if origin.kind == "class":
            if code == "owner-subclass":
                owners = {name for name, own in variables.items() if name in own}
                variables = {name: variables[name] if name in owners else () for name in variables}
                return forgets(cls.base, cls.self_type)
            return False
        if origin.kind == "signature" and code == "leak-widening":
            # An override narrows its result, which callers of the base's method get widened.
            own = self.table.method(cls.self_type, origin.method_name).method
            names = [TypeVariable(param.name) for param in own.type_params]
            hidden = (self.table.method(sup, own.name) for sup in self.table.supertypes(cls.base))
            slots = (substitute(h.method.result, h.substitution(names)) for h in hidden if h)
            return any(forgets(own.result, slot) for slot in slots)
        if origin.kind not in ("expression", "return"):
            return False
        here = [typed for typed in self.bodies[key][1].walk() if show(typed.expr) == origin.text]
        if code == "owner-this":
            # A private method's callers are told what it really returns, with all of its arguments.
            called = (typed.callee.method.name for typed in here if typed.callee)
            bodies = (key for name in called for key in self.bodies if key[1] == name)
            moves = (move for key in bodies for move in self.widenings(*key))
            return any(THIS.name in s.type.mentions - slot.mentions for _, _, s, slot in moves)
        if code == "owner-visibility":
            seen = {package_of(cls.name), THIS.name, *variables}
            return any(self.scopes(typed.type, variables) - seen for typed in here)
        moves = [
            (source.type, slot)
            for user, _, source, slot in self.widenings(*key)
            if (user is None if origin.kind == "return" else user in here or source in here)
        ]
        # An upcast is a local, which goes on showing its object until that is returned.
        result = self.bodies[key][1]
        while origin.kind == "return" and result.rule == "GT-UCast":
            moves.append((result.parts[0].type, result.type))
            result = result.parts[0]
        if code == "owner-capture":
            # A downcast may give an argument any owner, since the calculus tests it when it runs.
            casts = [typed for typed in here if typed.rule == "GT-DCast"]
            return any(forgets(typed.type, typed.parts[0].type) for typed in casts)
        return code.startswith("leak-") and any(forgets(*move) for move in moves)

    def _as_declared(self, bounds, plain):
        """An owner parameter is a scope of its own, and with `plain` so is any other."""
        variables = dict.fromkeys(bounds, frozenset())
        for _ in bounds:
            for name, limit in bounds.items():
                is_scope = plain or self.table.is_owner_class(limit.name)
                variables[name] = self.scopes(limit, variables) | ({name} if is_scope else set())
        return variables

    def _meets_erased_bound(self, origin):
        """A value of a type variable is used as its bound, in which Python has only `Any`."""
        key = origin.class_name, origin.method_name
        if key not in self.bodies:
            return False
        context, body = self.bodies[key]
        erased = {name for name, limit in context.bounds.items() if limit.variables}
        return any(
            part.type.variables & erased
            for typed in body.walk()
            if show(typed.expr) == origin.text
            for part in typed.walk()
        )

    # The calculus rejects, and ogpy says nothing.

    def excuse_violation(self, violation):
        key = violation.class_name, violation.method_name
        if key not in self.bodies:
            return None
        if violation.constraint in ("A1", "C6"):
            loan = _Loan(self.bodies[key][0].cls.self_type, is_promised=True)
            return None if self._keeps(key, SELF.name, loan) else Difference.BORROWED
        if violation.constraint in ("C3", "C5", "C7", "C8"):
            return self._excuse_widenings(key)
        if violation.constraint == "This":
            reached = [t for t in self.bodies[key][1].walk() if t.expr.at == violation.at]
            declared = [type_ for t in reached for type_ in self._declared_types(key, t)]
            if declared and not any(THIS.name in type_.mentions for type_ in declared):
                return Difference.THIS_ARGUMENT
        return None

    def _declared_types(self, key, typed):
        if typed.callee:
            return typed.callee.method.signature_types
        if not isinstance(typed.expr, Get | New):
            return ()
        holder = typed.type if isinstance(typed.expr, New) else typed.parts[0].type
        generic = self.table.classes[bound(holder, self.bodies[key][0].bounds).name].self_type
        fields = self.table.fields(generic)
        return [f.type for f in fields if isinstance(typed.expr, New) or f.name == typed.expr.name]

    def _excuse_widenings(self, key):
        bounds, found = self.bodies[key][0].bounds, Difference.PLAIN_VARIABLE
        for user, position, source, slot in self.widenings(*key):
            if all(self.scopes(source.type, v) <= self.scopes(slot, v) for v in self.uses[key[0]]):
                continue
            loan = _Loan(bound(source.type, bounds))
            if user and user.callee and not self._call_keeps(user, position, bounds, loan):
                found = found if found is Difference.IN_SIGHT else Difference.BORROWED
            elif self._is_shown(key, user, source) or self._gets_out(key, {source.expr.at}, {key}):
                return None
            else:
                found = Difference.IN_SIGHT
        return found

    def _is_shown(self, key, user, source):
        """Whether a public method or class gives the widened object on, under its wide type."""
        is_given = not user or self._holds(user, lambda e: e is source.expr, key, set())
        return is_given and not self._is_in_sight(key, user)

    def _is_in_sight(self, key, user):
        """Whether a widening is into a local, or in a method or a class with a private name."""
        names = Names(self.tree, "", shared=False)
        if user and isinstance(user.expr, New):
            return names.class_(user.type.name).startswith("_")
        if user and not user.callee:
            return True
        cls, method = (user.callee.definer.name, user.expr.name) if user else key
        return names.class_(cls).startswith("_") or names.member(method).startswith("_")

    def _gets_out(self, key, places, seen):
        """Whether what these expressions give can be in a public result, or in another package.

        The calculi have no assignment, so there is no other way out.
        """
        body = self.bodies[key][1]
        holding = [t for t in body.walk() if self._holds(t, lambda e: e.at in places, key, set())]
        through = (t for t in holding if t.callee and t.expr.at not in places)
        if any(package_of(t.callee.definer.name) != package_of(key[0]) for t in through):
            return True
        if body not in holding:
            return False
        if not self._is_in_sight(key, None):
            return True
        calls = {
            caller: {t.expr.at for t in body.walk() if t.callee and t.expr.name == key[1]}
            for caller, (_, body) in self.bodies.items()
        }
        calls = {caller: at for caller, at in calls.items() if at}
        return not calls or any(
            package_of(caller[0]) != package_of(key[0])
            or (caller not in seen and self._gets_out(caller, at, seen | {caller}))
            for caller, at in calls.items()
        )

    def _holds(self, typed, is_it, key, open_calls):
        """Whether an expression's value may be, or hold, a chosen one."""
        given = [n for n, e in enumerate(typed.parts) if self._holds(e, is_it, key, open_calls)]
        if is_it(typed.expr) or not typed.callee:
            return is_it(typed.expr) or bool(given)
        receiver = bound(typed.parts[0].type, self.bodies[key][0].bounds)
        heirs = (c for c in self.tree.classes if self.table.is_subclass(c.name, receiver.name))
        for found in (self.table.method(cls.self_type, typed.expr.name) for cls in heirs):
            callee = found.definer.name, typed.expr.name
            names = [SELF.name, *(each.name for each in found.method.params)]
            for variable in (Var(names[n]) for n in given):
                deeper = open_calls | {(callee, variable)}
                if deeper != open_calls and self._holds(
                    self.bodies[callee][1], lambda e, it=variable: e == it, callee, deeper
                ):
                    return True
        return False

    @cached_property
    def uses(self):
        """For each class, the scopes that its type variables have in each of its instantiations."""
        found = {cls.name: [] for cls in self.table.classes.values()}
        pending = [
            (cls, self._as_declared(Context.inside(self.table, cls).bounds, plain=False))
            for cls in self.tree.classes
        ]
        while pending:
            cls, variables = pending.pop()
            if variables in found[cls.name]:
                continue
            found[cls.name].append(variables)
            bodies = (self.bodies[cls.name, method.name][1] for method in cls.methods)
            made = [t.type for body in bodies for t in body.walk() if isinstance(t.expr, New)]
            for type_ in (cls.base, *made):
                arguments = self.table.arguments_of(type_).items()
                given = {name: self.scopes(argument, variables) for name, argument in arguments}
                pending.append((self.table.classes[type_.name], given))
        return found

    def _call_keeps(self, call, position, bounds, loan):
        """Whether any method that a call can reach keeps its receiver or an argument."""
        receiver = loan.type if position == 0 else bound(call.parts[0].type, bounds)
        for cls in self.tree.classes:
            if not self.table.is_subclass(cls.name, receiver.name):
                continue
            found = self.table.method(cls.self_type, call.expr.name)
            definer = found.definer.name
            # The object's own class forgets nothing, and its methods are judged for themselves.
            if position == 0 and not loan.is_promised and self._knows(loan.type, definer):
                continue
            name = found.method.params[position - 1].name if position else SELF.name
            if self._keeps((definer, call.expr.name), name, loan):
                return True
        return False

    def _knows(self, held, class_name):
        if self.table.is_subclass(class_name, held.name):
            return True
        view = next(sup for sup in self.table.supertypes(held) if sup.name == class_name)
        variables = {name: frozenset({name}) for name in held.variables}
        return self.scopes(held, variables) <= self.scopes(view, variables)

    def _keeps(self, key, variable, loan):
        """Whether a method returns or stores a variable, or passes it to one that does."""
        if (key, variable) in loan.followed:
            return False
        loan.followed.add((key, variable))
        context, body = self.bodies[key]

        def is_it(expr):
            return is_it(expr.operand) if isinstance(expr, Cast) else expr == Var(variable)

        for typed in body.walk():
            for position in (n for n, part in enumerate(typed.parts) if is_it(part.expr)):
                if isinstance(typed.expr, New):
                    return True
                if typed.callee and self._call_keeps(typed, position, context.bounds, loan):
                    return True
        return is_it(body.expr)
