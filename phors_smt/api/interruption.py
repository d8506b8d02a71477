"""What Ctrl-C raises in a search."""

from __future__ import annotations

from typing import Any


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. `result` holds the best certified bounds so far.

    It has the class that the interrupted function returns.
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
