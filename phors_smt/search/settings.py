"""The numbers that tune the campaign, its tables and their blocks, each with its reason.

None can make a bound wrong. They decide how soon a search finds one, and when it gives up.
"""

from __future__ import annotations

from fractions import Fraction

from phors_smt.kernel.context import MAX_BITS

# The campaign

SEARCH_SHARE = 0.9
"""Of the time limit. The rest is for checking the last tables."""
GRACE = 1.0
"""Seconds for that check after Ctrl-C, which should feel prompt."""
CHECKPOINT = 1.0
"""Seconds until offers are first checked, and then each time that the time doubles."""
CHECKPOINT_SHARE = 0.1
"""Of a short time limit instead, since the last check may not end in time."""
WATCHED_CHECKPOINT = 0.05
"""The same if someone watches the bounds, and so wants them early."""
ROWS_BETWEEN_COLLECTIONS = 200_000
"""About one largest table: dead ones then at most double the memory."""
INFINITE = 10**30
"""A lower bound beyond which the value is not worth enclosing."""
TIGHT = 1e-20
"""Bounds this close that miss the goal suggest a question of equality."""
ROWS_FOR_ENCLOSURE = 8000
"""If the exact value is asked for and not found, so many rows will do."""
NEGLIGIBLE_SHARE = 1e-3
"""An error of this share of what the goal still lacks is not worth a table."""
FINAL_SHARE = 0.1
"""Nor is a lower side's error of this share of the wanted width, if it works alone."""
ERRORS_IN_WIDTH = 3
"""A table aims at this part of the width: one for each side, and one to spare."""
THRESHOLD_SHARE = 1e-3
"""A threshold gives no width to aim at, so tables aim at this share of the present one."""
THRESHOLD_BITS = 30
"""A threshold is taken to need at least a width of about 1e-9."""
EXACT_GOAL_BITS = 100
"""The exact value is taken to need this many bits, a little beyond `TIGHT`."""
GUARD_BITS = 48
"""Beyond those of the goal, since rounding errors add up over rows and blocks."""
MOST_BITS = MAX_BITS // 4
"""A search starts well within what the checker allows, as bits may double."""

# Sharing the work. A penalty multiplies the rows that a tactic has spent.

TABLE_CHARGE = 10
"""Rows that a table costs in itself, so that tiny ones are not free."""
LOWER_TO_BLAME = 1 / 8
"""With an error of this share of the gap, the lower side has no penalty."""
LOWER_BLAMELESS = 1e-6
"""Below this share, it goes on only in case its estimate is wrong."""
LOWER_ALONE_PENALTY = 2
"""While there is no upper bound: finer lower tables may guide one."""
LOWER_AHEAD_PENALTY = 8
"""Between those two shares, where the upper side has more to gain."""
LOWER_BLAMELESS_PENALTY = 50
"""Below both, which leaves it about 2% of the work."""
UPPER_EARLY = 1 / 2
"""While the lower side's error is this share of the gap, it is a poor guide."""
UPPER_EARLY_PENALTY = 6
"""For the upper side until then."""
UPPER_TRAILING_PENALTY = 3
"""For a way from above that does not hold the best bound."""
EXACT_PENALTY = 30
"""For exact tables when a width is enough, as fractions are slow."""
UNREACHABLE_PENALTY = 4
"""For the decision of P = 0, which is seldom the answer."""
ROWS_BEFORE_RESERVES = 3000
"""Plain upper tables get so many rows before the other ways from above join in."""

# Lower tables and unfolding

FIRST_INSTANCES = 24
"""Closures to unfold before any table says which matter. Most finite schemes have fewer."""
FIRST_NODES = 3000
"""Likewise their size, since a few closures can be huge."""
MAX_NODES = 600_000
"""The unfolded program, its equations and their tables then take about 1 GiB."""
DEAD_CUT_STEPS = 50_000
DEAD_CUT_STEPS_PER_NODE = 20
"""Work on finding dead cuts, in proportion to the unfolding, since the decision may explode."""
FIRST_BATCH = 8
"""Cuts in the first such decision. Each later one has four times as many."""
CALL_SHARE = 0.99
"""Of its weight that a call passes on, so that an endless chain of calls cannot come first."""
ARGUMENT_SHARE = 0.7
"""The guessed chance that an argument is reached, or a branch with a symbolic weight."""
MAX_REFUSALS = 5
"""Restarts after the checker refused a table. Each has finer first cells."""
NODES_PER_ROW = 10
"""Unfolding so many nodes takes about as long as a row."""
CUTS_IN_WIDTH = 10
"""Unfolding aims to leave this part of the width in cuts, since it is dear to repeat."""
UNFOLDED_COARSENING = 8
"""The first table after unfolding has no guide, so its tolerance is this much larger."""
CUTS_OVERWHELM = 1000
"""Cuts that stay, and lose this many times what cells do, make finer cells useless."""
SIDE_TOLERANCES = (1e-6, 1e-3, 0.1)
"""Tried in turn for siblings whose exact points are too many."""
SIDE_ROWS_PER_DEMAND = 20
"""Rows of such a table for each point: it is worth only a short orbit."""
SIDE_SPARE_ROWS = 500
"""And so many beside, for what the points share."""
INFLATIONS = (1e-7,) * 3 + (1e-4,) * 12 + (3e-3,) * 60
"""Gradients must end a little above their images. Slow cycles need more room."""
STEEP = 1e14
"""A slope from here on has no digits left in floats, and is stated as ∞."""

