"""A model that has runs but no scheme, and so writes the equations of each quantity itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import GROUND, OMEGA, Rule, Summaries

MOVES = "rule(*)"
"""For proofs, the count of all moves. It is infinite in just the runs that never end."""

CountedRun = tuple[str, Mapping[str, Fraction]]
"""`terminated`, `diverged` or `cut_off`, and the value of each count."""

_OPPOSITES = {TERMINATION: Quantity("failing"), Quantity("failing"): TERMINATION}


class Outline(NamedTuple):
    """What is known of the names that `calls` takes, without solving any equation."""

    diverging: Sequence[str]
    """Those in which some run diverges."""
    fallible: Sequence[str]
    """Those with a call that is open when some run diverges."""
    outermost: str | None
    """The one whose only call is the whole run, if there is one."""


class Machine(Subject, ABC):
    """Its program is the equations of the termination probability."""

    @property
    def scheme(self) -> NoReturn:
        raise InputError("this needs a scheme, and the model is read as equations")

    @abstractmethod
    def equations(self, quantities: Sequence[Quantity], budget: Budget) -> Summaries:
        """What `equations/counting.py` makes of a scheme, for quantities of one family."""

    @abstractmethod
    def random_runs(
        self, names: Sequence[str], seed: int, max_steps: int, budget: Budget
    ) -> Iterator[CountedRun]:
        """Runs of at most `max_steps` moves each, until the budget ends."""

    @abstractmethod
    def outline(self, budget: Budget) -> Outline:
        """Raises `InputError` for weights that have ranges."""

    def opposite(self, quantity: Quantity, budget: Budget) -> Summaries:
        """The equations of an event that excludes the quantity's."""
        if quantity in _OPPOSITES:
            return self.equations([_OPPOSITES[quantity]], budget)
        if quantity != Quantity("ending"):
            raise InvalidCertificate("it speaks of a complement, and the quantity has none")
        return Summaries((Rule("Never", (), GROUND, (OMEGA,)),))
