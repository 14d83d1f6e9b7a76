"""The Bayesian premium: a Gamma-Poisson forecast with its own prior for each month."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.urn import Urn
from priorcast.errors import InputError
from priorcast.forecasters.contract import Deferred
from priorcast.forecasters.known_demand import KnownDemand
from priorcast.forecasters.tunable import (
    Range,
    Vectorized,
    check_discount,
    column,
    for_each_candidate,
)

Seasonal = float | Sequence[float] | Floats
"""One number, one for each place in the season (January first), or items × seasons."""


@dataclass(frozen=True, kw_only=True)
class ExpectedValue(Vectorized):
    """A Gamma-Poisson forecast with one prior for each month, made to be tuned.

    After demand Σ over an exposure n, month m has the mean (α_m + Σ)·β_m / (1 + β_m·n). Further
    ahead, the months not yet seen enter Σ and n in the same way, so forecasts stand in for them.

    Parameters
    ----------
    alpha, beta
        The prior's shape and scale: one number, or one for each period of the season, January
        first. The defaults are no prior, which gives Σ / n.
    discount
        What a period counts for in Σ and n, beside the observed period after it. At 1, the
        published model, nothing is forgotten. The prior is not discounted.

    Examples
    --------
    >>> ExpectedValue(alpha=10, beta=1).fit(Panel([[4, 6]])).predict(1).mean().round(2)
    array([[6.67]])
    """

    alpha: Seasonal = 0.0
    beta: Seasonal = float("inf")
    discount: float = 1.0
    uses: ClassVar[tuple[str, ...]] = ()
    _also_vectorized: ClassVar[tuple[str, ...]] = ("discount",)
    weighs_exposure: ClassVar[bool] = True

    def __post_init__(self) -> None:
        alpha, beta = _numbers(self.alpha, "alpha"), _numbers(self.beta, "beta")
        if (wrong := alpha[~((alpha >= 0) & (alpha < np.inf))]).size:
            raise InputError(f"alpha is {wrong[0]:g}; a Gamma prior's shape is finite, from 0 up.")
        if (wrong := beta[~(beta > 0)]).size:
            raise InputError(f"beta is {wrong[0]:g}; a Gamma prior's scale is above 0, or inf.")
        check_discount(self.discount)

    def fit(self, panel: Panel) -> Deferred[Distribution]:
        """The posterior of each item of `panel`, whose `predict(horizon)` gives the forecast."""
        return Deferred(self._forecast, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """The one-step mean of each column from `start` on: items × periods."""
        return self.roll_batch(panel, start)({})[:, 0]

    def roll_batch(self, panel: Panel, start: int) -> Callable[[Mapping[str, Floats]], Floats]:
        """A function from many candidate values to what `roll` would give with each."""
        ahead = self.roll_ahead(panel, start, 1)
        return lambda values: ahead(values)[..., 0]

    def roll_ahead(
        self, panel: Panel, start: int, horizon: int
    ) -> Callable[[Mapping[str, Floats]], Floats]:
        """As `roll_batch`, but the means are items × candidates × origins × horizon."""
        history, own, origins = KnownDemand.of(panel), self._by_season(panel), panel.periods - start
        prior = self._prior(panel, np.arange(start, panel.periods + horizon - 1))
        coming = panel.window(0, start).future_exposure(origins + horizon - 1)[:, None]

        def means(values: Mapping[str, Floats]) -> Floats:
            shape, scale = prior(values.get("alpha", own[0]), values.get("beta", own[1]))
            discount = values.get("discount", column(self.discount))
            sold, seen = (sums[..., :-1] for sums in history.discounted_sums(discount, start))
            steps = []
            for lead in range(horizon):
                at = np.s_[..., lead : lead + origins]
                exposure = coming[at]
                rate = _proper(seen + 1 / scale[at], exposure)
                steps.append((shape[at] + sold) * exposure / rate)
                if lead + 1 < horizon:
                    decay = np.where(exposure > 0, discount[..., None], 1.0)
                    sold, seen = decay * sold + steps[-1], decay * seen + exposure
            if horizon == 1:  # which needs no copy
                return for_each_candidate(steps[0][..., None], discount)
            return for_each_candidate(np.stack(np.broadcast_arrays(*steps), axis=-1), discount)

        return means

    def search_space(self, panel: Panel) -> dict[str, Range]:
        """Enough α to lift a forecast to the item's peak, and β to cut it to a fifth."""
        history = KnownDemand.of(panel)
        _, seen = history.totals(self.discount)
        seen = np.where(seen > 0, seen, 1.0)
        peak = np.nan_to_num(history.rates).max(axis=1, initial=0)
        return {
            "alpha": Range(0.0, peak * seen, seasonal=True),
            "beta": Range(0.25 / seen, 100 / seen, log=True, seasonal=True),
        }

    def _forecast(self, panel: Panel, horizon: int) -> Distribution:
        """Each period's posterior, as an urn in which the periods before it count as history."""
        prior = self._prior(panel, panel.periods + np.arange(horizon))
        shape, scale = (values[:, 0] for values in prior(*self._by_season(panel)))
        sold, seen = KnownDemand.of(panel).totals(self.discount)
        exposure = panel.future_exposure(horizon)
        decay = np.where(exposure > 0, column(self.discount), 1.0)
        kept, added = np.ones(exposure.shape), np.zeros(exposure.shape)
        for lead in range(horizon - 1):  # the share of the history left, and the exposure added
            kept[:, lead + 1] = decay[:, lead] * kept[:, lead]
            added[:, lead + 1] = decay[:, lead] * added[:, lead] + exposure[:, lead]
        rate = kept * seen[:, None] + 1 / scale + added
        # With neither history nor a proper prior, one period without demand stands in for both.
        known = seen[:, None] + 1 / scale
        rate += kept * _proper(known, exposure) * (known == 0)
        return Urn(shape + kept * sold[:, None], exposure / rate, decay)

    def _prior(self, panel: Panel, columns: Ints) -> _Prior:
        """Each column takes the α and β of its place in the season."""
        seasons = panel.calendar.seasons(columns)
        return lambda alpha, beta: (alpha.take(seasons, axis=-1), beta.take(seasons, axis=-1))

    def _by_season(self, panel: Panel) -> list[Floats]:
        """α and β, each as items × 1 × seasons."""
        shape, tables = (len(panel), panel.calendar.season_length), []
        for name in ("alpha", "beta"):
            values = _numbers(getattr(self, name), name)
            if values.shape not in ((), (1,), shape[1:], shape):
                raise InputError(
                    f"{name} has {' × '.join(map(str, values.shape))} values, but a season has "
                    f"{shape[1]} periods; give one number, or one for each period of the season."
                )
            tables.append(np.broadcast_to(values, shape)[:, None])
        return tables


