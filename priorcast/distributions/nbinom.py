"""Array kernels of the negative binomial with mean m and variance m·(1 + excess).

An excess of zero is the Poisson. Its size is m / excess, and its success probability
1 / (1 + excess). Arguments broadcast.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio

_LEAST_EXCESS = 1e-9  # below it the Poisson is closer than the incomplete beta's rounding
_TIE = 1e-12
_WALK_REACH = 150  # summing this many terms costs about as much as a few incomplete betas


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
    safe = np.maximum(count, 1.0)
    spread = np.maximum(excess, _LEAST_EXCESS)
    size = np.maximum(mean, 1e-280) / spread
    log_zero = -size * np.log1p(spread)
    positive = log_zero - special.betaln(size, safe) - np.log(safe) - safe * np.log1p(1 / spread)
    poisson = special.xlogy(safe, mean) - mean - special.gammaln(safe + 1)
    positive = np.where(excess < 1e-6, poisson, positive)  # betaln loses digits at huge sizes
    return np.where(count == 0, log_zero, np.where((count > 0) & (mean > 0), positive, -np.inf))


def shortfall(x: Floats, mean: Floats, excess: Floats) -> Floats:
    """E[(D − x)⁺] = m·P(D′ > x − 1) − x·P(D > x), where D′ has one more unit of size."""
    biased = 1 - cdf(x - 1, mean + np.where(mean > 0, excess, 0.0), excess)
    return np.maximum(mean * biased - x * (1 - cdf(x, mean, excess)), 0.0)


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


def sample(mean: Floats, excess: Floats, generator: np.random.Generator) -> Floats:
    """One draw for each mean, as a Poisson with a gamma rate."""
    spread = np.maximum(excess, _LEAST_EXCESS)
    return generator.poisson(np.minimum(generator.gamma(mean / spread, spread), 1e18)).astype(float)


def _walk(targets: Floats, mean: Floats, excess: Floats) -> tuple[Floats, np.ndarray]:
    """Quantiles by adding masses from zero; also which cells got to their last one."""
    found = np.zeros((len(targets), len(mean)))
    rows, passed = np.arange(len(mean)), found.astype(np.int16)
    first, growth = mean / (1 + excess), excess / (1 + excess)
    mass = np.exp(-mean * ratio(np.log1p(excess), excess, 1.0))
    below, highest = mass.copy(), targets.max(initial=0.0)
    for count in range(2 * _WALK_REACH):
        if count % 4 == 0:
            found[:, rows] = passed
            going = below < highest
            rows, passed = rows[going], passed[:, going]
            mass, below, first, growth = mass[going], below[going], first[going], growth[going]
            if not len(rows):
                break
        passed += below < targets[:, None]
        mass *= (first + count * growth) / (count + 1)
        below += mass
    done = np.ones(len(mean), dtype=bool)
    done[rows] = False
    return found.T, done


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
