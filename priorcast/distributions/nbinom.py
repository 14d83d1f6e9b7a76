"""Array kernels of the negative binomial with mean m and variance m·(1 + excess).

An excess of zero is the Poisson. Its size is m / excess, and its success probability
1 / (1 + excess). Arguments broadcast.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio

_LEAST_EXCESS = 1e-9  # below it the Poisson is closer than the incomplete beta's rounding
_TIE = 1e-12
_WALK_REACH = 150  # summing this many terms costs about as much as a few incomplete betas
_WALK_CELLS = 16_000
_NODES, _TAIL = 36, 4.0  # of the integral in mean_difference, and its reach in log u
_STIRLING_FROM = 20.0  # from here, four terms of the series are exact to 2e-15


def cdf(x: Floats, mean: Floats, excess: Floats) -> Floats:
    """P(D ≤ x) = I_p(size, ⌊x⌋ + 1)."""
    count, mean, excess = np.broadcast_arrays(np.floor(x), mean, excess)
    result = (count >= 0).astype(float)
    open_ended = (count >= 0) & (mean > 0) & np.isfinite(count)
    poisson = open_ended & (excess < _LEAST_EXCESS)
    result[poisson] = special.gammaincc(count[poisson] + 1, mean[poisson])
    rest = open_ended & ~poisson
    success = 1 / (1 + excess[rest])
    # The size comes from the rounded probability, so that the mean stays exact.
    result[rest] = special.betainc(mean[rest] * success / (1 - success), count[rest] + 1, success)
    return result


def log_mass(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """log P(D = count), for whole counts."""
    count, mean, excess = np.broadcast_arrays(count, mean, excess)
    result = np.full(count.shape, -np.inf)
    zero, positive = count == 0, (count > 0) & (count < np.inf) & (mean > 0)
    result[zero] = _log_zero(mean[zero], excess[zero])
    result[positive] = _log_positive(count[positive], mean[positive], excess[positive])
    return result


def shortfall(x: Floats, mean: Floats, excess: Floats) -> Floats:
    """E[(D − x)⁺] = (m − x)·P(D > k) + (m + excess·k)·P(D = k), with k = ⌊x⌋."""
    count = np.floor(x)
    edge = (mean + excess * count) * np.exp(log_mass(count, mean, excess))
    return np.maximum((mean - x) * (1 - cdf(x, mean, excess)) + edge, 0.0)


def quantile(levels: Floats, mean: Floats, excess: Floats) -> Floats:
    """The smallest count whose cdf reaches each level; the levels are a new last axis."""
    shape = (*mean.shape, len(levels))
    # Flat forecasts repeat their cells, and sparse items repeat each other's.
    distinct, back = np.unique((mean + 1j * excess).ravel(), return_inverse=True)
    mean, excess, targets = distinct.real.copy(), distinct.imag.copy(), levels * (1 - _TIE)
    found = np.empty((len(mean), len(levels)))
    small = mean + 3 * np.sqrt(mean * (1 + excess)) < _WALK_REACH
    found[small], done = _walk(targets, mean[small], excess[small])
    rest = ~small
    rest[np.flatnonzero(small)[~done]] = True
    found[rest] = _search(targets, mean[rest], excess[rest])
    return found[back].reshape(shape)


def mean_difference(mean: Floats, excess: Floats) -> Floats:
    """E|D − D′| for two independent draws, to about six digits.

    It is ∫(1 − |φ|²) / (πu²) du over u > 0, with the characteristic function φ taken at
    2·arctan(u). Less a function that has the same two tails and a known integral, the rest dies
    away quickly in log u, where the trapezoid rule needs few nodes.
    """
    distinct, back = np.unique((mean + 1j * excess).ravel(), return_inverse=True)
    means, excess = np.maximum(distinct.real, 1e-100), np.maximum(distinct.imag, 1e-30)
    size, spread = means / excess, 4 * excess * (1 + excess)
    at_zero, far = size * spread, -np.expm1(-size * np.log1p(spread))
    first = -np.log(1 + at_zero + spread) / 2 - _TAIL
    step = np.minimum(_TAIL - first, 4 * _TAIL) / (_NODES - 1)
    u, growth, rest = np.exp(first), np.exp(step), np.zeros(len(means))
    for _ in range(_NODES):
        square = u * u
        rest -= np.expm1(-size * np.log1p(spread * square / (1 + square))) / u
        rest -= far * u / (square + far / at_zero)
        u *= growth
    found = np.sqrt(far * at_zero) / 2 + rest * step / np.pi
    return np.where(mean > 0, found[back].reshape(mean.shape), 0.0)


def sample(mean: Floats, excess: Floats, generator: np.random.Generator) -> Floats:
    """One draw for each mean, as a Poisson with a gamma rate."""
    spread = np.maximum(excess, _LEAST_EXCESS)
    rates = generator.standard_gamma(mean / spread) * spread
    return generator.poisson(np.minimum(rates, 1e18)).astype(float)


def _log_zero(mean: Floats, excess: Floats) -> Floats:
    return -mean * ratio(np.log1p(excess), excess, 1.0)


def _log_positive(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """Loader's saddle-point form. Differences of log-gammas lose their digits at large sizes."""
    excess = np.maximum(excess, 1e-80)
    size = np.maximum(mean / excess, 1e-250)
    trials, gap = size + count, (mean - count) / (1 + excess)
    successes = trials / (1 + excess)
    return (
        size * _log_ratio(successes, size, -gap)
        + count * _log_ratio(successes * excess, count, gap)
        + np.log(size / trials / (2 * np.pi * count)) / 2
        + (_stirling_error(trials) - _stirling_error(size) - _stirling_error(count))
    )


