"""What the process that makes the runs is told, and what it tells of each. Both travel as JSON."""

from __future__ import annotations

from typing import Literal, NamedTuple

End = Literal["returned", "raised", "exited", "steps", "time", "memory", "crashed", "refused"]
"""The first three terminate, and the next four are cut off. The last is the question's fault."""


class Order(NamedTuple):
    text: str
    name: str
    """The file's path."""
    start: str | None
    """An expression. None runs the file as a script."""
    settings: dict[str, str]
    """Fractions, for constants of the module or names in the start."""
    recursion_limit: int | None
    counts: list[str]
    """Of `steps`, `calls(NAME)` and `line(N)`. The first is `steps`."""
    conditions: list[str]
    """Expressions in `returns`, `raises` and `result`."""
    counts_result: bool
    runs: int
    seed: int
    max_steps: int
    max_seconds: float
    max_bytes: int
    """The last three are for each run."""


class Outcome(NamedTuple):
    end: End
    detail: str = ""
    """The exception and its line, the signal, or the cause of the refusal."""
    holds: tuple[bool, ...] = ()
    """For each condition of the order, if the run terminated."""
    result: tuple[str, str] | None = None
    """Its numerator and denominator in hexadecimal, on whose length Python has no limit."""
    has_started: bool = True
    """False if the top level raised before the start could be called."""
    counts: tuple[int, ...] = ()
    modules: tuple[str, ...] = ()
    """Those that the run imported, and that later runs can find loaded."""
