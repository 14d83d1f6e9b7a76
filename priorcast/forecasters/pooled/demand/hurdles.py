"""Array kernels of a mixture of hurdle distributions.

In each scenario, demand is either its `floor`, or floor + 1 + a negative binomial rest. `parts`
is 5 × scenarios × cells: the floor, the chances of that scenario at and above its floor, and the
rest's mean and excess (variance over mean, less 1).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from priorcast.arrays import Floats
from priorcast.distributions import nbinom

_TIE = 1e-12
_WALK = 40  # adding this many masses costs about as much as one search
_WALKED_MEAN = 30  # a larger mean has few quantiles within the walk's reach
_PRUNE_EVERY = 8  # masses, after which the walk drops the cells that are done
_FAR_TAIL = 0.998
_SEARCHED_AT_ONCE = 8_000  # cells, so that the intermediate arrays stay in the cache
_NEWTON_ROUNDS = 8  # after these the search only halves


def cdf(x: Floats, parts: Floats) -> Floats:
    floor, at_floor, above_floor, rest_mean, excess = parts
    rest = nbinom.cdf(x - floor - 1, rest_mean, excess)
    above = above_floor * (1 - rest) + at_floor * (x < floor)
    return np.asarray(np.maximum(1 - above.sum(axis=0), 0.0))


def log_mass(count: Floats, parts: Floats) -> Floats:
    floor, at_floor, above_floor, rest_mean, excess = parts
    with np.errstate(divide="ignore"):
        rest = np.log(above_floor) + nbinom.log_mass(count - floor - 1, rest_mean, excess)
        return np.asarray(np.logaddexp.reduce(np.where(count == floor, np.log(at_floor), rest)))


def _mass(count: Floats, parts: Floats) -> Floats:
    """Quicker than by `log_mass`, for counts that are not so far out that it would underflow."""
    floor, at_floor, above_floor, rest_mean, excess = parts
    rest = above_floor * np.exp(nbinom.log_mass(count - floor - 1, rest_mean, excess))
    return np.asarray((rest + at_floor * (count == floor)).sum(axis=0))


def quantiles(levels: Floats, parts: Floats, mean: Floats, variance: Floats) -> Floats:
    """Levels × cells: small ones by adding masses from zero, and the others by a search."""
    targets = levels * (1 - _TIE)
    found = np.full((len(levels), len(mean)), float(_WALK))
    small = np.flatnonzero((mean < _WALKED_MEAN) & (parts[0, 0] == 0))
    found[:, small] = _walk(targets, parts[:, :, small])
    large = np.flatnonzero((found >= _WALK).any(axis=0))
    for cells in np.array_split(large, len(large) // _SEARCHED_AT_ONCE + 1):
        moments = mean[cells], variance[cells]
        found[:, cells] = _search_levels(targets, found[:, cells], parts[:, :, cells], *moments)
    return found


def mean_difference(parts: Floats, mean: Floats) -> Floats:
    """E|D − D′| = 2·ΣF(1 − F) by adding masses; NaN where they do not reach the far tail."""
    below, mass, first, growth = _walk_start(parts)
    area, unmet = np.zeros(mean.shape), mean.copy()
    for count in range(_WALK):
        area += below * (1 - below)
        unmet -= 1 - below
        below += mass.sum(axis=0)
        mass *= (first + count * growth) / (count + 1)
    reached = (below > _FAR_TAIL) & (parts[0, 0] == 0)
    return np.where(reached, 2 * area + np.maximum(unmet, 0.0) * (1 + below), np.nan)


def _walk_start(parts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """P(D = 0), each scenario's P(D = 1), and a and b in P(k+2) / P(k+1) = (a + k·b) / (k+1)."""
    chance, rest_mean, excess = parts[2:]
    mass = chance * np.exp(-rest_mean * np.log1p(excess) / excess)
    return 1 - chance.sum(axis=0), mass, rest_mean / (1 + excess), excess / (1 + excess)


