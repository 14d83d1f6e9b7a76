"""What an item's peers say before its own history does: the prior of its level and orders."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.filters import LONGEST, Summary

_LEAST_BETWEEN = 1e-6  # the share of a trait's variance that lies between groups
_LEAST_SPREAD = 0.01
_GIANT = 3.0  # standard deviations, to which a lone giant is held
_LEAST_DISPERSION = 0.5
_DENSE_POWER = 4  # of the share of periods with a sale: how far dispersion bounds an order's size


class Groups(dict[str, int]):
    """The number of each group. The next number stands for the whole catalogue."""

    @classmethod
    def of(cls, sample: Panel) -> Groups:
        names = [] if sample.groups is None else np.unique(sample.groups).tolist()
        return cls({name: number for number, name in enumerate(names)})

    def numbers(self, panel: Panel) -> Ints:
        """Each item's group; one that the sample did not have is the whole catalogue."""
        if panel.groups is None:
            return np.full(len(panel), len(self))
        return np.array([self.get(name, len(self)) for name in panel.groups.tolist()], np.int64)


@dataclass(frozen=True)
class Prior:
    """For each item, what is typical of its peers. Rates are for a unit of exposure."""

    orders: Floats  # their rate
    order_variance: Floats  # of the log, between peers
    size: Floats  # of an order
    rate: Floats
    rate_spread: Floats  # its squared coefficient of variation
    noise: Floats  # the log dispersion at a low level
    noise_power: Floats
    exposure: Floats  # of a period

    def log_dispersion(self, level: Floats) -> Floats:
        """Taylor's law: dispersion is a power of the level."""
        return self.noise + self.noise_power * np.log1p(level / priors.POISSON_UP_TO)

    def take(self, rows: Ints) -> Prior:
        return Prior(**{name: value[rows] for name, value in vars(self).items()})


@dataclass(frozen=True)
class Peers:
    """Four traits' distributions, traits × groups; the last group is the catalogue.

    The traits are the logs of order rate, order size, demand rate and dispersion. A group's mean
    is a random effect, so a small group stays near the catalogue.
    """

    sums: Floats
    counts: Floats
    centre: Floats
    pull: Floats  # the catalogue's worth in items, when estimating a group's mean
    variance: Floats
    moments: Floats  # the first two of the demand rate, over its geometric mean
    noise_power: float
    exposure: float

    @classmethod
    def learn(cls, summary: Summary, groups: Ints, count: int) -> Peers:
        """By the analysis of variance, within and between groups."""
        power = _noise_power(summary)
        values, weights = _traits(summary, power)

        def by_group(cells: Floats) -> Floats:
            return np.stack([np.bincount(groups, row, count + 1) for row in cells]).astype(float)

        def overall(cells: Floats) -> Floats:
            return np.asarray(cells.sum(axis=1, keepdims=True))

        sums, counts, items = by_group(values), by_group(weights), overall(weights)
        centre = ratio(overall(sums), items)
        few, lean = priors.PEER_WEIGHT, priors.GROUP_WEIGHT
        vague = few * priors.PEER_VARIANCE
        total = (overall(weights * (values - centre) ** 2) + vague) / (items + few)
        squares = by_group(weights * (values - ratio(sums, counts)[:, groups]) ** 2)
        freedom = np.maximum(counts - 1, 0.0)
        within = (overall(squares) + few * total) / (overall(freedom) + few)
        pull = within / np.maximum(total - within, _LEAST_BETWEEN * total)
        variance = (squares + lean * within) / (freedom + lean)
        variance += within / (counts + pull)
        sums[:, -1], counts[:, -1], variance[:, -1] = 0.0, 0.0, total[:, 0]
        means = (sums + pull * centre) / (counts + pull)
        rates, everyone = (values[2], weights[2]), np.full(len(groups), count)
        moments = _moments(*rates, groups, means[2], variance[2])
        moments[:, -1] = _moments(*rates, everyone, means[2], variance[2])[:, -1]
        exposure = ratio(summary.exposure[LONGEST].sum(), summary.periods[LONGEST].sum(), 1.0)
        return cls(sums, counts, centre, pull, variance, moments, power, float(exposure))

    @property
    def informed(self) -> bool:
        """Whether any item had any history."""
        return bool(self.centre.any())

    def prior(self, groups: Ints, without: Summary | None = None) -> Prior:
        """The prior of items in these groups. `without` leaves each out of its own group."""
        sums, counts = self.sums[:, groups], self.counts[:, groups]
        if without is not None:
            values, weights = _traits(without, self.noise_power)
            sums, counts = sums - values * (counts > 0), counts - weights * (counts > 0)
        orders, size, rate, noise = (sums + self.pull * self.centre) / (counts + self.pull)
        first, second = self.moments[:, groups]
        return Prior(
            orders=np.exp(orders),
            order_variance=self.variance[0, groups],
            size=np.exp(size),
            rate=np.exp(rate) * first,
            rate_spread=np.maximum(second / first**2 - 1, _LEAST_SPREAD),
            noise=noise,
            noise_power=np.full(len(groups), self.noise_power),
            exposure=np.full(len(groups), self.exposure),
        )


