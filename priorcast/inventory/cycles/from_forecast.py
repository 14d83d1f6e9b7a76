"""The coming cycle under a forecast, with backorders, from the distributions of its totals."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import Distribution, nbinom
from priorcast.inventory.cycles.cycle import Cycle, Span
from priorcast.inventory.cycles.search import Rate
from priorcast.inventory.cycles.timeline import Timeline

COARSE_BINS, FINE_BINS = np.linspace(-2.0, 3.0, 13), np.linspace(-2.5, 3.5, 41)
"""Where a cycle's demand is cut, in normal scores, to report its fill rate or to aim at it."""
_NEGLIGIBLE = 1e-7


def cycle_cuts(review: float, lead_time: float) -> list[float]:
    """The times at which a timeline must be cut for a cycle: the ends of its spans."""
    return [lead_time, lead_time + max(review - 1, 0), lead_time + review]


class ForecastCycle(Cycle):
    """Items that share a review period and a lead time, and are ordered now.

    Times are counted in *edges* of the timeline's pieces, of which 0 is now.
    """

    def __init__(
        self, timeline: Timeline, review: float, lead_time: float, bins: Floats = COARSE_BINS
    ) -> None:
        self._timeline = timeline
        lead, but_last, whole = map(timeline.index, cycle_cuts(review, lead_time))
        shares = timeline.widths[lead:whole] / timeline.widths[lead:whole].sum()
        spans: dict[Span, int] = {"lead": lead, "but last": but_last, "whole": whole}
        self._start(spans, dict(enumerate(shares, lead + 1)), bins)

    def _start(self, spans: dict[Span, int], shares: dict[int, float], bins: Floats) -> None:
        """`spans` end at these edges. `shares` weigh those at which the stock is counted."""
        self._spans, self._shares, self._bins = spans, shares, bins
        self._totals: dict[int, Distribution] = {}
        self._losses: dict[int, Rate] = {}
        self.within = self._between(spans["lead"], spans["whole"])
        self.whole = self._total(spans["whole"])
        # The loss at zero, since a mean given beside simulated paths is not quite theirs.
        self.demand = self._mean_demand()
        self.lead_demand = np.maximum(self.whole.shortfall(0)[:, 0] - self.demand, 0.0)
        self.spread = np.sqrt(self.whole.variance()[:, 0])
        self._binned = np.full((2, len(self.demand), len(bins) + 1), np.nan)

    def _between(self, start: int, stop: int) -> Distribution:
        return self._timeline.pieces.total(start, stop)

    def _mean_demand(self) -> Floats:
        return self.within.shortfall(0)[:, 0]

    @cached_property
    def demand_chance(self) -> Floats:
        """P(D_R > 0)."""
        return 1 - self.within.cdf(0)[:, 0]

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        return self._loss(self._spans[span], rows, x)

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return _some(self.whole, rows).cdf(level[:, None])[:, 0]

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        """The mean over t = L+1…L+R of E[(S − D_t)⁺] = S − E[D_t] + ℓ_t(S)."""
        left = sum(share * self._loss(end, rows, level) for end, share in self._shares.items())
        return np.maximum(level - self._mean_depletion[rows] + left, 0.0)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        """The exact share of units that are short, reweighted from units to cycles.

        The weights need D_L given D_R = r. It is taken to be a negative binomial whose mean is
        linear in r, with the forecast's own variances and covariance. That is exact for the
        Gamma-Poisson model and for independent negative binomial periods.
        """
        chances, sizes = self._binned
        if len(new := rows[np.isnan(chances[rows, 0])]):
            binned = bins_above(_some(self.within, new), np.zeros(len(new)), self._bins)
            chances[new], sizes[new] = binned
        slope, dispersion = self._lead_regression
        case, size_bin = np.nonzero(chances[rows] > _NEGLIGIBLE * self.demand_chance[rows, None])
        row, stock = rows[case], level[case]
        chance, size = chances[row, size_bin], sizes[row, size_bin]
        mean = np.maximum(self.lead_demand[row] + slope[row] * (size - self.demand[row]), 0.0)
        # Demand steadier than a Poisson's is a constant plus a Poisson.
        constant = mean * np.maximum(1 - dispersion[row], 0.0)
        rest = mean - constant, np.maximum(dispersion[row] - 1, 0.0)
        unmet = nbinom.shortfall(stock - constant - size, *rest)
        unmet = chance * np.clip(unmet - nbinom.shortfall(stock - constant, *rest), 0.0, size)
        by_cycle = ratio(np.bincount(case, unmet / size, len(rows)), self.demand_chance[rows])
        by_unit = ratio(np.bincount(case, unmet, len(rows)), self.demand[rows])
        short = (1 - self.fill_rate(rows, level)) * ratio(by_cycle, by_unit, 1.0)
        return np.clip(1 - np.where((level > 0) | (self.demand[rows] == 0), short, 1.0), 0.0, 1.0)

    @cached_property
    def _mean_depletion(self) -> Floats:
        means = [self._total(end).shortfall(0)[:, 0] for end in self._shares]
        return np.average(means, axis=0, weights=list(self._shares.values()))

    @cached_property
    def _lead_regression(self) -> tuple[Floats, Floats]:
        """The slope of D_L on D_R, and the variance that is left over the mean."""
        edge = self._spans["lead"]
        lead = self._total(edge).variance()[:, 0] if edge else 0.0
        within = self.within.variance()[:, 0]
        covariance = (self.spread**2 - lead - within) / 2
        slope = ratio(covariance, within)
        return slope, ratio(np.maximum(lead - slope * covariance, 0.0), self.lead_demand)

    def _total(self, edge: int) -> Distribution:
        if edge not in self._totals:
            self._totals[edge] = self._between(0, edge)
        return self._totals[edge]

    def _loss(self, edge: int, rows: Ints, x: Floats) -> Floats:
        if not edge:
            return np.maximum(-x, 0.0)
        if edge not in self._losses:
            self._losses[edge] = _KnownLosses(self._total(edge))
        return self._losses[edge](rows, x)


