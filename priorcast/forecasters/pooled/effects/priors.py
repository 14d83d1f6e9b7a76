"""The priors of all the effects. Sizes are on the log scale, so 0.1 is about 10% of demand.

A `_WEIGHT` is the number of observations that a prior counts for, where the catalogue updates it.
"""

import numpy as np

# The level under every effect is a random walk. Its bandwidth is the noise's standard deviation
# over that of a step: about the number of periods on each side that the level is taken from.

BANDWIDTHS, OTHER_BANDWIDTH = {"day": 14.0, "week": 3.0}, 4.0
"""The usual bandwidth, by the calendar's frequency."""
COVARIATE_BANDWIDTH = 3.0
"""The multiple of that under covariates, where a steadier level lets slow changes be measured."""
SEASON_BANDWIDTH = 4.5
"""Under a season of up to 12 places. It grows with the root of a longer season's length."""
SLOPE = 0.2
"""The standard deviation of the steady slope of a mean of items, over that of its noise."""
JUMP_CHANCE, JUMP_VARIANCE = 0.005, 30.0
"""The chance of a jump in the level in a period, and a jump's variance over the noise's."""

# Smooth seasons

SEASON_SIZE, SEASON_WEIGHT = 0.1, 4.0
"""The standard deviation of a log index, until about this many series have shown otherwise."""
STATIONARY_WEIGHT = 30.0
"""Series that it takes to show that seasons differ more at some times of the year than others."""
SEASON_SCALES = np.array([0.02, 0.25, 1.5, 10.0, 80.0, 1000.0])
"""How seasonal an item is, as a multiple of the catalogue's covariance."""
SCALE_CHANCES, SCALE_WEIGHT = np.array([0.55, 0.2, 0.13, 0.08, 0.035, 0.005]), 10.0
"""The chance of each of those scales."""
OFF_SEASON = 0.25
"""The share of the mean index below which a period says nothing of the level."""
OFF_SEASON_ODDS = 0.01
"""The odds that an item with gaps in its sales has an off-season, and is not just sparse."""
LONE_PEAK = 6.0
"""An index of this many usual sizes, in a place seen once, is a peak that may not come again."""

# Dated terms

ITEM_RECURS, SHARED_RECURS, RECURS_WEIGHT = 0.3, 0.75, 6.0
"""The chance that a peak seen once comes again: an item's own, and one that many items had."""
NAMED_FAILS = 0.4
"""A named event's chance of not recurring, over that of a date with no name."""
PERSISTENCE = 0.985
"""The correlation between two occurrences of a term that recurs."""
TERM_SIZES = np.array([0.005, 0.04, 0.13, 0.4, 1.3])
"""The standard deviations that a term may have."""
SIZE_CHANCES, SIZE_WEIGHT = np.array([0.3, 0.2, 0.25, 0.18, 0.07]), 10.0
"""The chance of each of those sizes on an event's own days."""
EVENT_DECAY, ADJACENT_DECAY, BROAD_DECAY, NARROW_DECAY = 0.0, 0.35, 0.7, 1.05
"""How much faster the log chance falls from size to size: on an event's own days; next to them;
further off, and in a week of the year or part of the month; on one date, or for a shifting peak."""
TILTS = np.array([-1.8, -0.7, 0.0, 0.7, 1.4])
"""What a series may add to that slope, for a whole family of terms."""
TILT_CHANCES = np.array([0.2, 0.25, 0.35, 0.15, 0.05])
"""The chance of each tilt."""
FAMILY_WEIGHT = 6.0
"""Series that it takes to give one term its own chances of the sizes."""
NOISE_WEIGHT = 20.0
"""Occurrences that it takes to give a family of terms a noise of its own."""

# Covariates

COVARIATE_SIZES = {"amount": 1.5, "dose": 0.7, "reading": 0.4}
"""The standard deviation of the catalogue's coefficient, for each kind of covariate."""
PRICE_ELASTICITY = -1.0
"""The mean of that coefficient for a price, which is sure to have one. Others have mean 0."""
COVARIATE_TERM_SIZES, COVARIATE_TERM_CHANCES = (1, 1 / 4, 1 / 3, 1 / 2), (0.5, 0.3, 0.3, 0.2)
"""For the present value, the last, the recent mean and the seasonal mean: the coefficient's
relative size, and its chance of not being zero."""
VARIATION, LEAST_VARIATION, VARIATION_WEIGHT = 0.1, 1e-4, 1.0
"""A coefficient's variance among items or groups: this share of the catalogue's squared
coefficient, plus the least share of its prior variance."""

# Months' lengths, and closed days

WORKDAY_POWERS, WORKDAY_SDS = np.array([0.5, 0.2]), np.array([0.5, 0.25])
"""Of a month's days and its share of weekdays: halfway between no effect and the usual in trade."""
WORKDAY_NOISES, WORKDAY_SEASONS = np.geomspace(0.002, 1, 14), np.array([0.0, 0.02, 0.1, 0.5])
"""Equally likely standard deviations of the catalogue's monthly noise, and of its season."""
WORKDAY_DRIFT = 0.3
"""The variance of a step of the catalogue's level, over that of its noise."""
WORKDAY_JUMP = 8.0
"""A change from month to month of this many times the median one is a jump in the level."""
CLOSED_LEVEL, CLOSED_HOLIDAY_LEVEL = 1e-5, 2e-3
"""The p-value below which a day with no sales is closed. Closing on a holiday is no surprise."""