# Upper tables

GAIN = Fraction(4, 5)
"""A table that leaves more than this share of the gap is idle."""
UPPER_TO_BLAME = 4
"""But only if the gap is this many times the lower side's error."""
IDLE_TABLES = 2
"""So many idle tables are a stall. One alone may be an accident of the cells."""
MAX_STALLS = 40
"""Each stall halves the widest cell, and 2^-40 is beyond any table's size."""
MAX_GRID_STALLS = 3
"""On a fixed grid, a restart changes only the guesses."""
MAX_INTERVAL_STALLS = 3
"""The high ends of weights may truly reach the cap, and then every table stalls."""
GRID_TOLERANCE = 1e-6
"""On a fixed grid it only sets the margins of guesses, so it costs no rows."""
UPPER_COARSENING = 16
"""A new series starts at most this much coarser than the lower table that guides it."""
CONE_COARSEST = 3
"""Cones start with cells of 1/8, so that only small arguments fall in one."""
LEAST_CONE_SHARE = 1e-9
"""Of a call's weight, for its cone's apex, which larger arguments may share."""
MAX_CLAMPED_ROWS = 64
"""A larger block of rounded points is critical only by accident: finer cells cure it."""
STATED_WHOLE = 200
"""A table of so few rows is stated whole, so z3 sees even blocks that end at their caps."""
NEGLIGIBLE_WEIGHT = 1e-6
"""Unbounded arguments may grow for ever. A call with this share of the tolerance ends that."""
MAX_POLE_DEGREE = 3
"""A mean mostly has a pole of degree 1, and a second moment one of degree 2."""
POLE_ROUNDS = 150
"""Of Kleene iteration on a pole's value, which is enough for a contraction by 0.96."""
POLE_INFLATION = Fraction(101, 100)
"""Each goes so far past the body. A pole bounds only calls that hardly count."""
POLE_EXACT_BITS = 8
"""Times the table's bits. A pole's body often equals its value, which only fractions show."""
POLE_CLEARANCE = 3
"""A cell is so many bits narrower than its distance from 1."""
MAX_CORNERS = 256
"""Interpolation doubles its rows with each axis. Beyond 8 axes, a step will do."""

# The series of tables

FIRST_TOLERANCE = 2.0**-8
"""Coarse, since the first table has no guide."""
LARGE = 16
"""Values up to here cost at most a table or two more than probabilities, and are not scaled."""
FIRST_ROWS = 1000
"""The first table's limit, beyond the rows that the functions account for."""
MAX_ROWS = 200_000
"""The last table's. So many rows take about 400 MiB."""
ROWS_PER_FUNCTION = 4
"""What a function accounts for: a few constant points."""
GUIDED_ROWS = 4
"""An upper table may have this many times the rows of its guide, as its orbits are longer."""
GROWTH = 3
"""Each table should have this many times the rows of the last, which bounds their sum."""
OVERSHOOT = 3
"""A table is given up at this many times its planned rows."""
FIRST_EXPONENT = 0.25
"""Until measured, rows grow as the tolerance to minus this: between an orbit and a tree."""
LEAST_EXPONENT = 0.05
"""Rows that did not grow must not make the next tolerance 0."""
MAX_SHRINK = 1e4
"""The most by which a tolerance falls at once. A coarser guide says too little."""
IDLE_SHRINK = 4
"""The most for a large table whose rounding is already good enough."""
AIM_BEYOND = 1.5
"""A last table aims this far past the goal, since a near miss costs another."""
UNGUIDED_LOSS = 10
"""A mean loss of this many tolerances shows rows that had no guide near them."""
LEAST_SHRINK = 1.5
"""Those get guides at this ratio of tolerances. Closer ones measure no exponent."""
UNSETTLED = 30
"""Guesses that lose this many times what cells do are still far off."""
SPARE_BITS = 40
"""The bits double once the tolerance is within so many of the last."""
LEAST_TOLERANCE = 1e-250
"""Estimates are floats, and would underflow."""
BLOCKS_IN_WIDTH = 100
"""A large block may miss by this part of the wanted width, as errors add up."""
BLOCKS_IN_TOLERANCE = 1000
"""And by this part of the tolerance, so as not to disturb the estimates."""

