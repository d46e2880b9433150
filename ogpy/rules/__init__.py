"""The rules. Each is a function from one module's facts to problems."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ogpy.declarations.interface import Interface
from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.rules import (
    anonymous_method,
    internal_alias,
    internal_base,
    internal_exception,
    internal_name,
    internal_stub,
    internal_type,
    internal_value,
    leak_exception,
    leak_generic,
    leak_interface,
    leak_reflection,
    leak_self,
    leak_widening,
    owner_capability,
    owner_capture,
    owner_declaration,
    owner_subclass,
    owner_this,
    owner_visibility,
    qualifier_dropped,
    qualifier_missing,
    qualifier_readonly,
    qualifier_rule,
    state_argument,
    state_exposed,
    state_shared,
)
from ogpy.surface.view import View

RULES: dict[str, Callable[[Facts, View], Iterator[Problem]]] = {
    "owner-declaration": owner_declaration.check,
    "owner-subclass": owner_subclass.check,
    "owner-visibility": owner_visibility.check,
    "owner-this": owner_this.check,
    "owner-capture": owner_capture.check,
    "owner-capability": owner_capability.check,
    "qualifier-missing": qualifier_missing.check,
    "qualifier-dropped": qualifier_dropped.check,
    "qualifier-readonly": qualifier_readonly.check,
    "qualifier-rule": qualifier_rule.check,
    "leak-interface": leak_interface.check,
    "leak-widening": leak_widening.check,
    "leak-generic": leak_generic.check,
    "leak-self": leak_self.check,
    "anonymous-method": anonymous_method.check,
    "leak-exception": leak_exception.check,
    "leak-reflection": leak_reflection.check,
    "internal-type": internal_type.check,
    "internal-value": internal_value.check,
    "internal-exception": internal_exception.check,
    "internal-name": internal_name.check,
    "internal-base": internal_base.check,
    "state-argument": state_argument.check,
    "state-exposed": state_exposed.check,
    "state-shared": state_shared.check,
}

#: These are about how the interface is spelled, which types do not tell.
SPELLING_RULES: dict[str, Callable[[Interface, View], Iterator[Problem]]] = {
    "internal-alias": internal_alias.check,
    "internal-stub": internal_stub.check,
}
