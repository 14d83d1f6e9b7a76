"""How a covariate enters the regression: its scale, its usual value, and what a blank means."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from priorcast.arrays import Bools, Floats, carried_forward, observed_mean, observed_variance
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS, SEASON, WORKDAYS
from priorcast.forecasters.pooled.effects.dated.terms import indicators

TERMS = 4
"""A covariate's value in the period, in the one before, on average lately, and in this season.

The last is fitted and then dropped, so that a promotion is not given the high season's credit.
"""
_PRICE = re.compile(r"pri[cjxs]|preis|prezz|pre[cç]i?o|cena", re.IGNORECASE)
_NOT_THE_PRICE = re.compile(r"cut|off|disc|red|change|drop|flag|comp|rival", re.IGNORECASE)
_WIDEST_RATIO = 5.0  # of an item's highest value to its lowest, for an amount that is no price
_FAR = {"amount": np.log(3), "dose": 4.0, "reading": 2.0}  # beyond the past, in units of the scale
_LATELY = {"day": 28, "week": 8}  # periods in the recent mean; otherwise 4
_RESERVED = ("item", "period", "mean", "exposure", "level", "trend", SEASON, HOLIDAYS, WORKDAYS)


@dataclass(frozen=True)
class Covariate:
    """An `amount` such as a price acts through its log, around the item's mean.

    A `dose` such as a promotion is mostly or often zero, which means none. A `reading` such as a
    temperature acts as it is, around the item's mean. Terms are in units of `scale`.
    """

    name: str
    kind: Literal["amount", "dose", "reading"]
    scale: float
    is_price: bool = False
    planned: bool = False  # a dose of which some coming ones are given, and no coming zeros

    @classmethod
    def of(cls, name: str, panel: Panel) -> Covariate:
        values = _given(panel, name)[:, : panel.periods]
        known = values[~np.isnan(values)]
        is_flag = np.isin(known, (0, 1)).all()
        named = bool(_PRICE.search(name)) and not _NOT_THE_PRICE.search(name)
        if named and not is_flag and known.min() >= 0 and (known > 0).mean() > 0.05:
            return cls(name, "amount", 1.0, is_price=True)
        if is_flag or (known.min() >= 0 and (known == 0).mean() > 0.05):
            coming = _given(panel, name)[:, panel.periods :]
            scale = float(known[known > 0].mean()) if known.any() else 1.0
            return cls(name, "dose", scale, planned=bool((coming > 0).any() and 0 not in coming))
        values = values[~np.isnan(values).all(axis=1)]
        highest, lowest = np.nanmax(values, axis=1), np.nanmin(values, axis=1)
        if known.min() > 0 and np.median(highest / lowest) < _WIDEST_RATIO:
            return cls(name, "amount", 1.0)
        spread = np.sqrt(observed_variance(values).mean()) or np.abs(known).max()
        return cls(name, "reading", 2 * float(spread))

    @property
    def component(self) -> str:
        return f"{self.name} (covariate)" if self.name in _RESERVED else self.name

    def prior(self) -> Floats:
        """For each of the catalogue's terms: its mean, size, and chance of not being zero."""
        sizes = priors.COVARIATE_SIZES[self.kind] * np.array(priors.COVARIATE_TERM_SIZES)
        prior = np.array([np.zeros(TERMS), sizes, priors.COVARIATE_TERM_CHANCES])
        if self.is_price:
            prior[:, 0] = priors.PRICE_ELASTICITY, sizes[0], 1.0
        return prior

    def reported(self, coefficients: Floats) -> tuple[str, Floats]:
        """An elasticity, or the relative change in demand for one unit more."""
        if self.kind == "amount":
            return f"{self.name}_elasticity", coefficients
        return f"{self.name}_lift", np.expm1(np.minimum(coefficients / self.scale, 700.0))

    def terms(self, panel: Panel, start: int, stop: int) -> Floats:
        """Terms × items × these columns."""
        lately = _LATELY.get(panel.calendar.freq, 4)
        now = self._values(panel, stop, lately) / self.scale
        self._warn_of_extremes(panel, now)
        before = np.concatenate([now[:, :1], now[:, :-1]], axis=1)
        average = before.T.copy()
        average[0] = now[:, : min(lately, panel.periods)].mean(axis=1)
        for column in range(1, stop):
            average[column] += (1 - 1 / lately) * (average[column - 1] - average[column])
        return np.stack([now, before, average.T, _seasonal_means(now, panel)])[..., start:]

    def _values(self, panel: Panel, stop: int, lately: int) -> Floats:
        """Columns 0 to `stop`, as departures from the usual, with blanks filled."""
        values, periods = np.full((len(panel), max(stop, panel.periods)), np.nan), panel.periods
        given = _given(panel, self.name)[:, : values.shape[1]]
        values[:, : given.shape[1]] = given
        if self.kind == "amount":
            values = np.log(np.where(values > 0, values, np.nan))
        # A plan may well list only the promotions that will run.
        if self.kind != "dose" or not self.planned:
            self._warn_of_blanks(panel, np.isnan(values[:, periods:]).any(axis=1), lately)
        if self.kind != "dose":
            past, future = values[:, :periods], values[:, periods:]
            past[:] = carried_forward(past)
            recent = past[:, -lately:]
            recent = np.where(np.isnan(recent), past[:, -1:], recent)
            np.copyto(future, np.median(recent, axis=1, keepdims=True), where=np.isnan(future))
            # An item with no past values is taken to start at its usual one.
            first = carried_forward(values[:, ::-1])[:, -1]
            values -= np.where(np.isnan(past[:, -1]), first, observed_mean(past))[:, None]
        return np.nan_to_num(values[:, :stop])

    def _warn_of_extremes(self, panel: Panel, values: Floats) -> None:
        past, future = values[:, : panel.periods], values[:, panel.periods :]
        lowest, highest = past.min(axis=1, keepdims=True), past.max(axis=1, keepdims=True)
        far = (np.abs(future - future.clip(lowest, highest)) > _FAR[self.kind]).any(axis=1)
        if far.any():
            warn(
                f"{self.name!r} will be far outside its past values, so its effect is a guess. "
                "Check it for a slip or a change of unit",
                panel.take(far).items,
            )

    def _warn_of_blanks(self, panel: Panel, blank: Bools, lately: int) -> None:
        if blank.any():
            missing = "missing or not above 0" if self.kind == "amount" else "missing"
            median = f"its median over the last {lately} {panel.calendar.freq}s"
            default = "0" if self.kind == "dose" else median
            warn(
                f"{self.name!r} is {missing} in some coming periods, and is taken to be {default}. "
                "To plan it, add rows for those periods with the demand left empty",
                panel.take(blank).items,
            )


def _seasonal_means(values: Floats, panel: Panel) -> Floats:
    """The mean of each past period's place in the season, if all were seen twice; otherwise 0."""
    length, means = panel.calendar.season_length, np.zeros(values.shape)
    if length > 1 and panel.periods >= 2 * length:
        marks = indicators(panel.seasons(), length)
        means[:, : panel.periods] = values[:, : panel.periods] @ (marks / marks.sum(0)) @ marks.T
    return means


def _given(panel: Panel, name: str) -> Floats:
    if name not in panel.covariates:
        raise InputError(f"The model was learnt with the covariate {name!r}; give it here too.")
    values = panel.covariates[name]
    if np.isinf(values).any():
        item = panel.items[int(np.isinf(values).any(axis=1).argmax())]
        raise InputError(
            f"{name!r} is infinite for item {item!r}; give a number or leave it empty."
        )
    return values