# Cells

OUTWEIGHS = 8
"""A row is built again for a caller with this many times its weight."""
RECENT = 8
"""A call tries so many of its function's latest rows, which catches short cycles."""
SPLITS = 8
"""A guide's flow is shared by about this many new rows."""
SPLIT_DECAY = 4
"""Further ones get less by this power, so a guide that leads to itself comes to an end."""
LEAST_FACTOR = 2.0**-10
"""A derivative at a coarse point may be 0 by accident, and must not keep it coarse."""
WIDEST_SHARE = 1 / 8
"""Of an argument above 1, its widest cell. Rounding further up could make an orbit grow."""
LEAST_WEIGHT = 1e-300
"""Weights are divided by."""
MAX_FLOW = 1e9
"""Times the target's magnitude. A critical block's infinite flow would ask for empty cells."""
CRITICAL_AMPLIFICATION = 5.0
"""Taken for a loop that does not contract: 1 / (1 - `DAMPED`)."""
IDLE_FACTOR = 0.5
"""The most weight that a row with no flow hands on, so that its orbits end."""
ZERO_PULL = 0.1
"""The flow that a product of zeros hands on, since they may yet rise."""
DAMPED = 0.8
"""Slopes that do not contract are scaled to this sum, so that flows stay finite."""

# Guesses

MAX_MARGIN = 0.02
"""A wider margin is apt to pass the least fixpoint. It grows with values above 1."""
MAX_MARGIN_SHARE = 0.1
"""So is one with a larger share of the value."""
CELL_MARGIN = 0.5
"""Of a cell, which is what rounding an argument costs on average."""
MAX_ROUNDING = 0.1
"""No argument is expected to move further, however little its call counts."""
MAX_DRIFT = 1e6
"""Times its value, the most that a forecast adds to a function with no cap."""
LEAP = 1.5
"""Each failure moves a guess this many times further, so that few attempts suffice."""
MAX_LEAPS = 200
"""Further powers could overflow."""
LEAST_SAFETY = 0.7
"""Margins in units of the expected error. Narrower ones fail too often."""
MAX_SAFETY = 5
"""Wider ones lose more than building a block again costs."""
OFTEN_FAILED = 0.3
"""With more retries for each guess, margins grow."""
SELDOM_FAILED = 0.05
"""With fewer, they shrink."""
SAFETY_UP = 1.5
"""Margins grow quickly, since a failure costs a whole block."""
SAFETY_DOWN = 0.8
"""They shrink slowly, for the same reason."""

# Exact tables

EXACT_FIRST_ROWS = 100
"""Rows beyond the system's calls. Few, since most systems have endless points."""
EXACT_MAX_ROWS = 7000
"""The points are taken to be endless past this."""
EXACT_ROWS_PER_CALL = 20
"""And so many more for each call, as a large system may have more points."""
EXACT_GROWTH = 4
"""Rows or bits grow by this factor, so failed attempts cost a third of the last."""
EXACT_ROW_CHARGE = 3
"""A row in fractions takes about as long as so many in whole units."""
EXACT_LEAST_BITS = 128
"""Enough to recognise the fractions that people write."""
EXACT_ROW_BITS = 2_000_000
"""Rows times bits, up to which a table gets more digits than the goal needs."""
EXACT_DIGIT_SHARE = 8
"""Three nested critical blocks keep one bit in so many. A wider gap is not for digits."""
COEFFICIENT_BITS = 3
"""Times the longest constant: telling a fraction from its neighbours takes twice its bits."""
MAX_FLAT_NODES = 30_000
"""Closures are taken to be endless once specialising has made so many nodes."""

# Large systems without parameters

