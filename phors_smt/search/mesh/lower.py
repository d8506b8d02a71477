"""Lower meshes: a call follows the tangent of a row below it, as in the rule `tangent`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phors_smt.kernel.facts import NO_FACT, Facts, Jet, LowerStep, Tangent
from phors_smt.search.mesh import settings
from phors_smt.search.mesh.columns import Floats, Mask, Rows, in_units, tuples_in_units
from phors_smt.search.mesh.extrapolation import Extrapolation
from phors_smt.search.mesh.mesh import NONE, Failed, Group, Mesh, Plan, Site
from phors_smt.search.points.bodies import Body


class LowerMesh(Mesh):
    """Rows start at what their guides prove, and calls are placed by that. So nothing is guessed,
    and each mesh is a step of Newton's method on the functions themselves."""

    side = -1

    def __init__(self, plan: Plan, guide: Mesh | None) -> None:
        super().__init__(plan, guide)
        feeds = any(any(body.feeds) for body in self.bodies.values())
        self._anchors = guide if feeds and isinstance(guide, LowerMesh) else None
        """The mesh that this one's proof builds on."""
        self._witnesses = np.zeros_like(self.jets)
        self._stated: tuple[list[LowerStep], Rows] | None = None

    def _corners(self, body: Body, position: int) -> int:
        return 1

    def _link(self, site: Site, args: Floats, weights: Floats, after: Rows) -> Rows:
        body = self.bodies[site.function]
        if not (args <= settings.HUGE).all():
            raise Failed("an argument runs away")
        cells: Floats | float = settings.FINEST
        if not body.static[site.position]:
            cells = self._cells(args, weights, after, settings.CELL_POWER)
        corners = np.floor(args / cells) * cells
        if self._anchors is not None:
            # A row below its guide would have no anchor.
            after = self._below(self._anchors, body.calls[site.position].function, args, after)
            earlier = self._anchors.points[: len(args), after]
            corners = np.maximum(corners, earlier)
        return self._rows(body.calls[site.position].function, corners, weights, after)[None]

    def _below(self, anchors: LowerMesh, function: int, args: Floats, after: Rows) -> Rows:
        """The guides, with the nearest row below the arguments for each that is not below them."""
        lost = np.flatnonzero(~self._is_anchored(args, after) | (after == NONE))
        if not len(lost):
            return after
        after = after.copy()
        after[lost] = NONE
        for group in anchors.groups:
            if group.function == function:
                lost = lost[: settings.MOST_COMPARISONS // len(group.rows)]
                gaps = args[:, lost, None] - group.points[:, None]
                distances = np.where(gaps < 0, np.inf, gaps).sum(axis=0)
                found = np.isfinite(distances.min(axis=1))
                after[lost[found]] = group.rows[distances.argmin(axis=1)[found]]
        return after

    def _start(self, points: Floats, guides: Rows) -> Floats:
        jets = super()._start(points, guides)
        if self._anchors is not None:
            jets *= self._is_anchored(points, guides)
            # The margin shrinks from mesh to mesh, so that arguments stay above their guides.
            allowed = self.plan.tolerance / self._anchors.flows[guides]
            margin = np.minimum(allowed**settings.CELL_POWER, settings.WIDEST) * settings.MARGIN
            jets[0] = np.maximum(jets[0] * (1 - margin - settings.NOISE) - settings.FINEST, 0)
        return jets

    def _is_anchored(self, points: Floats, guides: Rows) -> Mask:
        assert self._anchors is not None
        return np.asarray((self._anchors.points[: len(points), guides] <= points).all(axis=0))

    def _call(self, site: Site, args: Floats, jets: Floats) -> tuple[Floats, float]:
        jet = jets[: 1 + len(args)].take(site.links[0], axis=1)
        if len(args):
            jet[0] += np.einsum("ij,ij->j", jet[1:], np.maximum(args - site.low, 0))
        return jet, 1.0

    def _solve(self) -> None:
        """A derivative may be infinite, or critical. It is then stated as 0."""
        given_up = np.zeros(self.jets.shape, bool)
        for _ in range(settings.ATTEMPTS):
            failing = self._find_witnesses(self._iterate(given_up))
            if not failing.any():
                return
            failing[0] = False
            if not failing.any():
                break
            given_up |= failing
        raise Failed("no witness contracts")

    def _iterate(self, given_up: Mask) -> list[Floats]:
        """Move the jets to a little below their bodies, and return those."""
        jets, groups = self.jets, self.groups
        jets[given_up] = 0
        slacks = [self._slacks(group) for group in groups]
        kept = [~given_up[: 1 + group.body.arity, group.rows] for group in groups]
        extrapolation = Extrapolation(jets[:, : self.size], self.flows[: self.size])
        for sweep in range(2 * settings.SWEEPS):
            moving = False
            for group, slack, keep in zip(groups, slacks, kept, strict=True):
                old = _of(jets, group)
                new = np.maximum(self._image(group, jets) - slack, 0) * keep
                if sweep < settings.SWEEPS:
                    new[0] = np.maximum(old[0] + (new[0] - old[0]) * self._gains(group), 0)
                else:
                    new = np.minimum(new, old)  # What still rises may stop where it is.
                moving = moving or bool((abs(new - old) > slack).any())
                jets[: len(new), group.rows] = new
            if jets[0].max() >= settings.HUGE / 2:
                break
            if not moving:
                images = [self._image(group, jets) for group in groups]
                each = zip(groups, images, slacks, strict=True)
                if all((_of(jets, g) <= np.maximum(x - s / 4, 0)).all() for g, x, s in each):
                    return images
            elif sweep < settings.SWEEPS and self.plan.extrapolates:
                extrapolation.after_sweep()
        raise Failed("the values do not settle")

    def _gains(self, group: Group) -> Floats | float:
        """By how much each row's calls of itself magnify a change. A step that is so much longer is
        Newton's, which gains a bit in each sweep even where the row is critical."""
        loop: Floats | float = 0.0
        for site in group.sites:
            if group.body.calls[site.position].function == group.function:
                loop = loop + self._pulls[site.position, group.rows] * (site.links[0] == group.rows)
        return np.where(loop < 1, 1 / np.maximum(1 - loop, settings.LEAST_PIVOT), 1)

    def _slacks(self, group: Group) -> Floats:
        """A derivative's error counts only times the width of a cell."""
        slack = self._slack(group)
        rest = slack ** (1 - settings.CELL_POWER) * settings.SLACK * (1 + _of(self.jets, group)[1:])
        return np.vstack([slack, rest])

    def _find_witnesses(self, images: Sequence[Floats]) -> Mask:
        """Sum the series `e + J e + ...` until its terms are below e. The entries that fail."""
        jets = self.jets
        units = settings.WITNESS * (1 + jets)
        for group in self.groups:
            # A critical row is only as far from its limit as its slack keeps it.
            most = np.where(self._gains(group) > settings.CRITICAL_GAIN, self._slack(group), np.inf)
            units[0, group.rows] = np.minimum(units[0, group.rows], most / 2)
        units *= jets > 0
        high, failing = jets + units, np.zeros(jets.shape, bool)

        def raised(group: Group, image: Floats) -> tuple[Floats, Mask]:
            own, unit = _of(jets, group), _of(units, group)
            new = own + (self._image(group, high) - image + unit) * (own > 0)
            rise = new - _of(high, group)
            new[0] = np.maximum(new[0] + rise[0] * (self._gains(group) - 1), own[0])
            return new, rise > unit * settings.CONTRACTION

        extrapolation = Extrapolation(high[:, : self.size], self.flows[: self.size])
        for _ in range(settings.WITNESS_SWEEPS):
            extrapolation.after_sweep()
            np.maximum(high, jets + units, out=high)
            for group, image in zip(self.groups, images, strict=True):
                new, failing[: len(image), group.rows] = raised(group, image)
                high[: len(new), group.rows] = new
            if not failing.any():
                for group, image in zip(self.groups, images, strict=True):
                    failing[: len(image), group.rows] = raised(group, image)[1]
                if not failing.any():
                    break
        self._witnesses = high - jets
        return failing | (high >= settings.HUGE / 2)

    def facts(self) -> Facts:
        return Facts(settings.BITS, self._steps()[0])

    def _steps(self) -> tuple[list[LowerStep], Rows]:
        """Those of the meshes before and its own, and the number of each row's fact."""
        if self._stated is not None:
            return self._stated
        steps, earlier = self._anchors._steps() if self._anchors else ([], None)
        rows = np.concatenate([group.rows for group in self.groups])
        numbers = np.full(self.size, NO_FACT, np.intp)
        numbers[rows] = np.arange(len(rows)) + sum(len(step.facts) for step in steps)
        facts: list[Jet] = []
        for group in self.groups:
            self.plan.budget.spend()
            jets, witnesses = _of(self.jets, group), _of(self._witnesses, group)
            links = [numbers[site.links[0]].tolist() for site in group.sites]
            count, anchors = len(group.rows), np.full(len(group.rows), NO_FACT)
            if earlier is not None:
                guides = self.guides[group.rows]
                anchors = earlier[np.where(self._is_anchored(group.points, guides), guides, NONE)]
            facts += map(
                Jet,
                [group.function] * count,
                tuples_in_units(group.points),
                in_units(jets[0]),
                list(zip(*links, strict=True)) or [()] * count,
                in_units(witnesses[0]),
                [()] * count,
                tuples_in_units(jets[1:]),
                tuples_in_units(witnesses[1:]),
                anchors.tolist(),
            )
        self._stated = [*steps, Tangent(facts)], numbers
        return self._stated


def _of(lines: Floats, group: Group) -> Floats:
    return lines[: 1 + group.body.arity].take(group.rows, axis=1)
