"""What CPython has and the library lacks is a refusal, and no error of the program."""

from __future__ import annotations

from phors_smt.python.runtime.classes import FUNCTION, VIEW, class_of, is_class, type_name
from phors_smt.python.runtime.forgetting import unsupported
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Obj, Value, is_scalar
from phors_smt.python.signals import Refusal


def refuse_lacking_attribute(value: Value, name: str) -> None:
    """Before an `AttributeError`. `Run` stands for any written class, and `_real` any function."""
    cls = value if is_class(value) else class_of(value)
    line = [cls, *cls.data.ancestors]
    if (
        (cls.data.layout == "machine" and (cls is not FUNCTION or hasattr(_real, name)))
        or (hasattr(Run, name) and name.startswith("__"))
        or (is_class(value) and hasattr(type, name))
        or any(hasattr(real, name) for real in _real(cls))
        or any(name in each.attrs.get("__unsupported__", "").split() for each in line)
    ):
        raise unsupported(f"{cls.data.name}.{name}")


def refuse_lacking_operator(value: Value, name: str) -> None:
    """Before a `TypeError`. The methods of `object` do not count: they implement no operator."""
    cls = class_of(value)
    is_real = any(name in vars(real) for real in _real(cls) if real is not object)
    if not is_scalar(value) and (cls is VIEW or is_real):
        raise Refusal(f"`{name}` is not supported for a `{type_name(value)}`")


def _real(cls: Obj) -> list[type]:
    """CPython's own classes, among this one and its ancestors."""
    return [each.data.real for each in (cls, *cls.data.ancestors) if each.data.real]