SPARSE_FUNCTIONS = 400
"""From here on, floats in bulk repay the import of NumPy."""
SPARSE_TERMS = 2000
"""Likewise for a dense system, whose few functions have this many terms between them."""
SPARSE_BITS = 56
"""All the digits of a float, within a machine integer."""
SPARSE_WITNESS_BITS = 16
"""A witness needs few digits, and short ones keep the certificate small."""
SPARSE_ERRORS_IN_WIDTH = 8
"""Each side steps twice the error away, and half the width is to spare."""
FLOAT_WIDTH = 1e-9
"""Floats that leave a wider gap have failed, and not just run out of digits."""

# Bounded use

ROWS_BEFORE_SUMMARIES = 100
"""Each other tactic gets so many first. They settle most schemes whose points are finite. Where
closures multiply, summaries are tried at once."""
FIRST_SUMMARY_STEPS = 100_000
SUMMARY_STEPS_PER_NODE = 300
"""Work on inferring uses, at the first attempt: several sweeps over a scheme with few of them."""
SUMMARY_GROWTH = 4
"""The work grows by this factor, so failed attempts cost a third of the last."""
SUMMARY_STEPS_PER_ROW = 400
"""A further attempt waits until tables have had a row for so many of its steps."""
MAX_SUMMARY_STEPS = 15_000_000
BUILDING_FACTOR = 8
"""The passes may take this many times as long. The checker must afford that for two parts."""
FIRST_PATIENCE = 3
"""Times that a parameter's most calls may rise before it is taken to have no bound."""
MOST_PATIENCE = 50
"""It doubles after each failure. A bound is seldom found in so many small steps."""
SUMMARY_RETRY_PENALTY = 4
"""For attempts after the first, which seldom succeed."""
SUMMARY_DISCOUNT = 4
"""The campaign on summaries has about so many tactics at work, and each gets a full share."""
SUMMARY_HEAD_START = 2000
"""Work that it gets before any other tactic goes on, which is enough for a finite system."""
SUMMARY_TRAILING_PENALTY = 16
"""For it afterwards, if it holds neither of the best bounds."""

# The decision of P = 0

FIRST_DECISION_STEPS = 100_000
"""Enough for a small scheme at the first attempt."""
STEPS_PER_ROW = 100
"""So many of its steps take about as long as a row."""
MAX_DECISION_STEPS = 60_000_000
"""The checker must afford to repeat it."""

# Infinite values, and the end of runs

FIRST_CLIMBS = 64
"""Kleene steps after which a nonlinear block that has no solution usually expands."""
MOST_CLIMBS = 20_000
"""One that misses a solution by d needs about d^-1/2 of them, and each is a fact."""
POWER_ROUNDS = 256
"""Of power iteration. A block that still shows no growth is critical, or nearly."""
WITNESS_STEPS = 300_000
"""Operations on fractions for one witness: a few tenths of a second."""
POLICY_ROUNDS = 8
"""The worst continuations of a recursion settle in two or three."""
PIVOTS = 3
"""Rules of a critical recursion to try as the one whose witness is fixed."""
TRICKLE = Fraction(1, 2**30)
"""The witness of a rule that no worst continuation leads back from. It must only be above 0."""
RECURSION_STEPS = 1_000_000
RECURSION_STEPS_PER_RULE = 1000
"""Work on the recursions of a scheme: a second, or a few passes over a large one."""
FLAT_STEPS = 100_000
"""Work on specialising every closure, which mostly ends at once or never."""
HEAD_START = 2000
"""Rows that a proof that runs end gets first, where tables can only approach the goal."""
INDIRECT_PENALTY = 8
"""For a proof that runs end, when an upper bound below 1 makes it less likely to help."""

# Queries that are made of several quantities

FLAT_COEFFICIENTS = 8
"""A longer series is worked on with every closure specialised: each of its coefficients would be
an argument of all later ones."""
QUANTITY_MARGIN = 16
"""Each is enclosed this much more tightly than the answer, since their errors add up."""
WIDTH_ROUNDS = 8
"""Rounds of tightening. One or two suffice, unless the answer is a difference near 0."""
THRESHOLD_ROUNDS = ("1e-3", "1e-7", "1e-15", "0", "1e-40", "1e-100")
"""Relative widths for a threshold. A value that is still open at 1e-15 may equal it."""

# z3

