"""A series of ever finer meshes for one side of one system."""

from __future__ import annotations

import logging
from dataclasses import replace
from math import inf, log

from phors_smt.search.mesh import settings
from phors_smt.search.mesh.mesh import Failed, Mesh, Plan, TooLarge

_log = logging.getLogger("phors_smt")


class Series:
    def __init__(self, kind: type[Mesh], plan: Plan) -> None:
        self._kind, self.plan = kind, plan
        self.last: Mesh | None = None
        self.error = inf
        """How far the last mesh seems to be from the limit, going by what it gained."""
        self.work = 0
        self.failures = 0
        self._exponent = settings.FIRST_EXPONENT
        """Rows grow as the tolerance to minus this power."""

    @property
    def finished(self) -> bool:
        too_fine = self.plan.tolerance < settings.LEAST_TOLERANCE
        return too_fine or self.failures >= settings.MAX_FAILURES

    def advance(self, wanted: float, guide: Mesh | None = None, most: float = inf) -> Mesh | None:
        """The next mesh, unless it fails. An error of `wanted` will do.

        `guide` is for the first mesh. The limit of the series is believed to be at most `most`.
        """
        plan, last = self.plan, self.last
        mesh = self._kind(plan, last or guide)
        try:
            mesh.build()
        except Failed as failure:
            _log.debug("a mesh failed at tolerance %.1e: %s", plan.tolerance, failure)
            self.failures += 1
            self._retreat(isinstance(failure, TooLarge))
            return None
        finally:
            self.work += mesh.work
        self.failures, self.last = 0, mesh
        if last is not None and (ratio := last.plan.tolerance / plan.tolerance) > 1:
            self._exponent = max(log(mesh.size / last.size) / log(ratio), settings.LEAST_EXPONENT)
            error = abs(mesh.value - last.value) / max(ratio**settings.ERROR_POWER - 1, 1)
            # A mesh may gain nothing by accident, and no error falls faster than the tolerance.
            self.error = error if self.error == inf else max(error, self.error / ratio)
        self.error = max(self.error, mesh.value - most)
        rows = max(settings.GROWTH * mesh.size, settings.SMALL)
        rows = min(rows, settings.MAX_ROWS / 2)
        shrink = min((rows / mesh.size) ** (1 / self._exponent), settings.MAX_SHRINK[mesh.side > 0])
        if wanted:
            shrink = min(shrink, max((self.error / wanted) ** (1 / settings.ERROR_POWER), 4))
        if shrink < 2:
            self.failures = settings.MAX_FAILURES
        most_rows = min(max(plan.most_rows, int(settings.OVERSHOOT * rows)), settings.MAX_ROWS)
        self.plan = replace(plan, tolerance=plan.tolerance / shrink, most_rows=most_rows)
        return mesh

    def _retreat(self, too_large: bool) -> None:
        """Coarse cells can leave an upper mesh without a solution."""
        plan, last = self.plan, self.last
        most_rows = min(2 * plan.most_rows, settings.MAX_ROWS)
        if too_large and last is not None:
            tolerance = (last.plan.tolerance * plan.tolerance) ** 0.5
            self.plan = replace(plan, tolerance=tolerance, most_rows=most_rows)
            return
        widest = plan.widest / 2 if self._kind.side > 0 else plan.widest
        self.plan = replace(plan, widest=widest, most_rows=most_rows, extrapolates=False)
