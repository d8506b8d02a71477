"""Whole powers in any domain, by squaring."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")


def raised(base: _T, exponent: int, multiply: Callable[[_T, _T], _T]) -> _T:
    """For an exponent of at least 1. The order of the products is part of what the passes give."""
    result = base
    for digit in bin(exponent)[3:]:
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, base)
    return result
