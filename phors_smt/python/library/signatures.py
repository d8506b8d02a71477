"""Which arguments a function of CPython takes, by their number and their keywords."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from functools import cache
from types import WrapperDescriptorType
from typing import Any

from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Native, Value

_UNSTATED: dict[Any, Any] = {
    dir: lambda value=0, /: None,
    int: lambda value=0, /, base=0: None,
    str: lambda object=0, encoding=0, errors=0: None,
}
"""CPython states no signature for these, and they take more than their natives do."""


def check_call(
    run: Run, original: Any, model: Value, args: Sequence[Value], keywords: Mapping[str, Value]
) -> None:
    """Raise `TypeError` in the program if CPython's function or class rejects such a call."""
    native = model if type(model) is Native else None
    if not _fits(original, native, len(args), tuple(keywords)):
        run.fail("TypeError")


@cache
def _fits(original: Any, native: Native | None, count: int, names: tuple[str, ...]) -> bool:
    """Where CPython states no signature, a native has all of it, and takes keywords only by `**`.

    A function of the prelude then checks its own.
    """
    signature = _stated(original)
    if signature is None:
        if native is None:
            return True
        signature = inspect.signature(native.function)
        if names and not any(
            each.kind is each.VAR_KEYWORD for each in signature.parameters.values()
        ):
            return False
        count, names = count + 1 + isinstance(original, type), ()  # The run, and the class.
    try:
        signature.bind(*[None] * count, **dict.fromkeys(names))
    except TypeError:
        return False
    return True


def _stated(original: Any) -> inspect.Signature | None:
    if isinstance(original, WrapperDescriptorType) and original.__name__ == "__init__":
        return None  # It claims to take anything.
    try:
        return inspect.signature(_UNSTATED.get(original, original))
    except ValueError:
        return None