def order_size(summary: Summary) -> Floats:
    """The mean order, at least 1, that the share of periods without a sale implies.

    Poisson orders leave a share e^(−rate) empty. Where few are, the dispersion is the bound.
    """
    periods, sales = summary.periods[LONGEST], summary.sales
    orders = -periods * np.log1p(-sales / (periods + 0.5))
    implied = np.maximum(ratio(summary.demand[LONGEST], orders), 1.0)
    bound = np.where(summary.checks > 0, summary.dispersions()[-1], np.sqrt(implied))
    density = ratio(sales, periods) ** _DENSE_POWER
    return np.asarray(implied * (np.clip(bound, 1.0, implied) / implied) ** density)


def _moments(
    logs: Floats, weights: Floats, groups: Ints, means: Floats, variance: Floats
) -> Floats:
    """E[x] and E[x²] in each group, for x = exp(log − the group's mean).

    They are the data's own, since a log-normal's tail would reach far past the largest peer.
    """
    apart = np.minimum(logs - means[groups], _GIANT * np.sqrt(variance[groups]))
    powers = np.exp([apart, 2 * apart]) * weights
    usual = (powers.sum(axis=1, keepdims=True) + priors.PEER_MOMENTS) / (weights.sum() + 1)
    *sums, counts = (np.bincount(groups, row, len(means)) for row in (*powers, weights))
    return np.asarray((sums + priors.GROUP_WEIGHT * usual) / (counts + priors.GROUP_WEIGHT))


def _traits(summary: Summary, noise_power: float) -> tuple[Floats, Floats]:
    """Each item's traits, and whether it has the history to show them; both 0 if not."""
    size, seen = order_size(summary), summary.periods[LONGEST] > 0
    rate = ratio(summary.demand[LONGEST] + size / 2, summary.exposure[LONGEST], 1.0)
    bulk, noise, shown = _noise(summary)
    values = np.array([np.log(rate / size), np.log(size), np.log(rate), noise - noise_power * bulk])
    weights = np.array([seen, summary.sales > 0, seen, shown], dtype=float)
    return values * weights, weights


def _noise(summary: Summary) -> tuple[Floats, Floats, Floats]:
    """The two sides of Taylor's law for each item, and 1 where it has shown its noise."""
    level = ratio(summary.demand[LONGEST], summary.periods[LONGEST])
    shown = (summary.sales > 0) & (summary.checks > 0)
    dispersion = np.maximum(summary.dispersions()[-1], _LEAST_DISPERSION)
    return np.log1p(level / priors.POISSON_UP_TO), np.log(dispersion), shown.astype(float)


def _noise_power(summary: Summary) -> float:
    """The regression slope between items, shrunk toward 1."""
    bulk, noise, shown = _noise(summary)
    centred = shown * (bulk - ratio(shown @ bulk, shown.sum()))
    precision = priors.TAYLOR_PRECISION
    slope = (centred @ noise + precision) / (centred @ centred + precision)
    return float(np.clip(slope, 0, 1))