def _log_ratio(top: Floats, bottom: Floats, difference: Floats) -> Floats:
    """log(top / bottom), given top − bottom without its rounding."""
    change = difference / bottom
    found, far = np.log1p(np.maximum(change, -0.5)), np.flatnonzero(change < -0.5)
    found[far] = np.log(top[far] / bottom[far])
    return found


def _stirling_error(x: Floats) -> Floats:
    """log x! less Stirling's formula."""
    inverse = 1 / np.maximum(x, _STIRLING_FROM)
    square = inverse * inverse
    error = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    low = np.flatnonzero(x < _STIRLING_FROM)
    x = x[low]
    error[low] = special.gammaln(x + 1) - (x + 0.5) * np.log(x) + x - np.log(2 * np.pi) / 2
    return error


def _walk(targets: Floats, mean: Floats, excess: Floats) -> tuple[Floats, np.ndarray]:
    """Quantiles by adding masses from zero; also which cells got to their last one."""
    found, rows = np.zeros((len(targets), len(mean))), np.arange(len(mean))
    passed = found.astype(np.int16)
    first, growth = mean / (1 + excess), excess / (1 + excess)
    mass = np.exp(_log_zero(mean, excess))
    below, highest, start = mass, targets.max(initial=0.0), 0
    while len(rows) and start < 2 * _WALK_REACH:
        # Few cells take many counts at once, since each NumPy call has its fixed cost.
        stride = min(max(_WALK_CELLS // len(rows), 4), start + 16, 100)  # int8 holds 100
        stop = min(start + stride, 2 * _WALK_REACH)
        counts = np.arange(start, stop, dtype=float)[:, None]
        masses = _running(np.multiply, mass, (first + counts * growth) / (counts + 1))
        sums = _running(np.add, below, masses[1:])
        passed += (sums[:-1] < targets[:, None, None]).sum(axis=1, dtype=np.int8)
        going = sums[-1] < highest
        found[:, rows[~going]] = passed[:, ~going]
        rows, passed, first, growth = rows[going], passed[:, going], first[going], growth[going]
        mass, below, start = masses[-1, going], sums[-1, going], stop
    done = np.ones(len(mean), dtype=bool)
    done[rows] = False
    return found.T, done


def _running(operation: np.ufunc, initial: Floats, steps: Floats) -> Floats:
    """`initial`, and the result after each row of `steps`."""
    results = np.concatenate([initial[None], steps])
    if len(steps) > 16:
        return operation.accumulate(results, out=results)
    for before, row in pairwise(results):
        operation(before, row, out=row)
    return results


def _search(targets: Floats, mean: Floats, excess: Floats) -> Floats:
    """Quantiles by widening steps from a Wilson-Hilferty guess, then by halving."""
    shape = (len(mean), len(targets))
    deviation = np.sqrt(mean * (1 + excess))[:, None]
    skew, z = (1 + 2 * excess[:, None]) / deviation, special.ndtri(targets)
    cube = np.maximum(1 + skew * z / 6 - skew**2 / 36, 0.0) ** 3
    probe = np.maximum(np.round(mean[:, None] + deviation * 2 / skew * (cube - 1)), 0.0).ravel()
    mean, excess = np.repeat(mean, shape[1]), np.repeat(excess, shape[1])
    targets = np.tile(targets, shape[0])
    short, enough = np.full(probe.shape, -1.0), np.full(probe.shape, np.inf)
    cells, step = np.arange(len(probe)), 1.0
    while len(cells):
        reached = cdf(probe, mean[cells], excess[cells]) >= targets[cells]
        enough[cells[reached]], short[cells[~reached]] = probe[reached], probe[~reached]
        low, high = short[cells], enough[cells]
        middle = np.floor((low + high) / 2)
        probe = np.where(reached, np.maximum(high - step, middle), np.minimum(low + step, middle))
        going = (middle > low) & ((middle < high) | np.isinf(high)) & np.isfinite(probe)
        cells, probe, step = cells[going], probe[going], 2 * step
    return enough.reshape(shape)