class _KnownLosses:
    """A total's shortfalls, each worked out once: searches, costs and measures ask for the same."""

    def __init__(self, total: Distribution) -> None:
        self._total = total
        self._levels = self._losses = np.empty((0, total.shape[0]))
        """Earlier calls × items, with NaN for an item that a call did not work out."""

    def __call__(self, rows: Ints, x: Floats) -> Floats:
        losses = np.full(len(rows), np.nan)
        calls, places = np.nonzero(self._levels[:, rows] == x)
        losses[places] = self._losses[calls, rows[places]]
        if len(new := np.flatnonzero(np.isnan(losses))):
            losses[new] = _some(self._total, rows[new]).shortfall(x[new, None])[:, 0]
            asked, found = np.full((2, self._total.shape[0]), np.nan)
            asked[rows[new]], found[rows[new]] = x[new], losses[new]
            self._levels, self._losses = (
                np.vstack([self._levels, asked]),
                np.vstack([self._losses, found]),
            )
        return losses


def _some(total: Distribution, rows: Ints) -> Distribution:
    """`take`, unless all rows are wanted: a distribution may have cached some of its work."""
    return total if np.array_equal(rows, np.arange(total.shape[0])) else total.take(rows)


def bins_above(total: Distribution, floor: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The chance and the mean of each bin of a total above `floor`: items × bins.

    Edges lie near the normal `scores` of its positive values, but at least one unit apart.
    """
    median, log_spread = positive_lognormal(total)
    edges = np.column_stack([floor, np.floor(median * np.exp(log_spread * scores[:, None])).T])
    steps = np.arange(edges.shape[1])
    edges = np.maximum.accumulate(edges - steps, axis=1) + steps
    beyond = 1 - total.cdf(edges[:, None, :])[:, 0]
    units_beyond = total.shortfall(edges[:, None, :])[:, 0] + edges * beyond
    chances = -np.diff(beyond, append=0.0)
    return chances, np.maximum(ratio(-np.diff(units_beyond, append=0.0), chances), edges + 1e-9)


def positive_lognormal(total: Distribution) -> tuple[Floats, Floats]:
    """The median and log-spread of a lognormal with the moments of a total's positive values.

    It only places grids, which are then fine where the demand is, at any scale.
    """
    mean, chance = total.mean()[:, 0], 1 - total.cdf(0)[:, 0]
    moment_ratio = np.maximum(chance * (1 + ratio(total.variance()[:, 0], mean**2)), 1.0)
    return ratio(mean, chance) / np.sqrt(moment_ratio), np.sqrt(np.log(moment_ratio))
