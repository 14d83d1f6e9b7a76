"""The scales of the data, which the default priors come from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.known_demand import KnownDemand


@dataclass(frozen=True, eq=False)
class Scales(KnownDemand):
    """A history with each item's size and spread."""

    typical_exposure: Floats
    """A period's mean exposure; without history the next one's, so that its unit plays no part."""

    @classmethod
    def of(cls, panel: Panel) -> Scales:
        history = KnownDemand.of(panel)
        exposure = np.ascontiguousarray(history.exposure)
        past, coming = ratio(exposure.sum(axis=1), history.count), panel.future_exposure(1)[:, 0]
        typical = np.select([past > 0, coming > 0], [past, coming], 1.0)
        return cls(history.demand, exposure, history.known, typical)

    @cached_property
    def mean_rate(self) -> Floats:
        return ratio(self.demand.sum(axis=1), self.exposure.sum(axis=1))

    @cached_property
    def positive_rate(self) -> Floats:
        """The mean rate; without any demand, that of half a unit over the whole history."""
        half_unit = 0.5 / (self.typical_exposure * np.maximum(self.count, 1))
        return np.where(self.mean_rate > 0, self.mean_rate, half_unit)

    @cached_property
    def variance(self) -> Floats:
        """Of demand at an exposure of 1, with one made-up period that keeps it above zero.

        That period has a Poisson's variance; beside a lone observation, a quarter of its square.
        """
        rate, typical = self.positive_rate, self.typical_exposure
        made_up = np.minimum(rate, rate**2 * typical) + (self.count < 2) * rate**2 * typical / 4
        squares = np.nansum(self.exposure * (self.rates - self.mean_rate[:, None]) ** 2, axis=1)
        return (squares + made_up) / np.maximum(self.count, 1)

    def least_squares(self, design: Floats) -> tuple[Floats, Floats]:
        """The design's rank, and the variance it leaves, pulled to `variance` by two periods."""
        weight = np.sqrt(self.exposure)
        weighted = weight[..., None] * design
        weighted = ratio(weighted, np.linalg.norm(weighted, axis=1, keepdims=True))
        left, singular, _ = np.linalg.svd(weighted, full_matrices=False)
        left = left * (singular > 1e-7)[:, None]
        response = ratio(self.demand, weight)[..., None]
        squares = ((response - left @ (left.mT @ response)) ** 2).sum(axis=(1, 2))
        rank = (singular > 1e-7).sum(axis=1)
        return rank, (squares + 2 * self.variance) / (self.count - rank + 2)
