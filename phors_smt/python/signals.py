"""The ways in which an instruction can stop short."""

from __future__ import annotations

from typing import Any

from phors_smt.python.places import VALUE, Origins, Place, Spot


class Signal(Exception):
    pass


class Raised(Signal):
    """The program raises this exception object."""

    def __init__(self, error: Any) -> None:
        self.error = error


class Refusal(Signal):
    """The program leaves the subset. The machine fills in the spot if the raiser does not."""

    def __init__(self, cause: str, hint: str | None = None, spot: Spot | None = None) -> None:
        super().__init__(cause)
        self.cause, self.hint, self.spot = cause, hint, spot


class TooLarge(Refusal):
    """A value passes a limit. Where only some runs get that far, they are cut instead."""


class Need(Signal):
    """The run cannot go on without knowing a value that was forgotten at these places."""

    def __init__(self, origins: Origins, level: int = VALUE) -> None:
        self.origins, self.level = origins, level
        self.spot: Spot | None = None


class Thaw(Signal):
    """The run changes an object that set-up code made at this site.

    If `to_lose`, it only picks among many of them blindly, and they are cheaper lost.
    """

    def __init__(self, site: Place, *, to_lose: bool = False) -> None:
        self.site, self.to_lose = site, to_lose


class NeedsCode(Signal):
    """A built-in would have to run instructions. It has changed nothing, so its twin in the
    prelude can take over.
    """


class Unsettled(Signal):
    """Set-up code has met something that differs from run to run, or takes very long."""


class Doubtful(Refusal):
    """The run could go on only under an assumption that is not allowed, so it is cut."""


class Outgrown(TooLarge):
    """A state passes the limits of this level, so the run is cut."""
