"""A mesh: rows by column, built breadth first from the target with an earlier mesh as its guide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from phors_smt.base.budget import Budget
from phors_smt.kernel.facts import Facts
from phors_smt.search.mesh import settings
from phors_smt.search.mesh.columns import Floats, Mask, Rows, backward, forward
from phors_smt.search.points.bodies import Bodies, Body

NONE, ROOT = 0, 1
"""The row of a call that has none, which is 0 at the point 0; and the target's."""


class Failed(Exception):
    """A mesh has no solution. The message says why."""


class TooLarge(Failed):
    """A mesh passed its limit on rows."""


@dataclass(frozen=True)
class Plan:
    bodies: Bodies
    budget: Budget
    tolerance: float = settings.FIRST_TOLERANCE
    """What one call's cell may cost the target."""
    most_rows: int = settings.FIRST_ROWS
    widest: float = settings.WIDEST
    extrapolates: bool = True
    """That is quicker, but may carry values past the least fixpoint."""


@dataclass(frozen=True)
class Site:
    """One call of a body, in some rows."""

    function: int
    position: int
    links: Rows
    """A line for each corner of the cell, from the lowest to the highest."""
    points: Floats
    """Of the calling rows."""
    low: Floats
    high: Floats
    """The points of the first and the last link."""


@dataclass(frozen=True)
class Group:
    """The rows of one function."""

    function: int
    body: Body
    rows: Rows
    points: Floats
    sites: list[Site]


