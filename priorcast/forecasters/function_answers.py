"""From what a function returned for each item (means, quantiles or samples) to one forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, Samples
from priorcast.distributions.stacked import Stacked
from priorcast.errors import PluginError
from priorcast.forecasters.prediction import around
from priorcast.randomness import generators

_DRAWS = 1_000
# The k-th smallest draw is the quantile at k / 1000, so stated levels come back as they were.
_SCORES = special.ndtri(np.minimum(np.arange(1, _DRAWS + 1), _DRAWS - 0.5) / _DRAWS)
MIDDLES = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
_MEAN_SLACK, _HALVINGS = 0.01, 16
_OWN_STREAM = 1  # stream 0 is the function's


def as_forecast(
    answers: Sequence[Any], panel: Panel, horizon: int, seed: int, *, counts: bool = False
) -> Distribution | Floats:
    """Plain means if every answer is one. Negative values count as zero.

    With `counts`, quantiles are taken as a continuous model's, and made those of whole numbers.
    """
    means, paths = np.zeros((len(answers), horizon)), {}
    for row, answer in enumerate(answers):
        if not isinstance(answer, Mapping) and np.ndim(answer) < 2:
            means[row] = _by_period(answer, horizon, "The function")
            continue
        item = panel.take([row])
        (generator,) = generators(item.seeds(seed), 1, _OWN_STREAM)
        if isinstance(answer, Mapping):
            draws, means[row] = _from_quantiles(answer, horizon)
        else:
            draws = _checked_samples(answer, horizon)
            means[row] = draws.mean(axis=0)
        drift = 0.0
        if counts:
            draws, drift = as_counts(draws, means[row]), _drift(answer)
        if horizon > 1 and (isinstance(answer, Mapping) or draws.shape[1] == 1):
            # The periods share a level that is as unsure as the mean of the history.
            draws = as_paths(draws, horizon, 1 / (item.observed.sum() + 1), generator, drift)
        paths[row] = draws
    if not paths:
        return means
    alike: dict[int, list[int]] = defaultdict(list)
    for row, draws in paths.items():
        alike[len(draws)].append(row)
    parts: list[tuple[Ints, Distribution]] = [
        (np.array(rows), Samples([paths[row] for row in rows], mean=means[rows]))
        for rows in alike.values()
    ]
    if len(rest := np.setdiff1d(np.arange(len(answers)), list(paths))):
        parts.append((rest, around(means[rest], panel.take(rest))))
    return parts[0][1] if len(parts) == 1 else Stacked(parts)


def _by_period(answer: Any, horizon: int, what: str) -> Floats:
    values = np.asarray(answer, dtype=float)
    if values.shape not in ((), (1,), (horizon,)):
        raise PluginError(
            f"{what} gave shape {values.shape}; return one number, or one for each of the "
            f"{horizon} periods ahead. Samples need two axes: draws × periods, or draws × 1."
        )
    return np.maximum(values, 0.0)


def _checked_samples(answer: Any, horizon: int) -> Floats:
    draws = np.asarray(answer, dtype=float)
    if draws.ndim != 2 or len(draws) < 2 or draws.shape[1] not in (1, horizon):
        raise PluginError(
            f"The function gave shape {draws.shape}; return samples as draws × {horizon} "
            "periods, or as draws × 1, with at least two draws."
        )
    return np.maximum(draws, 0.0)


def _from_quantiles(answer: Mapping[Any, Any], horizon: int) -> tuple[Floats, Floats]:
    """Rising draws × periods with these quantiles, and the mean: as stated, or else theirs."""
    levels = [key for key in answer if key != "mean"]
    if len(levels) < 2 or not all(isinstance(x, float | np.floating) and 0 < x < 1 for x in levels):
        raise PluginError(
            f"The function gave a mapping with the keys {list(answer)}; give two or more levels "
            'between 0 and 1, and "mean" if you have it: {0.1: low, 0.5: middle, 0.9: high}.'
        )
    stated = {
        key: np.broadcast_to(_by_period(value, horizon, f"Its entry {key!r}"), horizon)
        for key, value in answer.items()
    }
    if not np.isfinite(list(stated.values())).all():
        raise PluginError("The function gave NaN or infinity as a quantile or a mean; mend that.")
    knots = special.ndtri(np.sort(levels))
    values = np.sort([stated[level] for level in levels], axis=0)  # uncrosses them
    draws, middles = (_interpolated(scores, knots, values) for scores in (_SCORES, MIDDLES))
    return draws, stated.get("mean", middles.mean(axis=0))


def _interpolated(scores: Floats, knots: Floats, values: Floats) -> Floats:
    """Straight on the normal scale, also beyond the ends; whole if all the values are."""
    left = np.clip(np.searchsorted(knots, scores) - 1, 0, len(knots) - 2)
    share = ((scores - knots[left]) / np.diff(knots)[left])[:, None]
    found = np.maximum((1 - share) * values[left] + share * values[left + 1], 0.0)
    return np.where((values % 1 == 0).all(axis=0), found.round(), found)


def as_counts(draws: Floats, means: Floats) -> Floats:
    """Draws × periods as whole numbers from zero up, whose averages are near `means`.

    Cutting at zero raises an average and rounding moves it, so the draws are shifted first, by
    no more than it takes.
    """
    averages = np.rint(draws).clip(0).mean(axis=0)
    goal = averages.clip((1 - _MEAN_SLACK) * means, (1 + _MEAN_SLACK) * means)
    off, shift = goal != averages, np.zeros(len(means))
    moved, goal = draws[:, off], goal[off]
    low, high = -moved.max(axis=0), goal + 1 - moved.min(axis=0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = np.rint(moved + middle).clip(0).mean(axis=0) > goal
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    shift[off] = np.where(goal > 0, high, low)
    return np.rint(draws + shift).clip(0) + 0.0


def _drift(answer: Mapping[Any, Floats]) -> float:
    """The share of each error that stays in the level, from how fast the intervals widen.

    If it is a, the variance h periods ahead is 1 + (h − 1)·a² times the first. A season or a trend
    can widen intervals in units or beside the mean, but only drift does both.
    """
    levels = [key for key in answer if key != "mean"]
    widths = answer[max(levels)] - answer[min(levels)]
    if len(widths) < 2:
        return 0.0
    squares = np.column_stack([widths, ratio(widths, answer.get("mean", 1.0))]) ** 2
    slopes, starts = np.polyfit(np.arange(len(widths)), squares, 1)
    growth = ratio(slopes, np.maximum(starts, squares.min(axis=0)))
    return float(np.sqrt(growth.min().clip(0, 1)))


def as_paths(
    draws: Floats,
    horizon: int,
    correlation: float,
    generator: np.random.Generator,
    drift: float = 0.0,
) -> Floats:
    """Pair up the periods' draws. Beyond `correlation`, `drift` of each shock lasts."""
    count = len(draws)
    noise = generator.normal(size=(1 + horizon, count))
    own = (1 - drift) * noise[1:] + drift * noise[1:].cumsum(axis=0)
    scores = np.sqrt(correlation) * noise[0] + np.sqrt(1 - correlation) * own
    ranks = scores.argsort(axis=1).argsort(axis=1)
    ordered = np.broadcast_to(np.sort(draws, axis=0), (count, horizon))
    return np.take_along_axis(ordered, ranks.T, axis=0)
