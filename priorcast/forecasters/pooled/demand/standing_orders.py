"""Demand that is steadier than Poisson, as a standing order with ordinary demand on top."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.history import PreparedHistory

_UNSEEN_SQUARES = 0.25  # added to the squared deviations, as whole numbers can be equal by luck
_ROUNDED_UP_FROM = 0.7
_LEAST_REST = 0.1  # of the ordinary part, which rounding up must leave
_EXPOSURE_MARGIN = 1.15  # beyond the exposures seen, nothing says that the order stands


@dataclass(frozen=True)
class StandingOrders:
    """One value an item. Where `quantity` is 0 there is no standing order."""

    quantity: Floats
    surplus: Floats  # the rest of the steady mean, which is not a whole number
    loose: Floats  # the share of demand that is left to the ordinary model
    least_exposure: Floats
    most_exposure: Floats

    @classmethod
    def find(cls, history: PreparedHistory) -> StandingOrders:
        """A constant plus a Poisson count has a dispersion equal to the count's share of it.

        That share is taken from the upper confidence limit of the dispersion.
        """
        fewest, latest = priors.STANDING_PERIODS
        sales, exposure = history.sales[:, -latest:], history.exposure[:, -latest:]
        seen = exposure > 0
        count = seen.sum(axis=1)
        mean = ratio(sales.sum(axis=1), count)
        squares = ((sales - mean[:, None]) ** 2 * seen).sum(axis=1) + _UNSEEN_SQUARES
        limits = special.chdtri(np.arange(-1, latest).clip(1), 1 - priors.STANDING_BY_CHANCE)
        loose = np.minimum(ratio(squares / limits[count], mean, 1.0), 1.0)
        # Sales that stock cut short are steady for another reason.
        telling = (count >= fewest) & (history.demand[:, -latest:] == sales).all(axis=1)
        steady = (1 - loose) * mean * telling
        quantity = np.floor(steady + 1 - _ROUNDED_UP_FROM)
        return cls(
            quantity,
            steady - quantity,
            loose,
            exposure.min(axis=1, where=seen, initial=np.inf) / _EXPOSURE_MARGIN,
            exposure.max(axis=1, initial=0.0) * _EXPOSURE_MARGIN,
        )

    def added_to(
        self, ordinary: Scenarios, persistence: Floats, exposure: Floats
    ) -> tuple[Scenarios, Floats, Floats | float]:
        """The scenarios, their persistence, and the units that stand in the calm one alone."""
        if not self.quantity.any():
            return ordinary, persistence, 0.0
        quantity, surplus, loose, least, most = (each[:, None] for each in vars(self).values())
        stands = (quantity > 0) & (exposure >= least) & (exposure <= most)
        weight, mean = ordinary.weight.copy(), ordinary.mean.copy()
        rest = np.maximum(loose * mean[0] + surplus, _LEAST_REST * loose * mean[0])
        mean[0] = np.where(stands, rest, mean[0])
        mean[1] = np.where(stands, quantity + rest, mean[1])
        weight[1] *= np.where(quantity > 0, np.sqrt(loose), 1.0)
        weight[0] = 1 - weight[1]
        persistence = np.where(self.quantity > 0, 1.0, persistence)
        return ordinary._replace(weight=weight, mean=mean), persistence, quantity * stands
