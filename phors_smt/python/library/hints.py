"""Type hints as values. CPython's own `typing` says which of them are well formed.

A hint of the prelude keeps its *form*: a tuple of a tag and the operands from which it was made.
"""

from __future__ import annotations

import typing
import warnings
from typing import Any

from phors_smt.python.library.registry import native
from phors_smt.python.runtime.classes import FOREIGN, LIST, is_class
from phors_smt.python.runtime.forgetting import split
from phors_smt.python.runtime.natural import known, natural
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Marker, Native, Obj, Value, is_scalar
from phors_smt.python.signals import Refusal, Signal


class _SomeClass:
    """Stands for any value of which a hint can tell only that it is a class or a function."""


@native("op.hint_form")
def _checked(run: Run, *form: Value) -> Value:
    """What `typing` rejects depends on Python's version, so that is a refusal and no error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _Builder(run).hint(form)
    except Signal:
        raise
    except (TypeError, ValueError, SyntaxError, AttributeError):
        raise Refusal("`typing` rejects this type hint") from None
    return form


class _Builder:
    def __init__(self, run: Run) -> None:
        self.run = run
        self._made: dict[Obj, Any] = {}

    def hint(self, form: Value) -> Any:
        tag, *operands = map(self._real, known(self.run, form))
        if tag == "member":
            return getattr(typing, operands[0])
        if tag == "variable":
            return getattr(typing, operands[0])(operands[1])
        return operands[0][operands[1]] if tag == "subscript" else operands[0] | operands[1]

    def _real(self, value: Value) -> Any:
        self.run.world.budget.spend()
        value = split(self.run, value)
        if type(value) is Obj and value.cls is FOREIGN:
            return _SomeClass
        if is_scalar(value := known(self.run, value)):
            return natural(self.run, value)
        if type(value) is tuple:
            return tuple(map(self._real, value))
        if type(value) is Marker:
            return ...
        if type(value) is Native and isinstance(value.original, type):
            return value.original
        if type(value) is not Obj:
            return _SomeClass
        if value not in self._made:
            self._made[value] = self._of_object(value)
        return self._made[value]

    def _of_object(self, obj: Obj) -> Any:
        if is_class(obj):
            original = obj.data.real or obj.data.original
            return _SomeClass if original is None or original is UNBOUND else original
        if obj.cls is LIST:
            return [*map(self._real, obj.items)]
        return self.hint(obj.attrs["_hint_form_"]) if "_hint_form_" in obj.attrs else _SomeClass
