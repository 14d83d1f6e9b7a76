"""Rank-normalised R-hat and bulk effective sample size (Vehtari et al., 2021), and Box-Pierce.

Arrays are … × chains × draws. The figures are ArviZ's, but ArviZ takes one parameter of one item
at a time, which costs several times as much as sampling does.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio
from priorcast.inference.autocorrelation import box_pierce

MOST_R_HAT = 1.05
LEAST_EFFECTIVE_DRAWS = 100
_BOX_PIERCE_LAGS = 10


class Convergence(NamedTuple):
    r_hat: Floats
    ess: Floats


def convergence(draws: Floats) -> Convergence:
    """R-hat, the worse of the bulk's and the tails', and the bulk effective sample size.

    Chains that never moved have an infinite R-hat and one effective draw.
    """
    half = draws.shape[-1] // 2
    split = np.ascontiguousarray(np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2))
    bulk, median = _normal_scores(split)
    tails, _ = _normal_scores(np.abs(split - median[..., None, None]))
    return Convergence(np.maximum(_r_hat(bulk), _r_hat(tails)), _effective_size(bulk))


def chain_box_pierce(draws: Floats) -> tuple[Floats, Floats]:
    """Box-Pierce's Q over the first ten lags, summed over the chains, and its p-value."""
    chains, length = draws.shape[-2:]
    lags = min(_BOX_PIERCE_LAGS, length - 1)
    statistic = box_pierce(draws, lags).statistic.sum(axis=-1)
    return statistic, special.chdtrc(chains * lags, statistic)


def _normal_scores(draws: Floats) -> tuple[Floats, Floats]:
    """Φ⁻¹((rank − ⅜) / (n + ¼)) over all chains, ties sharing their mean rank; and the median."""
    count = draws.shape[-2] * draws.shape[-1]
    rows = draws.reshape(-1, count)
    order = (rows.argsort(axis=1) + count * np.arange(len(rows))[:, None]).ravel()
    rising = rows.ravel()[order]
    opens = np.append(True, rising[1:] != rising[:-1])
    opens[::count] = True
    starts = np.flatnonzero(opens)
    ties = np.diff(starts, append=len(rising))
    scores = np.empty(len(rising))
    scores[order] = _scores_by_half_rank(count)[2 * (starts % count) + ties - 1].repeat(ties)
    median = (rising[count // 2 - 1 :: count] + rising[count // 2 :: count]) / 2
    return scores.reshape(draws.shape), median.reshape(draws.shape[:-2])


@lru_cache(maxsize=2)
def _scores_by_half_rank(count: int) -> Floats:
    """The scores of the ranks 1, 1½, 2, …"""
    return special.ndtri((np.arange(2 * count) / 2 + 5 / 8) / (count + 1 / 4))


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and the estimate that adds the variance between them."""
    within = draws.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (1 - 1 / draws.shape[-1]) + draws.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    """√(overall variance / variance within chains)."""
    within, overall = _variances(draws)
    return np.sqrt(ratio(overall, within, np.inf))


def _effective_size(draws: Floats) -> Floats:
    """n / (2·Σρₖ − 1), the sum cut and smoothed by Geyer's initial monotone sequence."""
    chains, length = draws.shape[-2:]
    within, overall = (each[..., None] for each in _variances(draws))
    spectrum = np.fft.rfft(draws - draws.mean(axis=-1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=-2)) / length
    rho = 1 - ratio(within - covariance[..., : (length - 1) // 2 * 2], overall)
    rho[..., 0] = 1
    pairs = rho[..., ::2] + rho[..., 1::2]
    pairs[..., -1] = 0
    monotone = np.minimum.accumulate(np.maximum(pairs, 0), axis=-1)
    next_even = np.take_along_axis(rho, 2 * (monotone > 0).sum(axis=-1, keepdims=True), axis=-1)
    time = 2 * monotone.sum(axis=-1) - 1 + np.maximum(next_even[..., 0], 0)
    size = chains * length / np.maximum(time, 1 / np.log10(chains * length))
    return np.where(within[..., 0] > 0, size, 1.0)