def _walk(targets: Floats, parts: Floats) -> Floats:
    """Quantiles, levels × cells, by adding masses from zero; `_WALK` where that is too few."""
    below, mass, first, growth = _walk_start(parts)
    found = np.zeros((len(targets), len(below)))
    cells, passed = np.arange(len(below)), found.astype(np.int8)
    for count in range(_WALK):
        if count % _PRUNE_EVERY == 2:
            found[:, cells] = passed
            going = np.flatnonzero(below < targets.max(initial=0.0))
            cells, below = cells[going], below[going]
            passed = passed.take(going, axis=1)
            mass, first, growth = (each.take(going, axis=1) for each in (mass, first, growth))
        passed += below < targets[:, None]
        below += mass.sum(axis=0)
        mass *= (first + count * growth) / (count + 1)
    found[:, cells] = passed
    return found


def _search_levels(
    targets: Floats, found: Floats, parts: Floats, mean: Floats, variance: Floats
) -> Floats:
    """Complete the walk's quantiles. Each search starts where the last two levels point to."""
    spread = np.sqrt(np.log1p(variance / mean**2))
    # Each level's normal score, and there the log of the quantile and its slope.
    scores = np.append([np.nan, np.nan], special.ndtri(targets))
    logs, slopes = np.full((2, len(scores), len(mean)), np.nan)
    for level, (row, target) in enumerate(zip(found, targets, strict=True), start=2):
        rest, score, earlier = np.flatnonzero(row >= _WALK), scores[level], slice(level - 2, level)
        with np.errstate(all="ignore"):
            guess = np.exp(_extrapolated(scores[earlier], logs[earlier], slopes[earlier], score))
        lognormal = mean * np.exp(spread * (0.9 * score - spread / 2))
        guess = np.where(np.isfinite(guess), guess, lognormal)[rest]
        enough = mean + np.sqrt(variance * target / (1 - target))  # Cantelli's inequality
        row[rest], between, slope = _search(
            target, parts.take(rest, axis=2), guess, np.ceil(enough[rest])
        )
        with np.errstate(all="ignore"):
            logs[level, rest], slopes[level, rest] = np.log(between), slope / between
    return found


def _extrapolated(places: Floats, values: Floats, slopes: Floats, to: float) -> Floats:
    """Hermite's cubic through two points and their slopes; a line if only the second is known."""
    width, step = places[1] - places[0], to - places[1]
    chord = (values[1] - values[0]) / width
    bend = (slopes[1] - chord) / width
    bend += (slopes[0] + slopes[1] - 2 * chord) / width**2 * (width + step)
    return np.asarray(values[1] + step * (slopes[1] + step * np.where(np.isnan(bend), 0.0, bend)))


def _search(
    target: float, parts: Floats, guess: Floats, enough: Floats
) -> tuple[Floats, Floats, Floats]:
    """A quantile by Newton steps on the probit scale, inside a bracket that only narrows.

    `enough` is a count that is known to reach the `target`. Also returned are where the quantile
    would lie between whole numbers, and how fast that grows with the normal score.
    """
    goal, short = special.ndtri(target), np.full(guess.shape, -1.0)
    probe, (between, slope) = np.minimum(np.ceil(guess), enough), np.empty((2, len(guess)))
    cells, rounds, (below, mass, moved) = np.arange(len(guess)), 0, np.zeros((3, len(guess)))
    while len(cells):
        here = parts.take(cells, axis=2) if rounds else parts
        earlier, mass = mass, _mass(probe, here)
        # Next to the last probe, one mass gives the cdf.
        below, far = below + np.where(moved > 0, mass, -earlier), np.abs(moved) != 1
        below[far] = cdf(probe[far], here.compress(far, axis=2))
        reached = below >= target
        low = np.where(reached, short[cells], probe)
        high = np.where(reached, probe, enough[cells])
        low = np.where(reached & (below - mass < target), probe - 1, low)
        short[cells], enough[cells] = low, high
        with np.errstate(all="ignore"):
            score = special.ndtri(below)
            slope[cells] = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / mass
            between[cells] = probe + (goal - score) * slope[cells]
        newton, middle = np.ceil(between[cells]), np.floor((low + high) / 2)
        trusted = (newton >= low) & (newton <= high) & (rounds < _NEWTON_ROUNDS)
        onward = np.where(trusted, np.clip(newton, low + 1, high - 1), middle)
        going = (middle > low) & (middle < high)
        cells, moved, probe = cells[going], (onward - probe)[going], onward[going]
        below, mass, rounds = below[going], mass[going], rounds + 1
    return enough, between, slope