@dataclass(frozen=True, kw_only=True)
class ExpectedValueAR(ExpectedValue):
    """The expected-value model, with a share of the month before in each month's prior.

    α′ = α_m + ρ·α_(m−1) and β′ = β_m + ρ·β_(m−1), where January follows December.

    Parameters
    ----------
    alpha, beta, discount
        As for `ExpectedValue`.
    rho
        The share ρ, from 0 to 1.
    window_start
        The label of the one period that has no lag, such as "2011-01". Tuning sets it.

    Examples
    --------
    >>> ExpectedValueAR(alpha=10, rho=0.2).fit(Panel([[4, 6]])).predict(1).mean()
    array([[11.]])
    """

    rho: float = 0.1
    window_start: str | int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.rho, Real) and 0 <= self.rho <= 1):
            raise InputError(f"rho is {self.rho!r}; give a number from 0 to 1.")

    def _prior(self, panel: Panel, columns: Ints) -> _Prior:
        now, before = panel.calendar.seasons(columns), panel.calendar.seasons(columns - 1)
        first = np.array(panel.calendar.labels(columns), dtype=str) == str(self.window_start)
        unlagged = np.flatnonzero(first | (self.rho == 0))

        def lagged(values: Floats) -> Floats:
            previous = values.take(before, axis=-1)
            previous[..., unlagged] = 0.0  # not by multiplying, as β may be infinite
            return values.take(now, axis=-1) + self.rho * previous

        return lambda alpha, beta: (lagged(alpha), lagged(beta))


_Prior = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From α and β by season to the shape and scale of given periods."""


def _proper(rate: Floats, exposure: Floats) -> Floats:
    """With neither history nor a proper prior, count one period without demand."""
    return rate if rate.all() else np.where(rate > 0, rate, np.where(exposure > 0, exposure, 1.0))


def _numbers(values: Seasonal, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}; give a number, or one for each month.") from None
