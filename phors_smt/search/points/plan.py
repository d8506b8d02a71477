"""The settings of one table."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.base.budget import Budget
from phors_smt.search.goal import Shape
from phors_smt.search.points.bodies import Bodies


@dataclass(frozen=True)
class Plan:
    bodies: Bodies
    bits: int
    tolerance: float
    """0 rounds no argument, and keeps rationals exact."""
    most_rows: int
    budget: Budget
    accuracy: float = 0
    """The error that will do in the solution of a large block, if less than the tolerance."""
    coarsest: int = 0
    """No cell is wider than 2 to minus this."""
    safety: float = 1
    """Hints keep this many times their expected error clear of the forecast."""
    grid: int = 0
    """The number of cells in [0, 1], if they are fixed."""
    shape: Shape = "linear"
