"""Which code can give a finding when nothing is confined and no state rule is on.

Then only an internal instance that leaves untyped, or is raised, is of interest. Most functions
can be ruled out from their signature and their text, without their body being parsed.
"""

from __future__ import annotations

import re

from ogpy.model import code
from ogpy.model.generics import is_loose
from ogpy.model.index import Index, has_decorator
from ogpy.model.places import is_private
from ogpy.model.program import Program, Sort
from ogpy.model.types import ANY, ClassObject, Definition, Instance, Member, instances, is_mutable
from ogpy.surface.view import View

_RAISED = re.compile(r"(?:^|[:;])[ \t]*raise\b[ \t]*([^\s(#;]*)(\(?)", re.M)
_GIVES = re.compile(r"\b(?:return|yield)\b[ \t]*(?!(?:None|True|False|self)?[ \t]*$)", re.M)
#: A call of a plain name, but not `size (int):` in a docstring.
_CALLED = re.compile(r"(?<![\w.])(?<!def )(\w+)(?:\(|[ \t]+\((?![^\n]*\):))")
#: It stores to a public field, or in one, or may do so by a method of it.
_FILLS = re.compile(r"self\.[a-z]\w*(?:\[[^=\n]*\][ \t]*=(?!=)|[ \t]*\+?=(?!=)|\.\w+\()")
_PRIVATE_CLASS = re.compile(r"_(?<![\w.]_)[A-Z][a-z]\w*")
_STORED = re.compile(r"\.(\w+)[ \t]*(?::[^=\n]+)?=(?!=)")


class Relevance:
    def __init__(self, program: Program, index: Index, view: View) -> None:
        self._program, self._index, self._view = program, index, view
        self._module = index.module.name

    def of_function(self, definition: Definition, node: code.Def) -> bool:
        text = self._index.text_of(node)
        raised = _RAISED.findall(text) if "raise" in text else ()
        if any(self._may_be_internal(name, is_called) for name, is_called in raised):
            return True
        if _FILLS.search(text) and any(map(self._is_internal, set(_PRIVATE_CLASS.findall(text)))):
            return True
        if not self._view.is_public(definition):
            return False
        if ("", "") in raised and any(self._is_internal(name) for name in node.usage.names):
            return True
        if self._fills_a_parameter(definition, node):
            return True
        if _GIVES.search(text):
            known = self._program.written(definition.module, definition.path)
            is_plain = known is not None and len(known.signatures) == 1
            result = known.signatures[0].result if known and is_plain else ANY
            if node.is_async and isinstance(result, Instance) and result.cls.path == "Coroutine":
                result = result.args[-1]
            if is_loose(result):
                return True
        is_bound = definition.cls is not None and not has_decorator(node, "staticmethod")
        parameters = {each.name for each in node.formals[is_bound:]}
        if parameters and not parameters.isdisjoint(_CALLED.findall(text)):
            return True
        cls = definition.cls
        fields = (cls.own_member(n) for n in _STORED.findall(text) if cls and not is_private(n))
        return any(each and is_loose(each.type) and self._is_annotated(each) for each in fields)

    def _fills_a_parameter(self, definition: Definition, node: code.Def) -> bool:
        """Whether it may put something in a container of the caller's that takes anything."""
        if not any(each.annotation for each in node.formals):
            return False
        known = self._program.written(definition.module, definition.path)
        parameters = known.signatures[0].parameters if known else ()
        return any(is_loose(i) and is_mutable(i.cls) for p in parameters for i in instances(p.type))

    def of_statement(self, node: code.Statement, cls: str) -> bool:
        """For one in the body of the module or of a class."""
        if isinstance(node, code.Evaluate | code.Update | code.Delete):
            return False
        if not isinstance(node, code.Assign):
            return True
        if node.value is None or _is_literal(node.value):
            return False
        names = [
            each.name
            for t in node.targets
            for each in code.targets_of(t)
            if isinstance(each, code.Name)
        ]
        symbols = (
            self._program.lookup(self._module, f"{cls}.{n}".lstrip("."))
            for n in names
            if not is_private(n)
        )
        return any(each and each.sort is Sort.VARIABLE and is_loose(each.type) for each in symbols)

    def _is_annotated(self, field: Member) -> bool:
        """Otherwise its type is what is stored in it, and `internal-type` sees that."""
        return any(each.annotation for each in self._index.stores(field.cls.path, field.name)[:1])

    def _is_internal(self, name: str) -> bool:
        cls = self._program.cls(self._module, name)
        return cls is not None and self._view.is_internal(cls)

    def _may_be_internal(self, name: str, is_called: str) -> bool:
        if not name:
            return bool(is_called)
        symbol = self._program.resolve(self._module, name)
        made = symbol.type.item if symbol and isinstance(symbol.type, ClassObject) else None
        return not isinstance(made, Instance) or self._view.is_internal(made.cls)


def _is_literal(node: code.Node) -> bool:
    is_display = isinstance(node, code.Display | code.DictDisplay | code.Entry)
    return (
        all(map(_is_literal, code.children(node)))
        if is_display
        else isinstance(node, code.Constant)
    )
