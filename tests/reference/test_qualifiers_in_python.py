"""The calculus with qualifiers against `ogpy check`, on terms that are written with refinements."""

import random
import re
from collections import Counter

from ogpy.reference.qualifiers import Term, check
from ogpy.reference.qualifiers._syntax import Apply, Assert, Function, Plus, Type, Variable
from tests import support

from .profiles import PROFILE, SCALES
from .test_qualifiers import NAMES, Maker, with_gaps

HEADER = """from collections.abc import Callable
from typing import Annotated
from ogpy import Refinement, qualify
"""


class Writer:
    """A weaker qualifier is a base, a function is a nested `def`, and an assertion is a call."""

    def __init__(self, source):
        self.lines, self.count, self.demands = [], 0, []
        above = {name: weaker - {name} for name, weaker in source.above.items()}
        order = sorted(above, key=lambda name: (len(above[name]), name))
        for name in order:
            bases = [each for each in reversed(order) if each in above[name]] or ["Refinement"]
            self.lines.append(f"class {name}({', '.join(bases)}): ...")
            self.lines.append(f"def need_{name}(value: Annotated[object, {name}]) -> None: ...")
        self.lines.append("def main() -> None:")
        self.write(source.term, {}, "    ")

    def show(self, type_):
        shape = "Callable[[{}], {}]".format(*map(self.show, type_.arrow)) if type_.arrow else "int"
        return f"Annotated[{shape}, {type_.qualifier}]"

    def write(self, term, scope, indent):
        """The name of the term's value, and the type that its shape and its tags give it."""
        if isinstance(term, Variable):
            return term.name, scope[term.name]
        if isinstance(term, Assert):
            name, type_ = self.write(term.value, scope, indent)
            self.lines.append(f"{indent}need_{term.qualifier}({name})")
            return name, type_
        self.count += 1
        name = f"t{self.count}"
        if isinstance(term, Apply):
            (function, type_), (argument, _) = (
                self.write(each, scope, indent) for each in (term.function, term.argument)
            )
            self.lines.append(f"{indent}{name} = {function}({argument})")
            return name, type_.arrow[1]
        made, arrow = "1", None
        if isinstance(term, Plus):
            made = " + ".join(
                self.write(each, scope, indent)[0] for each in (term.left, term.right)
            )
        elif isinstance(term, Function):
            made, start, inner = f"f{name}", len(self.lines), indent + "    "
            result, type_ = self.write(term.body, {**scope, term.parameter: term.type}, inner)
            given = f"{term.parameter}: {self.show(term.type)}"
            self.lines.insert(start, f"{indent}def {made}({given}) -> {self.show(type_)}:")
            self.lines.append(f"{inner}return {result}")
            arrow = term.type, type_
        self.lines.append(f"{indent}{name} = qualify({made}, {term.tag})")
        return name, Type(term.tag, arrow)


def terms(count):
    """Accepted terms with every qualifier written, each with a twin in which one is changed."""
    for seed in range(count):
        maker, rng = Maker(seed), random.Random(seed)
        report = check(with_gaps(maker.order, maker.make((), [], 3)))
        text = report.inferred.rpartition(" : ")[0] if report.accepted else ""
        for changed in rng.sample(found := list(re.finditer(r"\b[a-d]\b", text)), bool(found)):
            yield Term(f"{maker.order} {text}")
            twin = text[: changed.start()] + rng.choice(NAMES) + text[changed.end() :]
            yield Term(f"{maker.order} {twin}")


def test_the_checker_accepts_exactly_what_the_calculus_does(tmp_path):
    programs = {f"m{n}.py": each for n, each in enumerate(terms(150 * SCALES[PROFILE]))}
    files = {p: HEADER + "\n".join([*Writer(e._source).lines, ""]) for p, e in programs.items()}
    found = support.check(support.write(tmp_path, files), ".")
    assert {code for _, _, code in found} == {"qualifier-missing"}
    rejected = {path for path, _, _ in found}
    verdicts = {path: check(each).accepted for path, each in programs.items()}
    wrong = [path for path, is_accepted in verdicts.items() if is_accepted == (path in rejected)]
    assert not wrong, files[wrong[0]]
    assert min(Counter(verdicts.values()).values()) > 20
