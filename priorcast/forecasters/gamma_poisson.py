"""Poisson demand whose rate has a Gamma prior, and so a Gamma posterior."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import NegativeBinomial
from priorcast.errors import warn
from priorcast.forecasters.known_demand import KnownDemand, exposure_from
from priorcast.forecasters.tunable import (
    Range,
    Vectorized,
    check_discount,
    check_range,
    column,
    for_each_candidate,
)


@dataclass(frozen=True, kw_only=True)
class GammaPoisson(Vectorized):
    """Poisson demand at one uncertain rate, with a Gamma prior of shape alpha and scale beta.

    After demand Σ over exposure n, the rate is Gamma with shape α + Σ and rate b = n + 1/β.
    Demand over a further exposure e is negative binomial with size α + Σ and success probability
    b / (b + e).

    Parameters
    ----------
    alpha, beta
        The prior's shape and scale. The default is Jeffreys' prior: α = ½ and 1/β = 0.
    discount
        What a period counts for in Σ and n, beside the observed period after it. At 1 the model
        never forgets; at 0.8 it remembers about five periods. The prior is not discounted.

    Examples
    --------
    >>> panel = Panel([[8, 8, 2, 2]])
    >>> GammaPoisson(alpha=0).fit(panel).predict(1).mean()
    array([[5.]])
    >>> GammaPoisson(alpha=0, discount=0.5).fit(panel).predict(1).mean()
    array([[3.2]])
    """

    alpha: float = 0.5
    beta: float = math.inf
    discount: float = 1.0
    uses: ClassVar[tuple[str, ...]] = ()
    _also_vectorized: ClassVar[tuple[str, ...]] = ("discount",)
    weighs_exposure: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_range(self.alpha, "The shape alpha", "a number from 0 up", sys.float_info.max)
        check_range(self.beta, "The scale beta", "a number above 0", math.inf, above=True)
        check_discount(self.discount)

    def fit(self, panel: Panel) -> GammaPosterior:
        """The posterior of each item of `panel`, whose `predict(horizon)` gives the forecast."""
        sold, exposed = KnownDemand.of(panel).totals(self.discount)
        shape, rate = self.alpha + sold, exposed + 1 / np.asarray(self.beta, dtype=float)
        if not rate.all():
            warn(
                "There is neither history nor a proper prior, so the forecast is that after one "
                "period without demand; set beta, or use pooled",
                panel.take(rate == 0).items,
            )
        return GammaPosterior(shape, rate, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """The one-step mean of each column from `start` on: items × periods."""
        return self.roll_batch(panel, start)({})[:, 0]

    def roll_batch(self, panel: Panel, start: int) -> Callable[[Mapping[str, Floats]], Floats]:
        """A function from many candidate values to what `roll` would give with each."""
        history, coming = KnownDemand.of(panel), exposure_from(panel, start)[:, None]

        def means(values: Mapping[str, Floats]) -> Floats:
            alpha = values.get("alpha", column(self.alpha))[..., None]
            beta = values.get("beta", column(self.beta))[..., None]
            discount = values.get("discount", column(self.discount))
            sold, exposed = history.discounted_sums(discount, start)
            means = _mean(alpha + sold[..., :-1], exposed[..., :-1] + 1 / beta, coming)
            return for_each_candidate(means, discount)

        return means

    def search_space(self, panel: Panel) -> Mapping[str, Range]:
        """From a prior that weighs nothing to one that weighs as much as the whole history."""
        sold, exposure = KnownDemand.of(panel).totals(self.discount)
        exposure = np.where(exposure > 0, exposure, 1.0)
        return {
            "alpha": Range(0.0, sold + 1),
            "beta": Range(1 / exposure, 1e4 / exposure, log=True),
        }


@dataclass(frozen=True, eq=False)
class GammaPosterior:
    """Each item's demand for a unit of exposure is Gamma with this `shape` and `rate`."""

    shape: Floats
    rate: Floats
    _panel: Panel

    def predict(self, horizon: int) -> NegativeBinomial:
        shape = self.shape[:, None]
        mean = _mean(shape, self.rate[:, None], self._panel.future_exposure(horizon))
        return NegativeBinomial(mean, level_variance=ratio(1.0, shape))

    def explain(self) -> pd.DataFrame:
        """Each item's posterior, with the mean and standard deviation of its rate."""
        table = pd.DataFrame({"item": self._panel.items, "shape": self.shape, "rate": self.rate})
        table["mean"] = ratio(self.shape, self.rate, np.nan)
        table["sd"] = ratio(np.sqrt(self.shape), self.rate, np.nan)
        return table


def _mean(shape: Floats, rate: Floats, exposure: Floats) -> Floats:
    """An improper posterior, of rate 0, is given one period's exposure."""
    return shape * ratio(exposure, rate if rate.all() else np.where(rate > 0, rate, exposure))