class Mesh(ABC):
    """Each array has a column for each row. A *jet* is a row's value and then its gradient."""

    side: int
    """-1 for lower bounds, and 1 for upper ones."""

    def __init__(self, plan: Plan, guide: Mesh | None) -> None:
        self.plan, self.bodies = plan, plan.bodies
        bodies = [self.bodies[i] for i in range(len(self.bodies.system.functions))]
        self._lines = [
            [0, *accumulate(self._corners(body, i) for i in range(len(body.calls)))]
            for body in bodies
        ]
        """For each function, the first line of `_links` of each call."""
        arity, calls = max(b.arity for b in bodies), max(len(b.calls) for b in bodies)
        self.size, self.work = 1, 0
        """Its rows, and the entries of all columns that it has computed."""
        self.points, self.jets = np.zeros((arity, 1)), np.zeros((1 + arity, 1))
        self.flows = np.zeros(1)
        """The derivative of the target by each row's value. Until it is solved, an estimate."""
        self._pulls = np.zeros((calls, 1))
        """The derivative of each row's body by each of its calls."""
        self._links = np.zeros((max(1, *(lines[-1] for lines in self._lines)), 1), np.intp)
        self._functions, self.guides = np.full(1, -1, np.intp), np.zeros(1, np.intp)
        self._guide = guide or self
        self._known: dict[int, dict[bytes, int]] = defaultdict(dict)
        self._taken: dict[bytes, list[float]] = {}
        """The cell that calls with these arguments have been given."""
        self._pending: dict[int, list[Rows]] = defaultdict(list)
        self.groups: list[Group] = []
        """The rows that the target needs, callees first."""

    @property
    def value(self) -> float:
        return float(self.jets[0, ROOT])

    def build(self) -> None:
        """Place and solve all rows. Raises `Failed`."""
        with np.errstate(all="ignore"):
            guide = np.array([NONE if self._guide is self else ROOT])
            self._rows(0, np.zeros((0, 1)), np.ones(1), guide)
            self._expand()
            self._guide = self
            self._solve()
            self._spread_flows()

    def _expand(self) -> None:
        while self._pending:
            function = next(iter(self._pending))
            self._place(function, np.concatenate(self._pending.pop(function)))
        reached, front = np.zeros(self.size, bool), np.array([ROOT])
        while len(front):
            reached[front] = True
            front = self._links[:, front].ravel()
            front = np.unique(front[~reached[front]])
        functions = np.where(reached, self._functions[: self.size], -1)
        each = ((f, np.flatnonzero(functions == f)) for f in self.bodies.callees_first)
        self.groups = [self._group(function, rows) for function, rows in each if len(rows)]

    def _group(self, function: int, rows: Rows) -> Group:
        body = self.bodies[function]
        points = self.points[: body.arity, rows]
        sites = [self._site(function, i, rows, points) for i in range(len(body.calls))]
        return Group(function, body, rows, points, sites)

    def _site(self, function: int, position: int, rows: Rows, points: Floats) -> Site:
        links = self._links[slice(*self._lines[function][position : position + 2]), rows]
        own = self.points[: len(self.bodies[function].calls[position].args)]
        return Site(function, position, links, points, own[:, links[0]], own[:, links[-1]])

    def _place(self, function: int, rows: Rows) -> None:
        """Link each call of these rows, at the arguments that the present jets give."""
        body, guide, guides = self.bodies[function], self._guide, self.guides[rows]
        points, flows = self.points[: body.arity, rows], self.flows[rows]
        live = _live(body, points)
        self._spend(body, 4 * len(rows) + 8 * settings.ENTRIES_PER_COLUMN)

        def call(position: int, args: Floats) -> Floats:
            lines = slice(*self._lines[function][position : position + 2])
            after = guide._heaviest(function, position, guides)
            pull = np.clip(guide._pulls[position, guides], settings.LEAST_PULL, settings.MOST_PULL)
            weights = flows * np.where(after == NONE, 1 / (2 * len(body.calls)), pull)
            known = (after != NONE) & (guide.flows[guides] > 0)
            if body.static[position]:
                ratio = guide.flows[after] / guide.flows[guides]
                most = flows * np.minimum(ratio, settings.MOST_SHARED)
                weights = np.where(known, np.maximum(weights, most), weights)
            weights = np.minimum(weights, np.where(known, guide.flows[after], flows))
            weights = np.maximum(weights, flows * settings.LEAST_PULL)
            links = np.zeros((lines.stop - lines.start, len(rows)), np.intp)
            if (own := live[position]).any():
                site = self._site(function, position, rows[own], points[:, own])
                links[:, own] = self._link(site, args[:, own], weights[own], after[own])
            self._links[lines, rows] = links
            return self._value(self._site(function, position, rows, points), args)

        forward(body, points, call, self.side)

    def _value(self, site: Site, args: Floats) -> Floats:
        return np.asarray(self._call(site, args, self.jets)[0][0])

    def _heaviest(self, function: int, position: int, rows: Rows) -> Rows:
        """For each row, that call's link with the greatest flow."""
        links = self._links[slice(*self._lines[function][position : position + 2]), rows]
        heaviest: Rows = links[self.flows[links].argmax(axis=0), np.arange(len(rows))]
        return heaviest

    def _cells(self, args: Floats, weights: Floats, after: Rows, power: float) -> Floats:
        """Their widths on each axis, which are powers of two."""
        slopes = self._guide.jets[1 : 1 + len(args), after] + np.where(after == NONE, 1, 0)
        allowed = self.plan.tolerance / (weights * (slopes + settings.FLAT_SLOPE))
        widths = np.clip(allowed**power, settings.FINEST, self.plan.widest) * np.maximum(args, 1)
        return self._shared(_keys(args), np.exp2(np.floor(np.log2(widths))))

    def _shared(self, keys: list[bytes], cells: Floats) -> Floats:
        """The functions of one rule call each other at one point, so equal arguments get the same
        cell, unless that is far from what they ask for."""
        each = zip(keys, cells.T.tolist(), strict=True)
        taken = np.array([self._taken.setdefault(key, cell) for key, cell in each]).T
        for i in np.flatnonzero((taken > settings.COARSER * cells).any(axis=0)).tolist():
            taken[:, i] = self._taken[keys[i]] = np.minimum(taken[:, i], cells[:, i]).tolist()
        near = (taken * settings.FINER / cells).prod(axis=0) >= 1
        return np.where(near, taken, cells)

    def _rows(self, function: int, points: Floats, weights: Floats, guides: Rows) -> Rows:
        """The rows at these points. A new one starts on its guide's tangent."""
        known, first, keys = self._known[function], self.size, _keys(points)
        start = first - len(known)
        rows = np.array([known.setdefault(key, start + len(known)) for key in keys], np.intp)
        self.size = start + len(known)
        if self.size > first:
            if self.size > min(self.plan.most_rows, settings.MAX_LINKS // len(self._links)):
                raise TooLarge("too many rows")
            self._reserve()
            new = np.arange(first, self.size)
            at = np.unique(rows, return_index=True)[1][-len(new) :]
            own, guides, guide = points[:, at], guides[at], self._guide
            if guide is not self:
                earlier = guide._known[function]
                same = np.array([earlier.get(keys[i], NONE) for i in at.tolist()], np.intp)
                same[~guide._is_solved(same)] = NONE
                guides = np.where(same == NONE, guides, same)
                self.flows[new] = guide.flows[same] * settings.KEPT_FLOW
            self.points[: len(own), new], self._functions[new] = own, function
            self.guides[new], self._pulls[:, new] = guides, guide._pulls[:, guides]
            self.jets[: 1 + len(own), new] = self._start(own, guides)
            self._pending[function].append(new)
        np.add.at(self.flows, rows, weights)
        return rows

    def _is_solved(self, rows: Rows) -> Mask:
        return self.flows[rows] > 0

    def _start(self, points: Floats, guides: Rows) -> Floats:
        jets = self._guide.jets[: 1 + len(points), guides]
        rise = jets[1:] * (points - self._guide.points[: len(points), guides])
        jets[0] = np.maximum(jets[0] + rise.sum(axis=0), 0)
        return jets

    def _reserve(self) -> None:
        if self.size > len(self.flows):
            for name in ("points", "jets", "flows", "_pulls", "_links", "_functions", "guides"):
                old = getattr(self, name)
                new = np.zeros((*old.shape[:-1], 2 * self.size + settings.SMALL), old.dtype)
                new[..., : old.shape[-1]] = old
                setattr(self, name, new)

    def _spend(self, body: Body, rows: int) -> None:
        self.plan.budget.spend()
        self.work += (1 + len(body.calls)) * (1 + body.arity) * (rows + settings.ENTRIES_PER_COLUMN)

    def _image(self, group: Group, jets: Floats) -> Floats:
        """The jets of the bodies. Their derivatives by the calls are kept."""
        self._spend(group.body, len(group.rows))
        gradients: list[Floats] = []

        def call(position: int, args: Floats) -> Floats:
            jet = self._call(group.sites[position], args, jets)[0]
            gradients.append(jet[1:])
            return np.asarray(jet[0])

        slots = forward(group.body, group.points, call)
        gradient, by_calls = backward(group.body, slots, gradients)
        self._pulls[: len(by_calls), group.rows] = np.fmin(by_calls, settings.HUGE)
        return np.fmin(np.vstack([slots[-1], gradient]), settings.HUGE)

    def _spread_flows(self) -> None:
        edges: list[tuple[Rows, Rows, Floats]] = [(np.zeros(0, np.intp),) * 2 + (np.zeros(0),)]
        for group in self.groups:
            self._image(group, self.jets)

            def call(position: int, args: Floats, group: Group = group) -> Floats:
                site = group.sites[position]
                jet, shares = self._call(site, args, self.jets)
                pulls = self._pulls[position, group.rows] * shares
                edges.append(
                    (np.tile(group.rows, len(site.links)), site.links.ravel(), pulls.ravel())
                )
                return np.asarray(jet[0])

            forward(group.body, group.points, call)
        callers, links, pulls = map(np.concatenate, zip(*edges, strict=True))
        flows = np.zeros(len(self.flows))
        for _ in range(settings.FLOW_ROUNDS):
            self.plan.budget.spend()
            flows = np.bincount(links, flows[callers] * pulls, len(flows)).astype(float)
            flows = np.fmin(flows, settings.HUGE)
            flows[NONE], flows[ROOT] = 0, flows[ROOT] + 1
        for group in self.groups:
            flows[group.rows] += settings.LEAST_TOLERANCE
        self.flows = flows

    def _slack(self, group: Group) -> Floats:
        """How far each row's value is kept from its body."""
        slack = settings.SLACK * self.plan.tolerance / self.flows[group.rows]
        size = np.maximum(self.jets[0, group.rows], 1)
        return np.asarray(np.clip(slack / size, settings.LEAST_SLACK, settings.MOST_SLACK) * size)

    @abstractmethod
    def _corners(self, body: Body, position: int) -> int:
        """How many links that call has."""

    @abstractmethod
    def _link(self, site: Site, args: Floats, weights: Floats, after: Rows) -> Rows:
        """Links for a call. `after` are those of the rows' guides."""

    @abstractmethod
    def _call(self, site: Site, args: Floats, jets: Floats) -> tuple[Floats, Floats | float]:
        """The jet of a call, and each link's share in it."""

    @abstractmethod
    def _solve(self) -> None:
        """Give the rows jets that the checker should accept."""

    @abstractmethod
    def facts(self) -> Facts:
        """What the solved mesh states."""


def _keys(points: Floats) -> list[bytes]:
    if not len(points):
        return [b""] * points.shape[1]
    keys: list[bytes] = np.ascontiguousarray(points.T).view(f"V{8 * len(points)}").ravel().tolist()
    return keys


def _live(body: Body, points: Floats) -> Mask:
    """For each call, the rows whose result depends on it."""
    live = np.ones((len(body.calls), points.shape[1]), bool)
    if not points.all():
        patterns = (points > 0).T @ (1 << np.arange(len(points), dtype=np.int64))
        for pattern in set(patterns.tolist()):
            each = body.live(tuple([pattern >> i & 1 for i in range(len(points))]))
            live[:, patterns == pattern] = np.array(each, bool)[:, None]
    return live
