"""What the methods with a flat forecast share: a distribution sized by their own past errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import NegativeBinomial
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.known_demand import KnownDemand, exposure_from, without_first

_UNKNOWN_CV = 0.5  # the relative error assumed until there is a past error to measure


Spread = tuple[Floats, Floats, Floats]
"""How a forecast errs: each item's noise, level and drift, as variances for a unit of mean demand.

A period's variance is `noise + level + (h − 1)·drift`, times its mean, h periods ahead. Only the
noise is independent from one period to the next.
"""


class FlatMethod(Itemwise, ABC):
    """A method that forecasts one rate, for a unit of exposure, for all coming periods."""

    uses: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _path(self, history: KnownDemand) -> Floats:
        """The rate forecast before each column and after the last; 0 before the first known."""

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        """By default the rate is taken as certain, and demand as Poisson."""
        return np.ones(len(path)), np.zeros(len(path)), np.zeros(len(path))

    def fit(self, panel: Panel) -> RepeatedRates:
        """See `Forecaster.fit`."""
        history = KnownDemand.of(panel)
        path = self._path(history)
        noise, level, drift = self._spread(history, path)
        usual_exposure = ratio(history.exposure.sum(axis=1), history.count)
        # A rate that has decayed to almost nothing would overflow the ratios.
        usual = np.maximum(path[:, -1] * usual_exposure, 1e-100)
        return RepeatedRates(path[:, -1:].copy(), noise, level / usual, drift / usual, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """See `Rolling.roll`."""
        return self._path(KnownDemand.of(panel))[:, start:-1] * exposure_from(panel, start)


@dataclass(frozen=True, eq=False)
class RepeatedRates:
    """A forecast that repeats `rates`, items × the periods of one round, for a unit of exposure.

    `noise` is the variance-to-mean ratio about the level. `level` is the level's squared
    coefficient of variation in the first round, and each further round adds `drift` to it.
    """

    rates: Floats
    noise: Floats
    level: Floats
    drift: Floats
    panel: Panel

    def predict(self, horizon: int) -> NegativeBinomial:
        rounds, place = np.divmod(np.arange(horizon), self.rates.shape[1])
        return NegativeBinomial(
            self.rates.take(place, axis=1) * self.panel.future_exposure(horizon),
            dispersion=np.maximum(self.noise, 1.0)[:, None],
            level_variance=self.level[:, None] + self.drift[:, None] * rounds,
        )


def error_dispersion(history: KnownDemand, forecasts: Floats, scored: Bools) -> Floats:
    """The mean squared error of these rates in the scored periods, over the mean demand.

    With k errors it is widened by (k + 2)/k, since it is itself uncertain.
    """
    errors = (history.demand - forecasts * history.exposure) * scored
    count = scored.sum(axis=1)
    mean = ratio(history.demand.sum(axis=1), history.count)
    measured = ratio(np.einsum("ij,ij->i", errors, errors) * (count + 2), count**2 * mean)
    return np.where(count > 0, measured, 1 + _UNKNOWN_CV**2 * mean)


def one_step_dispersion(history: KnownDemand, path: Floats) -> Floats:
    """`error_dispersion` of a method's own forecasts, from an item's second known period on."""
    return error_dispersion(history, path[:, :-1], without_first(history.known))
