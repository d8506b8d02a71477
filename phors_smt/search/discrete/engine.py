"""Chooses the sizes, and runs the iteration until its result is proved.

Whole tables are iterated in floats. The entries that the target rests on are then stated as exact
facts; an entry that proves too low is lifted, and the iteration goes on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF
from phors_smt.kernel.facts import BySiblings, Facts, LowerStep, Upper
from phors_smt.kernel.system import Call, Function, Sum, System, callees
from phors_smt.search.discrete.proof import Proof, level_above
from phors_smt.search.discrete.siblings import BITS, Clamp, sibling_clamps
from phors_smt.search.discrete.tables import Tables
from phors_smt.search.goal import Options
from phors_smt.smt.grid import Grid, Place, blocks

DEFAULT_GRIDS = (16, 8, 4, 2, 1)
DEFAULT_LEVELS = 512

DEFAULT_WORK = 8_000_000
"""The default grid is the finest whose tables take at most this many operations for one round."""

MAX_WORK = 400_000_000
"""Operations for one round: seconds, and an iteration may take a round for each level."""

MAX_SLOTS = 50_000_000
"""Entries of all tables and of their intermediate results: about a gigabyte."""

MAX_LEVELS = 1 << 32
"""Floats could not tell finer levels from their own rounding."""

_CLAMP_ROUNDS = 5
_CLAMP_WORK = 5_000_000
_CLAMP_WORK_PER_FUNCTION = 2_000
"""Budget units for one round's lower bounds, so that they do not outweigh the iteration."""


def discrete_upper(system: System, options: Options, budget: Budget) -> tuple[Facts, int]:
    """Facts that bound the target from above, and the number of recursive blocks.

    Lower bounds for the sibling clamp are sought only at the points that the target rests on.
    """
    order = blocks(system)
    grid, levels = _sizes([system.functions[f] for block in order for f in block], options)
    proofs = _proofs(system, order, grid, levels, budget)
    found = [next(proofs)]
    with suppress(Exhausted):  # The clamps only improve on a bound that is already there.
        found.extend(islice(proofs, _CLAMP_ROUNDS))
    lower, upper = min(found, key=lambda proof: proof[1][0].value if proof[1] else INF)
    recursive = sum(len(b) > 1 or b[0] in callees(system.functions[b[0]].steps) for b in order)
    return Facts(BITS, lower, upper), recursive


def _proofs(
    system: System, order: Sequence[Sequence[int]], grid: Grid, levels: int, budget: Budget
) -> Iterator[tuple[list[LowerStep], list[Upper]]]:
    """Facts without the sibling clamp, then with it wherever the facts so far might gain by it."""
    lower: list[LowerStep] = []
    clamps: dict[Place, Clamp] = {}
    while True:
        caps = {place: level_above(clamp.value, levels) for place, clamp in clamps.items()}
        tables = Tables(system, order, grid, levels, caps, budget)
        while True:
            tables.iterate()
            proof = Proof(system, grid, levels, tables, clamps, budget)
            if proof.complete():
                break
        yield lower if any(isinstance(f, BySiblings) for f in proof.facts) else [], proof.facts
        new = [place for place in proof.clampable() if place not in clamps]
        if not new:
            return
        places = [*clamps, *new]
        demands = [(function, grid.point(index)) for function, index in places]
        effort = _CLAMP_WORK + _CLAMP_WORK_PER_FUNCTION * len(system.functions)
        lower, found = sibling_clamps(system, demands, budget.limited(effort))
        clamps = dict(zip(places, found, strict=True))
        if all(level_above(clamps[p].value, levels) >= (tables.level(p) or 0) for p in new):
            return


def _sizes(functions: Sequence[Function], options: Options) -> tuple[Grid, int]:
    """The grid and the number of levels. Raises `InputError` if the tables would be too large."""
    levels = options.levels or DEFAULT_LEVELS
    if levels > MAX_LEVELS:
        raise InputError(f"--levels is above the limit of {MAX_LEVELS:,}")
    for size in [options.grid] if options.grid else DEFAULT_GRIDS:
        grid = Grid(size, options.shape == "linear")
        slots = work = 0
        for function in functions:
            cells = grid.cells(function, MAX_SLOTS)
            if function.parameters:
                slots += cells * (4 + 2 * len(function.parameters) + len(function.steps))
            work += sum(cells * _cost(step, function, grid) - 1 for step in function.steps)
        if slots <= MAX_SLOTS and work <= DEFAULT_WORK:
            break
    if slots > MAX_SLOTS or work > MAX_WORK:
        widest = max(functions, key=lambda function: len(function.parameters))
        raise InputError(
            f"the discrete engine's tables are too large on a grid of {grid.size:,}: {widest.name} "
            f"has {len(widest.parameters)} real argument(s); "
            f"choose {'a smaller --grid or ' if grid.size > 1 else ''}another engine"
        )
    return grid, levels


def _cost(step: Sum | Call, function: Function, grid: Grid) -> int:
    """Operations for one step at one point."""
    if isinstance(step, Sum):
        return 1 + len(step.terms)
    between = sum(i >= len(function.parameters) for i in step.args) if grid.linear else 0
    return len(step.args) + (1 << between)
