"""Estimating the coefficients: the posterior mode under the likelihood of past forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.gradient import Traced, Values
from priorcast.forecasters.pooled.orders import hurdle
from priorcast.forecasters.pooled.predictive import TERMS, Evidence, Window, predictive, quantities

_CONTAMINATION = 1e-4
_BLOCK = 4096  # rows at a time, so that the intermediate arrays stay in the cache
OPT = dict(rec=1.0, tot=0.5, steps=14, sd=0.3, rows=30000)


@dataclass(frozen=True)
class Trials:
    """Past forecasts to learn from: an item, an origin, a window after it, and what came."""

    items: Ints
    origins: Ints
    window: Window
    outcome: Floats
    weight: float


def choose_trials(demand: Floats, exposure: Floats, reach: int, most: int) -> Trials:
    """Single periods up to `reach` ahead and totals from the origin, recent ones more often.

    Trials overlap, so together they weigh no more than the periods that they are drawn from.
    """
    generator = np.random.default_rng(0)
    seen = exposure > 0
    rows, columns = np.nonzero(seen)
    count = min(most, 6 * len(rows))
    chance = np.exp(OPT["rec"] * (columns - demand.shape[1]) / (2.0 * reach)) + 0.02
    # Systematic sampling covers the cells more evenly than independent draws.
    marks = (np.arange(count) + 0.5) / max(count, 1) * chance.sum()
    cells = np.searchsorted(chance.cumsum(), marks)
    items, stop = rows[cells], columns[cells] + 1
    first = seen.argmax(axis=1)[items]
    # Forecasts from no history at all are a small share: they only teach about new items.
    room = np.minimum(stop - first - (generator.random(count) > 0.15), reach).clip(1)
    ahead = np.ceil(room * generator.random(count) ** 1.3).astype(np.int64).clip(1)
    origins = stop - ahead
    start = np.where(generator.random(count) < OPT["tot"], origins, stop - 1)

    def summed(values: Floats) -> Floats:
        running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[items, stop] - running[items, start])

    # Rounding the running total turns fractional demand into counts without bias.
    counts = np.diff(np.round(demand.cumsum(axis=1)), prepend=0.0)
    window = Window((start - origins) * 1.0, (stop - start) * 1.0, summed(exposure).clip(1e-30))
    return Trials(items, origins, window, summed(counts), min(len(rows) / max(count, 1) / 2, 1.0))


def log_likelihood(free: Mapping[str, Values], known: Evidence, outcome: Floats) -> Values:
    """Of outcomes that are all zero or all positive.

    A trace of a scale-free law is mixed in, so that no single outlier can move the estimates.
    """
    model = predictive(free, known)
    log_zero, beyond, excess = hurdle(
        model.mean, model.size, model.dispersion, model.level_variance
    )
    if outcome.any():
        size, count = beyond / excess, outcome - 1
        log_mass = special.gammaln(size + count) - special.gammaln(size) - special.gammaln(outcome)
        log_mass = log_mass + count * np.log(excess) - (size + count) * np.log1p(excess)
        mass = -np.expm1(log_zero) * np.exp(np.minimum(log_mass, 0.0))
    else:
        mass = np.exp(log_zero)
    stray = _CONTAMINATION / (outcome + 2) / np.log(outcome + 2) ** 2
    return np.log((model.weight * mass).sum(axis=0) + stray)


def estimate(
    known: Evidence, outcome: Floats, weight: float, centre: Floats, spread: Floats, steps: int
) -> Floats:
    """The mode under independent normal priors, by damped Fisher scoring.

    The information is the outer product of the trials' scores.
    """
    blocks = [
        (known.take(rows), outcome[rows])
        for kind in (np.flatnonzero(outcome == 0), np.flatnonzero(outcome > 0))
        for rows in np.array_split(kind, len(kind) // _BLOCK + 1)
        if len(rows)
    ]
    precision = spread**-2.0

    def assess(coefficients: Floats) -> tuple[float, Floats, Floats]:
        away = coefficients - centre
        value, slope, curvature = -precision @ away**2 / 2, -precision * away, np.diag(precision)
        for block in blocks:
            likelihood, scores = _scores(coefficients, *block)
            value += weight * likelihood
            slope += weight * scores.sum(axis=1, dtype=float)
            curvature += weight * (scores @ scores.T)
        return value, slope, curvature

    best, damping = centre, 1e-3
    value, slope, curvature = assess(best)
    for _ in range(steps):
        step = np.linalg.solve(curvature + damping * np.diag(curvature.diagonal()), slope)
        if step @ slope < 2e-4 * weight * len(outcome) * OPT.get("tol", 1) + 1e-2:
            break
        trial = assess(best + step)
        if trial[0] > value:
            best, (value, slope, curvature), damping = best + step, trial, damping / 3
        else:
            damping = max(damping * 10, 0.01)
    OPT["last"] = (_, value / weight / max(len(outcome), 1))
    return best


def _scores(coefficients: Floats, known: Evidence, outcome: Floats) -> tuple[float, np.ndarray]:
    """The log likelihood, and its gradient as coefficients × trials."""
    tape: list[object] = []
    free = {name: Traced(value, tape) for name, value in quantities(coefficients, known).items()}
    result = log_likelihood(free, known, outcome)
    scores = np.empty((len(coefficients), len(outcome)), dtype=np.float32)
    rows = iter(scores)
    for signs, gradient in zip(TERMS.values(), result.gradients([*free.values()]), strict=True):
        for sign in signs:
            np.multiply(gradient, known.signs[sign], out=next(rows), casting="same_kind")
    return float(result.value.sum()), scores
