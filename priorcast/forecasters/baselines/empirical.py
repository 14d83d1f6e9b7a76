"""The history's own values as the forecast distribution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.checks import whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, Samples
from priorcast.distributions.mean_difference import of_draws
from priorcast.forecasters.contract import Deferred, Itemwise
from priorcast.forecasters.known_demand import KnownDemand, exposure_from, running_sum
from priorcast.randomness import DEFAULT_SEED, Seeds, generators

_TOTAL_DRAWS = 2_000
_ROUNDING = 1 + 1e-12  # a rate times its exposure may not give the count back exactly


@dataclass(frozen=True, kw_only=True)
class Empirical(Itemwise):
    """Each coming period is one of the past ones, drawn independently.

    Parameters
    ----------
    seed
        Seeds the simulation of totals; single periods are exact.

    Examples
    --------
    >>> Empirical().fit(Panel([0, 0, 0, 8])).predict(1).cdf(0)
    array([[0.75]])
    """

    seed: int = DEFAULT_SEED
    items_per_chunk: ClassVar[int] = 1_000
    uses: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        whole_number(self.seed, "The seed", least=0)

    def fit(self, panel: Panel) -> Deferred[Distribution]:
        """See `Forecaster.fit`."""
        return Deferred(self._forecast, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """See `Rolling.roll`."""
        history = KnownDemand.of(panel)
        means = ratio(running_sum(np.nan_to_num(history.rates)), running_sum(history.known))
        return means[:, start:-1] * exposure_from(panel, start)

    def _forecast(self, panel: Panel, horizon: int) -> Distribution:
        history = KnownDemand.of(panel)
        rates = np.sort(np.pad(history.rates, ((0, 0), (0, 1)), constant_values=np.nan), axis=1)
        rates[history.count == 0, 0] = 0.0  # no history counts as one period without demand
        count = np.maximum(history.count, 1)
        return _Resampled(rates, count, panel.seeds(self.seed), panel.future_exposure(horizon))


@dataclass(frozen=True, eq=False, repr=False)
class _Resampled(Distribution):
    """A period is its exposure times one of an item's first `count` rates, which rise.

    Periods are exact, and totals are simulated.
    """

    rates: Floats
    count: Ints
    seeds: Seeds
    exposure: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.exposure.shape[0], self.exposure.shape[1]

    def mean(self) -> Floats:
        return np.nanmean(self.rates, axis=1, keepdims=True) * self.exposure

    def variance(self) -> Floats:
        return np.nanvar(self.rates, axis=1, keepdims=True) * self.exposure**2

    def _quantile(self, levels: Floats) -> Floats:
        ranks = np.maximum(np.ceil(levels * self.count[:, None] - 1e-9).astype(int) - 1, 0)
        return np.take_along_axis(self.rates, ranks, axis=1)[:, None] * self.exposure[..., None]

    def _cdf(self, x: Floats) -> Floats:
        return self._average(lambda value: value <= x * _ROUNDING)

    def _shortfall(self, x: Floats) -> Floats:
        return self._average(lambda value: np.fmax(value - x, 0.0))

    def _mean_difference(self) -> Floats:
        return of_draws(self.rates, self.count)[:, None] * self.exposure

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        # Period by period, so that a longer horizon continues the same paths.
        picks = generator.integers(self.count[row], size=(self.shape[1], draws))
        return self.rates[row, picks].T * self.exposure[row]

    def _total(self, start: int, stop: int) -> Distribution:
        if stop - start == 1:
            return replace(self, exposure=self.exposure[:, start:stop])
        totals = np.empty((self.shape[0], _TOTAL_DRAWS, 1))
        for row, generator in enumerate(generators(self.seeds, len(totals))):
            paths = self._sample_item(row, _TOTAL_DRAWS, generator)
            totals[row, :, 0] = paths[:, start:stop].sum(axis=1)
        return Samples(totals, mean=self.mean()[:, start:stop].sum(axis=1, keepdims=True))

    def _take(self, rows: Any) -> Distribution:
        return _Resampled(self.rates[rows], self.count[rows], self.seeds[rows], self.exposure[rows])

    def _average(self, function: Any) -> Floats:
        """The mean over past values of a function that gives 0 for NaN, one column at a time."""
        values = ((rate[:, None] * self.exposure)[..., None] for rate in self.rates.T)
        return sum(map(function, values)) / self.count[:, None, None]
