"""The numbers that tune searches over ranges. None can make a bound wrong."""

from __future__ import annotations

from fractions import Fraction

# Cells

FIRST_SHARE = 1 / 4
"""Of the time limit, for the first point. It pays for the translation, and sets the pace."""
FIRST_WIDTH = Fraction(1, 10**4)
"""What is asked of that point."""
LEAST_SECONDS = 0.3
"""For a later search. Splitting a cell mostly gains more than a longer search in it."""
PACE = 2
"""A later search may also take this many times as long as the first."""
SLOWING = 1.05
"""Each search that runs out of time lengthens the next by this factor."""
SLOWING_IF_EMPTY = 1.5
"""Or by this one, if it has proved nothing at all."""
LONGEST_SHARE = 1 / 10
"""But not beyond this share of the time that is left, since one cell seldom settles it."""
POINT_PATIENCE = 4
"""A point cannot be split, so its search may take this many times longer than a cell's."""
POINT_SHARE = 4
"""A point is enclosed to this part of the precision, which leaves the rest to the cells."""
CORNER_AXES = 3
"""Up to so many ranges, all corners are tried, since most answers are monotone."""
SMALLEST = Fraction(1, 2**44)
"""A cell with this share of each range is not split: it lies at a jump, or at an equality."""
MOST_STUCK = 4
"""After so many such cells a search gives up. A border of two ranges has no end of them."""
LEAST_SLACK = Fraction(1, 10**11)
"""The relative width to aim at if the exact extreme is asked for, and is irrational."""
PROBES_PER_WORKER = 4
"""In one round, which waits for its slowest."""

# Tuning

TUNING_SHARE = 0.8
"""Of the time limit. The rest is for certifying the nearest point."""
TUNING_POINTS = 20
"""One point may take this part of the time that is left."""
TUNING_WIDTH = Fraction(1, 10**5)
"""Means are enclosed to a hundredth of this or of the precision, so that differences show."""
FINEST_TUNING = Fraction(1, 10**12)
"""Floats guide the search, and have no more digits than that."""
LARGEST_TARGET = 10**100
"""Also for an end of a range. Its square is still a float."""
TUNING_STARTS = 8
"""Newton's method starts this many times before it gives up."""
TUNING_SAMPLES = 16
"""Points for each range that may be tried for one start, if they are skipped or infinite."""
TUNING_DIAGONAL = 2, 3, 4, 6, 8, 12
"""The first starts lie so many halvings from either end of the diagonal."""
TUNING_FRESH = 6
"""After the first start, each is the best of so many points."""
TUNING_STEPS = 40
"""From one start. A mean that is 1e6 times too small takes about 20."""
TUNING_HALVINGS = 12
"""Of a step that crosses a pole, leaves the valid weights, or gains nothing."""
TUNING_GAIN = 0.98
"""A step that leaves more of the error than this has found a local minimum."""
TUNING_MARGIN = 1e-2
"""The share of the precision to aim at, which leaves room for rounding to short decimals."""
TUNING_OFFSETS = 1e-4, 1e-6, 1e-8, 1e-10, 1e-12
"""Shares of a range, for a difference quotient. The first that is nearly linear is taken."""
TUNING_LINEAR = 0.01
"""That is one by which no mean changes more than this share."""

# z3 with free parameters

Z3_UNKNOWNS = 12
"""Beside the weights. On larger nonlinear systems z3 seldom answers."""
Z3_SECONDS = 1.0
"""It mostly answers at once or not at all."""
Z3_SHARE = 1 / 4
"""Or this share of the time that is left, if that is less."""

# Planes

MAX_OPERATIONS = 20_000
"""In a system. Exact slope arithmetic takes some 0.1 ms for each."""
NEWTON_STEPS = 80
"""Enough for a critical system, where each step gains one bit."""
CONVERGED = 1e-15
"""A relative step of Newton's method that is only noise."""
GUESS_ERRORS = 1e-13, 1e-6
"""Within these, a solution is sought among simple fractions. The second is for critical ones."""
SHORT_BITS = 64
"""A longer exact value is given up for a float, which is quicker to check."""
EXACT_BITS = 1_000
"""Unless it may equal the threshold."""
PADDING = 1e-13
"""The relative residual that a float's value leaves, to outweigh rounding."""
SLOPE_ROUNDS = 8
"""Each round corrects the slopes. If they have not settled by then, the box is too wide."""
SPREAD_MARGIN = 0.1
"""A slope moves beyond what is needed by this share of its interval, so that the rounds end."""
SLOPE_PADDING = 1e-7
"""And by this share of its size, since large linear systems are solved to 1e-8."""
TIE = 1e-9
"""An extreme this near to a threshold may equal it, which other tactics may prove."""