Z3_TIME_SHARE = 0.5
"""Of the time left, for one query, so that its failure is not the search's."""
Z3_TO_BLAME = 0.25
"""With this share of the time limit lost on blocks that it left, z3 is the reason for a miss."""
ROWS_BEFORE_Z3 = 3000
"""A certificate is better than z3's word, so tables get so many rows first."""
ISOLATED_UNKNOWNS = 16
"""The degree of an algebraic solution grows exponentially with the unknowns."""
ISOLATION_SECONDS = 3.0
"""So z3 finds one at once or not at all."""
AUTO_FUNCTIONS = 100
"""Under `auto`, z3 goes first on a system of up to so many functions."""
AUTO_ROWS = 8
"""It takes milliseconds on a block of this size, and from about 30 on it seldom answers."""
AUTO_BLOCKS = 64
"""It gets so many blocks in a search, so that large tables do not wait for it."""
AUTO_SECONDS = 0.5
"""For each of them. A block that takes longer is one that it will not solve."""
AUTO_TOTAL_SECONDS = 1.0
"""For all of them."""
Z3_TOLERANCE = 64
"""Units by which z3 may miss the least solution. The cells have more room."""
Z3_LOWER_SHARE = 3
"""A lower bound keeps one in so many of the table's bits. z3 is slow on long numbers."""
STEEP_WITNESS = 256
"""A recursion that magnifies errors so much may have no rational pre-fixpoint but its clamp."""

# Windows

WINDOW_ERROR = 1e-12
"""z3's first table waits for a lower one with this error, or that which the goal allows."""
ROWS_BEFORE_WINDOWS = 200
"""But only for so many rows, since the lower side may never get there."""
STEP_WINDOW = 4
"""Without interpolation, a window is one cell of so many widths, for the errors of both sides."""
CONE_WINDOW_BITS = 6
"""In a cone, a width is at most the argument over 2 to this power, so that it still shrinks."""
MAX_WIDENINGS = 8
"""Beyond those that span a fixed grid. A block that still has no solution is taken to have none."""
MAX_OPEN_CELLS = 1024
"""In one window. z3 fails on far fewer."""

# Blocks

MAX_INTEGER_BLOCK = 12
"""Up to here, elimination in integers is quicker than NumPy."""
MAX_INTEGER_RETRY = 60
"""Up to here, integers take over where floats have too few digits."""
SPARE_NEWTON_STEPS = 64
"""Beyond one for each bit, for the steps before convergence sets in."""
WITNESS_SPARE_BITS = 16
"""A witness within so many bits of 1 / unit shows a pole, and no solution."""
KLEENE_ROUNDS = 40
"""Enough to see which unknowns rise to their caps. A wrong pin is released."""
FLOAT_KLEENE_ROUNDS = 200
"""The same for a large block, whose paths are longer and rounds cheaper."""
RELEASES = 4
"""Rounds of releasing pins. Each solves the block again, and the first gains most."""
ROUNDED_MASK = 0xFFFF
"""Only a coefficient that has been rounded is likely to use these last bits."""
ELIMINATION_STEPS = 300
"""Operations on fractions that elimination may take, for each bit and unknown."""
LONGEST_DENOMINATOR = 4
"""Times the bits in use. A longer one would be rounded away at once."""
WITNESS_ERRORS = Fraction(1, 10**4), Fraction(1, 10**8)
"""Within these, a critical block's witness is sought among simple fractions."""
STOCHASTIC_BITS = 16
"""Enough to see whether 1 is the least solution, unless the block is near critical."""
OPERATIONS_PER_ROW = 40
"""Of elimination in floats. Beyond this, NumPy or SciPy is quicker."""
SPARE_OPERATIONS = 2000
"""And so many beside, which spares a small search the import of NumPy."""
LEAST_PIVOT = 1e-14
"""In floats, a smaller one may be 0."""
STEP_TOLERANCE = 1e-3
"""Newton's method corrects a loose linear solve, and is quicker with one."""
ESTIMATE_TOLERANCE = 1e-8
"""For the linear solves of estimates, which nothing corrects."""
PATIENCE = 12
"""Steps in which the residual must halve, or there is no solution."""
STUCK_NOISE = 1e4
"""A residual that stops falling within this many times the noise is final."""
MAX_WITNESS = 2.0**44
"""Beyond this, a float cannot tell whether the witness contracts."""
MAX_NUMPY_BLOCK = 300
"""Up to here, a dense solve takes less time than importing SciPy."""
CHEAP_WORK = 30_000
"""Operations for each row of a direct solve, up to which no iteration is quicker."""
MAX_DIRECT_WORK = 10**10
"""A direct solve cannot be interrupted, so none may take more than some seconds."""
ITERATIVE_FIRST = 20_000
"""From this size on, GMRES is tried before the band is even measured."""
SHORT_GMRES = 30, 3
"""Steps in a cycle, and cycles. They suffice where the block mixes well."""
LONG_GMRES = 150, 6
"""For an eigenvalue very near 1, on which short cycles stall."""
