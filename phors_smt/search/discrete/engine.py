"""Chooses the sizes, and runs the iteration until its result is proved.

Whole tables are iterated in floats. The entries that the target rests on are then stated as exact
facts; an entry that proves too low is lifted, and the iteration goes on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from phors_smt.base.budget import Budget, Exhausted, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF, Value
from phors_smt.kernel.facts import BySiblings, Facts, LowerStep, Upper
from phors_smt.kernel.system import Call, Function, Sum, System, callees
from phors_smt.search.discrete.proof import Proof, level_above
from phors_smt.search.discrete.siblings import BITS, ONE, Clamp, sibling_clamps
from phors_smt.search.discrete.tables import HEIGHT, Patience, Tables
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

_OCTAVES = (24, 12, 6)
"""How far beyond 1 the axis of a parameter with no bound reaches: the first of these that fits."""

_PATIENCE = 30_000
"""Rounds on fine levels: enough for a loop that is left with probability 1/3,000 to settle."""

_REFINEMENT = 1 << 11
"""The default levels are split in so many. A count of n needs probabilities to well within 1/n."""

_PATIENT_WORK = 100_000_000
"""Operations for all those rounds, so that large tables get fewer."""

_STEP_OVERHEAD = 1_000
"""NumPy takes as long to begin a step as to do this many operations."""

_Found = tuple[list[LowerStep], list[Upper]]

_CLAMP_ROUNDS = 5
_CLAMP_WORK = 5_000_000
_CLAMP_WORK_PER_FUNCTION = 2_000
"""Budget units for one round's lower bounds, so that they do not outweigh the iteration."""


def discrete_upper(system: System, options: Options, budget: Budget) -> tuple[Facts, int]:
    """Facts that bound the target from above, and the number of recursive blocks.

    Lower bounds for the sibling clamp are sought only at the points that the target rests on.
    The paper's tables come first. They suit values up to about 1, so larger ones get a second try.
    """
    order = blocks(system)
    functions = [system.functions[f] for block in order for f in block]
    grid, levels = _sizes(functions, options)
    proofs = _proofs(system, order, grid, levels, Patience(), budget)
    found = [next(proofs)]
    # The rest only improves on a bound that is already there.
    with suppress(Exhausted, OutOfTime):
        found.extend(islice(proofs, _CLAMP_ROUNDS))
        if _needs_room(functions, min(found, key=_bound)[1]):
            grid, rounds = _with_room(functions, grid)
            patience = Patience(rounds, 1 if options.levels else _REFINEMENT)
            proofs = _proofs(system, order, grid, levels * patience.stride, patience, budget)
            found.extend(islice(proofs, 1 + _CLAMP_ROUNDS))
    lower, upper = min(found, key=_bound)
    recursive = sum(len(b) > 1 or b[0] in callees(system.functions[b[0]].steps) for b in order)
    return Facts(BITS, lower, upper), recursive


def _bound(found: _Found) -> Value:
    return found[1][0].value if found[1] else INF


def _needs_room(functions: Sequence[Function], facts: Sequence[Upper]) -> bool:
    """Whether coarse levels, or the end of an axis at 1, may have cost the bound something."""
    if all(function.capped and all(function.bounded_parameters()) for function in functions):
        return False
    if not facts or any(fact.value > HEIGHT * ONE for fact in facts):
        return True
    return any(f.capped for f in functions) and not all(
        all(f.bounded_parameters()) for f in functions
    )


def _with_room(functions: Sequence[Function], grid: Grid) -> tuple[Grid, int]:
    """The grid with longer axes if the tables stay small, and the rounds on fine levels."""
    for octaves in _OCTAVES:
        slots, work = _effort(functions, replace(grid, octaves=octaves))
        if slots <= MAX_SLOTS and work <= DEFAULT_WORK:
            grid = replace(grid, octaves=octaves)
            break
    work = _effort(functions, grid)[1] + _STEP_OVERHEAD * sum(len(f.steps) for f in functions)
    return grid, min(_PATIENCE, _PATIENT_WORK // max(work, 1))


def _proofs(
    system: System,
    order: Sequence[Sequence[int]],
    grid: Grid,
    levels: int,
    patience: Patience,
    budget: Budget,
) -> Iterator[_Found]:
    """Facts without the sibling clamp, then with it wherever the facts so far might gain by it."""
    lower: list[LowerStep] = []
    clamps: dict[Place, Clamp] = {}
    while True:
        caps = {place: level_above(clamp.value, levels) for place, clamp in clamps.items()}
        tables = Tables(system.above, order, grid, levels, caps, patience, budget)
        while True:
            tables.iterate()
            proof = Proof(system.above, grid, levels, tables, clamps, budget)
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
        slots, work = _effort(functions, grid)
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


def _effort(functions: Sequence[Function], grid: Grid) -> tuple[int, int]:
    """The numbers that the tables hold, and the operations for one round."""
    slots = work = 0
    for function in functions:
        cells = grid.cells(function, MAX_SLOTS)
        if function.parameters:
            slots += cells * (4 + 2 * len(function.parameters) + len(function.steps))
        work += sum(cells * _cost(step, function, grid) - 1 for step in function.steps)
    return slots, work


def _cost(step: Sum | Call, function: Function, grid: Grid) -> int:
    """Operations for one step at one point."""
    if isinstance(step, Sum):
        return 1 + len(step.terms)
    between = sum(i >= len(function.parameters) for i in step.args) if grid.linear else 0
    return len(step.args) + (1 << between)
