"""Pearson's chi-square test of counts against four distributions, for all items at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc, chdtrc, pdtr

from priorcast.arrays import Bools, Floats, Ints, observed_mean, observed_variance, ratio
from priorcast.distributions.bisection import count_quantile

LEAST_EXPECTED = 5
LEAST_CELLS = 3
_MOST_TRIALS = 1e6  # times the mean; by then a binomial is a Poisson


class ChiSquare(NamedTuple):
    """One value an item; NaN where it could not be tested."""

    statistic: Floats
    freedom: Floats
    p_value: Floats


class _Fitted(NamedTuple):
    mean: Floats
    variance: Floats
    cdf: Callable[[Floats, Ints], Floats]
    """P(D ≤ x) at whole x ≥ 0, for these rows."""
    estimated: int
    """Degrees of freedom that the fit uses up."""


def _poisson(counts: Floats) -> _Fitted:
    mean = observed_mean(counts)
    return _Fitted(mean, mean, lambda x, rows: pdtr(x, mean[rows]), 1)


def _binomial(counts: Floats) -> _Fitted:
    """The trials come from the moments, and are at least the largest count.

    They cost no degree of freedom: few trials are known almost exactly from the data, and
    charging for them would reject true binomials far too often.
    """
    mean = observed_mean(counts)
    spare = np.maximum(mean - observed_variance(counts), mean / _MOST_TRIALS)
    trials = np.maximum(np.round(mean**2 / spare), np.nanmax(counts, axis=1))
    chance = mean / trials

    def cdf(x: Floats, rows: Ints) -> Floats:
        left = trials[rows] - x
        return np.where(left > 0, betaincc(x + 1, np.maximum(left, 1), chance[rows]), 1.0)

    return _Fitted(mean, mean * (1 - chance), cdf, 1)


def _geometric(counts: Floats) -> _Fitted:
    """On 0, 1, 2, …"""
    mean = observed_mean(counts)
    decay = np.log1p(1 / mean)
    return _Fitted(mean, mean * (1 + mean), lambda x, rows: -np.expm1(-(x + 1) * decay[rows]), 1)


def _uniform(counts: Floats) -> _Fitted:
    """On the whole numbers from the least count to the greatest; ends converge at rate 1/n."""
    low = np.nanmin(counts, axis=1)
    width = np.nanmax(counts, axis=1) - low + 1

    def cdf(x: Floats, rows: Ints) -> Floats:
        return np.clip((x - low[rows] + 1) / width[rows], 0, 1)

    return _Fitted(low + (width - 1) / 2, (width**2 - 1) / 12, cdf, 0)


FAMILIES = {
    "poisson": _poisson,
    "binomial": _binomial,
    "geometric": _geometric,
    "uniform": _uniform,
}


def are_counts(demand: Floats) -> Bools:
    return np.asarray(~(demand % 1 > 0).any(axis=1))


def chi_square(demand: Floats, family: str) -> ChiSquare:
    """Σ(observed − expected)² / expected over cells, for each row of items × periods.

    Values are merged from zero upwards until a cell expects max(5, n^0.6 / 2) of the n observed
    periods, and the last cell takes the tail. A test needs whole numbers and three cells.
    """
    result = np.full((3, len(demand)), np.nan)
    enough = (~np.isnan(demand)).sum(axis=1) >= LEAST_CELLS * LEAST_EXPECTED
    rows = np.flatnonzero(enough & are_counts(demand) & (demand > 0).any(axis=1))
    if rows.size:
        fitted = FAMILIES[family](demand[rows])
        statistic, cells = _pearson(demand[rows], fitted)
        tested = cells >= LEAST_CELLS
        statistic, freedom = statistic[tested], cells[tested] - 1 - fitted.estimated
        result[:, rows[tested]] = statistic, freedom, chdtrc(freedom, statistic)
    return ChiSquare(*result)


def _pearson(counts: Floats, fitted: _Fitted) -> tuple[Floats, Floats]:
    """The statistic and the number of cells; each pass closes one cell of every open row."""
    size = (~np.isnan(counts)).sum(axis=1)
    # Beyond about 2·n^0.4 cells the test loses power (Moore's rule).
    share = np.maximum(LEAST_EXPECTED, size**0.6 / 2) / size * (1 - 1e-9)
    statistic, cells, mass, seen = np.zeros((4, len(counts)))
    rows = np.arange(len(counts))
    while rows.size:
        edge = _quantile(fitted, np.minimum(mass[rows] + share[rows], 1 - share[rows] / 2), rows)
        mass_now = fitted.cdf(edge, rows)
        last = ~(1 - mass_now >= share[rows])
        mass_now[last], edge[last] = 1.0, np.inf
        seen_now = (counts[rows] <= edge[:, None]).sum(axis=1)
        expected = size[rows] * (mass_now - mass[rows])
        statistic[rows] += ratio((seen_now - seen[rows] - expected) ** 2, expected)
        cells[rows] += 1
        mass[rows], seen[rows] = mass_now, seen_now
        rows = rows[~last]
    return statistic, cells


def _quantile(fitted: _Fitted, levels: Floats, rows: Ints) -> Floats:
    moments = fitted.mean[rows], fitted.variance[rows]
    return count_quantile(lambda x, at: fitted.cdf(x[at], rows[at]), levels, *moments)
