"""What checking may cost, so that a stranger's certificate cannot hold the checker for ever."""

from __future__ import annotations

from phors_smt.budget import Budget
from phors_smt.equations.arithmetic import MAX_EXACT_BITS, Arithmetic

MAX_WORK = 400_000_000
"""Budget units for one certificate: some minutes, and ten times what 100,000 rules take."""

MAX_BITS = 1 << 16
"""The finest unit is 2 to minus this, some 19,000 digits."""

MAX_CONE_DEGREE = 16

_EXACT_FACTOR = 20


class Meter:
    """Charges a budget for arithmetic on numbers of up to `bits` bits."""

    def __init__(self, bits: int, budget: Budget) -> None:
        self._rate = 1 + (bits // 512) ** 2
        self._budget = budget

    def arithmetic(self, bits: int, *, up: bool, exact: bool) -> Arithmetic:
        """Arithmetic that is also charged for fractions that grow beyond that length."""
        return Arithmetic(bits, up=up, exact=MAX_EXACT_BITS if exact else 0, budget=self._budget)

    def rounded(self, operations: int) -> None:
        self._budget.spend(self._rate * operations)

    def exact(self, operations: int) -> None:
        self._budget.spend(self._rate * operations * _EXACT_FACTOR)
