"""What Ctrl-C raises in a search."""

from __future__ import annotations

from phors_smt.api.histogram import Distribution
from phors_smt.api.results import Bounds, Verification


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. `result` holds the best certified bounds so far."""

    def __init__(self, result: Bounds | Verification | Distribution) -> None:
        super().__init__(result)
        self.result = result
