"""The numbers that tune meshes, each with its reason. None can make a bound wrong."""

# Floats and units

BITS = 64
"""Of a mesh's facts: all the digits of a float, and some for the checker's rounding."""
FINEST = 2.0**-50
"""Coordinates are multiples of this, so that their sums are exact in floats."""
NOISE = 2.0**-46
"""The relative error of a sum in floats, with room for some dozens of terms."""
EXACT_BITS = 40
"""A product with so many bits in all leaves a float room for coefficients and sums."""
HUGE = 1e12
"""A value or a derivative beyond this is taken to be infinite."""

# Cells

CELL_POWER = 0.6
"""A cell is the allowed loss to this power: 1/2 suits a smooth function, and 1 a rough one."""
UPPER_POWER = 0.5
"""Interpolation is of second order throughout."""
WIDEST = 1 / 4
"""The widest cell, unless an upper mesh needs finer ones to have a solution."""
FLAT_SLOPE = 0.03
"""Is added to each slope. Where that is 0, the second derivative still counts."""
LEAST_PULL = 2.0**-10
"""Of its weight, the least that a call hands on, since a derivative may be 0 by accident."""
MOST_PULL = 4.0
"""And the most. A larger derivative is mostly that of a coarse point."""
MOST_SHARED = 1.5
"""Times its caller's flow, the most that a row at the same point is expected to have."""
KEPT_FLOW = 0.25
"""Of the flow that a row had in the mesh before. Some of it goes to finer cells now."""
COARSER = 2
"""A call takes the cell of an earlier one with its arguments, if that is at most so much wider."""
FINER = 8
"""And at most so much narrower, on average over the axes."""
MARGIN = 0.1
"""Of a cell, by which a lower mesh places calls below what its guide proves."""
MOST_COMPARISONS = 200_000
"""In one search for the rows of the mesh before that are below some arguments."""
MAX_AXES = 6
"""Interpolation doubles a call's links with each computed argument."""

# Solving

SLACK = 0.03
"""Of what rounding may cost a row, its distance from the fixpoint. It lets iteration stop."""
MOST_SLACK = 1e-4
"""More could carry a light row past the least fixpoint."""
LEAST_SLACK = 2.0**-44
"""Of a row's size. Less would drown in the error of floats."""
SWEEPS = 120
"""Enough for a contraction by 0.95."""
SWEEPS_BETWEEN_JUMPS = 4
"""An extrapolation stirs up the quick parts of the error, which must die down again."""
AGREEMENT = 0.98
"""The squared cosine between two steps, from which on they are extrapolated."""
JUMP = 0.9
"""Of the way to where they lead, since falling short does less harm."""
SLOWEST = 0.995
"""Steps that shrink less may lead nowhere."""
CRITICAL_GAIN = 100
"""A row whose calls of itself magnify a change so much is taken to be critical."""
GRADIENT_SWEEPS = 4
"""For an upper mesh, whose gradients only guide the next."""
FLOW_ROUNDS = 60
"""Flows that still grow then are large enough."""
WITNESS = 2.0**-34
"""Of a row's size: far above the error of floats, and too small to bend a body."""
CONTRACTION = 0.9
"""A term of that series may be this share of the first. The rest is for the error of floats."""
LEAST_PIVOT = 1e-8
"""A row that is nearer to critical than this has no digits left to gain."""
WITNESS_SWEEPS = 60
"""What does not contract by then is given up."""
ATTEMPTS = 3
"""Times that a lower mesh gives up derivatives, and is solved again."""
REPAIRS = 25
"""Times that an upper mesh moves the calls whose arguments have left their cells."""
CAREFUL_REPAIRS = 3
"""After so many it takes any pre-fixpoint, and no longer moves calls down."""
STRAY = 1 / 64
"""Of its width, by which an argument may be below its cell until then."""
REPAIR_SWEEPS = 10
"""Sweeps between two of those."""

# The series of meshes

FIRST_TOLERANCE = 2.0**-10
"""Coarse, since the first mesh has no guide."""
LEAST_TOLERANCE = 1e-17
"""Floats have no more digits to give."""
FIRST_ROWS = 16_000
"""The first limit. So many rows cost less than a few failures do."""
MAX_ROWS = 150_000
"""The last one's. The checker must afford it, with those before it."""
MAX_LINKS = 20_000_000
"""Rows times the links of the longest body. So many take up to 320 MB."""
GROWTH = 3.5
"""Each mesh should have this many times the rows of the last, which bounds their sum."""
SMALL = 600
"""Up to so many rows, a mesh costs little more than NumPy's calls do."""
OVERSHOOT = 4
"""A mesh is given up at this many times its planned rows."""
FIRST_EXPONENT = 0.3
"""Until measured, rows grow as the tolerance to minus this."""
LEAST_EXPONENT = 0.12
"""Rows that did not grow must not make the next tolerance 0."""
MAX_SHRINK = 300.0, 60.0
"""The most by which a lower and an upper tolerance fall at once, as each guides the next."""
ERROR_POWER = 0.75
"""Errors are taken to fall as the tolerance to this power, which is less than 1 as rows grow."""
MAX_FAILURES = 5
"""Meshes in a row that are too large or have no solution."""

# Sharing the work

CALLS_BEFORE = 2500
"""Plain tables place about so many calls first. They settle most schemes, and need no NumPy."""
ERROR_DOUBT = 2
"""The true value is believed to be within so many times its error of the lower mesh."""
MAX_CALLS = 400
"""In a system. Each costs a few calls of NumPy in every sweep, however few its rows."""
LEAST_WIDTH = 1e-13
"""Floats cannot narrow a gap below this."""
ENTRIES_PER_ROW = 3000
"""So many entries of a sweep's columns take about as long as a row of a table."""
ENTRIES_PER_COLUMN = 200
"""What a column costs in itself."""
DISCOUNT = 20
"""A mesh's work counts this many times less than a table's, as it gains more, and as some ten
tactics build tables."""
FAILURE_PENALTY = 3
"""For each mesh that has failed since the last that did not."""
AHEAD = 0.15
"""A side whose error is below this share of the gap waits for the other."""
AHEAD_PENALTY = 200
"""For that side. It goes on only in case its estimate is wrong."""
TRAILING_PENALTY = 3
"""For a way from above that does not hold the best bound."""
MAX_ARITY = 24
"""A row keeps a derivative for each parameter."""
GUIDING = 1e-4
"""A lower mesh with so small an error is a good guide for the upper side."""
HOPELESS = 0.01
"""A way from above whose error is this share of its gap has all but reached its limit."""
