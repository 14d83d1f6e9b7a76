"""Lead times from past purchases, pooled over a supplier's items and over all suppliers.

The log of a lead time over the promised one is the sum of a common mean, an effect of the
supplier, one of its item, and noise whose spread is the supplier's own. The variances are found by
expectation-maximisation, in which an open order is known only to take longer than it has so far.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from priorcast.arrays import Floats, Ints
from priorcast.inventory.cycles.lead_times import SHARES, Form, LeadTime

_ROUNDS = 40
_HALF_LIFE_DAYS = 730
_PRIOR_NOISE, _PRIOR_SUPPLIERS, _PRIOR_ITEMS = 0.3**2, 0.3**2, 0.15**2
"""Variances of the logs, each worth one observation."""
_PRIOR_LATENESS = 0.2**2
"""Of the common mean around 0, where there are promises."""
_POOLED_ORDERS, _NORMAL_ORDERS = 8, 30
"""What the common noise is worth beside a supplier's, and the normal shape beside the real one."""


@dataclass(frozen=True, eq=False)
class LearntTimes:
    """The mean and variance of the log ratio, by (supplier, item), by supplier, and under None."""

    levels: dict[Hashable, tuple[float, float]]
    noise: dict[Hashable, float]
    shape: Floats
    succession: tuple[float, float]
    _forms: dict[tuple[float, float], Form] = field(default_factory=dict, repr=False)

    def of(self, supplier: str, item: str, promised: float = 1.0) -> LeadTime:
        """In the unit of `promised`. With no promises, that is the length of a day."""
        known = self.levels.get((supplier, item)) or self.levels.get(supplier)
        mean, doubt = known or self.levels[None]
        noise = self.noise.get(supplier, self.noise[None])
        # Spreads are rounded to a tenth of their size, so that many items share a form.
        own, shared = (math.exp(round(math.log(each) / 2, 1)) for each in (noise, doubt))
        if (own, shared) not in self._forms:
            self._forms[own, shared] = Form(np.exp(own * self.shape), shared, *self.succession)
        return LeadTime(0.0, promised * math.exp(mean), self._forms[own, shared])


def learn_times(lines: pd.DataFrame, *, is_promised: bool = False) -> LearntTimes:
    """From `supplier, item`, the days of its `age`, those `taken` (NaN if open) and `promised`."""
    lines = lines.sort_values("age", ascending=False, kind="stable")
    grouped = lines.groupby(["supplier", "item"])
    pair, pairs = grouped.ngroup().to_numpy(), grouped.size().index
    owner, suppliers = pairs.get_level_values(0).factorize()
    is_open, supplier = lines["taken"].isna().to_numpy(), owner[pair]
    seen = np.log(lines["taken"].fillna(lines["age"]) / lines["promised"]).to_numpy(float)
    # An item's lines of one day are one observation.
    together = lines.groupby(["supplier", "item", "age"])["age"].transform("size")
    age = lines["age"].to_numpy(float)
    weight = 0.5 ** ((age - age.min()) / _HALF_LIFE_DAYS) / together.to_numpy()
    weight = np.maximum(weight, 1e-9)
    orders = np.bincount(pair, weight)
    logs, hidden = seen.copy(), np.zeros(len(seen))
    noise = np.full(len(suppliers), common := _PRIOR_NOISE)
    between, within = _PRIOR_SUPPLIERS, _PRIOR_ITEMS
    for _ in range(_ROUNDS):
        observed, error = np.bincount(pair, weight * logs) / orders, noise[owner] / orders
        precision = np.bincount(owner, 1 / (error + within))
        own = np.bincount(owner, observed / (error + within)) / precision
        say = 1 / (1 / precision + between)
        overall = float(say @ own / (say.sum() + (1 / _PRIOR_LATENESS if is_promised else 0.0)))
        usual, usual_doubt = _shrunk(own, 1 / precision, overall, between)
        mean, doubt = _shrunk(observed, error, usual[owner], within)
        trust = within / (within + error)
        spreads = (mean - usual[owner]) ** 2 + doubt + trust**2 * usual_doubt[owner]
        doubt += (1 - trust) ** 2 * usual_doubt[owner]
        between = _variance((usual - overall) ** 2 + usual_doubt, _PRIOR_SUPPLIERS)
        within = _variance(spreads, _PRIOR_ITEMS)
        logs[is_open], hidden[is_open] = _beyond(
            seen[is_open], mean[pair[is_open]], noise[supplier[is_open]]
        )
        squares = weight * ((logs - mean[pair]) ** 2 + doubt[pair] + hidden)
        common = (squares.sum() + _PRIOR_NOISE) / (weight.sum() + 1)
        noise = (np.bincount(supplier, squares) + _POOLED_ORDERS * common) / (
            np.bincount(owner, orders) + _POOLED_ORDERS
        )
    levels: dict[Hashable, tuple[float, float]] = {None: (overall, between + within)}
    levels |= zip(suppliers, zip(usual, usual_doubt + within, strict=True), strict=True)
    levels |= zip(pairs, zip(mean, doubt, strict=True), strict=True)
    scores = (logs - mean[pair]) / np.sqrt(noise[supplier])
    noises = {None: common, **dict(zip(suppliers, noise, strict=True))}
    days, typical = (np.exp(each) * lines["promised"].to_numpy() for each in (logs, mean[pair]))
    succession = _succession(scores, days, typical * np.sqrt(noise[supplier]), pair, age)
    return LearntTimes(levels, noises, _shape(scores), succession)


def _shrunk(
    value: Floats, error: Floats, prior: Floats | float, variance: float
) -> tuple[Floats, Floats]:
    """The mean and variance of a normal posterior."""
    trust = variance / (variance + error)
    return prior + trust * (value - prior), trust * error


def _variance(squares: Floats, prior: float) -> float:
    return float((squares.sum() + prior) / (len(squares) + 1))


def _beyond(least: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a normal that is known to exceed `least`."""
    score = (least - mean) / np.sqrt(variance)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(np.maximum(score, -20) / np.sqrt(2))
    return mean + np.sqrt(variance) * hazard, variance * (1 - hazard * (hazard - score))


def _shape(scores: Floats) -> Floats:
    """The standardised quantiles of the noise, drawn towards a normal's."""
    real = np.quantile((scores - scores.mean()) / max(scores.std(), 1e-6), SHARES)
    shape = len(scores) * real + _NORMAL_ORDERS * special.ndtri(SHARES)
    return np.asarray((shape - shape.mean()) / shape.std())


def _succession(
    scores: Floats, days: Floats, spread: Floats, pair: Ints, age: Floats
) -> tuple[float, float]:
    """`Form`'s persistence and overtaking, from each item's consecutive orders."""
    order = np.argsort(pair, kind="stable")
    follows = (np.diff(pair[order]) == 0) & (np.diff(age[order]) != 0)
    earlier, later = order[:-1][follows], order[1:][follows]
    products, squares = scores[earlier] @ scores[later], scores[earlier] @ scores[earlier]
    persistence = float(np.clip(products / (squares + _NORMAL_ORDERS), 0.0, 0.9))
    gaps = age[earlier] - age[later]
    expected = special.ndtr(-gaps / (spread[later] * np.sqrt(2 * (1 - persistence)))).sum()
    overtaken = (days[earlier] > gaps + days[later]).sum()
    return persistence, min(float((overtaken + 1) / (expected + 1)), 1.0)
