"""The model of a call of a live function, from the source of its module."""

from __future__ import annotations

import enum
import fractions
import inspect
import keyword
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from types import ModuleType

from phors_smt.api.arguments import wrong_type
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.load import parse_model
from phors_smt.formats.model import Model

_FRACTION = "_phors_Fraction"
"""The name under which a module that lacks `Fraction` is given it."""

_ALLOWED = "pass a literal, a Fraction, or a function or class of the function's own module"


def from_function(function: Callable[..., object], /, *args: object, **kwargs: object) -> Model:
    """The model of the call `function(*args, **kwargs)`. The function is not called.

    The source of its module is read as `load` reads a `.py` file, so changes that the running
    program has made to the module are not seen. An argument must be a literal, a `Fraction`, or a
    function, class or member of an enum of that module. Raises `InputError`.

    The keyword `strict` is that of `load`, unless the function takes a keyword of that name.
    """
    if not callable(function):
        raise wrong_type(function, "the first argument", "a function")
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    try:
        if module is None:
            raise TypeError
        text, name = inspect.getsource(module), inspect.getsourcefile(module) or module.__name__
    except (OSError, TypeError):
        raise InputError(
            f"the source of {_called(function)} cannot be found; define it in a .py file,"
            " or pass its text to phors_smt.parse"
        ) from None
    strict = not _takes(function, "strict") and bool(kwargs.pop("strict", False))
    writer = _Writer(module)
    try:
        words = [*map(writer.expression, args)]
        for key, value in kwargs.items():
            is_name = key.isidentifier() and not keyword.iskeyword(key)
            written = writer.expression(value)
            words.append(f"{key}={written}" if is_name else f"**{{{key!r}: {written}}}")
    except (RecursionError, ValueError):
        raise InputError("an argument is too large, or nested too deeply") from None
    start = f"{writer.name(function)}({', '.join(words)})"
    if writer.lacks_fraction:
        text += f"\n\nfrom fractions import Fraction as {_FRACTION}\n"
    return parse_model(text, Reading(PYTHON, start, strict=strict), name)


def _takes(function: Callable[..., object], name: str) -> bool:
    try:
        inspect.signature(function).bind_partial(**{name: None})
    except (TypeError, ValueError):
        return False
    return True


class _Writer:
    """Writes values as expressions that have those values in a module."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module
        self._mutable: set[int] = set()
        self.lacks_fraction = False

    def name(self, value: object) -> str:
        path = getattr(value, "__qualname__", "")
        if getattr(value, "__module__", None) != self._module.__name__:
            raise InputError(f"{_called(value)} is of another module; {_ALLOWED}")
        found: object = self._module
        for key in path.split("."):
            found = getattr(found, key, None)
        if found is value or (inspect.ismethod(value) and found == value):
            return path
        for key, bound in vars(self._module).items():
            if bound is value:
                return key
        if inspect.ismethod(value):
            raise InputError(
                f"{_called(value)} is bound to a live object; write a function that makes the"
                " object and calls the method"
            )
        raise InputError(
            f"{_called(value)} has no name at the top level of its module; define it there"
        )

    def expression(self, value: object) -> str:
        kind = type(value)
        if value is None or kind in (bool, int, str, bytes):
            return repr(value)
        if type(value) is float:
            return repr(value) if math.isfinite(value) else f"float('{value}')"
        if type(value) is Fraction:
            return f"{self._fraction()}({value.numerator}, {value.denominator})"
        if kind in (list, set, dict):
            if id(value) in self._mutable:
                raise InputError(f"one {kind.__name__} occurs twice in the arguments; pass a copy")
            self._mutable.add(id(value))
        if type(value) is dict:
            pairs = (f"{self.expression(k)}: {self.expression(v)}" for k, v in value.items())
            return f"{{{', '.join(pairs)}}}"
        if type(value) is list:
            return f"[{', '.join(map(self.expression, value))}]"
        if type(value) is tuple:
            return f"({', '.join(map(self.expression, value))}{',' * (len(value) == 1)})"
        if type(value) is set:
            return f"{{{', '.join(sorted(map(self.expression, value)))}}}" if value else "set()"
        if isinstance(value, enum.Enum) and value in type(value).__members__.values():
            return f"{self.name(kind)}.{value.name}"
        if callable(value) and hasattr(value, "__qualname__"):
            return self.name(value)
        raise InputError(f"an argument of type {quote(kind.__name__)} has no source; {_ALLOWED}")

    def _fraction(self) -> str:
        names = vars(self._module)
        if names.get("Fraction") is Fraction:
            return "Fraction"
        if names.get("fractions") is fractions:
            return "fractions.Fraction"
        self.lacks_fraction = True
        return _FRACTION


def _called(value: object) -> str:
    return quote(getattr(value, "__qualname__", None) or type(value).__name__)
