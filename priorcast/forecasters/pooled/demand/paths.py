"""Sampled paths of compound Gamma-Poisson demand, for many items at once.

Each item takes its random numbers from its own generator, in an order that the others do not
change. Chances and levels are in single precision, whose logs and exponentials NumPy vectorises.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.distributions import nbinom
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.life.prospects import Prospects

Singles = NDArray[np.float32]

_TINY = 1e-12
_SMALL_STEP = 0.2  # of the variance that the level has so far
_MOST_ORDERS = 1e18  # NumPy's limit on a Poisson mean
_INVERTED_MEAN, _INVERTED_EXCESS = 24.0, 8.0  # beyond these, NumPy's samplers are quicker
_LONGEST_STRIDE = 8


def sample_paths(
    scenarios: Scenarios,
    persistence: Floats,
    standing: Floats,
    loading: Floats,
    prospects: Prospects,
    factors: Floats | None,
    periods: Ints,
    draws: int,
    generators: Sequence[Generator],
) -> Floats:
    """Items × columns × draws. The arguments are those of `Orders`, and its shocks' `factors`."""
    weight, mean, size, dispersion, level_variance = scenarios
    volatile = _volatile_periods(weight[1], persistence, periods[-1] + 1, draws, generators)[
        :, periods
    ]
    levels = _drifting(level_variance, draws, generators)
    levels *= np.minimum(mean / size, _MOST_ORDERS).astype(np.float32).swapaxes(0, 1)[..., None]
    rate = levels[:, 0] * ~volatile
    rate += levels[:, 1] * volatile
    if factors is not None:
        rate *= factors
    for row in np.flatnonzero(loading.any(axis=1)).tolist():
        spread = (np.sign(loading[row]) * np.sqrt(np.log1p(loading[row] ** 2)))[:, None]
        rate[row] *= np.exp(spread * generators[row].standard_normal(draws) - spread**2 / 2)
    bounds = np.arange(len(rate) + 1) * rate[0].size
    demand = _poisson(rate.ravel(), bounds, generators)

    cells = np.flatnonzero(demand > 0)
    kinds = cells // draws + size[0].size * volatile.take(cells)
    excess = np.maximum(ratio(size * (dispersion - size), size - 1) - 1, _TINY)
    orders, bounds = demand[cells], cells.searchsorted(bounds)
    demand[cells] = orders + _further_units(orders, kinds, size - 1, excess, bounds, generators)
    demand = demand.reshape(rate.shape)
    if standing.any():
        demand += ~volatile * standing[..., None]
    uniform = _uniforms(np.arange(len(demand) + 1) * (periods[-1] + 2) * draws, generators)
    return np.asarray(
        demand * prospects.sample(uniform.reshape(len(demand), -1, draws))[:, periods]
    )


def _volatile_periods(
    chance: Floats, persistence: Floats, periods: int, draws: int, generators: Sequence[Generator]
) -> Bools:
    """Items × periods × draws, by Pólya's urn: as if each path drew its chance from a beta law."""
    firmness = (1 / persistence - 1)[:, None].astype(np.float32)
    bounds = np.arange(len(chance) + 1) * periods * draws
    uniform = _uniforms(bounds, generators).reshape(-1, periods, draws)
    volatile = np.empty(uniform.shape, dtype=bool)
    balls = np.repeat(chance.astype(np.float32) * firmness, draws, axis=1)
    for period in range(periods):
        balls += np.less(uniform[:, period] * (firmness + period), balls, out=volatile[:, period])
    return volatile


