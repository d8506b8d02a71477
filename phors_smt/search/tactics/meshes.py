"""Bounds of second order from meshes, where plain tables converge slowly or not at all.

The package `mesh` imports NumPy, so it is loaded only when one of these tactics advances.
"""

from __future__ import annotations

import logging
from fractions import Fraction
from functools import cached_property
from math import floor, inf
from typing import TYPE_CHECKING, ClassVar

from phors_smt.search.deepen import Deepener, Stage
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.mesh import settings
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.rows import real
from phors_smt.search.settings import ERRORS_IN_WIDTH
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.complement import Complement

if TYPE_CHECKING:
    from phors_smt.search.mesh.mesh import Mesh
    from phors_smt.search.mesh.series import Series

_log = logging.getLogger("phors_smt")


class _OnMeshes(Tactic):
    _name: ClassVar[str]
    _interpolates: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.series: Series | None = None
        self._stage: Stage | None = None

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Up to order 2, the meshes on a scheme's summaries would much repeat those on itself."""
        return context.real is None or context.ledger.systems.subject.program.order > 2

    @property
    def error(self) -> float:
        return self.series.error if self.series else self.context.magnitude()

    def is_ready(self) -> bool:
        context = self.context
        return not context.is_refined() and context.gap() > settings.LEAST_WIDTH

    def _first_stage(self) -> Stage:
        return self.context.find(Below).stage

    def _guide(self) -> Mesh | None:
        return None

    def _most(self) -> float:
        return inf

    def _start(self, stage: Stage) -> Series | None:
        bodies, context = Bodies(stage.system), self.context
        if not self._suits(stage, bodies):
            return None
        from phors_smt.search.mesh.lower import LowerMesh
        from phors_smt.search.mesh.mesh import Plan
        from phors_smt.search.mesh.series import Series
        from phors_smt.search.mesh.upper import UpperMesh

        plan = Plan(bodies, context.budget, settings.FIRST_TOLERANCE * context.magnitude())
        return Series(UpperMesh if self._interpolates else LowerMesh, plan)

    def advance(self) -> None:
        context = self.context
        stage = self._stage = self._stage or self._first_stage()
        series = self.series = self.series or self._start(stage)
        if series is None:
            self.finished = True
            return
        mesh = series.advance(
            context.ledger.wanted() / ERRORS_IN_WIDTH, self._guide(), self._most()
        )
        self.spent = 1 + series.work // (settings.ENTRIES_PER_ROW * settings.DISCOUNT)
        self.finished = series.finished
        if mesh is None:
            _log.info("%s: no mesh", self._name)
            return
        _log.info("%s: %d rows; estimated loss %.1e", self._name, mesh.size, series.error)
        value = Fraction(floor(Fraction(mesh.value) * 2**settings.BITS), 2**settings.BITS)

        def make() -> Evidence:
            """All rows of a mesh are solved together, as one block."""
            return Evidence(stage.part(mesh.facts()), {"numeric": 1} if self._interpolates else {})

        if self._interpolates or stage.choices.complement:
            self.upper = value if self._interpolates else 1 - value
            context.ledger.offer_upper(Offer(self.upper, make, self.refused))
        else:
            context.ledger.offer_lower(Offer(value, make, self.refused))

    def _suits(self, stage: Stage, bodies: Bodies) -> bool:
        each = [bodies[i] for i in range(len(stage.system.functions))]
        axes = max((len(own) for body in each for own in body.computed), default=0)
        return (
            not stage.cuts()
            and stage.system.above is stage.system
            and sum(len(body.calls) for body in each) <= settings.MAX_CALLS
            and max(body.arity for body in each) <= settings.MAX_ARITY
            and 0 < axes <= (settings.MAX_AXES if self._interpolates else settings.MAX_ARITY)
        )

    def penalty(self) -> int:
        failures = self.series.failures if self.series else 0
        ahead = settings.AHEAD_PENALTY if self._is_ahead() else 1
        return ahead * int(settings.FAILURE_PENALTY**failures)

    def _is_ahead(self) -> bool:
        return self.error < settings.AHEAD * self.context.gap()


class TangentsBelow(_OnMeshes):
    _name = "tangents"

    def is_ready(self) -> bool:
        context, last = self.context, self.context.find(Below).last
        if last is None or not last.table.solved or last.errors.cuts or context.wants_exact:
            return False
        extents = last.stage.system.extents
        calls = context.rows() * sum(calls for calls, _ in extents) // len(extents)
        return calls > settings.CALLS_BEFORE and super().is_ready()

    def _is_ahead(self) -> bool:
        return self.guides_others and super()._is_ahead()

    @property
    def guides_others(self) -> bool:
        return self.series is not None and (
            self.series.failures > 0 or self.error < settings.GUIDING
        )


class _FromAbove(_OnMeshes):
    @cached_property
    def _below(self) -> TangentsBelow:
        return self.context.find(TangentsBelow)

    def is_ready(self) -> bool:
        return self._below.guides_others and super().is_ready()

    def _is_ahead(self) -> bool:
        """Only what its own bound lacks counts. The rest may be mass that never ends."""
        own = self.context.gap()
        if isinstance(self.upper, Fraction):
            own = real(self.upper - self.context.ledger.hoped()[0], 1)
        return self.error < settings.AHEAD * own and (
            self.error < own * settings.HOPELESS or self._below.error > self.error
        )

    def penalty(self) -> int:
        best = self.context.ledger.hoped()[1]
        trails = best < self.context.trivial_upper and self.upper is not None and self.upper > best
        return super().penalty() * (settings.TRAILING_PENALTY if trails else 1)


class Interpolated(_FromAbove):
    _name = "interpolation"
    _interpolates = True

    @classmethod
    def applies(cls, context: Context) -> bool:
        return super().applies(context) and context.shortcuts

    def _guide(self) -> Mesh | None:
        return self._below.series.last if self._below.series else None

    def _most(self) -> float:
        """A lower series whose last mesh failed may be far from its limit, whatever it gained."""
        if self._below.series is None or self._below.series.failures:
            return inf
        return real(self.context.ledger.hoped()[0], 1) + settings.ERROR_DOUBT * self._below.error


class TangentsOfComplement(_FromAbove):
    _name = "tangents of the complement"

    @classmethod
    def applies(cls, context: Context) -> bool:
        return super().applies(context) and Complement.applies(context)

    def _first_stage(self) -> Stage:
        context = self.context
        return Deepener(
            context.ledger.systems, context.budget, context.choices(complement=True)
        ).stage
