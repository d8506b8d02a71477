"""What `distribution` returns, as values, as text and as JSON."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from phors_smt.api import decimals, questions
from phors_smt.api.reliance import qualified
from phors_smt.api.results import Bounds, paragraph, to_within
from phors_smt.formats.model import Assumption
from phors_smt.questions.conditions import is_about_ending

REST = "rest"


@dataclass(frozen=True, kw_only=True)
class Share:
    """Certified bounds on a probability."""

    lower: Fraction
    upper: Fraction

    def as_json(self) -> dict[str, str]:
        return {"lower": decimals.exact(self.lower), "upper": decimals.exact(self.upper)}


@dataclass(frozen=True, kw_only=True)
class Bar(Share):
    """The probability of one value."""

    value: str
    """Its `repr`, since it need not be a number. A fraction is written `1/2`."""

    def as_json(self) -> dict[str, str]:
        return {"value": self.value} | super().as_json()


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """The result of `distribution`."""

    of: str
    given: str | None
    up_to: Fraction | None
    """None if every `result` that was found has a row."""
    rows: tuple[Bar, ...]
    rest: Share
    """1 minus all rows."""
    reached: bool
    total: Bounds
    """The probability of all rows together, or for a `result` that of returning. It also holds the
    model and the details of the search."""
    missed: Share | None = None
    """Of the values of `result` that were asked for but not found. None if there can be none."""

    @property
    def certificate(self) -> str:
        return self.total.certificate

    @property
    def reason(self) -> str | None:
        return self.total.reason

    @property
    def notes(self) -> tuple[str, ...]:
        return self.total.notes

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return self.total.assumptions

    @property
    def subject(self) -> str:
        runs = "" if self.given is None else f" {questions.among(self.given)}"
        return f"the distribution of `{self.of}`{runs}"

    @property
    def rest_holds(self) -> str:
        if self.up_to is None or is_about_ending(self.of):
            return "the values that have no row, and the runs that do not return"
        larger = f"the values above {decimals.number(self.up_to)}"
        return larger if self.given is not None else f"{larger}, and the runs that do not terminate"

    def rounded(self, share: Share) -> tuple[str, str]:
        """Decimals around a row or the rest."""
        allowed = self.total.precision * (share.lower if self.total.relative else 1)
        return decimals.outward(share.lower, share.upper, precision=allowed)

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        own = {
            "reached": self.reached,
            "query": {"of": self.of} | ({} if self.given is None else {"given": self.given}),
            "up_to": None if self.up_to is None else decimals.exact(self.up_to),
            "rows": [row.as_json() for row in self.rows],
            "rest": self.rest.as_json(),
            **({} if self.missed is None else {"missed": self.missed.as_json()}),
        }
        left_out = {*own, "lower", "upper", "algebraic"}
        return own | {key: v for key, v in self.total.as_json().items() if key not in left_out}

    def _claim(self) -> str:
        wanted = to_within(self.total.precision, self.total.relative)
        if not self.reached:
            return f"not reached: {self.subject} is bounded as below, but not known {wanted}"
        how = "exactly" if all(row.lower == row.upper for row in self.rows) else wanted
        if self.missed is None or not self.missed.lower:
            end = ""
            if self.missed is not None and self.up_to is not None:
                end = f", up to {decimals.number(self.up_to)}"
            is_whole = self.missed is None or not self.missed.upper
            return f"reached: {self.subject} is known {how if is_whole else wanted}{end}"
        values = f"{len(self.rows):,} value{'s' * (len(self.rows) != 1)}"
        share = " to ".join(dict.fromkeys(decimals.around(self.missed.lower, self.missed.upper, 3)))
        return (
            f"reached: {self.subject} is known {how} at {values};"
            f" others, which have no row, have probability {share}"
        )

    def __str__(self) -> str:
        shown = [row for row in self.rows if row.upper]
        table = [
            ("value", "lower", "upper"),
            *((row.value, *self.rounded(row)) for row in shown),
            (REST, *self.rounded(self.rest)),
        ]
        first, second = (max(len(line[column]) for line in table) for column in (0, 1))
        lines = [f"{value:<{first}}  {low:<{second}}  {high}" for value, low, high in table]
        event = (
            "of that value" if self.given is not None else "that a run terminates with that value"
        )
        zeros = "; values with probability 0 are left out" * (len(shown) < len(self.rows))
        lines += [f"a row is the probability {event}{zeros}", f"the rest is {self.rest_holds}"]
        if self.up_to is None and self.missed is not None and self.missed.lower:
            lines.append("to follow more numbers, give --up-to N")
        return paragraph(qualified(self._claim(), self.assumptions), *lines, *self.total.details())
