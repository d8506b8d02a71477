"""From a model to the first-order system that a certificate speaks of."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Reduction:
    """The choices that a certificate records, from which the checker derives the system again."""

    unfolded: tuple[int, ...] = ()
