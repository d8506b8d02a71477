"""How the checker names a fact that fails."""

from __future__ import annotations

from phors_smt.equations.numbers import Infinity, Value
from phors_smt.equations.system import System
from phors_smt.errors import InvalidCertificate
from phors_smt.proof.facts import Lower, Upper

_DIGITS = 12


class Unproved(Exception):
    """A rule's condition does not hold. The message says which."""


def show_units(value: Value, bits: int) -> str:
    """A number of units as a short decimal, for messages."""
    if isinstance(value, Infinity):
        return "inf"
    scaled, rest = divmod(value * 10**_DIGITS, 1 << bits)
    whole, decimals = divmod(scaled, 10**_DIGITS)
    if whole.bit_length() > 64:
        return f"about 2^{whole.bit_length()}"
    text = f"{whole}.{decimals:0{_DIGITS}}"
    return f"{text}..." if rest else text.rstrip("0").rstrip(".")


def rejection(
    system: System, bits: int, number: int, fact: Lower | Upper, cause: Unproved
) -> InvalidCertificate:
    side, relation = ("lower", ">=") if isinstance(fact, Lower) else ("upper", "<=")
    call = system.functions[fact.function].name
    if fact.point:
        call += f"({', '.join(show_units(x, bits) for x in fact.point)})"
    claim = f"{call} {relation} {show_units(fact.value, bits)}"
    return InvalidCertificate(f"{side} fact {number}, {claim}, fails: {cause}")