def _drifting(variances: Floats, draws: int, generators: Sequence[Generator]) -> Singles:
    """Items × scenarios × columns × draws: gamma random walks with mean 1 and these variances."""
    before = np.pad(variances[..., :-1], ((0, 0), (0, 0), (1, 0)))
    # Independent steps of mean 1 multiply the level's second moment, 1 + c.
    steps = np.maximum((variances - before) / (1 + before), 0.0)
    # The shape of a small step hardly shows, and 256 even values are far quicker to draw.
    size = variances[:, 0].size * draws
    octets = [each.bit_generator.random_raw(size // 8 + 1).astype("<u8") for each in generators]
    spread = np.sqrt(12 * steps / (256**2 - 1)).astype(np.float32)
    walks = np.array(octets).view(np.uint8)[:, :size].reshape(len(octets), 2, -1, draws)
    levels = (walks - np.float32(127.5)) * spread.swapaxes(0, 1)[..., None]
    levels += 1
    large = steps > _SMALL_STEP * np.minimum(before, 0.5)
    for row, scenario, column in np.argwhere(large.swapaxes(0, 1)).tolist():
        step, cells = float(steps[scenario, row, column]), levels[row, scenario, column]
        generators[row].standard_gamma(1 / step, out=cells, dtype=np.float32)
        cells *= step
    for earlier, later in pairwise(np.moveaxis(levels, 2, 0)):
        later *= earlier
    return np.asarray(levels)


def _poisson(means: Singles, bounds: Ints, generators: Sequence[Generator]) -> Floats:
    """A Poisson count for each mean. An item's cells lie between two of the `bounds`."""
    large = means > _INVERTED_MEAN
    small = np.minimum(means, _INVERTED_MEAN) * ~large
    counts = _inverted(_uniforms(bounds, generators), np.exp(-small), small)
    for cells, generator in _by_item(large, bounds, generators):
        counts[cells] = generator.poisson(np.minimum(means[cells], _MOST_ORDERS))
    return counts


def _further_units(
    orders: Floats,
    kinds: Ints,
    mean: Floats,
    excess: Floats,
    bounds: Ints,
    generators: Sequence[Generator],
) -> Floats:
    """For each cell's `orders`, their units beyond the first: a negative binomial.

    `kinds` are the cells' places in `mean` and `excess`, which are those of one order.
    """
    most_orders = ratio(_INVERTED_MEAN * (excess < _INVERTED_EXCESS), mean, np.inf)
    large = orders > most_orders.take(kinds)
    few = np.minimum(orders, _MOST_ORDERS).astype(np.float32) * ~large
    log_zero, first, growth = (
        each.astype(np.float32).take(kinds)
        for each in (-mean * np.log1p(excess) / excess, mean / (1 + excess), excess / (1 + excess))
    )
    counts = _inverted(_uniforms(bounds, generators), np.exp(few * log_zero), few * first, growth)
    for cells, generator in _by_item(large, bounds, generators):
        own = kinds[cells]
        counts[cells] = nbinom.sample(orders[cells] * mean.take(own), excess.take(own), generator)
    return counts


def _inverted(
    uniform: Singles, zero: Singles, first: Singles, growth: Singles | None = None
) -> Floats:
    """Counts by inversion of the cdf: where the summed masses pass `uniform`.

    The masses start at `zero`, and each is the last times (first + count·growth) / (count + 1).
    """
    counts, cells = np.zeros(len(uniform)), np.flatnonzero(uniform >= zero)
    mass, first, count = zero[cells], first[cells], 0
    uniform, growth = uniform[cells] - mass, None if growth is None else growth[cells]
    while len(cells):
        passed, stride = np.zeros(len(cells), np.uint8), min(count + 2, _LONGEST_STRIDE)
        for each in range(count, count + stride):
            passed += (uniform >= 0).view(np.uint8)
            mass *= first if growth is None else first + each * growth
            mass *= 1 / (each + 1)
            uniform -= mass
        counts[cells] = passed + float(count)
        # Rounding may leave the masses a little short of 1.
        going, count = np.flatnonzero((uniform >= 0) & (mass > _TINY)), count + stride
        cells, uniform, mass, first = cells[going], uniform[going], mass[going], first[going]
        growth = None if growth is None else growth[going]
    return counts


def _uniforms(bounds: Ints, generators: Sequence[Generator]) -> Singles:
    """A uniform for each cell."""
    uniforms = np.empty(bounds[-1], np.float32)
    for (start, stop), generator in zip(pairwise(bounds.tolist()), generators, strict=True):
        generator.random(out=uniforms[start:stop], dtype=np.float32)
    return uniforms


def _by_item(
    wanted: Bools, bounds: Ints, generators: Sequence[Generator]
) -> Iterator[tuple[Ints, Generator]]:
    """The wanted cells of each item that has any."""
    cells = np.flatnonzero(wanted)
    places = cells.searchsorted(bounds).tolist()
    for (start, stop), generator in zip(pairwise(places), generators, strict=True):
        if stop > start:
            yield cells[start:stop], generator
