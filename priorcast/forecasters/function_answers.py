"""From what a function returned for each item (means, quantiles or samples) to one forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, Samples
from priorcast.distributions.stacked import Stacked
from priorcast.errors import PluginError
from priorcast.forecasters.prediction import around
from priorcast.randomness import generators

_DRAWS = 1_000
# The k-th smallest draw is the quantile at k / 1000, so stated levels come back as they were.
_SCORES = special.ndtri(np.minimum(np.arange(1, _DRAWS + 1), _DRAWS - 0.5) / _DRAWS)
_MIDDLES = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
_OWN_STREAM = 1  # stream 0 is the function's


def as_forecast(
    answers: Sequence[Any], panel: Panel, horizon: int, seed: int
) -> Distribution | Floats:
    """Plain means if every answer is one. Negative values count as zero."""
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
        if horizon > 1 and (isinstance(answer, Mapping) or draws.shape[1] == 1):
            draws = _as_paths(draws, horizon, int(item.observed.sum()), generator)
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
    draws, middles = (_interpolated(scores, knots, values) for scores in (_SCORES, _MIDDLES))
    return draws, stated.get("mean", middles.mean(axis=0))


def _interpolated(scores: Floats, knots: Floats, values: Floats) -> Floats:
    """Straight on the normal scale, also beyond the ends; whole if all the values are."""
    left = np.clip(np.searchsorted(knots, scores) - 1, 0, len(knots) - 2)
    share = ((scores - knots[left]) / np.diff(knots)[left])[:, None]
    found = np.maximum((1 - share) * values[left] + share * values[left + 1], 0.0)
    return np.where((values % 1 == 0).all(axis=0), found.round(), found)


def _as_paths(draws: Floats, horizon: int, seen: int, generator: np.random.Generator) -> Floats:
    """Pair up the periods' draws. They share a level that is as unsure as a mean of `seen`."""
    count = len(draws)
    noise = generator.normal(size=(1 + horizon, count))
    ranks = (noise[0] + np.sqrt(seen) * noise[1:]).argsort(axis=1).argsort(axis=1)
    ordered = np.broadcast_to(np.sort(draws, axis=0), (count, horizon))
    return np.take_along_axis(ordered, ranks.T, axis=0)
