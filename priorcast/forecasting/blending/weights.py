"""Finding a blend's weights from its members' rolling forecasts of the past."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.mixture import Mixture, cramer_distances
from priorcast.errors import collected_warnings
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.optimizing import Optimization, subsample
from priorcast.forecasting.rolling import scored_demand
from priorcast.metrics import CRPS, Cells, Metric
from priorcast.metrics.contract import Sums, cell_sums, cells_after, from_shares, shares
from priorcast.optimizers import Optimum, Problems

_MOST_ITEMS, _MOST_SLOW_ITEMS = 1_000, 200
_EVALUATIONS_A_WEIGHT = 100
_LEAST_GAIN = 0.001

_Score = Callable[[Floats], Sums]
"""From the members' weights to some items' share of the score."""


def find_weights(
    search: Optimization, members: Sequence[Forecaster], name: str, sample: Panel, origins: Ints
) -> tuple[Floats, Optimum] | None:
    """The best weights for forecasts made before these columns; None if none has a score.

    `name` is the search's in an optimiser's storage.
    """
    slow = search.metric.needs_distribution and type(search.metric) is not CRPS
    few = subsample(sample, _MOST_SLOW_ITEMS if slow else _MOST_ITEMS)
    with collected_warnings():  # of short pasts, and of items whose failure is named later
        learnt = {
            at: [learn(each, few.window(0, at)) for each in members] for at in origins.tolist()
        }
        size = chunk_size(*(model for models in learnt.values() for model in models))
        work = partial(_scorer, search, learnt)
        parts = open_catalogue(few, {}, jobs=1).map(work, items_per_chunk=size, label="Blending")
    if not (forecasts := sum(count for _, count in parts)):
        return None

    def badness(weights: Floats) -> float:
        total = Sums(*np.sum([score(weights) for score, _ in parts], axis=0))
        return float(search.metric.badness(from_shares(search.metric, total)))

    count = len(members)
    problems = Problems(
        lambda points: np.array([[badness(_weights_at(point)) for point in points[0]]]),
        np.zeros(count - 1),
        np.ones(count - 1),
        start=1 / np.arange(count, 1, -1),  # equal weights
        seed=search.seed,
        names=[f"{name} {sample.calendar.labels([sample.periods - 1])[0]}"],
    )
    optimum = search.minimize(problems, _EVALUATIONS_A_WEIGHT * (count - 1))
    if not np.isfinite(optimum.value[0]):  # the metric is undefined throughout
        return None
    # A weight fitted to n forecasts gains about 1/n by chance alone.
    allowed = optimum.value[0] + abs(optimum.value[0]) * (_LEAST_GAIN + 1 / forecasts)
    return _pruned(_weights_at(optimum.point[0]), badness, allowed), optimum


def _scorer(
    search: Optimization, learnt: Mapping[int, list[Forecaster]], panel: Panel
) -> tuple[_Score, int]:
    """The members forecast once, and the function then scores any weights.

    With it comes the number of forecasts, one an item and origin, that have a score.
    """
    origins, count = [], 0
    for origin, models in learnt.items():
        targets = np.arange(origin, min(origin + search.horizon, panel.periods))
        actual = scored_demand(panel, np.full(len(targets), origin), targets)
        past = panel.window(0, origin)
        forecasts = [predict(model, past, len(targets)) for model in models]
        origins.append(_item_sums(search.metric, past, forecasts, actual, panel.demand))
        count += int((~np.isnan(actual)).any(axis=1).sum())

    def score(weights: Floats) -> Sums:
        by_item = Sums(*np.sum([sums(weights) for sums in origins], axis=0))
        return shares(search.metric, by_item).over(0)

    return score, count


def _item_sums(
    metric: Metric, past: Panel, forecasts: list[Distribution], actual: Floats, history: Floats
) -> _Score:
    """From the members' weights to each item's sums at one origin."""
    if type(metric) is CRPS:  # which is quadratic in the weights
        scored = ~np.isnan(actual)
        own = np.stack([np.nansum(forecast.crps(actual), axis=1) for forecast in forecasts])
        pairs = [(j, k, (far * scored).sum(axis=1)) for j, k, far in cramer_distances(forecasts)]
        cells = scored.sum(axis=1, dtype=float)
        return lambda w: Sums(w @ own - sum(w[j] * w[k] * far for j, k, far in pairs), cells)
    if metric.needs_distribution:
        return lambda w: cell_sums(
            metric, cells_after(past, Mixture(forecasts, w), actual, history)
        ).over(1)
    means = np.stack([forecast.mean() for forecast in forecasts], axis=-1)
    return lambda w: cell_sums(metric, Cells(actual, means @ w, history)).over(1)


def _weights_at(point: Floats) -> Floats:
    """Each coordinate is a member's share of the weight that the earlier members left."""
    return np.append(point, 1.0) * np.cumprod(np.append(1.0, 1 - point))


def _pruned(weights: Floats, badness: Callable[[Floats], float], allowed: float) -> Floats:
    """Drop members while the score stays within `allowed`.

    A search only comes near zero, and a trace of a wild member would still move the mean.
    """
    while len(kept := np.flatnonzero(weights)) > 1:
        without = np.where(np.arange(len(weights)) == kept[:, None], 0.0, weights)
        without /= without.sum(axis=1, keepdims=True)
        scores = [badness(each) for each in without]
        if not min(scores) <= allowed:
            break
        weights = without[np.argmin(scores)]
    return weights
