"""One model's forecasts and scores on one chunk of items, through all the windows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.evaluation.backtesting.windows import Windows
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import predict
from priorcast.forecasting.rolling import COUNTS
from priorcast.metrics.contract import Metric, cells_after, tally_cells
from priorcast.randomness import Seeds, scrambled

PIT_BINS = 20


@dataclass(frozen=True)
class Rules:
    """All that is the same for every model."""

    windows: Windows
    metrics: dict[str, Metric]
    levels: tuple[float, ...]
    seed: int


@dataclass(frozen=True, eq=False)
class ScoredForecasts:
    """Every array has one row an item. A last axis of 2 holds a metric's loss and weight."""

    items: np.ndarray
    status: np.ndarray
    """Items × windows × horizon: a position in `COUNTS`."""
    values: Floats
    """Items × windows × horizon × (actual, mean, quantiles)."""
    sums: Floats
    """Items × horizon × metrics × 2."""
    window_sums: Floats
    """Items × windows × metrics × 2."""
    undefined: Ints
    """Items × metrics: the scored cells that a metric had to leave out."""
    pit: Callable[[], Floats]
    """Gives items × windows × (horizon + 1), the last being the total's."""

    @classmethod
    def join(cls, parts: Sequence[ScoredForecasts]) -> ScoredForecasts:
        if len(parts) == 1:  # which spares a copy
            return parts[0]
        arrays = {key: np.concatenate([vars(part)[key] for part in parts]) for key in _ARRAYS}
        return cls(**arrays, pit=partial(_joined, [part.pit for part in parts]))

    def without(self, names: Collection[str]) -> ScoredForecasts:
        if not names:
            return self
        kept = np.array([name not in names for name in self.items])
        arrays = {key: vars(self)[key][kept] for key in _ARRAYS}
        return ScoredForecasts(**arrays, pit=partial(_rows, self.pit, kept))

    def pit_counts(self) -> Floats:
        """The PIT in equal bins: one row for periods and one for totals."""
        kinds = np.split(self.pit(), [-1], axis=2)
        return np.array(
            [np.histogram(kind[~np.isnan(kind)], PIT_BINS, (0, 1))[0] for kind in kinds]
        )


_ARRAYS = [field.name for field in fields(ScoredForecasts) if field.name != "pit"]


def score_chunk(rules: Rules, models: Sequence[Forecaster], panel: Panel) -> ScoredForecasts:
    """`models` holds the model as it was learnt from each window's past."""
    windows, metrics = rules.windows, list(rules.metrics.values())
    items, horizon = len(panel), windows.horizon
    status = windows.status(panel)
    # Items last while filling, so that each write is contiguous.
    values = np.full((len(windows), 2 + len(rules.levels), items, horizon), np.nan)
    sums = np.zeros((len(metrics), 2, items, horizon))
    window_sums = np.zeros((len(windows), len(metrics), 2, items))
    undefined = np.zeros((len(metrics), items, horizon), dtype=np.int32)
    seeds, pits = panel.seeds(rules.seed), []

    for index, (origin, model) in enumerate(zip(windows.origins, models, strict=True)):
        past, held_out = windows.past(panel, origin), np.s_[:, origin : origin + horizon]
        # Chosen by the past alone: a model may learn from which items it is given.
        long_enough = status[:, index, 0] != COUNTS.index("too_short")
        values[index, 0] = panel.demand[held_out]
        if not long_enough.any():
            continue
        rows: Any = slice(None) if long_enough.all() else long_enough
        past = past.take(rows)
        scored = status[rows, index] == 0
        actual = np.where(scored, panel.demand[held_out][rows], np.nan)
        forecast = predict(model, past, horizon)
        cells = cells_after(past, forecast, actual, past.demand)
        for position, metric in enumerate(metrics):
            found, left_out = tally_cells(metric, cells)
            undefined[position, rows] += left_out
            for side, part in enumerate(found):
                sums[position, side, rows] += part
                window_sums[index, position, side, rows] = np.einsum("ij->i", part)
        for position, part in enumerate([cells.mean, *cells.quantiles(rules.levels)], start=1):
            values[index, position, rows] = part
        pit = partial(_randomised_pit, forecast, actual, seeds[rows], origin)
        # Only this distribution is small enough to keep until someone asks for its PIT.
        pits.append((index, rows, pit if type(forecast) is NegativeBinomial else pit()))

    return ScoredForecasts(
        items=np.array(panel.items, dtype=object),
        status=status,
        values=values.transpose(2, 0, 3, 1),
        sums=sums.transpose(2, 3, 0, 1),
        window_sums=window_sums.transpose(3, 0, 1, 2),
        undefined=undefined.sum(axis=2).T,
        pit=partial(_gathered, pits, (items, len(windows), horizon + 1)),
    )


def _gathered(pits: list[tuple[int, Any, Any]], shape: tuple[int, ...]) -> Floats:
    gathered = np.full(shape, np.nan)
    for index, rows, pit in pits:
        gathered[rows, index] = pit() if callable(pit) else pit
    return gathered


def _joined(pits: list[Callable[[], Floats]]) -> Floats:
    return np.concatenate([pit() for pit in pits])


def _rows(pit: Callable[[], Floats], kept: Bools) -> Floats:
    return pit()[kept]


def _randomised_pit(forecast: Distribution, actual: Floats, seeds: Seeds, origin: int) -> Floats:
    """F(y − 1) + u·P(D = y) for each period, and for their total as one more column.

    This is the randomised probability integral transform, which is uniform for a calibrated
    forecast. It is NaN where the actual is, and for a total of which a part is.
    """
    horizon = actual.shape[1]
    uniform = _uniform(seeds, origin, horizon + 1)
    periods = _transform(forecast, actual, uniform[:, :-1])
    if horizon == 1:
        return np.hstack([periods, periods])
    total = _transform(forecast.total(), actual.sum(axis=1, keepdims=True), uniform[:, -1:])
    return np.hstack([periods, total])


def _transform(forecast: Distribution, actual: Floats, uniform: Floats) -> Floats:
    ends = forecast.cdf(actual[..., None] + np.array([-0.5, 0.5]))
    return np.clip(ends[..., 0] + uniform * (ends[..., 1] - ends[..., 0]), 0, 1)


def _uniform(seeds: Seeds, origin: int, count: int) -> Floats:
    """Items × `count`, from each item's seed and each cell's number."""
    cells = np.arange(count, dtype=np.uint64) + np.uint64(origin << 20)
    bits = scrambled(seeds[:, None], cells)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
