"""What `pooled` believes before it sees any data, in the order of the model.

A `_WEIGHT` is the number of observations that a prior counts for, where the data update it. Times
are in months unless periods are named. The effects' priors are in `effects/priors.py`.

The constants elsewhere bound or scale a formula beside them, or steer a search. Those of
`training_set.py` say which past forecasts are replayed.
"""

import numpy as np

# The history

PACES = {"day": 4.0, "week": 2.5, "quarter": 0.6, "year": 0.3}
"""The periods that play the part of a month in memories and horizons, on other calendars."""
OUTLIER_REACH, OUTLIER_SALES = 6.0, 3
"""A value is capped this many spreads above the item's next highest, given so many sales."""
STOCKOUT_MEMORY = 8.0
"""The time on each side of a stock-out from which its demand is estimated."""
OFF_SEASON_MONTHS, OFF_SEASON_SHARE = 2, 0.8
"""Blanks are an off-season if this much of them recurs yearly, and is this share of all blanks."""
CLOSED_SHARE, CLOSED_MONTHS, CLOSED_SELLERS = 0.1, 3, 5
"""A period is closed if at most this share of the recent sellers sold, of at least so many."""

# Life. Moves are chances a month.

ORDER_RATES = np.array([0.01, 0.035, 0.1, 0.28, 0.7, 1.6, 3.5, 12.0, 12.0])
"""The orders a period of each class of item. The last two differ in how often they pause."""
CLASS_ODDS, CLASS_WEIGHT = np.array([1, 1, 1, 1, 1, 1, 1, 0.5, 2.5]), 4.0
"""How common each class is. The weight is also that of `LATE_LAUNCH`."""
STEADY_SALES = np.array([0.25, 0.25, 0.25, 0.25, 0.27, 0.3, 0.4, 0.6, 0.6])
"""By class, the chance that a sale is near the one before. A few orders of any size seldom are."""
NEAR, NEAR_UNITS = 1.5, 8
"""Two sales are near within this factor. Below so many units, that says nothing."""
SIZE_EDGES = np.array([1.5, 3.5, 10.0, 32.0, 100.0])
"""Between the bands of units that a first sale falls in. Large ones suggest a busy class."""
UNITS_AN_ORDER, FIRST_SALE_SPREAD = 2.0, 1.5
"""A class's first sale is near this multiple of 1 + its order rate, with this Cauchy log scale."""
LATE_LAUNCH = 0.15
"""The chance that an item is not yet launched when its record begins."""
LAUNCHING, LAUNCH_WEIGHT = 0.03, 20.0
"""The move from there. Each period's own leans on that of all periods, as on 20 waiting items."""
SELLS_AT_ONCE = 0.7
"""How far a launch still counts as being at the first sale, for each period that it was earlier."""
CLASS_DRIFT = np.array([0.01, 0.01])
"""To the class below, and to the one above."""
LEAVING, RETURNING = np.array([0.006, 0.001, 0.002]), np.array([0.55, 0.12, 0.0005])
"""Into and out of a pause, a suspension and the end. Each is worth one move."""
PRONENESS = np.array([1, 1, 1, 1, 1, 1, 1, 6, 0.5])
"""Each class's multiple of `LEAVING`."""
JUMP, JUMP_ERRORS = 4.0, 4.0
"""A jump is a sale of this many times the item's highest rate, plus so many Poisson errors."""
JUMP_LASTS, JUMP_WEIGHT = np.array([[0.03, 0.05], [0.15, 0.4]]), 4.0
"""The chance that a jump is a take-off. Rows: an established item, and a young one. Columns: after
a period without a sale, and after one with a sale."""
FEW_SALES = 6
"""The months with a sale up to which an item is young."""
STAYS_HIGH, TELLING_PERIODS = np.array([0.1, 0.85]), 3
"""The chance that each of the next periods is high too, after one large order and a take-off."""
BEYOND_PEERS, PLAUSIBLE_UNITS = 5.0, 1000.0
"""A jump beyond this multiple of the catalogue's best rate, and these units, may be a mistake."""
TRICKLE, KEPT_UP, LATELY = 20.0, 4, 12
"""A fall is a sale this many times below a rate kept up for 4 sales in a row among the last 12."""
FALL_LASTS, FALL_WEIGHT, FALL_RECOVERS = 0.3, 4.0, 0.5
"""The chance that a fall is a collapse for good, and the move by which any other recovers."""
RECORD_ENDS, RECORD_GAPS = 0.1, 2.0
"""Imagined runs of blanks: those that ended a record for good, and those that were gaps in it."""
GAP_GOES_ON = 0.5
"""The chance that a gap lasts another month."""
SETTLED_MONTHS = 4
"""After this time a fall, or a run of blanks, counts as an example of one that lasted."""

