"""The settings of one table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from phors_smt.base.budget import Budget
from phors_smt.search.goal import Shape
from phors_smt.search.points.bodies import Bodies

Mode = Literal["exact", "cells", "grid"]
"""Where a call is placed: at its arguments, at the corner of a cell as wide as the tolerance
allows, or on a grid that the user has fixed."""


@dataclass(frozen=True)
class Plan:
    bodies: Bodies
    """With each interval weight at its low end. An upper table takes `bodies.above`."""
    mode: Mode
    bits: int
    most_rows: int
    budget: Budget
    tolerance: float = 0
    """What one rounded argument or guess may cost the target. The exact mode has neither."""
    accuracy: float = 0
    """The error that will do in the solution of a large block, if less than the tolerance."""
    scale: float = 1
    """The size of the values, if they are far above 1. The tolerance has grown with it."""
    coarsest: int = 0
    """No cell is wider than 2 to minus this."""
    safety: float = 1
    """Guesses keep this many times their expected error clear of the forecast."""
    grid: int = 0
    """The number of cells in [0, 1], in the grid mode."""
    shape: Shape = "linear"

    def is_within(self, weight: float, share: float = 1) -> bool:
        """Whether losing a call with this weight costs less than a share of the tolerance."""
        return self.mode != "exact" and weight * self.scale < self.tolerance * share

    @property
    def keeps_fractions(self) -> bool:
        """Whether short rationals stay exact. Cells lose more than whole units do."""
        return self.mode != "cells"
