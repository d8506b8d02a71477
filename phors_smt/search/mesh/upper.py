"""Upper meshes: a call is interpolated in its cell, along the axes whose arguments it computes.

No fact is restricted, since a corner must not be. A row at a point that is not valid has no clamps.
"""

from __future__ import annotations

import numpy as np

from phors_smt.kernel.facts import NO_FACT, ByBody, ByInterpolation, Facts, Upper
from phors_smt.search.mesh import settings
from phors_smt.search.mesh.columns import Floats, Mask, Rows, forward, in_units, tuples_in_units
from phors_smt.search.mesh.extrapolation import Extrapolation
from phors_smt.search.mesh.mesh import NONE, Failed, Group, Mesh, Site
from phors_smt.search.points.bodies import Body

_FARTHEST = 2
"""A probability beyond this has run away. So has an argument so many cells from its own."""


class UpperMesh(Mesh):
    """Iterates to a pre-fixpoint, and moves each call whose arguments leave its cell meanwhile."""

    side = 1
    _repairs = 0
    """The rounds of moving calls so far."""

    def _corners(self, body: Body, position: int) -> int:
        return 1 << len(body.computed[position])

    def _is_valid(self, function: int, points: Floats) -> Mask:
        valid = np.ones(points.shape[1], bool)
        for group in self.bodies.system.functions[function].groups:
            valid &= points[list(group)].sum(axis=0) <= 1
        return valid

    def _clamped(self, site: Site, args: Floats) -> Floats:
        if len(args) and args.max() > 1:
            callee = self.bodies[self.bodies[site.function].calls[site.position].function]
            most = np.where(self._is_valid(site.function, site.points), 1, np.inf)
            most = np.tile(most, (len(args), 1))
            most[list(callee.free)] = np.inf
            return np.minimum(args, most)
        return args

    def _link(self, site: Site, args: Floats, weights: Floats, after: Rows) -> Rows:
        body = self.bodies[site.function]
        callee, axes = body.calls[site.position].function, body.computed[site.position]
        args = _rounded_up(self._clamped(site, args))
        most = np.full((len(args), 1), float(_FARTHEST))
        most[list(self.bodies[callee].free)] = settings.HUGE
        if not (args <= most).all():
            raise Failed("an argument runs away")
        links, moved = site.links, np.ones(len(weights), bool)
        if self._repairs:
            moved = (links[0] == NONE) | self._has_left(site, args)
            args, weights, after = args[:, moved], weights[moved], after[moved]
        if moved.any():
            cells = self._cells(args, weights, after, settings.UPPER_POWER)[axes]
            ends = np.floor(args[axes] / cells) * cells, np.ceil(args[axes] / cells) * cells
            corners = np.tile(args, len(links))
            for i, axis in enumerate(axes):
                sides = [corner >> i & 1 for corner in range(len(links))]
                corners[axis] = np.concatenate([ends[side][i] for side in sides])
            weights, after = np.tile(weights / len(links), len(links)), np.tile(after, len(links))
            links[:, moved] = self._rows(callee, corners, weights, after).reshape(len(links), -1)
        return links

    def _has_left(self, site: Site, args: Floats) -> Mask:
        """Arguments below their cell cost only accuracy, and in the end they are left there."""
        left = args > site.high
        if self._repairs <= settings.CAREFUL_REPAIRS:
            left |= args < site.low - (site.high - site.low) * settings.STRAY
        return np.asarray(left.any(axis=0) & (site.links[0] != NONE))

    def _call(self, site: Site, args: Floats, jets: Floats) -> tuple[Floats, Floats | float]:
        axes = self.bodies[site.function].computed[site.position]
        corners = jets[: 1 + len(args)].take(site.links, axis=1)
        if not axes:
            return corners[:, 0], 1.0
        low = site.low[axes]
        widths = np.maximum(site.high[axes] - low, settings.FINEST)
        shares = np.ones((1, len(widths[0])))
        for share in np.clip((self._clamped(site, args)[axes] - low) / widths, 0, 1):
            upper = shares * share
            shares = np.concatenate([shares - upper, upper])
        return np.einsum("ijk,jk->ik", corners, shares), shares

    def _values(self, group: Group) -> Floats:
        """The bodies, without their gradients."""
        self._spend(group.body, len(group.rows))
        values = self.jets[:1]
        slots = forward(
            group.body, group.points, lambda i, args: self._call(group.sites[i], args, values)[0][0]
        )
        result: Floats = slots[-1]
        return result

    def _cap(self, group: Group) -> Floats:
        capped = self.bodies.system.functions[group.function].capped
        return np.where(self._is_valid(group.function, group.points) & capped, 1, settings.HUGE)

    def _solve(self) -> None:
        while self._repairs < settings.REPAIRS:
            self._repairs += 1
            settled = self._iterate()
            outside, holds = [], True
            for group in self.groups:
                slots, calls = self._checked(group)
                trivial = (cap := self._cap(group) == 1) & (self.jets[0, group.rows] >= cap)
                holds &= bool(((slots[-1] <= self.jets[0, group.rows]) | trivial).all())
                left = np.zeros(len(group.rows), bool)
                for site, (args, _) in zip(group.sites, calls, strict=True):
                    left |= self._has_left(site, args)
                outside.append(group.rows[left])
            if self.value >= settings.HUGE:
                break
            if any(map(len, outside)):
                self.guides[: self.size] = np.arange(self.size)
                for group, rows in zip(self.groups, outside, strict=True):
                    if len(rows):
                        self._place(group.function, rows)
                self._expand()
            elif holds and (settled or self._repairs > settings.CAREFUL_REPAIRS):
                self._differentiate()
                return
        raise Failed("the values do not settle")

    def _iterate(self) -> bool:
        """Move the values towards a little above their bodies. True if they are there."""
        values = self.jets[0]
        limits = [(self._slack(group), self._cap(group)) for group in self.groups]
        extrapolation = Extrapolation(self.jets[:1, : self.size], self.flows[: self.size])
        for _ in range(settings.REPAIR_SWEEPS):
            if self.plan.extrapolates:
                extrapolation.after_sweep()
            moving = False
            for group, (slack, cap) in zip(self.groups, limits, strict=True):
                image = self._values(group)
                new = np.fmin(image + slack * (image > 0), cap)
                moving = moving or bool((abs(new - values[group.rows]) > slack / 2).any())
                values[group.rows] = new
            if not moving:
                return True
        return False

    def _differentiate(self) -> None:
        for _ in range(settings.GRADIENT_SWEEPS):
            for group in self.groups:
                gradient = self._image(group, self.jets)[1:]
                self.jets[1 : 1 + len(gradient), group.rows] = gradient

    def _checked(self, group: Group) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """Slots that are at least the checker's, and the arguments and the value of each call."""
        calls: list[tuple[Floats, Floats]] = []
        self._spend(group.body, 2 * len(group.rows))

        def call(position: int, args: Floats) -> Floats:
            site = group.sites[position]
            args = _rounded_up(self._clamped(site, args))
            value: Floats = self._call(site, args, self.jets[:1])[0][0]
            spanned = site.links[0] != site.links[-1]
            most = self.jets[0, site.links].max(axis=0)
            value += spanned * (most * settings.NOISE + settings.FINEST * (most > 0))
            calls.append((args, value))
            return value

        slots = forward(group.body, group.points, call, self.side)
        slots[-1] *= 1 + settings.NOISE
        return slots, calls

    def facts(self) -> Facts:
        rows = np.concatenate([group.rows for group in self.groups])
        numbers = np.full(self.size, NO_FACT, np.intp)
        numbers[rows] = np.arange(len(rows))
        bodies: list[Upper] = []
        between: list[Upper] = []
        for group in self.groups:
            self.plan.budget.spend()
            links = []
            for site, (args, values) in zip(group.sites, self._checked(group)[1], strict=True):
                own, spanned = numbers[site.links[0]], site.links[0] != site.links[-1]
                own[spanned] = len(rows) + len(between) + np.arange(spanned.sum())
                between += map(
                    ByInterpolation,
                    [group.body.calls[site.position].function] * spanned.sum(),
                    tuples_in_units(np.maximum(args, site.low)[:, spanned]),
                    in_units(values[spanned]),
                    [tuple(set(box)) for box in numbers[site.links[:, spanned]].T.tolist()],
                )
                links.append(own.tolist())
            bodies += map(
                ByBody,
                [group.function] * len(group.rows),
                tuples_in_units(group.points),
                in_units(self.jets[0, group.rows]),
                list(zip(*links, strict=True)) or [()] * len(group.rows),
            )
        return Facts(settings.BITS, upper=bodies + between)


def _rounded_up(args: Floats) -> Floats:
    return np.asarray(np.ceil(args / settings.FINEST) * settings.FINEST)
