"""A question about a model."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Query:
    """The termination probability or, for equations, the least solution."""