# The shared trend. Each table is {size: chance}, for standard deviations of the log over a month.

WALKS = {0.002: 0.35, 0.008: 0.3, 0.02: 0.2, 0.05: 0.15}
"""A random walk."""
SLOPES = {(0.0, 1.0): 0.6, (0.015, 0.15): 0.1, (0.005, 2.0): 0.2, (0.02, 2.0): 0.1}
"""A damped slope, with how long it lasts as a multiple of the history's length."""
BUMPS, BUMP_MONTHS = {0.0: 0.4, 0.04: 0.3, 0.12: 0.3}, 1.5
"""A rise or dip that passes."""
WAVES, WAVE_HARMONICS = {0.0: 0.5, 0.15: 0.35, 0.5: 0.15}, np.array([0.7, 0.2, 0.1])
"""A yearly wave, in a history too short for a season; and its variance's share by harmonic."""
MERE_DRIFT = 0.2
"""A slope that has moved the log index less than this is hardly carried on."""
SHARED_JUMP = 3.5
"""The standard deviations beyond which a move of the index is a jump."""
STEP_RANGE = 0.1, 1.1
"""A jump in the last period is a *step*. Its log is ignored below this range, and cut above it."""
STEP_LASTS, STEP_WEIGHT = 0.25, 2.0
"""The chance that a month's step lasts."""
TREND_ITEMS = 4
"""The least group that has an index of its own."""

# The level

MEMORIES = np.array([1.3, 2.5, 5.0, 12.0, 60.0])
"""1 / (1 − discount) of the filters without a slope."""
RECENT_ERRORS, ALL_ERRORS = 6.0, 40.0
"""The memories of the track records."""
SLOPE_SIZE = 0.1
"""The standard deviation of an item's relative change a month."""
SLOPE_HISTORY, SLOPE_MONTHS = 6.0, 30.0
"""The history at which a slope counts by half, and the longest that it is expected to last."""
PEER_VARIANCE, PEER_WEIGHT, GROUP_WEIGHT = 3.0, 2.0, 6.0
"""The variance between items of a log rate or size. A group's leans on the catalogue's."""
PEER_MOMENTS = np.array([[1.0], [2.5]])
"""The mean and mean square of an item's rate over its peers' geometric mean, worth one item."""
PEER_FREEDOM = 4.0
"""The prior's weight falls as an item proves unlike its peers, as that of a Student's t would."""
BIAS_SIZE, LEAST_BIAS = 0.05, 0.02
"""The standard deviation of the log bias of all means, and one too small to correct."""

# The noise

POISSON_UNITS = 0.3
"""The demand with Poisson noise that an item's dispersion starts from."""
NOISE_WEIGHT, SIZE_WEIGHT = 5.0, 1 / 3
"""The errors that the peers' dispersion is worth, and the sales that their order size is."""
POISSON_UP_TO, TAYLOR_PRECISION = 20.0, 5.0
"""Dispersion grows as a power of the level beyond this one. The power is normal around 1."""
DRIFT = 0.01
"""A first guess at the relative variance that a level gains a month."""
STANDING_PERIODS, STANDING_BY_CHANCE = (5, 24), 0.001
"""The periods that must show a standing order, and the chance of seeing one in Poisson demand."""
CONTAMINATION = 1e-4
"""The share of outcomes that follow a scale-free law in place of the model."""

# The coefficients are normal, around the values in defaults.json.

SPREAD = 0.2
WIDER_SPREADS = {
    "intercept": 0.4,
    "size": 0.8,
    "rank": 0.6,
    "headroom": 0.6,
    "young": 0.6,
    "young_rank": 0.6,
}
"""Standard deviations by feature. Catalogues differ most in their lumps, and small or new items."""
RIDGE, BLEND_RIDGE = 0.0005, 0.005
"""More items show the same few months, so the precision grows by this share of a feature's sum of
squares. Which filter did best says most of those months, and is held more firmly."""
ANCHOR, SHORT_HISTORY = 0.2, 7.0
"""For m months of history, the precision also grows by ANCHOR / m + (SHORT_HISTORY / m)³ times the
coefficient's Fisher information, except for the `ACROSS_ITEMS` features."""
ACROSS_ITEMS = ("rank", "headroom")

# Sums of items

ERRORS_SHARE = 0.5
"""The weight of the measured covariance of items' errors, against the trend's own variance."""
GROUP_PAIRS, PAIRS_WEIGHT = 20.0, 4.0
"""The most pairs of items that a group's own covariance counts for, and that of all groups."""
