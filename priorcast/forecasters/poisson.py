"""Poisson demand at the sample mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import NegativeBinomial
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.known_demand import KnownDemand, exposure_from


@dataclass(frozen=True)
class Poisson(Itemwise):
    """Poisson demand at the sample mean Σ/n, which is taken as certain.

    Its ranges are too narrow for a short history, and for demand that comes in lumps.

    Examples
    --------
    >>> panel = Panel([4, 0, 5])
    >>> Poisson().fit(panel).predict(2).mean().round(2)
    array([[3., 3.]])
    """

    uses: ClassVar[tuple[str, ...]] = ()
    weighs_exposure: ClassVar[bool] = True

    def fit(self, panel: Panel) -> _KnownRate:
        """See `Forecaster.fit`."""
        history = KnownDemand.of(panel)
        return _KnownRate(ratio(history.demand.sum(axis=1), history.exposure.sum(axis=1)), panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """See `Rolling.roll`."""
        return ratio(*KnownDemand.of(panel).running_sums())[:, start:-1] * exposure_from(
            panel, start
        )


@dataclass(frozen=True, eq=False)
class _KnownRate:
    rate: Floats
    panel: Panel

    def predict(self, horizon: int) -> NegativeBinomial:
        return NegativeBinomial(self.rate[:, None] * self.panel.future_exposure(horizon))
