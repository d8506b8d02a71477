"""Limits on work and time, polled by every loop that a model can make long."""

from __future__ import annotations

import time


class Exhausted(Exception):
    """A budget ran out of steps."""


class OutOfTime(Exception):
    """A deadline has passed. It is no `Exhausted`, after which other work can still be tried."""


class Budget:
    """At most `steps` units of work, until `deadline` on the `time.monotonic_ns` clock.

    A unit is about a microsecond of work. `None` means no limit.
    """

    __slots__ = ("deadline", "steps")

    def __init__(self, steps: int | None = None, deadline: int | None = None) -> None:
        self.steps = steps
        self.deadline = deadline

    def spend(self, steps: int = 1) -> None:
        if self.steps is not None:
            self.steps -= steps
            if self.steps < 0:
                raise Exhausted
        if self.deadline is not None and time.monotonic_ns() > self.deadline:
            raise OutOfTime

    def limited(self, steps: int) -> Budget:
        """A separate allowance of steps, under the same deadline."""
        return Budget(steps, self.deadline)

    def nanoseconds_left(self) -> int | None:
        return None if self.deadline is None else max(0, self.deadline - time.monotonic_ns())
